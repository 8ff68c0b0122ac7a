"""A user's own CSV, Excel or Parquet file, whose name starts with an input table's name."""

import difflib
import re
from collections.abc import Iterator

import polars as pl

from pipelines.readers.document import SIMULATED_MARK, USER, Batch, Document, Notice, Reading
from pipelines.readers.grid import Grid
from pipelines.readers.headed import ROW, check_unique, find_header, read_headed, refuse
from pipelines.readers.hours import in_quarters
from pipelines.readers.text import plain
from pipelines.readers.workbooks import read_grids
from transforms.market_time import market_day, midnight_utc, period_count, period_start
from transforms.rulebook import Rulebook
from transforms.rulebook.book import PARAMETER_NAMES
from warehouse.catalogue import INPUT_TABLES
from warehouse.schema import Table


def table_named_by(file_name: str) -> Table | None:
    name = re.sub(r"[- ]", "_", file_name.lower())
    candidates = [table for table in INPUT_TABLES.values() if name.startswith(table.name)]
    return max(candidates, key=lambda table: len(table.name), default=None)


def read_user_table(document: Document, table: Table, rulebook: Rulebook) -> Iterator[Reading]:
    grid = _only_grid(document, table)
    headed = read_headed(grid, [c for c in table.columns if not c.derived or c.name == "period_minutes"])
    rows = headed.rows
    if rows.is_empty():
        raise grid.error(headed.header_row, "there are no rows under the header")
    if "time" in table.schema:
        # A cycle stamped at midnight closes the day before.
        owner = pl.col("time") - pl.duration(microseconds=int(table.stamped_at_end))
        rows = rows.with_columns(day=market_day(owner))
    if "period" in table.schema:
        rows, notices = _with_periods(grid, rows, table, rulebook)
        yield from (Notice(f"{grid.place}: {notice}") for notice in notices)
    if table.name == "parameters":
        rows = _with_known_parameters(grid, rows, rulebook)
    simulated = SIMULATED_MARK in document.name.lower()
    rows = rows.with_columns(origin=pl.lit(USER), simulated=simulated)
    if table.key:
        check_unique(grid, rows, [name for name in table.key if name != "simulated"])
    if headed.ignored:
        yield Notice(f"{grid.place}: ignored the column {', '.join(headed.ignored)}")
    yield Batch(table.name, USER, rows, simulated=simulated)


def _only_grid(document: Document, table: Table) -> Grid:
    grids = list(read_grids(document))
    headed = [grid for grid in grids if find_header(grid, table.columns) is not None]
    named = [grid for grid in headed if plain(grid.name) in (plain(table.name), plain(table.name[:31]))]
    if len(named or headed) > 1:
        sheets = ", ".join(grid.name for grid in headed)
        raise document.error(f"several sheets could be the table ({sheets}). Name one of them {table.name}")
    if not grids:
        raise document.error("the workbook has no sheets")
    return (named or headed or grids)[0]


def _with_periods(grid: Grid, rows: pl.DataFrame, table: Table, rulebook: Rulebook) -> tuple[pl.DataFrame, list[str]]:
    since = table.quarter_hourly_since
    minutes = {day: 15 if since and rulebook.on(day).since(since) else 60 for day in rows["day"].unique()}
    counts = {day: period_count(day, step) for day, step in minutes.items()}
    step = pl.col("day").replace_strict(minutes, return_dtype=pl.Int32)
    rows, notices = in_quarters(rows, table, step)
    wrong = rows.filter((pl.col("period") > pl.col("day").replace_strict(counts)) | (pl.col("period_minutes") != step))
    if not wrong.is_empty():
        problems = [
            (
                row,
                f"period {period} does not fit {day}, which has {counts[day]} periods of {minutes[day]} minutes",
            )
            for row, day, period in wrong.select(ROW, "day", "period").head(20).rows()
        ]
        raise refuse(grid, problems, wrong.height)
    late = rows.filter(pl.col("minute") >= step) if "minute" in table.schema else rows.clear()
    if not late.is_empty():
        problems = [
            (row, f"minute {minute} is not within a period of {minutes[day]} minutes; count from the period's start")
            for row, day, minute in late.select(ROW, "day", "minute").head(20).rows()
        ]
        raise refuse(grid, problems, late.height)
    if "end_minute" in table.schema:
        backwards = rows.filter(pl.col("end_minute") <= pl.col("minute"))[ROW]
        if len(backwards):
            raise refuse(grid, [(row, "end_minute must be after minute") for row in backwards])
    return rows.with_columns(period_minutes=step).with_columns(period_start(midnight_utc(pl.col("day")))), notices


def _with_known_parameters(grid: Grid, rows: pl.DataFrame, rulebook: Rulebook) -> pl.DataFrame:
    """A mistyped name would leave the rulebook's own value silently in force."""
    known = {plain(name): name for name in PARAMETER_NAMES}
    known |= {plain(name): name for name in rows["name"] if rulebook.is_date(name)}
    problems, milestones = [], set()
    for row, name, value, party in rows.select(ROW, "name", "value", "party").rows():
        meant = known.get(plain(name))
        if meant is None:
            close = difflib.get_close_matches(plain(name), known, 1)
            hint = f"Did you mean {known[close[0]]}?" if close else "`cuadre rules` lists them."
            problems.append((row, f"'{name}' is not a constant or milestone of the rulebook. {hint}"))
        elif rulebook.is_date(meant):
            if value != 1 or party is not None or meant in milestones:
                problems.append((row, f"{meant} is a date: give it once, in valid_from, with value 1 and no party"))
            milestones.add(meant)
    if problems:
        raise refuse(grid, problems)
    return rows.with_columns(name=pl.Series([known[plain(name)] for name in rows["name"]]))
