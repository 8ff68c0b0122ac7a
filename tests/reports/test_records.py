"""The record of a check, and of an entry code, beside each finding and claim."""

import io
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import polars as pl
import pytest

from dbt_like_sql import kept_coverage
from pipelines.records import _BEHIND, Record, Records, checks_behind
from pipelines.reports.language import LANGUAGES
from pipelines.stages import CHECKS, CONCEPTS
from tests.disputes.samples import DAY, load_statement, quarters
from tests.samples import NEEDS, OFFERS, indicator
from warehouse.store import Warehouse

EARLIER, SIMULATED = "2026-06-20", "2026-06-21"


def test_the_checks_behind_a_code_exist_and_recompute_something():
    assert {checks_behind(code) for code in CONCEPTS} == {(), *_BEHIND.values()}
    assert all(CHECKS[name].kind.recomputes for names in _BEHIND.values() for name in names)
    assert checks_behind("DCRR") == checks_behind("OPCSA") == ()


def test_a_record_is_worded_in_both_languages_and_its_absence_is_said():
    records = Records({"reserve_price": Record(9000, 8999, Decimal("0.0001"), "reserve_price")})
    english, spanish = (records.beside_finding("reserve_price", say) for say in LANGUAGES.values())
    assert english == "On real days it differs in 1 of 9,000, mean error < 0.01 €/MW."
    assert spanish == "En días reales difiere en 1 de 9.000, error medio < 0,01 €/MW."
    say = LANGUAGES["en"]
    assert records.beside_finding("ptr", say) == records.beside_claim("OPOFFS", say) == "No record on real days."


def test_a_simulated_finding_has_no_record(demo, cuadre):
    cuadre.home = demo
    assert cuadre.rows("SELECT count(*) > 0 FROM findings") == [(True,)] and cuadre.rows("FROM check_records") == []
    assert "No record on real days." in " ".join(cuadre("day", "2026-06-09").out.split())


@pytest.fixture
def underpaid(cuadre, recompute):
    """The price is 12.50 €/MW in four quarter-hours of each day. REE gives 12 in one of DAY's, and pays B by it."""
    files = []
    for day, prices in ((DAY, [12, 12.5, 12.5, 12.5]), (EARLIER, [12.5] * 4), (SIMULATED, [1] * 4)):
        published = indicator(2130, day, prices)
        files.append(
            cuadre.write(f"{day}.json", published.replace("Test", "simulated" if day == SIMULATED else "Test"))
        )
    periods = [f"{day},{period},up" for day in (DAY, EARLIER, SIMULATED) for period in (1, 2, 3, 4)]
    offers = "".join(f"{at},{block}\n" for at in periods for block in ("A,1,600,10,false", "B,1,400,12.5,false"))
    cuadre("load", *files)
    cuadre(
        "load",
        cuadre.write("reserve_offers.csv", OFFERS + offers),
        cuadre.write("reserve_requirements.csv", NEEDS + "".join(f"{at},1000\n" for at in periods)),
        cuadre.write("complete_days.csv", f"day,complete\n{DAY},true\n"),
        cuadre.write("my_parties.csv", "code\nB\n"),
    )
    load_statement(cuadre, quarters("B", "4800.00")[:1] + quarters("B", "5000.00")[1:])
    recompute(EARLIER, SIMULATED, DAY)
    return cuadre


def test_the_record_of_all_real_days_stands_beside_each_finding_and_claim(underpaid):
    def flat(*command):
        return " ".join(underpaid(*command).out.split())

    assert underpaid.rows("SELECT count(*) FROM findings WHERE check_name = 'reserve_price'") == [(5,)]
    mart = "SELECT compared, matched, mean_abs_error * 8, days FROM check_records WHERE check_name = 'reserve_price'"
    assert underpaid.rows(mart) == [(8, 7, 0.5, 2)]
    check, code = "differs in 1 of 8, mean error 0.06 €/MW", "DCRSS differs in 1 of 4, mean error 50.00 €"
    assert flat("findings", DAY).count("reserve_price 1 of 8 0.06 €/MW") == 2
    assert check in flat("explain", DAY, 1)
    day = flat("day", DAY)
    assert check in day and f"{code}; its checks differ in 1 of 8." in day
    claim = underpaid.folder / "claim.xlsx"
    assert re.search(r"B DCRSS different .* 1 of 4 50\.00 € 1 of 8", flat("reconcile", DAY, "--out", claim))
    told = pl.read_excel(io.BytesIO(claim.read_bytes()), sheet_name="claim")["record"].to_list()
    assert told == [f"On real days, {code}; reserve_price {check}."]


@pytest.mark.long
def test_a_damaged_day_takes_the_record_away_and_leaves_the_other_days_findings(underpaid):
    for path in (underpaid.home / "data" / "comparisons" / EARLIER).iterdir():
        path.unlink()
    for command in ("findings", "day", "reconcile"):
        said = " ".join(underpaid(command, DAY).out.split())
        assert "an unknown number (run cuadre verify)" in said and "no real day" not in said


@pytest.mark.long
def test_what_is_kept_follows_a_moved_warehouse_and_is_not_needed(underpaid, monkeypatch):
    def record(home):
        return kept_coverage.check_records(Warehouse(home)).filter(check_name="reserve_price")["matched"].item()

    monkeypatch.setattr(kept_coverage, "_DAYS_WORTH_KEEPING", 1)
    with ThreadPoolExecutor(2) as readers:
        assert list(readers.map(record, [underpaid.home] * 2)) == [7, 7]
    moved = shutil.copytree(underpaid.home, underpaid.folder / "moved")
    with monkeypatch.context() as patch:
        patch.delattr(kept_coverage.runner, "query")
        assert record(moved) == 7
    shutil.rmtree(moved / "views")
    (moved / "views").write_text("nothing can be written under a file")
    assert record(moved) == 7


@pytest.mark.long
def test_what_is_kept_of_a_day_is_dropped_when_it_changes(underpaid, recompute, monkeypatch):
    def record():
        row = kept_coverage.check_records(Warehouse(underpaid.home)).filter(check_name="reserve_price")
        return row.select("compared", "matched").row(0)

    monkeypatch.setattr(kept_coverage, "_DAYS_WORTH_KEEPING", 1)
    assert record() == (8, 7)
    with monkeypatch.context() as patch:
        patch.delattr(kept_coverage.runner, "query")
        assert record() == (8, 7)
    underpaid.load("revised.json", indicator(2130, EARLIER, [12, 12, 12.5, 12.5]))
    recompute(EARLIER)
    assert record() == (8, 5)
    next((underpaid.home / "views").glob("*.parquet")).write_bytes(b"damaged")
    assert record() == (8, 5)


@pytest.mark.long
def test_the_reports_and_the_runs_summary_have_the_record_too(underpaid):
    assert re.search(r"reserve_price .* 1/8", underpaid("run", DAY, "--offline").out)
    for report in ("audit", "provider"):
        underpaid("report", report, DAY, "--lang", "es", "--out", underpaid.folder / report)
        [page] = (underpaid.folder / report).glob("*.html")
        assert page.read_text("utf-8").count("difiere en 1 de 8, error medio 0,06 €/MW") == 2
