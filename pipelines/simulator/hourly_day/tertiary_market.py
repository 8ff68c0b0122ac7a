"""A day of hourly tertiary regulation, with one wrong price and one wrong allocation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

from pipelines.simulator.clock import hour_starts
from pipelines.simulator.hourly_day.fleet import UNITS
from pipelines.simulator.hourly_day.publication import needs_file, tertiary_energy_sheet, tertiary_offer_sheet
from pipelines.simulator.hourly_tertiary.clearing import (
    OPPOSITE,
    Allocation,
    Outcome,
    Side,
    UnitSide,
    clear,
    energy_mwh,
)
from pipelines.simulator.hourly_tertiary.offers import Block, Need, ladder
from pipelines.simulator.hourly_tertiary.settlement import ENERGY_DECIMALS, ledger, secondary_price
from pipelines.simulator.market_day import DIRECTIONS, ExpectedFinding, MarketDay
from pipelines.simulator.publications.indicators import Series
from pipelines.simulator.readings import Readings, checked
from pipelines.simulator.rounding import euros, rounded

ENERGY_INDICATOR = {"up": 675, "down": 674}
PRICE_INDICATOR = {"up": 677, "down": 676}
SECONDARY_INDICATORS = {"up": (680, 682), "down": (681, 683)}
BLOCKS_PER_UNIT = 2
NEEDS_PER_HOUR = (0, 1, 1, 2, 2, 3)
NEED_MINUTES = range(0, 55)
# Prices go in half euros, so that technology often has a tie to break.
PRICE_STEP_CENTS = 50


def simulate_hourly_tertiary(day: date, *, seed: int, errors: bool, readings: Readings | None = None) -> MarketDay:
    blocks, needs, (mispriced, misallocated) = trade_day(day, seed=seed)
    readings = checked(readings)
    if "HOURLY_RAMP" in readings:
        firsts = {min(need for need in needs if need.period == period) for period in {need.period for need in needs}}
        needs = [need._replace(minute=0) if need in firsts - {mispriced, misallocated} else need for need in needs]
    outcome = replace(clear(blocks, needs), readings=readings)
    allocations, prices, findings = outcome.allocations, outcome.prices, []
    if errors:
        side = mispriced.period, mispriced.direction
        prices[side] += euros(Random(f"hourly tertiary error {seed} {day}").randint(100, 400))
        findings.append(ExpectedFinding(day, mispriced.period, "tertiary_price", mispriced.direction, None))
        swap = _cheaper_unit_passed_over([row for row in allocations if row.need == misallocated])
        allocations = allocations + swap
        findings += [
            ExpectedFinding(day, block.period, "tertiary_allocation", block.direction, block.unit)
            for _, block, _ in swap
        ]
    energy = {key: rounded(mwh, ENERGY_DECIMALS) for key, mwh in energy_mwh(allocations, readings).items()}
    return MarketDay(
        sheets=[tertiary_energy_sheet(energy), tertiary_offer_sheet(blocks)],
        indicators=_indicators(day, energy, prices) | _secondary(day, outcome, Random(f"secondary {seed} {day}")),
        ledger=ledger(outcome),
        expected_findings=findings,
        files=needs_file(day, needs),
    )


def trade_day(day: date, *, seed: int) -> tuple[list[Block], list[Need], list[Need]]:
    """The day's offers and needs, and the two needs, each alone in its hour, on which errors can be planted."""
    rng = Random(f"hourly tertiary {seed} {day}")
    periods = list(hour_starts(day))
    plain_periods = rng.sample(periods, 2)
    blocks, needs, plain_needs = [], [], []
    for period in periods:
        offers = _draw_offers(rng, period)
        blocks += offers
        if period in plain_periods:
            plain_needs.append(_need_closing_mid_block(rng, offers))
        else:
            needs += _draw_needs(rng, period)
    return blocks, sorted(needs + plain_needs), rng.sample(plain_needs, 2)


def _draw_offers(rng: Random, period: int) -> list[Block]:
    """Upward offers start above the hour's energy price and climb; downward ones start below it and fall."""
    blocks = []
    energy_price_steps = rng.randint(70, 100)
    for direction, away in zip(DIRECTIONS, (1, -1), strict=True):
        for unit in UNITS:
            steps = energy_price_steps
            for number in range(1, BLOCKS_PER_UNIT + 1):
                steps += away * rng.randint(2, 30)
                mw, price = Decimal(rng.randint(400, 1200)).scaleb(-1), euros(steps * PRICE_STEP_CENTS)
                blocks.append(Block(period, direction, unit.code, number, mw, price, unit.offer_type))
    return blocks


def _draw_needs(rng: Random, period: int) -> list[Need]:
    """A later need turns the other way half of the time. Together they never exhaust a ladder."""
    needs = []
    direction = rng.choice(DIRECTIONS)
    for minute in sorted(rng.sample(NEED_MINUTES, rng.choice(NEEDS_PER_HOUR))):
        needs.append(Need(period, minute, direction, Decimal(rng.randrange(50, 341, 10))))
        direction = rng.choice((direction, OPPOSITE[direction]))
    return needs


def _need_closing_mid_block(rng: Random, offers: Sequence[Block]) -> Need:
    """It takes half of a block that is dearer than some other unit's, leaving room to pass that unit over."""
    direction = rng.choice(DIRECTIONS)
    steps = list(ladder((block for block in offers if block.direction == direction), {}))
    first = steps[0]
    closing = next(block for block in steps[3:] if block.unit != first.unit and block.price != first.price)
    mw = sum(block.mw for block in steps[: steps.index(closing)]) + closing.mw / 2
    return Need(first.period, rng.randrange(20), direction, Decimal(round(mw)))


def _cheaper_unit_passed_over(allocations: Sequence[Allocation]) -> list[Allocation]:
    """The changes that move MW from the first block to the closing one; the total and the price stand."""
    first, closing = allocations[0], allocations[-1]
    moved_mw = min(first.mw, closing.block.mw - closing.mw)
    return [first._replace(mw=-moved_mw), closing._replace(mw=moved_mw)]


def _secondary(day: date, outcome: Outcome, rng: Random) -> dict[int, Series]:
    """Each hour's net secondary energy, and its price on the tertiary ladder."""
    series: dict[int, Series] = {}
    starts = hour_starts(day)
    for direction in DIRECTIONS:
        energy = {period: Decimal(rng.randint(10, 3000)).scaleb(-1) for period in starts}
        prices = {period: secondary_price(outcome, period, direction, mwh) for period, mwh in energy.items()}
        of_energy, of_price = SECONDARY_INDICATORS[direction]
        series[of_energy] = [(starts[period], mwh) for period, mwh in energy.items()]
        series[of_price] = [(starts[period], found.price) for period, found in prices.items() if found]
    return series


def _indicators(day: date, energy: Mapping[UnitSide, Decimal], prices: Mapping[Side, Decimal]) -> dict[int, Series]:
    """Energy is a magnitude, and zero when idle; an idle hour has no price."""
    series: dict[int, Series] = {}
    starts = hour_starts(day)
    for direction in DIRECTIONS:
        series[ENERGY_INDICATOR[direction]] = [
            (start, sum((mwh for key, mwh in energy.items() if key[:2] == (period, direction)), Decimal(0)))
            for period, start in starts.items()
        ]
        series[PRICE_INDICATOR[direction]] = [
            (start, prices[period, direction]) for period, start in starts.items() if (period, direction) in prices
        ]
    return dict(sorted(series.items()))
