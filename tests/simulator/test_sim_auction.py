"""The oracle against examples worked from P.O. 7.2 §5.3 and annex I §1, and P.O. 14.4 §17."""

from decimal import Decimal

import pytest

from pipelines.simulator.reserve.auction import Block, clear, rejected_blocks
from pipelines.simulator.rounding import amount_eur

WHOLE = True


def ladder(*rows):
    """A provider per (mw, price[, indivisible]) row, named A, B, C, ..."""
    return [
        Block(chr(ord("A") + index), 1, Decimal(mw), Decimal(price), *rest)
        for index, (mw, price, *rest) in enumerate(rows)
    ]


CASES = {
    "the closing block is cut": ([(60, 1), (60, 2), (60, 3)], [60, 40, 0], 2),
    "equal prices share pro rata": ([(60, 1), (20, 2), (60, 2)], [60, 10, 30], 2),
    "divisible blocks that suffice shut out an indivisible": ([(5, 1, WHOLE), (100, 1)], [0, 100], 1),
    "the smallest indivisible goes first": ([(95, 1), (9, 2, WHOLE), (6, 2, WHOLE)], [95, 0, 6], 2),
    "equal indivisibles go by provider": ([(95, 1), (6, 2, WHOLE), (6, 2, WHOLE)], [95, 6, 0], 2),
    "an indivisible may reach 110 %": ([(90, 1), (20, 2, WHOLE)], [90, 20], 2),
    "its price's divisibles give way": ([(60, 1), (10, 2), (20, 2), (35, 2, WHOLE)], [60, 5, 10, 35], 2),
    "they may give way entirely": ([(60, 1), (10, 2), (50, 2, WHOLE)], [60, 0, 50], 2),
    "cheaper blocks never give way": ([(60, 1), (10, 2), (51, 2, WHOLE), (50, 3)], [60, 10, 0, 30], 3),
    "90 % is not enough without a tolerance": ([(95, 1), (50, 900)], [95, 5], 900),
    "a short ladder is taken whole": ([(30, 1), (20, 7)], [30, 20], 7),
    "halves round up, block by block": ([(99, 1), (5, 2), (5, 2)], [99, 1, 1], 2),
    "blocks rounded to nothing set no price": ([(99, 1), (5, 2), (5, 2), (5, 2)], [99, 0, 0, 0], 1),
    "an empty block sets no price": ([(50, 0), (0, 9)], [50, 0], 0),
    "nothing assigned has no price": ([(111, 1, WHOLE)], [0], None),
}


@pytest.mark.parametrize(("rows", "assigned", "price"), CASES.values(), ids=list(CASES))
def test_clearing_100_mw(rows, assigned, price):
    blocks = ladder(*rows)
    for order in (blocks, blocks[::-1]):
        outcome = clear(order, 100)
        assert [outcome.assigned[block] for block in blocks] == assigned
        assert outcome.price == price


@pytest.mark.parametrize(
    ("percent", "eur", "total_mw"),
    [
        (20, 0, 95),  # 12 is exactly 20 % above 10; 14 is measured from 10 as well, not from 12
        (19, 0, 90),
        (10, 4, 100),  # a rise that does not pass the threshold in euros is always allowed
        (40, 1, 100),
        (10, 3, 95),
        (20, None, 95),
        (None, 1, 90),
    ],
)
def test_the_tolerance_is_measured_from_the_price_at_90_percent(percent, eur, total_mw):
    blocks = ladder((89, 1), (1, 10), (5, 12), (50, 14))
    assert clear(blocks, 100, tolerance_percent=percent, tolerance_eur=eur).total_mw == total_mw


def test_a_repeated_block_is_refused():
    with pytest.raises(ValueError, match="twice"):
        clear(ladder((5, 1)) * 2, 100)


def offer(blocks, indivisible=0):
    return [Block("Z", n, Decimal(2), Decimal(n), n <= indivisible) for n in range(1, blocks + 1)]


@pytest.mark.parametrize(("mw", "price"), [("0.5", 1), ("1.5", 1), (-2, 1), (2, "1.005")])
def test_a_malformed_block_falls_alone(mw, price):
    malformed = Block("Z", 9, Decimal(mw), Decimal(price))
    assert rejected_blocks([*offer(2), malformed]) == {malformed}


@pytest.mark.parametrize(
    ("blocks", "qualified_mw"), [(offer(26), None), (offer(3, 2), None), (offer(3), {"Z": Decimal(5)})]
)
def test_a_breach_by_the_offer_rejects_all_of_it(blocks, qualified_mw):
    assert rejected_blocks(blocks + ladder((9, 1)), qualified_mw) == set(blocks)


def test_an_offer_at_every_limit_stands():
    no_offer = Block("Z", 26, Decimal(0), Decimal(0), indivisible=True)
    assert rejected_blocks([*offer(25, 1), no_offer], {"Z": Decimal(50)}) == set()


@pytest.mark.parametrize(
    ("mw", "price", "euros"),
    [(40, "12.34", "493.60"), ("0.5", "0.01", "0.01"), ("-0.5", "0.01", "-0.01"), (-3, 0, "0.00")],
)
def test_amounts_have_no_quarter_factor_and_round_away_from_zero(mw, price, euros):
    assert str(amount_eur(Decimal(mw), Decimal(price))) == euros
