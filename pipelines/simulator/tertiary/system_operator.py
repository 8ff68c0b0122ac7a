"""A day on which the operator follows the rules: by the local algorithm, or since MARI by the European price."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import accumulate
from random import Random

from pipelines.simulator.clock import SRS_FIRST_DAY, periods_of
from pipelines.simulator.market_day import DIRECTIONS, SIGN, Direction
from pipelines.simulator.rounding import euros
from pipelines.simulator.tertiary import bidding
from pipelines.simulator.tertiary.clearing import clear
from pipelines.simulator.tertiary.offers import Allocation, Block, Need, place_in_ladder
from pipelines.simulator.tertiary.prices import MarginalPrices, Prices, marginal_prices, settlement_prices
from pipelines.simulator.tertiary.settlement import Energies, energies

FIRST_MARI_DAY = date(2024, 12, 10)
# Sheet 15 shows divisibility from then on. Earlier blocks are all fully divisible, so that the sheet tells all.
FIRST_DAY_OF_2026_LAYOUT = date(2026, 1, 1)

MAX_NEED_MW = 900
QUIET_SHARE = 0.12
BLOCK_EDGE_SHARE = 0.3
REJECTED_LUMP_SHARE = 0.15
DIRECT_ACTIVATIONS = 5
# Whole twentieths of an hour, so that three decimals hold the energy exactly.
DIRECT_MINUTES = (3, 6, 9, 12)


@dataclass
class Trading:
    """What was offered, asked for and activated. Since MARI ``needs`` are Spain's, partly met abroad."""

    day: date
    blocks: dict[int, list[Block]] = field(default_factory=dict)
    needs: list[Need] = field(default_factory=list)
    allocations: list[Allocation] = field(default_factory=list)
    prices: Prices = field(default_factory=dict)

    @property
    def european(self) -> bool:
        return self.day >= FIRST_MARI_DAY


@dataclass(frozen=True)
class Record:
    """The results as the operator publishes them."""

    energies: Energies
    sheet_prices: Prices
    indicator_prices: Prices


def trade_day(
    day: date,
    *,
    seed: int,
    offer_rows: int = bidding.DEMO_OFFER_ROWS,
    periods: Sequence[int] = (),
    direct_periods: Sequence[int] = (),
) -> Trading:
    """Every quarter-hour of the day, or only ``periods``. Nothing is linked.

    Nothing runs past midnight either, unless ``direct_periods`` asks for a direct activation in the last one.
    """
    if day < SRS_FIRST_DAY:
        raise ValueError(f"The tertiary market is simulated from {SRS_FIRST_DAY}; {day} is earlier.")
    bidders = bidding.invent_bidders(Random(f"tertiary units {seed}"), offer_rows)
    rng = Random(f"tertiary {seed} {day}")
    day_percent = rng.randint(60, 130)
    # Never in a row: sheet 07 would add one's second quarter-hour to the other's first.
    direct_periods = direct_periods or rng.sample(periods_of(day)[:-1:3], DIRECT_ACTIVATIONS)

    trading = Trading(day)
    european_prices: MarginalPrices = {}
    direction = rng.choice(DIRECTIONS)
    for period in periods or periods_of(day):
        spot = bidding.spot_cents(rng, day, period, day_percent)
        blocks = bidding.draw_offers(rng, bidders, day, period, spot, lumps=day >= FIRST_DAY_OF_2026_LAYOUT)
        trading.blocks[period] = blocks
        # The system stays short or long for a while.
        direction = rng.choice(DIRECTIONS) if rng.random() < 0.3 else direction
        ladder = sorted((block for block in blocks if block.direction == direction), key=place_in_ladder)
        volume = Need(day, period, 0, direction, _draw_volume_mw(rng, ladder))

        if trading.european:
            scheduled, price = _follow_european_price(rng, ladder, volume, euros(spot))
            european_prices |= {(day, period, side, "scheduled"): price for side in DIRECTIONS}
            need = volume._replace(mw=max(volume.mw + rng.randint(-120, 120), Decimal(0)))
        else:
            scheduled, need = clear(ladder, [volume], validate=False).allocations, volume
        trading.needs += [need] if need.mw else []
        trading.allocations += scheduled

        if period in direct_periods:
            side = direction if rng.random() < 0.7 else rng.choice(DIRECTIONS)
            direct = Need(day, period, rng.choice(DIRECT_MINUTES), side, _draw_direct_mw(rng, blocks, side), "direct")
            trading.needs.append(direct)
            trading.allocations += _continue_ladder(blocks, scheduled, direct)

    trading.prices = settlement_prices(marginal_prices(trading.allocations) | european_prices)
    return trading


def faithful_record(trading: Trading) -> Record:
    return Record(energies(trading.allocations), dict(trading.prices), dict(trading.prices))


def _draw_volume_mw(rng: Random, ladder: Sequence[Block]) -> Decimal:
    """Up to half the ladder, and now and then ending just where a block does."""
    if rng.random() < QUIET_SHARE:
        return Decimal(0)
    edges = list(accumulate(block.mw for block in ladder))
    mw = Decimal(rng.randint(1, max(1, min(MAX_NEED_MW, int(sum(edges[-1:])) // 2))))
    return next((edge for edge in edges if edge >= mw), mw) if rng.random() < BLOCK_EDGE_SHARE else mw


def _draw_direct_mw(rng: Random, blocks: Sequence[Block], direction: Direction) -> Decimal:
    offered_mw = int(sum(block.mw for block in blocks if block.direction == direction))
    return Decimal(1 + min(MAX_NEED_MW, offered_mw // 2) * rng.randint(10, 40) // 100)


def _follow_european_price(
    rng: Random, ladder: Sequence[Block], volume: Need, spot: Decimal
) -> tuple[list[Allocation], Decimal]:
    """A price at which Spain gives about ``volume``, and the blocks that run at it.

    Every fully divisible block in the money runs. The platform may lawfully reject an indivisible one.
    """
    allocations: list[Allocation] = []
    missing_mw, price = volume.mw, spot
    for block in ladder:
        if missing_mw <= 0:
            # A foreign offer sets the price, short of the first Spanish block left out.
            gap_cents = int(abs(block.price - price) * 100)
            if gap_cents and (not allocations or allocations[-1].mw == allocations[-1].block.mw):
                price += SIGN[volume.direction] * euros(rng.randrange(gap_cents))
            break
        if block.min_mw and rng.random() < REJECTED_LUMP_SHARE:
            continue
        allocations.append(Allocation(volume, block, max(block.min_mw, min(block.mw, missing_mw))))
        missing_mw, price = missing_mw - allocations[-1].mw, block.price
    return allocations, price


def _continue_ladder(blocks: Sequence[Block], scheduled: Sequence[Allocation], direct: Need) -> list[Allocation]:
    """Clear a direct need on what the scheduled activation left, whoever decided that (P.O. 7.3 annex II §4)."""
    used_mw = Counter({block: int(mw) for _, block, mw in scheduled})
    offered = {block._replace(mw=block.mw - used_mw[block]): block for block in blocks}
    outcome = clear(offered, [direct], validate=False)
    return [Allocation(direct, offered[rest], mw) for _, rest, mw in outcome.allocations]
