"""What a stage is, and its view of a day. Everything it reads is recorded, which is how staleness is known."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import polars as pl

from pipelines.stages.workspace import Workspace
from transforms.comparison import Check
from transforms.published import REUSED_SHEETS, named_series
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept
from warehouse.catalogue import TABLES
from warehouse.files import sha256
from warehouse.manifest import DataFile

NoteKind = Literal["not_computed", "assumption", "warning"]
_RULES = "rules"
_STANDING = "<standing>"


@dataclass(frozen=True)
class Stage:
    name: str
    """Its Dagster asset, and the part under which its rows are stored."""
    description: str
    compute: Callable[["DayContext"], None]
    tables: tuple[str, ...]
    """What it writes, besides `comparisons`, `findings` and `notes`."""
    after: tuple[str, ...] = ()
    procedures: tuple[str, ...] = ()
    """An unimplemented amendment to one of these puts a warning on its results."""
    checks: tuple[Check, ...] = ()
    concepts: tuple[Concept, ...] = ()
    carries_over: Callable[["DayContext"], bool] | None = None
    """Whether an earlier day leaves it something to compute, even on a day with no inputs of its own."""


class DayContext:
    def __init__(self, workspace: Workspace, day: date, hidden_parts: Collection[str]) -> None:
        self.day = day
        self.rules = workspace.rules(day)
        self.reads: dict[str, str] = {}
        self.outputs: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._workspace = workspace
        self._hidden_parts = hidden_parts

    def table(
        self,
        name: str,
        part: str | None = None,
        *,
        day: date | None = None,
        columns: Sequence[str] | None = None,
        where: pl.Expr | None = None,
    ) -> pl.DataFrame:
        """A day's rows, of which only `columns` and `where` are decoded; for a reference table, all those in force."""
        day = day or self.day
        self._record(day, name, part)
        if not TABLES[name].by_day:
            return self._workspace.reference(name, day)[0]
        return self._workspace.draft(day).read_files(name, self._files(day, name, part), columns, where)

    def standing(self, name: str, *, day: date | None = None) -> pl.DataFrame:
        """A user's rows of earlier days that still hold when a day starts; see `Table.holds_by`."""
        self._record(day or self.day, name, _STANDING)
        return self._standing(day or self.day, name)[0]

    def has(self, name: str, part: str | None = None, *, day: date | None = None) -> bool:
        """Whether the part was loaded, even with no rows: an empty sheet is not a missing one."""
        self._record(day or self.day, name, part)
        return bool(self._files(day or self.day, name, part))

    def has_sheet(self, number: int, *, day: date | None = None) -> bool:
        if not self.has("i90", f"{number:02}", day=day):
            return False
        if number not in REUSED_SHEETS:
            return True
        titles = self.table("i90_titles", day=day).filter(sheet=number)["title"]
        return all(REUSED_SHEETS[number].lower() in title.lower() for title in titles)

    def sheet(
        self,
        number: int,
        *,
        day: date | None = None,
        columns: Sequence[str] | None = None,
        where: pl.Expr | None = None,
    ) -> pl.DataFrame:
        """An I90 sheet's rows; none if it is not loaded or its number meant something else that day."""
        if not self.has_sheet(number, day=day):
            return self._workspace.draft(self.day).read_files("i90", [], columns)
        return self.table("i90", f"{number:02}", day=day, columns=columns, where=where)

    @cached_property
    def series(self) -> pl.DataFrame:
        return named_series(self.table("indicators"), self.rules)

    def rules_on(self, day: date) -> DayRules:
        self._record(day, _RULES, None)
        return self._workspace.rules(day)

    def write(self, table: str, rows: pl.DataFrame) -> None:
        """Add result rows. The day, the period's start and any warning are filled in when they are stored."""
        if not rows.is_empty():
            self.outputs[table].append(rows)

    def note(self, kind: NoteKind, message: str) -> None:
        self.write("notes", pl.DataFrame({"kind": [kind], "message": [message]}))

    def notes(self, kind: NoteKind, cases: Iterable[tuple[object, str]]) -> None:
        """Note each message whose condition holds."""
        for holds, message in cases:
            if holds:
                self.note(kind, message)

    def digest(self, read: str) -> str:
        """The present state of one recorded read."""
        partition, name, part = read.split("/")
        day = date.fromisoformat(partition)
        if name == _RULES:
            return self._workspace.rules(day).fingerprint
        if part == _STANDING:
            return self._standing(day, name)[1]
        if not TABLES[name].by_day:
            return self._workspace.reference(name, day)[1]
        hashes = "".join(file.sha256 for file in self._files(day, name, part or None))
        return hashes and sha256(hashes.encode())[:16]

    def _record(self, day: date, name: str, part: str | None) -> None:
        read = f"{day}/{name}/{part or ''}"
        self.reads[read] = self.digest(read)

    def _standing(self, day: date, name: str) -> tuple[pl.DataFrame, str]:
        return self._workspace.standing(name, day, simulated=self._workspace.draft(self.day).manifest.simulated)

    def _files(self, day: date, name: str, part: str | None) -> list[DataFile]:
        manifest = self._workspace.draft(day).manifest
        if manifest.simulated and not self._workspace.draft(self.day).manifest.simulated:
            return []
        hidden = self._hidden_parts if day == self.day else ()
        return [file for held, file in manifest.parts(name, part) if held not in hidden]
