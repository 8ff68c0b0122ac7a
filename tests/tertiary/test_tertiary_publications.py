"""Small I90 sheets made here, and the real sheets 30."""

from decimal import Decimal

import pytest

from tests.samples import indicator

BEFORE_MARI, SINCE_MARI = "2024-09-21", "2026-06-29"
UNIT = "Unidad de Programación"
ENERGY_KEYS, PRICE_KEYS = f"Redespacho;Sentido;{UNIT}", "Redespacho;Sentido;Tipo QH"


def sheet(cuadre, day, number, keys, rows, periods=(1, 2, 3), measure="MWh"):
    above = ";" * (keys.count(";") + 1) + ";".join([measure] * len(periods))
    lines = [above, f"{keys};{';'.join(map(str, periods))}", *rows]
    cuadre.write(f"i90/I90DIA{number:02}_{day.replace('-', '')}.csv", "\n".join(lines))


def offer_sheet(cuadre, day, rows, measure="MW"):
    header = [";;;;Cuarto de Hora del dia;1;1", f"Sentido;{UNIT};Bloque;Tipo Oferta;Indicadores;{measure};€/MWh"]
    cuadre.write(f"i90/I90DIA15_{day.replace('-', '')}.csv", "\n".join([*header, *rows]))


@pytest.fixture
def run(cuadre, recompute):
    def loaded_and_recomputed(day):
        cuadre("load", cuadre.folder / "i90")
        return recompute(day)

    return loaded_and_recomputed


@pytest.mark.parametrize(("name", "day", "period"), [("20240921", BEFORE_MARI, 46), ("20260818", "2026-08-18", 45)])
@pytest.mark.first_case
def test_the_real_sheets_30_pass_the_direct_price_checks(cuadre, recompute, real, name, day, period):
    cuadre("load", real / "i90" / f"I90DIA30_{name}.csv")
    recompute(day)
    checked = cuadre.rows(
        "SELECT period, item, status FROM comparisons WHERE check_name = 'tertiary_direct_price' ORDER BY 1"
    )
    assert checked == [(period, "QH0", "match"), (period + 1, "QH1", "match")]


def test_direct_prices_are_checked_across_midnight_and_within_what_is_known(cuadre, run):
    sheet(cuadre, "2026-06-28", 30, PRICE_KEYS, ["TERPRO;No aplica; ;50", "TERDIR;Subir;QH0;90"], [96], "€/MWh")
    rows = ["TERPRO;No aplica; ;60;40;70", "TERDIR;Subir;QH1;85;55;", "TERDIR;Subir;QH0;60;;", "TERDIR;Bajar;QH0;;;75"]
    sheet(cuadre, SINCE_MARI, 30, PRICE_KEYS, rows, measure="€/MWh")
    run(SINCE_MARI)
    # In period 2, QH1 may be anything from 40 to 60, as the scheduled price hid the direct one in period 1.
    found = cuadre.rows("SELECT period, direction, recomputed, published FROM findings ORDER BY 1")
    assert found == [(1, "up", 90, 85), (3, "down", 70, 75)]


@pytest.mark.parametrize(
    ("energies", "reading", "decided", "mw"),
    [(("10", "5"), "MW", True, 40), (("40", "20"), "MWh", True, 160), (("3", "1"), "MW", False, 40)],
)
def test_the_data_decides_the_unit_of_offers_headed_mwh(cuadre, energies, reading, decided, mw):
    offer_sheet(cuadre, BEFORE_MARI, ["Bajar;A;Blq. 1;1;;-40;70", "Bajar;B;Blq. 1;1;;-20;60"], "MWh")
    rows = [f"TERPRO;Bajar;{unit};-{mwh}" for unit, mwh in zip("AB", energies, strict=True)]
    sheet(cuadre, BEFORE_MARI, 7, ENERGY_KEYS, rows, [1])
    cuadre("load", cuadre.folder / "i90")
    assert cuadre.rows("SELECT reading, decided FROM tertiary_readings") == [(reading, decided)]
    assert cuadre.rows("SELECT mw FROM tertiary_offers WHERE unit = 'A'") == [(mw,)]


@pytest.mark.long
def test_limits_and_unavailability_explain_what_ree_left_out(cuadre, run):
    offers = [f"Subir;{unit};Blq. 1;1;;100;{price}" for unit, price in (("A", 10), ("B", 20), ("C", 30))]
    offer_sheet(cuadre, BEFORE_MARI, [*offers, "Subir;C;Blq. 1;8;;50;99", "Bajar;C;Blq. 1;1;;100;5"])
    sheet(cuadre, BEFORE_MARI, 7, ENERGY_KEYS, ["TERPRO;Subir;A;5", "TERPRO;Subir;B;15", "TERPRO;Subir;C;10"], [1])
    sheet(cuadre, BEFORE_MARI, 30, PRICE_KEYS, ["TERPRO;Subir; ;30"], [1], "€/MWh")
    assert "not cut by unavailability" in run(BEFORE_MARI)
    skipped = cuadre.rows("SELECT party, eur FROM findings WHERE check_name = 'tertiary_allocation' ORDER BY 1")
    assert skipped == [("A", 400), ("B", -200), ("C", -200)]

    sheet(cuadre, BEFORE_MARI, 2, f"{UNIT};Tipo Oferta", ["A;1;55", "B;1;40", "C;1;20"], [1])
    sheet(cuadre, BEFORE_MARI, 35, f"Sentido;{UNIT}", ["Bajar;A;220"], [1], "MW")
    sheet(cuadre, BEFORE_MARI, 12, f"{UNIT};Tipo Oferta", ["B;1;60"], [1])
    assert "were not applied" in run(BEFORE_MARI)
    assert cuadre.rows("FROM findings") == []
    units = "Código de UP;Descripción corta;Descripción larga;Potencia máxima MW;Código EIC;Tipo de producción;Negocio;"
    units += "Zona de Regulación;Sujeto del Mercado;Tipo de UP\nB;B;B;400;X;Hidráulica;Venta;SZR;M;Generación\n"
    cuadre.load("export_unidades-de-programacion_2024-09-01_10_00.csv", units)
    run(BEFORE_MARI)
    limits = cuadre.rows("SELECT direction, unit, mw FROM tertiary_limits ORDER BY ALL")
    assert limits == [("down", "C", 40), ("up", "A", 20), ("up", "B", 60)]
    assert cuadre.rows("FROM findings") == []


@pytest.mark.long
def test_since_mari_the_ledger_rests_on_ree_whatever_a_user_loads(cuadre, run):
    rows = [
        "TERPRO;Subir;A;10;;",
        "TERDIR;Subir;B;4;12;5",
        "TERDIR;Subir;C;2;5;",
        "TERDIR;Subir;D;;4;10",
        "TERMER;Bajar;M;-8;;",
        "OTRO;Subir;X;1;;",
    ]
    sheet(cuadre, SINCE_MARI, 7, ENERGY_KEYS, rows)
    prices = ["TERPRO;No aplica; ;50;50;50", "TERDIR;Subir;QH0;80;100;", "TERDIR;Subir;QH1;;80;100"]
    sheet(cuadre, SINCE_MARI, 30, PRICE_KEYS, prices, measure="€/MWh")
    cuadre.load("tertiary_offers.csv", f"day,period,direction,unit,block,mw,price\n{SINCE_MARI},1,up,A,1,90,7\n")
    cuadre.load("tertiary_needs.csv", f"day,period,minute,direction,mw\n{SINCE_MARI},1,0,up,90\n")
    assert "neither TERPRO, TERDIR nor MER" in run(SINCE_MARI)
    assert cuadre.rows("FROM tertiary_prices") == []
    assigned = "SELECT mwh, price, doubts FROM tertiary_assigned WHERE unit IN ('M', 'X') ORDER BY unit"
    assert [(*row[:2], "unread" in row[2]) for row in cuadre.rows(assigned)] == [(8, 42.5, False), (1, None, True)]
    assert cuadre.rows("SELECT party, item, amount_eur, basis FROM ledger WHERE period < 3 ORDER BY period, 1, 2") == [
        ("A", None, 500, "published"),
        ("B", "QH0", 320, "published"),
        ("C", "QH0", 160, "published"),
        ("M", "down", Decimal("-340"), "published"),
        ("B", "QH0", 200, "estimated"),
        ("B", "QH1", 800, "estimated"),
        ("C", "QH1", 400, "published"),
        ("D", "QH0", 400, "published"),
    ]
    assert cuadre.rows("SELECT check_name, party FROM findings") == [("tertiary_passed_over", "A")]


def test_a_sheet_07_that_is_not_understood_gives_no_findings(cuadre, run):
    offer_sheet(cuadre, SINCE_MARI, ["Subir;A;Blq. 1;1;;40;10"])
    sheet(cuadre, SINCE_MARI, 7, ENERGY_KEYS, ["Mercado;Subir;A;10"], [1])
    sheet(cuadre, SINCE_MARI, 30, PRICE_KEYS, ["TERPRO;No aplica; ;30"], [1], "€/MWh")
    assert "neither TERPRO, TERDIR nor MER" in run(SINCE_MARI)
    assert cuadre.rows("FROM findings") == cuadre.rows("FROM ledger") == []


@pytest.mark.long
def test_exceptional_energy_beside_an_unpriced_activation_does_not_fall_back_on_the_mean(cuadre, run):
    sheet(cuadre, "2026-05-10", 30, PRICE_KEYS, ["TERPRO;No aplica; ;30;40"], [1, 2], "€/MWh")
    sheet(cuadre, SINCE_MARI, 7, ENERGY_KEYS, ["TERPRO;Subir;A;10;", "TERMER;Subir;M;10;10"], [1, 2])
    assert "energy has no price" in run(SINCE_MARI)
    assert cuadre.rows("SELECT period, party, amount_eur, basis FROM ledger") == [(2, "M", 460, "estimated")]


def test_a_units_own_offers_are_not_set_against_others_activations(cuadre, run):
    sheet(cuadre, BEFORE_MARI, 7, ENERGY_KEYS, ["TERPRO;Subir;OTHER;10"], [1])
    sheet(cuadre, BEFORE_MARI, 30, PRICE_KEYS, ["TERPRO;Subir; ;40"], [1], "€/MWh")
    cuadre.write(
        "i90/tertiary_offers.csv", f"day,period,direction,unit,block,mw,price\n{BEFORE_MARI},1,up,MINE,1,100,90"
    )
    assert "cannot be the whole market" in run(BEFORE_MARI)
    assert cuadre.rows("FROM findings") == []


def test_the_indicator_prices_what_sheet_30_does_not_and_a_contrary_sign_is_not_paid(cuadre, run):
    sheet(cuadre, BEFORE_MARI, 7, ENERGY_KEYS, ["TERPRO;Subir;A;10;10;-4"])
    sheet(cuadre, BEFORE_MARI, 30, PRICE_KEYS, ["TERPRO;Subir; ;30;;30"], measure="€/MWh")
    cuadre.write("i90/677.json", indicator(677, BEFORE_MARI, [30, 40, 30]))
    assert "negative up" in run(BEFORE_MARI)
    assert cuadre.rows("SELECT period, amount_eur FROM ledger ORDER BY 1") == [(1, 300), (2, 400)]


def load_users_market(cuadre):
    offers = f"day,period,direction,unit,block,mw,price\n{BEFORE_MARI},1,up,A,1,100,50\n{BEFORE_MARI},1,up,B,1,100,90"
    cuadre.write("i90/tertiary_offers.csv", offers)
    cuadre.write("i90/tertiary_needs.csv", f"day,period,minute,direction,mw\n{BEFORE_MARI},1,0,up,100")


@pytest.mark.parametrize(("unit", "price", "confirmed"), [("A", 50, True), ("B", 90, False)])
@pytest.mark.first_case
def test_delivery_is_owed_for_what_ree_assigned_whatever_the_ledger_pays(cuadre, run, unit, price, confirmed):
    load_users_market(cuadre)
    sheet(cuadre, BEFORE_MARI, 7, ENERGY_KEYS, [f"TERPRO;Subir;{unit};25"], [1])
    sheet(cuadre, BEFORE_MARI, 30, PRICE_KEYS, [f"TERPRO;Subir; ;{price}"], [1], "€/MWh")
    run(BEFORE_MARI)
    paid = "SELECT party, amount_eur, doubts NOT LIKE '%users_ladder%' FROM ledger"
    assert cuadre.rows(paid) == [("A", 1250, confirmed)]
    assert cuadre.rows("SELECT unit, mwh, price FROM tertiary_assigned WHERE mwh > 0") == [(unit, 25, price)]


def test_a_users_exceptional_energy_counts_once_and_its_disagreement_is_named(cuadre, run):
    sheet(cuadre, BEFORE_MARI, 7, ENERGY_KEYS, ["TERPRO;Subir;A;10", "TERMER;Subir;M;8", "TERMER;Subir;N;3"], [1])
    sheet(cuadre, BEFORE_MARI, 30, PRICE_KEYS, ["TERPRO;Subir; ;100"], [1], "€/MWh")
    rows = f"day,period,direction,unit,mwh\n{BEFORE_MARI},1,up,M,20\n{BEFORE_MARI},1,up,N,3"
    cuadre.write("i90/tertiary_exceptional.csv", rows)
    assert "counts in its place, for M\n" in run(BEFORE_MARI) + "\n"
    assert cuadre.rows("SELECT mwh, price FROM tertiary_assigned WHERE unit = 'M'") == [(20, 115)]


@pytest.mark.long
def test_exceptional_energy_at_the_indicators_price_is_an_estimate_without_sheet_30(cuadre, run):
    cuadre.write("i90/tertiary_exceptional.csv", f"day,period,direction,unit,mwh\n{BEFORE_MARI},1,up,M,10")
    cuadre.write("i90/677.json", indicator(677, BEFORE_MARI, [40]))
    run(BEFORE_MARI)
    assert cuadre.rows("SELECT amount_eur, basis FROM ledger") == [(460, "estimated")]
    sheet(cuadre, BEFORE_MARI, 30, PRICE_KEYS, ["TERPRO;Subir; ;40", "TERDIR;Subir;QH0;100"], [1], "€/MWh")
    run(BEFORE_MARI)
    assert cuadre.rows("SELECT amount_eur, basis FROM ledger") == [(1150, "published")]


def test_a_guessed_split_is_an_estimate_even_at_one_price(cuadre, run):
    sheet(cuadre, SINCE_MARI, 7, ENERGY_KEYS, ["TERDIR;Subir;A;4;12;5"])
    sheet(cuadre, SINCE_MARI, 30, PRICE_KEYS, ["TERDIR;Subir;QH0;80;80;", "TERDIR;Subir;QH1;;80;80"], measure="€/MWh")
    run(SINCE_MARI)
    assert cuadre.rows("SELECT DISTINCT period, basis FROM ledger WHERE period = 2") == [(2, "estimated")]
    owed = "SELECT sum(mwh), bool_or(doubts LIKE '%overlap%'), bool_or(exact_price) FROM tertiary_assigned"
    assert cuadre.rows(f"{owed} WHERE period = 2 AND unit = 'A'") == [(12, False, False)]
