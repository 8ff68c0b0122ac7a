"""P.O. 1.5's formulas, with figures worked from the text."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from transforms.needs import formulas, held
from transforms.needs.forecasts import Forecasts
from transforms.needs.levels import reserve_levels
from transforms.rulebook import Rulebook
from warehouse.catalogue import TABLES

DAY = date(2025, 11, 5)
RULES = Rulebook().on(DAY)
OFFERED = {("tertiary", "offered"): {}}
EXAMPLE = {
    **{"demand_mw": 30500, "programmed_demand_mw": 30000, "wind_mw": 7400, "programmed_wind_mw": 8000},
    **{"solar_mw": 5200, "programmed_solar_mw": 5000, "successive_loss_mw": 1300, "largest_loss_mw": 1000},
}


def levels(own=None, series=(), day=DAY, period=1, **parameters):
    """By reserve, figure and direction, the MW and the names of the doubts."""
    given = pl.DataFrame({"name": list(parameters), "value": list(parameters.values())})
    rules = Rulebook(given.with_columns(valid_from=day)).on(day)
    own = pl.DataFrame([{"period": 1, "demand_mw": None, **(own or {})}]).with_columns(
        pl.exclude("period").cast(pl.Decimal(18, 3))
    )
    schema = {name: TABLES["series"].schema[name] for name in ("name", "period_minutes", "period", "value")}
    rows = reserve_levels(Forecasts(pl.DataFrame(list(series), schema, orient="row"), own, rules), OFFERED, rules)
    return {
        (reserve, figure, direction): (mw, {code.partition(":")[0] for code in (codes or "").split()})
        for _, reserve, figure, direction, codes, mw in rows.filter(period=period).rows()
    }


def test_primary_is_spains_share_of_europes():
    found = levels(PRIMARY_E=250, PRIMARY_ET=2500, PRIMARY_RPT=3000)
    assert found["primary", "need", "up"] == found["primary", "need", "down"] == (300, set())
    assert levels(PRIMARY_E=250, PRIMARY_ET=2500)["primary", "need", "up"] == (None, {"no_primary_terms"})
    assert levels(PRIMARY_E=250, PRIMARY_ET=0, PRIMARY_RPT=3000)["primary", "need", "up"][1] == {"odd_primary_terms"}


@pytest.mark.parametrize(("mhz", "due"), [(200, [10, 15, 20]), (-350, [10, 15, 20]), (100, [5, 7.5, 10])])
def test_primary_is_half_due_at_15_seconds_and_whole_at_30(mhz, due):
    seconds = map(Decimal, ("14.9", "15", "22.5", "30", "60"))
    assert [formulas.primary_due(Decimal(20), Decimal(mhz), s, RULES) for s in seconds] == [0, *due, due[-1]]


def test_secondary_has_minimums_and_entsoes_advice():
    assert [formulas.secondary_advised(Decimal(mw), RULES) for mw in (40000, 28000)] == [500, 400]
    low, high = (levels({"demand_mw": mw}) for mw in (28000, 100000))
    assert [low["secondary", "need", way] for way in ("up", "down")] == [(500, set()), (400, set())]
    assert low["secondary", "advised", "up"] == (500, {"only_advised"})
    assert (low["secondary", "advised", "down"][0], low["secondary", "upper", "down"][0]) == (400, 500)
    # √(1,000,000 + 22,500) − 150, of which 40 % is below the minimum down.
    assert (high["secondary", "advised", "up"][0], high["secondary", "advised", "down"][0]) == (Decimal("861.187"), 400)


def test_tertiary_is_the_largest_loss_and_two_percent_of_demand():
    found = levels({"demand_mw": 30000}, LARGEST_LOSS_MW=1000)
    figures = (("need", "up"), ("need", "down"), ("upper", "down"))
    assert [found["tertiary", *figure] for figure in figures] == [(1600, set()), (640, set()), (1600, set())]
    assert (
        levels({"demand_mw": 30000, "largest_loss_mw": 900}, LARGEST_LOSS_MW=1000)["tertiary", "need", "up"][0] == 1500
    )
    assert levels({"demand_mw": 30000})["tertiary", "need", "up"] == (None, {"no_loss"})
    assert levels({"demand_mw": 30000}, period=2, LARGEST_LOSS_MW=1000)["tertiary", "need", "up"] == (
        None,
        {"no_forecast"},
    )


def test_supplementary_adds_deficits_and_excesses_without_netting():
    found = levels(EXAMPLE)
    assert [found["supplementary", "need", way] for way in ("up", "down")] == [(1400, set()), (200, set())]
    assert levels(EXAMPLE | {"successive_loss_mw": 700})["supplementary", "need", "up"][0] == 1100


@pytest.mark.parametrize("column", EXAMPLE)
def test_a_missing_term_is_not_zero(column):
    found = levels(EXAMPLE | {column: None})
    assert found["supplementary", "need", "up"][0] is None
    assert found["supplementary", "need", "down"][0] == (200 if "loss" in column else None)


def test_before_srs_only_the_tertiary_and_secondary_rules_are_held():
    found = levels(EXAMPLE, day=date(2016, 3, 1), PRIMARY_E=250, PRIMARY_ET=2500, PRIMARY_RPT=3000)
    assert found["tertiary", "need", "up"][0] == 1610
    assert found["primary", "need", "up"] == found["supplementary", "need", "down"] == (None, {"no_needs_text"})


@pytest.mark.parametrize(
    ("name", "minutes", "value", "need"),
    [
        ("demand_forecast", 60, 30000, (1600, {"as_published"})),
        ("demand_forecast", 15, 30000, (1600, {"as_published"})),
        ("demand_forecast", 60, 120000, (1600, {"unit_unconfirmed"})),
        ("demand_forecast", 15, 7500, (1600, {"unit_unconfirmed"})),
        ("demand_forecast", 60, 30, (None, {"not_a_demand"})),
        ("demand_latest_forecast", 60, 30000, (1600, {"as_published", "latest_forecast"})),
    ],
)
def test_a_published_demand_is_read_by_its_size(name, minutes, value, need):
    assert levels(series=[(name, minutes, 1, value)], LARGEST_LOSS_MW=1000)["tertiary", "need", "up"] == need


def test_supplementary_from_indicators_is_an_estimate():
    hours = {
        "demand_forecast": 30500,
        "wind_forecast": 7400,
        "photovoltaic_forecast": 5000,
        "solar_thermal_forecast": 200,
    }
    quarters = {"demand_pdvp": -7500, "wind_pdvp": 2000, "photovoltaic_pdvp": 1200, "solar_thermal_pdvp": 50}
    series = [
        *((name, 60, 1, mw) for name, mw in hours.items()),
        *((name, 15, 4, mwh) for name, mwh in quarters.items()),
    ]
    found = levels(series=series, period=4, LARGEST_LOSS_MW=1000, SUCCESSIVE_LOSS_MW=1300)
    doubts = {"as_published", "central_forecast"}
    assert [found["supplementary", "need", way] for way in ("up", "down")] == [(1400, doubts), (200, doubts)]


@pytest.mark.parametrize(
    ("origins", "doubts", "mine", "expected"),
    [
        ("published published", None, "A", 90),
        ("published user", "users_ladder", "B", 90),
        ("user user", None, "A B", 90),
        ("user user", "users_ladder", "", None),
        ("published published", "lone_ladder", "", None),
        ("published published", "not_the_market", "", None),
        ("published published", None, "A B", None),
    ],
)
def test_only_everyones_offers_are_the_systems_reserve(origins, doubts, mine, expected):
    totals = pl.DataFrame({"period": 1, "direction": "up", "mw": 90, "doubts": pl.Series([doubts], dtype=pl.String)})
    offers = pl.DataFrame({"period": 1, "party": ["A", "B"], "origin": origins.split()})
    assert held.of_the_system(totals, offers, pl.Series(mine.split(), dtype=pl.String))[1, "up"].mw == expected


def test_activations_count_only_where_everyones_are_known():
    rows = [
        *((1, "up", unit, 15, "as_published") for unit in "AB"),
        (1, None, None, 0, "as_published"),
        (2, "up", "A", 15, "as_published"),
        (3, None, None, 0, "counterfactual"),
    ]
    found = held.tertiary_activated(
        pl.DataFrame(rows, ("period", "direction", "unit", "mwh", "doubts"), orient="row"), RULES
    )
    assert {key: figure.mw for key, figure in found.items()} == {(1, "up"): 120, (1, "down"): 0}


def test_published_energy_is_a_mean_power_and_hourly_sums_are_not_used():
    columns = ("name", "direction", "period_minutes", "period", "value")
    rows = [("rr_volume", "up", 15, 2, 50), ("tertiary_requirement", "up", 60, 1, 6400)]
    series = pl.DataFrame(rows, columns, orient="row")
    found = held.published(series, "rr_volume", RULES)
    assert (found[1, "up"].mw, found[2, "up"].mw, (2, "down") in found) == (0, 200, False)
    assert held.published(series, "tertiary_requirement", RULES) == {}
