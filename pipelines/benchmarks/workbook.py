"""Reading an .xls I90 into long form, beside python-esios on the same book."""

import subprocess
import time
import zipfile
from pathlib import Path

from pipelines.readers.document import Batch, Document
from pipelines.readers.recognise import read_document
from transforms.rulebook import Rulebook

_RUNS = 7
_PYTHON_ESIOS = f"""
import sys, time
from esios.processing.i90 import I90Book
seconds = []
for _ in range({_RUNS}):
    started = time.perf_counter()
    book = I90Book(sys.argv[1])
    cells = sum(int(book[name].df.count().sum()) for name in sys.argv[2:])
    seconds.append(time.perf_counter() - started)
print(sorted(seconds)[{_RUNS // 2}], cells)
"""


def measure(book_zip: Path, esios_python: str | None) -> dict[str, float]:
    """Medians in a process that has already imported its library. Both counts of cells are given, to compare."""
    with zipfile.ZipFile(book_zip) as archive:
        book = Path(archive.extract(archive.namelist()[0], book_zip.parents[1]))
    seconds = []
    for _ in range(_RUNS):
        started = time.perf_counter()
        readings = read_document(Document(book.name, book.name, book.read_bytes()), Rulebook())
        sheets = {r.part: r.rows for r in readings if isinstance(r, Batch) and r.table == "i90" and r.rows is not None}
        seconds.append(time.perf_counter() - started)
    cells = sum(rows[name].count() for rows in sheets.values() for name in ("value", "price") if name in rows.columns)
    found = {"seconds": sorted(seconds)[_RUNS // 2], "cells": cells}
    if esios_python:
        command = [esios_python, "-c", _PYTHON_ESIOS, str(book), *(f"I90DIA{part}" for part in sheets)]
        theirs, their_cells = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
        found |= {
            "python_esios_seconds": theirs,
            "python_esios_cells": their_cells,
            "times_as_fast": theirs / found["seconds"],
        }
    return found
