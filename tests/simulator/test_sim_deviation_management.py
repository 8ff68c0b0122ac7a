"""Deviation management, on cases worked from §3.5 of the 2016 thesis."""

from decimal import Decimal

import pytest

from pipelines.simulator.deviation_management.clearing import clear
from pipelines.simulator.deviation_management.offers import Block, Conditions, is_called


def offer(unit, mwh, prices, block=1, **kinds):
    """The same energy in hours 1, 2, ..., at a price for each."""
    return [Block(n, unit, block, Decimal(mwh), Decimal(price), **kinds) for n, price in enumerate(prices, start=1)]


def hours(*mwh):
    return {period: Decimal(value) for period, value in enumerate(mwh, start=1)}


def energy(outcome, unit):
    return [outcome.mwh_by_unit.get((period, unit), 0) for period in sorted(outcome.prices)]


def test_a_session_needs_300_mwh_in_every_hour():
    assert is_called([Decimal(300), Decimal(-450)])
    assert not is_called([Decimal(299), Decimal(900)])


@pytest.mark.parametrize(("direction", "first", "price"), [("up", "A", 40), ("down", "B", 30)])
def test_merit_order(direction, first, price):
    outcome = clear(offer("A", 200, [30]) + offer("B", 200, [40]), direction, hours(300))
    assert (energy(outcome, first), outcome.prices) == ([200], {1: price})


def test_a_tie_goes_to_divisible_then_smaller_then_renewable():
    blocks = offer("A", 10, [5], indivisible=True) + offer("B", 200, [5]) + offer("C", 200, [5], offer_type=10)
    outcome = clear(blocks + offer("D", 50, [5]), "up", hours(300))
    assert outcome.mwh_by_unit == {(1, "D"): 50, (1, "C"): 200, (1, "B"): 50}


@pytest.mark.parametrize(("mwh", "taken"), [(130, 130), (131, 0)])
def test_an_indivisible_block_may_reach_110_percent(mwh, taken):
    blocks = offer("A", 200, [1]) + offer("B", mwh, [2], indivisible=True) + offer("C", 500, [3])
    assert energy(clear(blocks, "up", hours(300)), "B") == [taken]


def test_invalid_blocks_are_rejected_and_the_shortfall_is_told():
    too_big, not_first = offer("A", 301, [1], indivisible=True), offer("B", 50, [1], block=2, all_or_nothing=True)
    outcome = clear(too_big + not_first + offer("B", 269, [2]), "up", hours(300))
    assert (outcome.rejected, outcome.short) == ({*too_big, *not_first}, [1])


def test_only_the_costliest_broken_all_or_nothing_block_goes_first():
    blocks = offer("A", 300, [10, 30], all_or_nothing=True) + offer("B", 300, [25, 20], all_or_nothing=True)
    outcome = clear(blocks + offer("C", 300, [50, 50]), "up", hours(300, 300))
    assert (outcome.removed, energy(outcome, "A"), outcome.prices) == ([("B", 1)], [300, 300], {1: 10, 2: 30})


def test_an_energy_limit_is_spent_from_the_first_hour():
    blocks = offer("A", 300, [10] * 3) + offer("B", 300, [20] * 3)
    outcome = clear(blocks, "up", hours(300, 300, 300), {"A": Conditions(max_energy_mwh=Decimal(400))})
    assert (energy(outcome, "A"), energy(outcome, "B")) == ([300, 100, 0], [0, 200, 300])


def test_ramps_hold_both_ways():
    blocks = offer("A", 300, [90, 10, 10, 10, 90]) + offer("B", 300, [20] * 5)
    ramps = Conditions(max_rise_mwh=Decimal(100), max_fall_mwh=Decimal(50))
    outcome = clear(blocks, "up", hours(*[300] * 5), {"A": ramps})
    assert energy(outcome, "A") == [0, 100, 100, 50, 0]
    assert outcome.ramps_hold
