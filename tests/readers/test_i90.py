import csv
import json
from datetime import date
from decimal import Decimal

import pytest

from pipelines.readers.document import Document
from pipelines.readers.i90.workbook import NumericGrid, sheet_grids
from pipelines.readers.workbooks import open_workbook
from pipelines.simulator import simulate_day
from pipelines.simulator.reserve import simulate_reserve
from tests.samples import allocation_sheet, offer_sheet, xls, zipped

DAY = "27-junio-2026"
GOOD = allocation_sheet(DAY, ["Subir;A;6;3,0;4,5"])
INDEX = (
    ";;\n;;\nP.O. 9;;\n;;\nFecha del Informe;;Fecha de publicación\n27-jun-2026;;25-sep-2026\n\n\n\nI90DIA05;Reserva;\n"
)


def test_every_real_sheet_loads_with_totals_that_agree_with_its_cells(cuadre, real):
    cuadre("load", real / "i90")
    for path in sorted((real / "i90").iterdir()):
        rows = list(csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=";"))
        where = f"WHERE sheet = {path.name[6:8]} AND strftime(day, '%Y%m%d') = '{path.stem[-8:]}'"
        if path.name.startswith("I90DIA00"):
            assert cuadre.rows(f"SELECT count(*) FROM i90_cells {where}") == [
                (sum(bool(cell) for row in rows for cell in row),)
            ]
            continue
        labels = next(row for row in rows[1:3] if any(map(str.isdigit, row)))
        cells = [
            (int(label), Decimal(cell.replace(",", ".")))
            for row in rows[3:]
            for label, cell in zip(labels, row, strict=True)
            if label.isdigit() and cell
        ]
        both = "coalesce(value, 0) + coalesce(price, 0)"
        assert cuadre.rows(
            f"SELECT count(value) + count(price), sum({both}), sum(period * ({both})) FROM i90 {where}"
        ) == [(len(cells), sum(value for _, value in cells), sum(period * value for period, value in cells))]
    kept = "SELECT keys->>'Tipo Restricción', sum(value) FROM i90 WHERE party = 'CTN3' GROUP BY 1"
    assert cuadre.rows(kept) == [("RSI", Decimal("2480.1"))]  # its published Total


@pytest.mark.parametrize(("day", "periods"), [(date(2025, 3, 30), 92), (date(2025, 10, 26), 100)])
@pytest.mark.first_case
def test_a_workbook_and_a_zip_of_zips_of_csv_give_the_same_rows(cuadre, day, periods):
    simulated = simulate_day(day, markets=[simulate_reserve])
    columns = "sheet, period, start_utc, direction, party, block, divisibility, value, price"
    query = f"SELECT {columns} FROM i90 WHERE value <> 0 ORDER BY ALL"
    cuadre.load("book.zip", simulated.i90_zip("xls"))
    from_workbook = cuadre.rows(query)
    cuadre.load("range.zip", zipped({f"I90DIA_{day:%Y%m%d}.zip": simulated.i90_zip("csv")}))
    assert cuadre.rows(query) == from_workbook
    assert {row[1] for row in from_workbook} == set(range(1, periods + 1))


@pytest.mark.parametrize(
    ("day", "labels", "expected"),
    [
        (date(2017, 10, 29), ["00-01", "02-03a", "02-03b", "23-24"], [(1, 22), (3, 0), (4, 1), (25, 22)]),
        (date(2017, 3, 26), ["00-01", "01-02", "03-04", "23-24"], [(1, 23), (2, 0), (3, 1), (23, 21)]),
    ],
)
def test_hours_go_by_label_through_both_clock_changes(cuadre, day, labels, expected):
    keys = ["Sentido", "Unidad de Programación", "Tipo Restricción", "Hora", "Total"]
    rows = [[], [None] * 3 + ["Dia", day], keys + labels, ["Bajar", "U1", "N/A", None, -10, -1, -2, -3, -4]]
    cuadre.load("I90DIA.xls", xls({"I90DIA08": rows}))
    found = cuadre.rows("SELECT period, hour(start_utc), value, period_minutes, sheet_row, keys FROM i90 ORDER BY 1")
    assert [row[:2] for row in found] == expected
    assert [row[2:5] for row in found] == [(-value, 60, 4) for value in (1, 2, 3, 4)]
    assert json.loads(found[0][5])["Tipo Restricción"] == "N/A"


def test_programmes_four_row_headers_and_sheets_without_periods(cuadre):
    day = date(2026, 6, 27)
    programme = [[None, None, "Indicadores", "MWh"], [None, None, "Dia", day], [None, None, "Programa", "P48"]]
    programme += [["Unidad de Programación", "Tipo Oferta", "Hora", "Total", 1.0, 96.0], ["U1", 1, None, 0, -2.5, 2.5]]
    four_rows = [
        [None, day],
        [None, 7, 7],
        [None, "Frío", "Caliente"],
        ["Unidad de Programación", "€", "€"],
        ["U1", 1, 2],
    ]
    start_ups = [["Unidad de Programación", "Coste"], ["U1", 1500]]
    odd = [["Unidad de Programación", "Hora", "00-01", "extra"], ["U1", None, 1, 2]]
    book = {"I90DIA02": programme, "I90DIA39": four_rows, "I90DIA18": start_ups, "I90DIA27": odd}
    assert "I90DIA27, row 1, column 4" in cuadre.load("I90DIA_20260627.xls", xls(book)).err
    assert cuadre.rows("SELECT sheet, period, value FROM i90 ORDER BY ALL") == [
        (2, 1, -2.5),
        (2, 96, 2.5),
        (39, 7, 1),
        (39, 7, 2),
    ]
    assert cuadre.rows("SELECT sheet, count(*) FROM i90_cells GROUP BY 1 ORDER BY 1") == [(18, 4), (27, 7)]


def test_cp1252_and_a_renamed_offer_sheet(cuadre):
    sheet = offer_sheet("11/08/2026", ["Bajar;Ñ1;Blq.10;Indivisible;;5,0;0,00;0,0;2,62"])
    cuadre.load("ofertas.csv", sheet.encode("cp1252"))
    assert cuadre.rows(
        "SELECT day, period, direction, provider, block, mw, price, indivisible FROM reserve_offers"
    ) == [("2026-08-11", 1, "down", "Ñ1", 10, 5, 0, True)]


def test_loading_twice_changes_nothing_and_a_reissue_replaces_the_book(cuadre):
    book = {"I90DIA00_20260627.csv": INDEX, "I90DIA05_20260627.csv": GOOD}
    first = zipped({**book, "I90DIA28_20260627.csv": GOOD})
    cuadre.load("first.zip", first)
    before = cuadre.snapshot()
    assert "Nothing changed" in cuadre.load("again.zip", first).out
    assert cuadre.snapshot() == before
    cuadre.load("reissue.zip", zipped({**book, "I90DIA05_20260627.csv": GOOD.replace("4,5", "9,0")}))
    assert cuadre.rows("SELECT sheet, sum(value) FROM i90 GROUP BY 1") == [(5, 12)]
    assert all(path.exists() for path in before)


BAD = {
    "row 4, column 5: 'n.d.' is not a number": GOOD.replace("4,5", "n.d."),
    "row 3, column 5: '97' is not a period of 2026-06-27": GOOD.replace(";1;2", ";1;97"),
    "period 1 appears more than once": GOOD.replace(";1;2", ";1;1"),
    "row 4: 'Arriba' is not a direction": GOOD.replace("Subir", "Arriba"),
    "its dates disagree": GOOD.replace("27-junio", "28-junio"),
    "column 6: this column has data but no period": GOOD.replace("4,5", "4,5;7"),
    "reserve is positive in both directions": GOOD.replace("4,5", "-4,5"),
    "cut short": GOOD + "Subir;B;6;3",
    "needs a row of keys": "hello\nworld\n",
    "the file is empty": "",
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_sheet_is_named_and_nothing_is_loaded(cuadre, cause):
    cuadre.load("I90DIA28_20260627.csv", GOOD)
    before = cuadre.snapshot()
    cuadre.write("in/I90DIA05_20260601.csv", GOOD.replace("27-junio", "01-junio"))
    cuadre.write("in/I90DIA05_20260627.csv", BAD[cause])
    message = cuadre("load", cuadre.folder / "in", status=2).err
    assert cause in message and "I90DIA05_20260627.csv" in message
    assert cuadre.snapshot() == before


def test_a_word_among_a_workbooks_numbers_is_not_dropped(cuadre):
    rows = [
        ["Sentido", "Participante del Mercado", 1],
        *[["Subir", f"P{n}", 1.5] for n in range(1500)],
        ["Subir", "Z", "N/A"],
    ]
    assert "row 1502, column 3: 'N/A'" in cuadre.load("I90DIA_20260627.xls", xls({"I90DIA05": rows}), status=2).err


def test_the_issue_published_last_stands_in_any_order_and_form(cuadre):
    first = {"I90DIA00_20260627.csv": INDEX, "I90DIA05_20260627.csv": GOOD, "I90DIA28_20260627.csv": GOOD}
    cuadre.load("first.zip", zipped(first))
    cuadre.write("loose/I90DIA00_20260627.csv", INDEX.replace("25-sep", "01-nov"))
    cuadre.write("loose/I90DIA05_20260627.csv", GOOD.replace("4,5", "9,0"))
    cuadre("load", cuadre.folder / "loose")
    assert "was not applied over that of 2026-11-01" in cuadre.load("first.zip", zipped(first)).err
    assert cuadre.rows("SELECT sheet, sum(value) FROM i90 GROUP BY 1") == [(5, 12)]


def test_a_quiet_or_unused_sheet_does_not_keep_the_book_out(cuadre):
    labels = [[None, None, "Indicadores", "MW"], [None, None, "Dia", date(2026, 6, 27)]]
    quiet = [*labels, ["Sentido", "Participante del Mercado", "Cuarto de Hora del dia", "Total"]]
    cuadre.load("I90DIA_20260627.xls", xls({"I90DIA28": quiet, "I90DIA07": labels, "I90DIA06": [["Hoja reservada"]]}))
    assert cuadre.rows("SELECT sheet, stored_in, cells FROM i90_sheets") == [
        (6, "i90_cells", 1),
        (7, "i90", 0),
        (28, "i90", 0),
    ]


def sheet_ending_in(cell, rows):
    header = [[], [None, "Dia", date(2025, 10, 20)], ["Unidad de Programación", "Hora", "00-01", "01-02"]]
    body = [[f"U{number}", None, number % 3 or None, 2.5] for number in range(rows)]
    return xls({"I90DIA02": [*header, *body, ["LAST", None, 7, cell]]})


@pytest.mark.parametrize("rows", [2, 20])
@pytest.mark.parametrize("cell", [True, False, 1e12, "nan"])
def test_a_cell_that_is_no_usual_number_is_named_however_long_its_sheet(cuadre, cell, rows):
    refused = cuadre.load("I90DIA_20251020.xls", sheet_ending_in(cell, rows), status=2).err
    assert f"row {rows + 4}, column 4" in refused and "is not a number" in refused


@pytest.mark.parametrize("rows", [2, 20])
def test_a_seventh_decimal_is_rounded_half_away_from_zero_however_long_its_sheet(cuadre, rows):
    cuadre.load("I90DIA_20251020.xls", sheet_ending_in(-0.1234565, rows))
    assert cuadre.rows("SELECT value FROM i90 WHERE party = 'LAST' AND period = 2") == [(Decimal("-0.123457"),)]


def test_ones_and_zeros_do_not_send_a_sheet_the_slow_way():
    with open_workbook(Document("a.xls", "a.xls", sheet_ending_in(0, 20))) as workbook:
        assert isinstance(next(sheet_grids(workbook, ["I90DIA02"])), NumericGrid)


def test_a_sheet_records_the_periods_that_it_has_columns_for(cuadre):
    cuadre.load("I90DIA05_20260801.csv", "Sentido;Participante del Mercado;Total;3;4;5\nSubir;A;7;;7;\n")
    assert cuadre.rows("SELECT first_period, last_period, period_minutes FROM i90_sheets") == [(3, 5, 15)]
