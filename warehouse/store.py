"""The warehouse folder. Data files never change; a day is committed by swapping its manifest."""

import io
import json
from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl
from filelock import FileLock

from warehouse.catalogue import TABLES
from warehouse.errors import ConcurrentChangeError, WarehouseError
from warehouse.files import patiently, sha256, write_atomically
from warehouse.manifest import DataFile, Manifest
from warehouse.raw import RawStore

FORMAT_VERSION = 1
REFERENCE = "reference"
"""The partition that holds the tables without a `day`."""
# Stages read the same small files again and again; large ones would only take memory.
_ROWS_KEPT_DECODED = 5_000


def partition_of(day: date | None) -> str:
    return REFERENCE if day is None else day.isoformat()


class Warehouse:
    """Opening changes nothing on disk; the folder is made by `create` or by the first commit."""

    def __init__(self, home: Path | str) -> None:
        self.home = Path(home).expanduser().resolve()
        self.raw = RawStore(self.home / "raw")
        self._marker = self.home / "format.json"
        if self.home.exists() and not self.home.is_dir():
            raise WarehouseError(f"{self.home} is a file, but a warehouse is a folder")
        if self._marker.exists():
            self._check_format()

    def _check_format(self) -> None:
        try:
            found = int(json.loads(self._marker.read_bytes())["format"])
        except (ValueError, KeyError, TypeError) as error:
            raise WarehouseError(f"{self._marker} is damaged: it does not give a format version") from error
        if found > FORMAT_VERSION:
            raise WarehouseError(
                f"{self.home} is in warehouse format {found}, newer than this Cuadre reads "
                f"({FORMAT_VERSION}). Upgrade Cuadre; nothing was changed."
            )

    @property
    def exists(self) -> bool:
        return self._marker.exists() or (self.home / "manifests").exists()

    def create(self) -> None:
        if not self._marker.exists():
            write_atomically(self._marker, json.dumps({"format": FORMAT_VERSION}).encode())

    def lock(self, name: str) -> FileLock:
        """A lock among writers. Readers never take one."""
        (self.home / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.home / "locks" / f"{name}.lock")

    def days(self) -> list[date]:
        return sorted(date.fromisoformat(path.stem) for path in (self.home / "manifests").glob("????-??-??.json"))

    def manifest(self, day: date | None) -> Manifest:
        """The current version of a day, or of the reference tables for None; version 0 if there is none."""
        try:
            return _read_manifest(self.manifest_path(day))
        except FileNotFoundError:
            return Manifest(partition_of(day))

    def manifests(self) -> list[Manifest]:
        return [self.manifest(day) for day in (None, *self.days())]

    def versions(self, day: date | None) -> list[Manifest]:
        """Every version kept, oldest first."""
        current = self.manifest(day)
        earlier = map(_read_manifest, sorted((self.home / "history" / current.partition).glob("*.json")))
        return [*(kept for kept in earlier if kept.version < current.version), current] if current.version else []

    def data_path(self, table: str, partition: str, file: DataFile) -> Path:
        return self.home / f"data/{table}/{partition}/{file.sha256[:32]}.parquet"

    def read(self, table: str, day: date | None, part: str | None = None) -> pl.DataFrame:
        return self.draft(day).read(table, part)

    def draft(self, day: date | None) -> "Draft":
        return Draft(self, self.manifest(day))

    def commit(self, draft: "Draft", *, mend: bool = False) -> bool:
        """Make the draft the current version, keeping the one before. False if it changes nothing.

        With `mend`, the draft's files are written over damaged copies even then.
        """
        if not (draft.changed or (mend and draft.unwritten)):
            return False
        self.create()
        manifest, partition, changed = draft.manifest, draft.manifest.partition, draft.changed
        path = self._manifest_path(partition)
        with self.lock(partition):
            current = _read_manifest(path) if path.exists() else Manifest(partition)
            if current.version != draft.base.version:
                raise ConcurrentChangeError(f"{partition} was changed by another process meanwhile; run again")
            for slot, file in manifest.files.items():
                target, content = (
                    self.data_path(slot.partition("/")[0], partition, file),
                    draft.unwritten.get(file.sha256),
                )
                if content is not None and not (target.exists() and target.read_bytes() == content):
                    write_atomically(target, content)
            if changed:
                if current.version:
                    write_atomically(self.history_path(current), current.to_json())
                manifest.version = current.version + 1
                manifest.committed_at = datetime.now(UTC).isoformat(timespec="microseconds")
                write_atomically(path, manifest.to_json())
        draft.base, draft.unwritten = manifest.copy(), {}
        return changed

    def manifest_path(self, day: date | None) -> Path:
        return self._manifest_path(partition_of(day))

    def history_path(self, manifest: Manifest) -> Path:
        return self.home / "history" / manifest.partition / f"{manifest.version:06}.json"

    def _manifest_path(self, partition: str) -> Path:
        return self.home / "manifests" / f"{partition}.json"


def _read_manifest(path: Path) -> Manifest:
    try:
        return Manifest.from_json(patiently(path.read_bytes))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise WarehouseError(f"{path} is damaged ({error}); earlier versions are in the history folder") from error


class Draft:
    """One version of a day with changes that live in memory until they are committed."""

    def __init__(self, warehouse: Warehouse, base: Manifest) -> None:
        self.warehouse = warehouse
        self.base = base
        self.manifest = base.copy()
        self.unwritten: dict[str, bytes] = {}
        self._decoded: dict[str, pl.DataFrame] = {}

    @property
    def changed(self) -> bool:
        return self.manifest != self.base

    def put(self, table: str, part: str, frame: pl.DataFrame) -> pl.DataFrame:
        """Replace one part of a table, and return its rows as stored."""
        stored = TABLES[table].conform(frame)
        buffer = io.BytesIO()
        stored.write_parquet(buffer)
        content = buffer.getvalue()
        digest = sha256(content)
        self.unwritten[digest] = content
        if stored.height <= _ROWS_KEPT_DECODED:
            self._decoded[digest] = stored
        layout = sha256(str(stored.schema).encode())[:8]
        self.manifest.files[f"{table}/{part}"] = DataFile(digest, stored.height, layout)
        return stored

    def drop(self, table: str, part: str) -> None:
        self.manifest.files.pop(f"{table}/{part}", None)
        self.manifest.sources.pop(f"{table}/{part}", None)

    def read(self, table: str, part: str | None = None, *, columns: Sequence[str] | None = None) -> pl.DataFrame:
        return self.read_files(table, [file for _, file in self.manifest.parts(table, part)], columns)

    def read_files(
        self, table: str, files: list[DataFile], columns: Sequence[str] | None = None, where: pl.Expr | None = None
    ) -> pl.DataFrame:
        names = list(columns or TABLES[table].schema)
        # The empty frame supplies any column added to the catalogue since a file was written.
        frames = [TABLES[table].empty()[names], *(self._rows(table, file, names, where) for file in files)]
        return pl.concat(frames, how="diagonal") if files else frames[0]

    def _rows(self, table: str, file: DataFile, names: list[str], where: pl.Expr | None) -> pl.DataFrame:
        if file.rows > _ROWS_KEPT_DECODED:
            scan = pl.scan_parquet(self._content(table, file))
            held = pl.selectors.by_name(names, require_all=False)
            return (scan if where is None else scan.filter(where)).select(held).collect()
        if file.sha256 not in self._decoded:
            self._decoded[file.sha256] = pl.read_parquet(self._content(table, file))
        rows = self._decoded[file.sha256] if where is None else self._decoded[file.sha256].filter(where)
        return rows if rows.columns == names else rows[[name for name in names if name in rows.columns]]

    def _content(self, table: str, file: DataFile) -> bytes:
        if file.sha256 in self.unwritten:
            return self.unwritten[file.sha256]
        path = self.warehouse.data_path(table, self.manifest.partition, file)
        try:
            content = path.read_bytes()
        except FileNotFoundError as error:
            raise WarehouseError(f"{path} is missing. `cuadre verify --rebuild` makes it again") from error
        if sha256(content) != file.sha256:
            raise WarehouseError(
                f"{path} is damaged: it does not match its hash. `cuadre verify --rebuild` makes it again"
            )
        return content
