"""The days that serve as evidence, and which of them are held out."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from pipelines.progress import Progress


class Split(NamedTuple):
    choosing: list[date]
    held_out: list[date]

    @classmethod
    def of(cls, days: Iterable[date]) -> "Split":
        """The second day and every third after it are held out, whatever they hold."""
        ordered = sorted(days)
        return cls([day for at, day in enumerate(ordered) if at % 3 != 1], ordered[1::3])

    @property
    def days(self) -> list[date]:
        return sorted(self.choosing + self.held_out)


def each_day(days: Sequence[date], task: str, progress: Progress) -> Iterator[date]:
    for done, day in enumerate(days, 1):
        yield day
        progress.step(task, done, len(days), day)
