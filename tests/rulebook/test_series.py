"""Each series against REE's own name and description of its indicator."""

import csv
import re

import pytest

from tests.readers.reading import read
from transforms.rulebook import Rulebook
from transforms.rulebook.series import SERIES

# What REE's name for the indicator must say, for each part of a series' name.
WORDS = {
    "reserve": "reserva de regulación secundaria",
    "band": "reserva de regulación secundaria",
    "afrr": "energía.* de regulación secundaria",
    "tertiary": "terciaria|mfrr",
    "mfrr": "mfrr",
    "demand": "demanda|respuesta activa",
    "rr": r"\brr\b",
    "netting": "igcc",
    "deviation": "gestión de desvíos",
    "imbalance": "desvíos",
    "balancing": "de balance",
    "response": "respuesta activa",
    "ahead": "diario",
    "requirement": "requerimientos",
    "allocated": "asignación",
    "volume": "asignación|necesidades cubiertas",
    "need": "necesidad",
    "covered": "cubierta",
    "elastic": " elástica",
    "inelastic": "inelástica",
    "scheduled": "programada",
    "direct": "directa",
    "qh0": "qh0",
    "qh1": "qh1",
    "mean": "medio ponderado",
    "price": "^precio",
    "cost": "^coste",
    "collections": "derechos de cobro",
    "payments": "obligaciones de pago",
    "import": "importación",
    "export": "exportación",
    "net": "neta",
    "forecast": "previs",
    "pdvp": "programada pvp",
    "wind": "eólica",
    "photovoltaic": "fotovoltaica",
    "thermal": "solar térmica",
}
# The first that REE's name matches.
UNITS = (
    ("^precio.*reserva", "€/MW"),
    ("^precio", "€/MWh"),
    ("^(coste|derechos|obligaciones)", "€"),
    ("^(potencia|requerimientos|asignación reserva)", "MW"),
    # REE gives no unit for these. They are MW unless sheet 07 shows otherwise.
    ("^necesidad .*mfrr", "MW"),
    ("previs", "MW"),
    ("energía|programada pvp", "MWh"),
)


@pytest.fixture(scope="module")
def catalogue(real):
    with (real / "codes" / "esios_indicator_catalogue.csv").open(encoding="utf-8") as file:
        return {int(row["id"]): (row["name"].lower(), row["description"].lower()) for row in csv.DictReader(file)}


def test_each_series_is_what_ree_calls_it(catalogue):
    for series in SERIES:
        name, description = catalogue[series.indicator]
        if series.until == "RR":
            # RR took over the ids of deviation management, which only their descriptions recall.
            assert "gestión de desvíos" in description, series
            name += " gestión de desvíos"
        expected = [WORDS[word] for word in series.name.split("_") if word in WORDS]
        assert expected and all(re.search(words, name) for words in expected), (series, name)
        assert ("medio ponderado" in name) == ("mean" in series.name), (series, name)
        assert series.unit == next(unit for words, unit in UNITS if re.search(words, name)), (series, name)


def test_each_direction_is_rees(catalogue):
    for series in SERIES:
        name = catalogue[series.indicator][0]
        named = "up" if "subir" in name else "down" if "bajar" in name else None
        # The band had one price and one cost, under ids that were later given a direction. MARI's price has none.
        if series.indicator != 2197 and not (series.until == "SRS" and series.indicator in (634, 899, 712)):
            assert series.direction == named, (series, name)


def test_the_direct_prices_are_weighted_means_and_the_demand_response_price_is_an_activations(catalogue):
    for number in (10400, 10401):
        assert re.search("medio ponderado.*asignación directa de energía", catalogue[number][1])
    assert re.search("precio marginal.* activación", catalogue[1930][1])


def test_each_step_is_that_of_rees_files(real):
    paths = [*(real / "esios").glob("indicator-spot-*.json"), *(real / "esios-2015").glob("*.csv")]
    dates, compared = Rulebook().dates, set()
    for path in paths:
        rows = read(path.name, path.read_bytes())[0]["indicators"]
        rows = rows.filter(rows["geo_id"].fill_null(3).is_in([3, 8741]))
        for number, day, minutes in rows.select("indicator", "day", "period_minutes").unique().rows():
            for series in (series for series in SERIES if series.indicator == number):
                assert minutes == (15 if day >= dates[series.quarter_hourly_since] else 60), (series, day)
                compared.add((number, minutes))
    assert {(600, 15), (600, 60), (675, 60), (763, 60)} <= compared
