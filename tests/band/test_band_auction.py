"""Expected values are worked from the older P.O. 7.2 annex I. The requirement is 150 up and 100 down unless given."""

import random
from collections import Counter
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest

from transforms.band import clear_band
from transforms.band.auction import BandAuction, Bid, Limits
from transforms.rulebook import Rulebook

DAY = date(2016, 3, 2)
LIMITS = Limits(Fraction(1, 10), 2000, 1000)


def clear(*blocks, need=(150, 100), **parameters):
    """Each block is `zone unit up down price`, with a final I if it is indivisible."""
    rows = [
        (1, zone, unit, number, Decimal(up), Decimal(down), Decimal(price), bool(mark))
        for number, (zone, unit, up, down, price, *mark) in enumerate(map(str.split, blocks))
    ]
    amounts = dict.fromkeys(("up_mw", "down_mw", "price"), pl.Decimal(18, 3))
    schema = {"period": int, "zone": str, "unit": str, "block": int, **amounts, "indivisible": bool}
    given = [{"name": name, "valid_from": DAY, "value": value} for name, value in parameters.items()]
    requirements = pl.DataFrame({"period": 1, "direction": ["up", "down"], "mw": need})
    rules = Rulebook(pl.DataFrame(given) if given else None).on(DAY)
    band = clear_band(pl.DataFrame(rows, schema=schema, orient="row"), requirements, rules)
    return band.blocks.sort("block").select("up_mw", "down_mw", "reason").rows(), band.prices["price"][0]


def test_what_the_ratio_truncates_is_assigned_when_the_zone_offers_the_other_direction():
    assert clear("X a 90 20 5")[0] == [(30, 20, "truncated_by_ratio")]
    blocks, price = clear("X a 90 20 5", "Y b 30 20 6", "X c 0 40 7", "Y d 300 200 9", "Y e 30 20 10")
    assert blocks == [
        (90, 20, "assigned"),
        (30, 20, "assigned"),
        (0, 40, "assigned"),
        (30, 20, "pro_rata"),
        (0, 0, "above_marginal_price"),
    ]
    assert price == 9


def test_another_zone_cannot_balance_a_block():
    assert clear("X a 150 0 1", "Y b 0 100 1", "Z c 150 100 20") == (
        [(0, 0, "truncated_by_ratio"), (0, 0, "truncated_by_ratio"), (150, 100, "assigned")],
        20,
    )


def test_an_indivisible_block_waits_until_its_zone_can_balance_it():
    assert clear("X a 60 10 5 I", "Y b 150 100 8")[0][0] == (0, 0, "indivisible_off_ratio")
    assert clear("X a 60 10 5 I", "X c 0 50 7", "Y b 150 100 8")[0] == [
        (60, 10, "assigned"),
        (0, 30, "truncated_by_ratio"),
        (90, 60, "pro_rata"),
    ]


def test_an_indivisible_block_does_not_undo_cheaper_assignments():
    assert clear("X a 60 40 1", "X b 30 10 2 I")[0] == [(60, 40, "assigned"), (0, 0, "indivisible_off_ratio")]


def test_two_indivisible_blocks_can_balance_each_other():
    assert clear("X a 60 0 1 I", "X b 0 40 2 I") == ([(60, 0, "assigned"), (0, 40, "assigned")], 2)


def test_the_close_is_pro_rata_to_the_bands_offered_within_each_zones_ratio():
    assert clear("X a 90 60 1", "Y b 90 60 4", "Z c 45 30 4", "W d 15 10 4 I")[0][1:] == [
        (40, 27, "pro_rata"),
        (20, 13, "pro_rata"),
        (0, 0, "indivisible_not_needed"),
    ]
    assert clear("X a 246 4 4", "Y b 150 100 4")[0] == [(6, 4, "truncated_by_ratio"), (144, 96, "pro_rata")]


def test_an_indivisible_block_displaces_divisible_ones_of_its_price_down_to_the_margin():
    assert clear("X a 90 60 1", "Y b 30 20 4", "Z c 60 40 4 I")[0][1:] == [
        (15, 10, "displaced_by_indivisible"),
        (60, 40, "assigned"),
    ]
    blocks, price = clear("X a 90 60 1", "Z c 78 52 4 I", "Y b 90 60 5")
    assert (blocks[1:], price) == ([(0, 0, "indivisible_too_large"), (60, 40, "pro_rata")], 5)


@pytest.mark.parametrize(
    ("block", "outcome"),
    [("X a 31 20 1 I", (31, 20, "indivisible_completed")), ("X a 32 20 1 I", (0, 0, "indivisible_off_ratio"))],
)
def test_the_two_megawatt_rule(block, outcome):
    assert clear(block)[0] == [outcome]


def test_the_one_megawatt_rule_drops_a_block_and_its_price():
    blocks, price = clear("X a 31.2 20 1", "X b 0 30 2")
    assert (blocks[1], price) == ((0, 0, "below_minimum_assignment"), 1)
    assert clear("X a 31.5 20 1", "X b 0 30 2")[0][1][:2] == (0, 1)


def test_rounding_is_to_the_nearest_megawatt_but_never_above_the_offer():
    assert clear("X a 99 7 1", "Y b 15.9 10.6 1")[0] == [(11, 7, "truncated_by_ratio"), (15, 10, "assigned")]


def test_the_size_limits_drop_whole_blocks():
    blocks, _ = clear("X a 3 2 1", "X b 6 4 1", "X c 60 40 1", "X d 63 42 1", RSBANmin=10, RSBANmax=100)
    assert [reason for *_, reason in blocks] == ["rejected", "assigned", "assigned", "rejected"]


def test_a_users_offer_has_one_indivisible_block_and_one_zone():
    blocks, _ = clear("X a 3 2 1 I", "X a 6 4 1 I", "X b 3 2 1", "Y b 3 2 1", "X c 3 2 1 I")
    assert [reason for *_, reason in blocks] == [*["rejected"] * 4, "assigned"]


def random_ladder(seed):
    rng = random.Random(seed)

    def size():
        return rng.choice([0, 1000 * rng.randint(1, 60), 1000 * rng.randint(1, 60), 100 * rng.randint(1, 400)])

    bids = [
        Bid(rng.randint(1, 12), rng.random() < 0.25, rng.choice("WXYZ"), (size(), size()))
        for _ in range(rng.randint(1, 50))
    ]
    ladder = sorted((bid for bid in bids if any(bid.size)), key=lambda bid: (bid.price, bid.indivisible, sum(bid.size)))
    return ladder, (1000 * rng.randint(60, 300), 1000 * rng.randint(40, 200))


def test_each_zone_keeps_the_ratio_and_the_total_its_margin():
    seen = Counter()
    for seed in range(600):
        ladder, need = random_ladder(seed)
        auction = BandAuction(ladder, need, LIMITS)
        seen.update(auction.reasons)
        ratio, levels = Fraction(*need), Fraction(0)
        for zone in "WXYZ":
            own = [index for index, bid in enumerate(ladder) if bid.zone == zone]
            up, down = (sum(auction.exact[index][way] for index in own) for way in (0, 1))
            if any(auction.reasons[index] == "indivisible_completed" for index in own):
                assert 0 < max(up - down * ratio, down - up / ratio) < 2000, seed
            else:
                assert up == down * ratio, seed
            levels += min(up / Fraction(need[0]), down / Fraction(need[1]))
        assert levels <= Fraction(11, 10), seed
        divisible = [
            [sum(b.size[way] for b in ladder if b.zone == zone and not b.indivisible) for way in (0, 1)]
            for zone in "WXYZ"
        ]
        if sum(min(up, down * ratio) for up, down in divisible) >= need[0]:
            assert levels >= 1, seed
        if not any(bid.indivisible and any(got) for bid, got in zip(ladder, auction.exact, strict=True)):
            assert levels <= 1, seed
        for bid, exact, got in zip(ladder, auction.exact, auction.assigned, strict=True):
            assert not bid.indivisible or exact in ((0, 0), bid.size), seed
            for way in (0, 1):
                assert got[way] % 1000 == 0 <= got[way] <= bid.size[way], seed
                assert abs(got[way] - exact[way]) < 1000, seed
    assert len(seen) == 11


def test_a_zones_divisible_blocks_fill_in_merit_order():
    for seed in range(200):
        ladder, need = random_ladder(seed)
        blocks = [(b, got) for b, got in zip(ladder, BandAuction(ladder, need, LIMITS).exact, strict=True)]
        for way in (0, 1):
            for zone in "WXYZ":
                own = [(b, got[way]) for b, got in blocks if b.zone == zone and not b.indivisible]
                dearest = max((b.price for b, got in own if got), default=0)
                assert all(got == b.size[way] for b, got in own if b.price < dearest), seed


def test_the_order_of_the_rows_does_not_matter():
    rows = [
        (period, bid.zone, f"U{number}", 1, bid.size[0] / 1000, bid.size[1] / 1000, bid.price, bid.indivisible)
        for period in range(1, 25)
        for number, bid in enumerate(random_ladder(period)[0])
    ]
    names = ["period", "zone", "unit", "block", "up_mw", "down_mw", "price", "indivisible"]
    offers, rules = pl.DataFrame(rows, schema=names, orient="row"), Rulebook().on(DAY)
    need = pl.DataFrame({"period": [*range(1, 25)] * 2, "direction": ["up"] * 24 + ["down"] * 24, "mw": 100})
    first, second = (clear_band(offers.sample(fraction=1, shuffle=True, seed=seed), need, rules) for seed in (1, 2))
    assert first.blocks.equals(second.blocks)
    assert first.allocations.height > 100
