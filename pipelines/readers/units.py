"""The list of programming units, from the API's JSON or the website's export. It shows one day's state."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from pipelines.readers.dates import parse_day
from pipelines.readers.document import PUBLISHED, SIMULATED_MARK, Batch, Document, Notice, Reading
from pipelines.readers.grid import Grid, trimmed
from pipelines.readers.headed import check_unique, read_headed
from pipelines.readers.text import plain
from transforms.codes import looked_up
from transforms.parties import NO_ZONE
from warehouse.catalogue import TABLES

JSON_KEYS = ("ProgrammingUnits", "UnidadesProgramacion")
_HEADERS = {
    "unit": ("Código de UP", "UP Code"),
    "description": ("Descripción larga", "Large Description"),
    "eic": ("Código EIC", "EIC Code"),
    "technology": ("Tipo de producción", "Production Type"),
    "trade": ("Negocio", "Trade"),
    "unit_type": ("Tipo de UP", "UP Type"),
    "zone": ("Zona de Regulación", "Regulation Zone"),
    "brp": ("Sujeto del Mercado", "BRP Code", "Código de BRP"),
    "max_mw": ("Potencia máxima", "Maximum Power Capacity"),
}
_COLUMNS = tuple(TABLES["programming_units"].column(name).but(aliases=labels) for name, labels in _HEADERS.items())


def is_unit_list(grid: Grid) -> bool:
    return any(plain(cell) in map(plain, _HEADERS["unit"]) for row in grid.top(12) for cell in row)


def read_unit_json(document: Document, units: Any) -> Iterator[Reading]:
    if not (isinstance(units, list) and units and all(isinstance(unit, dict) for unit in units)):
        raise document.error("it has no list of units")
    labels = list(dict.fromkeys(label for unit in units for label in unit))
    columns = {
        str(index): [_text(label), *(_text(unit.get(label)) for unit in units)] for index, label in enumerate(labels)
    }
    cells = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
    return read_unit_list(document, Grid(trimmed(cells), document.place, document.name, usual_mark=","))


def _text(value: object) -> str | None:
    return None if value is None else str(value).encode(errors="replace").decode()


def read_unit_list(document: Document, grid: Grid) -> Iterator[Reading]:
    rows = read_headed(grid, _COLUMNS).rows
    check_unique(grid, rows, ["unit"])
    if rows.is_empty():
        raise document.error("it has no units")
    dates = map(parse_day, re.findall(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{8}", document.name))
    taken_on = next(filter(None, dates), None)
    if taken_on is None:
        yield Notice(f"{document.place}: its name has no date, so it is taken as today's list of units")
    for field in ("unit_type", "technology", "trade"):
        unknown = rows.filter(pl.col(field).is_not_null(), looked_up(field).is_null())
        for label, count, mw in unknown.group_by(field).agg(pl.len(), pl.col("max_mw").sum()).sort(field).rows():
            yield Notice(
                f"{document.place}: the {_HEADERS[field][1]} '{label}' is not known: {count} units, {mw:.1f} MW"
            )
    simulated = SIMULATED_MARK in document.name.lower()
    zone = pl.when(pl.col("zone") != NO_ZONE).then("zone")
    rows = rows.with_columns(zone, valid_from=taken_on or document.received_on, simulated=simulated)
    yield Batch("programming_units", PUBLISHED, rows, simulated=simulated)
