"""A user's own CSV, Excel or Parquet file: which input table each of its sheets is."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

import polars as pl

from pipelines.errors import BadInputError, EmptyTableError
from pipelines.readers.adding_up import added_up
from pipelines.readers.arrangement import find_header_row
from pipelines.readers.document import SIMULATED_MARK, USER, Batch, Document, Notice, Reading
from pipelines.readers.grid import Grid
from pipelines.readers.headed import HEADER_SEARCH_ROWS, find_header, no_header
from pipelines.readers.headers import PROVIDER_CYCLES, TELEMETRY
from pipelines.readers.mapping import Mapping, folded
from pipelines.readers.proposal import propose
from pipelines.readers.text import plain
from pipelines.readers.user_tables import Found, read_plain_sheet, read_sheet
from transforms.market_time import MADRID, ONE_DAY, day_start
from transforms.rulebook import Rulebook
from warehouse.catalogue import INPUT_TABLES
from warehouse.schema import Table

GUIDE_SHEETS = {"en": "guide", "es": "guía"}
# The refusals that a mapping can answer.
_OF_LAYOUT = re.compile(
    "missing column|unknown column|no header row|more than one column|not one of|not a number|factor|error, not"
)


def table_named_by(file_name: str) -> Table | None:
    name = re.sub(r"[- ]", "_", file_name.lower())
    candidates = [table for table in INPUT_TABLES.values() if name.startswith(table.name)]
    return max(candidates, key=lambda table: len(table.name), default=None)


def is_mapped(document: Document, grid: Grid) -> bool:
    """A pattern as wide as *.csv claims only the files that have its headers."""
    mapping = document.mapping.of_file(document.name)
    if not mapping.rules:
        return False
    if any(folded(cell) in mapping.headers for row in grid.top(HEADER_SEARCH_ROWS) for cell in row if cell):
        return True
    return find_header_row(grid, _mapped_table(mapping), mapping) is not None


def _mapped_table(mapping: Mapping) -> Table:
    return INPUT_TABLES[mapping.table_name or PROVIDER_CYCLES.name]


def _mapping_for(document: Document, table: Table) -> Mapping:
    """The rules written for another table's files do not apply, however wide their pattern."""
    mapping = document.mapping.of_file(document.name)
    names = {None, *(one.name for one in TELEMETRY)} if table in TELEMETRY else {table.name}
    return replace(mapping, rules=tuple(rule for rule in mapping.rules if rule.table_name in names))


def with_proposal(error: BadInputError, document: Document, grids: Sequence[Grid]) -> BadInputError:
    proposals = (propose(grid, document.name, _mapping_for(document, PROVIDER_CYCLES)) for grid in grids)
    proposal = next(filter(None, proposals), None)
    return type(error)(error.place, f"{error.cause.partition(' These are ')[0]}\n{proposal}") if proposal else error


def read_user_file(document: Document, grids: list[Grid], table: Table | None, rulebook: Rulebook) -> Iterator[Reading]:
    """`table` is the one that the file's name gives, if any."""
    if not grids:
        raise document.error("the workbook has no sheets")
    simulated = SIMULATED_MARK in document.name.lower()
    parts: dict[str, list[tuple[str, pl.DataFrame]]] = defaultdict(list)
    for place, found in _read_sheets(document, grids, table, rulebook):
        if isinstance(found, str):
            yield Notice(f"{place}: {found}")
        else:
            parts[found[0].name].append((place, found[1].with_columns(origin=pl.lit(USER), simulated=simulated)))
    for name, sheets in parts.items():
        rows = added_up(INPUT_TABLES[name], sheets) if sheets[1:] else sheets[0][1]
        yield Batch(name, USER, rows, span=_span(INPUT_TABLES[name], rows), simulated=simulated)


def _span(table: Table, rows: pl.DataFrame) -> tuple[datetime, datetime] | None:
    """An export that runs across midnight, by jitter or by being cut in UTC, speaks only for its own stretch."""
    if not table.stamped_at_end:
        return None
    first, last = rows.select(first=pl.col("time").min(), last=pl.col("time").max()).row(0)
    next_midnight = day_start(first.astimezone(MADRID).date() + ONE_DAY)
    return (first, last) if last > next_midnight else None


def _read_sheets(
    document: Document, grids: list[Grid], table: Table | None, rulebook: Rulebook
) -> Iterator[tuple[str, Found]]:
    if document.lenient and table:
        headed = [grid for grid in grids if find_header(grid, table.columns) is not None]
        grid = max(headed or grids, key=lambda grid: plain(grid.name) == plain(table.name))
        yield from ((grid.place, found) for found in read_plain_sheet(grid, table, rulebook))
        return
    chosen, read, empty = _chosen_sheets(document, grids, table), [], []
    for grid, own in chosen:
        mapping = _mapping_for(document, own)
        try:
            header_row = find_header_row(grid, own, mapping)
            if header_row is None:
                raise no_header(grid, own.columns)
            yield from ((grid.place, found) for found in read_sheet(grid, header_row, own, rulebook, mapping))
            read.append(grid.name)
        except EmptyTableError as error:
            empty.append(error)
        except BadInputError as error:
            if own in TELEMETRY and _OF_LAYOUT.search(error.cause):
                raise with_proposal(error, document, [grid]) from error
            raise
    if not read:
        raise empty[0]
    if read[1:]:
        yield document.place, f"read the sheets {', '.join(read)}"
    if unread := [g.name for g in grids if g.cells.height and g.name not in (*read, *GUIDE_SHEETS.values())]:
        yield document.place, f"did not read the sheet {', '.join(unread)}"


def _chosen_sheets(document: Document, grids: list[Grid], table: Table | None) -> list[tuple[Grid, Table]]:
    """A sheet named after a table is that table. If none is named after the file's, all that have its header are."""
    named = [
        (grid, own) for grid in grids if grid.from_excel and grid.cells.height and (own := table_named_by(grid.name))
    ]
    if table is not None and any(own is table for _, own in named):
        return named
    others = [grid for grid in grids if not any(grid is taken for taken, _ in named)]
    if table is None:
        table = _mapped_table(document.mapping.of_file(document.name))
        return named + [(grid, table) for grid in others if is_mapped(document, grid)] or [(grids[0], table)]
    mapping = _mapping_for(document, table)
    headed = [(grid, table) for grid in others if find_header_row(grid, table, mapping) is not None]
    return named + headed or [(max(grids, key=lambda grid: grid.cells.height), table)]
