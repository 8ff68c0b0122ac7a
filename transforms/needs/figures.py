"""A power with what it rests on."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from transforms.evidence import Code


class Figure(NamedTuple):
    mw: Decimal | None
    """None if unknown; `doubts` then says what to load."""
    doubts: str = ""

    def doubted(self, *codes: Code | str) -> "Figure":
        """An unknown figure keeps only the reason why."""
        return self if self.mw is None else Figure(self.mw, " ".join([*self.doubts.split(), *map(str, codes)]))


def unknown(why: Code | str) -> Figure:
    return Figure(None, str(why))


def worked(formula: Callable[..., Decimal], *terms: Figure) -> Figure:
    """Unknown if any term is."""
    lacking = [term for term in terms if term.mw is None]
    codes = " ".join(dict.fromkeys(code for term in lacking or terms for code in term.doubts.split()))
    return Figure(None if lacking else formula(*(term.mw for term in terms)), codes)
