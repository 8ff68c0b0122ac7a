"""A day's needs, one after another, each continuing its ladder where the last left it (P.O. 7.3 annex II §4)."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from transforms.rulebook import DayRules
from transforms.tertiary.ladder import Reason, Solution, Step, assign
from transforms.tertiary.links import Links
from transforms.tertiary.terms import DECIMALS, LADDER, thousandths

# Most activations stop near the foot of the ladder, so its rows are fetched a few at a time.
_ROWS_AT_A_TIME = 64


class Need(NamedTuple):
    period: int
    direction: str
    activation: str
    minute: int
    size: int
    highest_cost: int | None
    exact: bool


class _Bid(NamedTuple):
    position: int
    unit: str
    block: int
    cost: int
    min_mw: int
    size: int
    direct_size: int
    direct: bool
    technical_link: str | None
    exclusive_group: str | None
    multipart_group: str | None


class Activations:
    """`blocks` is in merit order within each period and direction, and numbered in `position`."""

    def __init__(self, blocks: pl.DataFrame, links: Links, rules: DayRules) -> None:
        self.assigned: dict[int, int] = defaultdict(int)
        self.passed: dict[int, Reason] = {}
        self._links = links
        self._share = Fraction(rules.value("TERTIARY_MARGIN"))
        self._widest = Fraction(rules.value("TERTIARY_MARGIN_MAX_MW")) * 10**DECIMALS
        self._bids = blocks.with_columns(thousandths("min_mw")).select(_Bid._fields)
        spans = blocks.group_by(LADDER).agg(pl.col("position").min(), pl.len())
        self._spans = {(period, direction): span for period, direction, *span in spans.rows()}
        self._reached: dict[int, _Bid] = {}
        self._exclusive_choices: dict[object, int] = {}

    def has_ladder(self, need: Need) -> bool:
        return (need.period, need.direction) in self._spans

    def meet(self, need: Need) -> tuple[Solution, str]:
        """Assign the need for good, and say how it ended. Nothing assigned earlier is ever withdrawn."""
        margin = min(self._share * need.size, self._widest)
        solution = assign(self._ladder(need), need.size, margin, need.highest_cost, exact=need.exact)
        self.passed = solution.passed | self.passed
        for step, size in solution.taken.items():
            bid = self._reached[step.position]
            self.assigned[step.position] += size
            self._links.record((need.period, need.direction, bid.unit, bid.block), need.activation, bid.technical_link)
            if step.exclusive is not None:
                self._exclusive_choices[step.exclusive] = step.position
        if solution.volume == need.size:
            return solution, "covered"
        if solution.stopped_by_price:
            return solution, "limit_price"
        return solution, "within_margin" if abs(solution.volume - need.size) <= margin else "shortage"

    def _ladder(self, need: Need) -> Iterator[Step]:
        for row in self._bids.slice(*self._spans[need.period, need.direction]).iter_rows(buffer_size=_ROWS_AT_A_TIME):
            bid = self._reached[row[0]] = _Bid(*row)
            assigned = self.assigned.get(bid.position, 0)
            if assigned and assigned == bid.size:
                continue
            left = (bid.direct_size if need.activation == "direct" else bid.size) - assigned
            exclusive = bid.exclusive_group and (need.period, bid.unit, bid.exclusive_group)
            multipart = bid.multipart_group and (bid.unit, bid.multipart_group)
            barred = self._bar(need, bid, left, exclusive)
            # A block that is already running has met its minimum.
            yield Step(bid.position, bid.cost, 0 if assigned else bid.min_mw, left, exclusive, multipart, barred)

    def _bar(self, need: Need, bid: _Bid, left: int, exclusive: object) -> Reason | None:
        if need.activation == "direct" and not bid.direct:
            return Reason.SCHEDULED_ONLY
        if left <= 0:
            return Reason.UNIT_LIMIT
        if self._exclusive_choices.get(exclusive, bid.position) != bid.position:
            return Reason.EXCLUSIVE
        return self._links.bar((need.period, need.direction, bid.unit, bid.block), need.activation, bid.technical_link)
