"""Invented programmes and energy offers."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from pipelines.simulator.afrr.cycles import Quarter
from pipelines.simulator.afrr.exact import ZERO
from pipelines.simulator.afrr.inputs import Category, Offer, Program
from pipelines.simulator.clock import period_start
from pipelines.simulator.market_day import DIRECTIONS, SIGN
from pipelines.simulator.rounding import euros

BLOCK_MW = (8, 20)
FIRST_PRICE_CENTS = {"up": (6000, 9000), "down": (2000, 4500)}
ROUND_PRICE_CENTS = 1000
# A ramp moves 1/150 of its step per cycle, so with steps of this size the telemetry's three decimals hold the PTR.
STEP_MW = Decimal("0.15")


def draw_offers(rng: Random, quarter: Quarter, providers: Sequence[str]) -> Iterator[Offer]:
    """At most 60 MW per provider and direction. Round prices make ties; all but the first provider skip some."""
    for direction in DIRECTIONS:
        for position, provider in enumerate(providers):
            if position and rng.random() < 0.12:
                continue
            cents = rng.randint(*FIRST_PRICE_CENTS[direction])
            for block in range(1, rng.randint(2, 3) + 1):
                price = euros(cents - cents % ROUND_PRICE_CENTS if rng.random() < 0.6 else cents)
                # Downward energy can be settled at a marginal price of zero, so the ladder always reaches below it.
                if direction == "down" and not position and block > 1:
                    price = euros(-500 * block)
                yield Offer(*quarter, direction, provider, block, Decimal(rng.randint(*BLOCK_MW)), price)
                cents += SIGN[direction] * rng.randint(1000, 2500)


def draw_programs(rng: Random, day: date, periods: range, provider: str, usual_mw: Decimal) -> Iterator[Program]:
    """Changes within ``periods`` only. The day opens and closes at ``usual_mw``, so that days join up."""
    yield Program(period_start(day, 1), provider, "PBA", usual_mw)
    for period in periods[1:]:
        change_mw = ZERO if period == periods[-1] else STEP_MW * rng.randint(-300, 300)
        yield Program(period_start(day, period), provider, "PBA", usual_mw + change_mw)
    categories: tuple[Category, ...] = ("PC2", "PC3")
    for category in categories:
        # A direct activation runs from its minute to the end of the next quarter-hour.
        for period in periods[1:-2:3]:
            if rng.random() < 0.4:
                start = period_start(day, period) + timedelta(minutes=rng.randrange(15))
                yield Program(start, provider, category, STEP_MW * rng.randint(-200, 200))
                yield Program(period_start(day, period + 2), provider, category, ZERO)
