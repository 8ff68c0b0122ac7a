"""A participant's share of the system's costs, liquicomun's totals, and the I90's offers for restrictions."""

from datetime import date
from decimal import Decimal as D
from itertools import chain
from random import Random

import polars as pl
import pytest

from pipelines.simulator.complete_day import simulate_complete_day
from tests import samples
from tests.cases.inputs import balance, prices, sheet, statement, table
from transforms.evidence import backs_claim, basis
from transforms.exact import FINE
from transforms.rulebook import Rulebook
from transforms.rulebook.codes import REE_CODES
from transforms.settlement import rates
from transforms.settlement.prices import by_symbol
from transforms.settlement.restriction_offers import start_terms
from transforms.settlement.totals import TOTALS

DAY = "2025-02-11"
RULES = Rulebook().on(date.fromisoformat(DAY))
# 10,000 MWh bear each quarter's cost, so the rates are 1, 2, 3 and 4 €/MWh, and the imbalance bore 3 on average.
RESERVE = {
    "imresecqh": [10_000, 20_000, 30_000, 40_000],
    "enrepscqh": [9900, 9800, 9700, 9600],
    "endvBRPqh": [100, 200, 300, 400],
}
BASES = {family: RESERVE[family] for family in ("enrepscqh", "endvBRPqh")}


def members(settlement_round="C2", **families):
    """The first hour of each family: four quarters, or the hour's one value."""
    files = {}
    for family, values in families.items():
        quarters = isinstance(values, list)
        rows = [f"11/02/2025;1;{n};{each};" for n, each in enumerate(values, 1)] if quarters else [f"M 11;{values};"]
        files[f"{settlement_round}_{family}_20250201_20250228"] = samples.settlement_file(family, rows)
    return files


def first_rate(symbol, other_round=(), **families):
    """Of the first quarter: price, margin, basis, and whether it backs a claim."""
    rows = [
        (period, 15 if isinstance(values, list) else 60, family, "value", D(str(value)))
        for family, values in families.items()
        for period, value in enumerate(values if isinstance(values, list) else [values], 1)
    ]
    schema = {"period": pl.Int32, "period_minutes": pl.Int32, "family": pl.String, "field": pl.String, "value": FINE}
    of_round = pl.when(pl.col("family").is_in(other_round)).then(pl.lit("other_round"))
    files = pl.DataFrame(rows, schema, orient="row").with_columns(doubts=of_round)
    found = by_symbol(pl.concat(rates.cost_rates(files, RULES)), RULES, (symbol,))
    doubts = pl.col(f"{symbol} doubts")
    return found.select(symbol, f"{symbol} margin", basis(doubts).alias("basis"), backs_claim(doubts)).row(0)


@pytest.mark.parametrize(
    ("symbol", "families", "expected"),
    [
        ("PCFBAN", RESERVE | {"ccbrpbs3": 3}, (1, "published", True)),
        ("PCFBAN", RESERVE, (1, "published", False)),
        ("PCFBAN", RESERVE | {"ccbrpbs3": 2.5}, (1, "published", False)),
        ("PCFBAN", RESERVE | {"ccbrpbs3": 4.5}, (1, "estimated", False)),
        ("PCFBAN", RESERVE | {"ccbrpbs3": 4.5, "other_round": ["ccbrpbs3"]}, (1, "published", False)),
        ("PCFBAN", RESERVE | {"ccbrpbs3": 3, "other_round": ["enrepscqh"]}, (1, "estimated", False)),
        ("PCFBAN", {"ccbrpbs3": 3}, (3, "estimated", False)),
        ("PCFSRAD", BASES | {"imrad": 21_000, "imradx": -1000, "ccbrprad3": 0.5}, (0.5, "published", True)),
        ("PCFSRAD", BASES | {"imrad": 20_000, "ccbrprad3": 0.5}, (0.5, "published", True)),
        ("PCFSRAD", BASES | {"imrad": 20_000}, (0.5, "estimated", False)),
        ("PCFSRAD", BASES | {"imrad": 0}, (0, "published", True)),
        ("PCDEM", {"prdemcad": 12.25}, (12.25, "published", True)),
        ("PCDEM", {"prdemcad": -12.25, "imdemcad": 122_540, "enrepscf": 10_000}, (D("-12.254"), "published", True)),
        ("PCDEM", {"prdemcad": 12.25, "imdemcad": 130_000, "enrepscf": 10_000}, (12.25, "published", True)),
        ("PCDEM", {"prdemcad": 0}, (0, "estimated", False)),
    ],
)
def test_a_rate_is_as_firm_as_the_files_that_it_comes_from(symbol, families, expected):
    price, _, *standing = first_rate(symbol, **families)
    assert (price, *standing) == expected


def test_the_margin_covers_a_cost_that_is_already_net_of_its_penalties():
    price, margin, *_ = first_rate("PCFSRAD", imrad=20_000, imradx=1000, **BASES)
    assert price == D("0.475") and D("0.025") <= margin < D("0.026")


def test_the_margin_covers_any_rate_that_rounds_to_prdemcad():
    rng = Random(0)
    for _ in range(10):
        true, quotient = (D(rng.randint(12_245_000, 12_254_999)).scaleb(-6) for _ in range(2))
        price, margin, *_ = first_rate("PCDEM", prdemcad=12.25, imdemcad=quotient * 10_000, enrepscf=10_000)
        assert abs(price - true) <= margin < D("0.0101")


def test_every_family_that_a_rule_reads_is_in_the_rulebook():
    read = {*TOTALS, *chain(*rates.FILES.values())}
    families = [entry for entry in REE_CODES if entry.field == "family"]
    assert {entry.code for entry in families if entry.read_as == "total"} <= read <= {entry.code for entry in families}


def test_a_retailer_matches_its_statement_at_its_own_round(settle, cuadre):
    """It takes 100 MWh in each quarter, and 110 in the second. Sheet 08 has 4 and 7.5 MWh, and its total 5 and 6."""
    own = balance(DAY, {("LOAD", 2): -110}, programme=-100, units=["LOAD"], role="demand")
    first = members(prdemcad=12.25, ccbrpbs3=3, imrad=20_000, ccbrprad3=0.5, enrttrsu=[5, 6, 0, 0], **RESERVE)
    keys = "Redespacho;Sentido;Unidad de Programación"
    restricted = sheet(8, DAY, "MWh", keys, {"UPOTROR;Subir;A": {1: 4, 2: 2.5}, "UPOTROR;Subir;B": {2: 5}})
    charged = statement(DAY, (2, "BLOAD", "CFBANDES", -25), (2, "BLOAD", "CFSRADDES", -5))
    # 410 MWh at 12.254 €/MWh.
    charged |= statement(DAY, (1, "LOAD", "OPCSA", -5024.14), hourly=True)
    results = settle(DAY, own | prices(DAY, PDESVS=70, PDESVB=70) | first | restricted | charged)
    shares = results.table("ledger").filter(pl.col("code") != "OPDESV").sort("code")
    assert shares.select("code", "amount_eur", "margin_eur", "basis", "round").rows() == [
        ("CFBANDES", -20, D("0.01"), "published", "C2"),
        ("CFSRADDES", -5, D("0.01"), "published", "C2"),
        ("OPCSA", D("-5022.50"), D("2.06"), "published", "C2"),
    ]
    assert results.table("findings").select("period", "item", "recomputed", "published").rows() == [
        (2, "enrttrsu", 7.5, 6)
    ]
    short = results.table("comparisons").filter(item="enrttrsu", period=1)
    assert short.select("status", "cause_code").rows() == [("not_checked", "short_of_total")]
    unsummed = results.table("comparisons").filter(item="imresecqh")
    assert unsummed.select("period", "status", "cause_code").rows() == [(None, "not_checked", "not_the_system")]
    explained = " ".join(cuadre("explain", DAY, 2, "BLOAD").out.split())
    assert "PCFBAN from liquicomun C2: imresecqh 20" in explained and "published, ± 0.01 €" in explained

    results = settle(DAY, members("C3", prdemcad=13))
    assert results.firm("OPCSA", "CF*") == {(1, "LOAD", "OPCSA"): -410 * 13}
    assert results.findings() == set()
    rows = results.reconciled().filter(pl.col("statement_eur").is_not_null()).sort("code")
    assert rows.select("code", "status", "claim").rows() == [
        ("CFBANDES", "different", True),
        ("CFSRADDES", "matched", False),
        ("OPCSA", "matched", False),
    ]


@pytest.mark.long
@pytest.mark.parametrize("day", [date(2024, 11, 26), date(2025, 10, 26)])
def test_a_complete_day_has_the_simulators_totals_but_for_a_planted_error(settle, day):
    simulated = simulate_complete_day(day)
    name, content = next(each for each in simulated.liquicomun.items() if "imscrpbf" in each[0])
    lines = content.decode().split("\r\n")
    cells = lines[2].split(";")
    cells[5] = str(abs(D(cells[5])) + 100)
    planted = {name: "\r\n".join([*lines[:2], ";".join(cells), *lines[3:]])}
    results = settle(str(day), simulated.files | simulated.liquicomun | planted)
    totals = results.table("comparisons").filter(pl.col("check_name").str.starts_with("total_"))
    assert totals.filter(status="mismatch").select("period", "item", "eur").rows() == [(5, "imscrpbf", -100)]
    assert set(totals["item"]) == {name.split("_")[1] for name in simulated.liquicomun} & TOTALS.keys()
    # The day's first and last hours rest on the days around it.
    assert set(totals.filter(pl.col("period").is_between(9, 20))["status"]) == {"match"}


def offer_sheet(number, unit, rows):
    """As REE's sheet 32 is laid out. Each row holds in the first four quarters."""
    lines = [
        ";;;;Dia" + ";11-02-2025" * 4,
        ";;;;Cuarto de Hora del dia;1;2;3;4",
        "Sentido;Unidad de Programación;Bloque;Tipo Oferta;Indicadores" + f";{unit}" * 4,
        *(f"Venta;{code};Blq. {block};1;" + f";{value},0" * 4 for (code, block), value in rows.items()),
    ]
    return {f"I90DIA{number}_20250211.csv": "\n".join(lines) + "\n"}


def test_the_offer_sheets_price_restrictions_and_start_ups_and_check_rees_prices(settle):
    units = ("FLAT", "STEPS", "OWN", "PAID", "WHOLE")
    blocks = {(unit, block): 40 for unit in units for block in (1, 2)}
    offered = {(unit, block): 100 if block == 1 or unit == "FLAT" else 160 for unit, block in blocks}
    keys = "Redespacho;Sentido;Unidad de Programación;Tipo cálculo"
    energy = {f"UPOTROR;Subir;{unit};Simple": {1: 15} for unit in ("FLAT", "STEPS")}
    energy |= {"UPOTROR;Subir;PAID;Simple": {1: 15, 2: 15}, "UPOTROR;Subir;WHOLE;Complejo": {1: 15, 2: 15}}
    paid = {"UPOTROR;Subir;PAID;Simple": {1: 120, 2: 90}, "UPOTROR;Subir;WHOLE;Complejo": {2: 338}}
    starts = ("1,OWN,real_time,cold,,true", "2,OWN,real_time,cold,,true", "2,OWN,real_time,mode,,true")
    starts += ("3,OWN,real_time,hot,7000,true", "4,OWN,real_time,turbine,,true")
    results = settle(
        DAY,
        table("party_map", "kind,code,valid_from,brp,role", *(f"unit,{u},2015-01-01,B{u},sale" for u in units))
        | offer_sheet(32, "MW", blocks)
        | offer_sheet(31, "€/MWh", offered)
        | sheet(8, DAY, "MWh", keys, energy)
        | sheet(10, DAY, "€/MWh", keys, paid)
        | sheet(40, DAY, "Coste TG Periodo (€)", "Unidad de Programación", {"OWN": {1: 200, 2: 250}})
        | {"I90DIA33_20250211.csv": "Unidad de Programación;Arranque frío;Arranque caliente\nOWN;9.000,50;6000\n"}
        | table("redispatches", "period,unit,service,direction,block,mwh", "1,OWN,real_time,up,2,3", day=DAY)
        | table("start_ups", "period,unit,service,term,eur,performed", *starts, day=DAY),
    )
    assert results.firm("DCERTRS") == {
        (1, "FLAT", "DCERTRS"): 15 * 100,
        (1, "OWN", "DCERTRS"): 3 * 160 + 9000.5 / 2,
        (2, "OWN", "DCERTRS"): 9000.5 / 2 + 250,
        (3, "OWN", "DCERTRS"): 7000,
        (1, "PAID", "DCERTRS"): 15 * 120,
        (2, "PAID", "DCERTRS"): 15 * 90,
        (2, "WHOLE", "DCERTRS"): 15 * 338,
    }
    assert results.amounts("DCERTRS", basis=["estimated"]) == {(1, "STEPS", "DCERTRS"): 10 * 100 + 5 * 160}
    assert set(results.table("ledger").filter(backs_claim())["party"]) == {"PAID", "WHOLE"}
    assert "your start-up term is not that of the offer" in results.said.lower()
    lacking = results.table("not_computable").filter(pl.col("code").is_in(("DCERTRS", "DCAA")))
    assert set(lacking.select("period", "party", "doubts").filter(pl.col("party").is_not_null()).rows()) == {
        (1, "WHOLE", "all_in as_published no_offer_price"),
        (4, "OWN", "no_start_term"),
    }
    assert results.table("findings").select("period", "party", "eur").rows() == [(2, "PAID", 15 * (100 - 90))]


@pytest.mark.parametrize(
    ("headings", "cells", "terms"),
    [
        (("Arranque en frío (€)", "Arranque TG"), ("1.234,50", "800.5"), [("cold", 1234.5), ("turbine", 800.5)]),
        (("Precio frío", "Tiempo frío"), ("100", "60"), []),
        (("Turbina en frío", "Calientes"), ("100", "60"), []),
        (("Frío", "Caliente"), ("1.234", "n/a"), []),
    ],
    ids=["read", "two columns of a term", "two terms or part of a word", "no sure number"],
)
def test_a_start_up_term_is_read_only_where_its_column_and_number_are_plain(headings, cells, terms):
    grid = [("Términos",), ("Unidad de Programación", *headings), ("G", *cells)]
    rows = [(row, column, text) for row, texts in enumerate(grid) for column, text in enumerate(texts)]
    found = start_terms(pl.DataFrame(rows, ("sheet_row", "sheet_column", "text"), orient="row"))
    assert found.select("term", "offered").rows() == terms


@pytest.mark.long
def test_the_real_sheets_32_and_39_are_read(real, cuadre, settle):
    """Sheet 39 has 250 € for ARCOS3. Sheet 32 has one block of 379.3 MW for ACE4, and its prices are not at hand."""
    excerpts = real / "i90-excerpts"
    cuadre("load", excerpts / "I90DIA39_20260609.csv", excerpts / "I90DIA32_20260615.csv")
    mode = table(
        "start_ups", "period,unit,service,term,eur,performed", "40,ARCOS3,phase_1,mode,,true", day="2026-06-09"
    )
    assert settle("2026-06-09", mode).firm() == {(40, "ARCOS3", "DCERPVPV"): 250}
    day, keys = "2026-06-15", "Redespacho;Sentido;Unidad de Programación;Tipo cálculo"
    files = table("party_map", "kind,code,valid_from,brp,role", "unit,ACE4,2015-01-01,B,sale")
    files |= sheet(31, day, "€/MWh", "Sentido;Unidad de Programación;Bloque", {"Venta;ACE4;Blq. 1": {1: 150, 2: 150}})
    files |= sheet(8, day, "MWh", keys, {"UPOTROR;Subir;ACE4;Simple": {1: 94.8, 2: 95}})
    assert settle(day, files).firm() == {(1, "ACE4", "DCERTRS"): 94.8 * 150}
