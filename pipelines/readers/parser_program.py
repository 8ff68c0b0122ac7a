"""The program that parses Excel, Parquet and PDF files: pickled requests in, pickled answers out.

It imports nothing of Cuadre's, and each library only when it is needed, so that it starts quickly.
"""

import faulthandler
import io
import pickle
import signal
import sys
import time
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Below this, a float still tells every millionth apart.
_LARGEST_PLAIN_NUMBER = 10**9


class Workbook:
    def __init__(self, content: bytes) -> None:
        import fastexcel

        self._reader = fastexcel.read_excel(content)

    def sheet_names(self) -> list[str]:
        return self._reader.sheet_names

    def text(self, name: str, rows: int | None = None) -> Any:
        """An Arrow batch. Left to guess the types, the parser drops words that it finds in a column of numbers."""
        return self._reader.load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes="string").to_arrow()

    def text_and_errors(self, name: str) -> tuple[Any, list[tuple[int, int, str]]]:
        """The batch has a blank for a cell such as #N/A, so each comes with its row, column and kind."""
        sheet = self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        batch, errors = sheet.to_arrow_with_errors()
        return batch, [(*error.offset_position, error.detail) for error in (errors.errors if errors else ())]

    def top(self, name: str, rows: int) -> list[list[str | None]]:
        return [column.to_pylist() for column in self.text(name, rows).columns]

    def numbers(self, name: str, first_row: int, text_columns: int, width: int) -> tuple[Any, NDArray[Any]] | None:
        """An Arrow batch of the first columns, and the others as the rows of a matrix, with NaN for a blank.

        None if a cell is anything but a blank or a number that can be cut to six decimals in one way only.
        """

        def load(dtype: str, skip_rows: int | list[int]) -> Any:
            dtypes: Any = {index: "string" if index < text_columns else dtype for index in range(width)}
            return self._reader.load_sheet(name, header_row=None, skip_rows=skip_rows, dtypes=dtypes)

        batch, errors = load("float", first_row).to_arrow_with_errors()
        if (errors is not None and errors.errors) or batch.num_columns != width or not batch.num_rows:
            return None
        keys, numbers = batch.select(range(text_columns)), batch.select(range(text_columns, width))
        matrix = numbers.to_tensor(null_to_nan=True, row_major=False).to_numpy().T
        if np.isnan(matrix).sum() != _blanks(numbers.columns) or not _are_plain(matrix):
            return None
        # As floats, TRUE and FALSE come as 1 and 0. As dates they come blank, and a number does not.
        doubtful = ((matrix == 0) | (matrix == 1)).any(axis=0)
        if doubtful.any():
            dates = load("date", [*range(first_row), *(np.flatnonzero(~doubtful) + first_row).tolist()]).to_arrow()
            same_rows = dates.num_rows == doubtful.sum()
            if not same_rows or _blanks(dates.columns[text_columns:]) != np.isnan(matrix[:, doubtful]).sum():
                return None
        return keys, matrix


def _blanks(columns: list[Any]) -> int:
    return sum(column.null_count for column in columns)


def _are_plain(matrix: NDArray[Any]) -> bool:
    millionths = np.abs(matrix) * 10**6
    if (millionths >= _LARGEST_PLAIN_NUMBER * 10**6).any():
        return False
    millionths -= np.rint(millionths)
    return not (np.abs(millionths, out=millionths) > 0.25).any()


class Parquet:
    def __init__(self, content: bytes) -> None:
        import polars as pl

        self._scan = pl.scan_parquet(content)

    def outline(self) -> tuple[int, list[str]]:
        import polars as pl

        return self._scan.select(pl.len()).collect().item(), self._scan.collect_schema().names()

    def text(self, column: int) -> Any:
        """An Arrow table, in which a repeated text is written out, and so counts towards the limit."""
        import polars as pl

        return self._scan.select(pl.nth(column).cast(pl.String)).collect().to_arrow()


class Pdf:
    def __init__(self, content: bytes) -> None:
        from pypdf import PdfReader

        self._pages = PdfReader(io.BytesIO(content)).pages

    def page_count(self) -> int:
        return len(self._pages)

    def text(self, page: int) -> str:
        return self._pages[page].extract_text()


class Server:
    """It holds one file at a time, with what is left of that file's limits."""

    def __init__(self) -> None:
        self._file: object = None
        self._seconds = self._bytes = 0.0

    def open(self, kind: str, content: bytes, seconds: float, answer_bytes: int) -> None:
        self._seconds, self._bytes = seconds, answer_bytes
        self._file = self._in_time({"workbook": Workbook, "Parquet file": Parquet, "PDF": Pdf}[kind], content)

    def close(self) -> None:
        self._file = None

    def ask(self, method: str, *arguments: object) -> Any:
        answer = self._in_time(getattr(self._file, method), *arguments)
        self._bytes -= sum(getattr(part, "nbytes", 0) for part in (answer if isinstance(answer, tuple) else [answer]))
        if self._bytes < 0:
            raise MemoryError("its cells pass the limit on memory")
        return answer

    def _in_time(self, work: Any, *arguments: object) -> Any:
        # This timer ends the process even while a library keeps Python from running.
        faulthandler.dump_traceback_later(max(self._seconds, 1e-6), exit=True)
        started = time.monotonic()
        try:
            return work(*arguments)
        finally:
            faulthandler.cancel_dump_traceback_later()
            self._seconds -= time.monotonic() - started


def _confine(memory_bytes: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        import fcntl
        import resource

        # A sheet crosses the usual pipe in dozens of turns, each of which waits for the other process.
        with suppress(OSError):
            for pipe in (sys.stdin, sys.stdout):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)
        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes if hard < 0 else min(hard, memory_bytes), hard))


def serve() -> None:
    """Until standard input ends, as it does when Cuadre exits or is killed."""
    server, requests, answers = Server(), sys.stdin.buffer, sys.stdout.buffer
    answer: tuple[Any, str | None]
    while True:
        try:
            method, *arguments = pickle.load(requests)
        except EOFError:
            return
        try:
            answer = getattr(server, method)(*arguments), None
        except BaseException as error:
            # The Rust libraries report some damage as a panic, which is not an Exception.
            answer = None, str(error).strip().partition("\n")[0] or type(error).__name__
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    _confine(int(sys.argv[1]))
    serve()
