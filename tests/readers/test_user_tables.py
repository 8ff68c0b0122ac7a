from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pyarrow.parquet as pq
import pytest

from tests.samples import NEEDS, OFFERS, parquet, xls, xlsx
from warehouse.catalogue import INPUT_TABLES

QUERY = "SELECT day, period, direction, provider, block, mw, price, indivisible FROM reserve_offers ORDER BY period"
EXPECTED = [
    ("2026-02-01", 1, "up", "PEÑA", 1, 1200, Decimal("2.5"), False),
    ("2026-02-01", 96, "down", "007", 2, 5, Decimal("-0.01"), True),
]
CLEAN = f"{OFFERS}2026-02-01,1,up,PEÑA,1,1200,2.5,false\n2026-02-01,96,down,007,2,5,-0.01,true\n"
SPANISH = (
    "Ofertas de febrero, versión 2;;;;;;;\r\n\r\n"
    "FECHA;Período;Sentido;Proveedor;Bloque;Potencia (MW);Precio €/MW;Divisibilidad\r\n"
    "01/02/2026;1;Subir; PEÑA ;Blq. 1;1.200;2,50;Divisible\r\n;;;;;;;\r\n"
    "1-feb-26;96;BAJAR;007;2;5,0;-0,01;Indivisible\r\n"
)
ROWS = [
    ["Title"],
    [],
    [None, *OFFERS.strip().upper().split(",")],
    [None, date(2026, 2, 1), 1, "up", "PEÑA", 1, 1200, 2.5000000000000004, False],
    [],
    [None, "01/02/2026", 96.0, "Bajar", "007", 2, 5, "-0,01", "Sí"],
]


SAVED = {
    "reserve_offers.csv": CLEAN,
    "Reserve Offers cp1252.CSV": SPANISH.encode("cp1252"),
    "reserve_offers_bom.csv": SPANISH.encode("utf-8-sig"),
    "reserve_offers_unicode.txt": SPANISH.replace(";", "\t").encode("utf-16"),
    "reserve_offers_no_bom.txt": CLEAN.encode("utf-16-le"),
    "reserve_offers_exponent.csv": SPANISH.replace("1.200", "1.200E+03"),
    "reserve_offers_sep.csv": "sep=;\n" + SPANISH,
    "reserve_offers_quoted.csv": CLEAN.replace("1200", '"1,200.0"').replace("\n", "\r"),
    "reserve_offers.xlsx": xlsx(ROWS),
    "reserve_offers.xls": xls({"Hoja1": ROWS}),
    "reserve_offers.parquet": parquet(CLEAN),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(cuadre, name):
    cuadre.load(name, SAVED[name])
    assert cuadre.rows(QUERY) == EXPECTED


BAD = {
    "row 4: duplicate of row 2": CLEAN + "2026-02-01,1,up,PEÑA,1,7,7,false\n",
    "row 3: period 96 does not fit 2026-03-29, which has 92": CLEAN.replace("02-01", "03-29"),
    "which has 24 periods of 60 minutes": CLEAN.replace("2026", "2016"),
    "row 1, column 8: unknown column 'indivisble'. Did you mean indivisible": CLEAN.replace(
        "indivisible", "indivisble"
    ),
    "unknown column 'Potencia (kW)'": SPANISH.replace("(MW)", "(kW)"),
    "missing column: block": "day,period,direction,provider,mw,price\n2026-02-01,1,up,A,1,1\n",
    "row 2: column mw: '1.200' is ambiguous": (OFFERS + "2026-02-01,1,up,A,1,1.200,3,0\n").replace(",", ";"),
    "'02/27/2026' is not a date": CLEAN.replace("2026-02-01", "02/27/2026"),
    "'-5' is below 0": CLEAN.replace(",5,", ",-5,"),
    "'2.5001' has more than 3 decimals": CLEAN.replace("2.5", "2.5001"),
    "'NaN' is not a number": CLEAN.replace("2.5", "NaN"),
    "row 2: column price: the cell is empty": CLEAN.replace("2.5", ""),
    "Is a decimal comma splitting a number": CLEAN.replace("2.5", "2,1"),
    "'sí' is not Divisible or Indivisible": SPANISH.replace(";Indivisible", ";sí"),
    "or it mixes them": CLEAN.encode() + b"\xf1",
    "no rows under the header": OFFERS,
    "never closed": CLEAN.replace("PEÑA", '"PEÑA'),
}


@pytest.mark.parametrize("cause", BAD)
def test_what_is_wrong_or_ambiguous_is_named_with_its_row(cuadre, cause):
    assert cause in cuadre.load("reserve_offers.csv", BAD[cause], status=2).err
    assert not cuadre.home.exists()


def test_files_given_together_add_up_unless_they_disagree(cuadre):
    up = cuadre.write("reserve_requirements_up.csv", NEEDS + "2026-02-01,1,up,100\n")
    down = cuadre.write("reserve_requirements_down.csv", NEEDS + "2026-02-01,1,down,80\n")
    other = cuadre.write("reserve_requirements_v2.csv", NEEDS + "2026-02-01,1,up,101\n")
    cuadre("load", up, down)
    assert cuadre.rows("SELECT sum(mw) FROM reserve_requirements") == [(180,)]
    assert "they disagree" in cuadre("load", up, other, status=2).err
    cuadre("load", other)
    assert cuadre.rows("SELECT sum(mw) FROM reserve_requirements") == [(101,)]


def test_mistyped_names_get_a_suggestion(cuadre):
    assert (
        "Did you mean TOLPRECRVA?"
        in cuadre.load("parameters.csv", "name,valid_from,value\nTOLPREC,2026-01-01,5", 2).err
    )
    assert "Did you mean reserve_offers?" in cuadre.load("reserve_ofers.csv", CLEAN, status=2).err


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_every_input_table_has_a_template_that_the_reader_recognises(cuadre, suffix):
    folder = cuadre.folder / "templates"
    cuadre("template", "--all", "--out", folder, "--format", suffix)
    assert cuadre("load", folder, status=2).err.count("no rows under the header") == len(INPUT_TABLES)
    (folder / f"parameters.{suffix}").write_text("filled in")
    assert "already exists" in cuadre("template", "--out", folder, "--format", suffix, status=2).err


def test_a_parquet_time_in_sparks_old_encoding_keeps_its_zone(cuadre):
    rows = {"time": [datetime(2026, 6, 27, 10, tzinfo=UTC)], "provider": ["A"], "category": ["PBA"], "mw": [1]}
    pq.write_table(pl.DataFrame(rows).to_arrow(), path := cuadre.folder / "provider_programs.parquet", flavor="spark")
    cuadre("load", path)
    assert cuadre.rows("SELECT hour(time) FROM provider_programs") == [(10,)]


def test_a_csv_that_starts_as_a_compressed_file_does_is_text(cuadre):
    cuadre.load("reserve_requirements.csv", "x^2,day,period,direction,mw\n4,2026-06-27,1,up,2\n")
    assert cuadre.rows("SELECT mw FROM reserve_requirements") == [(2,)]
