"""The chain from the PDBF to the P48, on P.O. 3.1's identities. Every figure is invented."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal as D
from random import Random

import polars as pl
import pytest

from tests.cases.inputs import QUARTERS, complete, sheet, table
from tests.law.breaches import breaches
from tests.law.slices import Loaded
from tests.law.withholding import Withholder
from warehouse.store import Warehouse

DAY = "2025-07-15"
UNIT = "Unidad de Programación"
# G follows the whole chain in period 1. H takes the other side of each step, and D is the demand.
PROGRAMMES = {
    26: (25, 50, -75),
    1: (30, 45, -75),
    19: (27.5, 45, -72.5),
    36: (28.75, 45, -73.75),
    2: (28.25, 46, -73.75),
}
MOVES = {
    3: {"UPOPVPV;Subir;G": dict.fromkeys((1, 2, 3, 4), 5), "ECO;Bajar;H": dict.fromkeys((1, 2, 3, 4), -5)},
    6: {"RR;Subir;G": {1: 2}},
    7: {"TERPRO;Subir;G": {1: 3}},
    8: {"UPLTROR;Bajar;G": {1: -0.5}, "INDIS;Bajar;G": {1: -4}},
}
TRADES = ("1,G,day_ahead,,20,", "1,G,bilateral,,5,", "1,G,auction,1,-2.5,", "1,G,continuous,2,1.25,")
ROLES = ("G,sale,B", "H,sale,C", "D,demand,E")
LINKS = table("party_map", "kind,valid_from,code,role,brp", *(f"unit,2025-01-01,{row}" for row in ROLES))


def book(programmes=None, moves=None, without=()):
    files = {}
    for number, values in (PROGRAMMES | (programmes or {})).items():
        later = {n: PROGRAMMES[26 if number == 26 or n > 4 else 1] for n in QUARTERS}
        rows = {f"{u};1": {n: later[n][i] for n in QUARTERS} | {1: values[i]} for i, u in enumerate("GHD")}
        files |= {} if number in without else sheet(number, DAY, "MWh", f"{UNIT};Tipo Oferta", rows)
    for number, rows in (MOVES | (moves or {})).items():
        files |= {} if number in without else sheet(number, DAY, "MWh", f"Redespacho;Sentido;{UNIT}", rows)
    return {name: text.replace(".", ",") for name, text in files.items()}


def trades(*rows):
    return table("program_terms", "period,unit,term,session,mwh,confirmed", *rows, day=DAY)


def changes(*rows):
    return table("program_changes", "period,unit,mwh", *rows, day=DAY)


METER = table("meter_readings", "period,unit,mwh", "1,G,28.25", day=DAY) | LINKS


@pytest.fixture
def run(cuadre, recompute):
    def run(files):
        cuadre("load", *(cuadre.write(name, text) for name, text in files.items()))
        notes = recompute(DAY)
        read = Warehouse(cuadre.home).draft(date.fromisoformat(DAY)).read
        return Day(read, notes)

    return run


class Day:
    def __init__(self, read, notes):
        self.read, self.notes = read, notes

    def verdict(self, check, party="G", period=1):
        rows = self.read("comparisons").filter(pl.col("party").eq_missing(party), period=period)
        return rows.filter(check_name=f"programme_{check}").select("status", "recomputed", "published").rows()

    def findings(self):
        rows = self.read("findings").filter(pl.col("check_name").str.starts_with("programme"))
        return sorted(rows.select("check_name", "period", "party", "cause_code").rows(), key=str)

    def imbalance(self):
        return self.read("brp_imbalances").filter(period=1).select("brp", "imbalance_mwh", "basis").rows()

    def change(self, unit="G"):
        return self.read("program_chain").filter(unit=unit, period=1).select("derived_change", "doubts").row(0)


def test_each_programme_follows_from_the_one_before_and_an_outage_is_still_an_imbalance(run):
    day = run(book() | trades(*TRADES) | changes("1,G,-1") | METER)
    for check, mwh in {"pdbf": 25, "pdvp": 30, "phf": 27.5, "phfc": 28.75, "p48": 28.25}.items():
        assert day.verdict(check) == [("match", D(mwh), D(mwh))], check
    assert day.verdict("rebalancing", None) == [("match", -5, -5)]
    assert day.verdict("changes", None) == [("match", 0, 0)]
    assert day.findings() == [] and day.change() == (None, None)
    assert day.imbalance() == [("B", -4, "recomputed")]


def test_a_change_that_is_not_given_is_derived_and_backs_no_claim(run, cuadre):
    day = run(book() | METER)
    assert (day.change(), day.change("H")) == ((-1, "change_derived"), (1, "change_derived"))
    assert day.imbalance() == [("B", -4, "recomputed")]
    assert "change_derived" in day.read("brp_imbalances")["doubts"][0]
    assert day.verdict("p48")[0][0] == "not_checked" and day.verdict("p48", period=2)[0][0] == "match"
    told = " ".join(cuadre("explain", DAY, 1, "G", "--lang", "es").out.split())
    assert (
        "PHFC 28,75, RR 2,00, terciaria 3,00, tiempo real -0,50, indisponibilidades -4,00, cambio deducido -1,00"
        in told
    )


@pytest.mark.long
def test_errors_of_ree_are_findings_and_ones_own_terms_are_named(run):
    uneven = {"UPOPVPV;Subir;G": {1: 5, 2: 5, 3: 5, 4: 4}, "ECO;Bajar;H": dict.fromkeys((1, 2, 3, 4), -5)}
    day = run(book({2: (28, 46, -73.75)}, {3: uneven}) | changes("1,G,-1") | complete(DAY))
    assert day.findings() == [
        ("programme_changes", 1, None, "changes_unbalanced"),
        ("programme_hourly", 4, "G", "varies_in_hour"),
        ("programme_p48", 1, "G", "own_terms"),
        ("programme_p48", 1, "H", "own_terms"),
        ("programme_pdvp", 4, "G", "link_broken"),
        ("programme_rebalancing", 4, None, "not_rebalanced"),
    ]


@pytest.mark.long
@pytest.mark.parametrize(("phase_2", "status"), [(-250, "match"), (-200, "mismatch")])
def test_phase_2_makes_up_for_phase_1(run, phase_2, status):
    moves = {"UPOPVPV;Subir;G": {1: 300}, "UPLPVPV;Bajar;H": {1: -50}, "ECO;Bajar;D": {1: phase_2}}
    day = run(book({1: (325, 0, -75 + phase_2)}, {3: moves}, without=(2, 6, 7, 8, 19, 36)))
    assert day.verdict("rebalancing", None) == [(status, -250, phase_2)]


@pytest.mark.long
def test_an_annulled_round_leaves_the_programme_before_it(run):
    annulled = trades(TRADES[2], "1,G,continuous,2,1.25,false")
    day = run(book({36: PROGRAMMES[19]}, without=(2, 3, 6, 7, 8, 26)) | annulled)
    assert day.verdict("phfc") == [("match", D("27.5"), D("27.5"))]


@pytest.mark.long
def test_without_the_outages_a_derived_change_is_an_estimate(run):
    own = table("redispatches", "period,unit,service,direction,mwh", "1,G,real_time,down,0.5", day=DAY)
    day = run(book(without=(1, 3, 8, 19, 26)) | own | METER)
    assert day.change() == (-5, "change_derived change_or_outage")
    assert day.imbalance() == [("B", 0, "estimated")] and day.findings() == []


@pytest.mark.long
@pytest.mark.parametrize(
    ("files", "doubt"),
    [
        (book({2: (28.25, 45, -73.75)}), "change_unbalanced"),
        (book(moves={8: MOVES[8] | {"CPRGUP;Bajar;G": {1: -1}}}), "beside_unknown_code"),
        (book() | sheet(12, DAY, "MWh", UNIT, {"G": {1: 9}}), "p48_may_hold_more"),
    ],
)
def test_a_residual_that_may_be_something_else_is_an_estimate(run, files, doubt):
    day = run(files)
    assert day.change() == (-1, " ".join(sorted(("change_derived", doubt)))) and day.findings() == []


@pytest.mark.long
@pytest.mark.parametrize("seed", range(15))
def test_less_data_gives_no_finding_and_no_other_firm_imbalance(run, seed):
    rng, files = Random(seed), book() | trades(*TRADES) | changes("1,G,-1", "1,H,1") | METER | complete(DAY)
    day = run({name: text for name, text in files.items() if rng.random() < 0.8})
    assert day.findings() == []
    assert {mwh for brp, mwh, basis in day.imbalance() if basis != "estimated"} <= {-4}


@pytest.mark.long
@pytest.mark.parametrize("name", ["sheet 06", "sheet 07", "sheet 08"])
def test_one_units_sheet_beside_everyones_programmes_gives_no_claim(tmp_path, name):
    loaded = Loaded("chain-changes-given", tmp_path)
    with loaded.copy() as warehouse:
        Withholder(warehouse, loaded.world).parties_but("SGEN1", name)
        warehouse.run(loaded.world.days)
        assert breaches(loaded, warehouse, loaded.world.days) == []


@pytest.mark.long
@pytest.mark.parametrize("name", ["sheet 36", "sheet 02"])
def test_an_hour_that_a_sheet_of_programmes_lacks_is_not_an_hour_of_zero(tmp_path, name):
    loaded = Loaded("chain-changes-given", tmp_path)
    with loaded.copy() as warehouse:
        start = loaded.world.hour_starts()[1]
        Withholder(warehouse, loaded.world).stretch(start, start + timedelta(hours=1), name)
        warehouse.run(loaded.world.days)
        assert breaches(loaded, warehouse, loaded.world.days) == []


@pytest.mark.long
def test_the_real_real_time_sheet_closes_a_p48_made_from_it(cuadre, recompute, real):
    """The PHFC and the P48 are invented: the P48 is the PHFC plus each row of the real sheet."""
    day, path = "2022-10-14", real / "i90/I90DIA08_20221014.csv"
    moved, filled = defaultdict(lambda: dict.fromkeys(QUARTERS, D(500))), set()
    _, _, header, *lines = (line.split(";") for line in path.read_text("utf-8").splitlines())
    for cells in lines:
        for label, cell in zip(header[10:], cells[10:], strict=True):
            moved[cells[3]][int(label)] += D(cell.replace(",", ".") or 0)
            filled |= {(cells[3], label)} if cell.strip("0") else set()
    files = sheet(2, day, "MWh", UNIT, moved) | sheet(
        36, day, "MWh", UNIT, {u: dict.fromkeys(QUARTERS, 500) for u in moved}
    )
    files |= sheet(6, day, "MWh", UNIT, {}) | sheet(7, day, "MWh", UNIT, {})
    cuadre("load", path, *(cuadre.write(name, text.replace(".", ",")) for name, text in files.items()))
    recompute(day)
    [(status, cells)] = cuadre.rows(
        "SELECT status, count(party) FROM comparisons WHERE check_name = 'programme_p48' GROUP BY 1"
    )
    assert (status, cells) == ("match", len(filled))
    assert cuadre.rows("SELECT bool_or(outage < 0), max(abs(derived_change)) FROM program_chain") == [(True, 0)]


@pytest.mark.long
def test_real_excerpts_give_no_finding(cuadre, recompute, real):
    days = {"2026-07-07": "I90DIA03", "2026-07-08": "I90DIA36", "2026-06-30": "I90DIA08"}
    cuadre("load", *(next(real.glob(f"i90-excerpts/{name}*")) for name in days.values()))
    recompute(*days)
    reasons = "SELECT DISTINCT status, cause_code FROM comparisons WHERE check_name LIKE 'programme%' AND period > 0"
    assert cuadre.rows(reasons) == [("not_checked", "may_be_excerpt:03")]
