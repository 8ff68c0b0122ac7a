"""The mart `check_records` without reading years of comparisons for each command.

Each day's rows of `check_coverage` are kept in a file beside the views, and worked out again once its manifest changes.
"""

import io
from contextlib import suppress
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from dbt_like_sql import runner
from dbt_like_sql.models import built_in_models
from warehouse.files import patiently, sha256, write_atomically
from warehouse.store import Warehouse
from warehouse.views import OFFLINE

_DAYS_WORTH_KEEPING = 10
_STAMPS = pl.Schema({"day": pl.Date(), "stamp": pl.String()})


def check_records(warehouse: Warehouse) -> pl.DataFrame:
    """Empty, and without columns, if no real day has been run."""
    coverage = _coverage(warehouse)
    if "check_name" not in coverage:
        return pl.DataFrame()
    with duckdb.connect(config={**OFFLINE}) as connection:
        connection.register("check_coverage", coverage)
        records: pl.DataFrame = connection.sql(built_in_models()["check_records"].sql).pl()
    return records


def _coverage(warehouse: Warehouse) -> pl.DataFrame:
    design = sha256(built_in_models()["check_coverage"].sql.encode())[:16]
    path = warehouse.home / "views" / f"check_coverage.{design}.parquet"
    # Stamps are taken first, so a day that is committed meanwhile counts as changed the next time.
    stamps = pl.DataFrame([(day, _stamp(warehouse, day)) for day in warehouse.days()], _STAMPS, orient="row")
    kept = _kept(path).join(stamps, on=_STAMPS.names(), how="semi")
    changed = stamps.join(kept, on="day", how="anti")
    if real := [day for day in changed["day"] if not warehouse.manifest(day).simulated]:
        changed = changed.join(runner.query(warehouse, "FROM check_coverage", days=real), on="day", how="left")
    coverage = pl.concat([kept, changed], how="diagonal")
    if changed["day"].n_unique() >= _DAYS_WORTH_KEEPING:
        coverage.write_parquet(content := io.BytesIO())
        # A warehouse that cannot be written to only makes the next command slower.
        with suppress(OSError):
            write_atomically(path, content.getvalue())
    return coverage


def _stamp(warehouse: Warehouse, day: date) -> str:
    """By content: a shared drive's file times are too coarse to tell two versions apart, and a move changes them."""
    return sha256(patiently(warehouse.manifest_path(day).read_bytes))


def _kept(path: Path) -> pl.DataFrame:
    try:
        return pl.read_parquet(path.read_bytes())
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return _STAMPS.to_frame()
