"""A day's needs, one after another, each continuing its ladder where the last left it (P.O. 7.3 annex II §4)."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import polars as pl

from transforms.rulebook import DayRules
from transforms.tertiary.ladder import Reason, Solution, Step, assign
from transforms.tertiary.links import BlockKey, Links
from transforms.tertiary.terms import DECIMALS, LADDER, OFFER, thousandths
from transforms.tertiary.truncation import OfferKey, Rooms, truncate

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
    direct: bool
    technical_link: str | None
    exclusive_group: str | None
    multipart_group: str | None


class Activations:
    """`blocks` is in merit order within each period and direction, and numbered in `position`."""

    def __init__(self, blocks: pl.DataFrame, links: Links, rooms: Rooms, rules: DayRules) -> None:
        self.assigned: dict[int, int] = defaultdict(int)
        self.reasons: dict[int, Reason] = {}
        """Why a block was first passed, or that a limit cut short what it was given."""
        self._blocks, self._links, self._rooms = blocks, links, rooms
        self._share = Fraction(rules.value("TERTIARY_MARGIN"))
        self._as_paid = rules.reading("TERTIARY_CUT_COST") == 1
        self._widest = Fraction(rules.value("TERTIARY_MARGIN_MAX_MW")) * 10**DECIMALS
        self._bids = blocks.with_columns(thousandths("min_mw")).select(_Bid._fields)
        spans = blocks.group_by(LADDER).agg(pl.col("position").min(), pl.len())
        self._spans = {(period, direction): span for period, direction, *span in spans.rows()}
        self._reached: dict[int, _Bid] = {}
        self._exclusive_choices: dict[object, int] = {}

    def has_ladder(self, need: Need) -> bool:
        return (need.period, need.direction) in self._spans

    def record(self, block: BlockKey, activation: str, technical_link: str | None, size: int) -> None:
        """Let later needs see an assignment, be it this day's or the day before's."""
        self._links.record(block, activation, technical_link)
        self._rooms.use(block[:3], activation, size)

    def meet(self, need: Need) -> tuple[Solution, str]:
        """Assign the need for good, and say how it ended. Nothing assigned earlier is ever withdrawn."""
        margin = min(self._share * need.size, self._widest)
        solution = assign(
            self._ladder(need), need.size, margin, need.highest_cost, exact=need.exact, as_paid=self._as_paid
        )
        for position, reason in solution.passed.items():
            self.reasons.setdefault(position, reason)
        for step, size in solution.taken.items():
            bid = self._reached[step.position]
            self.assigned[step.position] += size
            self.record((need.period, need.direction, bid.unit, bid.block), need.activation, bid.technical_link, size)
            if size == step.size and self.assigned[step.position] < bid.size:
                self.reasons[step.position] = Reason.TRUNCATED
            if step.exclusive is not None:
                self._exclusive_choices[step.exclusive] = step.position
        if solution.volume == need.size:
            return solution, "covered"
        if solution.stopped_by_price:
            return solution, "limit_price"
        return solution, "within_margin" if abs(solution.volume - need.size) <= margin else "shortage"

    def _ladder(self, need: Need) -> Iterator[Step]:
        cuts: dict[str, dict[int, int]] = {}
        for row in self._bids.slice(*self._spans[need.period, need.direction]).iter_rows(buffer_size=_ROWS_AT_A_TIME):
            bid = self._reached[row[0]] = _Bid(*row)
            step = self._step(need, bid)
            if not step.size:
                continue
            if bid.unit not in cuts:
                cuts[bid.unit] = self._cut(need, bid.unit)
            size = cuts[bid.unit].get(bid.position, step.size)
            yield step if size == step.size else step._replace(size=size, barred=None if size else Reason.UNIT_LIMIT)

    def _step(self, need: Need, bid: _Bid) -> Step:
        assigned = self.assigned.get(bid.position, 0)
        exclusive = bid.exclusive_group and (need.period, bid.unit, bid.exclusive_group)
        multipart = bid.multipart_group and (bid.unit, bid.multipart_group)
        barred: Reason | None
        if need.activation == "direct" and not bid.direct:
            barred = Reason.SCHEDULED_ONLY
        elif self._exclusive_choices.get(exclusive, bid.position) != bid.position:
            barred = Reason.EXCLUSIVE
        else:
            block = (need.period, need.direction, bid.unit, bid.block)
            barred = self._links.bar(block, need.activation, bid.technical_link)
        # A block that is already running has met its minimum.
        return Step(
            bid.position, bid.cost, 0 if assigned else bid.min_mw, bid.size - assigned, exclusive, multipart, barred
        )

    def _cut(self, need: Need, unit: str) -> dict[int, int]:
        key = (need.period, need.direction, unit)
        room = self._rooms.left(key, need.activation)
        if room is None or room >= self._offers[key][0]:
            return {}
        steps = (self._step(need, _Bid(*self._bids.row(position))) for position in self._offers[key][1])
        return truncate([step for step in steps if step.size and step.barred is None], room)

    @cached_property
    def _offers(self) -> dict[OfferKey, tuple[int, list[int]]]:
        """Each unit's total size, and the positions of its blocks."""
        offers = self._blocks.group_by(OFFER).agg(pl.col("size").sum(), "position")
        return {row[:3]: row[3:] for row in offers.rows()}
