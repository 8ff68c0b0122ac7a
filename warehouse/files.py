"""Writing a file so that a reader, or a crash, finds the old content or the new and nothing between."""

import hashlib
import os
import time
import uuid
from pathlib import Path

_REPLACE_ATTEMPTS = 20


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def scratch_name(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.tmp")


def swap(scratch: Path, path: Path) -> None:
    # Windows refuses while a reader has the target open, which for a manifest is a moment.
    for _ in range(_REPLACE_ATTEMPTS - 1):
        try:
            scratch.replace(path)
            return
        except PermissionError:
            time.sleep(0.05)
    scratch.replace(path)


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = scratch_name(path)
    try:
        with scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        swap(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)
