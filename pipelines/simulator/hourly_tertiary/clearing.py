"""Successive needs within each hour, and the prices and energy that follow (thesis §4.1.2.6, §5.1.8)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pipelines.simulator.hourly_tertiary.offers import Block, Need, PriceLimits, ladder, merit, passes_screening
from pipelines.simulator.market_day import DIRECTIONS, Direction
from pipelines.simulator.readings import USUAL, Readings

HOUR_MINUTES = 60
RAMP_MINUTES = 15
OPPOSITE: dict[Direction, Direction] = {"up": "down", "down": "up"}

# A period and a direction; the same, and a unit.
Side = tuple[int, Direction]
UnitSide = tuple[int, Direction, str]


class Allocation(NamedTuple):
    """What one need did to one block. A withdrawal is negative, and keeps the block's direction."""

    need: Need
    block: Block
    mw: Decimal


@dataclass
class Outcome:
    """``peak_mw`` is the most that stood assigned at once; ``unmet_mw`` lists only the needs left short."""

    screening: dict[Block, bool]
    ladders: dict[Side, dict[Block, Decimal]] = field(default_factory=dict)
    allocations: list[Allocation] = field(default_factory=list)
    peak_mw: dict[Side, Decimal] = field(default_factory=dict)
    unmet_mw: list[tuple[Need, Decimal]] = field(default_factory=list)
    readings: Readings = field(default_factory=dict)

    @property
    def prices(self) -> dict[Side, Decimal]:
        """The highest price reached upward and the lowest downward, even by a block later withdrawn."""
        reached: dict[Side, list[Decimal]] = defaultdict(list)
        for _, block, _ in self.allocations:
            reached[block.period, block.direction].append(block.price)
        return {side: max(prices, key=lambda price: merit(side[1], price)) for side, prices in reached.items()}

    @property
    def energy_mwh(self) -> dict[UnitSide, Fraction]:
        return energy_mwh(self.allocations, self.readings)


def clear(
    blocks: Iterable[Block],
    needs: Iterable[Need],
    *,
    price_limits: Mapping[int, PriceLimits] | None = None,
    headroom: Mapping[UnitSide, Decimal] | None = None,
) -> Outcome:
    """Clear a day. Each hour starts with nothing assigned (§6.2.2.1). An unavailable unit has no headroom.

    Once an energy-limited block is assigned, it is cancelled for the later hours (§6.2.1.1).
    """
    limits = price_limits or {}
    outcome = Outcome({block: passes_screening(block, limits.get(block.period, PriceLimits())) for block in blocks})
    offered: dict[Side, list[Block]] = defaultdict(list)
    for block, passed in outcome.screening.items():
        if passed:
            offered[block.period, block.direction].append(block)
    in_order = sorted(needs, key=lambda need: (need.minute, need.direction != "up", need.mw))

    for period in sorted({period for period, _ in offered} | {need.period for need in in_order}):
        spent = {_identity(block) for _, block, _ in outcome.allocations if block.energy_limited}
        for direction in DIRECTIONS:
            side = period, direction
            room = {unit: mw for (*key, unit), mw in (headroom or {}).items() if tuple(key) == side}
            outcome.ladders[side] = ladder((block for block in offered[side] if _identity(block) not in spent), room)
        _clear_hour(outcome, [need for need in in_order if need.period == period])
    return outcome


def energy_mwh(allocations: Iterable[Allocation], readings: Readings = USUAL) -> dict[UnitSide, Fraction]:
    """Each unit's energy, as a magnitude. A withdrawal ramps like an assignment, and the ramps add up."""
    energy: dict[UnitSide, Fraction] = defaultdict(Fraction)
    for need, block, mw in allocations:
        whole_hour = need.minute == 0 and readings.get("HOURLY_RAMP")
        energy[block.period, block.direction, block.unit] += Fraction(mw) * (
            1 if whole_hour else mwh_per_mw(need.minute)
        )
    return dict(energy)


def mwh_per_mw(minute: int) -> Fraction:
    """The area under a 15-minute ramp that starts at ``minute`` and then holds, up to the end of the hour."""
    if not 0 <= minute < HOUR_MINUTES:
        raise ValueError(f"Minute {minute} is not within the hour.")
    ramping = min(HOUR_MINUTES - minute, RAMP_MINUTES)
    holding = HOUR_MINUTES - minute - ramping
    return (Fraction(ramping**2, 2 * RAMP_MINUTES) + holding) / HOUR_MINUTES


def _clear_hour(outcome: Outcome, needs: Sequence[Need]) -> None:
    """Withdraw what stands the other way, last step first, before climbing the need's own ladder."""
    standing: dict[Block, Decimal] = defaultdict(Decimal)
    for need in needs:
        side = need.period, need.direction
        own, other = outcome.ladders[side], outcome.ladders[need.period, OPPOSITE[need.direction]]
        moves = [(block, -standing[block]) for block in reversed(other)]
        moves += [(block, mw - standing[block]) for block, mw in own.items()]
        left_mw = need.mw
        for block, most_mw in moves:
            if mw := min(abs(most_mw), left_mw):
                outcome.allocations.append(Allocation(need, block, mw.copy_sign(most_mw)))
                standing[block] += mw.copy_sign(most_mw)
                left_mw -= mw
        if left_mw:
            outcome.unmet_mw.append((need, left_mw))
        standing_mw = sum((standing[block] for block in own), Decimal(0))
        outcome.peak_mw[side] = max(standing_mw, outcome.peak_mw.get(side, Decimal(0)))


def _identity(block: Block) -> tuple[Direction, str, int]:
    return block.direction, block.unit, block.block
