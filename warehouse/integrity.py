"""Checking every stored file against its hash, and removing those that nothing needs any more."""

import hashlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Literal

from warehouse.errors import WarehouseError
from warehouse.manifest import Manifest
from warehouse.store import REFERENCE, Warehouse

# No write takes this long, so a scratch file this old was left by a crash.
_SCRATCH_SECONDS = 3600


@dataclass(frozen=True)
class Damage:
    path: Path
    kind: Literal["current", "earlier", "raw", "manifest"]
    problem: str


@dataclass
class Verification:
    files: int = 0
    damage: list[Damage] = field(default_factory=list)


def verify(warehouse: Warehouse) -> Verification:
    found = Verification()
    raw = {path.stem for path in warehouse.raw.folder.glob("??/*.json")}
    expected: dict[Path, tuple[str, Literal["current", "earlier", "raw"]]] = {}
    for day in (None, *warehouse.days()):
        try:
            versions = warehouse.versions(day)
        except WarehouseError as error:
            found.damage.append(Damage(warehouse.manifest_path(day), "manifest", str(error)))
            continue
        for manifest in versions:
            raw.update(digest for digests in manifest.sources.values() for digest in digests)
            for path, digest in _data_files(warehouse, manifest):
                expected[path] = (digest, "current" if manifest is versions[-1] else "earlier")
    expected |= {warehouse.raw.path(digest): (digest, "raw") for digest in sorted(raw)}
    for path, (digest, kind) in expected.items():
        found.files += 1
        if problem := problem_with(path, digest):
            found.damage.append(Damage(path, kind, problem))
    return found


def problem_with(path: Path, digest: str) -> str | None:
    try:
        with path.open("rb") as file:
            return None if hashlib.file_digest(file, "sha256").hexdigest() == digest else "does not match its hash"
    except FileNotFoundError:
        return "is missing"


def _data_files(warehouse: Warehouse, manifest: Manifest) -> Iterator[tuple[Path, str]]:
    for slot, file in manifest.files.items():
        yield warehouse.data_path(slot.partition("/")[0], manifest.partition, file), file.sha256


@dataclass
class Cleaning:
    versions: int = 0
    files: int = 0
    bytes: int = 0
    in_use: list[Path] = field(default_factory=list)
    """Files that the system would not delete, as Windows will not while they are open."""


def clean(warehouse: Warehouse, older_than: timedelta, keep: set[tuple[str, int]], *, dry_run: bool) -> Cleaning:
    """Remove versions superseded longer ago than `older_than`, but for those to `keep`, and files of no version.

    A reader may still be using a version that was just superseded; the delay is what protects it.
    Raw files are never removed.
    """
    done, cutoff = Cleaning(), datetime.now(UTC) - older_than

    def remove(path: Path) -> None:
        size = path.stat().st_size
        if not dry_run:
            path.unlink()
        done.files, done.bytes = done.files + 1, done.bytes + size

    for partition in sorted({folder.name for folder in warehouse.home.glob("data/*/*")}):
        day = None if partition == REFERENCE else date.fromisoformat(partition)
        # Under the day's lock no commit is half done, so a file of no version is a crash's leftover.
        with warehouse.lock(partition):
            versions = warehouse.versions(day)
            expired = [
                version
                for version, successor in pairwise(versions)
                if datetime.fromisoformat(successor.committed_at) <= cutoff and (partition, version.version) not in keep
            ]
            needed = {path for kept in versions if kept not in expired for path, _ in _data_files(warehouse, kept)}
            done.versions += len(expired)
            # Manifests go first, so that a crash here leaves no version without its files.
            for version in expired:
                remove(warehouse.history_path(version))
            for path in set(warehouse.home.glob(f"data/*/{partition}/*.parquet")) - needed:
                try:
                    remove(path)
                except PermissionError:
                    done.in_use.append(path)
    for path in list(warehouse.home.rglob(".*.tmp")):
        if path.is_file() and time.time() - path.stat().st_mtime > _SCRATCH_SECONDS:
            remove(path)
    return done
