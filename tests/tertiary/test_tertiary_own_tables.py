"""A user's own offers and needs, with results worked out from P.O. 7.3 and P.O. 14.4."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from transforms.rulebook import Rulebook
from transforms.tertiary import clear_tertiary

DAY = "2024-12-03"
OFFERS = "day,period,direction,unit,block,mw,price,min_mw,direct,technical_link\n"
NEEDS = "day,period,minute,direction,mw,activation\n"
ENTRIES = "SELECT day, period, party, code, quantity, price, amount_eur FROM ledger ORDER BY ALL"


def cleared(offers, needs, day=date(2025, 2, 3), limits=None):
    def rows(records, **defaults):
        return pl.DataFrame([{"period": 1, "direction": "up", **defaults, **record} for record in records])

    return clear_tertiary(rows(offers, block=1), rows(needs, minute=0), Rulebook().on(day), limits and rows(limits))


def outcome(clearing):
    return {unit: (mw, reason) for unit, mw, reason in clearing.blocks.select("unit", "mw", "reason").rows()}


def test_every_block_has_its_power_and_reason():
    offers = [
        {"unit": "A", "mw": 30, "price": 1},
        {"unit": "B", "mw": 500, "price": 2, "offer_type": "Indivisible"},
        {"unit": "C", "mw": 40, "price": 3},
        {"unit": "D", "mw": 40, "price": 4, "min_mw": 20},
        {"unit": "E", "mw": 40, "price": 5, "offer_type": "programada"},
        {"unit": "F", "mw": 10000, "price": 6},
        {"unit": "G", "mw": 90, "price": 7},
        {"unit": "H", "mw": 90, "price": 8},
        {"unit": "I", "mw": 90, "price": 8, "direction": "down"},
    ]
    limits = [{"unit": "C", "mw": 15}, {"unit": "D", "mw": 15}]
    assert outcome(cleared(offers, [{"mw": 100, "activation": "direct"}], limits=limits)) == {
        "A": (30, "assigned"),
        "B": (0, "does_not_fit"),
        "C": (15, "truncated"),
        "D": (0, "unit_limit"),
        "E": (0, "scheduled_only"),
        "F": (0, "rejected"),
        "G": (55, "partly_assigned"),
        "H": (0, "not_needed"),
        "I": (0, "no_need"),
    }


@pytest.mark.parametrize(("lump", "assigned"), [(200, 2100), (201, 2000)])
def test_the_margin_stops_at_100_mw(lump, assigned):
    offers = [
        {"unit": "A", "mw": 1899, "price": 1},
        {"unit": "B", "mw": lump + 1, "min_mw": lump + 1, "price": 2},
        {"unit": "C", "mw": 500, "price": 90},
    ]
    assert cleared(offers, [{"mw": 2000}]).prices["mw"].item() == assigned


def test_arrival_breaks_a_tie_and_a_limit_price_stops_an_elastic_need():
    offers = [
        {"unit": "A", "mw": 30, "price": 5, "arrival": 2},
        {"unit": "B", "mw": 30, "price": 5, "arrival": 1},
        {"unit": "C", "mw": 30, "price": 6},
    ]
    assert outcome(cleared(offers, [{"mw": 40}]))["B"] == (30, "assigned")
    elastic = cleared(offers, [{"mw": 80, "limit_price": 5}])
    assert outcome(elastic)["C"] == (0, "limit_price")
    assert elastic.prices.select("mw", "price", "outcome").row(0) == (60, 5, "limit_price")


def test_complex_offers_came_with_mari_and_31_blocks_are_too_many():
    exclusive = [{"unit": "A", "mw": 30, "price": 5, "exclusive_group": "x"}]
    assert outcome(cleared(exclusive, [{"mw": 30}])) == {"A": (30, "assigned")}
    assert outcome(cleared(exclusive, [{"mw": 30}], date(2024, 12, 9))) == {"A": (0, "rejected")}
    for count, breach in ((30, None), (31, "too many blocks")):
        blocks = [
            {"unit": "A", "block": n, "mw": 1, "price": n, "direction": ("up", "down")[n % 2]} for n in range(count)
        ]
        assert set(cleared(blocks, [{"mw": 5}]).blocks["breach"]) == {breach}


def test_a_direct_activation_crosses_midnight_from_a_day_that_was_never_run(cuadre, recompute):
    cuadre.load(
        "tertiary_offers.csv",
        OFFERS + "2024-10-27,100,up,A,1,60,50,,,x\n2024-10-27,100,up,B,1,60,80,,,\n"
        "2024-10-28,1,up,A,1,60,50,,,x\n2024-10-28,1,up,B,1,60,80,,,\n",
    )
    cuadre.load(
        "tertiary_needs.csv", NEEDS + "2024-10-27,99,0,up,0,\n2024-10-27,100,5,up,60,direct\n2024-10-28,1,0,up,20,\n"
    )
    assert "the nearest" in recompute("2024-10-28")
    assert cuadre.rows(ENTRIES) == [
        ("2024-10-28", 1, "A", "DCTERD", 15, 80, 1200),
        ("2024-10-28", 1, "B", "DCTERP", 5, 80, 400),
    ]
    assert cuadre.rows("SELECT reason FROM tertiary_blocks WHERE unit = 'A'") == [("technical_link",)]
    assert cuadre.rows("SELECT DISTINCT basis, warning LIKE '%nearest%' FROM ledger") == [("recomputed", True)]


@pytest.mark.long
def test_since_mari_own_tables_settle_as_a_counterfactual_even_into_an_empty_day(cuadre, recompute):
    cuadre.load("tertiary_offers.csv", OFFERS + "2025-02-03,96,down,A,1,60,-10,,,\n")
    cuadre.load("tertiary_needs.csv", NEEDS + "2025-02-03,96,0,down,20,\n2025-02-03,96,9,down,30,direct\n")
    cuadre("run", "2025-02-03", "2025-02-04", "--offline", "--strict")
    assert cuadre.rows(ENTRIES) == [
        ("2025-02-03", 96, "A", "OPTERD", -3, -10, 30),
        ("2025-02-03", 96, "A", "OPTERP", -5, -10, 50),
        ("2025-02-04", 1, "A", "OPTERD", Decimal("-7.5"), -10, 75),
    ]
    assert cuadre.rows("SELECT DISTINCT basis, doubts LIKE '%counterfactual%' FROM ledger") == [("estimated", True)]
    assert cuadre.rows("SELECT DISTINCT counterfactual FROM tertiary_prices") == [(True,)]
    energy = cuadre.rows("SELECT quarter, minute, mw, mwh FROM tertiary_energy WHERE activation = 'direct' ORDER BY 1")
    assert energy == [("QH0", 9, 30, 3), ("QH1", 0, 30, Decimal("7.5"))]
    cuadre("unload", "tertiary_needs", "2025-02-03")
    assert "needs are not known" in recompute("2025-02-03", "2025-02-04")
    assert cuadre.rows(ENTRIES) == []


@pytest.mark.long
def test_exceptional_energy_and_the_safeguard_wait_for_last_months_prices(cuadre, recompute):
    days = ("2024-11-25", "2024-11-26", "2024-12-02")
    offers = "".join(
        f"{day},{n},up,A,1,60,{price},,,\n{day},{n},up,B,1,60,9500,,,\n"
        for day, price in zip(days, (30, 50, 9000), strict=True)
        for n in (1, 2, 3)
    )
    needs = "".join(f"{day},{n},0,up,{40 * ((day, n) != (days[2], 2))},\n" for day in days for n in (1, 2, 3))
    cuadre.load("tertiary_offers.csv", OFFERS + offers)
    cuadre.load("tertiary_needs.csv", NEEDS + needs)
    cuadre.load(
        "tertiary_exceptional.csv", f"day,period,direction,unit,mwh\n{days[2]},2,up,M,10\n{days[2]},3,up,M,10\n"
    )
    cuadre.load("tertiary_safeguards.csv", f"day,period,direction,price\n{days[2]},1,up,\n{days[2]},3,up,100\n")
    entries = f"SELECT period, code, amount_eur, basis FROM ledger WHERE day = '{days[2]}' ORDER BY ALL"
    required = [(3, "DCTERMER", 1150, "recomputed"), (3, "DCTERP", 1000, "recomputed")]
    assert "mean price is not known" in recompute(days[2])
    assert cuadre.rows(entries) == required
    recompute(*days)
    assert cuadre.rows(entries) == [(1, "DCTERP", 400, "estimated"), (2, "DCTERMER", 460, "estimated"), *required]


def test_conditional_links_and_limits_load_from_files(cuadre, recompute):
    offers = "".join(
        f"2025-02-03,{n},up,{unit},1,60,{price},,,\n" for n in (1, 3) for unit, price in (("A", 5), ("B", 9))
    )
    cuadre.load("tertiary_offers.csv", OFFERS + offers)
    cuadre.load("tertiary_needs.csv", NEEDS + "2025-02-03,1,0,up,40,\n2025-02-03,3,0,up,40,\n")
    cuadre.load("tertiary_limits.csv", "day,period,direction,unit,mw\n2025-02-03,1,up,A,25\n")
    header = "day,period,direction,unit,block,condition,periods_before,linked_direction,linked_block\n"
    cuadre.load("tertiary_links.csv", header + "2025-02-03,3,up,A,1,unavailable_if_activated,2,up,1\n")
    recompute("2025-02-03")
    assigned = cuadre.rows("SELECT period, unit, mw FROM tertiary_allocations ORDER BY ALL")
    assert assigned == [(1, "A", 25), (1, "B", 15), (3, "B", 40)]


def test_a_minute_must_fit_its_period(cuadre, recompute):
    refused = cuadre.load("tertiary_needs.csv", NEEDS + "2025-02-03,1,20,up,40,direct\n", status=2)
    assert "row 2" in refused.err and "minute 20" in refused.err
    cuadre.load("tertiary_needs.csv", NEEDS + "2016-03-02,1,59,up,40,\n")
    cuadre.load("tertiary_offers.csv", OFFERS + "2016-03-02,1,up,A,1,60,5,,,\n")
    recompute("2016-03-02")
    assert cuadre.rows("SELECT minute, mw FROM tertiary_allocations") == [(59, 40)]


def load_two_units(cuadre, needs, periods=(1, 2, 3)):
    offers = "".join(f"{DAY},{n},up,A,1,60,50,,,\n{DAY},{n},up,B,1,60,80,,,\n" for n in periods)
    cuadre.load("tertiary_offers.csv", OFFERS + offers)
    cuadre.load("tertiary_needs.csv", NEEDS + "".join(f"{DAY},{need}\n" for need in needs.split()))


@pytest.mark.long
def test_needs_speak_only_for_the_periods_that_they_name(cuadre, recompute):
    bases, unknown = (
        "SELECT item, basis FROM ledger ORDER BY 1",
        "SELECT period FROM not_computable WHERE code = 'DCTERD'",
    )
    everyone = "SELECT period FROM tertiary_assigned WHERE unit IS NULL ORDER BY 1"
    load_two_units(cuadre, "2,5,up,60,direct")
    recompute(DAY)
    assert cuadre.rows(bases) == [("QH0", "recomputed"), ("QH1", "estimated")]
    assert sorted(cuadre.rows(unknown)) == [(2,), (3,)] and cuadre.rows(everyone) == []
    load_two_units(cuadre, "1,0,up,0, 2,5,up,60,direct 3,0,up,0,")
    recompute(DAY)
    assert cuadre.rows(bases) == [("QH0", "recomputed"), ("QH1", "recomputed")]
    assert cuadre.rows(unknown) == [] and cuadre.rows(everyone) == [(2,), (3,)]
    load_two_units(cuadre, "2,5,up,60,direct")
    cuadre.load("complete_days.csv", f"day,complete\n{DAY},true\n")
    recompute(DAY)
    assert cuadre.rows("SELECT DISTINCT basis, doubts FROM ledger WHERE code = 'DCTERD'") == [("recomputed", None)]


def test_a_link_into_an_unknown_period_gives_an_estimate_and_one_to_no_block_is_named(cuadre, recompute):
    load_two_units(cuadre, "2,0,up,40, 3,0,up,40,")
    header = "day,period,direction,unit,block,condition,periods_before,linked_direction,linked_block\n"
    links = "".join(f"{DAY},2,up,{unit},1,unavailable_if_activated,1,up,1\n" for unit in "AZ")
    cuadre.load("tertiary_links.csv", header + links)
    assert "2 up Z 1" in recompute(DAY)
    assert cuadre.rows("SELECT period, basis FROM ledger ORDER BY 1") == [(2, "estimated"), (3, "recomputed")]


def test_one_partys_ladder_gives_only_estimates(cuadre, recompute):
    cuadre.load("tertiary_offers.csv", OFFERS + f"{DAY},1,up,A,1,60,50,,,\n{DAY},2,up,A,1,60,50,,,\n")
    cuadre.load("tertiary_needs.csv", NEEDS + f"{DAY},1,0,up,60,\n{DAY},2,0,up,600,\n")
    assert "cannot be the whole market" in recompute(DAY)
    assert cuadre.rows("SELECT period, amount_eur, doubts FROM ledger") == [(1, 750, "lone_ladder")]
