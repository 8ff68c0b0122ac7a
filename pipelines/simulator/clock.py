"""The periods and cycles of a market day, which runs from midnight to midnight in Madrid."""

from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

MADRID = ZoneInfo("Europe/Madrid")
QUARTER_HOUR = timedelta(minutes=15)
PERIODS_PER_HOUR = 4
CYCLE_SECONDS = 4
CYCLE_HOURS = Fraction(CYCLE_SECONDS, 3600)
SRS_FIRST_DAY = date(2024, 11, 20)

# A day and one of its periods.
Quarter = tuple[date, int]


def period_start(day: date, period: int) -> datetime:
    """When a period begins, in UTC: Python holds the long day's two local 02:00s to be equal."""
    return datetime.combine(day, time(), MADRID).astimezone(UTC) + (period - 1) * QUARTER_HOUR


def periods_of(day: date) -> range:
    """The day's period numbers: 1 to 92, 96 or 100."""
    length = period_start(day + timedelta(days=1), 1) - period_start(day, 1)
    return range(1, length // QUARTER_HOUR + 1)


def hour_starts(day: date) -> dict[int, datetime]:
    """When each of the day's 23, 24 or 25 hourly periods begins, in UTC."""
    return {hour: period_start(day, quarters[0]) for hour, quarters in enumerate(hours_of(day), start=1)}


def hours_of(day: date) -> list[range]:
    """The day's periods, grouped by hour."""
    return [range(first, first + PERIODS_PER_HOUR) for first in periods_of(day)[::PERIODS_PER_HOUR]]


def shifted(quarter: Quarter, periods: int) -> Quarter:
    """The quarter-hour that many periods later or earlier, across midnight too."""
    start = period_start(*quarter) + periods * QUARTER_HOUR
    day = start.astimezone(MADRID).date()
    return day, (start - period_start(day, 1)) // QUARTER_HOUR + 1
