"""The bytes of every file loaded or fetched, by hash, with where and when they came."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from warehouse.files import sha256, write_atomically


@dataclass(frozen=True)
class RawFile:
    sha256: str
    name: str
    origin: str
    kept_at: str
    size: int


class RawStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, digest: str) -> Path:
        return self.folder / digest[:2] / digest

    def keep(self, content: bytes, name: str, origin: str) -> str:
        """Store the bytes unless they are already held, and return their hash."""
        digest = sha256(content)
        path = self.path(digest)
        if not (path.exists() and path.read_bytes() == content):
            write_atomically(path, content)
        record = path.with_suffix(".json")
        if not record.exists():
            kept = RawFile(digest, name, origin, datetime.now(UTC).isoformat(timespec="seconds"), len(content))
            write_atomically(record, json.dumps(asdict(kept), indent=1).encode())
        return digest

    def describe(self, digest: str) -> RawFile:
        return RawFile(**json.loads(self.path(digest).with_suffix(".json").read_bytes()))
