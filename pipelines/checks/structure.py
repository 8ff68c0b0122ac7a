"""What every table must satisfy, derived from its record in the catalogue."""

import polars as pl

from pipelines.checks.validator import Expectation, Verdict, between
from transforms.market_time import market_day, midnight_utc, period_start
from warehouse.schema import Table


def checked_columns(table: Table) -> list[str]:
    """Those that some rule is about. The rest need not be read."""
    ruled = (c.name for c in table.columns if not c.nullable or c.choices or (c.minimum, c.maximum) != (None, None))
    timing = ("day", "period", "period_minutes", "start_utc") if "start_utc" in table.schema else ()
    return list(dict.fromkeys((*table.key, *ruled, *timing)))


def structure_suite(table: Table, rows: pl.DataFrame) -> Verdict:
    """Text is slow to hand to pandas, so the suite sees numbers that stand for it."""
    expectations: dict[str, Expectation] = {"its key repeats": ("ExpectColumnValuesToBeUnique", {"column": "key"})}
    measures = {"key": pl.struct(table.key).hash()}
    # Each expectation has a fixed cost, so one covers every rule of the form "this never happens".
    faults = {f"{c.name} is empty": pl.col(c.name).is_null() for c in table.columns if not c.nullable}
    for column in table.columns:
        value = pl.col(column.name)
        if column.choices:
            faults[f"{column.name} is not one of {', '.join(column.choices)}"] = ~value.is_in(column.choices)
        elif column.unit and not column.derived and (column.minimum, column.maximum) != (None, None):
            measures[column.name] = value
            expectations[f"{column.name} is out of range"] = between(column.name, column.minimum, column.maximum)
        elif (column.minimum, column.maximum) != (None, None):
            faults[f"{column.name} is out of range"] = ~value.is_between(column.minimum or 0, column.maximum or 2**31)
    if "start_utc" in table.schema:
        faults["a period is not of its day"] = pl.col("start_utc").is_in(_misplaced_starts(rows).implode())
    broken = rows.select(**{label: fault.fill_null(False) for label, fault in faults.items()})
    labels = "; ".join(label for label in faults if broken[label].any())
    expectations[labels or "a column rule is broken"] = between("faults", highest=0)
    count = broken.select(pl.sum_horizontal(pl.all()).cast(pl.UInt8).alias("faults"))
    return Verdict(f"{table.name}_structure", expectations, rows.select(**measures).hstack(count))


def _misplaced_starts(rows: pl.DataFrame) -> pl.Series:
    start = pl.col("start_utc")
    periods = rows.select("day", "period", "period_minutes", "start_utc").unique()
    return periods.filter((start != period_start(midnight_utc(pl.col("day")))) | (market_day(start) != pl.col("day")))[
        "start_utc"
    ]
