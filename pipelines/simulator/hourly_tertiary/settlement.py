"""What tertiary energy is paid (thesis §4.1.2.8.1), and what its ladder makes secondary energy worth."""

from decimal import Decimal
from typing import NamedTuple

from pipelines.simulator.hourly_tertiary.clearing import Outcome
from pipelines.simulator.market_day import Direction, Ledger
from pipelines.simulator.rounding import amount_eur, rounded

ENERGY_DECIMALS = 3
CODE = {"up": "DCTERP", "down": "OPTERP"}


class SecondaryPrice(NamedTuple):
    """``ladder_exhausted`` says that the offers fell short, so the price is only that of the last one."""

    price: Decimal
    ladder_exhausted: bool


def ledger(outcome: Outcome) -> Ledger:
    """Each unit's energy, to the kWh (P.O. 14.4 §3.2), at the hour's marginal price. Downward energy is negative."""
    prices = outcome.prices
    entries: Ledger = {}
    for (period, direction, unit), exact_mwh in outcome.energy_mwh.items():
        if mwh := rounded(exact_mwh if direction == "up" else -exact_mwh, ENERGY_DECIMALS):
            entries[period, unit, CODE[direction]] = amount_eur(mwh, prices[period, direction])
    return entries


def secondary_price(
    outcome: Outcome,
    period: int,
    direction: Direction,
    secondary_mwh: Decimal,
    *,
    day_ahead_limits: tuple[Decimal, Decimal] | None = None,
) -> SecondaryPrice | None:
    """The price of the tertiary energy that would have replaced the secondary (older P.O. 7.2 §8.3).

    It climbs on from the furthest that tertiary went in the hour, a MW for each MWh. None without energy or offers.
    ``day_ahead_limits`` are the lowest and highest prices that market allows, and bind downward only.
    """
    side = period, direction
    steps = outcome.ladders.get(side)
    if not steps or not secondary_mwh:
        return None
    left_mw = outcome.peak_mw.get(side, Decimal(0)) + secondary_mwh
    for block, mw in steps.items():
        price = block.price
        left_mw -= mw
        if left_mw <= 0:
            break
    if direction == "down" and day_ahead_limits is not None:
        lowest, highest = day_ahead_limits
        tertiary_price = outcome.prices.get(side)
        price = min(price, highest)
        if tertiary_price is not None and tertiary_price >= 0:
            price = max(price, lowest)
    return SecondaryPrice(price, ladder_exhausted=left_mw > 0)
