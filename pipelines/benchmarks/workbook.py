"""Reading an .xls I90 into long form, beside python-esios on the same book."""

import subprocess
import time
import zipfile
from collections import deque
from pathlib import Path
from statistics import median

from pipelines.readers.document import Batch, Document
from pipelines.readers.i90.workbook import sheet_grids
from pipelines.readers.recognise import read_document
from pipelines.readers.workbooks import open_workbook
from transforms.rulebook import Rulebook

_RUNS = 15
_PYTHON_ESIOS = """
import sys, time
from esios.processing.i90 import I90Book
for _ in sys.stdin:
    started = time.perf_counter()
    book = I90Book(sys.argv[1])
    sheets = [book[name].df for name in sys.argv[2:]]
    print(time.perf_counter() - started, sum(int(sheet.count().sum()) for sheet in sheets), flush=True)
    del book, sheets
"""


def measure(book_zip: Path, esios_python: str | None) -> dict[str, float]:
    """Medians, after imports. The readers take turns, so that both meet the same machine, and both count the cells."""
    with zipfile.ZipFile(book_zip) as archive:
        book = Path(archive.extract(archive.namelist()[0], book_zip.parents[1]))
    _, cells, sheets = _read(book)
    if not esios_python:
        return {"seconds": median(_read(book)[0] for _ in range(_RUNS)), "cells": cells}
    ours, theirs = [], []
    command = [esios_python, "-c", _PYTHON_ESIOS, str(book), *sheets]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as other:
        assert other.stdin and other.stdout
        for _ in range(_RUNS):
            print(file=other.stdin, flush=True)
            seconds, their_cells = map(float, other.stdout.readline().split())
            theirs.append(seconds)
            ours.append(_read(book)[0])
    return {
        **_parser_seconds(book),
        "seconds": median(ours),
        "cells": cells,
        "python_esios_seconds": median(theirs),
        "python_esios_cells": their_cells,
        "times_as_fast": median(theirs) / median(ours),
    }


def _parser_seconds(book: Path) -> dict[str, float]:
    """The part that is the Excel library's, with nothing done to what it gives."""
    opening, sheets = [], []
    for _ in range(_RUNS):
        started = time.perf_counter()
        with open_workbook(Document(book.name, book.name, book.read_bytes())) as workbook:
            opening.append((opened := time.perf_counter()) - started)
            deque(sheet_grids(workbook, workbook.sheet_names), maxlen=0)
            sheets.append(time.perf_counter() - opened)
    return {"opening_alone_seconds": median(opening), "taking_the_sheets_out_alone_seconds": median(sheets)}


def _read(book: Path) -> tuple[float, int, list[str]]:
    started = time.perf_counter()
    readings = read_document(Document(book.name, book.name, book.read_bytes()), Rulebook())
    sheets = {r.part: r.rows for r in readings if isinstance(r, Batch) and r.table == "i90" and r.rows is not None}
    seconds = time.perf_counter() - started
    cells = sum(rows[name].count() for rows in sheets.values() for name in ("value", "price") if name in rows.columns)
    return seconds, cells, [f"I90DIA{part}" for part in sheets]
