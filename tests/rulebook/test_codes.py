"""REE's codes, from small sheets to the rows that the rules take. Every figure is invented."""

import json
from datetime import date
from decimal import Decimal as D
from xml.etree import ElementTree

import polars as pl
import pytest

from pipelines.errors import BadInputError
from tests import samples
from tests.cases.inputs import sheet
from tests.readers.reading import read
from transforms import codes
from transforms.evidence import Doubt, Results
from transforms.ptr.published import unit_programmes
from transforms.published import named_series
from transforms.rulebook import Rulebook
from transforms.rulebook.codes import DICTIONARY, LISTED, REE_CODES
from transforms.settlement import published
from transforms.settlement.roles import known_units
from transforms.tertiary.needs import published_needs
from transforms.tertiary.published import energy_from_sheet, prices_from_sheet
from transforms.tertiary.validation import OFFER_DEFAULTS, with_type_words
from warehouse.catalogue import TABLES

DAY, HOURLY_DAY = "2025-07-15", "2019-05-06"
UNIT = "Unidad de Programación"
KEYS = f"Redespacho;Sentido;{UNIT}"
NO_SHEET = TABLES["i90"].empty()


def rules(day=DAY):
    return Rulebook().on(date.fromisoformat(day))


def table(name, file, content):
    return TABLES[name].typed(read(file, content)[0][name])


def i90(number, keys, rows, day=DAY, unit=None):
    unit = unit or ("€/MWh" if number in (9, 10, 11, 30) else "MWh")
    ((name, content),) = sheet(number, day, unit, keys, rows, hourly=day == HOURLY_DAY).items()
    return table("i90", name, content)


def redispatches(number, energy, prices=NO_SHEET, offers=NO_SHEET):
    bids = published.rr_offers(offers, NO_SHEET, rules())
    rows = published.redispatches_from(published.priced_sheet(number, energy, prices, rules()), bids)
    return sorted(rows.select("unit", "service", "pricing", "mwh", "price").rows(), key=lambda row: row[:4])


def test_no_code_stands_twice():
    assert all(codes.find(entry.field, entry.code) is entry for entry in REE_CODES)


def test_the_table_has_all_of_rees_redispatch_codes_and_invents_none(real):
    root = ElementTree.parse(real / "codes" / "urn-sios-ree-es-code-lists.xsd").getroot()
    entries = root.find("{*}simpleType[@name='ListaTipoEtiqueta']").iterfind(".//{*}enumeration")
    listed = {"".join(entry.itertext()).split()[1] for entry in entries} - {"RESERVADO"}
    assert {entry.code for entry in REE_CODES if (entry.field, entry.source) == ("redispatch", LISTED)} == listed


def test_the_families_are_in_rees_dictionary(real):
    text = (real / "esios" / "C4__modelcom_20250401_20250430.txt").read_text("utf-8")
    assert [entry.code for entry in REE_CODES if entry.source == DICTIONARY and f"EF_{entry.code}_" not in text] == []


def test_every_code_of_the_real_files_is_known(real):
    for path in [*(real / "i90-excerpts").iterdir(), *(real / "i90").glob("I90DIA[03][08]_202[24]*")]:
        rows = read(path.name, path.read_bytes())[0].get("i90")
        if rows is not None and (number := rows["sheet"][0]) in (3, 7, 8, 10, 30):
            assert codes.unknown_rows(TABLES["i90"].typed(rows), number, Rulebook().on(rows["day"][0])).is_empty()
    for path in (real / "esios" / "archive_111_programming_units.json", *(real / "esios").glob("export_unidades*")):
        assert "is not known" not in read(path.name, path.read_bytes())[1]


@pytest.mark.parametrize("headed", [False, True])
def test_a_real_time_code_means_the_same_with_or_without_a_heading(headed):
    rows = {"UPOTROR;Subir;A": 4, "UPLMER;Bajar;B": -3, "INDIS;Bajar;C": -9, "UPOTRORX;Subir;D": 2, "ECO;Subir;E": 1}
    before, keys = ("Restricciones Técnicas;", f"Redespacho;Tipo;Sentido;{UNIT}") if headed else ("", KEYS)
    energy = i90(8, keys, {before + key: {1: mwh} for key, mwh in rows.items()})
    assert redispatches(8, energy, i90(10, KEYS, {"UPOTROR;Subir;A": {1: 150}})) == [
        ("A", "real_time", "offer", 4, 150),
        ("B", "real_time", "exceptional", 3, None),
        ("D", "unread", "offer", 2, None),
        ("E", "unread", "offer", 1, None),
    ]


def test_a_price_is_found_under_the_keys_that_both_sheets_have_and_never_borrowed():
    rows = {"A;Simple;RSI": 3, "A;Simple;SOT": 4, "A;Complejo;RSI": 20, "B;Simple;RSI": 5, "B;Complejo;RSI": 6}
    prices = {"A;Simple": 100, "A;Complejo": 300, "B;Complejo": 250}
    energy = i90(3, f"{KEYS};Tipo cálculo;Tipo Restricción", {f"UPOPVCBE;Subir;{k}": {2: v} for k, v in rows.items()})
    priced = i90(9, f"{KEYS};Tipo cálculo", {f"UPOPVCBE;Subir;{key}": {2: price} for key, price in prices.items()})
    assert redispatches(3, energy, priced) == [
        ("A", "phase_1", "offer", 7, 100),
        ("A", "phase_1", "offer", 20, 300),
        ("B", "phase_1", "offer", 5, None),
        ("B", "phase_1", "offer", 6, 250),
    ]


def test_rr_at_the_border_is_an_exchange_and_rr_as_bid_has_its_offers_price():
    rows = {"RRFRON;Subir;BORDER": 30, "RR;Subir;A": 8, "RRPOFE;Subir;B": 5, "RRPOFE;Subir;C": 2}
    energy = i90(6, KEYS, {key: {1: mwh} for key, mwh in rows.items()})
    prices = i90(
        11, "Redespacho;Tipo", {"Reserva de sustitución;RRFRON": {1: 47}, "Reserva de sustitución;RR": {1: 44}}
    )
    blocks = {f"Subir;{block}": {1: 20} for block in ("B;1", "C;1", "C;2")}
    offers = i90(14, f"Sentido;{UNIT};Bloque", blocks, unit="MW").with_columns(price=pl.Series([D(52), D(40), D(60)]))
    assert redispatches(6, energy, prices, offers) == [
        ("A", "RR", "offer", 8, None),
        ("B", "RR", "as_bid", 5, 52),
        ("C", "RR", "as_bid", 2, None),
    ]
    series = named_series(TABLES["indicators"].empty(), rules())
    exchanges = published.exchanges_from([published.priced_sheet(6, energy, prices, rules())], series, rules())
    assert exchanges.rows() == [(1, "RR", "BORDER", "up", 30, 47)]
    marginal = published.prices_from(series, TABLES["liquicomun"].empty(), prices, None, rules())
    assert marginal.select("period", "name", "price").rows() == [(1, "PMRR", 44)]


@pytest.mark.parametrize(
    ("day", "activations"),
    [
        (DAY, {"A": "scheduled", "B": "direct", "C": "exceptional", "D": None, "E": None}),
        (HOURLY_DAY, {"A": "scheduled", "B": "scheduled", "C": "exceptional", "D": None, "E": None}),
    ],
)
def test_tertiary_codes(day, activations):
    written = dict(zip("ABCDE", ("TER", "TERDIR", "TERMER", "UPOMER", "TERPRO2"), strict=True))
    rows = i90(7, KEYS, {f"{code};Subir;{unit}": {1: 5} for unit, code in written.items()}, day)
    assert dict(energy_from_sheet(rows, rules(day)).select("unit", "activation").rows()) == activations


def test_an_unknown_price_row_is_named_and_its_period_is_no_longer_known():
    prices = {"TERPRO;Subir; ": {1: 50, 2: 50, 3: 50}, "TERDIR;Subir;QH10": {2: 90}, "TERNEW;Subir; ": {3: 0}}
    rows = i90(30, "Redespacho;Sentido;Tipo QH", prices)
    assert prices_from_sheet(rows, rules())["price"].to_list() == [50, 50, 50]
    assert codes.without_unknown_periods(rows, rows, 30, rules())["period"].to_list() == [1]
    assert codes.name_unknown({30: rows}, TABLES["liquicomun"].empty(), rules()).notes == {
        Doubt.UNKNOWN_LABEL("I90DIA30", code, 1) for code in ("TERDIR QH10", "TERNEW")
    }


def test_the_ptr_sees_a_direct_activation_under_a_heading_and_doubts_an_unknown_code():
    keys = f"Redespacho;Tipo;Sentido;{UNIT}"
    rows = {"Terciaria;TERDIR;Subir;A": {1: 2}, "Terciaria;TERPRO;Subir;B": {1: 2}, "Terciaria;NEW;Subir;C": {1: 2}}
    sheets = {7: i90(7, keys, rows), 36: i90(36, UNIT, {"Z": {1: 9}})}
    spans = unit_programmes(sheets, TABLES["i90_sheets"].empty(), TABLES["p48"].empty(), rules()).spans
    expected = {"A": "ptr_direct", "B": None, "C": "beside_unknown_code", "Z": None}
    assert dict(spans.select("unit", "doubts").rows()) == expected


def test_a_limit_is_named_by_a_whole_cell_and_not_by_its_unit_or_header():
    rows = i90(34, f"{UNIT};Límite máximo o mínimo", {"MINIMA1;LPMA": {1: 9}, "MAXIM2;LPMI": {1: 9}, "LPMA3;": {1: 9}})
    assert rows.select(codes.among_keys(rows, "limit")).to_series().to_list() == ["ceiling", "floor", None]


def test_a_title_is_read_by_whole_words():
    assert codes.title_says("Precios de las ofertas de tipo RR.", "04")
    assert not codes.title_says("Programa de cierre", "04")


def test_a_sheet_in_another_unit_is_refused():
    with pytest.raises(BadInputError, match="headed kWh"):
        i90(8, KEYS, {"UPOTROR;Subir;A": {1: 4000}}, unit="kWh")


def test_a_unit_of_an_unknown_type_is_named_and_has_no_role():
    listed = "UP Code;Production Type;Trade;UP Type;Maximum Power Capacity\n"
    listed += "A;Fusion;Sale;Generation;5\nB;Storage;Buy;;5\nC;Direct air capture;Buy;;7\nD;Porfolio;Sale;;0\n"
    listed += "E;;Buy;Traders;9\n"
    tables, notices = read("units_2025-01-01.csv", listed)
    assert "the Production Type 'Direct air capture' is not known: 1 units, 7.0 MW" in notices
    units = TABLES["programming_units"].typed(tables["programming_units"])
    roles = known_units(TABLES["unit_parties"].empty(), units, TABLES["party_map"].empty())
    expected = {"A": "sale", "B": "purchase", "C": None, "D": "generic", "E": "demand"}
    assert dict(roles.select("unit", "role").rows()) == expected


@pytest.mark.parametrize(
    ("family", "day", "row", "prices"),
    [
        ("ccbrpbs3", DAY, "M 15;;1.75;", [(period, "PCFBAN", 1.75) for period in (5, 6, 7, 8)]),
        ("ccbrprad3", DAY, "M 15;0.5;", [(period, "PCFSRAD", 0.5) for period in (1, 2, 3, 4)]),
        ("pmdiario", "2026-03-03", "03/03/2026;2;3;41.5;", [(7, "PMD", 41.5)]),
        ("ccbbrp", "2026-03-03", "03/03/2026;2;3;2.5;", []),
        ("newfile", "2026-03-03", "03/03/2026;2;3;2.5;", []),
    ],
)
def test_the_prices_of_a_settlement_file(family, day, row, prices):
    rows = table("liquicomun", f"C2_{family}_{day.replace('-', '')}", samples.settlement_file(family, [row]))
    series = named_series(TABLES["indicators"].empty(), rules(day))
    found = published.prices_from(series, rows, NO_SHEET, "C2", rules(day))
    assert sorted(found.select("period", "name", "price").rows()) == prices
    assert bool(codes.name_unknown({}, rows, rules(day)).notes) == (family == "ccbbrp")


def test_each_area_has_its_own_step():
    day = "2021-03-09"
    spain, france = (json.loads(samples.indicator(1782, day, [40] * 8, *each)) for each in ((60, 3), (15, 2)))
    spain["indicator"]["values"] += france["indicator"]["values"]
    rows = table("indicators", "1782.json", json.dumps(spain))
    assert rows.filter(geo_id=3).select("period", "period_minutes").rows() == [(hour, 60) for hour in range(1, 9)]
    assert set(rows.filter(geo_id=2)["period_minutes"]) == {15}


@pytest.mark.parametrize("covered", [[40, 80], [10, 20]], ids=["MW", "MWh"])
def test_sheet_07_tells_the_unit_of_the_needs(covered):
    day = "2023-05-09"
    series = named_series(table("indicators", "1892.json", samples.indicator(1892, day, covered)), rules(day))
    energy = energy_from_sheet(i90(7, KEYS, {"TERPRO;Subir;A": {1: 10, 2: 20}}, day), rules(day))
    energy = energy.with_columns(quarter=pl.lit(None, pl.String), certain=True)
    needs = published_needs(series, energy, rules(day), Results())
    assert sorted(needs.select("period", "mw").rows()) == [(1, 40), (2, 80)]


@pytest.mark.parametrize(
    ("keys", "row"),
    [
        ("REDESPACHO;SENTIDO;UNIDAD DE PROGRAMACION;Tipo Calculo", "UPOPVPV;Subir;A;Simple"),
        ("Redespacho;Sentido;Participante del Mercado;Tipo cálculo", "UPOPVPV;Subir;A;Simple"),
    ],
)
def test_a_price_is_not_borrowed_where_the_sheets_head_their_keys_differently(keys, row):
    rows = {"Subir;A;Simple": 1, "Subir;A;Complejo": 2, "Subir;B;Simple": 3, "Bajar;A;Simple": -4}
    energy = i90(3, f"{KEYS};Tipo cálculo", {f"UPOPVPV;{key}": {1: mwh} for key, mwh in rows.items()})
    found = redispatches(3, energy, i90(9, keys, {row: {1: 100}}))
    assert {mwh: price for *_, mwh, price in found} == {1: 100, 2: None, 3: None, 4: None}


@pytest.mark.parametrize(
    ("text", "indivisible", "direct", "exclusive"),
    [
        ("Oferta programada e INDIVISIBLE", True, False, False),
        ("no indivisible", False, True, False),
        ("Programada y directa", False, True, False),
        ("programada, no directa", False, False, False),
        ("non-exclusive", False, True, False),
        ("exclusiva_2", False, True, True),
        ("reprogramada", False, True, False),
    ],
)
def test_a_users_offer_type_is_read_by_whole_words(text, indivisible, direct, exclusive):
    block = pl.DataFrame({"offer_type": [text], "direction": "up"}).with_columns(
        **{name: default for name, default in OFFER_DEFAULTS.items() if name != "offer_type"}
    )
    read_as = with_type_words(block).select("indivisible", "direct", pl.col("exclusive_group").is_not_null())
    assert read_as.row(0) == (indivisible, direct, exclusive)


def test_an_offer_type_with_an_unknown_word_is_named(cuadre):
    types = ("todo o nada", "todo o nada", "10", "Divisible", "renewable", "")
    rows = "".join(f"{DAY},1,up,A,{block},5,{block},{text}\n" for block, text in enumerate(types, 1))
    cuadre.load("tertiary_offers.csv", f"day,period,direction,unit,block,mw,price,offer_type\n{rows}")
    assert cuadre.rows("SELECT source, code, cells FROM unknown_codes") == [("tertiary_offers", "todo o nada", 2)]
