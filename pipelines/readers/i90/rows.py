"""Signs that a sheet was renamed or edited by hand: the wrong unit, a row of totals, a row given twice."""

import polars as pl

from pipelines.readers.grid import Grid
from pipelines.readers.i90.layout import Layout, is_price
from pipelines.readers.text import plain
from transforms.codes import measure_of, unit_of

_QUANTITY_SHEETS = (2, 3, 5, 6, 7, 8, 28, 36, 37)
_PRICE_SHEETS = (9, 10, 11)
# A provider has one row each way in these. Elsewhere the keys that tell two rows apart may not all be published.
_ONE_ROW_PER_KEY = (5, 28, 37)
_TOTAL = r"(?i)^(sub)?total(es| general)?$"


def check_unit(grid: Grid, layout: Layout) -> None:
    for heading in {value.measure for value in layout.values}:
        if unit_of(heading) and not measure_of(heading):
            raise grid.error(0, f"it is headed {heading}. Only MW, MWh and prices for them are read")


def check_measure(grid: Grid, layout: Layout, sheet: int) -> None:
    """A lone sheet is known by its file's name, which someone may have typed."""
    measures = {value.measure for value in layout.values if value.measure and measure_of(value.measure)}
    in_mwh = all(measure_of(measure) == "energy" for measure in measures)
    if sheet in _QUANTITY_SHEETS and all(map(is_price, measures)):
        expected = "quantities"
    elif sheet in _PRICE_SHEETS and not any(map(is_price, measures)):
        expected = "prices"
    elif sheet in (5, 28) and in_mwh and set(map(plain, layout.keys.values())) == {"sentido", "participantedelmercado"}:
        expected = "MW of reserve"
    else:
        return
    if measures:
        raise grid.error(0, f"it is headed {min(measures)}, but sheet {sheet:02} holds {expected}. Is it misnamed?")


def without_totals(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """And the rows of the sheet that were totals."""
    parties = rows["party"].unique() if "party" in rows.columns else pl.Series(dtype=pl.String)
    totals = parties.filter(parties.str.contains(_TOTAL)).to_list()
    if not totals:
        return rows, []
    is_total = pl.col("party").is_in(totals).fill_null(False)
    return rows.filter(~is_total), rows.filter(is_total)["sheet_row"].unique().sort().to_list()


def check_repeats(grid: Grid, rows: pl.DataFrame, sheet: int) -> None:
    if rows.is_empty() or sheet not in _QUANTITY_SHEETS:
        return
    heads = rows[["sheet_row", "keys"]].filter(pl.col("sheet_row").diff().ne_missing(0))
    doubled = heads.filter(pl.col("keys").is_duplicated())["sheet_row"].to_list()
    if not doubled:
        return
    filled = rows.filter(pl.col("sheet_row").is_in(doubled), pl.col("value") != 0)
    if sheet in _ONE_ROW_PER_KEY:
        same = ["keys", "period", "measure"]
    else:
        filled = filled.group_by("sheet_row", "keys").agg(cells=pl.format("{} {}", "period", "value").str.join(";"))
        same = ["keys", "cells"]
    repeats = filled.select("sheet_row", first=pl.col("sheet_row").min().over(same))
    for row, first in repeats.filter(pl.col("sheet_row") != pl.col("first")).sort("sheet_row").head(1).rows():
        raise grid.error(row - 1, f"it repeats row {first}, and would count twice")
