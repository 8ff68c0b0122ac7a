"""A workbook's sheets with their numbers left as numbers: turning millions into text and back is most of a read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pipelines.readers.grid import Grid, Row
from pipelines.readers.i90.layout import HEADER_ROWS, find_key_row, first_period_column
from pipelines.readers.workbooks import Workbook


@dataclass(frozen=True, kw_only=True)
class NumericGrid(Grid):
    """Below the row of keys, `cells` holds the columns before the periods, and `numbers` the others."""

    header: list[Row]
    numbers: NDArray[np.float64]
    """A row for each of those columns, with NaN for a blank."""
    workbook: Workbook

    def top(self, count: int) -> list[Row]:
        return self.header[:count]

    def below(self, row: int) -> pl.DataFrame:
        return self.cells

    def has_data_below(self, row: int, column: int) -> bool:
        if column < self.cells.width:
            return super().has_data_below(row, column)
        return not np.isnan(self.numbers[column - self.cells.width]).all()

    def stacked_below(self, row: int, columns: Sequence[int | None]) -> pl.Series:
        chosen = self.numbers[[0 if column is None else column - self.cells.width for column in columns]]
        chosen[[column is None for column in columns]] = np.nan
        return pl.Series(chosen.ravel(), nan_to_null=True)

    def as_text(self) -> Grid:
        return self.workbook.request_grid(self.name)()


def sheet_grids(workbook: Workbook, names: list[str]) -> Iterator[Grid]:
    """Any sheet that is not plain keys and numbers is read as text, where each odd cell can be named."""
    top, before = workbook.request_top(names[0], HEADER_ROWS), None
    for index, name in enumerate(names):
        header = top()
        if index + 1 < len(names):
            top = workbook.request_top(names[index + 1], HEADER_ROWS)
        whole = _request_whole(workbook, name, header)
        # The parser has this sheet to work on while the one before is put into long form.
        if before is not None:
            yield before()
        before = whole
    yield whole()


def _request_whole(workbook: Workbook, name: str, top: list[Row]) -> Callable[[], Grid]:
    key_row = find_key_row(top)
    first = None if key_row is None else first_period_column(top[: key_row + 1])
    if len(top) < HEADER_ROWS or key_row is None or key_row == HEADER_ROWS - 1 or not first:
        return workbook.request_grid(name)
    request = workbook.request_numbers(name, key_row + 1, first, len(top[0]))

    def whole() -> Grid:
        if (body := request()) is None:
            return workbook.request_grid(name)()
        place = workbook.place_of(name)
        lenient = workbook.document.lenient
        return NumericGrid(
            body[0], place, name, typed=True, lenient=lenient, header=top, numbers=body[1], workbook=workbook
        )

    return whole
