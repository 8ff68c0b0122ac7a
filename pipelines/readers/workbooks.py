"""Excel files, parsed in a process of their own: some damage makes the parser abort or take all the memory."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from functools import cache
from typing import Any, ClassVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipelines import excel_process
from pipelines.processes import process_pool
from pipelines.readers import limits
from pipelines.readers.archives import Archive, is_xlsx
from pipelines.readers.document import Document
from pipelines.readers.grid import BLANKS, Grid, Row, csv_grid, is_parquet, numbered, parquet_grid, trimmed

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith(_XLS_MAGIC) or is_xlsx(content)


def read_grids(document: Document) -> Iterator[Grid]:
    """A grid per sheet of a workbook, or the one of a Parquet or CSV file."""
    if is_workbook(document.content):
        yield from Workbook(document).grids()
    else:
        yield parquet_grid(document) if is_parquet(document.content) else csv_grid(document)


@cache
def _parser() -> Any:
    pool = process_pool(1)
    pool.submit(excel_process.confine, limits.MAX_WORKBOOK_MEMORY_BYTES)
    return pool


class Workbook:
    """The `request` methods return at once, so that one sheet is parsed while the one before is put to use."""

    _open_in_parser: ClassVar[object] = None

    def __init__(self, document: Document) -> None:
        self.document = document
        self._token = object()
        if is_xlsx(document.content):
            # An .xlsx is a zip, so the limits on those apply.
            Archive(document)
        self.sheet_names: list[str] = self._open()

    def grids(self) -> Iterator[Grid]:
        return (self.request_grid(name)() for name in self.sheet_names)

    def request_grid(self, name: str) -> Callable[[], Grid]:
        batch = self._request_sheet(excel_process.load_text, name)

        def grid() -> Grid:
            cells = numbered(pl.DataFrame(batch()))
            limits.check_shape(self.place_of(name), *cells.shape)
            return Grid(trimmed(cells), self.place_of(name), name, typed=True)

        return grid

    def request_top(self, name: str, count: int) -> Callable[[], list[Row]]:
        columns = self._request_sheet(excel_process.load_top, name, count)

        def rows() -> list[Row]:
            found = [tuple((text or "").strip(BLANKS) or None for text in row) for row in zip(*columns(), strict=True)]
            limits.check_shape(self.place_of(name), len(found), max(map(len, found), default=0))
            return found

        return rows

    def request_numbers(
        self, name: str, first_row: int, text_columns: int, width: int
    ) -> Callable[[], tuple[pl.DataFrame, NDArray[np.float64]] | None]:
        """From `first_row` on: the first columns, and the others as the rows of a matrix; None if one is no number."""
        request = self._request_sheet(excel_process.load_numbers, name, first_row, text_columns, width)

        def rows() -> tuple[pl.DataFrame, NDArray[np.float64]] | None:
            if (parsed := request()) is None:
                return None
            limits.check_shape(self.place_of(name), parsed[0].num_rows, width)
            return trimmed(numbered(pl.DataFrame(parsed[0]))), parsed[1]

        return rows

    def place_of(self, name: str) -> str:
        return f"{self.document.place}, sheet {name}"

    def _open(self) -> Any:
        Workbook._open_in_parser = self._token
        return self._request(excel_process.open_workbook, self.document.content)()

    def _request_sheet(self, work: Callable[..., Any], *arguments: object) -> Callable[[], Any]:
        if Workbook._open_in_parser is not self._token:
            self._open()
        return self._request(work, *arguments)

    def _request(self, work: Callable[..., Any], *arguments: object) -> Callable[[], Any]:
        try:
            future = _parser().submit(excel_process.guarded, work, *arguments)
        except BrokenExecutor:
            _parser.cache_clear()
            raise self.document.error("the workbook is damaged (its parser stopped)") from None

        def result() -> Any:
            try:
                value, problem = future.result(limits.MAX_WORKBOOK_SECONDS)
            except (BrokenExecutor, TimeoutError):
                _parser().shutdown(kill_workers=True)
                _parser.cache_clear()
                Workbook._open_in_parser = None
                value, problem = None, "reading it passed the limit on memory or time"
            if problem:
                raise self.document.error(f"the workbook is damaged, cut short or protected ({problem})")
            return value

        return result
