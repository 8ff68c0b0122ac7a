"""Hourly I90 sheets and indicators, with and without the needs that REE does not publish."""

from datetime import date

import pytest

from pipelines import Cuadre
from pipelines.simulator import simulate_day
from pipelines.simulator.hourly_day import simulate_hourly_tertiary
from tests.samples import indicator
from transforms.hourly_tertiary.technology import with_technology

DAY = "2016-03-02"
FINDINGS = "SELECT period, check_name, direction, party FROM findings"
PAID = "SELECT period, party, code, amount_eur FROM ledger WHERE basis = '{}'"


def load_simulated(cuadre, day, *, errors, needs, seed=0):
    simulated = simulate_day(day, seed=seed, errors=errors, markets=[simulate_hourly_tertiary])
    paths = simulated.write(cuadre.folder / "files", "csv")
    cuadre("load", *(path for path in paths if needs or "needs" not in path.name))
    return simulated


@pytest.mark.parametrize("day", [date(2016, 3, 27), date(2016, 10, 30)])
@pytest.mark.first_case
def test_with_the_needs_the_planted_errors_are_found_and_every_cent_is_recomputed(cuadre, recompute, day):
    simulated = load_simulated(cuadre, day, errors=True, needs=True)
    recompute(str(day))
    assert set(cuadre.rows(FINDINGS)) == {tuple(finding)[1:] for finding in simulated.expected_findings}
    assert {row[:3]: row[3] for row in cuadre.rows(PAID.format("recomputed"))} == simulated.ledger
    secondary = "SELECT count(*) FROM comparisons WHERE check_name = 'secondary_price' AND status = 'match'"
    assert cuadre.rows(secondary) == [(2 * len(simulated.indicators[680]),)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.first_case
def test_without_the_needs_a_correct_day_gives_no_finding(cuadre, recompute, seed):
    simulated = load_simulated(cuadre, date.fromisoformat(DAY), errors=False, needs=False, seed=seed)
    assert "one steady need" in recompute(DAY)
    assert cuadre.rows(FINDINGS) == []
    assert cuadre.rows("SELECT count(*) FROM comparisons WHERE status = 'match'")[0][0] > len(simulated.ledger)
    assert {row[:3]: row[3] for row in cuadre.rows(PAID.format("published"))} == simulated.ledger


def load_hour(cuadre, energy, indicators):
    blocks = {"A": 30, "B": 35, "C": 40, "D": 50}
    offers = ";;;;Hora;00-01;00-01\nSentido;Unidad de Programación;Bloque;Tipo Oferta;Indicadores;MWh;€/MWh\n"
    offers += "".join(f"Subir;{unit};Blq. 1;1;;100;{price}\n" for unit, price in blocks.items())
    cuadre.load("I90DIA15_20160302.csv", offers)
    rows = "".join(f"Subir;{unit};;{mwh}\n" for unit, mwh in energy.items())
    cuadre.load("I90DIA07_20160302.csv", f"Sentido;Unidad de Programación;Hora;00-01\n{rows}")
    for number, value in indicators.items():
        cuadre.load(f"{number}.json", indicator(number, DAY, [value], minutes=60))


@pytest.mark.parametrize(
    ("energy", "price", "found"),
    [
        pytest.param({"A": 60, "B": 50, "C": 5}, 40, set(), id="in merit order"),
        pytest.param({"B": 80, "C": 70}, 40, {("tertiary_allocation", "A")}, id="the cheapest unit is skipped"),
        pytest.param({"A": 80, "B": 50, "D": 5}, 35, {("tertiary_allocation", "D")}, id="a unit beyond the price"),
        pytest.param({"A": 80, "B": 50}, 30, {("tertiary_price", None)}, id="too cheap for the energy"),
        pytest.param({"A": 60, "B": 30}, 37, {("tertiary_price", None)}, id="dearer than any unit activated"),
    ],
)
@pytest.mark.first_case
def test_hourly_energy_alone_shows_what_no_minutes_could_explain(cuadre, recompute, energy, price, found):
    load_hour(cuadre, energy, {677: price, 676: 0})
    recompute(DAY)
    assert set(cuadre.rows("SELECT check_name, party FROM findings")) == found


@pytest.mark.parametrize(("published", "findings"), [(35, 1), (40, 0), (50, 0), (51, 1)])
@pytest.mark.first_case
def test_without_the_needs_the_secondary_price_is_a_range(cuadre, recompute, published, findings):
    # Tertiary stopped somewhere in B, 130 to 200 MW along the ladder, and 120 more end in C or in D.
    load_hour(cuadre, {"A": 80, "B": 50}, {677: 35, 680: 120, 682: published})
    recompute(DAY)
    assert cuadre.rows("SELECT price, dearest_price, basis FROM secondary_prices") == [(40, 50, "estimated")]
    assert len(cuadre.rows(FINDINGS)) == findings


def test_a_day_with_only_indicators_gets_no_clearing_and_no_note(cuadre, recompute):
    for number in (675, 677, 680, 682):
        cuadre.load(f"{number}.json", indicator(number, DAY, [50], minutes=60))
    recompute(DAY)
    assert cuadre.rows("SELECT count(*) FROM tertiary_needs") == [(0,)]
    assert cuadre.rows("FROM notes WHERE stage = 'tertiary'") == []


def test_real_production_types_fall_in_the_thesis_classes(cuadre, real):
    expected = {"renewable": "Eólica terrestre", "cogeneration": "Gas Natural Cogeneración", "other": "Hidráulica UGH"}
    cuadre("load", *(real / "esios").glob("export_unidades*"))
    listed = Cuadre(cuadre.home).sql("SELECT unit, technology FROM programming_units")
    classed = with_technology(listed.select("unit", kind="technology", technology=None), listed)
    classes = dict(classed.select("kind", "technology").unique().rows())
    assert {name: classes[kind] for name, kind in expected.items()} == {name: name for name in expected}
    assert (classes["Hidráulica no UGH"], classes["Ciclo Combinado"]) == ("renewable", "other")
