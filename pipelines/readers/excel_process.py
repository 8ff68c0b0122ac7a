"""The program that parses workbooks: pickled requests in, pickled answers out.

It imports nothing of Cuadre's, so that it starts quickly.
"""

import pickle
import signal
import sys
from typing import Any

import fastexcel
import numpy as np
from numpy.typing import NDArray


class Book:
    def open(self, content: bytes) -> list[str]:
        self._reader = fastexcel.read_excel(content)
        return self._reader.sheet_names

    def close(self) -> None:
        vars(self).clear()

    def text(self, name: str, rows: int | None = None) -> Any:
        """An Arrow batch. Left to guess the types, the parser drops words that it finds in a column of numbers."""
        return self._reader.load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes="string").to_arrow()

    def top(self, name: str, rows: int) -> list[list[str | None]]:
        return [column.to_pylist() for column in self.text(name, rows).columns]

    def numbers(self, name: str, first_row: int, text_columns: int, width: int) -> tuple[Any, NDArray[Any]] | None:
        """An Arrow batch of the first columns, and the others as the rows of a matrix. None if one is no number."""
        dtypes: Any = {index: "string" if index < text_columns else "float" for index in range(width)}
        sheet = self._reader.load_sheet(name, header_row=None, skip_rows=first_row, dtypes=dtypes)
        batch, errors = sheet.to_arrow_with_errors()
        if (errors is not None and errors.errors) or batch.num_columns != width or not batch.num_rows:
            return None
        numbers = batch.select(range(text_columns, width))
        matrix = numbers.to_tensor(null_to_nan=True, row_major=False).to_numpy().T
        # NaN stands for a blank, so a cell that holds one itself is no number.
        blanks = sum(column.null_count for column in numbers.columns)
        return (batch.select(range(text_columns)), matrix) if np.isnan(matrix).sum() == blanks else None


def serve(memory_bytes: int) -> None:
    """Until standard input ends, as it does when Cuadre exits or is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes if hard < 0 else min(hard, memory_bytes), hard))
    book, requests, answers = Book(), sys.stdin.buffer, sys.stdout.buffer
    answer: tuple[Any, str | None]
    while True:
        try:
            method, arguments = pickle.load(requests)
        except EOFError:
            return
        try:
            answer = getattr(book, method)(*arguments), None
        except BaseException as error:
            # The parser reports some damage as a panic, which is not an Exception.
            answer = None, str(error).strip().partition("\n")[0] or type(error).__name__
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


if __name__ == "__main__":
    serve(int(sys.argv[1]))
