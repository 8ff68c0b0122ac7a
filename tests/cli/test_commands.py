import json
from pathlib import Path

import dagster as dg
import fastexcel
import polars as pl
import pytest

from pipelines import Cuadre, reference
from pipelines.assets.instance import open_instance
from pipelines.simulator import provider
from pipelines.simulator.demo_days import DAYS, demo_day
from tests.samples import NEEDS, OFFERS, indicator
from warehouse.store import Warehouse


@pytest.mark.whole_stack
def test_the_demo_finds_the_planted_errors_and_nothing_else_and_pays_the_simulators_cents(demo):
    simulated = [demo_day(day) for day in DAYS]
    found = Cuadre(demo).sql("SELECT day, period, check_name, direction, party FROM findings").rows()
    assert set(found) == {tuple(finding) for day in simulated for finding in day.expected_findings}
    for day in simulated:
        paid = Cuadre(demo).sql(
            "SELECT period, party, code, sum(amount_eur) FROM ledger WHERE day = ? GROUP BY ALL", [day.day]
        )
        codes = {code for _, _, code in day.ledger}
        # Tertiary energy is settled as REE activated it, planted errors included.
        planted = {finding.period for finding in day.expected_findings if finding.check_name.startswith("tertiary")}
        amounts = {row[:3]: row[3] for row in paid.rows() if row[2] in codes}
        differing = {key for key in {*amounts, *day.ledger} if amounts.get(key) != day.ledger.get(key)}
        assert {
            (period, party, code) for period, party, code in differing if period not in planted or "TER" not in code
        } == set()


@pytest.mark.whole_stack
def test_dagster_shows_the_days_and_great_expectations_counts_the_findings(demo):
    with open_instance(Warehouse(demo)) as instance:
        assert instance.get_materialized_partitions(dg.AssetKey("reserve")) == set(map(str, [*DAYS, provider.DAY]))
        assert len(instance.get_runs()) == 1
        events = [entry.dagster_event for run in instance.get_runs() for entry in instance.all_logs(run.run_id)]
    checks = [e.event_specific_data for e in events if e and e.event_type == dg.DagsterEventType.ASSET_CHECK_EVALUATION]
    counted = pl.DataFrame(
        [(c.check_name, c.metadata["mismatches"].value) for c in checks if "mismatches" in c.metadata],
        ["name", "n"],
        orient="row",
    )
    findings = Cuadre(demo).sql("SELECT check_name, count(*) FROM findings GROUP BY 1").rows()
    assert dict(counted.group_by("name").sum().filter(pl.col("n") > 0).rows()) == dict(findings)
    assert all(check.passed for check in checks if check.check_name == "structure")


def test_simulated_and_real_data_never_share_a_day(cuadre):
    day = min(DAYS)
    book = cuadre.write("simulated.zip", demo_day(day).i90_zip("csv"))
    cuadre("load", book)
    assert "SIMULATED" in cuadre("status").out
    assert "real data took the place" in cuadre.load("630.json", indicator(630, day, [1])).err
    assert cuadre.rows("SELECT count(*) FROM i90") == [(0,)]
    assert "has real data" in cuadre("load", book, status=2).err


def test_status_follows_a_day_from_loaded_to_computed_to_stale(cuadre):
    cuadre.load("reserve_requirements.csv", f"{NEEDS}2026-06-27,1,up,5\n")
    assert "not computed" in cuadre("status").out
    assert "Not checked: there was nothing to compare" in cuadre("run", "2026-06-27", "--offline").out
    assert " computed" in cuadre("status").out and "I90" in cuadre("status").out.partition("Missing")[2]
    assert "0 days recomputed" in cuadre("run", "27/06/2026", "--offline").out
    cuadre.load("reserve_offers.csv", f"{OFFERS}2026-06-27,1,up,A,1,5,1,false\n")
    assert "stale" in cuadre("status").out


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        (["2026-02-30"], "not a date"),
        (["2026-03-02", "2026-03-01"], "before the first"),
        (["2099-01-01"], "in the future"),
        ([], "give either"),
    ],
)
def test_a_bad_date_is_named_and_touches_nothing(cuadre, days, cause):
    assert cause in cuadre("run", *days, status=2).err
    assert not cuadre.home.exists()


def test_a_day_without_data_is_not_reported_as_agreeing(cuadre):
    assert "No data, so not checked" in cuadre("run", "2026-06-27", "--offline").out


@pytest.mark.parametrize(
    "statement",
    ["DROP VIEW ledger", "COPY ledger TO '{}'", "SELECT 1; COPY ledger TO '{}'", "EXPLAIN ANALYZE COPY ledger TO '{}'"],
)
def test_sql_is_read_only(cuadre, statement):
    target = cuadre.folder / "out.csv"
    cuadre("sql", statement.format(target), status=2)
    assert not target.exists()


def test_results_are_exact_and_text_stays_text(cuadre):
    query = "SELECT '=1+1' AS party, 12345678901234.57 AS eur, DATE '2026-06-27' AS day, NULL AS nothing"
    assert "12345678901234.57" in cuadre("sql", query, "--format", "json").out
    assert cuadre("sql", query, "--format", "csv").out == "party,eur,day,nothing\n=1+1,12345678901234.57,2026-06-27,\n"
    assert json.loads(cuadre("sql", "FROM ledger", "--format", "json").out) == []
    for suffix in ("csv", "xlsx", "parquet"):
        cuadre("sql", query, "--out", cuadre.folder / f"out.{suffix}")
    assert "'=1+1" in (cuadre.folder / "out.csv").read_text()
    assert fastexcel.read_excel(cuadre.folder / "out.xlsx").load_sheet(0).to_polars()["party"].item() == "=1+1"
    assert pl.read_parquet(cuadre.folder / "out.parquet")["party"].item() == "=1+1"


def test_the_generated_pages_are_current():
    docs = Path(__file__).parents[2] / "docs"
    assert {name: (docs / name).read_text("utf-8") for name in reference.pages()} == reference.pages(), "run make docs"


@pytest.mark.parametrize("command", ["verify", "clean"])
def test_a_mistyped_home_does_not_pass_for_a_sound_warehouse(cuadre, command):
    assert "there is no warehouse here" in cuadre(command, status=2).err
    assert not cuadre.home.exists()
    assert "is a new warehouse" in cuadre("sql", "FROM ledger").err


def test_a_month_stands_for_its_days(cuadre):
    assert cuadre("run", "2024-02", "--offline").out.startswith("2024-02-01 to 2024-02-29:")
    assert cuadre("status", "2024-01-31", "2024-02").out.count("nothing ") == 30
