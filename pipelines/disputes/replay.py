"""A past run, made again in memory with some of its causes taken back. Nothing is committed."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from pipelines.disputes.causes import Undo
from pipelines.disputes.history import History
from pipelines.disputes.lineage import trace
from pipelines.stages import STAGES, engine
from pipelines.stages.stage import Stage
from pipelines.stages.workspace import Workspace
from transforms.rulebook.history import TEXTS
from warehouse.manifest import Manifest
from warehouse.store import Draft, Warehouse, partition_of


class Replay(Warehouse):
    """The warehouse as a run saw it. Its drafts last, so each step redoes only the stages that it touches."""

    def __init__(self, history: History, run: Manifest, stages: Iterable[str]) -> None:
        super().__init__(history.warehouse.home)
        self._history, self._run, self._day = history, run, date.fromisoformat(run.partition)
        self._sources = list(stages)
        self._stages = _up_to(self._sources)
        # In order, so that the latest version read of each partition stays.
        self._read = dict(sorted({read for stage in self._sources for read in trace(history, run, stage).versions}))
        self._drafts = {run.partition: Draft(self, run)}
        self._neighbours = self._neighbours_read()

    def draft(self, day: date | None) -> Draft:
        partition = partition_of(day)
        if partition not in self._drafts:
            versions = self._history.as_of(day, self._run.committed_at)
            read = next((version for version in versions if version.version == self._read.get(partition)), versions[0])
            self._drafts[partition] = Draft(self, read)
        return self._drafts[partition]

    def manifest(self, day: date | None) -> Manifest:
        return self.draft(day).manifest

    def take_back(self, undo: Undo) -> None:
        day, table, part = undo.slot
        draft = self.draft(day)
        if undo.name is None:
            draft.drop(table, part)
            draft.manifest.files.update({f"{table}/{part}": file for _, file in undo.earlier.parts(table, part)})
            return
        # A milestone is also moved by a row that names its resolution.
        names = [undo.name, *(text.boe_id for text in TEXTS if text.since == undo.name and text.implemented)]
        own = pl.col("name").is_in(names) & pl.col("party").eq_missing(pl.lit(undo.party, pl.String))
        earlier = Draft(self, undo.earlier).read(table, part)
        draft.put(table, part, pl.concat([draft.read(table, part).filter(~own), earlier.filter(own)]))

    def ledgers(self) -> dict[str, pl.DataFrame]:
        """Each stage's entries, as things now stand."""
        workspace = Workspace(self)
        # A day's markets read the next day's inputs, and the results of the day before.
        for day in (*self._neighbours, self._day):
            engine.recompute(workspace, day, STAGES[:1])
        for day, stages in sorted({**self._neighbours, self._day: self._stages}.items()):
            engine.recompute(workspace, day, stages)
        return {stage: self.draft(self._day).read("ledger", stage) for stage in self._sources}

    def _neighbours_read(self) -> dict[date, tuple[Stage, ...]]:
        """The other days that the run read, each with the stages that had made what it read."""
        tables: dict[date, set[str]] = {}
        for record in filter(None, (self._run.stages.get(stage.name) for stage in self._stages)):
            for partition, table, _ in (read.split("/") for read in record.reads):
                if partition != self._run.partition:
                    tables.setdefault(date.fromisoformat(partition), set()).add(table)
        return {
            day: _up_to([s.name for s in STAGES if s.name in self.manifest(day).stages and read.intersection(s.tables)])
            for day, read in tables.items()
        }


def _up_to(names: list[str]) -> tuple[Stage, ...]:
    return STAGES[: max((index for index, stage in enumerate(STAGES) if stage.name in names), default=0) + 1]
