"""Mistakes of the simulated operator, each in one publication and one period, with the findings that follow."""

from decimal import Decimal
from random import Random

from pipelines.simulator.afrr.closed_loop import PICASSO_FIRST_DAY
from pipelines.simulator.afrr.cycles import FIVE_MINUTES, Quarter
from pipelines.simulator.afrr.results import Results
from pipelines.simulator.clock import PERIODS_PER_HOUR
from pipelines.simulator.market_day import SIGN, Direction, ExpectedFinding
from pipelines.simulator.rounding import euros, rounded

# The check that must fire, its direction and its party.
Breaches = list[tuple[str, Direction | None, str | None]]


def plant_errors(rng: Random, results: Results) -> list[ExpectedFinding]:
    """Spoil ``results`` in place. It needs six periods with offers, and a quiet one before and after them."""
    errors = [energy_understated, energy_beyond_offer, wrong_settled_energy, wrong_settled_price, wrong_penalties]
    if results.day < PICASSO_FIRST_DAY:
        errors.append(price_outside_ladder)
    quiet, *offered, _ = results.periods
    plan = [(quiet, wrong_ptr), *sorted(zip(rng.sample(offered, len(errors)), errors, strict=True))]
    return [
        ExpectedFinding(results.day, period, *breach) for period, err in plan for breach in err(rng, results, period)
    ]


def wrong_ptr(rng: Random, results: Results, period: int) -> Breaches:
    """REE's PTR is some MW off for five minutes, before the provider takes part, so that no money follows."""
    provider = rng.choice(sorted({row.provider for row in results.telemetry}))
    start, shift_mw = Quarter(results.day, period).start, rng.randint(5, 25)
    for position, row in enumerate(results.telemetry):
        if row.provider == provider and row.ptr_mw is not None and start < row.time <= start + FIVE_MINUTES:
            results.telemetry[position] = row._replace(ptr_mw=row.ptr_mw + shift_mw)
    return [("ptr", None, provider)]


def energy_understated(_rng: Random, results: Results, period: int) -> Breaches:
    """Sheet 37 shows half of what was accepted."""
    key = _, direction, provider = _largest_energy(results, period)
    results.disclosed_mwh[key] = rounded(results.disclosed_mwh[key] / 2, 1)
    return [("afrr_energy", direction, provider)]


def energy_beyond_offer(rng: Random, results: Results, period: int) -> Breaches:
    """Sheet 37 shows more than this period's offer and the last one's could give together."""
    key = _, direction, provider = _largest_energy(results, period)
    offered_mw = sum((results.offers[p].offered_mw(provider, direction) for p in (period - 1, period)), Decimal())
    results.disclosed_mwh[key] = rounded(offered_mw / PERIODS_PER_HOUR + rng.randint(2, 6), 1)
    return [("afrr_beyond_offer", direction, provider), ("afrr_energy", direction, provider)]


def wrong_settled_energy(rng: Random, results: Results, period: int) -> Breaches:
    """liquicierresrs leaves out a part of the energy."""
    key = _, direction, provider = _largest_energy(results, period)
    results.settled_mwh[key] = rounded(results.settled_mwh[key] * rng.randint(60, 85) / 100, 3)
    return [("afrr_settled_energy", direction, provider)]


def wrong_settled_price(rng: Random, results: Results, period: int) -> Breaches:
    """liquicierresrs moves a price towards the middle of the ladder, where no check of its range can see it."""
    key = _, direction, provider = _largest_energy(results, period)
    ladder, shift = results.offers[period].ladders[direction], euros(rng.randint(150, 450))
    above_middle = 2 * results.settled_price[key] > ladder[0].price + ladder[-1].price
    results.settled_price[key] += -shift if above_middle else shift
    return [("afrr_settled_price", direction, provider)]


def wrong_penalties(rng: Random, results: Results, period: int) -> Breaches:
    """liquicomun collects more than the providers' penalties add up to."""
    results.penalties_eur[period] += euros(rng.randint(10_000, 90_000))
    return [("afrr_penalties", None, None)]


def price_outside_ladder(rng: Random, results: Results, period: int) -> Breaches:
    """Both price indicators lie past the last offer of this period and of the one before."""
    _, direction, _ = _largest_energy(results, period)
    sign = SIGN[direction]
    furthest = max(sign * offer.price for p in (period - 1, period) for offer in results.offers[p].ladders[direction])
    price = sign * (furthest + rng.randint(20, 60))
    results.marginal_price[period, direction] = results.mean_price[period, direction] = price
    return [("afrr_price_range", direction, None)]


def _largest_energy(results: Results, period: int) -> tuple[int, Direction, str]:
    """The error goes where no rounding can hide it."""
    return max((key for key in results.settled_mwh if key[0] == period), key=results.settled_mwh.__getitem__)
