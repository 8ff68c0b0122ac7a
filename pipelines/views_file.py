"""Keeping the DuckDB file of views in step with the warehouse."""

from dbt_like_sql import runner
from pipelines.progress import Progress
from warehouse.store import Warehouse
from warehouse.views import VIEWS_FILE


def refresh_views_file(warehouse: Warehouse, progress: Progress) -> None:
    try:
        runner.write_views_file(warehouse)
    except PermissionError:
        # Windows will not replace an open file. The data is committed, so this is no failure.
        progress.say(
            f"{VIEWS_FILE} is open in another program and still shows the earlier data. Close it and run `cuadre views`"
        )


def ensure_views_file(warehouse: Warehouse, progress: Progress) -> None:
    if not (warehouse.home / VIEWS_FILE).exists():
        refresh_views_file(warehouse, progress)
