"""Small files in REE's layouts, written by the tests themselves."""

import io
import json
import zipfile
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import xlsxwriter
import xlwt
from pypdf import PdfWriter
from pypdf.generic import DictionaryObject, NameObject, StreamObject

from warehouse.store import Warehouse

MADRID = ZoneInfo("Europe/Madrid")
OFFERS = "day,period,direction,provider,block,mw,price,indivisible\n"
NEEDS = "day,period,direction,mw\n"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def xlsx(rows):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd/mm/yyyy"}) as book:
        book.set_properties({"created": datetime(2026, 1, 1)})
        book.add_worksheet("Notes").write(0, 0, "read me")
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return buffer.getvalue()


def parquet(text):
    buffer = io.BytesIO()
    pl.read_csv(text.encode(), try_parse_dates=True).write_parquet(buffer)
    return buffer.getvalue()


def pdf(lines):
    page = (writer := PdfWriter()).add_blank_page(595, 842)
    font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Helvetica", "/Encoding": "/WinAnsiEncoding"}
    font = DictionaryObject({NameObject(key): NameObject(value) for key, value in font.items()})
    page[NameObject("/Resources")] = DictionaryObject({NameObject("/Font"): DictionaryObject({NameObject("/F"): font})})
    text, buffer = StreamObject(), io.BytesIO()
    text.set_data(f"BT /F 9 Tf 40 800 Td 12 TL {' '.join(f'({line}) Tj T*' for line in lines)} ET".encode("cp1252"))
    page.replace_contents(text)
    writer.write(buffer)
    return buffer.getvalue()


def xls(sheets):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell is not None:
                    sheet.write(row, column, cell, *[as_date] * isinstance(cell, date))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def stamps(day, count, minutes=15):
    midnight = datetime.fromisoformat(str(day)).replace(tzinfo=MADRID).astimezone(UTC)
    return [(midnight + timedelta(minutes=minutes * step)).astimezone(MADRID).isoformat() for step in range(count)]


def indicator(number, day, values, minutes=15, area=8741):
    pairs = zip(stamps(day, len(values), minutes), values, strict=True)
    entries = [{"value": value, "datetime": stamp, "geo_id": area} for stamp, value in pairs if value is not None]
    return json.dumps({"indicator": {"id": number, "name": "Test", "values": entries}})


def allocation_sheet(day, rows, periods=(1, 2)):
    """Sheet 05 or 28 as CSV; each row is `Subir;PROVIDER;6;MW;MW`."""
    labels = ";".join(map(str, periods))
    header = f";;;{';'.join(['MW'] * len(periods))}\n;;;{';'.join([day] * len(periods))}\n"
    return f"{header}Sentido;Participante del Mercado;Tipo Oferta;{labels}\n" + "".join(f"{row}\n" for row in rows)


def offer_sheet(day, rows):
    """Sheet 13 for two quarter-hours; each row is `Subir;PROVIDER;Blq. 1;Divisible;;MW;price;MW;price`."""
    return (
        f";;;;Dia;{day};{day};{day};{day}\n;;;;Cuarto de Hora del dia;1;1;2;2\n"
        "Sentido;Participante del Mercado;Bloque;Divisibilidad;Indicadores;MW;€/MW;MW;€/MW\n"
    ) + "".join(f"{row}\n" for row in rows)


def time_series(root, start, end, series, resolution="PT15M"):
    """`series` pairs each header's XML with its intervals' XML, by position."""
    body = "".join(
        f'<SeriesTemporales>{head}<Periodo><IntervaloTiempo v="{start}/{end}"/><Resolucion v="{resolution}"/>'
        + "".join(f'<Intervalo><Pos v="{position}"/>{fields}</Intervalo>' for position, fields in points.items())
        + "</Periodo></SeriesTemporales>"
        for head, points in series
    )
    return f'<{root} xmlns="urn:test">{body}</{root}>'


def settlement_file(family, rows):
    return "\r\n".join([f"{family};", "2026;07;15;10;30;00;", *rows, "*", ""]).encode("cp1252")


def curves(day, steps):
    header = ["Cuarto de Hora del dia", "Sentido", "Precio (€/MW)", "Indicadores", "Potencia ofertada (MW)"]
    rows = [[period, direction, price, None, mw] for period, direction, price, mw in steps]
    return xls({"Curvas": [[None, None, None, "Dia", day], header, *rows]})


def unit_list(units):
    """Each unit is (code, zone, BRP)."""
    fields = ("UP Code", "Regulation Zone", "BRP Code")
    return json.dumps({"ProgrammingUnits": [dict(zip(fields, unit, strict=True)) for unit in units]})


def resolution(boe_id, title, published, later=(), paragraphs=("Texto.",)):
    references = "".join(
        f'<posterior referencia="{name}"><palabra codigo="{code}">X</palabra><texto>{note}</texto></posterior>'
        for name, code, note in later
    )
    return (
        f"<documento><metadatos><identificador>{boe_id}</identificador><titulo>{title}</titulo>"
        f"<fecha_publicacion>{published}</fecha_publicacion></metadatos><analisis><referencias><posteriores>"
        f"{references}</posteriores></referencias></analisis>"
        f"<texto>{''.join(f'<p>{line}</p>' for line in paragraphs)}</texto></documento>"
    )


def stored_tables(home):
    """Every row of a warehouse, to compare with another's."""
    warehouse = Warehouse(home)
    drafts = [warehouse.draft(day) for day in (None, *warehouse.days())]
    held = {(slot.partition("/")[0], draft) for draft in drafts for slot in draft.manifest.files}
    return {(name, draft.manifest.partition): draft.read(name).rows() for name, draft in held}
