"""The unit of work of a run: a few consecutive days. These functions run here, in a worker, or on a cluster."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from pipelines.checks.agreement import Agreement, agreements
from pipelines.checks.audit import structural_problems
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from warehouse.errors import ConcurrentChangeError, WarehouseError
from warehouse.store import Warehouse

# Days are audited together up to these sizes, which bounds both memory and what an interruption loses.
BATCH_DAYS = 31
_ROWS_IN_MEMORY = 500_000


@dataclass
class Outcome:
    committed: list[date] = field(default_factory=list)
    problems: dict[date, list[str]] = field(default_factory=dict)


def recompute_batch(home: Path, days: list[date], program: str) -> Outcome:
    """Safe to repeat: a day that is already current is left as it is."""
    if program != engine.program_version():
        raise WarehouseError(f"a worker runs Cuadre {engine.program_version()}, not {program}. Install the same one")
    workspace, outcome = Workspace(_shared(home)), Outcome()
    for group in _recomputed_groups(workspace, days):
        problems = structural_problems({day: workspace.draft(day) for day in group})
        outcome.problems |= problems
        for day in group:
            try:
                if day not in problems:
                    workspace.warehouse.commit(workspace.draft(day))
                    outcome.committed.append(day)
            except ConcurrentChangeError:
                # The next pass finds it stale, unless the other writer did the same work.
                pass
            workspace.forget(day)
    return outcome


def _recomputed_groups(workspace: Workspace, days: list[date]) -> Iterator[list[date]]:
    group: list[date] = []
    rows = 0
    for day in days:
        engine.recompute(workspace, day)
        group.append(day)
        rows += sum(file.rows for file in workspace.draft(day).manifest.files.values())
        if rows >= _ROWS_IN_MEMORY or day == days[-1]:
            yield group
            group, rows = [], 0


def compare_batch(home: Path, days: list[date]) -> dict[str, Agreement]:
    warehouse, columns = _shared(home), ("check_name", "status", "published", "lowest", "highest")
    return agreements(pl.concat(warehouse.draft(day).read("comparisons", columns=columns) for day in days))


def _shared(home: Path) -> Warehouse:
    if not home.is_dir():
        raise WarehouseError(f"a worker cannot see {home}. Mount the warehouse at the same path on every machine")
    return Warehouse(home)
