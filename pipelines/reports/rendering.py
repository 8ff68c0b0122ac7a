"""A report as a page and as a workbook."""

import re
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

import jinja2
import polars as pl

from pipelines import exports
from pipelines.reports import charts
from pipelines.reports.document import Column, Figures, Paragraph, Report, Table
from pipelines.reports.language import UNKNOWN, Language, Number

SHEET_ROWS = 100_000
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def to_page(report: Report) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("page.html").render(
        report=report,
        say=report.language,
        cell=partial(_cell, report.language),
        is_numeric=_is_numeric,
        kind=lambda block: type(block).__name__,
        chart_width=charts.WIDTH,
        sheet_rows=SHEET_ROWS,
    )
    # A name from a file must not be able to reverse the figures beside it.
    return _CONTROL.sub(" ", page)


def _cell(say: Language, value: object, column: Column) -> str:
    if isinstance(value, date):
        return say.day(value)
    if isinstance(value, Number):
        return say.number(value, column.decimals)
    return UNKNOWN if value is None else str(value)


def _is_numeric(table: Table, at: int) -> bool:
    return all(row[at] is None or isinstance(row[at], Number) for row in table.rows[: table.rows_on_page])


def to_sheets(report: Report) -> bytes:
    say = report.language
    about = Table(say("Report", "Informe"), [Column(say("Item", "Apartado")), Column(report.title)], [*_about(report)])
    tables = [block for section in report.sections for block in section.blocks if isinstance(block, Table)]
    sheets = {table.title.replace(":", ""): _frame(report, table) for table in (about, *tables)}
    return exports.to_workbook(sheets, date_format=say("yyyy-mm-dd", "dd/mm/yyyy"), heading=report.mark)


def _about(report: Report) -> Iterator[tuple[str, str]]:
    """The page's caveats travel with its tables."""
    say = report.language
    yield from report.facts
    yield from ((say("Warning", "Aviso"), warning) for warning in report.warnings)
    for section in report.sections:
        for block in section.blocks:
            if isinstance(block, Figures):
                yield from ((label, value) for value, label in block.items)
            elif isinstance(block, Paragraph):
                yield section.title, block.text
            elif isinstance(block, Table):
                if block.note and block.rows:
                    yield block.title, block.note
                if len(block.rows) > SHEET_ROWS:
                    kept, held = say.number(SHEET_ROWS), say.number(len(block.rows))
                    yield block.title, say(f"Only the first {kept} of {held} rows.", f"Solo {kept} de {held} filas.")


def _frame(report: Report, table: Table) -> pl.DataFrame:
    rows = table.rows[:SHEET_ROWS]
    columns = {column.heading: [row[at] for row in rows] for at, column in enumerate(table.columns)}
    if not rows:
        columns = {table.title: [table.empty]}
    if report.simulated:
        columns = {report.language("Data", "Datos"): [report.mark] * max(len(rows), 1), **columns}
    return pl.DataFrame([pl.Series(heading, values, dtype=pl.Object) for heading, values in columns.items()])
