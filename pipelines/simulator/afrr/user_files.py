"""The input tables as the CSV files a user would load."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

from pipelines.simulator.afrr.inputs import Inputs
from pipelines.simulator.clock import MADRID


def user_files(day: date, inputs: Inputs) -> dict[str, bytes]:
    """A file per table that has rows, by name. The parameters are the same file on every day."""
    files = {}
    for table in fields(inputs):
        if rows := getattr(inputs, table.name):
            label = "afrr" if table.name == "parameters" else f"{day:%Y%m%d}"
            files[f"{table.name}_simulated_{label}.csv"] = _csv(",".join(rows[0]._fields), rows)
    return files


def table_file(table: str, day: date, header: str, rows: Iterable[Sequence[object]]) -> dict[str, bytes]:
    """One table's file, by name."""
    return {f"{table}_simulated_{day:%Y%m%d}.csv": _csv(header, rows)}


def _csv(header: str, rows: Iterable[Sequence[object]]) -> bytes:
    lines = [header, *(",".join(map(_text, row)) for row in rows)]
    return "".join(f"{line}\n" for line in lines).encode()


def _text(cell: object) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if isinstance(cell, datetime):
        return _madrid_time(cell.timestamp())
    return "" if cell is None else str(cell)


@lru_cache(maxsize=1)
def _madrid_time(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp, MADRID).isoformat()
