"""One need against one ladder: the strict solution, or a cheaper one within the margin (P.O. 7.3 annex II §3)."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from pipelines.simulator.market_day import SIGN
from pipelines.simulator.tertiary.offers import ZERO, Block

MARGIN_SHARE = Decimal("0.10")
MAX_MARGIN_MW = Decimal(100)

Solution = dict[Block, Decimal]


class Rung(NamedTuple):
    """What a block can still give. ``after`` is the MW that this need must first take from its cheaper parts."""

    block: Block
    free_mw: Decimal
    least_mw: Decimal
    after: Mapping[Block, Decimal]


def cover(ladder: Sequence[Rung], need_mw: Decimal) -> Solution:
    """Climb the ladder, skipping each block whose minimum does not fit.

    Every such cut offers two more solutions: stop before the block, or take its minimum. The cheapest of
    those within the margin wins; then the one nearest the need; then the first found. If none is within
    the margin, the climb's own result stands, short as it is.
    """
    taken: Solution = {}
    at_cuts: list[Solution] = []
    missing_mw = need_mw
    for block, free_mw, least_mw, after in ladder:
        if missing_mw <= 0:
            break
        if any(taken.get(part, ZERO) < mw for part, mw in after.items()):
            continue
        # A larger exclusive block displaces its sibling, and what was skipped stays skipped (§1).
        displaced = _exclusive_sibling(block, taken)
        released_mw = taken[displaced] if displaced else ZERO
        if free_mw <= released_mw:
            continue
        others = {other: mw for other, mw in taken.items() if other != displaced} if displaced else taken
        wanted_mw = missing_mw + released_mw
        if least_mw > wanted_mw:
            at_cuts += [taken, others | {block: least_mw}]
            continue
        taken = others | {block: min(free_mw, wanted_mw)}
        missing_mw = wanted_mw - taken[block]

    def deviation_mw(solution: Solution) -> Decimal:
        return abs(sum(solution.values(), ZERO) - need_mw)

    margin_mw = min(MARGIN_SHARE * need_mw, MAX_MARGIN_MW)
    admissible = [solution for solution in (*at_cuts, taken) if deviation_mw(solution) <= margin_mw]
    return min(admissible, key=lambda solution: (_cost(solution), deviation_mw(solution)), default=taken)


def _cost(solution: Solution) -> Decimal:
    """At the offers' own prices. Downward energy is sold back, so its price is an income."""
    return sum((SIGN[block.direction] * block.price * mw for block, mw in solution.items()), ZERO)


def _exclusive_sibling(block: Block, taken: Solution) -> Block | None:
    if not block.exclusive_group:
        return None
    group = block.unit, block.exclusive_group
    return next((other for other in taken if (other.unit, other.exclusive_group) == group), None)
