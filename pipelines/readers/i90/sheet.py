"""One sheet's cells in long form: a row per key and period."""

import json
import re
from datetime import date

import polars as pl

from pipelines.readers.cells import choice
from pipelines.readers.grid import Grid
from pipelines.readers.i90.layout import KEY_COLUMNS, PARTY_KINDS, Layout
from pipelines.readers.numbers import Numbers
from pipelines.readers.text import plain
from transforms.exact import rounded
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
    body = grid.cells.slice(layout.key_row + 1)
    columns = pl.DataFrame(
        [(value.index, value.price_index, value.period, value.measure) for value in layout.values],
        schema={"index": pl.Int32, "price_index": pl.Int32, "period": pl.Int32, "measure": pl.String},
        orient="row",
    )
    if sheet in OFFER_SHEETS and columns["price_index"].has_nulls():
        raise grid.error(layout.key_row, "an offer sheet needs a quantity and a price for each period")
    texts = pl.DataFrame(
        {
            "value_text": _stacked(body, [value.index for value in layout.values]),
            "price_text": _stacked(body, [value.price_index for value in layout.values]),
        }
    )
    cells = (
        texts.with_row_index("cell")
        .filter(pl.col("value_text").is_not_null() | pl.col("price_text").is_not_null())
        .with_columns(row=pl.col("cell") % body.height, column=pl.col("cell") // body.height)
    )
    cells = cells.hstack(columns[cells["column"]]).with_columns(sheet_row=pl.col("row") + layout.key_row + 2)
    cells = _with_numbers(grid, cells, sheet)
    keys = _keys(grid, layout, body, cells["row"].unique(), sheet)
    return (
        cells.hstack(keys[cells["row"]])
        .with_columns(day=day, sheet=sheet, period_minutes=layout.period_minutes)
        .with_columns(period_start(pl.lit(day_start(day))))
    )


def as_cells(grid: Grid, day: date, sheet: int) -> pl.DataFrame:
    cells = grid.cells.with_row_index("sheet_row", 1).unpivot(index="sheet_row", value_name="text").drop_nulls()
    return cells.with_columns(day=day, sheet=sheet, sheet_column=pl.col("variable").cast(pl.Int32) + 1)


def _stacked(body: pl.DataFrame, indexes: list[int | None]) -> pl.Series:
    blank = pl.Series(dtype=pl.String).clear(body.height)
    return pl.concat([blank.clear(), *(blank if index is None else body[str(index)] for index in indexes)])


def _with_numbers(grid: Grid, cells: pl.DataFrame, sheet: int) -> pl.DataFrame:
    numbers = Numbers(grid, pl.concat([cells["value_text"], cells["price_text"]]))
    cells = cells.with_columns(value=numbers.of(cells["value_text"]), price=numbers.of(cells["price_text"]))
    for name, index in (("value", "index"), ("price", "price_index")):
        unread = cells.filter(pl.col(f"{name}_text").is_not_null(), pl.col(name).is_null())
        for row, column, text in unread.select("sheet_row", index, f"{name}_text").head(1).rows():
            raise grid.error(row - 1, numbers.problem(text), column)
    if sheet == 13:
        unpriced = cells.filter(pl.col("value") != 0, pl.col("price").is_null())
        for row, column in unpriced.select("sheet_row", "price_index").head(1).rows():
            raise grid.error(row - 1, "a block is offered without a price", column)
    cells = cells.with_columns(rounded(pl.col("value", "price"), 6))
    return cells.with_columns(price_decimals=_price_decimals(grid))


def _price_decimals(grid: Grid) -> pl.Expr:
    """REE has published whole columns of prices with one decimal, and a comparison must know."""
    price = pl.col("price")
    in_tenths = (price == price.round(1)).all() & (price.drop_nulls().n_unique() >= _PRICES_THAT_SHOW_ROUNDING)
    written_so = pl.col("price_text").str.contains(r"[.,][0-9]$").all() & (not grid.typed)
    return pl.when(price.is_not_null()).then(pl.when((in_tenths | written_so).over("column")).then(1).otherwise(2))


def _keys(grid: Grid, layout: Layout, body: pl.DataFrame, used_rows: pl.Series, sheet: int) -> pl.DataFrame:
    published = body.select(pl.col(str(index)).alias(label) for index, label in layout.keys.items())
    named: dict[str, pl.Series] = {}
    for label in layout.keys.values():
        if plain(label) in KEY_COLUMNS:
            named.setdefault(KEY_COLUMNS[plain(label)], published[label])
    kind = next((PARTY_KINDS[plain(label)] for label in layout.keys.values() if plain(label) in PARTY_KINDS), None)
    typed = dict(named)
    if "direction" in named:
        typed["direction"] = choice(named["direction"], ("up", "down"))
    if "block" in named:
        typed["block"] = named["block"].str.extract(r"^\D*([0-9]{1,6})(?:[.,]0+)?$").cast(pl.Int32)
    for name in REQUIRED_KEYS.get(sheet, ()):
        if name not in typed:
            raise grid.error(layout.key_row, f"sheet {sheet:02} needs a column for the {name}")
        for row in used_rows.filter(typed[name].gather(used_rows).is_null()).sort().head(1):
            raise grid.error(layout.key_row + 1 + row, f"'{named[name][row] or ''}' is not a {name}")
    if sheet == 13 and kind == "participant":
        _check_reserve_keys(grid, layout, pl.DataFrame(typed), used_rows)
    as_json = [json.dumps(row, ensure_ascii=False) for row in published.to_dicts()]
    keys = pl.DataFrame({**typed, "keys": pl.Series(as_json, dtype=pl.String)})
    return keys.with_columns(party_kind=pl.lit(kind, pl.String))


def _check_reserve_keys(grid: Grid, layout: Layout, keys: pl.DataFrame, used_rows: pl.Series) -> None:
    if "divisibility" not in keys.columns:
        raise grid.error(layout.key_row, "sheet 13 needs the column Divisibilidad")
    seen: dict[tuple[object, ...], int] = {}
    for row in used_rows.sort():
        key = keys.row(row, named=True)
        position = layout.key_row + 1 + row
        if not re.fullmatch("(in)?divisible", plain(key["divisibility"])):
            raise grid.error(position, f"'{key['divisibility'] or ''}' is not Divisible or Indivisible")
        first = seen.setdefault((key["direction"], key["party"], key["block"], plain(key["divisibility"])), position)
        if first != position:
            raise grid.error(position, f"the same block as in row {first + 1}")
