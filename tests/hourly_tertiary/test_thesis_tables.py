"""The worked tables of the 2016 thesis, through `cuadre load` and `cuadre run` with the contract's columns.

Where a table shows only what was taken of its last block, that block is given a larger size here.
"""

from collections import Counter
from decimal import Decimal

import pytest

from pipelines.api import Cuadre

DAY = "2016-03-01"
# unit, block, offer type, MW, price
TABLE_8 = "ACE4 52 1 1.4 77.10; ACE4 53 1 1.4 77.47; ACE4 54 1 1.4 77.84; ACE4 55 1 1.4 78.21; ACE4 56 1 1.4 78.58"
TABLE_11 = (
    "ABO2 1 1 5 40.23; PVENT2 6 1 11.8 49.6; ECT3 1 1 35 54; ESCCC1 1 1 0.3 60; ESCCC3 7 1 0.7 60; TARRAG 1 1 10 60"
)
TABLE_12 = "UFMI 15 1 12 70; MUEL 5 1 77 66.5; UFGC 26 1 30 64; CTN3 4 1 6.5 63.84; DUER 11 1 100 62; SIL 9 1 39 60"
TABLE_13 = (
    "ABO2 1 1 5 40.23; PVENT2 6 1 13.2 49.6; ECT3 1 1 25.4 54; ESCCC1 1 1 8.6 60; ESCCC3 7 1 7 60; TARRAG 1 1 20 60"
)
TABLE_14 = (
    "UFMI 15 1 12 68.06; MUEL 5 1 77 64.57; DUER 11 1 100 60.07; SIL 9 1 60 58.07; TAPOWER 2 1 72 56.98; "
    "CTN4 4 1 110 55.4"
)
TABLE_15 = (
    "CTGN1 54 3 5.4 65.96; CTGN1 55 3 5.4 65.96; GUIG 1 10 28 65.96; GUIG 2 10 40.9 65.96; DUER 7 2 135 65.96; "
    "DUER 8 2 135 65.96; COM4 1 1 6 65.96; COM4 2 1 4 65.96"
)
# The thesis has TJEB's two equal blocks the other way round, in the order of its file: see `arrival`.
TABLE_16 = (
    "TJEG 3 1 52 36.22; TJEG 4 1 52 36.22; VIES 5 2 15 36.22; TJEB 4 3 105 36.22; TJEB 7 3 105 36.22; "
    "UFMI 15 10 75 36.22; UFTA 26 10 75 36.22; UFTA 30 10 75 36.22"
)
TABLE_17 = (
    "ALG3 1 1 44.5 0.01; PVENT2 6 1 10.2 49.6; CTN4 1 1 10 58.4; JUCA 1 1 37.1 60; TARRAG 1 1 60 60; "
    "SRI5 1 1 30 61.07; SRI5 3 1 20 63.74; COM4 1 1 6 64.08; COM5 1 1 6 64.1; CTJON1 1 1 37 64.57"
)
TABLE_21 = (
    "PVENT2 6 1 6.8 49.6; ECT3 1 1 98 54; ECT3 3 1 101.5 54; ALG3 1 1 25 57; CTN4 1 1 10 58.4; SRI5 1 1 10 61.07; "
    "CTJON1 1 1 37 64.57"
)
TABLE_25 = "ROB1 2 1 70 71; MUEL 5 1 77 67.5; CTN3 4 1 24 63.84; DUER 11 1 100 63"
TABLE_27 = (
    "LAD4 3 1 132 64.55; HFERRAT 3 10 7.6 59.5; HFERRAT 4 10 9.8 59; DUER 11 1 100 58.4; TAPOWER 2 1 72 56.98; "
    "SIL 9 1 7.1 56.4; CTN4 4 1 100 55.4"
)
TABLE_31 = (
    "LIT2 6 1 30 21.91; LIT2 7 1 9 18.91; LIT2 8 1 26 13.82; HCHI 2 1 35 5; UFBB 1 3 52 5; DUER 11 1 130 1; "
    "UFBB 2 3 52 1; GUIB 1 3 75 0.97; MLTB 1 3 73 0.97; SLTB 1 3 100 0.96; TJEB 1 3 105 0.96"
)
# Tables that only show an order get an hour each, and one need for each of their blocks.
IN_ORDER = {1: ("up", TABLE_13), 2: ("down", TABLE_14), 3: ("up", TABLE_15), 4: ("down", TABLE_16)}
LADDERS = [
    *((period, *ladder) for period, ladder in IN_ORDER.items()),
    (5, "up", TABLE_17),
    (13, "up", TABLE_11),
    (13, "down", TABLE_12),
    (16, "down", TABLE_27),
    (18, "up", TABLE_21),
    (18, "down", TABLE_25),
    (19, "down", TABLE_31),
    (20, "up", TABLE_8),
]
NEEDS = (
    "5,0,up,250 13,0,up,250 16,37,down,200 16,39,down,200 18,1,up,100 18,6,up,180 18,34,down,150 18,40,down,400 "
    "19,0,down,434 19,30,down,200 20,0,up,7"
)


def blocks(table):
    return [block.split() for block in table.split(";")]


def sizes(table):
    return [Decimal(block[3]) for block in blocks(table)]


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("thesis")
    files = {
        "tertiary_offers": ["period,direction,unit,block,offer_type,mw,price"]
        + [f"{period},{way},{','.join(block)}" for period, way, table in LADDERS for block in blocks(table)[::-1]],
        "tertiary_needs": ["period,minute,direction,mw", *NEEDS.split()]
        + [
            f"{period},{at},{way},{mw}"
            for period, (way, table) in IN_ORDER.items()
            for at, mw in enumerate(sizes(table))
        ],
        "tertiary_price_limits": ["period,Pmax,Pmín,Pmincomp", "20,78,0,10"],
    }
    for name, (header, *rows) in files.items():
        (folder / f"{name}.csv").write_text("\n".join([f"day,{header}", *(f"{DAY},{row}" for row in rows)]), "utf-8")
    cuadre = Cuadre(folder / "warehouse")
    cuadre.load(*folder.glob("*.csv"))
    report = cuadre.run(DAY, offline=True)
    assert (report.problems, report.mismatches) == ([], 0)
    return lambda query: cuadre.sql(query).rows()


def standing(ask, period, minute, direction, table):
    """The MW that each block of the table holds after that minute."""
    held = Counter()
    for unit, block, mw in ask(
        f"SELECT unit, block, mw FROM tertiary_allocations "
        f"WHERE period = {period} AND minute <= {minute} AND direction = '{direction}'"
    ):
        held[unit, block] += mw
    return [float(held[unit, int(block)]) for unit, block, *_ in blocks(table)]


def prices(ask, period):
    rows = ask(f"SELECT direction, price FROM tertiary_prices WHERE period = {period}")
    return {direction: float(price) for direction, price in rows}


def test_table_9_blocks_above_the_limit_are_screened_out_one_by_one(ask):
    verdicts = ask("SELECT block, verdict FROM tertiary_screening ORDER BY block")
    assert verdicts == [(52, "in"), (53, "in"), (54, "in"), (55, "out"), (56, "out")]
    assert standing(ask, 20, 0, "up", TABLE_8) == [1.4, 1.4, 1.4, 0, 0]


def test_tables_11_and_12_a_need_up_leaves_the_ladder_down_alone(ask):
    assert standing(ask, 13, 0, "up", TABLE_11) == [5, 11.8, 35, 0.3, 0.7, 10]
    assert standing(ask, 13, 59, "down", TABLE_12) == [0] * 6


@pytest.mark.parametrize("period", IN_ORDER)
def test_tables_13_to_16_order_by_price_and_then_by_technology(ask, period):
    taken = ask(f"SELECT unit, block FROM tertiary_allocations WHERE period = {period} ORDER BY minute")
    assert taken == [(unit, int(block)) for unit, block, *_ in blocks(IN_ORDER[period][1])]


def test_table_17_the_last_block_keeps_its_remainder(ask):
    left = ask("SELECT unit, offered_mw - mw FROM tertiary_blocks WHERE period = 5 AND mw < offered_mw")
    assert left == [("CTJON1", Decimal("10.8"))]


@pytest.mark.parametrize(
    ("minute", "up", "down"),
    [
        pytest.param(1, [6.8, 93.2, 0, 0, 0, 0, 0], [0] * 4, id="table 19"),
        pytest.param(6, [6.8, 98, 101.5, 25, 10, 10, 28.7], [0] * 4, id="table 21"),
        pytest.param(34, [6.8, 98, 25.2, 0, 0, 0, 0], [0] * 4, id="table 23"),
        pytest.param(40, [0] * 7, [70, 77, 24, 99], id="table 25"),
    ],
)
def test_successive_needs_withdraw_before_they_reverse(ask, minute, up, down):
    assert standing(ask, 18, minute, "up", TABLE_21) == up
    assert standing(ask, 18, minute, "down", TABLE_25) == down


def test_a_withdrawn_block_still_sets_the_price_and_is_paid_for_its_minutes(ask):
    assert prices(ask, 18) == {"up": 64.57, "down": 63}
    entries = "SELECT party, code, quantity, amount_eur, basis FROM ledger WHERE period = 18"
    # ALG3: 25 MW ramps in at :06 and out at :34, so 25 × 28 / 60. ROB1: 70 MW from :40 is 70 × 12.5 / 60.
    assert ask(f"{entries} AND party IN ('ALG3', 'ROB1') ORDER BY party") == [
        ("ALG3", "DCTERP", Decimal("11.667"), Decimal("753.34"), "recomputed"),
        ("ROB1", "OPTERP", Decimal("-14.583"), Decimal("-918.73"), "recomputed"),
    ]


def test_tables_26_and_27(ask):
    assert standing(ask, 16, 37, "down", TABLE_27) == [132, 7.6, 9.8, 50.6, 0, 0, 0]
    assert standing(ask, 16, 39, "down", TABLE_27) == [132, 7.6, 9.8, 100, 72, 7.1, 71.5]


def test_tables_30_to_32_and_the_hours_marginal_price(ask):
    assert standing(ask, 19, 0, "down", TABLE_31) == [30, 9, 26, 35, 52, 130, 52, 75, 25, 0, 0]
    assert standing(ask, 19, 30, "down", TABLE_31) == [30, 9, 26, 35, 52, 130, 52, 75, 73, 100, 52]
    assert ask("SELECT min(price) FROM tertiary_allocations WHERE period = 19 AND minute = 0") == [(Decimal("0.97"),)]
    assert prices(ask, 19) == {"down": 0.96}


def test_the_ledger_says_whose_symbols_it_uses(ask):
    said = ask("SELECT DISTINCT rule LIKE '%nearest text held%', doubts LIKE '%hourly_text%' FROM ledger")
    assert said == [(True, True)]
