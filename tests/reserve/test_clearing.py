"""Expected values are worked from P.O. 7.2 §5.3 and annex I, or come from the simulator."""

import random
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from pipelines.simulator.reserve import auction as oracle
from transforms.reserve import clear_reserve
from transforms.rulebook import Rulebook

DAY = date(2026, 6, 27)
INDIVISIBLE = True


def rules(day=DAY, **parameters):
    rows = [{"name": n.replace("ABS_", "ABS-"), "valid_from": day, "value": v} for n, v in parameters.items()]
    return Rulebook(pl.DataFrame(rows) if rows else None).on(day)


def ladder(*blocks, period=1, origin="user"):
    """Each block is (provider, MW, price) and, if indivisible, INDIVISIBLE."""
    return pl.DataFrame(
        {
            "period": period,
            "direction": "up",
            "provider": block[0],
            "block": number,
            "mw": Decimal(str(block[1])),
            "price": Decimal(str(block[2])),
            "indivisible": len(block) > 3,
            "origin": origin,
        }
        for number, block in enumerate(blocks, 1)
    ).cast({"mw": pl.Decimal(18, 3), "price": pl.Decimal(18, 3)})


def volume(mw, periods=(1,)):
    return pl.DataFrame({"period": list(periods), "direction": "up", "mw": mw})


def outcome(clearing):
    return clearing.blocks.sort("period", "block").select("mw", "reason").rows()


@pytest.mark.parametrize(
    ("blocks", "expected", "price"),
    [
        (
            [("A", 60, 1), ("B", 60, 2), ("C", 20, 2), ("D", 50, 3)],
            [(60, "assigned"), (30, "pro_rata"), (10, "pro_rata"), (0, "above_marginal_price")],
            2,
        ),
        ([("A", 100, 2), ("B", 5, 2, INDIVISIBLE)], [(100, "assigned"), (0, "indivisible_not_needed")], 2),
        (
            [("A", 80, 1), ("B", 30, 2, INDIVISIBLE), ("C", 25, 2, INDIVISIBLE)],
            [(80, "assigned"), (0, "indivisible_not_needed"), (25, "assigned")],
            2,
        ),
        ([("A", 80, 1), ("B", 30, 2, INDIVISIBLE)], [(80, "assigned"), (30, "assigned")], 2),
        (
            [("A", 50, 1), ("B", 30, 2), ("C", 45, 2, INDIVISIBLE)],
            [(50, "assigned"), (15, "displaced_by_indivisible"), (45, "assigned")],
            2,
        ),
        (
            [("A", 80, 1), ("B", 31, 2, INDIVISIBLE), ("C", 50, 3)],
            [(80, "assigned"), (0, "indivisible_too_large"), (20, "pro_rata")],
            3,
        ),
        ([("A", 95, 1), ("B", 9, 2), ("C", 9, 2)], [(95, "assigned"), (3, "pro_rata"), (3, "pro_rata")], 2),
        ([("A", 99, 0), ("B", 1, 2), ("C", 9, 2)], [(99, "assigned"), (0, "rounded_to_zero"), (1, "pro_rata")], 2),
    ],
    ids=["pro rata", "divisible first", "smallest first", "exactly 110 %", "cut", "skip", "half up", "to zero"],
)
def test_a_requirement_of_100_mw(blocks, expected, price):
    clearing = clear_reserve(ladder(*blocks), volume(100), rules())
    assert outcome(clearing) == expected
    assert clearing.prices["price"].item() == price


def test_a_shortage_takes_everything_and_says_so():
    prices = clear_reserve(ladder(("A", 30, 1), ("B", 40, 7)), volume(100), rules()).prices
    assert prices.select("price", "mw", "outcome").row(0) == (7, 70, "shortage")


def test_an_auction_that_assigns_nothing_has_no_price():
    assert clear_reserve(ladder(("A", 500, 1, INDIVISIBLE)), volume(100), rules()).prices["price"].item() is None


@pytest.mark.parametrize(
    ("parameters", "mw"),
    [
        ({}, 100),
        ({"TOLPRECRVA": 20, "ABS_TOLPRECRVA": 1}, 95),  # 10 to 12 is exactly 20 %; 10 to 13 is more
        ({"TOLPRECRVA": 20, "ABS_TOLPRECRVA": 3}, 100),  # a rise of 3 is not above 3
        ({"TOLPRECRVA": 5}, 90),
    ],
)
def test_the_price_tolerance_is_measured_from_the_price_at_90_percent(parameters, mw):
    offers = ladder(("A", 50, 1), ("B", 40, 10), ("C", 5, 12), ("D", 50, 13))
    assert clear_reserve(offers, volume(100), rules(**parameters)).prices["mw"].item() == mw


def test_rees_volume_stands_in_for_the_tolerance_and_bounds_it():
    offers = ladder(("A", 90, 10), ("C", 5, 12), ("D", 50, 40))
    clearing = clear_reserve(offers, volume(100), rules(), published_volumes=volume(95))
    assert clearing.prices.select("price", "mw", "outcome").row(0) == (12, 95, "published_volume")
    assert clearing.tolerance.drop("period", "direction").rows() == [(10, 2, 30, True)]
    inside_a_price = clear_reserve(offers, volume(100), rules(), published_volumes=volume(97))
    assert not inside_a_price.tolerance["explained"].item()
    assert inside_a_price.prices.select("mw", "outcome").row(0) == (100, "covered")
    rounded = clear_reserve(offers.with_columns(price_decimals=1), volume(100), rules(), volume(97))
    assert rounded.prices["mw"].item() == 97
    for outside in (89, 104):
        assert clear_reserve(offers, volume(100), rules(), volume(outside)).prices["mw"].item() == 100


INVALID = {
    "minimum size": [("A", 0.5, 1)],
    "whole number": [("A", 10.5, 1)],
    "finer than a cent": [("A", 10, 1.005)],
    "more than one indivisible": [("A", 10, 1, INDIVISIBLE), ("A", 10, 2, INDIVISIBLE)],
    "too many blocks": [("A", 1, 1)] * 26,
    "technical limits": [("A", 10, -1)],
    "qualified reserve": [("A", 30, 1), ("A", 21, 2)],
    "not qualified": [("N", 10, 1)],
}


@pytest.mark.parametrize("breach", INVALID)
def test_an_invalid_offer_is_rejected_unless_ree_accepted_it(breach):
    qualified = pl.DataFrame({"provider": ["A", "N"], "direction": "up", "mw": [50, 0]})
    for origin, rejected in (("user", True), ("published", False)):
        offers = ladder(*INVALID[breach], ("Z", 200, 9), origin=origin)
        blocks = clear_reserve(offers, volume(100), rules(RESERVE_PRICE_MIN=0), qualified=qualified).blocks
        marked = blocks.filter(pl.col("provider") != "Z")
        assert marked["breach"].str.contains(breach).all(ignore_nulls=False)
        assert (marked["mw"].sum() == 0) == rejected
        assert blocks.filter(provider="Z")["breach"].item() is None


@pytest.mark.parametrize(("day", "in_breach"), [(date(2025, 1, 15), ["A", "A"]), (DAY, [])])
def test_offers_were_equal_within_the_hour_until_markets_traded_quarter_hours(day, in_breach):
    offers = pl.concat(ladder(("A", 10 + period, 1), ("B", 200, 2), period=period) for period in (1, 2, 5))
    blocks = clear_reserve(offers, volume(100, (1, 2, 5)), rules(day)).blocks
    assert blocks.drop_nulls("breach")["provider"].to_list() == in_breach


@pytest.fixture(scope="module")
def random_market():
    rng = random.Random(7)
    blocks = {
        period: [
            (f"P{index}", rng.randint(1, 60), rng.randint(0, 8) / 2, *[INDIVISIBLE] * (rng.random() < 0.35))
            for index in range(rng.randint(1, 12))
        ]
        for period in range(1, 601)
    }
    offers = pl.concat(ladder(*rows, period=period) for period, rows in blocks.items())
    return offers, volume([rng.randint(10, 250) for _ in blocks], blocks)


@pytest.mark.parametrize("tolerance", [None, (Decimal(25), Decimal("0.5"))])
def test_random_ladders_clear_as_the_simulator_does(random_market, tolerance):
    offers, needs = random_market
    percent, threshold = tolerance or (None, None)
    in_force = rules(TOLPRECRVA=25.0, ABS_TOLPRECRVA=0.5) if tolerance else rules()
    clearing = clear_reserve(offers, needs, in_force)
    prices = dict(clearing.prices.select("period", "price").rows())
    for (period,), rows in clearing.blocks.group_by("period"):
        blocks = [
            oracle.Block(*row) for row in rows.select("provider", "block", "offered_mw", "price", "indivisible").rows()
        ]
        expected = oracle.clear(blocks, needs["mw"][period - 1], tolerance_percent=percent, tolerance_eur=threshold)
        assert rows["mw"].to_list() == [expected.assigned[block] for block in blocks]
        assert prices[period] == expected.price


def test_row_order_does_not_matter_and_merit_order_and_totals_hold(random_market):
    offers, needs = random_market
    clearing = clear_reserve(offers, needs, rules())
    shuffled = clear_reserve(offers.sample(fraction=1, shuffle=True, seed=1), needs.reverse(), rules())
    assert shuffled.blocks.equals(clearing.blocks)
    assert clearing.allocations["mw"].sum() == clearing.prices["mw"].sum() == clearing.blocks["mw"].sum()
    blocks = clearing.blocks.join(clearing.prices.select("period", marginal="price"), on="period")
    cheaper = blocks.filter(pl.col("price") < pl.col("marginal"), ~pl.col("indivisible"))
    assert cheaper.height > 500 and cheaper["mw"].equals(cheaper["offered_mw"])
    assert blocks.filter(pl.col("price") > pl.col("marginal"))["mw"].sum() == 0
