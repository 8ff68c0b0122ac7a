"""The program that parses Excel, Parquet and PDF files: pickled requests in, pickled answers out.

It imports nothing of Cuadre's, so that it starts quickly.
"""

import io
import pickle
import signal
import sys
from contextlib import suppress
from typing import Any

import fastexcel
import numpy as np
from numpy.typing import NDArray


class OpenFile:
    def __init__(self, largest_answer: int) -> None:
        self._largest_answer = largest_answer
        self._reader: Any = None

    def open_workbook(self, content: bytes) -> list[str]:
        self._reader = fastexcel.read_excel(content)
        return list(self._reader.sheet_names)

    def open_parquet(self, content: bytes) -> tuple[int, int]:
        """Its rows and columns."""
        from pyarrow.parquet import ParquetFile

        self._reader = ParquetFile(io.BytesIO(content))
        return self._reader.metadata.num_rows, len(self._reader.schema_arrow)

    def open_pdf(self, content: bytes) -> int:
        """Its pages."""
        from pypdf import PdfReader

        self._reader = PdfReader(io.BytesIO(content))
        return len(self._reader.pages)

    def close(self) -> None:
        self._reader = None

    def page(self, number: int) -> str:
        return str(self._reader.pages[number].extract_text())

    def table(self) -> Any:
        """An Arrow table, with each repeated text written out so that it counts towards the limit."""
        table = self._reader.read(use_threads=False)
        table.validate(full=True)
        plain = [c.cast(c.type.value_type) if hasattr(c.type, "index_type") else c for c in table.columns]
        return self._bounded(table.from_arrays(plain, table.column_names))

    def text(self, name: str, rows: int | None = None) -> Any:
        """An Arrow batch. Left to guess the types, the parser drops words that it finds in a column of numbers."""
        sheet = self._reader.load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes="string")
        return self._bounded(sheet.to_arrow())

    def top(self, name: str, rows: int) -> list[list[str | None]]:
        return [column.to_pylist() for column in self.text(name, rows).columns]

    def numbers(self, name: str, first_row: int, text_columns: int, width: int) -> tuple[Any, NDArray[Any]] | None:
        """An Arrow batch of the first columns, and the others as the rows of a matrix. None if one is no number."""
        dtypes = {index: "string" if index < text_columns else "float" for index in range(width)}
        sheet = self._reader.load_sheet(name, header_row=None, skip_rows=first_row, dtypes=dtypes)
        batch, errors = sheet.to_arrow_with_errors()
        if (errors is not None and errors.errors) or batch.num_columns != width or not batch.num_rows:
            return None
        numbers = batch.select(range(text_columns, width))
        matrix = numbers.to_tensor(null_to_nan=True, row_major=False).to_numpy().T
        # NaN stands for a blank, so a cell that holds one itself is no number.
        blanks = sum(column.null_count for column in numbers.columns)
        return (self._bounded(batch).select(range(text_columns)), matrix) if np.isnan(matrix).sum() == blanks else None

    def _bounded(self, cells: Any) -> Any:
        if cells.nbytes > self._largest_answer:
            raise MemoryError(f"its cells pass the limit of {self._largest_answer // 2**20:,} MiB")
        return cells


def serve(memory_bytes: int) -> None:
    """Until standard input ends, as it does when Cuadre exits or is killed."""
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
    file, requests, answers = OpenFile(memory_bytes // 4), sys.stdin.buffer, sys.stdout.buffer
    answer: tuple[Any, str | None]
    while True:
        try:
            method, arguments = pickle.load(requests)
        except EOFError:
            return
        try:
            answer = getattr(file, method)(*arguments), None
        except BaseException as error:
            # The parser reports some damage as a panic, which is not an Exception.
            answer = None, str(error).strip().partition("\n")[0] or type(error).__name__
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    serve(int(sys.argv[1]))
