"""The next morning: a provider has its own awards and activations, and REE's indicators, but no I90."""

from datetime import date

import polars as pl

from pipelines.simulator.notices import activations_file, awards_file
from pipelines.simulator.publications.indicators import INDICATOR_FORMS
from pipelines.simulator.reserve import simulate_reserve
from pipelines.simulator.tertiary import simulate_tertiary
from tests.cases.inputs import (
    balance,
    energy_offers,
    indicators,
    prices,
    reserve_sheet,
    statement,
    table,
    telemetry,
    tertiary_price_sheet,
    tertiary_sheet,
    without,
)

DAY = "2025-07-15"


def awards(*rows, day=DAY):
    return table("reserve_awards", "period,direction,provider,mw", *rows, day=day)


def activations(*rows, day=DAY):
    return table("redispatches", "period,unit,service,direction,activation,mwh,price,pricing", *rows, day=day)


def public(market):
    suffix, render = INDICATOR_FORMS["json"]
    return {f"esios_{number}{suffix}": render(number, values) for number, values in market.indicators.items()}


def found(results, check):
    columns = ("period", "party", "recomputed", "published", "eur")
    return sorted(results.table("findings").filter(check_name=check).select(columns).rows())


def test_awards_are_paid_the_next_day_and_compared_when_the_sheet_comes(settle):
    lines = [(1, "P", "DCRSS", 270), (2, "P", "DCRSS", 240), (3, "P", "DCRSS", -50), (5, "P", "DCRSS", 10)]
    results = settle(
        DAY,
        awards("1,up,P,30", "1,down,P,8", "2,up,P,20", "3,up,P,0", "4,up,P,5")
        | indicators(DAY, {2130: [10, 12, 14], 634: [2.5]})
        | table("backup_offers", "period,direction,provider,mw", "1,up,P,26", "2,up,P,20", day=DAY)
        | energy_offers(DAY, [1, 2], "P,20,50")
        | statement(DAY, *lines),
    )
    paid = {(1, "P", "DCRSS"): 300, (1, "P", "DCRSB"): 20, (2, "P", "DCRSS"): 240}
    assert results.amounts("DCRS*") == results.amounts("DCRS*", basis=["published"]) == paid
    # §17.3: 4 MW of backup offers are missing, at 0.15 times the price, and 10 MW of energy offers, at 1.5 times.
    assert results.firm("OPRSS*") == {(1, "P", "OPRSSRES"): -6}
    assert results.amounts("OPRSS", basis=["estimated"]) == {(1, "P", "OPRSS"): -150}
    lacking = results.table("not_computable").filter(party="P", code="DCRSS")
    assert [(period, "2130" in needs) for period, needs in lacking.select("period", "needs").rows()] == [(4, True)]
    # A row of 0 MW shows that nothing is due. Period 5 has no row, and shows nothing.
    claims = {key: euros for key, euros in results.claims().items() if key[2] == "DCRSS"}
    assert claims == {(1, "P", "DCRSS"): 30, (3, "P", "DCRSS"): 50}

    results = settle(DAY, reserve_sheet(5, DAY, {"P": {1: 27, 2: 20}, "Q": {1: 500, 2: 500, 4: 500}}))
    assert found(results, "reserve_award") == [(1, "P", 30, 27, 30), (4, "P", 5, 0, None)]
    assert results.firm("DCRS*", "OPRSS*", party="P") == {(1, "P", "DCRSB"): 20, (2, "P", "DCRSS"): 240}
    assert results.amounts("DCRSS", basis=["estimated"]) == {(1, "P", "DCRSS"): 270}
    assert results.statuses("DCRSS")[2, "P"] == "matched"


def test_awards_alone_give_the_simulators_amounts(settle):
    day = date.fromisoformat(DAY)
    market = simulate_reserve(day, seed=0, errors=False)
    provider = min(party for _, party, _ in market.ledger)
    results = settle(DAY, awards_file(day, provider, seed=0, errors=False) | public(market))
    due = {key: float(euros) for key, euros in market.ledger.items() if key[1] == provider and euros}
    due = {key: euros for key, euros in due.items() if key[2] in ("DCRSS", "DCRSB")}
    assert due
    assert results.firm() == due


def test_awards_of_the_days_of_the_band_are_named_as_not_used(settle):
    day = "2024-03-01"
    results = settle(day, awards("1,up,P,30", day=day) | indicators(day, {634: [10]}))
    assert results.table("ledger").filter(pl.col("party") == "P").is_empty()
    assert "reserve_awards was not used" in results.said.lower()


def test_an_activation_with_only_its_own_price_is_posted_but_backs_no_claim(settle):
    own = table("redispatches", "period,unit,service,direction,mwh,price", "1,A,mFRR,up,25,80", day=DAY)
    results = settle(DAY, own | statement(DAY, (1, "A", "DCTERD", 2000)))
    assert results.firm() == {(1, "A", "DCTERP"): 2000}
    assert results.claims() == {}


def test_activations_are_paid_the_next_day_and_compared_when_the_sheet_comes(settle):
    rows = (
        *("1,A,mFRR,up,programada,25,,", "2,A,mFRR,down,scheduled,10,,", "3,A,mFRR,up,QH0,4,,", "4,A,mFRR,up,QH1,6,,"),
        *("4,B,mFRR,up,QH0,2,,", "3,B,mFRR,down,direct,1,,", "4,B,mFRR,down,direct,3,,", "5,A,mFRR,up,scheduled,1,70,"),
        *("6,A,mFRR,up,,10,,exceptional", "9,A,mFRR,up,QH0,1,,", "1,A,RR,down,,8,,"),
    )
    published = {2197: [80, -5, 60, 60, 75, 100], 1782: [30], 10400: [0, 0, 90, 95], 10401: [0, 0, 20, 25]}
    volumes = {1884: [0, 0, 4, 2], 1886: [0, 0, 0, 6], 1885: [0, 0, 1, 0], 1883: [0, 0, 0, 3]}
    lines = [(1, "A", "DCTERP", 1900), (2, "A", "OPTERP", 50), (3, "A", "DCTERD", 360), (4, "A", "DCTERD", 500)]
    lines += [(7, "A", "OPTERP", -40), (1, "A", "OPRR", -240)]
    results = settle(DAY, activations(*rows) | indicators(DAY, published | volumes) | statement(DAY, *lines))
    assert results.firm() == {
        (1, "A", "DCTERP"): 25 * 80,
        (2, "A", "OPTERP"): -10 * -5,
        (3, "A", "DCTERD"): 4 * 90,
        (3, "B", "OPTERD"): -1 * 20,
        (4, "B", "OPTERD"): -3 * 25,
        (1, "A", "OPRR"): -8 * 30,
    }
    # Two direct activations overlap in period 4, the row of period 5 has another price than REE's,
    # and a direct price that is not public yet could raise the exceptional one.
    assert results.amounts(basis=["estimated"]) == {
        (4, "A", "DCTERD"): 6 * 95,
        (4, "B", "DCTERD"): 2 * 95,
        (5, "A", "DCTERP"): 75,
        (6, "A", "DCTERMER"): 1150,
    }
    [needs] = results.table("not_computable").filter(party="A", code="DCTERD", period=9)["needs"]
    assert "indicator 10400" in needs
    assert results.claims() == {(1, "A", "DCTERP"): 100, (7, "A", "OPTERP"): 40}

    results = settle(
        DAY, tertiary_sheet(DAY, {"A": {1: 24, 5: 1, 8: 2}}) | tertiary_price_sheet(DAY, {1: 80, 5: 75, 8: 50})
    )
    differing = found(results, "tertiary_own_energy")
    assert {(1, "A", 25, 24, 80), (2, "A", 10, 0, 50), (8, "A", 0, 2, -100)} < set(differing)
    assert results.firm("DCTERP", "OPTERP") == {(5, "A", "DCTERP"): 75}
    assert results.amounts("DCTERP", basis=["estimated"]) == {(1, "A", "DCTERP"): 1920, (8, "A", "DCTERP"): 100}


def test_an_excerpt_of_sheet_07_is_compared_too(settle):
    own = activations("1,A,mFRR,up,scheduled,25,,", "2,A,mFRR,up,scheduled,5,,") | table("my_parties", "code", "A")
    results = settle(DAY, own | indicators(DAY, {2197: [80, 60]}) | tertiary_sheet(DAY, {"A": {1: 24, 2: 5}}))
    assert found(results, "tertiary_own_energy") == [(1, "A", 25, 24, 80)]
    assert results.firm() == {(2, "A", "DCTERP"): 300}


def test_energy_not_delivered_is_charged_at_the_public_price_of_its_activation(settle):
    others = (f"1,GEN,{service},up,,0,," for service in ("RR", "real_time", "phase_1"))
    files = without(balance(DAY, {("GEN", 1): 26}), "redispatches") | prices(DAY, PMD=50, PDESVS=70, PDESVB=70)
    results = settle(DAY, files | activations("1,GEN,mFRR,up,scheduled,10,,", *others) | indicators(DAY, {2197: [90]}))
    # §8.2: 4 of the 10 MWh are missing, at 0.2 times their price.
    assert results.firm("DCTERP", "OPEINC*") == {(1, "GEN", "DCTERP"): 900, (1, "BGEN", "OPEINCLEBALS"): -72}


def test_activations_alone_give_the_simulators_amounts(settle):
    day = date.fromisoformat(DAY)
    market = simulate_tertiary(day, seed=0, errors=False, offer_rows=60)
    due = {key: float(euros) for key, euros in market.ledger.items() if euros}
    units = {unit for _, unit, code in due if code in ("DCTERD", "OPTERD")}
    results = settle(DAY, activations_file(day, units, seed=0, offer_rows=60) | public(market))
    assert {code for _, _, code in results.firm()} == {"DCTERP", "OPTERP", "DCTERD", "OPTERD"}
    assert results.firm() == {key: euros for key, euros in due.items() if key[1] in units}


def test_telemetry_without_cycle_prices_gives_energy_modes_and_estimates_at_the_mean_price(settle):
    """P offers 20 MW and delivers the 12 asked of it. In period 4 it has only 3 more, and in period 5 it is OFF."""
    periods, columns = range(1, 6), "provider,state,mode,output_mw,ptr_mw,setpoint_mw,reserve_up_mw,reserve_down_mw"
    rows = {4: "P,ON,ACTIVO,412,400,12,3,12", 5: "P,OFF,,400,400,12,0,0"}
    cycles = telemetry(
        "afrr_provider_cycles", DAY, periods, columns, lambda p, _: rows.get(p, "P,ON,ACTIVO,412,400,12,8,12")
    )
    results = settle(DAY, cycles | energy_offers(DAY, range(1, 7), "P,20,50"))
    assert results.table("afrr_energy").filter(period=3)["mwh"].to_list() == [3]
    assert set(results.table("afrr_response")["mode"]) == {"ACTIVO", "OFF"}
    assert results.amounts() == {}
    assert "10389" in results.table("not_computable").filter(period=3, party="P", code="DCSEC")["needs"].item()

    results = settle(DAY, indicators(DAY, {10389: [80] * 5, 10390: [-100] * 5}))
    assert results.firm() == {}
    assert {key: euros for key, euros in results.amounts().items() if key[0] > 2} == {
        (3, "P", "DCSEC"): 3 * 80,
        (4, "P", "DCSEC"): 3 * 80,
        (4, "P", "OPRITRS"): -(20 - 12 - 3) / 4 * 1.5 * 100,
        (5, "P", "OPOFFS"): -20 / 4 * 1.5 * 80,
    }
    assert results.table("ledger")["margin_eur"].count() == 0
