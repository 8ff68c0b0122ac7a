"""Marginal prices, and the prices at which activations settle (P.O. 7.3 §12.1, annex II §3 and §4)."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Literal

from pipelines.simulator.clock import shifted
from pipelines.simulator.market_day import Direction
from pipelines.simulator.tertiary.offers import Activation, Allocation, dearest

# A scheduled activation, or the first or second quarter-hour of a direct one.
Leg = Literal["scheduled", "QH0", "QH1"]
# By the day and period in which the energy flows, so QH1 stands one period after its activation.
Slot = tuple[date, int, Direction, Leg]
Prices = dict[Slot, Decimal]
# PMTERPS, PMTERPB, PMTERDS and PMTERDB, by the day and period of the activation.
MarginalPrices = dict[tuple[date, int, Direction, Activation], Decimal]


def marginal_prices(allocations: Iterable[Allocation]) -> MarginalPrices:
    """The dearest block assigned, in whole or in part. With nothing assigned there is no price."""
    prices: MarginalPrices = {}
    for need, block, _ in allocations:
        key = need.day, need.period, need.direction, need.activation
        prices[key] = dearest(need.direction, block.price, prices.get(key, block.price))
    return prices


def settlement_prices(marginal: Mapping[tuple[date, int, Direction, Activation], Decimal]) -> Prices:
    """Each quarter-hour of a direct activation gets at least that quarter-hour's scheduled price.

    Since MARI, give the one European price as the scheduled price of both directions.
    """
    prices: Prices = {}
    for (day, period, direction, activation), price in marginal.items():
        if activation == "scheduled":
            prices[day, period, direction, "scheduled"] = price
            continue
        slots: tuple[Slot, Slot] = (day, period, direction, "QH0"), (*shifted((day, period), 1), direction, "QH1")
        for slot in slots:
            scheduled = marginal.get((slot[0], slot[1], direction, "scheduled"), price)
            prices[slot] = dearest(direction, price, scheduled)
    return prices
