"""A day's sheets together: which sheet each grid is, which day, and where its cells are stored."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers.dates import parse_day
from pipelines.readers.document import PUBLISHED, SIMULATED_MARK, Batch, Issue, Notice, Reading
from pipelines.readers.grid import Grid
from pipelines.readers.i90.layout import (
    HEADER_ROWS,
    KEY_COLUMNS,
    Layout,
    find_key_row,
    has_rows_below,
    header_days,
    read_layout,
)
from pipelines.readers.i90.rows import check_measure, check_repeats, check_unit, without_totals
from pipelines.readers.i90.sheet import REQUIRED_KEYS, as_cells, long_form
from pipelines.readers.text import plain
from transforms.codes import title_says
from transforms.market_time import day_start

_SHEET_NAME = re.compile(r"I90DIA([0-9]{2})(?![0-9])", re.IGNORECASE)
_DAY_IN_NAME = re.compile(r"I90DIA(?:[0-9]{2})?_([0-9]{8})", re.IGNORECASE)
BOOK_TABLES = ("i90", "i90_cells", "i90_sheets", "i90_titles")
_TERTIARY_PRICES = 30


@dataclass(frozen=True)
class Index:
    """Sheet 00."""

    day: date
    published_on: date | None
    titles: dict[int, str]
    simulated: bool


def sheet_number(name: str) -> int | None:
    match = _SHEET_NAME.search(name)
    return int(match[1]) if match else None


def day_in_name(name: str) -> date | None:
    days = _DAY_IN_NAME.findall(name)
    return parse_day(days[-1]) if days else None


def deduce_sheet(grid: Grid) -> int | None:
    """The sheet that a renamed file must be, from its headers. None if it is no I90 sheet."""
    top = grid.top(HEADER_ROWS)
    if any(plain(cell) == "fechadelinforme" for row in top for cell in row):
        return 0
    key_row = find_key_row(top)
    if key_row is None or not header_days(grid):
        return None
    labels = set(map(plain, top[key_row]))
    keys = {KEY_COLUMNS.get(label) for label in labels}
    if "qh_type" in keys:
        return _TERTIARY_PRICES
    if "block" in keys and "participantedelmercado" in labels:
        return 13 if "divisibility" in keys else 38
    raise BadInputError(
        grid.place,
        "it looks like an I90 sheet, but several have these columns. Name it like I90DIA05_20260627.csv",
    )


def read_book(sheets: Iterable[tuple[int, Grid]], *, whole: bool) -> Iterator[Reading]:
    """Sheets in ascending order. A `whole` book with its index replaces every sheet held for the day."""
    index: Index | None = None
    issue = Issue()
    for number, grid in sheets:
        if number == 0:
            index = _read_index(grid)
            _agreed_day(grid, index, {})
            issue = Issue(day_start(index.published_on) if index.published_on else None)
            for table in BOOK_TABLES if whole else ():
                yield Batch(table, None, None, (index.day,), simulated=index.simulated, issue=issue)
            yield replace(_titles(index), issue=issue)
        day = _agreed_day(grid, index, header_days(grid))
        simulated = index is not None and index.simulated
        for reading in _read_sheet(grid, number, day, alone=not whole):
            yield replace(reading, simulated=simulated, issue=issue) if isinstance(reading, Batch) else reading


def _read_index(grid: Grid) -> Index:
    rows = grid.cells.rows()
    dated = next((row for row in rows[:HEADER_ROWS] if any(map(parse_day, row))), None)
    first_cell = next(filter(None, dated or ()), None)
    day = parse_day(first_cell)
    if dated is None or day is None:
        raise grid.error(5, "the date of the data (Fecha del Informe) is missing or unreadable")
    later_dates = [found for cell in dated if (found := parse_day(cell))][1:]
    titles = {}
    for row in rows:
        name, title, *_ = (*filter(None, row), "", "")
        if (number := sheet_number(name)) is not None and title:
            titles[number] = title
    simulated = any(SIMULATED_MARK in (cell or "").lower() for row in rows[:HEADER_ROWS] for cell in row)
    return Index(day, next(iter(later_dates), None), titles, simulated)


def _titles(index: Index) -> Batch:
    rows = pl.DataFrame({"sheet": list(index.titles), "title": list(index.titles.values())})
    rows = rows.with_columns(day=index.day, published_on=pl.lit(index.published_on, pl.Date))
    return Batch("i90_titles", PUBLISHED, rows, (index.day,), simulated=index.simulated)


def _agreed_day(grid: Grid, index: Index | None, in_header: dict[date, int]) -> date:
    claims = {day: f"row {row + 1}" for day, row in in_header.items()}
    if index is not None:
        claims.setdefault(index.day, "sheet 00")
    if (named := day_in_name(grid.place)) is not None:
        claims.setdefault(named, "the file's name")
    if not claims:
        raise BadInputError(grid.place, "it has no date, in its header or in a name like I90DIA05_20260627.csv")
    if len(claims) > 1:
        raise BadInputError(grid.place, "its dates disagree: " + ", ".join(f"{d} in {at}" for d, at in claims.items()))
    return next(iter(claims))


def _read_sheet(grid: Grid, number: int, day: date, *, alone: bool) -> Iterator[Reading]:
    problem, layout = None, None
    try:
        layout = read_layout(grid, day) if number else None
        rows = _periods(grid, layout, number, day)
        if layout is not None and rows is not None and not grid.lenient:
            check_unit(grid, layout)
            if alone:
                check_measure(grid, layout, number)
            rows, totals = without_totals(rows)
            check_repeats(grid, rows, number)
            if totals:
                yield Notice(f"{grid.place}: left out the totals in row {', '.join(map(str, totals))}")
    except BadInputError as error:
        # One odd sheet that no result rests on should not keep the rest of a book out.
        if alone or number in REQUIRED_KEYS or (number == _TERTIARY_PRICES and _names_key(grid, "tipoqh")):
            raise
        rows, problem = None, f"{error.place.removeprefix(grid.place).lstrip(', ')}: {error.cause}"
        yield Notice(f"{error}. Sheet {number:02} was kept in i90_cells only")
    stored_in, other = ("i90_cells", "i90") if rows is None else ("i90", "i90_cells")
    rows = as_cells(grid.as_text(), day, number) if rows is None else rows
    summary = {
        "day": [day],
        "sheet": [number],
        "stored_in": [stored_in],
        "cells": [rows.height],
        "problem": [problem],
    }
    if stored_in == "i90" and layout is not None and layout.values:
        first, last = layout.values[0].period, layout.values[-1].period
        summary |= {"first_period": [first], "last_period": [last], "period_minutes": [layout.period_minutes]}
    yield Batch(stored_in, f"{number:02}", rows, (day,))
    yield Batch(other, f"{number:02}", None, (day,))
    yield Batch("i90_sheets", PUBLISHED, pl.DataFrame(summary))


def _names_key(grid: Grid, label: str) -> bool:
    return any(plain(cell) == label for row in grid.top(HEADER_ROWS) for cell in row)


def _periods(grid: Grid, layout: Layout | None, number: int, day: date) -> pl.DataFrame | None:
    if number == 0:
        return None
    if layout is not None:
        return long_form(grid, layout, day, number)
    if number not in REQUIRED_KEYS:
        return None
    key_row = find_key_row(grid.top(HEADER_ROWS))
    # With nothing to report, a sheet has no period columns either, and perhaps not even its keys.
    if not has_rows_below(grid, -1 if key_row is None else key_row):
        return pl.DataFrame() if any(map(any, grid.top(HEADER_ROWS))) else None
    if key_row is None and any(title_says(cell, "unused") for row in grid.top(HEADER_ROWS) for cell in row):
        return None
    raise grid.error(key_row or 0, f"sheet {number:02} needs a row of keys, such as Sentido, and a row of periods")
