"""A resolution, or a day's summary, as rows of the BOE tables."""

import re
from collections.abc import Iterator
from datetime import date
from xml.etree.ElementTree import Element

import polars as pl

from pipelines.errors import UnknownFormatError
from pipelines.readers import limits
from pipelines.readers.boe.sections import split_sections
from pipelines.readers.dates import parse_day
from pipelines.readers.document import PUBLISHED, Batch, Document
from pipelines.readers.parser import parser_for
from transforms.rulebook.amendments import BOE_ID, procedures_named
from warehouse.catalogue import TABLES

_CNMC = "9534"
# Modifies, leaves without effect, repeals, and three ways to correct.
_AMENDING = {"270", "230", "210", "201", "202", "203"}
_PAGE_FURNITURE = re.compile(r"BOLETÍN OFICIAL DEL ESTADO$|Núm\. \d+ .*Pág\. \d+$|cve: BOE-|Verificable en https")
_PAGE_DATE = re.compile(r"Núm\. \d+\s+\w+ (\d+ de \w+ de \d{4})")
_MAX_PAGES = 2_000


def _batch(table: str, rows: list[tuple[object, ...]]) -> Batch:
    frame = pl.DataFrame(rows, schema=TABLES[table].schema, orient="row")
    return Batch(table, PUBLISHED, frame.unique(TABLES[table].key, keep="first", maintain_order=True))


def _text(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())


def _resolution(boe_id: str, title: str, published_on: date, form: str, lines: list[str]) -> Iterator[Batch]:
    sections, titles = split_sections(lines)
    procedures = dict.fromkeys(procedures_named(title)) | titles
    yield _batch("boe_documents", [(boe_id, title, published_on)])
    yield _batch("boe_procedures", [(boe_id, number, name) for number, name in procedures.items()])
    # The PDF's lines are the page's, so a phrase is found only once they are joined.
    joint = " " if form == "pdf" else "\n"
    yield _batch(
        "boe_sections",
        [
            (boe_id, form, position, part.procedure, part.annex, part.section, part.heading, joint.join(part.lines))
            for position, part in enumerate(sections, 1)
        ],
    )


def read_xml_document(document: Document, root: Element) -> Iterator[Batch]:
    boe_id = _text(root.find("metadatos/identificador"))
    published_on = parse_day(_text(root.find("metadatos/fecha_publicacion")))
    if not BOE_ID.fullmatch(boe_id) or published_on is None:
        raise document.error("it lacks its identificador or its fecha_publicacion", "metadatos")
    # Each reference has a `texto` too; the document's is the root's own.
    blocks = (block for block in root.iterfind("texto//*") if block.tag in ("p", "tr"))
    lines = [" ".join(map(_text, block)) if block.tag == "tr" else _text(block) for block in blocks]
    yield from _resolution(boe_id, _text(root.find("metadatos/titulo")), published_on, "xml", list(filter(None, lines)))
    references = []
    for later in root.iterfind("analisis/referencias/posteriores/posterior"):
        word = later.find("palabra")
        amends = word is not None and word.get("codigo") in _AMENDING
        references.append((boe_id, later.get("referencia", ""), _text(word), amends, _text(later.find("texto"))))
    yield _batch("boe_references", [*references])


def read_summary(document: Document, root: Element) -> Iterator[Batch]:
    published_on = parse_day(_text(root.find("data/sumario/metadatos/fecha_publicacion")))
    if published_on is None:
        raise document.error("it lacks its fecha_publicacion", "metadatos")
    items = root.iterfind(f".//departamento[@codigo='{_CNMC}']//item")
    yield _batch(
        "boe_summaries", [(_text(i.find("identificador")), _text(i.find("titulo")), published_on) for i in items]
    )


def read_pdf(document: Document) -> Iterator[Batch]:
    with parser_for(document, "PDF") as parser:
        pages = parser.ask("page_count")()
        limits.check_count(document.place, pages, "pages", _MAX_PAGES)
        first_page = parser.ask("text", 0)()
        stamp, dated = re.search(rf"cve: ({BOE_ID.pattern})", first_page), _PAGE_DATE.search(first_page)
        published_on = parse_day(dated[1]) if dated else None
        if not (stamp and published_on):
            raise UnknownFormatError(document.place, "it is a PDF without the BOE's stamp and date as text")
        text = "\n".join(parser.ask("text", number)() for number in range(pages)).encode(errors="replace").decode()
    lines = [line for raw in text.splitlines() if (line := " ".join(raw.split())) and not _PAGE_FURNITURE.match(line)]
    title = re.search(rf"^{stamp[1].rpartition('-')[2]}\s(.{{1,1000}}?\.)$", "\n".join(lines[:60]), re.M | re.S)
    return _resolution(stamp[1], title[1].replace("\n", " ") if title else "", published_on, "pdf", lines)
