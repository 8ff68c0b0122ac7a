"""The hourly tertiary market, against the worked tables of the 2016 thesis."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from pipelines.simulator.hourly_tertiary.clearing import clear, mwh_per_mw
from pipelines.simulator.hourly_tertiary.offers import Block, Need, PriceLimits, headroom_mw, ladder
from pipelines.simulator.hourly_tertiary.settlement import ledger, secondary_price

HOUR = 18


def offers(direction, text):
    """Unit, block, type, MW and price, in the order of the thesis' columns."""
    rows = (row.split() for row in text.split(";"))
    return [Block(HOUR, direction, u, int(n), Decimal(mw), Decimal(p), int(kind)) for u, n, kind, mw, p in rows]


def need(minute, direction, mw, period=HOUR):
    return Need(period, minute, direction, Decimal(mw))


def standing(outcome, minute):
    mw = Counter()
    for allocation in outcome.allocations:
        if allocation.need.minute <= minute:
            mw[f"{allocation.block.unit}/{allocation.block.block}"] += allocation.mw
    return {name: float(value) for name, value in mw.items() if value}


UP = offers(
    "up",
    "PVENT2 6 1 6.8 49.6; ECT3 1 1 98 54; ECT3 3 1 101.5 54; ALG3 1 1 25 57; CTN4 1 1 10 58.4;"
    "SRI5 1 1 10 61.07; CTJON1 1 1 37 64.57",
)
DOWN = offers("down", "ROB1 2 1 70 71; MUEL 5 1 77 67.5; CTN3 4 1 24 63.84; DUER 11 1 100 63")


def test_table_9_screens_by_price():
    blocks = offers("up", "A 52 1 1.4 77.10; A 53 1 1.4 77.47; A 54 1 1.4 77.84; A 55 1 1.4 78.21; A 56 1 1.4 78.58")
    blocks += offers("down", "A 1 1 5 10; A 2 1 5 9.99")
    outcome = clear(blocks, [need(0, "up", 5)], price_limits={HOUR: PriceLimits(Decimal(78), Decimal(0), Decimal(10))})
    assert [outcome.screening[block] for block in blocks] == [True, True, True, False, False, True, False]
    assert outcome.unmet_mw == [(need(0, "up", 5), Decimal("0.8"))]


def test_tables_15_and_16_order_a_tie_by_technology():
    up = offers("up", "CTGN1 54 3 5.4 65.96; GUIG 1 10 28 65.96; DUER 7 2 135 65.96; COM4 1 1 6 65.96")
    down = offers("down", "TJEG 3 1 52 36.22; VIES 5 2 15 36.22; TJEB 7 3 105 36.22; UFMI 15 10 75 36.22")
    assert list(ladder(reversed(up), {})) == up
    assert list(ladder(reversed(down), {})) == down


def test_tables_19_to_25_withdraw_before_reversing():
    needs = [need(40, "down", 400), need(34, "down", 150), need(6, "up", 180), need(1, "up", 100)]
    outcome = clear(DOWN + UP[::-1], needs)
    assert standing(outcome, 1) == {"PVENT2/6": 6.8, "ECT3/1": 93.2}
    assert list(standing(outcome, 6).values()) == [6.8, 98, 101.5, 25, 10, 10, 28.7]
    assert standing(outcome, 34) == {"PVENT2/6": 6.8, "ECT3/1": 98, "ECT3/3": 25.2}
    assert standing(outcome, 40) == {"ROB1/2": 70, "MUEL/5": 77, "CTN3/4": 24, "DUER/11": 99}
    assert outcome.prices == {(HOUR, "up"): Decimal("64.57"), (HOUR, "down"): 63}
    # 25 MW from minute 6 to minute 34: the two ramps cancel.
    assert outcome.energy_mwh[HOUR, "up", "ALG3"] == Fraction(25 * 28, 60)
    assert ledger(outcome)[HOUR, "ALG3", "DCTERP"] == Decimal("753.34")  # 11.667 MWh at 64.57
    assert ledger(outcome)[HOUR, "ROB1", "OPTERP"] == Decimal("-918.73")  # 14.583 MWh at 63


def test_tables_30_to_32():
    blocks = offers(
        "down",
        "LIT2 6 1 30 21.91; LIT2 7 1 9 18.91; LIT2 8 1 26 13.82; HCHI 2 1 35 5; UFBB 1 3 52 5; DUER 11 1 130 1;"
        "UFBB 2 3 52 1; GUIB 1 3 75 0.97; MLTB 1 3 73 0.97; SLTB 1 3 100 0.96; TJEB 1 3 105 0.96",
    )
    outcome = clear(blocks[::-1], [need(0, "down", 434), need(30, "down", 200)])
    assert list(standing(outcome, 0).values()) == [30, 9, 26, 35, 52, 130, 52, 75, 25]
    assert list(standing(outcome, 30).values()) == [30, 9, 26, 35, 52, 130, 52, 75, 73, 100, 52]
    assert outcome.prices == {(HOUR, "down"): Decimal("0.96")}


@pytest.mark.parametrize(("minute", "mwh"), [(0, "52.5"), (30, "22.5"), (45, "7.5"), (54, "1.2")])
def test_energy_of_60_mw(minute, mwh):
    assert 60 * mwh_per_mw(minute) == Fraction(mwh)


def test_an_energy_limited_block_is_cancelled_once_assigned():
    cheap, dear = offers("up", "A 1 1 50 10; B 1 1 50 20")
    blocks = [replace(block, period=n, energy_limited=block is cheap) for block in (cheap, dear) for n in (1, 2, 3)]
    outcome = clear(blocks, [need(0, "up", 10, period=2), need(0, "up", 10, period=3)])
    assert outcome.prices == {(2, "up"): 10, (3, "up"): 20}


def test_limits_truncate_a_units_last_blocks():
    room = headroom_mw("up", Decimal(300), Decimal(0), Decimal(400))
    outcome = clear(UP, [need(0, "up", 110)], headroom={(HOUR, "up", "ECT3"): room, (HOUR, "up", "PVENT2"): Decimal(0)})
    assert standing(outcome, 0) == {"ECT3/1": 98, "ECT3/3": 2, "ALG3/1": 10}


def test_secondary_energy_climbs_on_from_the_tertiary():
    outcome = clear(UP + DOWN, [need(1, "up", 200)])
    assert secondary_price(outcome, HOUR, "up", Decimal("31.3")) == (57, False)
    assert secondary_price(outcome, HOUR, "up", Decimal(100)) == (Decimal("64.57"), True)
    assert secondary_price(outcome, HOUR, "down", Decimal(71)) == (Decimal("67.5"), False)
    assert secondary_price(outcome, HOUR, "down", Decimal(0)) is None


@pytest.mark.parametrize(("tertiary_mw", "secondary_mwh", "price"), [(1, 1, 180), (1, 25, 0), (21, 1, -5)])
def test_day_ahead_limits_bind_the_downward_secondary_price(tertiary_mw, secondary_mwh, price):
    outcome = clear(offers("down", "A 1 1 20 200; B 1 1 20 -5"), [need(0, "down", tertiary_mw)])
    limits = Decimal(0), Decimal(180)
    assert secondary_price(outcome, HOUR, "down", Decimal(secondary_mwh), day_ahead_limits=limits).price == price
