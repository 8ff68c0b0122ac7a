"""A small invented system with every input of P.O. 14.4 present, settled by the simulator's own oracle."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from pipelines.simulator.complete_day.books import Books
from pipelines.simulator.complete_day.files import input_files
from pipelines.simulator.complete_day.system import draw_system
from pipelines.simulator.market_day import Ledger
from pipelines.simulator.readings import Readings, checked


@dataclass(frozen=True, repr=False)
class CompleteDay:
    """An hourly entry stands in ``ledger`` under its hour's number, as ``costs_eur`` does."""

    files: dict[str, bytes]
    ledger: Ledger
    costs_eur: dict[tuple[int, str], Decimal]
    liquicomun: dict[str, bytes]
    """The day's totals and rates. They are no input of the settlement, so ``write`` leaves them out."""

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in self.files.items():
            (folder / name).write_bytes(content)


def simulate_complete_day(day: date, *, seed: int = 0, readings: Readings | None = None) -> CompleteDay:
    """Any day from 2024-11-20 to the end of RR. The same arguments give the same bytes."""
    system = draw_system(day, seed, checked(readings))
    books = Books(system)
    return CompleteDay(input_files(system), books.ledger, books.costs_eur, books.common.members())
