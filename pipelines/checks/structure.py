"""What every table must satisfy, derived from its record in the catalogue.

Great Expectations takes pandas only, and has a fixed cost per expectation. So Polars sums each table up in a profile
(counts, extremes and distinct values), and one suite judges the profiles of all of them against the catalogue.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import polars as pl

from pipelines.checks.validator import Expectation, unexpected_rows
from transforms.market_time import market_day, midnight_utc, period_start
from warehouse.catalogue import TABLES
from warehouse.schema import Column, Table, has_repeats

_TIMING = ("day", "period", "period_minutes", "start_utc")
_ENDLESS = float("inf")


class Observation(NamedTuple):
    """A row of a profile: a number with its bounds, or a word."""

    problem: str
    """What to say if it is unexpected."""
    observed: float = 0
    lowest: float = -_ENDLESS
    highest: float = _ENDLESS
    word: str = ""


def _word(table: Table, column: Column, value: str) -> str:
    return f"{table.name}.{column.name}={value}"


_WORDS = ["", *(_word(table, c, choice) for table in TABLES.values() for c in table.columns for choice in c.choices)]
_SUITE: list[Expectation] = [
    ("ExpectColumnPairValuesAToBeGreaterThanB", {"column_A": "observed", "column_B": "lowest", "or_equal": True}),
    ("ExpectColumnPairValuesAToBeGreaterThanB", {"column_A": "highest", "column_B": "observed", "or_equal": True}),
    ("ExpectColumnValuesToBeInSet", {"column": "word", "value_set": _WORDS}),
]


def checked_columns(table: Table) -> list[str]:
    """Those that some rule is about. The rest need not be read."""
    ruled = (c.name for c in table.columns if not c.nullable or c.choices or (c.minimum, c.maximum) != (None, None))
    return list(dict.fromkeys((*table.key, *ruled, *(_TIMING if "start_utc" in table.schema else ()))))


def problems_in(profiles: Iterable[Observation]) -> list[str]:
    rows = list(profiles)
    if not rows:
        return []
    columns = {name: [getattr(row, name) for row in rows] for name in ("observed", "lowest", "highest", "word")}
    return list(dict.fromkeys(rows[at].problem for at in unexpected_rows("structure", _SUITE, columns)))


def profile(table: Table, rows: pl.DataFrame) -> Iterator[Observation]:
    if rows.is_empty():
        return
    keys = rows[list(table.key)]
    repeats = keys.height - keys.n_unique() if has_repeats(keys) else 0
    yield Observation(f"{table.name}: its key repeats in {repeats:,} rows", repeats, highest=0)
    for name in checked_columns(table):
        yield from _column_profile(table, table.column(name), rows[name])
    if "start_utc" in table.schema:
        misplaced = _misplaced_periods(rows)
        yield Observation(f"{table.name}: a period is not of its day, {misplaced:,} times", misplaced, highest=0)


def _column_profile(table: Table, column: Column, values: pl.Series) -> Iterator[Observation]:
    place, empty = f"{table.name}: {column.name}", values.null_count()
    if not column.nullable:
        yield Observation(f"{place} is empty in {empty:,} rows", empty, highest=0)
    if empty == len(values):
        return
    if column.choices:
        for value in values.unique().drop_nulls().sort():
            problem = f"{place} is not one of {', '.join(column.choices)}, but {value}"
            yield Observation(problem, word=_word(table, column, value))
    if column.minimum is not None:
        least = values.min()
        yield Observation(f"{place} is out of range, at {least!s}", float(str(least)), lowest=column.minimum)
    if column.maximum is not None:
        greatest = values.max()
        yield Observation(f"{place} is out of range, at {greatest!s}", float(str(greatest)), highest=column.maximum)


def _misplaced_periods(rows: pl.DataFrame) -> int:
    timing, start = rows[list(_TIMING)], pl.col("start_utc")
    periods = timing[timing.hash_rows().arg_unique()]
    misplaced = (start != period_start(midnight_utc(pl.col("day")))) | (market_day(start) != pl.col("day"))
    return periods.filter(misplaced).height
