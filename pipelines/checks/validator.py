"""Running a Great Expectations suite, here or in a process beside this one."""

from collections.abc import Mapping
from concurrent.futures import BrokenExecutor
from typing import Any

from pipelines.processes import cores, give_way, process_pool

Expectation = tuple[str, dict[str, Any]]
"""The name of its class in Great Expectations, and its arguments."""

_beside: list[Any] = []


def start_beside() -> None:
    """Importing the library takes as long as recomputing a day, so let another core do it meanwhile."""
    if not _beside and cores() > 1:
        _beside.append(process_pool(1))
        _beside[0].submit(_import_library)


def unexpected_rows(suite: str, expectations: list[Expectation], columns: Mapping[str, Any]) -> list[int]:
    """The positions of the rows that break an expectation. Each column is a list or a NumPy array."""
    if _beside:
        try:
            return list(_beside[0].submit(_run, suite, expectations, columns).result())
        except BrokenExecutor:
            _beside.clear()
    return _run(suite, expectations, columns)


def _import_library() -> None:
    give_way()
    from pipelines.checks.suites import batch_definition

    batch_definition()


def _run(suite: str, expectations: list[Expectation], columns: Mapping[str, Any]) -> list[int]:
    from pipelines.checks.suites import run_suite

    return run_suite(suite, expectations, dict(columns))
