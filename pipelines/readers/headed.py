"""A table with one header row: find the header, match its labels to columns, and type every cell."""

import difflib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers import cells
from pipelines.readers.grid import EXCEL_ERRORS, Grid, Row
from pipelines.readers.numbers import Numbers
from pipelines.readers.text import plain
from warehouse.schema import Column, has_repeats

ROW = "source_row"
HEADER_SEARCH_ROWS = 50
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


def refuse_rows(grid: Grid, wrong: pl.DataFrame, cause: Callable[[dict[str, Any]], str]) -> None:
    if wrong.height:
        shown = wrong.sort(ROW).head(_PROBLEMS_SHOWN).to_dicts()
        raise refuse(grid, [(row[ROW], cause(row)) for row in shown], wrong.height)


def label_of(name: str) -> str:
    """The column of texts that holds each cell's header, where a signal came under several."""
    return f"{name} label"


def factor_of(name: str) -> str:
    return f"{name} factor"


def spellings(column: Column) -> set[str]:
    names = [plain(name) for name in (column.name, *column.aliases)]
    units = {"", plain(column.unit), plain(column.unit.replace("€", "eur"))}
    return {name + unit for name in names for unit in units}


def matches(labels: Sequence[str | None], columns: Sequence[Column]) -> dict[int, Column]:
    by_spelling = {spelling: column for column in columns for spelling in spellings(column)}
    by_spelling |= {plain(column.name): column for column in columns}
    return {index: by_spelling[plain(label)] for index, label in enumerate(labels) if plain(label) in by_spelling}


def labels_needed(columns: Sequence[Column]) -> float:
    return max(min(2, sum(not column.derived for column in columns)), sum(column.required for column in columns) / 2)


def find_header(grid: Grid, columns: Sequence[Column]) -> int | None:
    """The row that names most columns, if it names at least half of the required ones."""
    counts = [len(matches(labels, columns)) for labels in grid.top(HEADER_SEARCH_ROWS)]
    return counts.index(max(counts)) if counts and max(counts) >= labels_needed(columns) else None


def no_header(grid: Grid, columns: Sequence[Column]) -> BadInputError:
    expected = ", ".join(column.name for column in columns if column.required)
    return BadInputError(grid.place, f"no header row was found. Expected the columns {expected}")


def body_of(grid: Grid, header_row: int) -> pl.DataFrame:
    return grid.cells.with_row_index(ROW).slice(header_row + 1).filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))


def read_headed(grid: Grid, columns: Sequence[Column], merged: Sequence[str] = ()) -> Headed:
    """In the `merged` columns, a blank cell repeats the one above."""
    header_row = find_header(grid, columns)
    if header_row is None:
        raise no_header(grid, columns)
    labels, body = grid.cells.row(header_row), body_of(grid, header_row)
    matched = matches(labels, columns)
    names = [column.name for column in matched.values()]
    for index, column in matched.items():
        if names.count(column.name) > 1:
            raise grid.error(header_row, f"more than one column means {column.name}", index)
    ignored = check_unused(grid, header_row, labels, matched.keys(), [c for c in columns if c.name not in names], body)
    check_present(grid, header_row, columns, names)
    texts = body.select(ROW, *(pl.col(str(index)).alias(column.name) for index, column in matched.items()))
    texts = texts.with_columns(pl.col(name).forward_fill() for name in merged)
    rows = typed_rows(grid, texts, {column.name: labels[index] for index, column in matched.items()}, columns)
    return Headed(rows, ignored, header_row)


def typed_rows(grid: Grid, texts: pl.DataFrame, labels: dict[str, str], columns: Sequence[Column]) -> pl.DataFrame:
    """A column of `texts` that already has its type is taken as it is."""
    if "block" in texts.columns:
        texts = texts.with_columns(pl.col("block").str.replace(r"(?i)^blq\.?\s*", ""))
    present = [column for column in columns if column.name in texts.columns]
    numeric = [texts[column.name] for column in present if cells.is_numeric(column)]
    numbers = Numbers(grid, pl.concat([pl.Series(dtype=pl.String), *numeric]))
    typed, problems, total = {ROW: texts[ROW]}, [], 0
    for column in present:
        given, label = texts[column.name], labels.get(column.name, column.name)
        factors = texts.get_column(factor_of(column.name), default=None)
        values = cells.convert(given, column, label, numbers, factors) if given.dtype == pl.String else given
        if column.dtype == pl.String and column.name != "value" and not grid.lenient:
            values = values.set(values.is_in(list(EXCEL_ERRORS.values())).fill_null(False), None)
        wrong = (values.is_null() & (given.is_not_null() | column.required)).arg_true()
        total += len(wrong)
        for row in texts[wrong.head(_PROBLEMS_SHOWN)].to_dicts():
            text = row[column.name]
            cause = "the cell is empty" if text is None else cells.problem(text, column, label, numbers)
            problems.append((row[ROW], f"column {row.get(label_of(column.name)) or label}: {cause}"))
        typed[column.name] = values if column.default is None else values.fill_null(column.default)
    if problems:
        raise refuse(grid, problems, total)
    return pl.DataFrame(typed).with_columns(
        pl.lit(c.default, c.dtype).alias(c.name) for c in columns if c.name not in typed
    )


def check_unused(
    grid: Grid, row: int, labels: Row, used: Collection[int], absent: Sequence[Column], body: pl.DataFrame
) -> list[str]:
    """Refuse a label that looks like an absent column mistyped, and return those that mean nothing here."""
    unmatched = {spelling: column for column in absent if not column.derived for spelling in spellings(column)}
    ignored = []
    for index, label in enumerate(labels):
        if index in used:
            continue
        if label is not None:
            without_unit = plain(re.sub(r"[(\[].*", "", label))
            for close in difflib.get_close_matches(without_unit, unmatched, 1, _TYPO_LIKENESS):
                meant = unmatched[close]
                unit = f", in {meant.unit}" if meant.unit else ""
                raise grid.error(row, f"unknown column '{label}'. Did you mean {meant.name}{unit}?", index)
            ignored.append(label)
        elif index > max(used, default=0) and body[str(index)].count():
            # A decimal comma in a comma-separated file shifts the rest of its row.
            stray_row, text = body.drop_nulls(str(index)).select(ROW, str(index)).row(0)
            raise grid.error(stray_row, f"'{text}' is under no header. Is a decimal comma splitting a number?", index)
        elif body[str(index)].count():
            ignored.append(f"{index + 1} (without a header)")
    return ignored


def check_present(grid: Grid, row: int, columns: Sequence[Column], names: Collection[str]) -> None:
    if missing := [column.name for column in columns if column.required and column.name not in names]:
        raise grid.error(row, f"missing column: {', '.join(missing)}")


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
