"""An input table as the CSV file that a user would load."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

from pipelines.simulator.clock import MADRID


def table_file(table: str, label: date | str, header: str, rows: Iterable[Sequence[object]]) -> dict[str, bytes]:
    """One table's file, by a name that ends in ``label``."""
    ending = f"{label:%Y%m%d}" if isinstance(label, date) else label
    lines = [header, *(",".join(map(_text, row)) for row in rows)]
    return {f"{table}_simulated_{ending}.csv": "".join(f"{line}\n" for line in lines).encode()}


def _text(cell: object) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    if isinstance(cell, datetime):
        return _madrid_time(cell.timestamp())
    return "" if cell is None else str(cell)


@lru_cache(maxsize=1)
def _madrid_time(timestamp: float) -> str:
    return datetime.fromtimestamp(timestamp, MADRID).isoformat()
