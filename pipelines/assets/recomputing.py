"""Recompute, audit, commit: the work behind the stage assets."""

from collections.abc import Iterable
from datetime import date

from pipelines.assets.job import Job
from pipelines.checks.audit import Audit
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from warehouse.errors import ConcurrentChangeError

# Days are audited together up to these sizes, which bounds both memory and what an interruption loses.
_BATCH_DAYS = 31
_BATCH_ROWS = 500_000
# A day goes stale again when a neighbour that it read is recomputed after it, or another process writes it.
_PASSES = 5


def recompute_days(job: Job, days: Iterable[date], audit: Audit) -> None:
    days = sorted(days)
    for _ in range(_PASSES):
        workspace = Workspace(job.warehouse)
        stale = [day for day in days if day not in audit.problems and engine.is_stale(workspace, day)]
        if not stale:
            break
        _one_pass(job, workspace, stale, audit)
    job.problems += [
        f"{day} was not committed. {problem}" for day, found in audit.problems.items() for problem in found
    ]


def _one_pass(job: Job, workspace: Workspace, days: list[date], audit: Audit) -> None:
    batch: list[date] = []
    rows = 0
    for done, day in enumerate(days, 1):
        engine.recompute(workspace, day)
        batch.append(day)
        rows += sum(file.rows for file in workspace.draft(day).manifest.files.values())
        if done == len(days) or len(batch) == _BATCH_DAYS or rows >= _BATCH_ROWS:
            _commit_sound(job, workspace, batch, audit)
            batch, rows = [], 0
        job.progress.step("recomputing", done, len(days), day)


def _commit_sound(job: Job, workspace: Workspace, days: list[date], audit: Audit) -> None:
    for day in audit.sound({day: workspace.draft(day) for day in days}):
        try:
            job.warehouse.commit(workspace.draft(day))
        except ConcurrentChangeError:
            continue
        job.recomputed.add(day)
    for day in days:
        workspace.forget(day)


def compare_days(job: Job, days: list[date], audit: Audit) -> None:
    for start in range(0, len(days), _BATCH_DAYS):
        audit.compare(job.warehouse, days[start : start + _BATCH_DAYS])
