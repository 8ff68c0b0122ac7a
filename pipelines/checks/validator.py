"""Running a Great Expectations suite on a Polars frame, here or in a process beside this one."""

import atexit
from concurrent.futures import BrokenExecutor, Future
from typing import Any

import polars as pl

from pipelines.processes import cores, process_pool

Expectation = tuple[str, dict[str, Any]]
"""The name of its class in Great Expectations, and its arguments."""

_beside: list[Any] = []


def between(column: str, lowest: int | None = None, highest: int | None = None) -> Expectation:
    return "ExpectColumnValuesToBeBetween", {"column": column, "min_value": lowest, "max_value": highest}


def start_beside() -> None:
    """Importing the library takes as long as recomputing a day, so let another core do it meanwhile."""
    if not _beside and cores() > 1:
        _beside.append(process_pool(1))
        _beside[0].submit(_import_library)
        atexit.register(stop_beside)


def stop_beside() -> None:
    while _beside:
        _beside.pop().shutdown(kill_workers=True)


class Verdict:
    """A suite that may still be running."""

    def __init__(self, name: str, expectations: dict[str, Expectation], rows: pl.DataFrame) -> None:
        # It takes pandas only, and compares a row at a time unless the column is of 64-bit numbers.
        self._suite = (name, expectations, rows.with_columns(pl.exclude(pl.UInt64).cast(pl.Float64)))
        self._running: Future[dict[str, int]] | None = None
        try:
            self._running = _beside[0].submit(_run, *self._suite) if _beside else None
        except BrokenExecutor:
            stop_beside()

    def unmet(self) -> dict[str, int]:
        """The labels of the expectations that fail, each with how many rows break it."""
        if self._running is not None:
            try:
                return self._running.result()
            except BrokenExecutor:
                stop_beside()
        return _run(*self._suite)


def _import_library() -> None:
    from pipelines.checks.suites import batch_definition

    batch_definition()


def _run(name: str, expectations: dict[str, Expectation], rows: pl.DataFrame) -> dict[str, int]:
    from pipelines.checks.suites import run_suite

    return run_suite(name, expectations, rows)
