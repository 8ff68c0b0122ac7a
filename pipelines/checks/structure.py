"""What every table must satisfy, derived from its record in the catalogue."""

import polars as pl
from great_expectations import expectations as gxe
from great_expectations.expectations.expectation import Expectation

from pipelines.checks.validator import unmet
from transforms.market_time import market_day, midnight_utc, period_start
from warehouse.schema import TEXT, Table


def structural_problems(table: Table, rows: pl.DataFrame) -> list[str]:
    expectations: dict[str, Expectation] = {}
    # Text is slow to hand to pandas, so the suite sees numbers that stand for it.
    measures = {"key": pl.struct(table.key).hash()}
    expectations["its key repeats"] = gxe.ExpectColumnValuesToBeUnique(column="key")
    required = [column.name for column in table.columns if not column.nullable]
    measures["empty"] = pl.sum_horizontal(pl.col(required).is_null())
    lacking = ", ".join(name for name in required if rows[name].has_nulls())
    expectations[f"{lacking} is empty"] = gxe.ExpectColumnValuesToBeBetween(column="empty", max_value=0)
    for column in table.columns:
        name = column.name
        if column.choices and column.dtype == TEXT:
            positions = {choice: position for position, choice in enumerate(column.choices)}
            measures[name] = pl.col(name).replace_strict(
                positions, default=pl.when(pl.col(name).is_not_null()).then(-1)
            )
            expectations[f"{name} is not one of {column.choices}"] = gxe.ExpectColumnValuesToBeBetween(
                column=name, min_value=0
            )
        elif not column.derived and (column.minimum is not None or column.maximum is not None):
            measures[name] = pl.col(name)
            expectations[f"{name} is out of range"] = gxe.ExpectColumnValuesToBeBetween(
                column=name, min_value=column.minimum, max_value=column.maximum
            )
    if "start_utc" in table.schema:
        start = pl.col("start_utc")
        misplaced = (start != period_start(midnight_utc(pl.col("day")))) | (market_day(start) != pl.col("day"))
        measures["misplaced"] = misplaced.cast(pl.Int8)
        expectations["a period is not of its day"] = gxe.ExpectColumnValuesToBeBetween(column="misplaced", max_value=0)
    failures = unmet(f"{table.name}_structure", expectations, rows.select(**measures))
    return [f"{table.name}: {label} in {count:,} rows" for label, count in failures.items()]
