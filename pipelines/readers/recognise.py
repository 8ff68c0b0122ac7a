"""Telling what a file is from its content, and handing it to its reader."""

import difflib
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from pipelines.errors import BadInputError, EmptyTableError, UnknownFormatError
from pipelines.readers import indicators, issues, liquicomun, reganecu, reserve_curves, time_series, units
from pipelines.readers.archives import Allowance, Archive, is_xlsx, is_zip
from pipelines.readers.boe import documents as boe
from pipelines.readers.document import Document, Notice, Reading
from pipelines.readers.grid import Grid, csv_grid, is_parquet, parquet_grid
from pipelines.readers.i90.book import day_in_name, deduce_sheet, read_book, sheet_number
from pipelines.readers.i90.workbook import sheet_grids
from pipelines.readers.text import opening
from pipelines.readers.user_files import is_mapped, read_user_file, table_named_by, with_proposal
from pipelines.readers.workbooks import is_workbook, open_workbook, read_grids
from pipelines.readers.xml_files import parse_xml
from transforms.rulebook import Rulebook
from warehouse.catalogue import INPUT_TABLES

_DATA_SUFFIXES = (".csv", ".xls", ".xlsx", ".zip", ".parquet", ".xml")


def is_web_page(content: bytes) -> bool:
    start = opening(content)[:500].lower()
    return start.startswith("<") and ("<html" in start or "<!doctype html" in start)


def read_document(document: Document, rulebook: Rulebook) -> Iterator[Reading]:
    return _read(document, rulebook, Allowance(len(document.content)), depth=1)


def may_be_skipped(name: str, error: Exception) -> bool:
    """Whether a file found in a folder or a zip is simply not data, rather than data gone wrong."""
    if isinstance(error, EmptyTableError):
        # A template that was not filled in.
        return name.rpartition(".")[0] in INPUT_TABLES
    return (
        isinstance(error, UnknownFormatError)
        and not name.lower().endswith(_DATA_SUFFIXES)
        and not name.lower().startswith("i90dia")
    )


def _read(document: Document, rulebook: Rulebook, allowance: Allowance, depth: int) -> Iterator[Reading]:
    return issues.with_version(document.name, _by_content(document, rulebook, allowance, depth))


def _by_content(document: Document, rulebook: Rulebook, allowance: Allowance, depth: int) -> Iterator[Reading]:
    content = document.content
    if not content or content.isspace():
        raise document.error("the file is empty")
    if is_zip(content) and not is_xlsx(content):
        return _read_zip(Archive(document, allowance, depth), rulebook, allowance, depth)
    if is_web_page(content):
        raise UnknownFormatError(document.place, "it is a web page, not data: probably e·sios's firewall page")
    if opening(content).startswith("{"):
        return _read_json(document, rulebook)
    if opening(content).startswith("<"):
        return _read_xml(document)
    if content.startswith(b"%PDF"):
        return boe.read_pdf(document)
    if liquicomun.is_envelope(content):
        envelope = liquicomun.open_envelope(document)
        read = reganecu.read_statement if reganecu.is_statement(envelope) else liquicomun.read_liquicomun
        return issues.of_envelope(envelope, read(envelope))
    if table := table_named_by(document.name):
        return read_user_file(document, list(read_grids(document)), table, rulebook)
    if is_workbook(content):
        return _read_workbook(document, rulebook)
    if is_parquet(content):
        return _read_grids(document, [parquet_grid(document)], rulebook)
    if "\0" in opening(content):
        raise _unknown(document)
    return _read_grids(document, [csv_grid(document)], rulebook)


def _read_zip(archive: Archive, rulebook: Rulebook, allowance: Allowance, depth: int) -> Iterator[Reading]:
    if not archive.names:
        raise archive.document.error("the zip is empty; REE may not have published this yet")
    books: dict[date | None, list[tuple[int, Document]]] = defaultdict(list)
    passed_over = 0
    for member in archive.documents():
        number = sheet_number(member.name)
        if number is not None and member.name.lower().endswith(".csv"):
            books[day_in_name(member.place)].append((number, member))
            continue
        try:
            yield from _read(member, rulebook, allowance, depth + 1)
        except BadInputError as error:
            if liquicomun.is_unwanted_member(member.name):
                passed_over += 1
            elif may_be_skipped(member.name, error):
                yield Notice(f"skipped {error}")
            else:
                raise
    if passed_over:
        yield Notice(
            f"{archive.document.place}: {passed_over} settlement files in other layouts stay in the raw store only"
        )
    for sheets in books.values():
        in_order = sorted(sheets, key=lambda sheet: sheet[0])
        book = read_book(((number, csv_grid(member)) for number, member in in_order), whole=len(sheets) > 1)
        yield from issues.with_version(in_order[0][1].name, book)


def _read_json(document: Document, rulebook: Rulebook) -> Iterator[Reading]:
    body = indicators.parse_json(document)
    if "indicator" in body:
        return issues.of_response(body["indicator"], indicators.read_response(document, body["indicator"], rulebook))
    for key in body.keys() & units.JSON_KEYS:
        return units.read_unit_json(document, body[key])
    if "message" in body:
        raise document.error(f"it is an e·sios message, not data: {str(body['message'])[:200]}")
    raise _unknown(document)


def _read_xml(document: Document) -> Iterator[Reading]:
    root = parse_xml(document)
    if time_series.is_p48(root):
        return issues.of_message(root, time_series.read_p48(document, root))
    if time_series.is_afrr_settlement(root):
        return issues.of_message(root, time_series.read_afrr_settlement(document, root))
    if root.tag == "documento":
        return boe.read_xml_document(document, root)
    if root.find("data/sumario") is not None:
        return boe.read_summary(document, root)
    raise UnknownFormatError(document.place, f"it is XML of a kind that Cuadre does not read ({root.tag})")


def _read_workbook(document: Document, rulebook: Rulebook) -> Iterator[Reading]:
    with open_workbook(document) as workbook:
        sheets = sorted((number, name) for name in workbook.sheet_names if (number := sheet_number(name)) is not None)
        if sheets:
            grids = sheet_grids(workbook, [name for _, name in sheets])
            yield from read_book(zip((number for number, _ in sheets), grids, strict=True), whole=len(sheets) > 1)
            if others := [name for name in workbook.sheet_names if sheet_number(name) is None]:
                yield Notice(f"{document.place}: did not read the sheet {', '.join(others)}")
            return
        filled = [grid for grid in workbook.grids() if grid.cells.height]
    if not filled:
        raise document.error("the workbook is empty")
    yield from _read_grids(document, filled[:1] if document.lenient else filled, rulebook)


def _read_grids(document: Document, grids: list[Grid], rulebook: Rulebook) -> Iterator[Reading]:
    """Each sheet is a publication, a user's table, or named as not read."""
    others = []
    for grid in grids:
        readings = _read_publication(document, grid, rulebook)
        others += [grid] if readings is None else []
        yield from readings or ()
    if any(is_mapped(document, grid) or table_named_by(grid.name) for grid in others):
        yield from read_user_file(document, others, None, rulebook)
    elif len(others) == len(grids):
        raise with_proposal(_unknown(document), document, grids)
    elif others:
        yield Notice(f"{document.place}: did not read the sheet {', '.join(grid.name for grid in others)}")


def _read_publication(document: Document, grid: Grid, rulebook: Rulebook) -> Iterator[Reading] | None:
    if indicators.is_export(grid):
        return indicators.read_export(grid, rulebook)
    if reserve_curves.is_curves(grid):
        return reserve_curves.read_curves(grid)
    if units.is_unit_list(grid):
        return units.read_unit_list(document, grid)
    number = sheet_number(document.name)
    if number is None and not (is_mapped(document, grid) or table_named_by(grid.name)):
        number = deduce_sheet(grid)
    return None if number is None else read_book([(number, grid)], whole=False)


def _unknown(document: Document) -> BadInputError:
    if reganecu.is_named_as_one(document.name):
        return document.error(
            "a statement opens with `reganecu;` or `reganecuQH;` and its issue stamp. Load REE's file"
        )
    close = difflib.get_close_matches(document.name.lower().rpartition(".")[0], INPUT_TABLES, 1)
    hint = f"Did you mean {close[0]}?" if close else f"These are {', '.join(INPUT_TABLES)}."
    return UnknownFormatError(
        document.place,
        f"it is no publication that Cuadre reads, and its name does not start with an input table's. {hint}",
    )
