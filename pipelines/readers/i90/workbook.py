"""A workbook's sheet with its numbers left as numbers: turning millions into text and back is most of a read."""

from dataclasses import dataclass

import polars as pl

from pipelines.readers.grid import Grid, Workbook
from pipelines.readers.i90.layout import HEADER_ROWS, find_key_row, first_period_column


@dataclass(frozen=True, kw_only=True)
class NumericGrid(Grid):
    """`cells` holds only the top of the sheet; `body` is all that lies below its keys."""

    body: pl.DataFrame
    workbook: Workbook

    def below(self, row: int) -> pl.DataFrame:
        return self.body

    def as_text(self) -> Grid:
        return self.workbook.grid(self.name)


def sheet_grid(workbook: Workbook, name: str) -> Grid:
    """Any sheet that is not plain keys and numbers is read as text, where each odd cell can be named."""
    top = workbook.grid(name, HEADER_ROWS)
    if top.cells.height < HEADER_ROWS:
        return top
    rows = top.top(HEADER_ROWS)
    key_row = find_key_row(rows)
    first = None if key_row is None else first_period_column(rows[: key_row + 1])
    if key_row is not None and key_row < HEADER_ROWS - 1 and first:
        body = workbook.keys_and_numbers(name, key_row + 1, first, top.cells.width)
        if body is not None:
            return NumericGrid(top.cells, top.place, name, typed=True, body=body, workbook=workbook)
    return workbook.grid(name)
