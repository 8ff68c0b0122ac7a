import shutil

import duckdb
import pytest

from tests.samples import NEEDS, allocation_sheet, indicator, unit_list


def test_every_table_is_rebuilt_from_the_raw_store_alone(cuadre, market):
    day = market.days[0]
    cuadre("load", market.files(cuadre.folder, 1, [day]))
    cuadre("unload", "reserve_requirements", day)
    cuadre.load("630.json", indicator(630, day, [8, 8, 8]))
    cuadre.load("630.json", indicator(630, day, [None, 9]))
    halves = [
        cuadre.write(f"reserve_requirements_{way}.csv", f"{NEEDS}2026-06-02,1,{way},5\n") for way in ("up", "down")
    ]
    cuadre("load", *halves, cuadre.write("units.json", unit_list([("U1", "A", "B")])))
    for sheet in ("05", "28"):
        cuadre.load(f"I90DIA{sheet}.csv", allocation_sheet(day, ["Subir;A;6;3,0;1,0"]))
    cuadre("run", day, "2026-06-02", "--offline")
    before = market.tables(cuadre.home)
    assert "none damaged" in cuadre("verify").out

    cuadre("clean", "--older-than", 0)
    next(cuadre.home.glob("data/ledger/*/*")).write_bytes(b"rot")
    assert "does not match its hash" in cuadre("verify", status=2).err
    shutil.rmtree(cuadre.home / "data" / "i90")
    shutil.rmtree(cuadre.home / "data" / "indicators")
    assert "verify --rebuild" in cuadre("run", day, "--offline", status=2).err
    assert "verify --rebuild" in cuadre("sql", "FROM i90", status=2).err
    cuadre("verify", "--rebuild")
    assert market.tables(cuadre.home) == before


def test_a_damaged_raw_file_is_named_and_mended_by_loading_it_again(cuadre):
    text = f"{NEEDS}2026-06-02,1,up,5\n"
    cuadre.load("reserve_requirements.csv", text)
    next(path for path in cuadre.home.glob("raw/*/*") if not path.suffix).write_text("rot")
    assert "raw copy of reserve_requirements.csv" in cuadre("verify", "--rebuild", status=2).err
    assert cuadre.rows("SELECT mw FROM reserve_requirements") == [(5,)]
    cuadre.load("reserve_requirements.csv", text)
    cuadre("verify")


def test_clean_removes_only_what_was_superseded_long_enough_ago(cuadre, market):
    for price in (1, 2):
        cuadre("load", market.files(cuadre.folder, price))
    before, tables = cuadre.snapshot(), market.tables(cuadre.home)
    assert "Removed 0 earlier" in cuadre("clean").out
    assert "Would remove 6 earlier" in cuadre("clean", "--older-than", 0, "--dry-run").out
    assert cuadre.snapshot() == before
    cuadre("clean", "--older-than", 0)
    assert len(list(cuadre.home.glob("data/reserve_offers/*/*"))) == len(market.days)
    assert all(path.exists() for path in before if "raw" in path.relative_to(cuadre.home).parts)
    assert market.tables(cuadre.home) == tables
    cuadre("verify")


@pytest.mark.whole_stack
@pytest.mark.long
def test_a_warehouse_works_after_it_is_moved(cuadre, market):
    cuadre("load", market.files(cuadre.folder, 1))
    cuadre("run", market.days[0], "--offline")
    cuadre.home = cuadre.home.rename(cuadre.folder / "moved")
    assert market.prices(cuadre.home) == {1}
    with duckdb.connect(cuadre.home / "cuadre.duckdb", read_only=True) as other_tool:
        assert other_tool.sql("SELECT price FROM reserve_prices").fetchall() == [(1,)]
    assert "1 day recomputed" in cuadre("run", *market.days[:2], "--offline").out
