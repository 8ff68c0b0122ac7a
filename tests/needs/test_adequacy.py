"""The marts and the monthly report, on a day whose every figure is worked out here."""

from pipelines import Cuadre
from tests.needs.test_cover import TOY
from tests.needs.test_levels import EXAMPLE
from tests.reports.test_reports import Page
from tests.samples import NEEDS, OFFERS, indicator

DAY = "2025-11-05"
PARAMETERS = {"PRIMARY_E": 250, "PRIMARY_ET": 2500, "PRIMARY_RPT": 3000, "LARGEST_LOSS_MW": 1000}
TERTIARY = {(1, "up"): (1000, 900), (1, "down"): (300, 280), (2, "up"): (800, 700)}
FILES = {
    "parameters.csv": "name,valid_from,value\n" + "".join(f"{n},2025-01-01,{v}\n" for n, v in PARAMETERS.items()),
    "system_forecasts.csv": f"day,period,{','.join(EXAMPLE)}\n{DAY},1,{','.join(map(str, EXAMPLE.values()))}\n",
    "1775.json": indicator(1775, DAY, [30000], 60),
    "1788.json": indicator(1788, DAY, [2000, 1400]),
    "632.json": indicator(632, DAY, [480]),
    "reserve_requirements.csv": f"{NEEDS}{DAY},1,up,500\n{DAY},1,down,400\n{DAY},2,up,600\n",
    "reserve_offers.csv": f"{OFFERS}{DAY},1,up,A,1,400,2,false\n{DAY},1,up,B,1,300,3,false\n",
    "tertiary_offers.csv": "day,period,direction,unit,block,mw,price\n"
    + "".join(f"{DAY},{p},{way},U{n},1,{mw},5{n}\n" for (p, way), mws in TERTIARY.items() for n, mw in enumerate(mws)),
}
COMPLETE = {"complete_days.csv": f"day,complete\n{DAY},true\n"}
SAMPLES = "day,period,mw\n" + "".join(f"2025-09-0{n // 96 + 1},{n % 96 + 1},{mw}\n" for n, mw in enumerate(TOY))
HISTORY = {"system_imbalances.csv": SAMPLES}


def load(cuadre, files):
    cuadre("load", *(cuadre.write(name, content) for name, content in files.items()))


def test_a_users_offers_are_the_systems_reserve_only_on_a_complete_day(cuadre, recompute):
    load(cuadre, FILES)
    recompute(DAY)
    [(need, offered, assigned, warning)] = cuadre.rows(
        """SELECT need_mw, offered_mw, assigned_mw, warning FROM reserve_adequacy
           WHERE reserve = 'tertiary' AND period = 1 AND direction = 'up'"""
    )
    assert (need, offered, assigned) == (1610, None, None) and "only part of the system's" in warning
    assert cuadre.rows("SELECT DISTINCT need_mw, covered FROM imbalance_cover") == [(None, None)]


def test_the_marts_and_the_report(cuadre, recompute):
    load(cuadre, FILES | COMPLETE)
    recompute(DAY)
    load(cuadre, HISTORY)
    figures = cuadre.rows(
        """SELECT reserve, direction, need_mw, advised_mw, upper_mw, required_mw, offered_mw, assigned_mw,
                  margin_mw, assigned_margin_mw, required_margin_mw, basis
           FROM reserve_adequacy WHERE period = 1 ORDER BY reserve, direction DESC"""
    )
    assert figures == [
        ("primary", "up", 300, *[None] * 8, "recomputed"),
        ("primary", "down", 300, *[None] * 8, "recomputed"),
        ("secondary", "up", 500, 500, None, 500, 700, 480, 200, -20, 200, "published"),
        ("secondary", "down", 400, 400, 500, 400, *[None] * 5, "recomputed"),
        ("supplementary", "up", 1400, None, None, None, 290, None, -1110, None, None, "estimated"),
        ("supplementary", "down", 200, None, None, None, 0, None, -200, None, None, "estimated"),
        ("tertiary", "up", 1610, None, None, 2000, 1900, None, 290, None, -100, "published"),
        ("tertiary", "down", 644, None, 1610, None, 580, None, -64, None, None, "recomputed"),
    ]
    assert cuadre.rows(
        """SELECT period, direction, need_mw, strict_need_mw, secondary_mw, tertiary_mw, margin_mw, covered, basis
           FROM imbalance_cover WHERE covered IS NOT NULL ORDER BY period, direction DESC"""
    ) == [
        (1, "up", 490, 495, 500, 1900, 1910, True, "estimated"),
        # Equal is not enough: the text says that it must exceed it.
        (1, "down", 980, 990, 400, 580, 0, False, "estimated"),
        (2, "up", 490, 495, 600, 1500, 1610, True, "estimated"),
    ]
    assert not cuadre.rows("FROM findings WHERE check_name NOT LIKE 'reserve%'")
    assert "1610.00 MW as a reference, 1900.00 MW offered" in " ".join(
        cuadre("explain", DAY, 1, "U0", "--verbose").out.split()
    )

    english, spanish = (
        Page(Cuadre(cuadre.home).report("monthly", DAY, DAY, out=cuadre.folder, lang=lang)) for lang in ("en", "es")
    )
    assert "Stale" not in english.text
    # The need up is 1,610 in the first period and 1,600 in the rest of the hour.
    assert english.tables["Levels of reserve"][4][1:9] == [
        *("tertiary", "up", "1,602.5", "—", "—", "1,700.0", "1,700.0", "—")
    ]
    assert [row[1:] for row in english.tables["Reserve against the needs"]] == [
        ["secondary", "up", "Offered", "Need", "1", "0", "95", "0", "0.0"],
        ["secondary", "up", "Offered", "Required by REE", "1", "0", "95", "0", "0.0"],
        ["secondary", "up", "Assigned", "Need", "1", "0", "95", "1", "20.0"],
        ["tertiary", "up", "Offered", "Need", "2", "0", "94", "1", "100.0"],
        ["tertiary", "up", "Offered", "Required by REE", "2", "0", "94", "1", "100.0"],
        ["tertiary", "down", "Offered", "Need", "1", "0", "95", "1", "64.0"],
        ["supplementary", "up", "Offered", "Need", "1", "1", "95", "1", "1,110.0"],
        ["supplementary", "down", "Offered", "Need", "1", "1", "95", "1", "200.0"],
    ]
    assert [row[-1] for row in english.tables["Primary response due"]] == [
        *("150.0", "225.0", "300.0", "75.0", "112.5", "150.0")
    ]
    assert spanish.tables["Regla del 99 %"] == [
        ["11/2025", "a subir", "03/09/2025", "200", "490,0", "495,0", "2", "2", "94", "0", "0,0"],
        ["11/2025", "a bajar", "03/09/2025", "200", "980,0", "990,0", "1", "1", "95", "1", "0,0"],
    ]
    assert "SUCCESSIVE_LOSS_MW" in english.text and "no abarca un año completo" in spanish.text
