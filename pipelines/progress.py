"""Progress and messages, on standard error."""

import sys
import time

_SECONDS_BETWEEN_LOG_LINES = 5


class Progress:
    """One line that rewrites itself on a terminal; a line now and then in a log."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self._shown_at: dict[str, float] = {}
        self._open_width = 0

    def say(self, message: str) -> None:
        if not self._quiet:
            self._write(message, "\n")

    def step(self, task: str, done: int, total: int, detail: object = "") -> None:
        if self._quiet:
            return
        line, now = f"{task} {done}/{total} {detail}".rstrip(), time.monotonic()
        if sys.stderr.isatty():
            self._write(line, "\n" if done == total else "\r")
        elif done == total or task not in self._shown_at or now - self._shown_at[task] > _SECONDS_BETWEEN_LOG_LINES:
            self._shown_at[task] = now
            self._write(line, "\n")

    def _write(self, line: str, end: str) -> None:
        print(line.ljust(self._open_width), end=end, file=sys.stderr, flush=True)
        self._open_width = len(line) if end == "\r" else 0
