import io

import duckdb
import pytest

from tests.samples import NEEDS


@pytest.mark.parametrize(
    ("query", "meant"),
    [
        ("FROM ledgr", "Did you mean ledger"),
        ("FROM check_coverge", "Did you mean check_coverage"),
        ("SELECT amount FROM ledger", "Did you mean amount_eur"),
        ("SELECT l.prty FROM ledger l", "Did you mean party"),
        ("SELECT sentido FROM reserve_prices", "Did you mean direction"),
    ],
)
def test_an_error_suggests_the_name_that_was_meant(cuadre, query, meant):
    assert meant in cuadre("sql", query, status=2).err


def test_the_prompt_answers_each_query_and_outlives_an_error(cuadre, monkeypatch):
    monkeypatch.setattr(
        "sys.stdin", io.StringIO("FROM nothing;\nSELECT 'a;\nb' AS x,\n 41 + 1;\n.describe ledger\n.quit\nSELECT 777;")
    )
    outcome = cuadre("sql", "--format", "csv", status=2)
    assert "no table nothing" in outcome.err
    assert '"a;\nb",42' in outcome.out and "Money received is positive" in outcome.out and "777" not in outcome.out


@pytest.mark.whole_stack
def test_a_dropped_in_model_is_a_view_and_a_broken_one_harms_no_other(cuadre):
    cuadre.write(
        "warehouse/models/doubled.sql",
        "-- Añadido.\r\n-- @mw Twice.\r\nSELECT 2 * mw AS mw FROM total;".encode("cp1252"),
    )
    cuadre.write("warehouse/models/total.sql", "SELECT sum(mw) AS mw FROM reserve_requirements -- all days")
    cuadre.write("warehouse/models/broken.sql", "SELECT amount FROM ledger")
    cuadre.write("warehouse/models/sly.sql", f"SELECT 1; COPY ledger TO '{cuadre.folder}/out.csv'")
    loaded = cuadre.load("reserve_requirements.csv", f"{NEEDS}2026-06-27,1,up,5\n")
    assert "models/broken.sql: there is no column amount" in loaded.err
    assert cuadre.rows("FROM doubled") == [(10,)]
    with duckdb.connect(cuadre.home / "cuadre.duckdb", read_only=True) as other_tool:
        assert other_tool.sql("SELECT comment FROM duckdb_views() WHERE view_name = 'doubled'").fetchall() == [
            ("Añadido.",)
        ]
    assert "models/sly.sql" in cuadre("sql", "FROM sly", status=2).err
    assert not (cuadre.folder / "out.csv").exists()
    cuadre.write("warehouse/models/ledger.sql", "SELECT 1")
    assert "Rename it" in cuadre("sql", "FROM ledger", status=2).err


def test_pivots_and_intervals_are_queries_too(cuadre):
    assert cuadre.rows("PIVOT (SELECT 'up' AS way, 2 AS mw) ON way USING max(mw)") == [(2,)]
    assert cuadre.rows("SELECT INTERVAL 15 MINUTE, 1") == [("00:15:00", 1)]
