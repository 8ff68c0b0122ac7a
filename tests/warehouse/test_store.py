import json
import subprocess
import sys
from dataclasses import replace
from datetime import date
from decimal import Decimal

import duckdb
import polars as pl
import pytest

from dbt_like_sql import runner
from dbt_like_sql.models import built_in_models
from pipelines.checks.agreement import Agreement, agreements
from pipelines.checks.structure import problems_in, profile
from pipelines.checks.validator import unexpected_rows
from tests.samples import NEEDS
from warehouse.catalogue import TABLES
from warehouse.errors import ConcurrentChangeError
from warehouse.schema import TEXT, Column
from warehouse.store import Warehouse

DAY = date(2026, 6, 27)


def needs(mw):
    return f"{NEEDS}{DAY},1,up,{mw}\n"


def test_every_table_and_model_can_be_queried_when_empty_and_is_documented(cuadre):
    names = [*TABLES, *built_in_models()]
    filled = " UNION ALL ".join(f"SELECT '{name}' WHERE EXISTS (FROM {name})" for name in names)
    # It is a fixed list, and reads no table.
    assert cuadre.rows(filled) == [("stg_ledger_codes",)]
    undocumented = (
        "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal AND coalesce(comment, '') = ''"
    )
    assert cuadre.rows(undocumented) == []


@pytest.mark.whole_stack
def test_a_reader_keeps_its_version_and_never_blocks_the_writer(cuadre):
    cuadre.load("reserve_requirements.csv", needs(1))
    total = "SELECT sum(mw) FROM reserve_requirements"
    with (
        runner.connect(Warehouse(cuadre.home)) as reader,
        duckdb.connect(cuadre.home / "cuadre.duckdb", read_only=True),
    ):
        newer = cuadre.write("reserve_requirements.csv", needs(2))
        subprocess.run([sys.executable, "-m", "pipelines", "load", newer, "--home", cuadre.home], check=True)
        assert reader.sql(total).fetchall() == [(1,)]
    with duckdb.connect(cuadre.home / "cuadre.duckdb", read_only=True) as other_tool:
        assert other_tool.sql(total).fetchall() == [(2,)]


def test_earlier_versions_and_raw_bytes_are_kept(cuadre):
    for mw in (1, 2):
        cuadre.load("reserve_requirements.csv", needs(mw))
    warehouse = Warehouse(cuadre.home)
    sources = [version.sources["reserve_requirements/user"] for version in warehouse.versions(DAY)]
    assert [warehouse.raw.path(digest).read_text() for (digest,) in sources] == [needs(1), needs(2)]


def test_a_commit_on_an_outdated_version_is_refused(cuadre):
    cuadre.load("reserve_requirements.csv", needs(1))
    warehouse = Warehouse(cuadre.home)
    late = warehouse.draft(DAY)
    late.drop("reserve_requirements", "user")
    cuadre.load("reserve_requirements.csv", needs(2))
    with pytest.raises(ConcurrentChangeError):
        warehouse.commit(late)


def test_files_from_before_a_column_was_added_still_read(cuadre, monkeypatch):
    cuadre.load("reserve_requirements.csv", needs(1))
    table = TABLES["reserve_requirements"]
    added = Column("remark", TEXT, "New.", nullable=True)
    monkeypatch.setitem(TABLES, table.name, replace(table, columns=(*table.columns, added)))
    assert cuadre.rows("SELECT mw, remark FROM reserve_requirements") == [(1, None)]
    assert Warehouse(cuadre.home).read(table.name, DAY)["remark"].to_list() == [None]


def test_a_folder_name_that_looks_like_sql_or_a_pattern_is_only_a_name(cuadre):
    cuadre.home = cuadre.folder / "O'Brien [2026] day=x ñ"
    cuadre.load("reserve_requirements.csv", needs(1))
    assert cuadre.rows("SELECT day, mw FROM reserve_requirements") == [(str(DAY), 1)]


def test_a_newer_format_is_refused(cuadre):
    cuadre("status")
    (cuadre.home / "format.json").write_text(json.dumps({"format": 99}))
    assert "format 99, newer than this Cuadre" in cuadre("sql", "SELECT 1", status=2).err


@pytest.mark.parametrize("mw", [1.5, Decimal("1.0005")])
def test_the_catalogue_refuses_a_number_it_would_have_to_round(cuadre, mw):
    cuadre.load("reserve_requirements.csv", needs(1))
    rows = Warehouse(cuadre.home).read("reserve_requirements", DAY).with_columns(mw=pl.Series([mw]))
    with pytest.raises(ValueError, match="round"):
        TABLES["reserve_requirements"].conform(rows)


FAULTS = {
    "its key repeats": lambda rows: pl.concat([rows, rows]),
    "mw is empty": lambda rows: rows.with_columns(mw=pl.lit(None, rows["mw"].dtype)),
    "direction is not one of": lambda rows: rows.with_columns(direction=pl.lit("sideways")),
    "mw is out of range": lambda rows: rows.with_columns(-pl.col("mw")),
    "a period is not of its day": lambda rows: rows.with_columns(period=97),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_structural_check_can_fail(cuadre, fault):
    cuadre.load("reserve_requirements.csv", needs(1))
    table, rows = TABLES["reserve_requirements"], Warehouse(cuadre.home).read("reserve_requirements", DAY)
    assert problems_in(profile(table, rows)) == []
    (problem,) = problems_in(profile(table, FAULTS[fault](rows)))
    assert fault in problem


def test_the_agreement_suite_counts_every_value_beyond_its_bounds():
    # More than the 200 rows at which Great Expectations cuts some of its lists.
    rows = [("price", "match", value, 0, 99) for value in range(-1, 400)]
    rows += [("volume", "mismatch", 5, 5, 5), ("volume", "not_checked", None, None, None)]
    comparisons = pl.DataFrame(rows, ["check_name", "status", "published", "lowest", "highest"], orient="row")
    assert agreements(comparisons) == {"price": Agreement(401, 301, 0), "volume": Agreement(1, 0, 1)}
    assert agreements(comparisons.tail(1)) == {"volume": Agreement(0, 0, 1)}


def test_a_suite_that_cannot_run_does_not_pass():
    with pytest.raises(RuntimeError, match="could not be run"):
        unexpected_rows("broken", [("ExpectColumnValuesToBeBetween", {"column": "b", "max_value": 0})], {"a": [0]})


@pytest.mark.whole_stack
def test_a_day_that_fails_a_structural_check_is_not_committed(cuadre):
    cuadre.load("reserve_requirements.csv", needs(1) + "2026-06-28,1,up,1\n")
    warehouse = Warehouse(cuadre.home)
    draft = warehouse.draft(DAY)
    draft.put("reserve_requirements", "user", FAULTS["mw is out of range"](draft.read("reserve_requirements")))
    warehouse.commit(draft)
    assert f"{DAY} was not committed" in cuadre("run", DAY, "2026-06-28", "--offline", status=2).err
    assert cuadre.rows("SELECT DISTINCT day FROM comparisons") == [("2026-06-28",)]
