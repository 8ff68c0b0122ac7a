"""Frames as CSV, JSON, Parquet and Excel. Decimals stay exact, and text never becomes a formula."""

import csv
import io
import json
import math
from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import polars as pl

from pipelines.errors import BadInputError
from warehouse.files import write_atomically

SUFFIXES = (".csv", ".parquet", ".xlsx")
_EXCEL_ROWS = 1_048_575
_EXCEL_CHARACTERS = 32_767
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, list | dict):
        return _as_json(value)
    return value.isoformat() if isinstance(value, date) else str(value)


def _as_json(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_json(str(name))}: {_as_json(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_as_json, value)) + "]"
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "null"
    # The json module would turn a Decimal into a float or a string.
    if isinstance(value, Decimal | int | float):
        return _as_text(value)
    return json.dumps(_as_text(value), ensure_ascii=False)


def to_json(rows: pl.DataFrame) -> str:
    return "[" + ",\n ".join(map(_as_json, rows.iter_rows(named=True))) + "]"


def to_csv(rows: pl.DataFrame, *, for_spreadsheets: bool = False) -> str:
    """`for_spreadsheets` puts an apostrophe before text that one would run as a formula."""

    def written(value: object) -> str:
        if for_spreadsheets and isinstance(value, str) and value.startswith(_FORMULA_STARTS):
            return f"'{value}"
        return "" if value is None else _as_text(value)

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(written, rows.columns))
    writer.writerows(map(written, row) for row in rows.iter_rows())
    return buffer.getvalue()


def to_workbook(sheets: Mapping[str, pl.DataFrame], *, date_format: str = "yyyy-mm-dd", heading: str = "") -> bytes:
    """The same frames give the same bytes. `heading` is printed at the top of every page."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})
        bold, day = book.add_format({"bold": True}), book.add_format({"num_format": date_format})
        for name, rows in sheets.items():
            if rows.height > _EXCEL_ROWS:
                raise BadInputError(name, f"{rows.height:,} rows do not fit in an Excel sheet; use .csv or .parquet")
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            if heading:
                sheet.set_header("&C" + heading.replace("&", "&&"))
            for column, header in enumerate(rows.columns):
                sheet.write_string(0, column, header, bold)
                for row, value in enumerate(rows[header].to_list(), 1):
                    if isinstance(value, bool):
                        sheet.write_boolean(row, column, value)
                    elif isinstance(value, Decimal | int | float):
                        sheet.write_number(row, column, float(value))
                    elif type(value) is date:
                        sheet.write_datetime(row, column, value, day)
                    elif value is not None:
                        sheet.write_string(row, column, _as_text(value)[:_EXCEL_CHARACTERS])
            sheet.autofit()
    return buffer.getvalue()


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise BadInputError(str(path), f"its name must end in {', '.join(SUFFIXES)}")


def save(rows: pl.DataFrame, path: Path) -> None:
    check_suffix(path)
    if path.suffix.lower() == ".xlsx":
        content = to_workbook({"result": rows})
    elif path.suffix.lower() == ".csv":
        content = to_csv(rows, for_spreadsheets=True).encode()
    else:
        buffer = io.BytesIO()
        rows.write_parquet(buffer)
        content = buffer.getvalue()
    write_atomically(path, content)
