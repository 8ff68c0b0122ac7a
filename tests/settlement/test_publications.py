import csv
from datetime import date
from decimal import Decimal as D

import polars as pl
import pytest

from pipelines.simulator.publications.i90 import i90_zip
from pipelines.simulator.publications.sheets import OfferCell, OfferSheet, ResultSheet
from transforms.evidence import Coverage, is_known
from transforms.evidence.coverage import SCHEMA
from transforms.rulebook import Rulebook
from transforms.settlement.offers import settle_offers

DAY = date(2025, 10, 15)
UNIT = "Unidad de Programación"
KEYS = ("Redespacho", "Tipo", "Sentido", UNIT)
UNITS = """Código de UP;Tipo de producción;Negocio;Zona de Regulación;Sujeto del Mercado;Tipo de UP
G;Ciclo combinado;Venta;SZR;B;Generación
P;Consumo bombeo;Compra;SZR;B;Consumo bombeo
X1;Genéricas;Compra;SZR;B;Unidades genéricas
X2;Genéricas;Venta;SZR;B;Unidades genéricas
"""


def sheet(number, keys, rows, title="Resultado"):
    prices = number in (9, 10, 11)
    cells = {key: {period: D(value) for period, value in values.items()} for key, values in rows.items()}
    return ResultSheet(number, title, keys, "€/MWh" if prices else "MWh", cells, 3, prices)


@pytest.mark.long
def test_the_i90_fills_restrictions_rr_and_programmes(cuadre):
    raised, rebalanced = ("UPOPVPV", "A", "Subir", "G"), ("ECO", "A", "Bajar", "P")
    real_time = ("Restricciones Técnicas", "UPLTROR", "Bajar", "G")
    offers = {("Subir", "G", 1): (5, 70), ("Subir", "G", 2): (5, 90), ("Bajar", "G", 1): (5, 31)}
    rr_offers = {key: {9: OfferCell(D(mw), D(price))} for key, (mw, price) in offers.items()}
    sheets = [
        sheet(3, KEYS, {raised: {1: 10}, rebalanced: {1: -10}, ("NUEVO", "A", "Subir", "P"): {4: 1}}),
        sheet(9, KEYS, {raised: {1: 120}, rebalanced: {1: 40}}),
        sheet(6, ("Redespacho", "Sentido", UNIT), {("RR", "Bajar", "G"): {3: -4}}),
        sheet(11, ("Redespacho",), {("RR",): {3: 25}}),
        sheet(8, KEYS, {real_time: {2: -5}, ("Indisponibilidad", "INDIS", "Bajar", "G"): {2: -50}}),
        sheet(10, KEYS, {real_time: {2: 8}}),
        OfferSheet(14, "Ofertas RR", ("Sentido", UNIT, "Bloque"), "MW", "€/MWh", rr_offers),
        sheet(36, (UNIT, "Tipo Oferta"), {("G", 1): {1: 60}, ("X1", 1): {1: -7, 2: -7}, ("X2", 1): {1: 7, 2: 6}}),
    ]
    cuadre.load(f"I90DIA_{DAY:%Y%m%d}.zip", i90_zip(DAY, sheets, "csv"))
    cuadre.load("export_unidades_2025-01-01.csv", UNITS)
    cuadre.load("balancing_energies.csv", f"day,period,product,direction,mwh,price\n{DAY},9,RR,up,0,0\n")
    cuadre("run", DAY, "--offline")
    assert cuadre.rows("SELECT period, party, code, amount_eur, basis FROM ledger ORDER BY ALL") == [
        (1, "G", "DCERPVPV", 1200, "published"),
        (1, "P", "OPERECOOSB", -400, "published"),
        (2, "G", "OPERTRS", -40, "published"),
        (3, "G", "OPRR", -100, "published"),
    ]
    assert cuadre.rows("SELECT period, price_up, pricing FROM imbalance_prices") == [(9, D("50.5"), "avoided")]
    assert cuadre.rows("SELECT period, check_name, party, published FROM findings") == [(2, "generic_balance", "B", -1)]
    waiting = cuadre.rows("SELECT code, period FROM not_computable WHERE party IS NOT NULL ORDER BY ALL")
    assert waiting == [("OPEINCLEBALB", 3), ("OPEINCRTRB", 2), ("OPEINCSPVP", 1), ("REDESPACHO", 4)]


@pytest.mark.parametrize(
    ("offered_mw", "shortfalls"),
    [({"A": 4, "B": 10}, [("A", 6)]), ({"A": 4}, []), ({"A": 35, "D": 5}, [("B", 10), ("C", 10)]), ({"A": 40}, [])],
    ids=["a provider is missing", "an excerpt", "a whole ladder", "one party"],
)
def test_sheet_38_gives_penalties_as_far_as_it_is_whole(offered_mw, shortfalls):
    auction = {"period": 1, "direction": "up"}
    held = {"mw": D(10), "given_back_mw": D(0), "price": D(8), "doubts": "as_published"}
    reserve, rules = pl.DataFrame([auction | held | {"party": code} for code in "ABC"]), Rulebook().on(DAY)
    offers = pl.DataFrame(
        [auction | {"provider": c, "mw": D(mw), "origin": "published"} for c, mw in offered_mw.items()]
    )
    sheet = pl.DataFrame([{"period": 1, "topic": "afrr_offers", "origin": "published"}], SCHEMA)
    entries = settle_offers(reserve, offers, offers.clear(), Coverage([(sheet, rules)], rules), rules).filter(
        is_known(), pl.col("quantity") != 0
    )
    assert sorted(entries.select("party", "quantity").rows()) == shortfalls


def test_the_real_sheet_08_gives_its_restrictions_and_nothing_else(cuadre, real):
    path = real / "i90" / "I90DIA08_20221014.csv"
    cuadre("load", path, real / "esios" / "archive_111_programming_units.json")
    cuadre("run", "2022-10-14", "--offline")
    rows = list(csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=";"))[3:]

    def mwh(label):
        return sum(abs(D(cell.replace(",", "."))) for row in rows if label in row[:2] for cell in row[10:] if cell)

    assert cuadre.rows("SELECT service, sum(mwh) FROM redispatches GROUP BY ALL") == [
        ("real_time", mwh("Restricciones Técnicas"))
    ]
    assert cuadre.rows("SELECT kind, sum(mwh) FROM exchanges GROUP BY ALL") == [("coordinated", mwh("ACCBAL"))]
    assert cuadre.rows("FROM ledger") == []
    assert "sheets 09 and 10" in cuadre.rows("SELECT needs FROM not_computable WHERE code = 'DCERTRS'")[0][0]
