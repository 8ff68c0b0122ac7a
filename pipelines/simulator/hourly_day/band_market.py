"""A day of band auctions, three of them wrongly run or published.

Offers stay clear of what the text leaves open: no two share a price, and no indivisible block closes an auction.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import permutations
from random import Random

from pipelines.simulator.band.auction import Band, Outcome, added, clear
from pipelines.simulator.band.zone import Block
from pipelines.simulator.clock import MADRID, hour_starts
from pipelines.simulator.hourly_day.fleet import REGULATING_UNITS, unit_list
from pipelines.simulator.hourly_day.publication import band_allocation_sheet, band_offer_sheet
from pipelines.simulator.market_day import DIRECTIONS, Direction, ExpectedFinding, MarketDay
from pipelines.simulator.publications.indicators import Series
from pipelines.simulator.reserve.publication import REQUIREMENT, VOLUME
from pipelines.simulator.reserve.schedule import MAX_DRAWS
from pipelines.simulator.reserve.system_operator import UnsuitableBidsError
from pipelines.simulator.rounding import amount_eur, euros

PRICE_INDICATOR = 634
# No P.O. 14.4 of the time is held, so the 2024 symbols stand in, up and down.
PAYMENT_CODES = ("DCRSS", "DCRSB")
REQUIREMENT_BY_HOUR = [Band(600, 500)] * 6 + [Band(900, 600)] * 3 + [Band(700, 500)] * 9 + [Band(800, 600)] * 6
# The price range of each unit's first, second and third block, in cents.
BLOCK_CENTS = (range(300, 1000), range(1000, 1900), range(1900, 3200))
INDIVISIBLE_CENTS = range(50, 300)
INDIVISIBLE_UNITS = ("SIMNT1", "SIMST1")


@dataclass(frozen=True)
class Auction:
    """What the offers give by the rules, and the bands and price that were published."""

    blocks: list[Block]
    correct: Outcome
    by_unit: dict[str, Band]
    price: Decimal


Mistake = Callable[[Random, Auction], Auction]


def simulate_band(day: date, *, seed: int, errors: bool) -> MarketDay:
    starts = hour_starts(day)
    auctions = run_auctions(day, seed=seed, errors=errors)
    return MarketDay(
        sheets=[
            band_allocation_sheet({period: auction.by_unit for period, auction in auctions.items()}),
            band_offer_sheet({period: auction.blocks for period, auction in auctions.items()}),
        ],
        indicators=_indicators([(starts[period], auction) for period, auction in auctions.items()]),
        ledger={
            (period, unit, code): amount_eur(mw, auction.correct.price)
            for period, auction in auctions.items()
            for unit, band in auction.correct.by_unit.items()
            for code, mw in zip(PAYMENT_CODES, band, strict=True)
            if mw and auction.correct.price is not None
        },
        expected_findings=[
            ExpectedFinding(day, period, *breach)
            for period, auction in auctions.items()
            for breach in _breaches(auction)
        ],
        files=unit_list(),
    )


def run_auctions(day: date, *, seed: int, errors: bool) -> dict[int, Auction]:
    """By period. Each has a random stream of its own, so planting an error leaves the others as they were."""
    starts = hour_starts(day)
    mistakes: tuple[Mistake, ...] = (_wrong_price, _cheaper_unit_passed_over, _excess_volume)
    periods = Random(f"band events {seed} {day}").sample(list(starts), len(mistakes))
    planted = dict(zip(periods, mistakes, strict=True)) if errors else {}
    return {
        period: _stage(Random(f"band bids {seed} {day} {period}"), start.astimezone(MADRID).hour, planted.get(period))
        for period, start in starts.items()
    }


def _stage(rng: Random, hour: int, mistake: Mistake | None) -> Auction:
    for _ in range(MAX_DRAWS):
        blocks = _draw_offers(rng)
        try:
            outcome, price = _plainly_cleared(blocks, REQUIREMENT_BY_HOUR[hour])
            auction = Auction(blocks, outcome, outcome.by_unit, price)
            return mistake(rng, auction) if mistake else auction
        except UnsuitableBidsError:
            continue
    raise RuntimeError("No draw of band offers suited the planned error.")


def _draw_offers(rng: Random) -> list[Block]:
    """Up and down are drawn apart, so nearly every block is truncated by its zone's ratio."""
    blocks = []
    cheapest = dict(zip(INDIVISIBLE_UNITS, rng.sample(INDIVISIBLE_CENTS, len(INDIVISIBLE_UNITS)), strict=True))
    for number, cents_range in enumerate(BLOCK_CENTS, start=1):
        for unit, cents in zip(REGULATING_UNITS, rng.sample(cents_range, len(REGULATING_UNITS)), strict=True):
            indivisible = number == 1 and unit.code in cheapest
            most_mw = 25 if indivisible else 80
            up_mw, down_mw = Decimal(rng.randint(15, most_mw)), Decimal(rng.randint(10, most_mw - 15))
            price = euros(cheapest[unit.code] if indivisible else cents)
            blocks.append(Block(unit.zone, unit.code, number, up_mw, down_mw, price, indivisible))
    return blocks


def _plainly_cleared(blocks: list[Block], requirement: Band) -> tuple[Outcome, Decimal]:
    """The requirement is met exactly, indivisible blocks are whole, and rounding does not move the price."""
    outcome = clear(blocks, *requirement)
    price = max(block.price for block in outcome.exact)
    if (
        price != outcome.price
        or sum(up_mw for up_mw, _ in outcome.exact.values()) != requirement.up_mw
        or any(sum(outcome.exact.get(block, ())) != block.band_mw for block in blocks if block.indivisible)
    ):
        raise UnsuitableBidsError
    return outcome, price


def _wrong_price(rng: Random, auction: Auction) -> Auction:
    return replace(auction, price=auction.price + euros(rng.randint(50, 400)))


def _cheaper_unit_passed_over(rng: Random, auction: Auction) -> Auction:
    """Upward MW go to a dearer block of the same zone, so the ratio, the totals and the price all stand."""
    assigned = auction.correct.assigned
    swaps = [
        (cheap, dear, moved_mw)
        for cheap, dear in permutations(assigned, 2)
        if cheap.price < dear.price and cheap.zone == dear.zone and cheap.unit != dear.unit and not cheap.indivisible
        if (moved_mw := min(assigned[cheap].up_mw, int(dear.up_mw) - assigned[dear].up_mw)) >= 5
    ]
    if not swaps:
        raise UnsuitableBidsError
    cheap, dear, moved_mw = rng.choice(swaps)
    changes = {cheap.unit: -moved_mw, dear.unit: moved_mw}
    by_unit = {unit: Band(up + changes.get(unit, 0), down) for unit, (up, down) in auction.by_unit.items()}
    return replace(auction, by_unit=by_unit)


def _excess_volume(rng: Random, auction: Auction) -> Auction:
    """The operator climbs past 110 % of the requirement, keeping the ratio (§6.3)."""
    percent = rng.randint(113, 118)
    too_much = Band(*(mw * percent // 100 for mw in auction.correct.requirement))
    outcome, price = _plainly_cleared(auction.blocks, too_much)
    return replace(auction, by_unit=outcome.by_unit, price=price)


def _breaches(auction: Auction) -> Iterator[tuple[str, Direction, str | None]]:
    """Check, direction and party of whatever was published against the rules."""
    correct, total, nothing = auction.correct, added(auction.by_unit.values()), Band(0, 0)
    correct_by_unit = correct.by_unit
    if auction.price != correct.price:
        yield "reserve_price", "up", None
    for direction in DIRECTIONS:
        required_mw = correct.requirement.mw(direction)
        if abs(total.mw(direction) - required_mw) * 10 > required_mw:
            yield "reserve_band", direction, None
        if total.mw(direction) != correct.total.mw(direction):
            yield "reserve_volume", direction, None
        for unit in sorted({*correct_by_unit, *auction.by_unit}):
            if auction.by_unit.get(unit, nothing).mw(direction) != correct_by_unit.get(unit, nothing).mw(direction):
                yield "reserve_allocation", direction, unit


def _indicators(hours: list[tuple[datetime, Auction]]) -> dict[int, Series]:
    series = {PRICE_INDICATOR: [(start, auction.price) for start, auction in hours]}
    for direction in DIRECTIONS:
        series[REQUIREMENT[direction]] = [
            (start, Decimal(auction.correct.requirement.mw(direction))) for start, auction in hours
        ]
        series[VOLUME[direction]] = [
            (start, Decimal(added(auction.by_unit.values()).mw(direction))) for start, auction in hours
        ]
    return dict(sorted(series.items()))
