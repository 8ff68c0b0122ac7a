"""The work behind the stage assets: bring days up to date, then judge their comparisons."""

from collections import defaultdict
from contextlib import suppress
from datetime import date

from pipelines.assets.batches import compare_batch, recompute_batch
from pipelines.assets.job import Job
from pipelines.assets.workers import Workers
from pipelines.checks.agreement import Agreement
from pipelines.spanish import code_rows
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from transforms.codes import code_table
from warehouse.errors import ConcurrentChangeError


def stale_days(job: Job, days: list[date]) -> list[date]:
    workspace = Workspace(job.warehouse)
    return [day for day in days if engine.is_stale(workspace, day)]


def recompute_days(job: Job, days: list[date], workers: Workers) -> None:
    """A day goes stale again when a neighbour that it read is recomputed after it, or another process writes it.

    Each pass settles at least the earliest stale day, since results only depend on those of earlier days.
    """
    failed: set[date] = set()
    _publish_codes(job)
    stale = stale_days(job, days) if job.stale is None else job.stale
    for _ in range(len(days) + 2):
        if not stale:
            return
        workers.start_for(stale)
        done = 0
        job.progress.step("recomputing", done, len(stale), stale[0])
        for batch, outcome in workers.run(recompute_batch, stale, engine.program_version()):
            job.recomputed.update(outcome.committed)
            failed.update(outcome.problems)
            job.problems += [f"{day} was not committed. {p}" for day, found in outcome.problems.items() for p in found]
            done += len(batch)
            job.progress.step("recomputing", done, len(stale), batch[-1])
        stale = stale_days(job, [day for day in days if day not in failed])
    job.problems += [f"{day} kept changing during the run; run it again" for day in stale]


def _publish_codes(job: Job) -> None:
    draft = job.warehouse.draft(None)
    draft.put("doubts", "rules", code_rows())
    draft.put("ree_codes", "rules", code_table())
    # Whoever wrote the reference tables meanwhile, the next run does it.
    with suppress(ConcurrentChangeError):
        job.warehouse.commit(draft, mend=True)


def compare_days(days: list[date], workers: Workers) -> dict[str, Agreement]:
    totals: dict[str, Agreement] = defaultdict(Agreement)
    for _, agreements in workers.run(compare_batch, days):
        for name, agreement in agreements.items():
            totals[name] += agreement
    return totals
