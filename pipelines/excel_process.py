"""What runs in the process that parses workbooks. It imports little, so that it starts quickly."""

import os
import sys
from typing import Any

import fastexcel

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


def load_sheet(name: str, options: dict[str, Any]) -> Any:
    """An Arrow batch, or None if a cell does not have its column's type."""
    batch, errors = _opened[0].load_sheet(name, header_row=None, **options).to_arrow_with_errors()
    return None if errors is not None and errors.errors and options["dtypes"] != "string" else batch


def guarded(work: Any, *arguments: object) -> tuple[Any, str | None]:
    """The result or the error's text: the parser's exceptions cannot be sent between processes."""
    try:
        return work(*arguments), None
    except BaseException as error:
        return None, str(error).strip().partition("\n")[0] or type(error).__name__
