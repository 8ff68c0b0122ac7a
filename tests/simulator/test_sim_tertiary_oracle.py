"""The tertiary oracle, on cases worked from P.O. 7.3 and P.O. 14.4."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from pipelines.simulator.tertiary.clearing import clear
from pipelines.simulator.tertiary.offers import Block, Condition, Need
from pipelines.simulator.tertiary.settlement import ledger, settle, settle_mer, with_safeguard
from pipelines.simulator.tertiary.validation import headroom_mw, rejected_blocks

DAY = date(2024, 12, 2)


def offer(unit, mw, price, least=0, *, block=1, direction="up", period=10, day=DAY, **more):
    return Block(day, period, direction, unit, block, Decimal(mw), Decimal(price), Decimal(least), **more)


def need(mw, minute=None, *, direction="up", period=10, day=DAY, limit=None):
    activation = "scheduled" if minute is None else "direct"
    return Need(day, period, minute or 0, direction, Decimal(mw), activation, limit)


def assigned(blocks, *needs, **options):
    """Such as "A1:30 B1:20": unit, block and MW, in the order they were taken."""
    return " ".join(f"{block.unit}{block.block}:{mw}" for _, block, mw in clear(blocks, needs, **options).allocations)


def test_the_ladders_run_opposite_ways():
    blocks = [offer(u, 30, p, direction=d) for u, p in (("A", 50), ("B", -5), ("C", 20)) for d in ("up", "down")]
    assert assigned(blocks, need(40)) == "B1:30 C1:10"
    assert assigned(blocks, need(70, direction="down")) == "A1:30 C1:30 B1:10"
    assert clear(blocks, [need(70, direction="down")]).prices == {(DAY, 10, "down", "scheduled"): -5}
    assert clear([], [need(40)]).prices == {}


def test_ties_go_to_divisible_blocks_then_to_the_smallest_lump():
    blocks = [offer("A", 20, 9, 20), offer("B", 50, 9, 10), offer("D", 5, 9), offer("C", 40, 9)]
    assert assigned(blocks, need(115)) == "C1:40 D1:5 B1:50 A1:20"
    assert assigned(blocks, need(42)) == "C1:40 D1:2"


@pytest.mark.parametrize(
    ("cheap_mw", "lump", "last_price", "need_mw", "expected"),
    [
        (60, (50, 50), 30, 100, "A1:60 B1:50"),  # 1,600 against a strict 1,800, at exactly +10 %
        (60, (50, 50), 24, 100, "A1:60 C1:40"),  # strict costs 1,560
        (60, (50, 50), 25, 100, "A1:60 C1:40"),  # a draw goes to the strict one
        (60, (51, 51), 99, 100, "A1:60 C1:40"),  # +11 %
        (60, (80, 45), 30, 100, "A1:60 B1:45"),  # only the minimum power
        (60, (80, 40), 30, 100, "A1:60 B1:40"),  # the minimum fits, so there is no cut
        (90, (50, 50), 30, 100, "A1:90"),  # −10 % costs 900 against 1,200
        (89, (50, 50), 30, 100, "A1:89 C1:11"),
        (1500, (600, 600), 99, 2000, "A1:1500 B1:600"),
        (1500, (601, 601), 99, 2000, "A1:1500 C1:500"),  # within 10 %, but over 100 MW
    ],
)
def test_the_cheaper_of_the_strict_and_the_tolerant_solution(cheap_mw, lump, last_price, need_mw, expected):
    blocks = [offer("A", cheap_mw, 10), offer("B", lump[0], 20, lump[1]), offer("C", 999, last_price)]
    assert assigned(blocks, need(need_mw)) == expected


def test_downward_the_cheaper_solution_is_the_one_that_earns_more():
    blocks = [offer("A", 95, 50), offer("B", 10, 40, 10), offer("C", 99, 30)]
    assert assigned([b._replace(direction="down") for b in blocks], need(100, direction="down")) == "A1:95 B1:10"


def test_a_short_ladder_gives_what_it_can():
    assert assigned([offer("A", 50, 10), offer("B", 55, 20, 55)], need(100)) == "A1:50 B1:55"
    assert assigned([offer("A", 50, 10), offer("B", 80, 20, 80)], need(100)) == "A1:50"


def test_a_direct_activation_continues_the_ladder_and_takes_skipped_blocks_back():
    blocks = [offer("A", 60, 10, 60), offer("B", 40, 20, 25), offer("C", 99, 25, direct=False), offer("D", 99, 30)]
    assert assigned(blocks, need(75, 5), need(30)) == "B1:30 A1:60 B1:10 D1:5"


def test_the_other_direction_withdraws_nothing():
    blocks = [offer("A", 50, 60), offer("B", 50, 40, direction="down")]
    assert assigned(blocks, need(30), need(20, 3, direction="down")) == "A1:30 B1:20"


def test_an_elastic_need_follows_the_inelastic_one_and_stops_at_its_limit():
    blocks = [offer("A", 30, 10), offer("B", 30, 20), offer("C", 30, "20.01")]
    assert assigned(blocks, need(70, limit=Decimal(20)), need(10)) == "A1:10 A1:20 B1:30"


@pytest.mark.parametrize(("day", "last"), [(DAY, 96), (date(2025, 3, 30), 92), (date(2025, 10, 26), 100)])
def test_a_direct_activation_crosses_midnight(day, last):
    tomorrow = date.fromordinal(day.toordinal() + 1)
    blocks = [
        offer("A", 40, 50, day=day, period=last, technical_link="x"),
        offer("A", 40, 50, day=tomorrow, period=1, technical_link="x"),
        offer("B", 40, 80, day=tomorrow, period=1, technical_link="x"),
    ]
    outcome = clear(blocks, [need(10, 5, day=day, period=last), need(20, day=tomorrow, period=1)])
    entries = settle(outcome.allocations, outcome.prices)
    # 10 MW for ten minutes is 1.667 MWh at 50; then 2.5 MWh at the next scheduled price.
    assert ledger(entries, day) == {(last, "A", "DCTERD"): Decimal("83.35")}
    assert ledger(entries, tomorrow) == {(1, "A", "DCTERD"): 200, (1, "B", "DCTERP"): 400}


@pytest.mark.parametrize(
    ("effect", "when", "before", "scheduled", "direct"),
    [
        ("unavailable", "activated", "direct", False, False),
        ("unavailable", "activated", None, True, True),
        ("unavailable", "rejected", None, False, False),
        ("unavailable", "direct", "scheduled", True, True),
        ("unavailable_for_direct", "scheduled", "scheduled", True, False),
        ("available", "activated", None, False, False),
        ("available", "scheduled", "scheduled", True, True),
        ("available_for_direct", "direct", "direct", False, True),
    ],
)
def test_conditional_links(effect, when, before, scheduled, direct):
    blocks = [offer("A", 9, 1, period=8), offer("A", 9, 1, block=2, conditions=(Condition(effect, when, 2, "up", 1),))]
    earlier = {None: [], "scheduled": [need(9, period=8)], "direct": [need(9, 3, period=8)]}[before]
    assert ("A2" in assigned(blocks, *earlier, need(9))) == scheduled
    assert ("A2" in assigned(blocks, *earlier, need(9, 3))) == direct


def test_an_exclusive_block_displaces_its_sibling_but_not_across_needs():
    small, large = offer("A", 30, 10, exclusive_group="g"), offer("A", 80, 20, block=2, exclusive_group="g")
    blocks = [small, offer("B", 70, 15, 70), large, offer("C", 99, 90)]
    assert assigned(blocks, need(75)) == "A2:75"
    assert assigned(blocks, need(20), need(40, 5)) == "A1:20 A1:10 C1:30"


def test_a_multipart_block_waits_for_its_cheaper_parts():
    blocks = [offer("A", 50, 10, 50, multipart_group="g"), offer("A", 50, 20, block=2, multipart_group="g")]
    assert assigned([*blocks, offer("B", 99, 30)], need(30)) == "B1:30"
    assert assigned(blocks, need(50), need(10, 5)) == "A1:50 A2:10"


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ({}, "A1:20 A2:15"),
        ({"least": 15}, "A1:20 A2:15"),
        ({"least": 16}, "A1:20"),
        ({"least": 30}, "A1:20"),
    ],
)
def test_limits_truncate_or_reject_by_type(second, expected):
    blocks = [offer("A", 20, 10), offer("A", 30, 20, block=2, **second)]
    assert assigned(blocks, need(99), headroom={(DAY, 10, "up", "A"): Decimal(35)}) == expected


def test_limits_reject_a_complex_offer_whole_and_bind_a_direct_one_twice():
    headroom = {(DAY, 10, "up", "A"): Decimal(35), (DAY, 11, "up", "A"): Decimal(12)}
    parts = [offer("A", 20, 10 * n, block=n, multipart_group="g") for n in (1, 2)]
    assert assigned(parts, need(10), headroom=headroom) == ""
    blocks = [offer("A", 50, 10), offer("A", 50, 10, period=11)]
    assert assigned(blocks, need(10), need(40, 5), need(9, period=11), headroom=headroom) == "A1:10 A1:12"
    assert headroom_mw("down", Decimal(70), Decimal(0), Decimal(100)) == 70
    assert headroom_mw("up", Decimal(70), Decimal(0), Decimal(60)) == 0


def test_rejections_on_receipt():
    def reasons(*blocks, limits=None):
        return list(rejected_blocks([*blocks, offer("Z", 5, 1)], limits).values())

    many = [offer("A", 1, n, block=n, direction=("up", "down")[n % 2]) for n in range(31)]
    assert reasons(*many[:30]) == []
    assert reasons(*many) == ["too_many_blocks"] * 31
    assert reasons(offer("A", 5, 7), offer("A", 6, 7, block=2)) == ["repeated_price"] * 2
    assert reasons(offer("A", 5, 7), offer("A", 6, 7, direction="down")) == []
    assert reasons(offer("A", 5, 7, 6)) == ["minimum_above_maximum"]
    assert reasons(offer("A", "5.5", 7), offer("A", 5, 8, block=2)) == ["not_the_product"]
    assert reasons(offer("A", 5, 101), limits=(-100, 100)) == ["price_beyond_limits"]
    assert assigned([offer("A", "5.5", 7)], need(5)) == ""
    assert assigned([offer("A", "5.5", 7)], need(5), validate=False) == "A1:5"


def test_downward_energy_is_paid_for_unless_the_price_is_negative():
    blocks = [offer("A", 10, "20.01", direction="down"), offer("B", 10, -8, direction="down")]
    outcome = clear(blocks, [need(10, direction="down"), need(10, 9, direction="down")])
    assert ledger(settle(outcome.allocations, outcome.prices), DAY) == {
        (10, "A", "OPTERP"): Decimal("-50.03"),
        (10, "B", "OPTERD"): 8,
        (11, "B", "OPTERD"): 20,
    }


@pytest.mark.parametrize(
    ("direction", "scheduled", "direct", "code", "eur"),
    [
        ("up", -20, 100, "DCTERMER", 1150),
        ("up", -20, -10, "OPTERMER", -85),
        ("up", 0, None, "DCTERMER", 0),
        ("down", 40, 20, "OPTERMER", -170),
        ("down", 40, -20, "OPTERMER", 170),
        ("down", -10, -20, "DCTERMER", 230),
        ("up", None, None, "DCTERMER", 575),
        ("down", None, None, "OPTERMER", -425),
    ],
)
def test_exceptional_activations(direction, scheduled, direct, code, eur):
    prices = {
        (DAY, 10, direction, "scheduled"): scheduled,
        (DAY, 10, direction, "QH0"): direct,
        (date(2024, 11, 1), 10, direction, "scheduled"): 40,
        (date(2024, 11, 30), 10, direction, "QH0"): 60,
        (date(2024, 11, 30), 11, direction, "scheduled"): 999,
        (date(2024, 12, 1), 10, direction, "scheduled"): 999,
    }
    known = {slot: Decimal(price) for slot, price in prices.items() if price is not None}
    entry = settle_mer(DAY, 10, direction, "A", Decimal(10), known)
    assert (entry.code, entry.amount_eur) == (code, eur)


def test_the_safeguard_price_is_last_months_mean_or_unknown():
    outcome = clear([offer("A", 40, 9000)], [need(40)])
    november = {(date(2024, 11, n), 10, "up", "scheduled"): Decimal(p) for n, p in ((3, 30), (4, 30), (5, 40))}
    (entry,) = settle(outcome.allocations, with_safeguard(outcome.prices | november, [(DAY, 10, "up")]))
    assert (entry.code, entry.price, entry.amount_eur) == ("DCTERP", Fraction(3333, 100), Decimal("333.30"))
    with pytest.raises(LookupError, match="2024-11"):
        with_safeguard(outcome.prices, [(DAY, 10, "up")])


def test_random_ladders_respect_every_block_in_any_row_order():
    rng = Random(4)
    for _ in range(200):
        sizes = [rng.randint(1, 60) for _ in range(8)]
        blocks = [offer(f"U{n}", mw, rng.randint(-2, 4), rng.choice((0, mw // 2, mw))) for n, mw in enumerate(sizes)]
        needs = [need(rng.randint(1, 150)), need(rng.randint(1, 80), 4)]
        allocations = clear(blocks, needs).allocations
        assert allocations == clear(rng.sample(blocks, 8), needs[::-1]).allocations
        for block in blocks:
            total = sum(row.mw for row in allocations if row.block == block)
            assert total == 0 or block.min_mw <= total <= block.mw
        for asked in needs:
            assert sum(row.mw for row in allocations if row.need == asked) <= asked.mw * 11 / 10
