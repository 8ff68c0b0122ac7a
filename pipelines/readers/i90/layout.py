"""Working out a sheet's header: which columns are keys, and which period each of the others is."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from pipelines.readers.dates import parse_day
from pipelines.readers.grid import Grid, Row
from pipelines.readers.text import plain
from transforms.codes import measure_of, reading
from transforms.market_time import period_count

HEADER_ROWS = 12
# Published headers, plain, and the `i90` column that each fills.
KEY_COLUMNS = {
    "sentido": "direction",
    "unidaddeprogramacion": "party",
    "participantedelmercado": "party",
    "unidadfisica": "party",
    "bloque": "block",
    "divisibilidad": "divisibility",
    "divisibilad": "divisibility",
    "tipooferta": "offer_type",
    "redespacho": "redispatch",
    "tiporedespacho": "redispatch_type",
    "tipo": "redispatch_type",
    "tipoqh": "qh_type",
}
PARTY_KINDS = {
    "unidaddeprogramacion": "unit",
    "participantedelmercado": "participant",
    "unidadfisica": "physical_unit",
}
_PERIOD_HEADINGS = {"hora", "cuartodehoradeldia"}
_SEPARATORS = {*_PERIOD_HEADINGS, "indicadores", "dia", "programa"}
_QUARTER = re.compile(r"([0-9]{1,3})([.,]0+)?")
_HOUR = re.compile(r"([0-9]{1,2}) ?- ?([0-9]{1,2}) ?([ab]?)", re.IGNORECASE)


@dataclass(frozen=True)
class ValueColumn:
    index: int
    period: int
    measure: str | None
    price_index: int | None = None


@dataclass(frozen=True)
class Layout:
    key_row: int
    keys: dict[int, str]
    period_minutes: int
    values: list[ValueColumn]


def find_key_row(top: list[Row]) -> int | None:
    return next((index for index, row in enumerate(top) if any(plain(cell) in KEY_COLUMNS for cell in row)), None)


def first_period_column(header: list[Row]) -> int | None:
    return next((index for row in reversed(header) for index, label in enumerate(row) if _is_period(label)), None)


def header_days(grid: Grid) -> dict[date, int]:
    """The dates above the keys, each with its row."""
    top = grid.top(HEADER_ROWS)
    rows = enumerate(top[: find_key_row(top) or 0])
    return {day: index for index, row in rows for cell in set(row) if (day := parse_day(cell))}


def read_layout(grid: Grid, day: date) -> Layout | None:
    """None for a sheet without periods."""
    top = grid.top(HEADER_ROWS)
    key_row = find_key_row(top)
    rows_to_try = range(len(top)) if key_row is None else range(key_row, -1, -1)
    has_heading = [index for index in rows_to_try if _PERIOD_HEADINGS & set(map(plain, top[index]))]
    if key_row is None:
        if has_heading and has_rows_below(grid, has_heading[0]):
            raise grid.error(has_heading[0], "it has periods, but none of the usual key columns")
        return None
    period_row = next((index for index in rows_to_try if any(map(_is_period, top[index]))), None)
    if period_row is None:
        if has_heading and has_rows_below(grid, key_row):
            raise grid.error(has_heading[0], "no period label, such as 1 or 00-01, was found")
        return None
    labels = top[period_row]
    first = next(index for index, label in enumerate(labels) if _is_period(label))
    keys = _keys(grid, top[: key_row + 1], first)
    minutes = 60 if _HOUR.fullmatch(labels[first] or "") else 15
    by_period: dict[int, list[tuple[int, str | None]]] = defaultdict(list)
    for index, label in _labelled_columns(grid, top, key_row, period_row, first):
        period = _period(label, day, minutes)
        if period is not None:
            by_period[period].append((index, _measure(top, key_row, period_row, index)))
        elif grid.has_data_below(key_row, index) or not _is_period(label):
            count = f"{period_count(day, minutes)} {'hours' if minutes == 60 else 'quarter-hours'}"
            raise grid.error(period_row, f"'{label}' is not a period of {day}, which has {count}", index)
    if minutes == 15 and "hora" in map(plain, labels) and max(by_period, default=0) <= period_count(day, 60):
        raise grid.error(period_row, "numbers under `Hora` could be hours or quarter-hours", first)
    values = [value for period, group in by_period.items() for value in _value_columns(grid, period_row, period, group)]
    return Layout(key_row, keys, minutes, sorted(values, key=lambda value: (value.period, value.measure or "")))


def _is_period(label: str | None) -> bool:
    return bool(label and (_QUARTER.fullmatch(label) or _HOUR.fullmatch(label)))


def _was_a_period(label: str) -> bool:
    """Excel turns a label such as 01-02 into a date; a mistyped one still has its digits."""
    return label[0].isdigit()


def _is_total(label: str | None) -> bool:
    return reading("summary", next(iter(re.findall(r"\w+", label or "")), None)) is not None


def has_rows_below(grid: Grid, row: int) -> bool:
    """Rows that only label the header, such as `Indicadores`, do not count."""
    below = grid.as_text().below(row)
    return any(any(cells) and _SEPARATORS.isdisjoint(map(plain, cells)) for cells in below.iter_rows())


def _keys(grid: Grid, header: list[Row], first_period: int) -> dict[int, str]:
    """The columns before the periods, less the separator and the totals, each of which comes and goes."""
    key_row, keys = len(header) - 1, dict[int, str]()
    after_total = False
    for index in range(first_period):
        label = header[-1][index]
        is_total = any(_is_total(row[index]) for row in header) and plain(label) not in KEY_COLUMNS
        # A total over a quantity and its price may be labelled only over the first.
        if is_total or (after_total and is_price(label)):
            after_total = True
        elif label is None or plain(label) in _SEPARATORS:
            if grid.has_data_below(key_row, index):
                raise grid.error(key_row, "this column has data, but is neither a key nor a period", index)
        elif after_total or label in (*keys.values(), *header[-1][first_period:]) or _was_a_period(label):
            raise grid.error(key_row, f"'{label}' is neither a key nor a period label", index)
        else:
            keys[index] = label
    return keys


def _labelled_columns(grid: Grid, top: list[Row], key_row: int, period_row: int, first: int) -> list[tuple[int, str]]:
    columns: list[tuple[int, str]] = []
    for index in range(first, len(top[period_row])):
        label = top[period_row][index]
        if label is None and is_price(top[key_row][index]):
            # In .xls the period stands over the quantity only.
            label = top[period_row][index - 1]
        if label is None and grid.has_data_below(key_row, index):
            raise grid.error(period_row, "this column has data but no period", index)
        if label is not None and not _is_total(label):
            columns.append((index, label))
    return columns


@lru_cache(maxsize=1024)
def _period(label: str, day: date, minutes: int) -> int | None:
    """By label, never by position: empty periods can be left out."""
    if minutes == 15:
        quarter = _QUARTER.fullmatch(label)
        return int(quarter[1]) if quarter and 1 <= int(quarter[1]) <= period_count(day, 15) else None
    hour = _HOUR.fullmatch(label)
    if not hour or int(hour[2]) % 24 != (int(hour[1]) + 1) % 24:
        return None
    around_two = {23: [], 24: [(2, "")], 25: [(2, "a"), (2, "b")]}[period_count(day, 60)]
    hours = [(0, ""), (1, ""), *around_two, *((start, "") for start in range(3, 24))]
    wanted = (int(hour[1]), hour[3].lower())
    return hours.index(wanted) + 1 if wanted in hours else None


def _measure(top: list[Row], key_row: int, period_row: int, index: int) -> str | None:
    cells = (top[row][index] for row in range(key_row + 1) if row != period_row)
    return " / ".join(cell for cell in cells if cell and not parse_day(cell)) or None


def is_price(measure: str | None) -> bool:
    return measure_of(measure) == "price"


def _value_columns(grid: Grid, period_row: int, period: int, group: list[tuple[int, str | None]]) -> list[ValueColumn]:
    measures = [measure for _, measure in group]
    if len(set(measures)) < len(group) or (len(group) > 1 and None in measures):
        raise grid.error(period_row, f"period {period} appears more than once", group[-1][0])
    if len(group) == 2 and is_price(measures[0]) != is_price(measures[1]):
        quantity, price = sorted(group, key=lambda column: is_price(column[1]))
        return [ValueColumn(quantity[0], period, quantity[1], price[0])]
    return [ValueColumn(index, period, measure) for index, measure in group]
