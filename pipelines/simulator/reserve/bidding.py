"""Invented providers, offers and requirements, shaped like the ladder REE publishes.

A few large providers cover half the requirement almost for free. Above them comes a long tail of small
blocks, many of them at round prices, so that the closing price is often shared.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from random import Random
from typing import NamedTuple

from pipelines.simulator.market_day import Direction
from pipelines.simulator.reserve.auction import Block
from pipelines.simulator.rounding import euros


class SizeClass(NamedTuple):
    """How many providers there are of a size, and the ranges their habits are drawn from."""

    providers: int
    blocks: tuple[int, int]
    first_block_mw: tuple[int, int]
    other_block_mw: tuple[int, int]
    presence_percent: int
    indivisible_percent: int


SIZE_CLASSES = (
    SizeClass(4, (8, 13), (110, 200), (2, 70), presence_percent=100, indivisible_percent=0),
    SizeClass(8, (3, 6), (4, 60), (1, 45), presence_percent=90, indivisible_percent=30),
    SizeClass(16, (1, 2), (2, 65), (1, 20), presence_percent=70, indivisible_percent=35),
)
PRICE_TAKER_CENTS = (0, 0, 0, 0, 25, 25, 100, 125)
ROUND_PRICE_CENTS = 50
MEAN_REQUIREMENT_MW = {"up": 1200, "down": 1000}

# By local hour. Upward reserve is dear at the demand peaks; downward, while the sun displaces other plant.
PRICE_PERCENT_BY_HOUR = {
    "up": [80] * 6 + [130] * 4 + [70] * 8 + [170] * 4 + [110] * 2,
    "down": [110] * 6 + [80] * 4 + [180] * 8 + [70] * 4 + [90] * 2,
}
EXTRA_REQUIREMENT_MW_BY_HOUR = [-60] * 6 + [60] * 4 + [0] * 8 + [60] * 4 + [-60] * 2


class Step(NamedTuple):
    """A block as its provider usually offers it. A price taker's price ignores the state of the market."""

    mw: int
    cents: int
    price_taker: bool


@dataclass(frozen=True)
class Provider:
    code: str
    steps: list[Step]
    presence_percent: int
    likes_round_prices: bool
    first_block_indivisible: bool


def invent_providers(rng: Random) -> list[Provider]:
    """The providers of one direction, largest first, coded S01, S02, ..."""
    sizes = [size for size in SIZE_CLASSES for _ in range(size.providers)]
    return [
        Provider(
            code=f"S{number:02}",
            steps=_invent_steps(rng, size),
            presence_percent=size.presence_percent,
            likes_round_prices=_chance(rng, 60),
            first_block_indivisible=_chance(rng, size.indivisible_percent),
        )
        for number, size in enumerate(sizes, start=1)
    ]


def draw_requirement(rng: Random, direction: Direction, local_hour: int) -> int:
    usual_mw = MEAN_REQUIREMENT_MW[direction] + EXTRA_REQUIREMENT_MW_BY_HOUR[local_hour]
    return usual_mw + rng.randrange(-40, 41, 5)


def draw_offers(rng: Random, providers: Sequence[Provider], price_percent: int) -> list[Block]:
    """Valid offers for one auction, at ``price_percent`` of the providers' usual prices."""
    blocks = []
    for provider in providers:
        if not _chance(rng, provider.presence_percent):
            continue
        own_percent = price_percent * rng.randint(85, 115) // 100
        for number, step in enumerate(provider.steps, start=1):
            cents = step.cents if step.price_taker else step.cents * own_percent // 100
            if provider.likes_round_prices and not step.price_taker:
                cents -= cents % ROUND_PRICE_CENTS
            mw = max(1, step.mw * rng.randint(80, 120) // 100)
            indivisible = provider.first_block_indivisible and number == 1
            blocks.append(Block(provider.code, number, Decimal(mw), euros(cents), indivisible))
    return blocks


def _invent_steps(rng: Random, size: SizeClass) -> list[Step]:
    price_taker = size is SIZE_CLASSES[0] or _chance(rng, 40)
    cents = rng.choice(PRICE_TAKER_CENTS) if price_taker else rng.randint(100, rng.choice((800, 800, 6000)))
    steps = [Step(rng.randint(*size.first_block_mw), cents, price_taker)]
    for _ in range(rng.randint(*size.blocks) - 1):
        cents += rng.randint(20, 350)
        steps.append(Step(rng.randint(*size.other_block_mw), cents, price_taker=False))
    return steps


def _chance(rng: Random, percent: int) -> bool:
    return rng.randrange(100) < percent
