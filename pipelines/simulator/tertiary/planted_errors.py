"""Mistakes of the simulated operator, each with the findings that follow from it.

Each alters the record of one quarter-hour, or returns no breach if that quarter-hour cannot show it.
Energy only moves between units, so the published volumes and needs stay true.
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from random import Random
from typing import NamedTuple

from pipelines.simulator.clock import periods_of
from pipelines.simulator.market_day import DIRECTIONS, SIGN, Direction, ExpectedFinding
from pipelines.simulator.rounding import euros
from pipelines.simulator.tertiary.offers import ZERO, Block, accepts
from pipelines.simulator.tertiary.prices import Slot
from pipelines.simulator.tertiary.system_operator import Record, Trading

HOURS_PER_PERIOD = Decimal("0.25")
MOST_MISPLACED_MW = 15

# A check that must fire, in which direction, and on whom.
Breach = tuple[str, Direction | None, str | None]


class Scheduled(NamedTuple):
    """A scheduled activation: every block of its ladder with the MW it was given."""

    slot: Slot
    price: Decimal
    assigned: Mapping[Block, Decimal]
    european: bool

    @property
    def direction(self) -> Direction:
        return self.slot[2]

    @property
    def split_block(self) -> Block | None:
        """The marginal block, if it runs in part: it can give or take MW while the price stands."""
        return next((block for block, mw in self.assigned.items() if 0 < mw < block.mw), None)

    def units_where(self, holds: Callable[[Block], bool]) -> list[str]:
        """The units all of whose blocks meet the condition."""
        failing = {block.unit for block in self.assigned if not holds(block)}
        return sorted({block.unit for block in self.assigned} - failing)


def activated_beyond_offer(rng: Random, scheduled: Scheduled, record: Record) -> list[Breach]:
    """A unit whose whole offer already runs is given more."""
    units = scheduled.units_where(lambda block: scheduled.assigned[block] == block.mw)
    split = scheduled.split_block
    if not units or not split or scheduled.assigned[split] <= MOST_MISPLACED_MW:
        return []
    unit, mw = rng.choice(units), Decimal(rng.randint(4, MOST_MISPLACED_MW))
    return [("tertiary_beyond_offer", scheduled.direction, unit), *_move(scheduled, record, mw, split.unit, unit)]


def activated_out_of_the_money(rng: Random, scheduled: Scheduled, record: Record) -> list[Breach]:
    """A block runs although its unit asked more for every block than the price gives."""
    split = scheduled.split_block
    units = scheduled.units_where(lambda block: not accepts(block, scheduled.price))
    blocks = [b for b in scheduled.assigned if split and b.unit in units and b.mw < scheduled.assigned[split]]
    if not split or not blocks:
        return []
    block = rng.choice(blocks)
    moved = _move(scheduled, record, block.mw, split.unit, block.unit)
    return [("tertiary_out_of_money", scheduled.direction, block.unit), *moved]


def cheaper_block_passed_over(rng: Random, scheduled: Scheduled, record: Record) -> list[Breach]:
    """A block in the money is left out, and the marginal one makes up for it."""
    split = scheduled.split_block
    if not split:
        return []
    # A unit's energy from an indivisible or a marginal block would hide the gap.
    units = scheduled.units_where(lambda block: not block.min_mw and block.price != scheduled.price)
    spare_mw = split.mw - scheduled.assigned[split]
    blocks = [block for block, mw in scheduled.assigned.items() if block.unit in units and 0 < mw <= spare_mw]
    if not blocks:
        return []
    block = rng.choice(blocks)
    moved = _move(scheduled, record, block.mw, block.unit, split.unit)
    return [("tertiary_passed_over", scheduled.direction, block.unit), *moved]


def wrong_price(rng: Random, scheduled: Scheduled, record: Record) -> list[Breach]:
    """Both sources give a price past the marginal block's, but short of any MW that was left out."""
    left_out = [block.price for block, mw in scheduled.assigned.items() if mw < block.mw]
    gap_cents = int(min((abs(price - scheduled.price) for price in left_out), default=ZERO) * 100)
    if gap_cents <= 20:
        return []
    price = scheduled.price + SIGN[scheduled.direction] * euros(rng.randrange(20, gap_cents))
    record.sheet_prices[scheduled.slot] = record.indicator_prices[scheduled.slot] = price
    return [("tertiary_price", scheduled.direction, None)]


def price_sources_disagree(rng: Random, scheduled: Scheduled, record: Record) -> list[Breach]:
    """Sheet 30 is right and the indicator is not. The European price has no direction."""
    day, period, _, leg = scheduled.slot
    price = scheduled.price + euros(rng.randint(100, 900))
    for direction in DIRECTIONS if scheduled.european else (scheduled.direction,):
        record.indicator_prices[day, period, direction, leg] = price
    return [("tertiary_price_sources", None if scheduled.european else scheduled.direction, None)]


def wrong_direct_price(rng: Random, trading: Trading, record: Record) -> list[ExpectedFinding]:
    """A QH1 price that neither the direct activation nor its second quarter-hour explains (P.O. 7.3 §12.1.2)."""
    slot = rng.choice(sorted(slot for slot in trading.prices if slot[3] == "QH1"))
    day, period, direction, _ = slot
    furthest = max(SIGN[direction] * trading.prices[s] for s in (slot, (day, period - 1, direction, "QH0")))
    price = SIGN[direction] * (furthest + euros(rng.randint(300, 2500)))
    record.sheet_prices[slot] = record.indicator_prices[slot] = price
    checks = ["tertiary_direct_price"] if trading.european else ["tertiary_direct_price", "tertiary_price"]
    return [ExpectedFinding(day, period, check, direction, None) for check in checks]


# Those that fewest quarter-hours can show choose first.
SCHEDULED_ERRORS = (
    cheaper_block_passed_over,
    activated_beyond_offer,
    activated_out_of_the_money,
    price_sources_disagree,
)


def plant_errors(trading: Trading, record: Record, seed: int) -> list[ExpectedFinding]:
    """Alter ``record``, an error to a quarter-hour, and keep the scheduled ones clear of direct activations."""
    rng = Random(f"tertiary errors {seed} {trading.day}")
    findings = wrong_direct_price(rng, trading, record)
    with_direct = {period for _, period, _, leg in trading.prices if leg != "scheduled"}
    free_periods = [period for period in periods_of(trading.day) if period not in with_direct]
    rng.shuffle(free_periods)

    for error in SCHEDULED_ERRORS if trading.european else (wrong_price, *SCHEDULED_ERRORS):
        for period in free_periods:
            scheduled = _scheduled_activation(trading, period)
            if scheduled and (breaches := error(rng, scheduled, record)):
                findings += [ExpectedFinding(trading.day, period, *breach) for breach in breaches]
                free_periods.remove(period)
                break
        else:
            raise RuntimeError(f"No quarter-hour of {trading.day} suited {error.__name__}; try another seed.")
    return sorted(findings, key=lambda finding: (finding.period, finding.check_name, finding.party or ""))


def _scheduled_activation(trading: Trading, period: int) -> Scheduled | None:
    running = {block: mw for need, block, mw in trading.allocations if need.period == period}
    if not running:
        return None
    direction = next(iter(running)).direction
    slot: Slot = trading.day, period, direction, "scheduled"
    assigned = {block: running.get(block, ZERO) for block in trading.blocks[period] if block.direction == direction}
    return Scheduled(slot, trading.prices[slot], assigned, trading.european)


def _move(scheduled: Scheduled, record: Record, mw: Decimal, giver: str, taker: str) -> list[Breach]:
    """Before MARI the local clearing is the result, so both units now differ from it."""
    for unit, sign in ((giver, -1), (taker, 1)):
        key = scheduled.slot, unit
        record.energies[key] = record.energies.get(key, ZERO) + sign * mw * HOURS_PER_PERIOD
    return [] if scheduled.european else [("tertiary_allocation", scheduled.direction, u) for u in (giver, taker)]
