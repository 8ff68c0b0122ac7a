"""Keeping the DuckDB file of views in step with the warehouse."""

from dbt_like_sql import runner
from pipelines.progress import Progress
from warehouse import views_file
from warehouse.store import Warehouse


def refresh_views_file(warehouse: Warehouse, progress: Progress) -> bool:
    """After writing. It also mends a file left behind by a run that was killed. False if it is left out of date."""
    return views_file.is_current(warehouse, runner.models_digest(warehouse)) or _write(warehouse, progress)


def ensure_views_file(warehouse: Warehouse, progress: Progress) -> None:
    """For readers, who must not wait for a writer: only if there is no file yet, or the warehouse was moved."""
    if not views_file.is_in_place(warehouse):
        _write(warehouse, progress)


def _write(warehouse: Warehouse, progress: Progress) -> bool:
    try:
        for problem in runner.write_views_file(warehouse)[1]:
            progress.say(f"{views_file.VIEWS_FILE} leaves out {problem}")
    except PermissionError:
        # Windows will not replace an open file. The data is committed, so this is no failure.
        progress.say(
            f"{views_file.VIEWS_FILE} is open elsewhere or read-only, and is out of date. `cuadre views` rewrites it"
        )
        return False
    return True
