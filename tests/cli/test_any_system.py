"""What Windows does differently, imitated here: wildcards, code pages, and files that are held open."""

import io
from pathlib import Path

import pytest

from tests.samples import NEEDS

DAY = "2026-06-27"


def refuse(monkeypatch, method, suffix, times=10**6):
    real, refusals = getattr(Path, method), iter(range(times))

    def held_open(path, *arguments, **options):
        target = Path(arguments[0]) if arguments else path
        if target.name.endswith(suffix) and next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied", str(path))
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, method, held_open)
    monkeypatch.setattr("warehouse.files._ATTEMPTS", 3)


def test_load_expands_wildcards_itself(cuadre):
    for period, name in enumerate(("reserve_requirements[1].csv", "reserve_requirements2.csv", "other.txt"), 1):
        cuadre.write(name, f"{NEEDS}{DAY},{period},up,1\n")
    cuadre.write("~$reserve_requirements.csv", "Excel's lock file")
    cuadre("load", cuadre.folder / "*.csv")
    assert cuadre.rows("SELECT period FROM reserve_requirements") == [(1,), (2,)]
    assert "*.xlsx: there is no such file" in cuadre("load", cuadre.folder / "*.xlsx", status=2).err


def test_a_saved_query_is_read_as_utf_8_whatever_the_code_page(cuadre, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("SELECT 'día' AS x;".encode("utf-8-sig")), "cp1252"))
    assert cuadre("sql", "--format", "csv").out == "x\ndía\n"


def test_a_manifest_is_read_once_its_swap_is_over(cuadre, monkeypatch):
    cuadre.load("reserve_requirements.csv", f"{NEEDS}{DAY},1,up,1\n")
    refuse(monkeypatch, "read_bytes", f"{DAY}.json", times=2)
    assert cuadre.rows("SELECT count(*) FROM reserve_requirements") == [(1,)]


def test_a_file_that_cannot_be_replaced_is_named(cuadre, monkeypatch):
    refuse(monkeypatch, "replace", "out.xlsx")
    assert "out.xlsx: Access is denied" in cuadre("sql", "SELECT 1", "--out", cuadre.folder / "out.xlsx", status=2).err
    assert not list(cuadre.folder.glob(".*.tmp"))


def test_clean_leaves_an_open_file_for_next_time(cuadre, monkeypatch):
    for mw in (1, 2):
        cuadre.load("reserve_requirements.csv", f"{NEEDS}{DAY},1,up,{mw}\n")
    with monkeypatch.context() as patch:
        refuse(patch, "unlink", ".parquet")
        assert "left for next time" in cuadre("clean", "--older-than", 0).err
    assert "0 earlier versions: 1 file" in cuadre("clean", "--older-than", 0).out


@pytest.mark.whole_stack
def test_clean_removes_nothing_that_an_open_views_file_may_name(cuadre, monkeypatch):
    cuadre.load("reserve_requirements.csv", f"{NEEDS}{DAY},1,up,1\n")
    refuse(monkeypatch, "replace", "cuadre.duckdb")
    assert "is out of date" in cuadre.load("reserve_requirements.csv", f"{NEEDS}{DAY},1,up,2\n").err
    assert "Nothing was removed" in cuadre("clean", "--older-than", 0, status=2).err
    assert len(list(cuadre.home.glob("data/reserve_requirements/*/*.parquet"))) == 2
