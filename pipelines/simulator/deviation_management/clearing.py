"""One session in one direction, cleared forward and backward over its hours (thesis §3.5.1.3.1)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.deviation_management.offers import Block, Conditions, rejected_blocks
from pipelines.simulator.hourly_tertiary.offers import merit, technology_order
from pipelines.simulator.market_day import Direction
from pipelines.simulator.reserve.auction import BAND_CEILING, BAND_FLOOR

ITERATIONS = 4
# The thesis mentions a maximum without giving it.
INVENTED_MAX_ITERATIONS = 20

Assigned = dict[Block, Decimal]


@dataclass(frozen=True)
class Outcome:
    """``removed`` are the all-or-nothing (unit, block) taken out, in order; ``short`` the hours under 90 %."""

    assigned: Assigned
    prices: dict[int, Decimal]
    rejected: set[Block]
    removed: list[tuple[str, int]]
    short: list[int]
    ramps_hold: bool

    @property
    def mwh_by_unit(self) -> dict[tuple[int, str], Decimal]:
        """By period and unit."""
        return dict(_by_unit(self.assigned))


def clear(
    blocks: Iterable[Block],
    direction: Direction,
    requirements_mwh: Mapping[int, Decimal],
    conditions: Mapping[str, Conditions] | None = None,
    iterations: int = ITERATIONS,
) -> Outcome:
    """While an all-or-nothing block is assigned only in part, take the costliest out and start again."""
    blocks = [block for block in blocks if block.mwh]
    offered = [block for block in blocks if block.period in requirements_mwh]
    # An hour that asks for nothing assigns nothing, so an all-or-nothing block offered in it is never complete.
    hopeless = {block.name for block in blocks if block.all_or_nothing and not requirements_mwh.get(block.period)}
    rejected = rejected_blocks(offered)
    hours = range(min(requirements_mwh), max(requirements_mwh) + 1)
    horizon = {period: requirements_mwh.get(period, Decimal(0)) for period in hours}
    session = _Session(direction, horizon, conditions or {})
    ladder = sorted(
        (block for block in offered if block not in rejected and block.name not in hopeless),
        key=session.place_in_ladder,
    )
    removed: list[tuple[str, int]] = []
    while True:
        assigned = session.iterate([block for block in ladder if block.name not in removed], iterations)
        costs = _costs_of_broken_blocks(direction, offered, assigned)
        if not costs:
            break
        removed.append(max(sorted(costs), key=costs.__getitem__))

    # The ladder is in merit order, so the last block assigned in each hour leaves its price.
    prices = {block.period: block.price for block in ladder if block in assigned}
    short = [
        period
        for period, required_mwh in sorted(requirements_mwh.items())
        if sum(mwh for block, mwh in assigned.items() if block.period == period) < BAND_FLOOR * Fraction(required_mwh)
    ]
    return Outcome(assigned, prices, rejected, removed, short, session.ramps_hold(assigned))


@dataclass(frozen=True)
class _Session:
    direction: Direction
    requirements_mwh: Mapping[int, Decimal]
    conditions: Mapping[str, Conditions]

    def place_in_ladder(self, block: Block) -> tuple[Decimal, bool, Decimal, int, tuple[str, int]]:
        technology = technology_order(self.direction, block.offer_type)
        return merit(self.direction, block.price), block.whole_only, block.mwh, technology, block.name

    def iterate(self, ladder: Sequence[Block], iterations: int) -> Assigned:
        """Within ``iterations``, a forward sweep may give a block more than it last had, if it can then ramp off."""
        assigned = {block: block.mwh for block in ladder}
        for done in range(INVENTED_MAX_ITERATIONS):
            most = {block: block.mwh for block in ladder} if done < iterations else assigned
            assigned = self._sweep(
                ladder, self._sweep(ladder, most, forward=True, last=assigned if done else None), forward=False
            )
            if done + 1 >= iterations and self.ramps_hold(assigned):
                break
        return assigned

    def ramps_hold(self, assigned: Assigned) -> bool:
        mwh = _by_unit(assigned)
        for period in self.requirements_mwh:
            if period + 1 in self.requirements_mwh:
                for unit, (_, max_rise, max_fall) in self.conditions.items():
                    rise = mwh[period + 1, unit] - mwh[period, unit]
                    if (max_rise is not None and rise > max_rise) or (max_fall is not None and -rise > max_fall):
                        return False
        return True

    def _sweep(
        self, ladder: Sequence[Block], before: Assigned, *, forward: bool, last: Assigned | None = None
    ) -> Assigned:
        """Hour by hour. A block under conditions gets no more than the sweep before gave it."""
        assigned: Assigned = {}
        for period in sorted(self.requirements_mwh, reverse=not forward):
            required_mwh, total_mwh = self.requirements_mwh[period], Decimal(0)
            for block in (block for block in ladder if block.period == period):
                if total_mwh >= required_mwh:
                    break
                mwh = block.mwh
                if self.conditions.get(block.unit, Conditions()) != Conditions():
                    mwh = min([before.get(block, Decimal(0)), *self._room_mwh(block, assigned, forward)])
                    max_fall = self.conditions[block.unit].max_fall_mwh
                    if last is not None and max_fall is not None and period + 1 in self.requirements_mwh:
                        ceiling = _by_unit(last)[period + 1, block.unit] + max_fall
                        mwh = min(mwh, ceiling - _by_unit(assigned)[period, block.unit])
                if not block.whole_only:
                    mwh = min(mwh, required_mwh - total_mwh)
                elif mwh < block.mwh or total_mwh + mwh > BAND_CEILING * Fraction(required_mwh):
                    continue
                if mwh > 0:
                    assigned[block] = mwh
                    total_mwh += mwh
        return assigned

    def _room_mwh(self, block: Block, assigned: Assigned, forward: bool) -> list[Decimal]:
        """What each condition leaves: the energy limit, and the ramp from the hour just cleared."""
        max_energy, max_rise, max_fall = self.conditions[block.unit]
        mwh = _by_unit(assigned)
        room = []
        if max_energy is not None:
            room.append(max_energy - sum(mwh[period, block.unit] for period in self.requirements_mwh))
        neighbour, ramp = (block.period - 1, max_rise) if forward else (block.period + 1, max_fall)
        if ramp is not None and neighbour in self.requirements_mwh:
            room.append(mwh[neighbour, block.unit] + ramp - mwh[block.period, block.unit])
        return room


def _costs_of_broken_blocks(
    direction: Direction, offered: Sequence[Block], assigned: Assigned
) -> dict[tuple[str, int], Decimal]:
    """All-or-nothing blocks assigned in some of their hours only, each at its cost over all of them."""
    started = {block.name for block in assigned if block.all_or_nothing}
    broken = {block.name for block in offered if block.name in started and block not in assigned}
    return {
        name: sum((block.mwh * merit(direction, block.price) for block in offered if block.name == name), Decimal(0))
        for name in broken
    }


def _by_unit(assigned: Assigned) -> dict[tuple[int, str], Decimal]:
    totals: dict[tuple[int, str], Decimal] = defaultdict(Decimal)
    for block, mwh in assigned.items():
        totals[block.period, block.unit] += mwh
    return totals
