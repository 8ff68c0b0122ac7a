"""Writing a file so that a reader, or a crash, finds the old content or the new and nothing between."""

import hashlib
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

_ATTEMPTS = 20
Result = TypeVar("Result")


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def scratch_name(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.tmp")


def patiently(operation: Callable[[], Result]) -> Result:
    """Windows refuses to replace a file while it is read, or to read it while it is replaced. Either is a moment."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return operation()
        except PermissionError:
            time.sleep(0.05)
    return operation()


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """A scratch file's name would mean nothing to the user."""
    try:
        yield
    except OSError as error:
        error.filename, error.filename2 = str(path), None
        raise


def swap(scratch: Path, path: Path) -> None:
    with _errors_naming(path):
        patiently(lambda: scratch.replace(path))


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = scratch_name(path)
    try:
        with _errors_naming(path), scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        swap(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)
