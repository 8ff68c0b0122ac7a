"""How a command talks: in which language, and at what length."""

import textwrap
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from pipelines.cli.display import cell, day_ranges, euros, table
from pipelines.reports.language import Language
from pipelines.spanish import SPANISH_MARKS

WIDTH = 100


@dataclass(frozen=True)
class Screen(Language):
    """Its days are ISO in either language, as commands take them."""

    verbose: bool = False

    @classmethod
    def of(cls, arguments: Namespace) -> "Screen":
        return cls(getattr(arguments, "lang", "en"), getattr(arguments, "verbose", False))

    def _marked(self, digits: str) -> str:
        return self(digits, digits.translate(SPANISH_MARKS))

    def amount(self, amount: Decimal | None) -> str:
        return self._marked(euros(amount))

    def count(self, count: int) -> str:
        return self._marked(f"{count:,}")

    def counted(self, count: int, noun: str, singular: str, plural: str = "") -> str:
        """`noun` is English; the others are Spanish."""
        return (
            f"{self.count(count)} {self(noun, singular) if count == 1 else self(f'{noun}s', plural or f'{singular}s')}"
        )

    def cell(self, value: object) -> str:
        return self._marked(cell(value)) if isinstance(value, Decimal) else cell(value)

    def day(self, day: date) -> str:
        return day.isoformat()

    def ranges(self, days: Iterable[date], most: int = 4) -> str:
        days = list(days)
        return self(day_ranges(days, most), self.days(days))

    def unpriced(self, count: int) -> str:
        return f" ({self.count(count)} {self('unpriced', 'sin valorar')})" if count else ""

    def simulated(self) -> str:
        return self("SIMULATED data, not REE's", "Datos SIMULADOS, no de REE")

    def table(self, english: Sequence[str], spanish: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
        return table(spanish if self.code == "es" else english, ([self.cell(value) for value in row] for row in rows))

    def wrapped(self, text: str) -> str:
        """Each line folded to the screen's width, below its own start."""
        return text if self.verbose else "\n".join(map(_folded, text.split("\n")))


def _folded(line: str) -> str:
    indent = " " * (len(line) - len(line.lstrip()) + 2)
    return textwrap.fill(line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
