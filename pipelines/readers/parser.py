"""Talking to `parser_program`, which stands apart because some damage makes a library abort or take all the memory.

A pool would pass the answers through a thread, which waits for Python's lock at every few kilobytes.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from pipelines.readers import limits
from pipelines.readers.document import Document

_STOPPED = "reading it passed the limit on memory or time"
_PROGRAM = Path(__file__).with_name("parser_program.py")
_SETTINGS = {
    # Its threads' memory would count towards the limit, however many cores there are.
    "POLARS_MAX_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # The Excel parser copies a sheet at each look, and glibc would ask the system for that memory every time.
    "MALLOC_MMAP_THRESHOLD_": str(32 * limits.MIB),
    "MALLOC_TRIM_THRESHOLD_": str(256 * limits.MIB),
}


class _ParserError(Exception):
    pass


class Parser:
    def __init__(self) -> None:
        command = [sys.executable, "-P", str(_PROGRAM), str(limits.MAX_PARSER_MEMORY_BYTES)]
        environment = {**os.environ, **_SETTINGS, "PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
        # The parser prints its panics, which reach the caller as answers anyway.
        self._process: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
        )
        self._awaited: deque[list[tuple[Any, str | None]]] = deque()
        atexit.register(self.stop)

    def ask(self, method: str, *arguments: object) -> Callable[[], Any]:
        """Returns at once, with a function that waits for the answer. The methods are those of the open file."""
        return self._send("ask", method, *arguments)

    def open_file(self, kind: str, content: bytes) -> None:
        self._send("open", kind, content, limits.MAX_PARSER_SECONDS, limits.MAX_PARSED_BYTES)()

    def close_file(self) -> None:
        # Or the next file could not be sent while the parser waits to hand an answer over.
        while self._awaited:
            self._receive()
        self._send("close")

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        atexit.unregister(self.stop)
        with suppress(OSError), self._process:
            self._process.kill()

    def _send(self, *request: object) -> Callable[[], Any]:
        slot: list[tuple[Any, str | None]] = []
        with self._talking():
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
        self._awaited.append(slot)

        def answer() -> Any:
            while not slot:
                self._receive()
            value, problem = slot[0]
            if problem:
                raise _ParserError(problem)
            return value

        return answer

    def _receive(self) -> None:
        with self._talking():
            self._awaited.popleft().append(pickle.load(self._process.stdout))

    @contextmanager
    def _talking(self) -> Iterator[None]:
        if not self.running:
            raise _ParserError(_STOPPED)
        try:
            yield
        except BaseException as error:
            # After half a message, nothing more can be understood.
            self.stop()
            if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise _ParserError(_STOPPED) from error
            raise


_idle: list[Parser] = []


@contextmanager
def parser_for(document: Document, kind: Literal["workbook", "Parquet file", "PDF"]) -> Iterator[Parser]:
    """It then waits for the next file, since starting takes as long as reading one."""
    held = _idle.pop() if _idle else Parser()
    if not held.running:
        held.stop()
        held = Parser()
    try:
        held.open_file(kind, document.content)
        yield held
    except _ParserError as error:
        raise document.error(f"the {kind} is damaged, cut short or protected ({error})") from error
    finally:
        with suppress(_ParserError):
            held.close_file()
        _idle.append(held)
