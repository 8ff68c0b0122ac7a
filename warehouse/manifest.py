"""The small record that says which files make up one version of a day."""

import json
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple


class DataFile(NamedTuple):
    sha256: str
    rows: int
    layout: str
    """A digest of its columns, so that files written before a column was added can be read together."""


@dataclass(frozen=True)
class StageRecord:
    """What one stage's results were made from; they are stale once any of it changes."""

    reads: dict[str, str]
    rules: str
    program: str


@dataclass(frozen=True)
class LoadedFile:
    sha256: str
    name: str
    place: str
    mapping: str = ""
    """What it was read with, as JSON: a later change to the user's mapping must not change a replay."""


@dataclass(frozen=True)
class Load:
    """One command's change to a day's loaded tables. Replaying a day's loads in order makes them again."""

    on: str
    files: tuple[LoadedFile, ...] = ()
    whole_days: bool = False
    """They were fetched by day, so each replaces whole days rather than the time it covers."""
    unloaded: str | None = None
    """The table whose user's rows were dropped."""


@lru_cache(maxsize=64)
def _parts_by_table(slots: tuple[str, ...]) -> dict[str, list[str]]:
    """Most days have the same slots, and a night asks about those of every day held, hundreds of times."""
    parts: dict[str, list[str]] = {}
    for table, _, part in (slot.partition("/") for slot in sorted(slots)):
        parts.setdefault(table, []).append(part)
    return parts


@dataclass
class Manifest:
    """`files` and `sources` are keyed by slot, `table/part`: a table's rows are those of all its parts."""

    partition: str
    version: int = 0
    committed_at: str = ""
    simulated: bool = False
    files: dict[str, DataFile] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    """Hashes of the raw files that each loaded slot came from, in the order applied."""
    stages: dict[str, StageRecord] = field(default_factory=dict)
    loads: tuple[Load, ...] = ()

    def parts(self, table: str, part: str | None = None) -> list[tuple[str, DataFile]]:
        if part is not None:
            return [(part, file)] if (file := self.files.get(f"{table}/{part}")) else []
        return [(name, self.files[f"{table}/{name}"]) for name in _parts_by_table(tuple(self.files)).get(table, ())]

    def copy(self) -> "Manifest":
        return replace(self, files=dict(self.files), sources=dict(self.sources), stages=dict(self.stages))

    def to_json(self) -> bytes:
        files = {slot: file._asdict() for slot, file in self.files.items()}
        return json.dumps({**asdict(self), "files": files}, indent=1, sort_keys=True).encode()

    @classmethod
    def from_json(cls, content: bytes) -> "Manifest":
        record = json.loads(content)
        record["files"] = {slot: DataFile(**file) for slot, file in record["files"].items()}
        record["stages"] = {name: StageRecord(**stage) for name, stage in record["stages"].items()}
        record["loads"] = tuple(
            Load(**{**load, "files": tuple(LoadedFile(**file) for file in load["files"])}) for load in record["loads"]
        )
        return cls(**record)
