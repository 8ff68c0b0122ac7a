"""Everything that Cuadre downloads from e·sios by date: when it is due, and how to tell that it is held."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from pipelines.sources.timetable import GAPLESS, REVISED, Release, release_of
from transforms.market_time import MADRID, days_between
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
    release: Release
    rechecks: tuple[int, ...]
    """Days after it first came on which the nightly run looks for a reissue."""
    exists: Callable[[DayRules], bool] = lambda _: True
    part: str | None = None
    monthly: bool = False
    expected: bool = True
    """False where having nothing is normal, so that it is not listed as missing."""
    lapses_after: int | None = None
    """For an advance: days from the month's end after which its close has overtaken it, and REE may withdraw it."""
    changes_daily: bool = False
    """Until it lapses."""
    revised: bool = False
    """With each settlement round."""

    @property
    def is_indicator(self) -> bool:
        return self.table == "indicators"

    def covers(self, day: date) -> tuple[date, date]:
        """The first and last day of the file that holds this day."""
        return (day.replace(day=1), month_end(day)) if self.monthly else (day, day)

    def days_of(self, day: date) -> list[date]:
        return days_between(*self.covers(day))

    def due(self, day: date) -> date:
        start = month_end(day) if self.release.from_month_end else self.covers(day)[0]
        return start + timedelta(days=self.release.days)

    def out_at(self, day: date) -> datetime:
        return datetime.combine(self.due(day), self.release.hour, MADRID)

    def has_lapsed(self, day: date, on: date) -> bool:
        return self.lapses_after is not None and (on - month_end(day)).days > self.lapses_after

    def is_in(self, manifest: Manifest) -> bool:
        return any(manifest.parts(self.table, self.part))


def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def _round(name: str, archive: int, days: int, *, expected: bool = True, lapses_after: int | None = None) -> Feed:
    """It is normally out `days` after the month's end."""
    return Feed(
        f"liquicomun {name}",
        archive,
        "liquicomun",
        Release(days, from_month_end=True),
        rechecks=(10,),
        part=name,
        monthly=True,
        expected=expected,
        lapses_after=lapses_after,
    )


I90 = Feed("I90", 34, "i90_titles", Release(90), rechecks=(3, 10, 30, 90))
UNITS = Feed("unit list", 111, "programming_units", Release(0), rechecks=())
"""It has no history: each download is the state on that day."""
DAYS_BETWEEN_UNIT_LISTS = 7
# The members of a zip name their own round, so nothing is misread if archives 4 to 7 are in another order.
ROUNDS = (
    # A day's entries are posted two working days after it (P.O. 14.1 §6.1.a).
    replace(_round("A1", 2, 0, lapses_after=7), release=Release(4), rechecks=(), changes_daily=True),
    _round("C1", 7, 0, expected=False),
    _round("A2", 3, 7, lapses_after=45),
    _round("C2", 8, 16),
    _round("A3", 4, 115, expected=False, lapses_after=155),
    _round("C3", 9, 125),
    _round("A4", 5, 270, expected=False, lapses_after=310),
    _round("C4", 10, 280),
    _round("A5", 6, 335, expected=False, lapses_after=375),
    _round("C5", 11, 345),
    _round("C6", 12, 400, expected=False),
    _round("C7", 13, 500, expected=False),
    _round("C8", 14, 600, expected=False),
)


def _since_srs(rules: DayRules) -> bool:
    return rules.since("SRS")


ARCHIVES = (
    I90,
    Feed("reserve curves", 234, "reserve_curves", Release(1), rechecks=(3,), exists=_since_srs),
    Feed("p48cierre", 107, "p48", Release(2), rechecks=(14,)),
    Feed("liquicierresrs", 203, "liquicierresrs", Release(2), rechecks=(14, 45), exists=_since_srs),
    *ROUNDS,
)


def _indicator(number: int) -> Feed:
    meanings = [series for series in SERIES if series.indicator == number]
    return Feed(
        f"indicator {number}",
        number,
        "indicators",
        release_of(number),
        rechecks=(3, 30),
        exists=lambda rules: any(rules.between(series.since, series.until) for series in meanings),
        expected=number in GAPLESS or not any(series.sparse or series.optional for series in meanings),
        revised=number in REVISED,
    )


INDICATORS = tuple(map(_indicator, dict.fromkeys(series.indicator for series in SERIES)))
FEEDS = (*ARCHIVES, *INDICATORS)
