"""What runs in the process that parses workbooks. It imports little, so that it starts quickly."""

import os
import sys
from typing import Any

import fastexcel
import numpy as np
from numpy.typing import NDArray

_opened: list[fastexcel.ExcelReader] = []


def confine(memory_bytes: int) -> None:
    # The parser prints its panics, which reach the caller as exceptions anyway.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes if hard < 0 else min(hard, memory_bytes), hard))


def open_workbook(content: bytes) -> list[str]:
    _opened.clear()
    _opened.append(fastexcel.read_excel(content))
    return _opened[0].sheet_names


def load_text(name: str, rows: int | None = None) -> Any:
    """An Arrow batch. Left to guess the types, the parser drops words that it finds in a column of numbers."""
    return _opened[0].load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes="string").to_arrow()


def load_top(name: str, rows: int) -> list[list[str | None]]:
    return [column.to_pylist() for column in load_text(name, rows).columns]


def load_numbers(name: str, first_row: int, text_columns: int, width: int) -> tuple[Any, NDArray[np.float64]] | None:
    """An Arrow batch of the first columns, and the others as the rows of a matrix. None if a cell is no number."""
    dtypes: Any = {index: "string" if index < text_columns else "float" for index in range(width)}
    sheet = _opened[0].load_sheet(name, header_row=None, skip_rows=first_row, dtypes=dtypes)
    batch, errors = sheet.to_arrow_with_errors()
    if (errors is not None and errors.errors) or batch.num_columns != width or not batch.num_rows:
        return None
    numbers = batch.select(range(text_columns, width))
    matrix = numbers.to_tensor(null_to_nan=True, row_major=False).to_numpy().T
    # NaN stands for a blank, so a cell that holds one itself is no number.
    blanks = sum(column.null_count for column in numbers.columns)
    return (batch.select(range(text_columns)), matrix) if np.isnan(matrix).sum() == blanks else None


def guarded(work: Any, *arguments: object) -> tuple[Any, str | None]:
    """The result or the error's text: the parser's exceptions cannot be sent between processes."""
    try:
        return work(*arguments), None
    except BaseException as error:
        return None, str(error).strip().partition("\n")[0] or type(error).__name__
