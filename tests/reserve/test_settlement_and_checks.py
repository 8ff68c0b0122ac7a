from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from tests.samples import NEEDS, OFFERS, allocation_sheet, curves, indicator, offer_sheet
from transforms.rulebook import Rulebook
from transforms.settlement.ledger import Concept, post

DAY = "2026-06-27"
D = Decimal
LADDER = ["Subir;A;Blq. 1;Divisible;;400,0;2,00;400,0;2,00", "Subir;B;Blq. 1;Divisible;;400,0;5,25;400,0;5,25"]


def publish(cuadre, *, ladder=LADDER, allocated=None, prices=(5.25, 5.25), volumes=(600, 600)):
    if ladder:
        cuadre.write("in/I90DIA13_20260627.csv", offer_sheet(DAY, ladder))
    allocated = allocated or ["Subir;A;6;400,0;400,0", "Subir;B;6;200,0;200,0"]
    cuadre.write("in/I90DIA05_20260627.csv", allocation_sheet(DAY, allocated))
    for number, values in {630: (600, 600), 632: volumes, 2130: prices}.items():
        cuadre.write(f"in/{number}.json", indicator(number, DAY, values))
    cuadre("load", cuadre.folder / "in")


def noted(cuadre):
    return {code for (code,) in cuadre.rows("SELECT doubts FROM notes WHERE stage = 'reserve'")}


def test_the_amount_is_mw_times_price_and_a_reassignment_pays_it_back(cuadre):
    publish(cuadre)
    cuadre.load("I90DIA28_20260627.csv", allocation_sheet(DAY, ["Subir;B;1;;30,0"]))
    assert "agree with REE's" in cuadre("run", DAY, "--offline", "--strict").out
    assert cuadre.rows(
        "SELECT party, code, quantity, amount_eur, basis, rule FROM ledger WHERE period = 2 ORDER BY ALL"
    ) == [
        ("A", "DCRSS", 400, D("2100.00"), "recomputed", "P.O. 14.4 §17.1 (BOE-A-2025-13076)"),
        ("B", "DCRSS", 200, D("1050.00"), "recomputed", "P.O. 14.4 §17.1 (BOE-A-2025-13076)"),
        ("B", "DCRSS_DES", -30, D("-157.50"), "recomputed", "P.O. 7.2 §5.4 (BOE-A-2024-11535)"),
    ]


@pytest.mark.long
def test_each_mismatch_has_its_euros_and_strict_fails_on_them(cuadre):
    publish(cuadre, prices=(6.25, 5.25), allocated=["Subir;A;6;400,0;390,0", "Subir;B;6;200,0;210,0"])
    cuadre("run", DAY, "--offline")
    cuadre("run", DAY, "--offline", "--strict", status=1)
    assert cuadre.rows("SELECT period, check_name, party, recomputed, published, eur FROM findings ORDER BY ALL") == [
        (1, "reserve_price", None, D("5.25"), D("6.25"), -600),
        (2, "reserve_allocation", "A", 400, 390, D("52.5")),
        (2, "reserve_allocation", "B", 200, 210, D("-52.5")),
    ]
    assert cuadre.rows("SELECT cause_code FROM findings WHERE party = 'A'") == [("reserve_passed_over",)]
    assert cuadre.rows("SELECT mw, basis FROM reserve_prices WHERE period = 2") == [(600, "recomputed")]
    assert cuadre.rows("SELECT party, mw FROM reserve_held WHERE period = 2 ORDER BY 1") == [("A", 390), ("B", 210)]
    coverage = "SELECT checked, not_checked FROM check_coverage WHERE check_name = 'reserve_price'"
    assert cuadre.rows(coverage) == [(2, 190)]


@pytest.mark.parametrize(("closing_mw", "found"), [(260, [(2, "reserve_price", -1050)]), (261, [])])
@pytest.mark.first_case
def test_without_offers_the_ledger_rests_on_rees_figures_and_the_curve_checks_the_price(cuadre, closing_mw, found):
    """A step that passes 110 % of 600 MW may be an indivisible block, which REE rightly skips."""
    publish(cuadre, ladder=None, prices=(5.25, 7))
    steps = [(period, "Subir", *step) for period in (1, 2) for step in ((2, 400), (5.25, closing_mw), (7, 400))]
    cuadre.load("Curvas_Ofertas_aFRR.xls", curves(date(2026, 6, 27), steps))
    cuadre("run", DAY, "--offline")
    assert cuadre.rows("SELECT basis, sum(amount_eur) FROM ledger GROUP BY 1") == [("published", 600 * D("12.25"))]
    assert cuadre.rows("SELECT period, check_name, eur FROM findings") == found


def test_a_providers_own_offers_are_not_cleared_as_if_they_were_the_market(cuadre):
    publish(cuadre, ladder=None)
    cuadre.load("reserve_offers.csv", f"{OFFERS}{DAY},1,up,A,1,400,2,false\n")
    cuadre("run", DAY, "--offline", "--strict")
    assert "not_the_market" in noted(cuadre)
    assert cuadre.rows("SELECT DISTINCT price, basis FROM ledger") == [(D("5.25"), "published")]


def test_prices_given_with_one_decimal_are_compared_at_that_precision(cuadre):
    rounded = ["Subir;A;Blq. 1;Divisible;;400,0;2,0;400,0;2,00", "Subir;B;Blq. 1;Divisible;;400,0;5,3;400,0;5,30"]
    publish(cuadre, ladder=rounded)
    cuadre("run", DAY, "--offline")
    assert cuadre.rows("SELECT period, check_name FROM findings") == [(2, "reserve_price")]
    assert cuadre.rows("SELECT DISTINCT price, basis FROM ledger WHERE period = 1") == [(D("5.25"), "published")]


def test_the_band_and_the_minimum_need_only_the_two_series(cuadre):
    cuadre.write("in/630.json", indicator(630, "2017-03-26", [600, 600, 600, 600, 500, 450], 60))
    cuadre.write("in/632.json", indicator(632, "2017-03-26", [540, 539, 660, 661, 480, 450], 60))
    cuadre.write("in/634.json", indicator(634, "2017-03-26", [10] * 6, 60))
    cuadre("load", cuadre.folder / "in")
    cuadre("run", "2017-03-26", "--offline")
    assert cuadre.rows("SELECT period, check_name, eur FROM findings ORDER BY 1") == [
        (2, "reserve_band", 10),
        (4, "reserve_band", -10),
        (6, "reserve_minimum", 500),
    ]


def test_an_hourly_export_of_a_quarter_hour_series_is_not_trusted(cuadre):
    cuadre.load("630.json", indicator(630, DAY, [2400] * 24, 60))
    cuadre.load("632.json", indicator(632, DAY, [600] * 96))
    assert "Indicator 630 is by the hour" in cuadre("run", DAY, "--offline", "--strict", "--verbose").out


def test_a_users_rows_replace_the_published_ones_of_that_party_until_unloaded(cuadre):
    cuadre.load("reserve_offers_mine.csv", f"{OFFERS}{DAY},1,up,B,1,300,4,false\n")
    publish(cuadre)
    offers = "SELECT provider, origin, count(*) FROM reserve_offers GROUP BY ALL ORDER BY ALL"
    assert cuadre.rows(offers) == [("A", "published", 2), ("B", "user", 1)]
    cuadre("unload", "reserve_offers", DAY)
    assert cuadre.rows(offers) == [("A", "published", 2), ("B", "published", 2)]


@pytest.mark.long
def test_a_user_can_move_a_date_and_only_the_days_it_touches_are_redone(cuadre):
    days = ("2024-11-19", "2024-11-20")
    cuadre.load("reserve_offers.csv", OFFERS + "".join(f"{day},1,up,A,1,9,3,false\n" for day in days))
    cuadre.load("reserve_requirements.csv", NEEDS + "".join(f"{day},1,up,9\n" for day in days))
    cuadre("run", *days, "--offline")
    assert cuadre.rows("SELECT day FROM reserve_allocations") == [(days[1],)]
    cuadre.load("parameters.csv", "name,valid_from,value\nsrs,2024-11-19,1\n")
    assert "1 day recomputed" in cuadre("run", *days, "--offline").out
    assert cuadre.rows("SELECT day, amount_eur FROM ledger WHERE code = 'DCRSS' ORDER BY 1") == [(d, 27) for d in days]


@pytest.mark.parametrize(
    ("quantity", "price", "amount"),
    [("1", "1.005", "1.01"), ("-1", "1.005", "-1.01"), ("10.25", "0.25", "2.56"), ("0.125", "0.039999", "0.00")],
)
def test_an_entry_is_rounded_once_half_away_from_zero(quantity, price, amount):
    rows = pl.DataFrame(
        {"period": 1, "party": "A", "quantity": [D(quantity)], "price": [D(price)], "doubts": "as_published"}
    )
    entry = post(Concept("X", "", "§1", "Q", "P", "MW"), rows, Rulebook().on(date(2026, 1, 1)))
    assert entry["amount_eur"].item() == D(amount)


def test_own_offers_short_of_the_requirement_do_not_overrule_rees_price(cuadre):
    cuadre.load("reserve_offers.csv", f"{OFFERS}{DAY},1,up,ME,1,50,200,false\n")
    cuadre.load("630.json", indicator(630, DAY, [900]))
    cuadre.load("2130.json", indicator(2130, DAY, [12]))
    cuadre("run", DAY, "--offline", "--strict")
    assert "not_the_market" in noted(cuadre)
    assert cuadre.rows("FROM ledger") == []


@pytest.mark.parametrize(("hourly_mw", "checked"), [(900, 96), (3600, 0)])
def test_before_srs_an_hourly_requirement_is_used_unless_it_is_a_sum(cuadre, hourly_mw, checked):
    cuadre.load("630.json", indicator(630, "2023-05-10", [hourly_mw] * 24, 60))
    cuadre.load("632.json", indicator(632, "2023-05-10", [900] * 96))
    cuadre("run", "2023-05-10", "--offline", "--strict")
    assert cuadre.rows("SELECT checked FROM check_coverage WHERE check_name = 'reserve_band'") == [(checked,)]
