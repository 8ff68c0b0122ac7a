"""The RCP from telemetry that lacks cycles, beside the simulator's settlement of the whole."""

from decimal import Decimal as D
from functools import cache

import polars as pl
import pytest

from pipelines.benchmarks.sampling import EXPORTS, exported
from pipelines.simulator.rcp import settlement
from tests.rcp.test_rcp_against_simulator import both_sides
from transforms.band.published import PeriodFactor
from transforms.evidence import Doubt, accounts, doubts, has, is_firm
from transforms.rcp.day import rcp_day
from transforms.rcp.settlement import settle_rcp

PRICE, BAND_PRICE = {"up": D("80.55"), "down": D("21.07")}, {"up": D("12.37"), "down": D("9.11")}
both_sides = cache(both_sides)


def settled(seed, export, *, told):
    """The day's results and ledger, and the simulator's amounts. With `told`, the zones have REE's states and PRR."""
    rules, (system, zones, nominal), bands, expected = both_sides(seed)
    if told:
        prr_mw = [None if cycle.prr_mw is None else D(round(cycle.prr_mw * 1000)) / 1000 for cycle in expected]
        system = system.with_columns(prr_mw=pl.Series(prr_mw, dtype=pl.Decimal(18, 6)))
        states = [cycle.responses[zone].state for cycle in expected for zone in "ABC"]
        zones = zones.sort("time", "zone").with_columns(state=pl.Series(states))
    marked = pl.DataFrame({"period": [1, 2]}, {"period": pl.Int32})
    prices = marked.join(pl.DataFrame({"direction": list(PRICE), "price": list(PRICE.values())}), how="cross")
    prices = prices.with_columns(doubts())
    series = prices.clear().select("period", "direction", value="price", name=pl.lit(""), period_minutes=15)
    results, periods = rcp_day(system, exported(zones, export, seed, "zone"), nominal, series, prices, rules)
    priced = nominal.with_columns(price_up=BAND_PRICE["up"], price_down=BAND_PRICE["down"], price_doubts=doubts())
    posted = settle_rcp(periods, marked, None, prices, priced, PeriodFactor(D(1), "rulebook"), rules).tables["ledger"]
    truth = {
        (period, zone, code): eur
        for (period, zone), totals in settlement.accumulate(expected, bands).items()
        for code, eur in (
            settlement.band_entries(zone, totals, bands[period], BAND_PRICE)
            | settlement.energy_entry(totals.net_mwh, PRICE, fallback=True)
        ).items()
    }
    return results, accounts(pl.concat(posted), rules)["ledger"], truth


@pytest.mark.parametrize(("export", "told"), [("every 10 s", True), ("jitter of 0.2 s", False)])
def test_the_bounds_hold_the_simulators_amounts(export, told):
    _, ledger, truth = settled(2, EXPORTS[export], told=told)
    bounded = ledger.drop_nulls("margin_eur")
    assert "OPOFF" in bounded["code"] and {"DCSECS", "OPSEC"} & set(bounded["code"])
    assert bounded.filter(is_firm()).is_empty()
    for *key, eur, margin in bounded["period", "party", "code", "amount_eur", "margin_eur"].rows():
        assert abs(eur - truth.get(tuple(key), 0)) <= margin, key


def test_a_filled_cycle_leaves_the_replay_an_estimate_and_rees_states_firm():
    results, ledger, truth = settled(2, lambda rows, _: rows.filter(pl.int_range(pl.len()) != 5), told=True)
    assert pl.concat(results.tables["rcp_regulator"])[5:].select(has(Doubt.FILLED_CYCLES).all()).item()
    firm = ledger.filter(is_firm())["period", "party", "code", "amount_eur"].rows()
    assert {period for period, *_ in firm} == {2} and all(truth[row[:3]] == row[3] for row in firm)
    faults = pl.concat(results.tables["telemetry_faults"]).sort("provider")
    assert faults["provider", "fault", "cycles"].rows() == [(zone, "filled", 1) for zone in "ABC"]
