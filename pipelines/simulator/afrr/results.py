"""The figures the operator is about to publish, each at the precision of its publication."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.afrr.activation import MeritOrder
from pipelines.simulator.afrr.charges import ENERGY_CODE
from pipelines.simulator.afrr.cycles import Quarter, quarter_of
from pipelines.simulator.afrr.exact import ZERO
from pipelines.simulator.afrr.inputs import Inputs, ProviderCycle
from pipelines.simulator.afrr.replay import merit_orders
from pipelines.simulator.afrr.settlement import Entry, Settlement
from pipelines.simulator.market_day import DIRECTIONS, SIGN, Direction
from pipelines.simulator.rounding import rounded

ByProvider = dict[tuple[int, Direction, str], Decimal]
ByDirection = dict[tuple[int, Direction], Decimal]


@dataclass(repr=False)
class Results:
    """Keys begin with the period. Energies and penalties are magnitudes, and a price needs energy behind it."""

    day: date
    periods: list[int]
    offers: dict[int, MeritOrder]
    telemetry: list[ProviderCycle]
    disclosed_mwh: ByProvider = field(default_factory=dict)
    settled_mwh: ByProvider = field(default_factory=dict)
    settled_price: ByProvider = field(default_factory=dict)
    system_mwh: ByDirection = field(default_factory=dict)
    system_eur: ByDirection = field(default_factory=dict)
    settled_mean_price: ByDirection = field(default_factory=dict)
    mean_price: ByDirection = field(default_factory=dict)
    marginal_price: ByDirection = field(default_factory=dict)
    penalties_eur: dict[int, Decimal] = field(default_factory=dict)


def true_results(day: date, inputs: Inputs, settlement: Settlement) -> Results:
    """What a faultless operator publishes for the periods of one generated day."""
    periods = sorted({quarter_of(cycle.time).period for cycle in inputs.afrr_system_cycles})
    offers = merit_orders(inputs)
    results = Results(day, periods, {p: offers[Quarter(day, p)] for p in periods}, list(inputs.afrr_provider_cycles))
    results.penalties_eur = dict.fromkeys(periods, Decimal("0.00"))
    direction_of = {code: direction for direction, code in ENERGY_CODE.items()}
    energies: dict[tuple[int, Direction], list[Entry]] = defaultdict(list)
    for (_, period, provider, code), entry in settlement.items():
        if direction := direction_of.get(code):
            energies[period, direction].append(entry)
            results.disclosed_mwh[period, direction, provider] = rounded(entry.mwh, 1)
            results.settled_mwh[period, direction, provider] = rounded(entry.mwh, 3)
            results.settled_price[period, direction, provider] = rounded(entry.price, 2)
        else:
            results.penalties_eur[period] -= entry.amount_eur

    for period in periods:
        for direction in DIRECTIONS:
            key, entries = (period, direction), energies[period, direction]
            mwh = sum((entry.mwh for entry in entries), Fraction())
            results.system_mwh[key] = rounded(mwh, 3)
            results.system_eur[key] = sum((SIGN[direction] * entry.amount_eur for entry in entries), ZERO)
            if mwh:
                mean = sum((entry.mwh * entry.price for entry in entries), Fraction()) / mwh
                results.mean_price[key], results.settled_mean_price[key] = rounded(mean, 2), rounded(mean, 3)
    results.marginal_price = _extreme_prices(inputs, results)
    return results


def _extreme_prices(inputs: Inputs, results: Results) -> ByDirection:
    """The highest upward and the lowest downward marginal price of the cycles that activated that way."""
    unavailable = defaultdict(set)
    for row in inputs.afrr_provider_cycles:
        if row.state != "ON":
            unavailable[row.time].add(row.provider)
    prices: dict[tuple[int, Direction], list[Decimal]] = defaultdict(list)
    for cycle in inputs.afrr_system_cycles:
        period = quarter_of(cycle.time).period
        local = results.offers[period].activate(cycle.target_mw, unavailable[cycle.time])
        if local.setpoints_mw:
            direction: Direction = "up" if cycle.target_mw > 0 else "down"
            given = cycle.price_up if direction == "up" else cycle.price_down
            prices[period, direction].append(local.prices[direction] if given is None else given)
    return {key: max(values) if key[1] == "up" else min(values) for key, values in prices.items()}
