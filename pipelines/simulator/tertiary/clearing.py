"""The local algorithm over a run of quarter-hours, in exact arithmetic (P.O. 7.3 annex II)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from pipelines.simulator.clock import Quarter, shifted
from pipelines.simulator.market_day import SIGN
from pipelines.simulator.tertiary.ladder import Rung, cover
from pipelines.simulator.tertiary.links import Earlier, is_available
from pipelines.simulator.tertiary.offers import ZERO, Allocation, Block, Headroom, Need, accepts, place_in_ladder
from pipelines.simulator.tertiary.prices import Prices, marginal_prices, settlement_prices
from pipelines.simulator.tertiary.validation import rejected_blocks, truncated


@dataclass(frozen=True)
class Outcome:
    """Allocations in the order they were made, the prices they settle at, and what was rejected on receipt."""

    allocations: list[Allocation]
    prices: Prices
    rejected: dict[Block, str]


def clear(
    blocks: Iterable[Block],
    needs: Iterable[Need],
    *,
    headroom: Headroom | None = None,
    price_limits: tuple[Decimal, Decimal] | None = None,
    validate: bool = True,
) -> Outcome:
    """Serve every need in turn. The rows may span days and come in any order.

    Without ``validate`` the offers are taken as already accepted on receipt; ``headroom`` still cuts them.
    """
    offered = [block for block in blocks if block.mw]
    if len({(block.day, block.period, block.direction, block.unit, block.block) for block in offered}) < len(offered):
        raise ValueError("The same block is offered twice.")
    rejected = rejected_blocks(offered, price_limits) if validate else {}
    valid: dict[Quarter, list[Block]] = defaultdict(list)
    for block in offered:
        if block not in rejected:
            valid[block.day, block.period].append(block)

    made: dict[Quarter, list[Allocation]] = defaultdict(list)
    allocations: list[Allocation] = []
    for need in sorted(needs, key=_turn):
        quarter = need.day, need.period
        earlier = made[shifted(quarter, -1)], made[shifted(quarter, -2)]
        ladder = _ladder(need, valid[quarter], made[quarter], earlier, headroom or {})
        assigned = [Allocation(need, block, mw) for block, mw in cover(ladder, need.mw).items()]
        made[quarter] += assigned
        allocations += assigned
    return Outcome(allocations, settlement_prices(marginal_prices(allocations)), rejected)


def _turn(need: Need) -> tuple[Quarter, int, bool, Decimal, int, Decimal]:
    """Scheduled needs, then direct ones by minute. Within a minute, whichever would pay most goes first."""
    minute = need.minute if need.activation == "direct" else -1
    sign = SIGN[need.direction]
    elastic = need.limit_price is not None
    return (need.day, need.period), minute, elastic, -sign * (need.limit_price or ZERO), -sign, need.mw


def _ladder(
    need: Need, blocks: Sequence[Block], so_far: Sequence[Allocation], earlier: Earlier, headroom: Headroom
) -> list[Rung]:
    """What earlier needs left, skipped blocks included (§2, §4). Nothing they assigned is withdrawn."""
    used_mw: dict[Block, Decimal] = defaultdict(Decimal)
    for _, block, mw in so_far:
        used_mw[block] += mw
    chosen = {(block.unit, block.exclusive_group): block for block in used_mw if block.exclusive_group}

    ordered = sorted((block for block in blocks if block.direction == need.direction), key=place_in_ladder)
    unassigned_mw = {block: block.mw - used_mw.get(block, ZERO) for block in ordered}
    free_mw = {
        block: mw
        for block, mw in unassigned_mw.items()
        if mw > 0
        and is_available(block, need.activation, earlier)
        and (not block.exclusive_group or chosen.get((block.unit, block.exclusive_group), block) == block)
    }
    return [
        # A block that is already running has met its minimum.
        Rung(block, mw, ZERO if block in used_mw else block.min_mw, _cheaper_parts(block, unassigned_mw))
        for block, mw in truncated(free_mw, _room_mw(need, so_far, earlier[0], headroom)).items()
        if need.limit_price is None or accepts(block, need.limit_price)
    ]


def _cheaper_parts(block: Block, unassigned_mw: dict[Block, Decimal]) -> dict[Block, Decimal]:
    """A part of a multipart offer runs only once every cheaper part runs in full."""
    if not block.multipart_group:
        return {}
    return {
        part: mw
        for part, mw in unassigned_mw.items()
        if (part.unit, part.multipart_group) == (block.unit, block.multipart_group)
        and place_in_ladder(part) < place_in_ladder(block)
    }


def _room_mw(
    need: Need, so_far: Sequence[Allocation], previous: Sequence[Allocation], headroom: Headroom
) -> dict[str, Decimal]:
    """Headroom less what already runs that way; a direct activation must fit both quarter-hours (annex I §3.2.2)."""
    quarter = need.day, need.period
    running = {quarter: [*_direct(previous), *so_far]}
    if need.activation == "direct":
        running[shifted(quarter, 1)] = _direct(so_far)

    room: dict[str, Decimal] = {}
    for (day, period, direction, unit), limit_mw in headroom.items():
        if direction == need.direction and (day, period) in running:
            own = (mw for _, block, mw in running[day, period] if (block.unit, block.direction) == (unit, direction))
            left_mw = limit_mw - sum(own, ZERO)
            room[unit] = min(left_mw, room.get(unit, left_mw))
    return room


def _direct(allocations: Sequence[Allocation]) -> list[Allocation]:
    return [allocation for allocation in allocations if allocation.need.activation == "direct"]
