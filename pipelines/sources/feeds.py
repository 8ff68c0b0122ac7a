"""Everything that Cuadre downloads from e·sios by date: when it is due, and how to tell that it is held."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

from transforms.market_time import days_between
from transforms.rulebook import DayRules
from transforms.rulebook.series import SERIES
from warehouse.manifest import Manifest


@dataclass(frozen=True)
class Feed:
    name: str
    number: int
    """Its archive or indicator id."""
    table: str
    """Where its rows go."""
    due_after: int
    """Days from the day, or from the month's last, to when it should be out."""
    rechecks: tuple[int, ...]
    """Days after it first came on which the nightly run looks for a reissue."""
    exists: Callable[[DayRules], bool] = lambda _: True
    part: str | None = None
    monthly: bool = False
    expected: bool = True
    """False where having nothing is normal, so that it is not listed as missing."""

    @property
    def is_indicator(self) -> bool:
        return self.table == "indicators"

    def covers(self, day: date) -> tuple[date, date]:
        """The first and last day of the file that holds this day."""
        if not self.monthly:
            return day, day
        return day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1])

    def days_of(self, day: date) -> list[date]:
        return days_between(*self.covers(day))

    def due(self, day: date) -> date:
        return self.covers(day)[1] + timedelta(days=self.due_after)

    def is_in(self, manifest: Manifest) -> bool:
        return any(manifest.parts(self.table, self.part))


I90 = Feed("I90", 34, "i90_titles", due_after=90, rechecks=(3, 10, 30, 90))
UNITS = Feed("unit list", 111, "programming_units", due_after=0, rechecks=())
"""It has no history: each download is the state on that day."""
DAYS_BETWEEN_UNIT_LISTS = 7
# Archive, and days from the month's end to when the round is normally out. Later rounds are exceptional.
_ROUNDS = {"A1": (2, 0), "A2": (3, 7), "C2": (8, 16), "C3": (9, 125), "C4": (10, 280), "C5": (11, 345)}
_EXCEPTIONAL_ROUNDS = {"C6": (12, 400), "C7": (13, 500), "C8": (14, 600)}


def _since_srs(rules: DayRules) -> bool:
    return rules.since("SRS")


ARCHIVES = (
    I90,
    Feed("reserve curves", 234, "reserve_curves", due_after=1, rechecks=(3,), exists=_since_srs),
    Feed("p48cierre", 107, "p48", due_after=2, rechecks=(14,)),
    Feed("liquicierresrs", 203, "liquicierresrs", due_after=2, rechecks=(14, 45), exists=_since_srs),
    *(
        Feed(f"liquicomun {name}", archive, "liquicomun", due, (10,), part=name, monthly=True, expected=name in _ROUNDS)
        for name, (archive, due) in (_ROUNDS | _EXCEPTIONAL_ROUNDS).items()
    ),
)

# The settled imbalance prices are revised with each settlement round, for most of a year.
_REVISED = {763, 764}


def _indicator(number: int) -> Feed:
    meanings = [series for series in SERIES if series.indicator == number]
    return Feed(
        f"indicator {number}",
        number,
        "indicators",
        due_after=20 if number in _REVISED else 1,
        rechecks=(30, 130, 290, 360) if number in _REVISED else (3, 30),
        exists=lambda rules: any(rules.between(series.since, series.until) for series in meanings),
        expected=not any(series.sparse for series in meanings),
    )


INDICATORS = tuple(map(_indicator, dict.fromkeys(series.indicator for series in SERIES)))
FEEDS = (*ARCHIVES, *INDICATORS)
