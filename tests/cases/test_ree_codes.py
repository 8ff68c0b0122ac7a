"""REE's codes from the files to the claim."""

import pytest

from tests import samples
from tests.cases.inputs import balance, complete, indicators, prices, sheet, statement, table

DAY = "2025-02-11"
KEYS = "Redespacho;Sentido;Unidad de Programación"


def test_an_unknown_code_is_named_and_nothing_that_it_could_change_is_firm_or_claimed(settle):
    units = ("GEN", "ODD")
    energy = {f"UPOTROR;Subir;{unit}": {1: 4} for unit in units} | {"UPONEW;Subir;ODD": {1: 2.5, 2: 1}}
    results = settle(
        DAY,
        balance(DAY, {(unit, 1): 27 for unit in units}, units=units, silent_on=["real_time"])
        | prices(DAY, PMD=50, PDESVS=70, PDESVB=70)
        | sheet(8, DAY, "MWh", KEYS, energy)
        | sheet(10, DAY, "€/MWh", KEYS, {f"UPOTROR;Subir;{unit}": {1: 100} for unit in units})
        | {"C2_ccbrpbs3_20250201_20250228": samples.settlement_file("ccbrpbs3", ["M 11;1.5;"])}
        | statement(DAY, *((1, unit, "DCERTRS", 300) for unit in units), (1, "BODD", "DCDESV", 35)),
    )
    assert "I90DIA08 has the code UPONEW, which Cuadre cannot settle: 2 values, 3.5 MWh" in results.said
    assert results.table("unknown_codes").select("code", "cells", "mwh").rows() == [("UPONEW", 2, 3.5)]
    assert results.firm("DCDESV", "OPDESV") == {(1, "BGEN", "DCDESV"): 210}
    assert results.amounts("CFBANDES") == {(1, "BGEN", "CFBANDES"): -4.5}
    assert results.firm(party="ODD") == {}
    assert set(results.claims()) == {(1, "GEN", "DCERTRS")}

    rows = ("1,ODD,real_time,up,6.5,100", "2,ODD,real_time,up,1,100", "1,ODD,unread,up,0,")
    results = settle(DAY, table("redispatches", "period,unit,service,direction,mwh,price", *rows, day=DAY))
    assert results.firm("DCDESV", party="BODD") == {(1, "BODD", "DCDESV"): 35}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "day", "amounts"),
    [
        ("sheet08_2026_codes", "2026-06-30", {"CTGN1": [5441.78], "EBRACC1": [-135, -279.8]}),
        ("sheet09_price_key", "2026-07-07", {"ACE4": [1884.6, 8644.6]}),
        ("rr_rrfron", "2024-01-01", {"ACE4": [580, 580], "OS": [22.5 * (58 + 61)]}),
        ("ccbrp_hourly", "2025-07-15", {"BA": [-25, -25]}),
    ],
)
def test_the_reference_cases(real, cuadre, settle, name, day, amounts):
    cuadre("load", real / "esios" / "archive_111_programming_units.json")
    found = {}
    results = settle(day, real.parent / "cases" / name)
    # An hour's mean only estimates what a quarter bears.
    for (_, party, _), euros in sorted((results.firm() | results.amounts("CF*")).items()):
        found.setdefault(party, []).append(euros)
    assert found == amounts


@pytest.mark.parametrize("day", ["2024-03-05", pytest.param("2019-03-05", marks=pytest.mark.long)])
def test_tertiary_under_an_unknown_code_accuses_nobody(settle, day):
    hourly = day < "2022"
    per_hour, label = (1, "00-01") if hourly else (4, "1")
    offers = f";;;{label};{label}\nSentido;Unidad de Programación;Bloque;MW;€/MWh\n"
    offers += "".join(f"Subir;{unit};1;100;{price}\n" for unit, price in zip("ABCD", (10, 20, 30, 40), strict=True))
    mw = {"TER;Subir;A": 60, "TERNEW;Subir;A": 40, "TERNEW;Subir;B": 100, "TER;Subir;C": 20}
    results = settle(
        day,
        {f"I90DIA15_{day.replace('-', '')}.csv": offers}
        | sheet(7, day, "MWh", KEYS, {key: {1: each / per_hour} for key, each in mw.items()}, hourly=hourly)
        | indicators(day, {677: [30] * 4}, 60 // per_hour),
    )
    checked = results.table("comparisons").filter(period=1)
    assert set(checked.filter(check_name="tertiary_price")["status"]) == {"not_checked"}
    assert results.findings() == set()
    assert results.firm("DCTERP") == {(1, "C", "DCTERP"): 20 / per_hour * 30}


def test_support_between_systems_is_an_exchange_and_is_paid_to_no_unit(settle):
    energy = {"CONPREC;Subir;BORDER": {1: 10}, "DEVENE;Bajar;BORDER": {2: -4}}
    priced = sheet(10, DAY, "€/MWh", KEYS, {"CONPREC;Subir;BORDER": {1: 120}})
    results = settle(DAY, sheet(8, DAY, "MWh", KEYS, energy) | priced | prices(DAY, PMD=50))
    paid = {(period, code): euros for (period, _, code), euros in results.firm("DC*", "OP*").items()}
    assert paid == {(1, "DC_SUPPORT"): 10 * 120, (2, "OP_SUPPORT_IN_KIND"): -4 * 50}
    assert results.amounts(party="BORDER") == {}


@pytest.mark.long
@pytest.mark.parametrize(("word", "firm"), [("Divisible", True), ("Casi divisible", False)])
def test_a_ladder_with_an_unknown_divisibility_clears_as_an_estimate(settle, word, firm):
    offers = ";;;;1;1\nSentido;Unidad de Programación;Bloque;Divisibilidad;MW;€/MWh\n"
    offers += f"Subir;A;1;{word};100;10\nSubir;B;1;Divisible;100;20\n"
    needs = table("tertiary_needs", "period,direction,minute,mw", "1,up,0,60", day="2024-03-05")
    results = settle("2024-03-05", {"I90DIA15_20240305.csv": offers} | needs)
    assert results.amounts("DCTERP") == {(1, "A", "DCTERP"): 150}
    assert bool(results.firm("DCTERP")) == firm == results.table("unknown_codes").is_empty()


@pytest.mark.long
@pytest.mark.parametrize(("code", "findings"), [("DESV", {(1, "deviation_allocation")}), ("DESVX", set())])
def test_deviation_management_beside_an_unknown_code_is_not_checked(settle, code, findings):
    """The cheaper unit has 40 MWh too few."""
    day, energy = "2019-03-05", {"1;DESV;Subir;A": {1: 260}, f"1;{code};Subir;B": {1: 140}}
    offers = ("1,1,up,A,1,300,40", "1,1,up,B,1,300,50")
    results = settle(
        day,
        table("deviation_offers", "period,session,direction,unit,block,mwh,price", *offers, day=day)
        | table("deviation_requirements", "period,session,direction,mwh", "1,1,up,400", day=day)
        | complete(day)
        | sheet(6, day, "MWh", f"Sesión;{KEYS}", energy, hourly=True),
    )
    assert results.findings("deviation_allocation") == findings


@pytest.mark.long
@pytest.mark.parametrize(("code", "firm"), [("INDIS", True), ("UPONEW", False)])
def test_an_unknown_code_leaves_a_start_and_demands_exemption_in_doubt(settle, code, firm):
    """Before December 2024 a start is spread over the day's restrictions, and ordered consumption bears no cost."""
    day = "2024-11-25"
    energy = {"UPOTROR;Subir;GEN": {1: 4}, f"{code};Bajar;GEN": {9: -4}, f"{code};Bajar;LOAD": {1: -2}}
    files = balance(day, {}, programme=-6, units=["LOAD"], role="demand", silent_on=["real_time", "phase_1"])
    files["party_map.csv"] += "unit,GEN,2015-01-01,BGEN,sale\n"
    results = settle(
        day,
        files
        | prices(day, PCDEM=12, PMD=50)
        | sheet(3, day, "MWh", KEYS, {"UPOPVPV;Subir;OTHER": {50: 1}})
        | sheet(8, day, "MWh", KEYS, energy)
        | table("start_ups", "period,unit,service,term,eur", "1,GEN,real_time,cold,900", day=day),
    )
    assert results.amounts(party="GEN") == {(1, "GEN", "DCERTRS"): 900}
    assert bool(results.firm(party="GEN")) == firm
    assert {period: euros for (period, *_), euros in results.firm("OPCSA").items() if period < 3} == (
        {1: -24 * 12, 2: -24 * 12} if firm else {}
    )


def test_a_gap_in_the_afrr_energy_is_not_an_uncovered_need(cuadre):
    files = indicators(DAY, {2207: [10, 10, 10], 680: [4, None, 0]})
    cuadre("load", *(cuadre.write(name, content) for name, content in files.items()))
    assert cuadre.rows("SELECT period, uncovered_mw FROM stg_needs ORDER BY 1") == [(1, 24), (2, None), (3, 40)]


@pytest.mark.parametrize(("day", "used"), [("2025-09-02", True), ("2026-03-03", False)])
def test_an_hourly_file_of_a_quarter_hours_price_is_named(cuadre, day, used):
    cuadre.load(f"C2_pmdiario_{day.replace('-', '')}", samples.settlement_file("pmdiario", [f"M {day[-2:]};41.5;"]))
    assert cuadre.rows("SELECT count(*) FROM settlement_prices") == [(4 * used,)]
    assert cuadre.rows("SELECT count(*) FROM notes WHERE message LIKE '%pmdiario is by the hour%'") == [(not used,)]
