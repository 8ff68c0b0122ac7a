"""The I90DIA archive as bytes: a zip of CSV sheets, or a zip holding one BIFF book."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

import xlwt  # type: ignore[import-untyped, unused-ignore]

from pipelines.simulator.publications.i90_layout import (
    Cell,
    Grid,
    contents_grid,
    csv_grid,
    sheet_name,
    xls_grid,
)
from pipelines.simulator.publications.sheets import Sheet

I90Form = Literal["csv", "xls"]

MONTHS = (
    *("enero", "febrero", "marzo", "abril", "mayo", "junio"),
    *("julio", "agosto", "septiembre", "octubre", "noviembre", "diciembre"),
)
# Raw files are kept by hash, so nothing about when or where a zip was made may reach its bytes.
ZIP_TIMESTAMP = (1980, 1, 1, 0, 0, 0)
ZIP_SYSTEM_DOS = 0


def i90_zip(day: date, sheets: Sequence[Sheet], form: I90Form) -> bytes:
    """The given sheets and a sheet 00 that lists them."""
    ordered = sorted(sheets, key=lambda sheet: sheet.number)
    if form == "csv":
        return _zip(_csv_members(day, ordered))
    if form == "xls":
        return _zip({f"I90DIA_{day:%Y%m%d}.xls": _xls_book(day, ordered)})
    raise ValueError(f"An I90 is written as 'csv' or 'xls', not {form!r}.")


def _csv_members(day: date, sheets: Sequence[Sheet]) -> dict[str, bytes]:
    files = {0: _csv_file(contents_grid(day, sheets), short_months=True)}
    files |= {sheet.number: _csv_file(csv_grid(day, sheet), short_months=False) for sheet in sheets}
    return {f"{sheet_name(number)}_{day:%Y%m%d}.csv": content for number, content in files.items()}


def _csv_file(grid: Grid, *, short_months: bool) -> bytes:
    width = max(len(row) for row in grid)
    lines = (";".join([_csv_text(cell, short_months) for cell in row] + [""] * (width - len(row))) for row in grid)
    return "".join(f"{line}\r\n" for line in lines).encode("utf-8-sig")


def _csv_text(cell: Cell, short_months: bool) -> str:
    if cell is None:
        return ""
    if isinstance(cell, Decimal):
        return f"{cell:f}".replace(".", ",")
    if isinstance(cell, date):
        month = MONTHS[cell.month - 1]
        return f"{cell.day:02}-{month[:3] if short_months else month}-{cell.year}"
    return f'"{cell}"' if ";" in str(cell) else str(cell)


def _xls_book(day: date, sheets: Sequence[Sheet]) -> bytes:
    grids = {0: contents_grid(day, sheets)} | {sheet.number: xls_grid(day, sheet) for sheet in sheets}
    book = xlwt.Workbook(encoding="utf-8")
    date_style = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for number, grid in grids.items():
        page = book.add_sheet(sheet_name(number))
        for row, cells in enumerate(grid):
            for column, cell in enumerate(cells):
                if isinstance(cell, date):
                    page.write(row, column, cell, date_style)
                elif cell is not None:
                    page.write(row, column, cell if isinstance(cell, str) else float(cell))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _zip(members: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name, ZIP_TIMESTAMP)
            member.create_system = ZIP_SYSTEM_DOS
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
