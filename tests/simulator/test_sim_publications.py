"""The writers, on sheets and series small enough to spell out."""

import io
import json
import zipfile
from datetime import date
from decimal import Decimal

import fastexcel
import pytest

from pipelines.simulator import indicator_export, indicator_json, simulate_day
from pipelines.simulator.clock import period_start
from pipelines.simulator.publications.i90 import i90_zip
from pipelines.simulator.publications.sheets import OfferCell, OfferSheet, ResultSheet, block_label

LONG_DAY = date(2025, 10, 26)
OFFERS = {1: OfferCell(Decimal(10), Decimal(0)), 3: OfferCell(Decimal(30), Decimal(2))}
SHEETS = [
    OfferSheet(13, "Ofertas", ("Bloque",), "MW", "€/MW", {(block_label(1),): OFFERS}),
    ResultSheet(5, "Resultado", ("Sentido",), "MW", {("Subir",): {1: Decimal(3), 100: Decimal(4)}}),
]
BOTH_TWO_OCLOCKS = [(period_start(LONG_DAY, 13), Decimal("0.10")), (period_start(LONG_DAY, 9), Decimal(7))]


def members(form):
    with zipfile.ZipFile(io.BytesIO(i90_zip(LONG_DAY, SHEETS, form))) as archive:
        assert {member.date_time for member in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}
        return {name: archive.read(name) for name in archive.namelist()}


def test_csv_sheets():
    files = members("csv")
    assert list(files) == [f"I90DIA{number}_20251026.csv" for number in ("00", "05", "13")]
    assert all(content.startswith(b"\xef\xbb\xbf") for content in files.values())
    contents, results, offers = (content.decode("utf-8-sig").split("\r\n") for content in files.values())
    assert contents[2].startswith("SIMULATED")
    assert contents[5] == "26-oct-2025;;24-ene-2026"
    assert contents[10] == "I90DIA05;Resultado;"
    assert results[1].startswith(";26-octubre-2025;")
    assert results[2].endswith(";99;100")
    assert results[3] == "Subir;3,0" + ";" * 99 + "4,0"
    assert offers[1].startswith(";Cuarto de Hora del dia;1;1;2;2;")
    assert offers[2].startswith("Bloque;Indicadores;MW;€/MW;MW;")
    assert offers[3].startswith("Blq. 1;;10,0;0,00;;;30,0;2,00;;")


def test_xls_book():
    book = fastexcel.read_excel(members("xls")["I90DIA_20251026.xls"])
    assert book.sheet_names == ["I90DIA00", "I90DIA05", "I90DIA13"]
    contents, results, offers = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars().rows()
        for name in book.sheet_names
    )
    assert contents[2][0].startswith("SIMULATED")
    assert contents[5][0] == "2025-10-26 00:00:00"
    assert results[2][:4] == ("Sentido", "Cuarto de Hora del dia", "Total", "1")
    assert results[3][:5] == ("Subir", None, "7", "3", None)
    assert offers[1][1:7] == ("Cuarto de Hora del dia", None, None, "1", None, "2")
    assert offers[2][:6] == ("Bloque", "Indicadores", "Total MW", "PMP €/MWh", "MW", "€/MW")
    assert offers[3][:10] == ("Blq. 1", None, "40", "1.5", "10", "0", None, None, "30", "2")


@pytest.mark.parametrize("form", ["csv", "xls"])
def test_the_same_sheets_give_the_same_bytes(form):
    assert i90_zip(LONG_DAY, SHEETS, form) == i90_zip(LONG_DAY, SHEETS[::-1], form)


def test_an_unknown_form_is_refused():
    with pytest.raises(ValueError, match="xlsx"):
        i90_zip(LONG_DAY, SHEETS, "xlsx")


def test_json_tells_the_repeated_hour_apart():
    body = json.loads(indicator_json(634, BOTH_TWO_OCLOCKS), parse_float=Decimal)["indicator"]
    assert body["id"] == 634
    assert "SIMULATED" in body["name"]
    assert [(row["datetime"], row["value"]) for row in body["values"]] == [
        ("2025-10-26T02:00:00.000+02:00", 7),
        ("2025-10-26T02:00:00.000+01:00", Decimal("0.1")),
    ]


def test_website_export():
    header, _, last = indicator_export(634, BOTH_TWO_OCLOCKS).decode().splitlines()
    assert header == "id;name;geoid;geoname;value;datetime"
    assert last.startswith("634;SIMULATED ")
    assert last.endswith(";;;0.10;2025-10-26T02:00:00+01:00")


def test_a_day_writes_its_book_indicators_and_other_files(tmp_path):
    day = simulate_day(LONG_DAY)
    paths = day.write(tmp_path / "new", "xls")
    first_other = 1 + len(day.indicators)
    assert [path.suffix for path in paths[:first_other]] == [".zip"] + [".json"] * len(day.indicators)
    assert {path.name: path.read_bytes() for path in paths[first_other:]} == day.files != {}
    assert set(paths) == set((tmp_path / "new").iterdir())
