"""What a report is made of. Every string here is plain text: only the templates write markup."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pipelines.reports.charts import Chart
from pipelines.reports.language import Language

Cell = str | Callable[[Any], object] | None
"""What a column shows of a record: the field of that name, a function of it, or else the value in its own position."""


class Column(NamedTuple):
    heading: str
    decimals: int | None = 0
    """For numbers; None shows those that the value has."""
    style: str = ""
    """Classes of page.css: `code`, `name`, `days`, `tight` (no wrapping) or `below` (last, on a line below)."""
    of: Cell = None


@dataclass(frozen=True)
class Table:
    title: str
    """Also the name of its sheet, so at most 31 characters."""
    columns: Sequence[Column]
    records: Sequence[Any]
    empty: str = ""
    """What the report says in its place when it has no rows."""
    note: str = ""
    rows_on_page: int = 120
    """The rest are in the workbook."""
    title_if_cut: str = ""
    """For a title that promises every row, what the page calls the table when it shows only some."""

    @cached_property
    def rows(self) -> list[list[Any]]:
        cells = [column.of or at for at, column in enumerate(self.columns)]
        return [[cell(record) if callable(cell) else record[cell] for cell in cells] for record in self.records]


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = ""
    """`warning`, `empty` or `note`."""


@dataclass(frozen=True)
class Figures:
    """Values with their labels, side by side."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Exhibit:
    """Blocks that stay together on a page."""

    title: str
    blocks: Sequence["Block"]


Block = Table | Paragraph | Figures | Chart | Exhibit


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    language: Language
    title: str
    facts: Sequence[tuple[str, str]]
    simulated: bool
    warnings: Sequence[str]
    sections: Sequence[Section]

    @property
    def mark(self) -> str:
        return self.language("SIMULATED DATA", "DATOS SIMULADOS") if self.simulated else ""
