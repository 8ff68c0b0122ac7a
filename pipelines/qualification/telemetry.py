"""A plant's telemetry for a test: from exports, which are read as a load reads them but not stored, or as loaded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from pipelines.errors import BadInputError
from pipelines.loading.files import documents_at
from pipelines.loading.setup import is_setup, mapping_with
from pipelines.progress import Progress
from pipelines.readers.adding_up import added_up
from pipelines.readers.document import Document, Notice
from pipelines.readers.headers import PROVIDER_CYCLES
from pipelines.readers.mapping import Rule
from pipelines.readers.user_files import read_user_file
from pipelines.readers.workbooks import read_grids
from pipelines.stages.workspace import Workspace
from transforms.market_time import MADRID, days_between
from warehouse.store import Warehouse

_UNNAMED = "PLANT"
_AROUND = timedelta(minutes=5)


def from_files(warehouse: Warehouse, paths: Sequence[Path], unit: str | None) -> tuple[pl.DataFrame, bool]:
    """The rows, and whether any are simulated. A mapping among the files applies, over the warehouse's."""
    documents, rulebook = list(documents_at(paths, warehouse.home)), Workspace(warehouse).rulebook()
    setup = [document for document in documents if is_setup(document.name)]
    mapping = mapping_with(warehouse, setup, rulebook, [], strict=True)
    whose = Rule("*", signal="provider", means=unit or mapping.provider or _UNNAMED)
    mapping = replace(mapping, rules=(whose, *mapping.rules), optional=("state", "output_mw"))

    def parts(document: Document) -> Iterator[tuple[str, pl.DataFrame]]:
        for reading in read_user_file(document, list(read_grids(document)), PROVIDER_CYCLES, rulebook):
            if isinstance(reading, Notice):
                Progress().say(reading.message)
            elif reading.table == PROVIDER_CYCLES.name and reading.rows is not None:
                yield document.place, reading.rows
            else:
                Progress().say(f"{document.place}: a test does not use {reading.table}")

    found = [part for one in documents if one not in setup for part in parts(replace(one, mapping=mapping))]
    if not found:
        raise BadInputError(", ".join(map(str, paths)), "there is no telemetry of a plant")
    return _of_one(added_up(PROVIDER_CYCLES, found), unit), any(rows["simulated"].any() for _, rows in found)


def from_warehouse(warehouse: Warehouse, start: datetime, end: datetime, unit: str | None) -> tuple[pl.DataFrame, bool]:
    days = days_between(*(time.astimezone(MADRID).date() for time in (start - _AROUND, end + _AROUND)))
    drafts = [warehouse.draft(day) for day in days]
    rows = pl.concat(draft.read(PROVIDER_CYCLES.name) for draft in drafts)
    if rows.is_empty():
        raise BadInputError(str(warehouse.home), f"no telemetry is loaded for {days[-1]}. Name its files, or load it")
    return _of_one(rows, unit), any(draft.manifest.simulated for draft in drafts)


def _of_one(rows: pl.DataFrame, unit: str | None) -> pl.DataFrame:
    codes = rows["provider"].unique().sort().to_list()
    if unit not in codes and (unit or codes[1:]):
        raise BadInputError("--unit", f"say whose telemetry is to be judged: {', '.join(map(repr, codes))}")
    return rows.filter(provider=unit or codes[0])
