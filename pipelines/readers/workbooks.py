"""Excel files as grids of text, or of keys and numbers."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipelines.readers import limits
from pipelines.readers.archives import Archive, is_xlsx
from pipelines.readers.document import Document
from pipelines.readers.extent import check_extent
from pipelines.readers.grid import (
    BLANKS,
    EXCEL_ERRORS,
    Grid,
    Row,
    csv_grid,
    is_parquet,
    numbered,
    parquet_grid,
    trimmed,
)
from pipelines.readers.parser import Parser, parser_for

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith(_XLS_MAGIC) or is_xlsx(content)


def read_grids(document: Document) -> Iterator[Grid]:
    """A grid per sheet of a workbook, or the one of a Parquet or CSV file."""
    if is_workbook(document.content):
        with open_workbook(document) as workbook:
            yield from workbook.grids()
    else:
        yield parquet_grid(document) if is_parquet(document.content) else csv_grid(document)


@contextmanager
def open_workbook(document: Document) -> Iterator["Workbook"]:
    if is_xlsx(document.content):
        # An .xlsx is a zip, so the limits on those apply.
        Archive(document)
        check_extent(document)
    with parser_for(document, "workbook") as parser:
        yield Workbook(document, parser)


def _with_errors(cells: pl.DataFrame, errors: list[tuple[int, int, str]]) -> pl.DataFrame:
    """Each error as a CSV would show it."""
    by_column: dict[int, dict[int, str]] = defaultdict(dict)
    for row, column, detail in errors:
        if kind := re.search(r"Error\((\w+)\)", detail):
            by_column[column][row] = EXCEL_ERRORS.get(kind[1], EXCEL_ERRORS["Value"])
    return cells.with_columns(
        cells[str(at)].scatter(list(found), list(found.values())) for at, found in by_column.items()
    )


class Workbook:
    """The `request` methods return at once, so that one sheet is parsed while the one before is put to use."""

    def __init__(self, document: Document, parser: Parser) -> None:
        self.document, self._parser = document, parser
        self.sheet_names: list[str] = parser.ask("sheet_names")()

    def grids(self) -> Iterator[Grid]:
        return (self.request_grid(name)() for name in self.sheet_names)

    def request_grid(self, name: str) -> Callable[[], Grid]:
        batch = self._parser.ask("text_and_errors", name)

        def grid() -> Grid:
            (texts, errors), lenient = batch(), self.document.lenient
            cells = numbered(pl.DataFrame(texts))
            limits.check_shape(self.place_of(name), *cells.shape)
            cells = trimmed(cells if lenient else _with_errors(cells, errors))
            return Grid(cells, self.place_of(name), name, typed=True, from_excel=True, lenient=lenient)

        return grid

    def request_top(self, name: str, count: int) -> Callable[[], list[Row]]:
        columns = self._parser.ask("top", name, count)

        def rows() -> list[Row]:
            found = [tuple((text or "").strip(BLANKS) or None for text in row) for row in zip(*columns(), strict=True)]
            limits.check_shape(self.place_of(name), len(found), max(map(len, found), default=0))
            return found

        return rows

    def request_numbers(
        self, name: str, first_row: int, text_columns: int, width: int
    ) -> Callable[[], tuple[pl.DataFrame, NDArray[np.float64]] | None]:
        """From `first_row` on: the first columns, and the others as the rows of a matrix; None if one is no number."""
        request = self._parser.ask("numbers", name, first_row, text_columns, width)

        def rows() -> tuple[pl.DataFrame, NDArray[np.float64]] | None:
            if (parsed := request()) is None:
                return None
            limits.check_shape(self.place_of(name), parsed[0].num_rows, width)
            return trimmed(numbered(pl.DataFrame(parsed[0]))), parsed[1]

        return rows

    def place_of(self, name: str) -> str:
        return f"{self.document.place}, sheet {name}"
