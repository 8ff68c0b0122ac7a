"""The band auction, on cases worked from annex I of the older P.O. 7.2."""

from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from pipelines.simulator.band.auction import clear
from pipelines.simulator.band.zone import Block


def offer(unit, up, down, price, indivisible=False):
    """The unit's first letter is its zone."""
    return Block(unit[0], unit, 1, Decimal(str(up)), Decimal(str(down)), Decimal(price), indivisible)


CASES = {
    "the closing block is cut to the requirement": (
        [offer("A1", 60, 60, 5), offer("B1", 90, 90, 7)],
        {"A1": (60, 60), "B1": (40, 40)},
    ),
    "truncated MW wait for their own zone": (
        [offer("A1", 80, 20, 5), offer("B1", 0, 50, 6), offer("A2", 30, 50, 7), offer("C1", 90, 90, 8)],
        {"A1": (70, 20), "A2": (0, 50), "C1": (30, 30)},
    ),
    "an indivisible block waits for a match": (
        [offer("A1", 30, 10, 5, True), offer("B1", 40, 40, 6), offer("A2", 20, 20, 7), offer("B2", 90, 90, 8)],
        {"A1": (30, 10), "A2": (0, 20), "B1": (40, 40), "B2": (30, 30)},
    ),
    "an indivisible block that finds none is left out": (
        [offer("A1", 30, 10, 5, True), offer("B1", 200, 200, 6)],
        {"B1": (100, 100)},
    ),
    "two indivisible blocks match each other": (
        [offer("A1", 30, 0, 5, True), offer("A2", 0, 30, 6, True), offer("B1", 200, 200, 7)],
        {"A1": (30, 0), "A2": (0, 30), "B1": (70, 70)},
    ),
    "a tie at the close is shared by offered band": (
        [offer("A1", 150, 150, 5), offer("B1", 50, 50, 5)],
        {"A1": (75, 75), "B1": (25, 25)},
    ),
    "a share that a zone cannot match goes to the others": (
        [offer("A1", 290, 10, 5), offer("B1", 150, 150, 5)],
        {"A1": (10, 10), "B1": (90, 90)},
    ),
    "divisible blocks that suffice exclude an indivisible one": (
        [offer("A1", 20, 20, 5, True), offer("B1", 100, 100, 5)],
        {"B1": (100, 100)},
    ),
    "divisible blocks give way down to 110 %": (
        [offer("A1", 50, 50, 5, True), offer("A2", 80, 80, 5)],
        {"A1": (50, 50), "A2": (60, 60)},
    ),
    "an indivisible block past 110 % is skipped": (
        [offer("A1", 80, 80, 4), offer("B1", 31, 31, 5, True), offer("C1", 50, 50, 6)],
        {"A1": (80, 80), "C1": (20, 20)},
    ),
    "under 2 MW is topped up, 2 MW is not": (
        [offer("A1", 21, 20, 4, True), offer("B1", 22, 20, 5, True), offer("C1", 200, 200, 6)],
        {"A1": (21, 20), "C1": (80, 80)},
    ),
    "under 1 MW one way is dropped, and rounding never passes the offer": (
        [offer("A1", 10.6, 10, 4), offer("A2", 0, 9, 5), offer("B1", 200, 200, 6)],
        {"A1": (10, 10), "B1": (89, 89)},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_worked_case(case):
    blocks, expected = CASES[case]
    assert clear(blocks, 100, 100).by_unit == expected


def test_ratio_price_coefficients_and_payments():
    outcome = clear([offer("A1", 300, 300, 10), offer("B1", 500, 200, 12), offer("C1", 900, 900, 15)], 900, 600)
    assert outcome.by_zone == {"A": (300, 200), "B": (300, 200), "C": (300, 200)}
    assert outcome.price == 15
    assert outcome.zone_coefficients == dict.fromkeys("ABC", Fraction(100, 3))
    assert outcome.payments_eur == dict.fromkeys(("A1", "B1", "C1"), 7500)


def test_size_limits_are_inclusive():
    blocks = [offer("A1", 4, 4, 1), offer("A2", 5, 5, 2), offer("A3", 50, 50, 3), offer("A4", 51, 50, 4)]
    outcome = clear(blocks, 100, 100, min_band_mw=10, max_band_mw=100)
    assert {block.unit for block in outcome.rejected} == {"A1", "A4"}
    assert outcome.total == (55, 55)


@pytest.mark.parametrize("seed", range(40))
def test_zones_keep_the_ratio_and_the_total_its_margin_in_any_row_order(seed):
    rng = Random(seed)
    blocks = [
        offer(f"{rng.choice('ABC')}{n}", rng.randint(0, 60), rng.randint(0, 60), rng.randint(1, 6), rng.random() < 0.4)
        for n in range(20)
    ] + [offer("D1", 500, 500, 9)]
    up_mw, down_mw = rng.randint(150, 300), rng.randint(100, 200)
    outcome = clear(blocks, up_mw, down_mw)

    for zone in "ABCD":
        held = [mw for block, mw in outcome.exact.items() if block.zone == zone]
        assert sum(up for up, _ in held) * down_mw == sum(down for _, down in held) * up_mw
    assert up_mw <= sum(up for up, _ in outcome.exact.values()) <= Fraction(11, 10) * up_mw
    for block, (up, down) in outcome.exact.items():
        lacking = sorted((Fraction(block.up_mw) - up, Fraction(block.down_mw) - down))
        assert lacking[0] >= 0
        assert not block.indivisible or (lacking[0] == 0 and lacking[1] < 2)
    assert clear(rng.sample(blocks, len(blocks)), up_mw, down_mw) == outcome
