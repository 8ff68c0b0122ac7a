"""Curvas_Ofertas_aFRR: the anonymous reserve ladder, a row per step."""

import re
from collections.abc import Iterator

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers.dates import parse_day
from pipelines.readers.document import PUBLISHED, SIMULATED_MARK, Batch
from pipelines.readers.grid import Grid
from pipelines.readers.headed import ROW, read_headed
from pipelines.readers.text import plain
from transforms.market_time import day_start, period_count, period_start
from warehouse.tables.common import DIRECTION, MW, PERIOD, PRICE

_COLUMNS = (PERIOD, DIRECTION, PRICE.but(unit="€/MW"), MW)
_LABELS = {"cuartodehoradeldia", "sentido", "preciomw"}
# So many steps, each larger than the last, do not happen unless they are running totals.
_STEPS_THAT_SHOW_TOTALS = 15


def is_curves(grid: Grid) -> bool:
    return any(set(map(plain, row)) >= _LABELS for row in grid.top(12))


def read_curves(grid: Grid) -> Iterator[Batch]:
    headed = read_headed(grid, _COLUMNS, merged=("period", "direction"))
    above = [cell for row in grid.top(headed.header_row) for cell in row if cell]
    named = re.findall(r"[0-9]{8}", grid.place)[-1:]
    day = next(filter(None, map(parse_day, (*above, *named))), None)
    if day is None:
        raise grid.error(0, "the date is missing above the header")
    for row, period in (
        headed.rows.filter(pl.col("period") > period_count(day, 15)).select(ROW, "period").head(1).rows()
    ):
        raise grid.error(row, f"{day} has no quarter-hour {period}")
    auction = ("period", "direction")
    rows = headed.rows.sort(*auction, "price", "mw").with_columns(
        day=day, period_minutes=15, step=pl.int_range(1, pl.len() + 1).over(auction)
    )
    growing = (pl.col("mw").diff() > 0).all() & (pl.col("price").n_unique() >= _STEPS_THAT_SHOW_TOTALS)
    if rows.group_by(auction).agg(growing=growing)["growing"].any():
        raise BadInputError(grid.place, "its MW look like running totals, but Cuadre reads each as one step's")
    simulated = any(SIMULATED_MARK in cell.lower() for cell in above)
    rows = rows.with_columns(period_start(pl.lit(day_start(day))))
    yield Batch("reserve_curves", PUBLISHED, rows, (day,), simulated=simulated)
