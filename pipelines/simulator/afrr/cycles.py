"""The four-second cycles. Each is stamped at its end, so a quarter-hour owns hh:00:04 to hh:15:00."""

from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from pipelines.simulator.clock import CYCLE_SECONDS, MADRID, QUARTER_HOUR, period_start

CYCLE = timedelta(seconds=CYCLE_SECONDS)
FIVE_MINUTES = timedelta(minutes=5)


class Quarter(NamedTuple):
    day: date
    period: int

    @property
    def start(self) -> datetime:
        return period_start(self.day, self.period)

    def shifted(self, periods: int) -> "Quarter":
        """A neighbour, which may belong to another day."""
        return quarter_of(self.start + periods * QUARTER_HOUR + CYCLE)

    def cycles(self) -> list[datetime]:
        start = self.start
        return [start + number * CYCLE for number in range(1, QUARTER_HOUR // CYCLE + 1)]


def quarter_of(cycle: datetime) -> Quarter:
    began = cycle.astimezone(UTC) - CYCLE
    day = began.astimezone(MADRID).date()
    return Quarter(day, (began - period_start(day, 1)) // QUARTER_HOUR + 1)
