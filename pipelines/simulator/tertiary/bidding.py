"""Invented units and their offers.

Upward blocks are priced above the spot price and downward ones below it, so the two ladders never cross.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from random import Random
from typing import NamedTuple

from pipelines.simulator.clock import MADRID, period_start
from pipelines.simulator.market_day import DIRECTIONS, SIGN, Direction
from pipelines.simulator.rounding import euros
from pipelines.simulator.tertiary.offers import ZERO, Block

DEMO_OFFER_ROWS = 60
FULL_SIZE_OFFER_ROWS = 2100
# With fewer, some days have no quarter-hour in which to plant each error.
MIN_OFFER_ROWS = 60

BLOCKS_PER_LADDER = (1, 1, 1, 2, 2, 3, 4, 6)
LARGEST_BLOCK_MW = (12, 40, 40, 110)
PRESENCE = 0.85
INDIVISIBLE_SHARE = 0.25
ROUND_PRICE_CENTS = 100
# By local hour. At midday the sun takes the downward ladder below zero.
SPOT_EUR_BY_HOUR = [95] * 6 + [120] * 3 + [55] * 2 + [8] * 6 + [70] * 2 + [150] * 3 + [110] * 2


class Step(NamedTuple):
    """A block as its unit usually offers it: one row of sheet 15."""

    block: int
    mw: int
    cents_from_spot: int
    indivisible: bool


class Bidder(NamedTuple):
    """One unit's habits in one direction."""

    unit: str
    direction: Direction
    steps: list[Step]
    likes_round_prices: bool


def invent_bidders(rng: Random, offer_rows: int) -> list[Bidder]:
    """Units SU001, SU002, ... with ``offer_rows`` blocks among them."""
    if offer_rows < MIN_OFFER_ROWS:
        raise ValueError(f"The tertiary market needs at least {MIN_OFFER_ROWS} offer rows, not {offer_rows}.")
    bidders: list[Bidder] = []
    rows_left = offer_rows
    while rows_left:
        number, side = divmod(len(bidders), len(DIRECTIONS))
        steps = _invent_steps(rng, min(rng.choice(BLOCKS_PER_LADDER), rows_left))
        bidders.append(Bidder(f"SU{number + 1:03}", DIRECTIONS[side], steps, rng.random() < 0.4))
        rows_left -= len(steps)
    return bidders


def spot_cents(rng: Random, day: date, period: int, day_percent: int) -> int:
    hour = period_start(day, period).astimezone(MADRID).hour
    return SPOT_EUR_BY_HOUR[hour] * day_percent + rng.randint(-500, 500)


def draw_offers(
    rng: Random, bidders: Sequence[Bidder], day: date, period: int, spot: int, *, lumps: bool
) -> list[Block]:
    """Valid offers for one quarter-hour. Without ``lumps`` every block is fully divisible."""
    blocks = []
    for unit, direction, steps, likes_round_prices in bidders:
        if rng.random() > PRESENCE:
            continue
        base_cents, load_percent = spot + SIGN[direction] * rng.randrange(900), rng.randint(70, 120)
        for step in steps:
            cents = base_cents + SIGN[direction] * step.cents_from_spot
            if likes_round_prices:
                cents -= cents % ROUND_PRICE_CENTS
            mw = Decimal(max(1, step.mw * load_percent // 100))
            min_mw = mw if lumps and step.indivisible else ZERO
            blocks.append(Block(day, period, direction, unit, step.block, mw, euros(cents), min_mw))
    return blocks


def _invent_steps(rng: Random, count: int) -> list[Step]:
    """Steps are further apart than rounding can move them, so no unit repeats a price (P.O. 7.3 annex I §3.1)."""
    largest_mw = rng.choice(LARGEST_BLOCK_MW)
    cents = rng.randrange(rng.choice((1000, 3000, 9000)))
    steps: list[Step] = []
    # Block numbers are not in price order in the real sheet either.
    for block in rng.sample(range(1, count + 1), count):
        cents += ROUND_PRICE_CENTS + rng.randint(1, 1200)
        indivisible = not steps and rng.random() < INDIVISIBLE_SHARE
        steps.append(Step(block, rng.randint(2, largest_mw), cents, indivisible))
    return steps
