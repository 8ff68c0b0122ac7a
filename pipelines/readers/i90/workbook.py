"""A workbook's sheets with their numbers left as numbers: turning millions into text and back is most of a read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from pipelines.readers.grid import Grid
from pipelines.readers.i90.layout import HEADER_ROWS, find_key_row, first_period_column
from pipelines.readers.workbooks import Workbook


@dataclass(frozen=True, kw_only=True)
class NumericGrid(Grid):
    """`cells` holds only the top of the sheet; `body` is all that lies below its keys."""

    body: pl.DataFrame
    workbook: Workbook

    def below(self, row: int) -> pl.DataFrame:
        return self.body

    def as_text(self) -> Grid:
        return self.workbook.request_grid(self.name)()


def sheet_grids(workbook: Workbook, names: list[str]) -> Iterator[Grid]:
    """Any sheet that is not plain keys and numbers is read as text, where each odd cell can be named."""
    tops = [workbook.request_grid(name, HEADER_ROWS) for name in names]
    for whole in [_request_whole(workbook, top()) for top in tops]:
        yield whole()


def _request_whole(workbook: Workbook, top: Grid) -> Callable[[], Grid]:
    if top.cells.height < HEADER_ROWS:
        return lambda: top
    rows = top.top(HEADER_ROWS)
    key_row = find_key_row(rows)
    first = None if key_row is None else first_period_column(rows[: key_row + 1])
    if key_row is None or key_row == HEADER_ROWS - 1 or not first:
        return workbook.request_grid(top.name)
    numbers = workbook.request_numbers(top.name, key_row + 1, first, top.cells.width)

    def whole() -> Grid:
        if (body := numbers()) is None:
            return workbook.request_grid(top.name)()
        return NumericGrid(top.cells, top.place, top.name, typed=True, body=body, workbook=workbook)

    return whole
