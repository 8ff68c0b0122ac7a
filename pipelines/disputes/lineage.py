"""From a stage's results, through everything that it recorded reading, down to the files that were loaded."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from pipelines.disputes.history import History, Snapshot
from pipelines.readers.document import USER
from pipelines.stages import inputs
from pipelines.stages.engine import STAGE_NAMES
from pipelines.stages.stage import DayContext
from pipelines.stages.workspace import Workspace
from transforms.rulebook import DayRules
from warehouse.catalogue import TABLES
from warehouse.manifest import Manifest
from warehouse.raw import RawFile
from warehouse.store import Draft, Warehouse

Slot = tuple[date | None, str, str]
"""Day (None for a reference table), table and part."""


@dataclass(frozen=True)
class Loaded:
    """One loaded part of a table, in the version that was read."""

    manifest: Manifest
    table: str
    part: str
    state: str = ""
    """Equal for two runs if they read the same rows."""

    def rows(self, warehouse: Warehouse, day: date) -> pl.DataFrame:
        """Of a reference table, those in force on the day."""
        if not TABLES[self.table].by_day:
            return Workspace(Snapshot(warehouse, [self.manifest])).reference(self.table, day)[0]
        return Draft(warehouse, self.manifest).read(self.table, self.part)

    def files(self, warehouse: Warehouse) -> list[RawFile]:
        return [warehouse.raw.describe(raw) for raw in self.manifest.sources.get(f"{self.table}/{self.part}", [])]


@dataclass
class Lineage:
    loaded: dict[Slot, Loaded] = field(default_factory=dict)
    rules: dict[date, DayRules | None] = field(default_factory=dict)
    """The rules of each day consulted; None where this program's rulebook no longer gives them."""
    rulebooks: dict[date, Manifest] = field(default_factory=dict)
    """The version of the reference tables that gives each of those days' rules."""
    untraced: dict[str, str] = field(default_factory=dict)
    """What was read but not followed down to its files, with its digest."""
    versions: set[tuple[str, int]] = field(default_factory=set)
    """(partition, version) of every manifest that the trace needed."""


def trace(history: History, run: Manifest, stage: str) -> Lineage:
    tracer = _Tracer(history, run)
    tracer.follow(run, stage, "ledger")
    return tracer.lineage


class _Tracer:
    """A record holds digests, not versions, so each read is looked for among the versions of its partition."""

    def __init__(self, history: History, run: Manifest) -> None:
        self.lineage = Lineage()
        self._history, self._run = history, run
        self._followed: set[tuple[str, str, str]] = set()
        self._workspaces: dict[tuple[tuple[str, int], ...], Workspace] = {}

    def follow(self, manifest: Manifest, stage: str, table: str) -> None:
        # The first stage fills each table from its own publications; the others use all they read for all they write.
        key = (manifest.partition, stage, table if stage == inputs.STAGE.name else "")
        if key in self._followed or stage not in manifest.stages:
            return
        self._followed.add(key)
        record = manifest.stages[stage]
        reads = {f"{manifest.partition}/rules/": record.rules, **record.reads}
        if key[2] in inputs.FROM_PUBLICATIONS:
            context = self._context(manifest, stage)
            inputs.FROM_PUBLICATIONS[table](context)
            reads = {read: digest for read, digest in reads.items() if read in context.reads}
        for read, digest in reads.items():
            if digest:
                self._follow_read(manifest, stage, read, digest)

    def _context(self, reader: Manifest, stage: str, *pinned: Manifest) -> DayContext:
        key = tuple((manifest.partition, manifest.version) for manifest in (reader, *pinned))
        if key not in self._workspaces:
            self._workspaces[key] = Workspace(Snapshot(self._history.warehouse, (reader, *pinned)))
        return DayContext(self._workspaces[key], date.fromisoformat(reader.partition), _from(stage))

    def _versions_read(
        self, reader: Manifest, stage: str, day: date | None, read: str, digest: str
    ) -> Iterator[Manifest]:
        same_day = [reader] if str(day) == reader.partition else []
        for version in (*same_day, *self._history.as_of(day, reader.committed_at)):
            if self._context(reader, stage, version).digest(read) == digest:
                self.lineage.versions.add((version.partition, version.version))
                yield version

    def _follow_read(self, reader: Manifest, stage: str, read: str, digest: str) -> None:
        partition, table, part = read.split("/")
        day = date.fromisoformat(partition)
        if table == "rules":
            return self._follow_rules(reader, stage, day, digest)
        if part == "<standing>":
            return self._follow_standing(reader, stage, day, table, digest)
        home = day if table in TABLES and TABLES[table].by_day else None
        version = next(self._versions_read(reader, stage, home, read, digest), None) if table in TABLES else None
        if version is None:
            self.lineage.untraced[f"{table} of {day}"] = digest
            return None
        if home is None and self._context(reader, stage, version).table(table, day=day).is_empty():
            return None
        for held, file in version.parts(table, part or None):
            if held not in STAGE_NAMES:
                self.lineage.loaded[home, table, held] = Loaded(version, table, held, file.sha256 if home else digest)
            elif partition == reader.partition and held in _from(stage):
                continue
            elif self._run.partition in (partition, reader.partition) or held == inputs.STAGE.name:
                self.follow(version, held, table)
            else:
                # A neighbour's neighbour rests on its own in turn, back to the first day held.
                self.lineage.untraced[f"{table} of {day}"] = digest
        return None

    def _follow_rules(self, reader: Manifest, stage: str, day: date, digest: str) -> None:
        if day in self.lineage.rules:
            return
        version = next(self._versions_read(reader, stage, None, f"{day}/rules/", digest), None)
        context = version and self._context(reader, stage, version)
        self.lineage.rules[day] = context.rules_on(day) if context else None
        if version:
            self.lineage.rulebooks[day] = version
        if version and context and context.table("parameters", day=day).height:
            self.lineage.loaded[None, "parameters", USER] = Loaded(version, "parameters", USER, digest)

    def _follow_standing(self, reader: Manifest, stage: str, day: date, table: str, digest: str) -> None:
        earlier = {
            held: self._history.as_of(held, reader.committed_at)[0]
            for held in self._history.warehouse.days()
            if held < day and str(held) != reader.partition
        }
        context = self._context(reader, stage, *earlier.values())
        if context.digest(f"{day}/{table}/<standing>") != digest:
            self.lineage.untraced[f"{table} of the days before {day}"] = digest
            return
        for held in context.standing(table, day=day)["day"].unique():
            version = earlier.get(held, reader)
            self.lineage.versions.add((version.partition, version.version))
            for part, file in version.parts(table, USER):
                self.lineage.loaded.setdefault((held, table, part), Loaded(version, table, part, file.sha256))


def _from(stage: str) -> tuple[str, ...]:
    """A stage and those after it, whose results of the same day it cannot see."""
    return STAGE_NAMES[STAGE_NAMES.index(stage) :] if stage in STAGE_NAMES else ()


def slot_name(slot: Slot) -> str:
    _, table, part = slot
    if table == "i90":
        return f"I90 sheet {part}"
    return table if part in (USER, "published") else f"{table} {part}"
