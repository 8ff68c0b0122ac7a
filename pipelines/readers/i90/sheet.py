"""One sheet's cells in long form: a row per key and period."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache, reduce
from operator import or_

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipelines.errors import BadInputError
from pipelines.readers.cells import choice
from pipelines.readers.grid import Grid
from pipelines.readers.i90.layout import KEY_COLUMNS, PARTY_KINDS, Layout
from pipelines.readers.numbers import Numbers
from pipelines.readers.text import plain
from transforms.codes import reading
from transforms.exact import FINE
from transforms.market_time import day_start, period_start

# The sheets that results are computed from, and the keys that every one of their rows needs.
REQUIRED_KEYS = {
    **dict.fromkeys((2, 3, 6, 8, 9, 10, 36), ("party",)),
    **dict.fromkeys((5, 7, 28, 37), ("direction", "party")),
    **dict.fromkeys((13, 15, 38), ("direction", "party", "block")),
    11: (),
}
OFFER_SHEETS = (13, 15, 38)
# This many different prices, none with a second decimal, do not happen by chance.
_PRICES_THAT_SHOW_ROUNDING = 20


def long_form(grid: Grid, layout: Layout, day: date, sheet: int) -> pl.DataFrame:
    """Row by row, which is the order they are stored in. The cells are checked as one column, for speed."""
    body, quantities = grid.below(layout.key_row), [value.index for value in layout.values]
    prices = [value.price_index for value in layout.values]
    if sheet in OFFER_SHEETS and None in prices:
        raise grid.error(layout.key_row, "an offer sheet needs a quantity and a price for each period")
    if body.is_empty() or not quantities:
        return pl.DataFrame()
    indexes: dict[str, Sequence[int | None]] = {"value": quantities} | ({"price": prices} if any(prices) else {})
    given = {name: grid.stacked_below(layout.key_row, columns) for name, columns in indexes.items()}
    numbers = _numbers(grid, layout, given, indexes)
    if sheet == 13:
        for cell in ((numbers["value"] != 0) & numbers["price"].is_null()).arg_true().head(1):
            raise _cell_error(grid, layout, cell, prices, "a block is offered without a price")

    if sheet == 5 and "participantedelmercado" in map(plain, layout.keys.values()):
        for cell in (numbers["value"] < 0).arg_true().head(1):
            raise _cell_error(grid, layout, cell, quantities, "allocated reserve is positive in both directions")

    filled = reduce(or_, (cells.is_not_null() for cells in given.values())).to_numpy().reshape(-1, body.height)
    keys = _keys(grid, layout, body, pl.Series(np.flatnonzero(filled.any(axis=0))), sheet)
    if "price" in given:
        numbers = numbers.with_columns(
            price_decimals=_price_decimals(given["price"], numbers["price"], body.height, grid)
        )
    return _in_rows(keys, numbers, filled, layout, day).with_columns(day=day, sheet=sheet)


def _in_rows(
    keys: pl.DataFrame, numbers: pl.DataFrame, filled: NDArray[np.bool_], layout: Layout, day: date
) -> pl.DataFrame:
    """`numbers` has the sheet's columns one under another, and `filled` has them as the rows of a matrix."""
    width, height = filled.shape
    rows = np.arange(height, dtype=np.uint32).repeat(filled.sum(axis=0))
    columns = np.broadcast_to(np.arange(width, dtype=np.uint32), (height, width))[filled.T]
    shared = {"period_minutes": layout.period_minutes, "party_kind": _party_kind(layout)}
    periods = _timed(tuple(value.period for value in layout.values), layout.period_minutes, day)
    cells = [keys[pl.Series(rows)], periods[pl.Series(columns)], numbers[pl.Series(columns * np.uint32(height) + rows)]]
    if len(measures := {value.measure for value in layout.values}) == 1:
        shared["measure"] = measures.pop()
    else:
        cells.append(pl.DataFrame({"measure": [value.measure for value in layout.values]})[pl.Series(columns)])
    return pl.concat(cells, how="horizontal").with_columns(pl.lit(value).alias(name) for name, value in shared.items())


def as_cells(grid: Grid, day: date, sheet: int) -> pl.DataFrame:
    cells = grid.cells.with_row_index("sheet_row", 1).unpivot(index="sheet_row", value_name="text").drop_nulls()
    return cells.with_columns(day=day, sheet=sheet, sheet_column=pl.col("variable").cast(pl.Int32) + 1)


@lru_cache(maxsize=8)
def _timed(periods: tuple[int, ...], minutes: int, day: date) -> pl.DataFrame:
    rows = pl.DataFrame(
        {"period": periods, "period_minutes": minutes}, {"period": pl.Int32, "period_minutes": pl.Int32}
    )
    return rows.select("period", period_start(pl.lit(day_start(day))))


def _party_kind(layout: Layout) -> str | None:
    return next((PARTY_KINDS[plain(label)] for label in layout.keys.values() if plain(label) in PARTY_KINDS), None)


def _cell_error(grid: Grid, layout: Layout, cell: int, indexes: Sequence[int | None], cause: str) -> BadInputError:
    column, row = divmod(cell, grid.below(layout.key_row).height)
    return grid.error(layout.key_row + 1 + row, cause, indexes[column])


def _numbers(
    grid: Grid, layout: Layout, given: dict[str, pl.Series], indexes: dict[str, Sequence[int | None]]
) -> pl.DataFrame:
    if given["value"].dtype.is_float():
        return pl.DataFrame({name: cells.cast(FINE) for name, cells in given.items()})
    reader, numbers = Numbers(grid, pl.concat(given.values())), {}
    for name, cells in given.items():
        numbers[name] = reader.of(cells).round(6, mode="half_away_from_zero").cast(FINE, strict=False)
        if numbers[name].null_count() > cells.null_count():
            cell = (numbers[name].is_null() & cells.is_not_null()).arg_true()[0]
            raise _cell_error(grid, layout, cell, indexes[name], reader.problem(cells[cell]))
    return pl.DataFrame(numbers)


def _price_decimals(given: pl.Series, prices: pl.Series, height: int, grid: Grid) -> pl.Series:
    """REE has published whole columns of prices with one decimal, and a comparison must know."""

    def in_whole_column(holds: pl.Series) -> NDArray[np.bool_]:
        return np.asarray(holds.fill_null(True).to_numpy().reshape(-1, height).all(axis=1))

    coarse = in_whole_column(prices == prices.round(1))
    for column in np.flatnonzero(coarse).tolist():
        coarse[column] = prices.slice(column * height, height).drop_nulls().n_unique() >= _PRICES_THAT_SHOW_ROUNDING
    if not grid.typed:
        coarse |= in_whole_column(given.str.contains(r"[.,][0-9]$"))
    return pl.Series(np.where(coarse, 1, 2).astype(np.int32).repeat(height)).set(prices.is_null(), None)


def _keys(grid: Grid, layout: Layout, body: pl.DataFrame, used_rows: pl.Series, sheet: int) -> pl.DataFrame:
    published = pl.DataFrame([body[str(index)].alias(label) for index, label in layout.keys.items()])
    named: dict[str, pl.Series] = {}
    for label in layout.keys.values():
        if plain(label) in KEY_COLUMNS:
            named.setdefault(KEY_COLUMNS[plain(label)], published[label])
    typed = dict(named)
    if "direction" in named:
        typed["direction"] = choice(named["direction"], ("up", "down"))
    if "block" in named:
        typed["block"] = named["block"].str.extract(r"^\D*([0-9]{1,6})(?:[.,]0+)?$").cast(pl.Int32)
    for name in REQUIRED_KEYS.get(sheet, ()):
        if name not in typed:
            raise grid.error(layout.key_row, f"sheet {sheet:02} needs a column for the {name}")
        for row in used_rows.filter(typed[name].gather(used_rows).is_null()).head(1):
            raise grid.error(layout.key_row + 1 + row, f"'{named[name][row] or ''}' is not a {name}")
    if sheet == 13 and _party_kind(layout) == "participant":
        _check_reserve_keys(grid, layout, pl.DataFrame(typed), used_rows)
    as_json = published.to_struct().struct.json_encode() if layout.keys else pl.Series(["{}"] * body.height)
    sheet_rows = np.arange(body.height, dtype=np.int32) + layout.key_row + 2
    return pl.DataFrame({**typed, "keys": as_json, "sheet_row": sheet_rows})


def _check_reserve_keys(grid: Grid, layout: Layout, keys: pl.DataFrame, used_rows: pl.Series) -> None:
    if "divisibility" not in keys.columns:
        raise grid.error(layout.key_row, "sheet 13 needs the column Divisibilidad")
    seen: dict[tuple[object, ...], int] = {}
    for row, key in zip(used_rows, keys[used_rows].iter_rows(named=True), strict=True):
        position = layout.key_row + 1 + row
        if not (divisibility := reading("divisibility", key["divisibility"])):
            raise grid.error(position, f"'{key['divisibility'] or ''}' is not Divisible or Indivisible")
        first = seen.setdefault((key["direction"], key["party"], key["block"], divisibility), position)
        if first != position:
            raise grid.error(position, f"the same block as in row {first + 1}")
