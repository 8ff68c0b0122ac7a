"""The requirement is 600 MW. A's 570 MW reach 90 % of it at 2 €/MW, so REE may stop there or go on to B's 5 €/MW."""

from datetime import date

import pytest

from tests.samples import NEEDS, OFFERS, allocation_sheet, curves, indicator, offer_sheet

DAY = "2025-09-02"
LADDER = ["Subir;A;Blq. 1;Divisible;;570,0;2,00;;", "Subir;B;Blq. 1;Divisible;;400,0;5,00;;"]
SHEET_13 = {"I90DIA13_20250902.csv": offer_sheet(DAY, LADDER)}
USERS = {"reserve_offers.csv": f"{OFFERS}{DAY},1,up,A,1,570,2,false\n{DAY},1,up,B,1,400,5,false\n"}


def ree(**values):
    numbers = {"requirement": 630, "volume": 632, "price": 2130}
    return {f"{numbers[name]}.json": indicator(numbers[name], DAY, [value]) for name, value in values.items()}


def sheet(number, *rows):
    return {f"I90DIA{number:02}_20250902.csv": allocation_sheet(DAY, rows)}


@pytest.fixture
def paid(cuadre, recompute):
    def after(files, code="DCRSS"):
        cuadre("load", *(cuadre.write(name, content) for name, content in files.items()))
        recompute(DAY)
        return cuadre.rows(f"SELECT party, amount_eur, basis FROM ledger WHERE code = '{code}' ORDER BY 1")

    return after


@pytest.mark.parametrize(
    ("published", "basis", "status"),
    [
        ({}, "estimated", "not_checked"),
        ({"price": 2}, "estimated", "not_checked"),
        ({"price": 3}, "estimated", "mismatch"),
        ({"price": 5}, "recomputed", "match"),
        ({"price": 2, "volume": 570}, "recomputed", "match"),
        ({"price": 2, "volume": 600}, "recomputed", "mismatch"),
    ],
)
@pytest.mark.first_case
def test_an_auction_that_could_have_stopped_earlier_needs_rees_volume_or_price(cuadre, paid, published, basis, status):
    assert {row[2] for row in paid(SHEET_13 | ree(requirement=600, **published))} == {basis}
    verdict = "SELECT status FROM comparisons WHERE check_name = 'reserve_price' AND period = 1 AND direction = 'up'"
    assert cuadre.rows(verdict) == [(status,)]


def test_a_users_requirement_with_nothing_of_rees_is_met_in_full_but_unconfirmed(cuadre, paid):
    files = SHEET_13 | {"reserve_requirements.csv": f"{NEEDS}{DAY},1,up,600\n"}
    assert paid(files) == [("A", 2850, "recomputed"), ("B", 150, "recomputed")]
    assert cuadre.rows("SELECT DISTINCT doubts FROM ledger") == [("no_stop_assumed",)]


def test_an_excerpt_of_sheet_05_is_not_rees_volume_and_says_nothing_of_the_others(cuadre, paid):
    files = SHEET_13 | ree(requirement=600, price=5) | sheet(5, "Subir;B;6;30,0;") | sheet(28, "Subir;A;1;10,0;")
    assert paid(files) == [("A", 2850, "recomputed"), ("B", 150, "recomputed")]
    assert cuadre.rows("FROM findings") == []
    held = "SELECT party, mw, given_back_mw, doubts FROM reserve_held ORDER BY 1"
    assert cuadre.rows(held) == [("A", 570, 10, None), ("B", 30, 0, "as_published")]


def test_an_excerpt_alone_settles_its_party_and_does_not_account_for_everyone(cuadre, paid):
    assert paid(ree(volume=600, price=5) | sheet(5, "Subir;A;6;570,0;")) == [("A", 2850, "published")]
    assert cuadre.rows("FROM coverage WHERE topic = 'DCRSS' AND period = 1") == []


@pytest.mark.long
def test_a_reduction_is_paid_at_a_price_whose_doubts_it_carries(paid):
    files = SHEET_13 | ree(requirement=600) | sheet(28, "Subir;A;1;10,0;")
    assert paid(files, "DCRSS_DES") == [("A", -50, "estimated")]
    assert paid(ree(price=2), "DCRSS_DES") == [("A", -20, "published")]


def test_what_was_held_is_an_estimate_where_rees_volume_is_not_the_recomputed_one(cuadre, paid):
    paid(SHEET_13 | ree(requirement=600, price=5, volume=640))
    assert cuadre.rows("SELECT DISTINCT doubts FROM reserve_held") == [("other_reserve_held",)]


def test_offers_that_fall_short_of_the_anonymous_curve_are_not_the_market(paid):
    steps = [(1, "Subir", 1, 300), (1, "Subir", 2, 570), (1, "Subir", 5, 400)]
    curve = {"Curvas_Ofertas_aFRR.xls": curves(date.fromisoformat(DAY), steps)}
    assert paid(USERS | ree(requirement=600) | curve) == []


def test_a_users_offers_one_way_leave_the_other_ladder_without_that_provider(paid):
    down = [row.replace("Subir", "Bajar") for row in [*LADDER, "Subir;C;Blq. 1;Divisible;;900,0;9,00;;"]]
    files = {
        "I90DIA13_20250902.csv": offer_sheet(DAY, LADDER + down),
        "reserve_offers.csv": f"{OFFERS}{DAY},1,up,A,1,570,2,false\n",
        "631.json": indicator(631, DAY, [600]),
    }
    assert paid(files, "DCRSB") == []


def test_a_breach_that_ree_accepted_is_named_by_its_code(cuadre, paid):
    paid({"I90DIA13_20250902.csv": offer_sheet(DAY, [LADDER[0].replace("570,0", "570,4"), LADDER[1]])})
    assert cuadre.rows("SELECT party, cause_code FROM findings") == [("A", "reserve_accepted reserve_mw_step")]
