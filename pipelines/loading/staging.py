"""Holding what has been read, by day, until every file is known to be good."""

import io
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from pipelines.readers.adding_up import added_up
from pipelines.readers.document import USER, Batch, Document, Notice, Reading
from warehouse.catalogue import TABLES
from warehouse.files import sha256

# Beyond this, the rows of all but one day wait on disk, so that a year of books needs no more memory than two days.
_MEMORY_BYTES = 128 * 2**20


FileKey = tuple[str, str, str]
"""Hash, name and mapping: the same bytes can be another sheet under another name, or be mapped anew."""


@dataclass(frozen=True)
class StagedFile:
    sha256: str
    name: str
    place: str
    origin: str
    copy: Path
    mapping: str
    """Empty unless it holds a user's tables."""


@dataclass(frozen=True)
class _Staged:
    batch: Batch
    file: FileKey
    spilled: Path | None = None

    def restored(self) -> Batch:
        return self.batch if self.spilled is None else replace(self.batch, rows=pl.read_parquet(self.spilled))


class Staging:
    def __init__(self) -> None:
        self.files: dict[FileKey, StagedFile] = {}
        self.notices: list[str] = []
        self._folder = tempfile.TemporaryDirectory(prefix="cuadre-")
        self._by_day: dict[date | None, list[_Staged]] = defaultdict(list)
        self._bytes_held = 0
        self._spills = 0
        self._day_in_memory: date | None = None

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._folder.cleanup()

    def add(self, document: Document, origin: str, readings: Iterable[Reading]) -> None:
        digest = sha256(document.content)
        key = (digest, document.name, document.mapping.to_json())
        staged: list[tuple[date | None, _Staged]] = []
        for reading in readings:
            if isinstance(reading, Notice):
                self.notices.append(reading.message)
            else:
                staged += [(day, self._held(day, batch, key)) for day, batch in _by_day(reading)]
        for day, batch in staged:
            self._by_day[day].append(batch)
        copy = Path(self._folder.name) / digest
        copy.write_bytes(document.content)
        mapping = key[2] if any(held.batch.part == USER for _, held in staged) else ""
        self.files[key] = StagedFile(digest, document.name, document.place, origin, copy, mapping)

    @property
    def days(self) -> list[date | None]:
        """None, for the reference tables, comes first: the days may depend on them."""
        return sorted(self._by_day, key=lambda day: day or date.min)

    def outline(self, day: date | None) -> list[tuple[Batch, StagedFile]]:
        """The day's batches, whose rows may be absent, each with its file."""
        return [(staged.batch, self.files[staged.file]) for staged in self._by_day[day]]

    def batches(self, day: date | None, only: list[FileKey] | None = None) -> list[tuple[Batch, str]]:
        """Each with its file's hash: from every file, or from `only` these, in that order."""
        held = self._by_day[day]
        if only is not None:
            held = [staged for key in only for staged in held if staged.file == key]
        published = [(staged.restored(), staged.file[0]) for staged in held if staged.batch.part != USER]
        return published + self._user_batches(held)

    def check_user_files(self, day: date | None) -> None:
        self._user_batches(self._by_day[day])

    def _user_batches(self, held: list[_Staged]) -> list[tuple[Batch, str]]:
        """A user's files for one table, given together, add up rather than replace one another."""
        by_table: dict[str, list[_Staged]] = defaultdict(list)
        for staged in held:
            if staged.batch.part == USER:
                by_table[staged.batch.table].append(staged)
        batches = []
        for name, group in by_table.items():
            if len(group) == 1:
                batches.append((group[0].restored(), group[0].file[0]))
                continue
            frames = [(self.files[staged.file].place, staged.restored().rows) for staged in group]
            rows = added_up(TABLES[name], [(place, frame) for place, frame in frames if frame is not None])
            spans = [staged.batch.span for staged in group if staged.batch.span]
            span = (min(spans)[0], max(end for _, end in spans)) if len(spans) == len(group) else None
            batches += [(replace(staged.batch, rows=rows, span=span), staged.file[0]) for staged in group]
        return batches

    def _held(self, day: date | None, batch: Batch, file: FileKey) -> _Staged:
        if batch.rows is None or (day is not None and day == self._day_in_memory):
            return _Staged(batch, file)
        if self._bytes_held + batch.rows.estimated_size() <= _MEMORY_BYTES:
            self._bytes_held += int(batch.rows.estimated_size())
            return _Staged(batch, file)
        if day is not None and self._day_in_memory is None:
            self._day_in_memory = day
            return _Staged(batch, file)
        self._spills += 1
        path = Path(self._folder.name) / f"{self._spills}.parquet"
        buffer = io.BytesIO()
        TABLES[batch.table].typed(batch.rows).write_parquet(buffer, compression="lz4")
        path.write_bytes(buffer.getvalue())
        return _Staged(replace(batch, rows=batch.rows.clear()), file, path)


def _by_day(batch: Batch) -> list[tuple[date | None, Batch]]:
    if not TABLES[batch.table].by_day:
        return [(None, batch)]
    if batch.rows is None or len(batch.days) == 1:
        return [(day, batch) for day in batch.days]
    rows = {day: batch.rows.clear() for day in batch.days}
    rows |= {day: frame for (day,), frame in batch.rows.partition_by("day", as_dict=True).items()}
    return [(day, replace(batch, rows=frame)) for day, frame in rows.items()]
