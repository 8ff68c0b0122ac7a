"""The three texts of P.O. 14.4."""

from datetime import date
from enum import Enum

from pipelines.simulator.clock import PERIODS_PER_HOUR


class Text(Enum):
    """A text, named after its resolution's month; the value is its BOE id."""

    APRIL_2024 = "BOE-A-2024-11535"
    OCTOBER_2024 = "BOE-A-2024-20995"
    JUNE_2025 = "BOE-A-2025-13076"

    @property
    def imbalance_periods_per_hour(self) -> int:
        """Imbalance is settled by the hour in the first text and by the quarter-hour after it (§12)."""
        return 1 if self is Text.APRIL_2024 else PERIODS_PER_HOUR

    @property
    def demand_section(self) -> str:
        """Voltage control took §29 in 2025, and the costs passed to demand became §30."""
        return "30" if self is Text.JUNE_2025 else "29"


def text_on(day: date) -> Text:
    """The text in force on a day since SRS."""
    if day < date(2024, 12, 1):
        return Text.APRIL_2024
    return Text.OCTOBER_2024 if day < date(2025, 6, 27) else Text.JUNE_2025
