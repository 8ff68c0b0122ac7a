"""Where a backfill's day goes, on one core. Each step's time leaves out that of the steps within it."""

import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from pipelines.assets import batches
from pipelines.checks.suites import batch_definition
from pipelines.stages import STAGES, engine
from warehouse.store import Draft, Warehouse

_STEPS = (
    (Draft, "read_files", "reading_parquet"),
    (Draft, "put", "sorting_and_writing_parquet"),
    (batches, "structural_problems", "structural_checks"),
    (Warehouse, "commit", "committing"),
)


class _Clock:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._running: list[str] = []

    def timed(self, step: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def timed_work(*arguments: Any, **options: Any) -> Any:
            self._running.append(step)
            started = time.perf_counter()
            try:
                return work(*arguments, **options)
            finally:
                spent = time.perf_counter() - started
                self.seconds[self._running.pop()] += spent
                for outer in self._running[-1:]:
                    self.seconds[outer] -= spent

        return timed_work


def seconds_a_day(home: Path) -> dict[str, float]:
    """For a warehouse whose days are loaded and not yet run."""
    clock, days = _Clock(), Warehouse(home).days()
    stages = [
        replace(s, eras=tuple(replace(era, compute=clock.timed(f"stage_{s.name}", era.compute)) for era in s.eras))
        for s in STAGES
    ]
    batch_definition()
    with ExitStack() as patches:
        patches.enter_context(patch.object(engine, "recompute", partial(engine.recompute, stages=stages)))
        for owner, name, step in _STEPS:
            patches.enter_context(patch.object(owner, name, clock.timed(step, getattr(owner, name))))
        clock.timed("the_rest", batches.recompute_batch)(home, days, engine.program_version())
    shares = {step: seconds / len(days) for step, seconds in sorted(clock.seconds.items(), key=lambda item: -item[1])}
    return shares | {"in_all": sum(shares.values())}
