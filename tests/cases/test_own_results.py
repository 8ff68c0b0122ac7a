"""The next morning: a provider has its own awards and activations, and REE's indicators, but no I90."""

from datetime import date

import polars as pl

from pipelines.simulator.notices import awards_file
from pipelines.simulator.publications.indicators import INDICATOR_FORMS
from pipelines.simulator.reserve import simulate_reserve
from tests.cases.inputs import energy_offers, indicators, reserve_sheet, statement, table

DAY = "2025-07-15"


def awards(*rows, day=DAY):
    return table("reserve_awards", "period,direction,provider,mw", *rows, day=day)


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
