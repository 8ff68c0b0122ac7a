"""Reading a file without a warehouse."""

import io
from datetime import date, datetime, time

import xlsxwriter

from pipelines.readers.document import Batch, Document, Notice
from pipelines.readers.mapping import Mapping
from pipelines.readers.recognise import read_document
from transforms.rulebook import Rulebook


def read(name, content, mapping=None):
    """The rows by table, and the notices as one text."""
    content = content if isinstance(content, bytes) else content.encode()
    found = list(read_document(Document(name, name, content, mapping=mapping or Mapping()), Rulebook()))
    tables = {batch.table: batch.rows for batch in found if isinstance(batch, Batch) and batch.rows is not None}
    return tables, "\n".join(notice.message for notice in found if isinstance(notice, Notice))


def book(sheets):
    """A text that starts with # is an error cell."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as workbook:
        shown = {date: "dd/mm/yyyy", time: "hh:mm:ss", datetime: "dd/mm/yyyy hh:mm:ss"}
        formats = {kind: workbook.add_format({"num_format": text}) for kind, text in shown.items()}
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str) and cell.startswith("#"):
                        sheet.write_formula(row, column, "=NA()", None, cell)
                    elif cell is not None:
                        sheet.write(row, column, cell, formats.get(type(cell)))
    return buffer.getvalue()
