"""From a column of text to the type that the catalogue gives it."""

import polars as pl

from pipelines.readers.dates import day_problem, instant_problem, parse_days, parse_instants
from pipelines.readers.grid import EXCEL_ERRORS
from pipelines.readers.numbers import EXACT, Numbers
from pipelines.readers.text import plain
from warehouse.schema import BOOLEAN, DATE, INSTANT, INTEGER, MILLIONTHS, Column

SPANISH_WORDS = {
    "up": ("subir", "asubir"),
    "down": ("bajar", "abajar"),
    "scheduled": ("programada", "programado", "terpro"),
    "direct": ("directa", "directo", "terdir"),
    "mFRR": ("terciaria", "regulacion terciaria", "tertiary"),
    "renewable": ("renovable", "renewables"),
    "cogeneration": ("cogeneracion", "chp"),
    "other": ("otra", "otro", "resto", "convencional", "conventional"),
    "day_ahead": ("diario", "mercadodiario"),
    "auction": ("subasta",),
    "continuous": ("continuo",),
    "outage": ("indisponibilidad", "desvio"),
    "unit": ("unidad",),
    "zone": ("zona",),
    "provider": ("proveedor", "participante", "participant"),
}
_YES_NO = {
    **dict.fromkeys(("true", "t", "1", "yes", "y", "si", "s", "x", "verdadero"), True),
    **dict.fromkeys(("false", "f", "0", "no", "n", "falso"), False),
}
_DIVISIBILITY = {"indivisible": True, "divisible": False}
# Spreadsheets leave noise from the ninth decimal on: 0.30000000000000004.
_NOISE_DECIMALS = 8


def is_numeric(column: Column) -> bool:
    return column.dtype.is_numeric()


def words(texts: pl.Series, meanings: dict[str, str] | dict[str, bool], dtype: pl.DataType) -> pl.Series:
    """Look each cell up whatever its case and accents. A spreadsheet may have saved 1 as 1.0."""
    used = texts.unique().drop_nulls()
    found = pl.Series(texts.name, [meanings.get(plain(text.removesuffix(".0"))) for text in used], dtype)
    return found.gather(texts.cast(pl.Enum(used)).to_physical()) if len(used) else found.clear(len(texts))


def choice(texts: pl.Series, choices: tuple[str, ...]) -> pl.Series:
    meanings = {word: name for name in choices for word in (plain(name), *SPANISH_WORDS.get(name, ()))}
    return words(texts, meanings, pl.String())


def convert(
    texts: pl.Series, column: Column, header: str, numbers: Numbers, factors: pl.Series | None = None
) -> pl.Series:
    """Null where a cell is blank or wrong; `problem` tells why."""
    if column.choices:
        return choice(texts, column.choices)
    if column.dtype == BOOLEAN:
        return words(texts, _booleans(column, header), BOOLEAN)
    if column.dtype == DATE:
        return parse_days(texts)
    if column.dtype == INSTANT:
        return parse_instants(texts)
    if not is_numeric(column):
        return texts
    value = numbers.of(texts) if factors is None else numbers.of(texts) * factors.fill_null("1").cast(EXACT)
    value = value.round(_NOISE_DECIMALS, mode="half_away_from_zero")
    stored = value.round(_decimals(column), mode="half_away_from_zero")
    # Measurements come with any number of decimals; elsewhere a lost decimal would change an amount.
    valid = stored.is_not_null() if column.dtype == MILLIONTHS else stored == value
    if column.minimum is not None:
        valid &= value >= column.minimum
    if column.maximum is not None:
        valid &= value <= column.maximum
    return (stored if valid.all() else stored.set(~valid.fill_null(False), None)).cast(column.dtype, strict=False)


def not_one_of(text: str, choices: tuple[str, ...]) -> str:
    return f"'{text}' is not one of {', '.join(choices)}"


def problem(text: str, column: Column, header: str, numbers: Numbers) -> str:
    if text in EXCEL_ERRORS.values():
        return f"'{text}' is a spreadsheet's error, not a value"
    if column.choices:
        return not_one_of(text, column.choices)
    if column.dtype == BOOLEAN:
        return f"'{text}' is not " + (
            "true or false" if "si" in _booleans(column, header) else "Divisible or Indivisible"
        )
    if column.dtype == DATE:
        return day_problem(text)
    if column.dtype == INSTANT:
        return instant_problem(text)
    value = numbers.of(pl.Series([text])).item()
    if value is None:
        return numbers.problem(text)
    if column.minimum is not None and value < column.minimum:
        hint = "; beside a direction, power and energy are magnitudes" if column.unit.startswith("MW") else ""
        return f"'{text}' is below {column.minimum}{hint}"
    if column.maximum is not None and value > column.maximum:
        return f"'{text}' is above {column.maximum}"
    if column.dtype == INTEGER:
        return f"'{text}' is not a whole number of a usual size"
    return f"'{text}' has more than {_decimals(column)} decimals"


def _decimals(column: Column) -> int:
    return column.dtype.scale if isinstance(column.dtype, pl.Decimal) else 0


def _booleans(column: Column, header: str) -> dict[str, bool]:
    if column.name != "indivisible":
        return _YES_NO
    # Under `Divisibilidad`, a yes could mean either.
    return _DIVISIBILITY if plain(header).startswith("divisib") else _YES_NO | _DIVISIBILITY
