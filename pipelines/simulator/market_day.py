"""What each simulated market contributes to a day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from pipelines.simulator.publications.indicators import Series
from pipelines.simulator.publications.sheets import Sheet

Direction = Literal["up", "down"]
DIRECTIONS: tuple[Direction, ...] = ("up", "down")
SIGN: dict[Direction, int] = {"up": 1, "down": -1}

# Euros by (period, party, code).
Ledger = dict[tuple[int, str, str], Decimal]
# Values that the operator applies and tells nobody, by the regulation's name. The others stay the usual invented ones.
Hidden = Mapping[str, Decimal]


class ExpectedFinding(NamedTuple):
    """A finding that a correct checker must give.

    ``party`` is None for a check on the whole system, and ``direction`` for a price that serves both.
    """

    day: date
    period: int
    check_name: str
    direction: Direction | None
    party: str | None


@dataclass(frozen=True)
class MarketDay:
    """What the operator published, errors included, beside what an audit should conclude from it."""

    sheets: list[Sheet]
    indicators: dict[int, Series]
    ledger: Ledger
    expected_findings: list[ExpectedFinding]
    files: dict[str, bytes] = field(default_factory=dict)
