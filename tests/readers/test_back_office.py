import io
from datetime import date, time

import pytest
import xlsxwriter

from pipelines.errors import BadInputError
from pipelines.readers.document import Document
from pipelines.readers.headers import signal_named, spanish_headers
from pipelines.readers.mapping import Mapping, Rule
from pipelines.readers.recognise import read_document
from pipelines.template_notes import PROVIDER_TABLES
from tests.readers.reading import book, read
from tests.samples import NEEDS, OFFERS, allocation_sheet, xls
from transforms.rulebook.book import PARAMETER_NAMES
from transforms.rulebook.plausible import RANGES
from warehouse.catalogue import INPUT_TABLES

NEEDED = "reserve_requirements"
COLUMNS = ["Fecha", "Periodo", "Sentido", "Potencia"]


def timed(header, *rows):
    return f"{header};Sentido;Potencia\n" + "".join(f"{row};Subir;5\n" for row in rows)


def periods(content, suffix="csv"):
    return sorted(read(f"{NEEDED}.{suffix}", content)[0][NEEDED]["period"])


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Fecha;Hora;Cuarto", ["23/06/2026;10;3"], [39]),
        ("Fecha;Hora;Cuarto de hora", ["23/06/2026;10;3", "23/06/2026;24;4"], [39, 96]),
        ("Fecha;Hora;Cuarto", ["23/06/2026;0;1", "23/06/2026;10;3"], [1, 43]),
        ("Fecha;Hora;Cuarto", ["23/06/2026;10:00;3"], [43]),
        ("Fecha;Hora;Cuarto", ["23/06/2026;09-10;3"], [39]),
        ("Fecha;Periodo;Cuarto", ["23/06/2026;10;3"], [39]),
        ("Fecha;Hora;Periodo", ["23/06/2026;10;39"], [39]),
        ("Fecha;Periodo", ["23/06/2026;H10Q3"], [39]),
        ("Fecha;Hora", ["23/06/2026;2"], [5, 6, 7, 8]),
        ("Fecha;Periodo;Inicio", ["23/06/2026;2;01:00"], [5, 6, 7, 8]),
        ("Fecha;Hora inicio", ["23/06/2026;10:15"], [42]),
        ("Fecha;Hora fin", ["23/06/2026;10:15", "23/06/2026;24:00"], [41, 96]),
        ("Fecha;Desde;Hasta", ["23/06/2026;23:00;00:00", "23/06/2026;10:00;10:15"], [41, 93, 94, 95, 96]),
        ("Fecha;Periodo", ["23/06/2026;10:15-10:30"], [42]),
        ("Fecha", ["23/06/2026 00:00", "23/06/2026 10:15"], [1, 42]),
        ("Inicio (UTC)", ["2026-06-22 22:15"], [2]),
        ("Fecha;Hora", [f"23/06/2026;0{hour}:00" for hour in range(4)], list(range(1, 17))),
        ("Fecha;Hora inicio", ["30/03/2025;03:15"], [10]),
        ("Fecha;Periodo", ["30/03/2025;01:45-03:00"], [8]),
        ("Fecha;Hora inicio", [f"26/10/2025;{at}" for at in ("02:15", "02:45", "02:15", "03:00")], [10, 12, 14, 17]),
        ("Fecha;Hora inicio", ["23/06/2016;10:00"], [11]),
    ],
)
def test_each_way_of_giving_the_period(header, rows, expected):
    assert periods(timed(header, *rows)) == expected


@pytest.mark.parametrize(
    ("header", "rows", "cause"),
    [
        ("Fecha;Hora inicio", ["23/06/2026;10:20"], "does not mark one quarter-hour"),
        ("Fecha;Desde;Hasta", ["23/06/2026;10:00;12:00"], "does not mark one quarter-hour"),
        ("Fecha;Hora;Periodo", ["23/06/2026;20;6"], "period 6 is not in hour 20"),
        ("Fecha;Hora;Cuarto", ["23/06/2016;10;3"], "24 periods of 60 minutes"),
        ("Fecha;Hora", ["30/03/2025;0"], "the clocks change"),
        ("Fecha;Hora", ["30/03/2025;24"], "does not fit"),
        ("Fecha;Hora;Huso", ["23/06/2026;10;UTC"], "For UTC, give start times"),
        ("Fecha;Hora", [f"23/06/2026;{hour}:00" for hour in range(1, 25)], "each period's end"),
    ],
)
def test_a_period_that_cannot_be_told_is_refused(header, rows, cause):
    with pytest.raises(BadInputError, match=cause):
        periods(timed(header, *rows))


def pivot(day, labels):
    values = ";".join(str(number) for number in range(1, len(labels) + 1))
    return f"Fecha;Sentido;{';'.join(map(str, labels))};Total\n{day};Subir;{values};999\n;Total;{values};999\n"


def clocks(hours):
    return [f"{hour:02}:{minute:02}" for hour in hours for minute in (0, 15, 30, 45)]


@pytest.mark.parametrize(
    ("day", "labels", "quarters"),
    [
        ("23/06/2026", range(1, 97), 1),
        ("30/03/2025", range(1, 93), 1),
        ("26/10/2025", [f"QH{number}" for number in range(1, 101)], 1),
        ("26/10/2025", clocks([0, 1, 2, *range(2, 24)]), 1),
        ("23/06/2026", range(1, 25), 4),
        ("26/10/2025", [f"H{number}" for number in range(1, 26)], 4),
    ],
)
def test_a_column_for_each_period(day, labels, quarters):
    rows = read(f"{NEEDED}.csv", pivot(day, labels))[0][NEEDED].sort("period")
    assert rows[["period", "mw"]].rows() == [(n + 1, n // quarters + 1) for n in range(len(labels) * quarters)]


def test_96_columns_are_refused_on_the_days_that_the_clocks_change():
    for day, cause in (("26/10/2025", "has 25 hours"), ("30/03/2025", "period 93 does not fit")):
        with pytest.raises(BadInputError, match=cause):
            periods(pivot(day, range(1, 97)))


def test_a_period_with_a_damaged_header_is_not_dropped():
    with pytest.raises(BadInputError, match="column 4: '2x' is not a period"):
        periods(pivot("23/06/2026", [1, "2x", 3]))


def test_offers_with_a_row_for_the_power_and_one_for_the_price():
    lines = ["23/06/2026;Subir;A;1;MW;5;6", "23/06/2026;Subir;A;1;Precio;70;80", "Total;;;;;75;86"]
    content = "\n".join(["Fecha;Sentido;BSP;Bloque;Magnitud;41;42", *lines])
    rows = read("afrr_offers.csv", content)[0]["afrr_offers"]
    assert rows[["period", "mw", "price"]].rows() == [(41, 5, 70), (42, 6, 80)]


def test_a_column_for_each_direction_under_the_users_own_headers():
    mapping = Mapping((Rule("banda*", "Jornada", "day", table_name=NEEDED),))
    rows = read("Banda junio.csv", "Jornada;QH;MW a subir;MW a bajar\n23/06/2026;7;5;4\n", mapping)[0][NEEDED]
    assert rows[["period", "direction", "mw"]].rows() == [(7, "up", 5), (7, "down", 4)]


def test_times_of_day_as_excel_stores_them():
    rows = [["Fecha", "Sentido", time(0, 0), time(10, 15)], [date(2026, 6, 23), "Subir", 5, 6]]
    assert periods(book({"Hoja1": rows}), "xlsx") == [1, 42]


def test_every_sheet_is_read_or_named():
    def day(number):
        return [COLUMNS[1:], [number, "Subir", 5]]

    meters = [["Fecha", "Periodo", "Unidad", "MWh"], ["23/06/2026", 1, "U", 2]]
    sheets = {"23-06-2026": day(1), "24-06-2026": day(2), "Notas": [["hola"]], "meter_readings": meters}
    tables, told = read(f"{NEEDED}.xlsx", book(sheets))
    assert tables[NEEDED][["day", "period"]].rows() == [(date(2026, 6, 23), 1), (date(2026, 6, 24), 2)]
    assert tables["meter_readings"].height == 1
    assert "did not read the sheet Notas" in told


def test_sheets_that_disagree_are_refused_by_name():
    sheets = {name: [COLUMNS, ["23/06/2026", 1, "Subir", mw]] for name, mw in (("v1", 5), ("v2", 6))}
    with pytest.raises(BadInputError, match=r"sheet v1 and .*sheet v2: they disagree"):
        read(f"{NEEDED}.xlsx", book(sheets))


def test_every_sheet_of_an_esios_export_is_read_or_named(cuadre):
    def export(number):
        return [["id", "value", "datetime"], [number, 5, "2026-06-23T10:15:00+02:00"]]

    told = cuadre.load("export.xlsx", book({"Notas": [["hola"]], "a": export(630), "b": export(631)})).err
    assert cuadre.rows("SELECT indicator FROM indicators ORDER BY 1") == [(630,), (631,)]
    assert "did not read the sheet Notas" in told


def test_totals_are_left_out_but_a_firm_with_that_word_is_not():
    rows = ["23/06/2026;1;U1;1", "23/06/2026;1;TOTAL ENERGIES;2", "23/06/2026;1;TOTAL;3", ";;Total U1;1", "Suma;;;3"]
    tables, told = read("meter_readings.csv", "\n".join(["Fecha;Periodo;Unidad;Energía", *rows]))
    assert tables["meter_readings"]["unit"].to_list() == ["U1", "TOTAL ENERGIES"]
    assert "left out the totals in row 4, 5, 6" in told


def test_one_code_in_two_cases_is_refused():
    row = "2026-06-23,1,up,{},1,5,2,0\n"
    for codes, mapping in ((("ax2", "AX2"), None), (("ax2",), Mapping(codes=("AX2",)))):
        with pytest.raises(BadInputError, match="would be two parties"):
            read("reserve_offers.csv", OFFERS + "".join(map(row.format, codes)), mapping)


def test_dates_that_could_be_month_first_get_a_notice():
    assert "6/3/2026 is 6 March 2026" in read(f"{NEEDED}.csv", NEEDS + "6/3/2026,1,up,5\n")[1]
    assert read(f"{NEEDED}.csv", NEEDS + "6/3/2026,1,up,5\n13/3/2026,1,up,5\n")[1] == ""


@pytest.mark.parametrize("column", [3, 7])
def test_an_error_cell_is_no_blank(column):
    row = ["23/06/2026", 1, "up", "A", 1, 5, 2, "no"]
    row[column] = "#DIV/0!"
    with pytest.raises(BadInputError, match=f"row 4: column {OFFERS.strip().split(',')[column]}: '#DIV/0!'"):
        read("reserve_offers.xlsx", book({"Hoja1": [[], [], [None, *OFFERS.strip().split(",")], [None, *row]]}))


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_parsed(monkeypatch):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", "day")
        sheet.write("ALL90000", "x")
    monkeypatch.delattr("pipelines.readers.workbooks.parser_for")
    with pytest.raises(BadInputError, match="reaches row 90,000 and column ALL"):
        read(f"{NEEDED}.xlsx", buffer.getvalue())


def test_an_edited_i90_sheet_does_not_count_twice():
    def sheet(*rows):
        return allocation_sheet("2026-08-01", ["Subir;A;6;5;5", *rows])

    tables, told = read("I90DIA05.csv", sheet("Subir;Total;6;5;5"))
    assert set(tables["i90"]["party"]) == {"A"}
    assert "left out the totals in row 5" in told
    with pytest.raises(BadInputError, match="row 5: it repeats row 4"):
        read("I90DIA05.csv", sheet("Subir;A;6;5;5"))
    with pytest.raises(BadInputError, match="headed €/MWh, but sheet 08 holds quantities"):
        read("I90DIA08.csv", sheet().replace("MW", "€/MWh"))


def test_what_an_earlier_release_took_is_still_rebuilt(cuadre, monkeypatch):
    rows = [
        OFFERS.strip().split(","),
        ["2026-06-23", 1, "up", "a", 1, 5, 2, "#N/A"],
        ["2026-06-23", 1, "up", "A", 1, 6, 2],
    ]
    offers = cuadre.write("in/reserve_offers.xlsx", book({"Hoja1": rows}))
    cuadre.write("in/I90DIA05.csv", allocation_sheet("2026-06-23", ["Subir;A;6;5;"] * 2))
    cuadre("load", offers.parent, status=2)

    def as_before(document, rulebook):
        return read_document(Document(document.name, document.place, document.content, lenient=True), rulebook)

    monkeypatch.setattr("pipelines.loading.files.read_document", as_before)
    cuadre("load", offers.parent)
    cuadre("verify", "--rebuild")
    assert cuadre.rows("SELECT (SELECT sum(mw) FROM reserve_offers), sum(value) FROM i90") == [(11, 10)]


def test_an_implausible_parameter_is_questioned():
    tables, told = read("parameters.csv", "name,valid_from,value\nK2,2026-01-01,0.08\nPTROL,2026-01-01,2\n")
    assert tables["parameters"].height == 2
    assert "row 2" in told
    assert "8 means 8 %" in told
    assert "PTROL" not in told
    assert RANGES.keys() <= set(PARAMETER_NAMES)


def test_by_default_the_templates_are_a_providers_each_with_its_purpose(cuadre):
    outcome = cuadre("template", "--out", cuadre.folder / "t")
    assert {path.stem for path in (cuadre.folder / "t").iterdir()} == PROVIDER_TABLES.keys() & INPUT_TABLES.keys()
    assert "Your aFRR energy offers" in outcome.err
    assert len(outcome.out.split()) == len(list((cuadre.folder / "t").iterdir()))


def test_a_spanish_template_loads_back_beside_those_left_empty(cuadre, monkeypatch):
    monkeypatch.setenv("CUADRE_LANG", "es")
    assert "Sus ofertas" in cuadre("template", "--out", cuadre.folder / "t").err
    offers = cuadre.folder / "t" / "afrr_offers.csv"
    assert offers.read_text("utf-8-sig") == "fecha;periodo;sentido;proveedor;bloque;potencia;precio\n"
    offers.write_bytes(offers.read_bytes() + b"23/06/2026;1;subir;A;1;5;2,5\n")
    cuadre("load", offers.parent)
    assert cuadre.rows("SELECT mw, price FROM afrr_offers") == [(5, 2.5)]


def test_every_spanish_header_means_its_own_column():
    for table in INPUT_TABLES.values():
        columns = [column for column in table.columns if not column.derived]
        assert [signal_named(name, table) for name in spanish_headers(table, columns)] == [c.name for c in columns]


def test_an_old_workbook_with_a_sheet_for_each_direction():
    sheet = [["Fecha", "Periodo", "Potencia"], [date(2026, 6, 23), 1, 5]]
    assert set(read(f"{NEEDED}.xls", xls({"Subir": sheet, "Bajar": sheet}))[0][NEEDED]["direction"]) == {"up", "down"}
