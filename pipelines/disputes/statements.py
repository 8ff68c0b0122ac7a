"""The statements that the warehouse holds, in the ledger's terms."""

from collections.abc import Iterable, Mapping
from datetime import date

import polars as pl

from pipelines.readers.reganecu import Statement
from pipelines.stages import CONCEPTS
from transforms.statement import map_lines
from warehouse.catalogue import TABLES
from warehouse.store import Warehouse


def mapped_lines(warehouse: Warehouse, chosen: Mapping[date, Iterable[Statement]]) -> pl.DataFrame:
    parts = (warehouse.read("reganecu", day, statement.part) for day, held in chosen.items() for statement in held)
    lines = pl.concat([TABLES["reganecu"].empty(), *parts])
    # A unit is in one participant's account, so a second copy is the same statement under another file name.
    latest = pl.col("participant").sort_by("issued_at", "participant").last().over("day", "round", "family", "unit")
    codes, units = (warehouse.read(table, None) for table in ("statement_codes", "statement_units"))
    return map_lines(lines.filter(pl.col("participant") == latest), codes, units, CONCEPTS)
