"""The versions kept of each day, seen as runs and as settlement rounds."""

import re
from collections.abc import Iterable
from datetime import date
from itertools import pairwise

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers.reganecu import Statement
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from transforms.evidence import Code, Doubt, round_order
from warehouse.catalogue import TABLES
from warehouse.manifest import Manifest, StageRecord
from warehouse.names import name_version, version_names
from warehouse.store import Draft, Warehouse, partition_of

ROUND = re.compile(r"[AC][1-8]")
_VERSION = re.compile(r"V([0-9]{1,9})")
_NOW = "NOW"


def statements_in(manifest: Manifest) -> list[Statement]:
    return [Statement.of(part) for part, _ in manifest.parts("reganecu")]


def rounds_in(manifest: Manifest) -> dict[str, list[str]]:
    """The rounds held of each of REE's two settlement tables, in order."""
    held = {
        "reganecu": {statement.round for statement in statements_in(manifest)},
        "liquicomun": {part for part, _ in manifest.parts("liquicomun")},
    }
    return {table: sorted(rounds, key=round_order) for table, rounds in held.items()}


def latest_round(manifest: Manifest) -> str | None:
    return max((name for held in rounds_in(manifest).values() for name in held), key=round_order, default=None)


def results_of(manifest: Manifest) -> dict[str, StageRecord]:
    """The stages that only a run computes; the first also runs on load."""
    return {name: record for name, record in manifest.stages.items() if name != engine.STAGE_NAMES[0]}


def ledger_of(warehouse: Warehouse, version: Manifest) -> pl.DataFrame:
    """A version's entries, each with the stage that made it in `source`."""
    draft, none = Draft(warehouse, version), TABLES["ledger"].empty().with_columns(source=pl.lit(None, pl.String))
    parts = (draft.read("ledger", part).with_columns(source=pl.lit(part)) for part, _ in version.parts("ledger"))
    return pl.concat([none, *parts])


def why_not_current(workspace: Workspace, day: date) -> Code | None:
    if not results_of(workspace.draft(day).manifest):
        return Doubt.NOT_RUN
    return Doubt.STALE if engine.is_stale(workspace, day) else None


class Snapshot(Warehouse):
    """The warehouse with some partitions as they once were. It is only read."""

    def __init__(self, warehouse: Warehouse, pinned: Iterable[Manifest]) -> None:
        super().__init__(warehouse.home)
        self._pinned = {manifest.partition: manifest for manifest in pinned}

    def manifest(self, day: date | None) -> Manifest:
        return self._pinned.get(partition_of(day)) or super().manifest(day)


class History:
    def __init__(self, warehouse: Warehouse) -> None:
        self.warehouse = warehouse
        self._versions: dict[date | None, list[Manifest]] = {}

    def versions(self, day: date | None) -> list[Manifest]:
        if day not in self._versions:
            self._versions[day] = self.warehouse.versions(day)
        return self._versions[day]

    def as_of(self, day: date | None, time: str) -> list[Manifest]:
        """Every state of a partition, the empty one too, starting with the likeliest to have been current then."""
        versions = [Manifest(partition_of(day)), *self.versions(day)]
        earlier = [version for version in versions if version.committed_at <= time]
        return [*reversed(earlier), *versions[len(earlier) :]]

    def runs(self, day: date) -> list[Manifest]:
        """The versions that a run made."""
        versions = self.versions(day)
        return [
            version
            for before, version in pairwise([Manifest(""), *versions])
            # A rebuild drops the records and leaves files; a run of a day that lost its inputs leaves neither.
            if results_of(version) != results_of(before) and (results_of(version) or not version.files)
        ]

    def run_behind(self, version: Manifest) -> Manifest | None:
        """The run whose results a version holds. Files loaded after that run had no part in them."""
        runs = self.runs(date.fromisoformat(version.partition))
        run = next((run for run in reversed(runs) if run.version <= version.version), None)
        return run if run and results_of(run) == results_of(version) else None

    def find(self, day: date, label: str) -> Manifest | None:
        """The run that a name, a version number, `now` or a round stands for.

        A round that names no run stands for the ledger as it last was while that round was the latest loaded.
        """
        label, versions = label.upper(), self.versions(day)
        numbered = _VERSION.fullmatch(label)
        number = int(numbered[1]) if numbered else version_names(self.warehouse, day).get(label)
        if number is not None:
            versions = [version for version in versions if version.version == number]
        elif label != _NOW:
            versions = [version for version in versions if latest_round(version) == label]
        return self.run_behind(versions[-1]) if versions else None


def name_runs(warehouse: Warehouse, days: Iterable[date], name: str) -> list[date]:
    """Name the present run of every day that has data: all of them, or none. Returns those days."""
    name, history, workspace = name.upper(), History(warehouse), Workspace(warehouse)
    if not re.fullmatch(r"\w[\w.-]{0,39}", name) or name == _NOW or _VERSION.fullmatch(name):
        raise BadInputError("--name", f"'{name}' will not do. Use one word, other than `now` or a version such as v3")
    runs = {}
    for day in days:
        if not engine.has_inputs(workspace, day):
            continue
        if problem := why_not_current(workspace, day):
            raise BadInputError(str(day), f"{problem.english}. Nothing was named")
        runs[day] = history.runs(day)[-1].version
        if (taken := version_names(warehouse, day).get(name, runs[day])) != runs[day]:
            raise BadInputError(str(day), f"{name} already names v{taken}. Choose another name; nothing was named")
    if not runs:
        raise BadInputError("--name", "none of those days has data")
    for day, version in runs.items():
        name_version(warehouse, day, name, version)
    return list(runs)
