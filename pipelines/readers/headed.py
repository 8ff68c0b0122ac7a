"""A table with one header row: find the header, match its labels to columns, and type every cell."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers import cells
from pipelines.readers.grid import Grid
from pipelines.readers.numbers import Numbers
from pipelines.readers.text import plain
from warehouse.schema import Column, has_repeats

ROW = "source_row"
_HEADER_SEARCH_ROWS = 50
_PROBLEMS_SHOWN = 8
_TYPO_LIKENESS = 0.75


@dataclass(frozen=True)
class Headed:
    rows: pl.DataFrame
    """The typed columns, and `source_row` counted from 0."""
    ignored: list[str]
    header_row: int


def refuse(grid: Grid, problems: list[tuple[int, str]], total: int | None = None) -> BadInputError:
    """One error for all the (row, cause) pairs, so that a file is mended in one go."""
    (row, cause), *others = sorted(problems)[:_PROBLEMS_SHOWN]
    lines = [cause, *(f"  row {row + 1}: {cause}" for row, cause in others)]
    hidden = (total or len(problems)) - len(lines)
    return grid.error(row, "\n".join([*lines, f"  and {hidden:,} more"] if hidden else lines))


def _spellings(column: Column) -> set[str]:
    names = [plain(name) for name in (column.name, *column.aliases)]
    units = {"", plain(column.unit), plain(column.unit.replace("€", "eur"))}
    return {name + unit for name in names for unit in units}


def _matches(labels: Sequence[str | None], columns: Sequence[Column]) -> dict[int, Column]:
    by_spelling = {spelling: column for column in columns for spelling in _spellings(column)}
    by_spelling |= {plain(column.name): column for column in columns}
    return {index: by_spelling[plain(label)] for index, label in enumerate(labels) if plain(label) in by_spelling}


def find_header(grid: Grid, columns: Sequence[Column]) -> int | None:
    """The row that names most columns, if it names at least half of the required ones."""
    counts = [len(_matches(labels, columns)) for labels in grid.top(_HEADER_SEARCH_ROWS)]
    enough = max(2, sum(column.required for column in columns) / 2)
    return counts.index(max(counts)) if counts and max(counts) >= enough else None


def read_headed(grid: Grid, columns: Sequence[Column], merged: Sequence[str] = ()) -> Headed:
    """In the `merged` columns, a blank cell repeats the one above."""
    header_row = find_header(grid, columns)
    if header_row is None:
        expected = ", ".join(column.name for column in columns if column.required)
        raise BadInputError(grid.place, f"no header row was found. Expected the columns {expected}")
    labels = grid.cells.row(header_row)
    matched = _matches(labels, columns)
    body = grid.cells.with_row_index(ROW).slice(header_row + 1).filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))
    ignored = _check_header(grid, header_row, matched, columns, body)
    texts = {column.name: body[str(index)] for index, column in matched.items()}
    texts |= {name: texts[name].forward_fill() for name in merged}
    if "block" in texts:
        texts["block"] = texts["block"].str.replace(r"(?i)^blq\.?\s*", "")
    numeric = [texts[column.name] for column in matched.values() if cells.is_numeric(column)]
    numbers = Numbers(grid, pl.concat([pl.Series(dtype=pl.String), *numeric]))
    typed, problems, total = {ROW: body[ROW]}, [], 0
    for index, column in matched.items():
        given = texts[column.name]
        values = cells.convert(given, column, labels[index], numbers)
        wrong = (values.is_null() & (given.is_not_null() | column.required)).arg_true()
        total += len(wrong)
        for position in wrong.head(_PROBLEMS_SHOWN):
            text = given[position]
            cause = "the cell is empty" if text is None else cells.problem(text, column, labels[index], numbers)
            problems.append((body[ROW][position], f"column {labels[index]}: {cause}"))
        typed[column.name] = values if column.default is None else values.fill_null(column.default)
    if problems:
        raise refuse(grid, problems, total)
    absent = (pl.lit(c.default, c.dtype).alias(c.name) for c in columns if c.name not in typed)
    return Headed(pl.DataFrame(typed).with_columns(absent), ignored, header_row)


def _check_header(
    grid: Grid, row: int, matched: dict[int, Column], columns: Sequence[Column], body: pl.DataFrame
) -> list[str]:
    """Refuse a doubled, mistyped or missing column, and return the labels that mean nothing here."""
    labels = grid.cells.row(row)
    names = [column.name for column in matched.values()]
    for index, column in matched.items():
        if names.count(column.name) > 1:
            raise grid.error(row, f"more than one column means {column.name}", index)
    unmatched = {spelling: c for c in columns if c.name not in names and not c.derived for spelling in _spellings(c)}
    ignored = []
    for index, label in enumerate(labels):
        if index in matched:
            continue
        if label is not None:
            without_unit = plain(re.sub(r"[(\[].*", "", label))
            for close in difflib.get_close_matches(without_unit, unmatched, 1, _TYPO_LIKENESS):
                meant = unmatched[close]
                unit = f", in {meant.unit}" if meant.unit else ""
                raise grid.error(row, f"unknown column '{label}'. Did you mean {meant.name}{unit}?", index)
            ignored.append(label)
        elif index > max(matched) and body[str(index)].count():
            # A decimal comma in a comma-separated file shifts the rest of its row.
            stray_row, text = body.drop_nulls(str(index)).select(ROW, str(index)).row(0)
            raise grid.error(stray_row, f"'{text}' is under no header. Is a decimal comma splitting a number?", index)
    missing = [column.name for column in columns if column.required and column.name not in names]
    if missing:
        raise grid.error(row, f"missing column: {', '.join(missing)}")
    return ignored


def check_unique(grid: Grid, rows: pl.DataFrame, key: Sequence[str]) -> None:
    if not has_repeats(rows[list(key)]):
        return
    repeats = rows.with_columns(first=pl.col(ROW).min().over(key)).filter(pl.col(ROW) != pl.col("first"))
    problems = [
        (
            row[ROW],
            f"duplicate of row {row['first'] + 1}: " + ", ".join(f"{k} {row[k]}" for k in key if row[k] is not None),
        )
        for row in repeats.head(_PROBLEMS_SHOWN).to_dicts()
    ]
    raise refuse(grid, problems, repeats.height)
