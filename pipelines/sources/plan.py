"""Deciding what to ask e·sios for, and saying what is missing."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache

import polars as pl

from pipelines.sources.feeds import DAYS_BETWEEN_UNIT_LISTS, FEEDS, I90, ROUNDS, UNITS, Feed
from pipelines.sources.log import Attempt, DownloadLog
from pipelines.stages.workspace import Workspace
from transforms.market_time import ONE_DAY, days_between, period_count
from transforms.rulebook import DayRules
from transforms.rulebook.series import HOME_AREAS
from warehouse.store import Warehouse

FIRST_NIGHT = "first night"
# A series can go on filling in for this long after its day.
_SETTLING_DAYS = 3
_START = (pl.col("period") - 1) * pl.col("period_minutes")


@dataclass(frozen=True)
class Request:
    feed: Feed
    days: tuple[date, ...]
    """Consecutive, within one month; for a monthly file, its first day."""


def at_home(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of an indicator that are Spain's."""
    return rows.filter(pl.col("geo_id").is_in(HOME_AREAS, nulls_equal=True))


def ungrouped(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Without the hourly values of a series that is by the quarter-hour, which no rule can use."""
    quarter_hourly = [series.indicator for series in rules.series if series.is_quarter_hourly(rules.milestones)]
    return rows.filter(~pl.col("indicator").is_in(quarter_hourly) | (pl.col("period_minutes") <= rules.period_minutes))


def complete_indicators(rows: pl.DataFrame, day: date) -> set[int]:
    """The indicators that have a value for Spain in every period of the day."""
    minutes = at_home(rows).select("indicator", minute=pl.int_ranges(_START, _START + pl.col("period_minutes")))
    covered = minutes.explode("minute").group_by("indicator").agg(pl.col("minute").n_unique())
    return set(covered.filter(pl.col("minute") >= period_count(day, 1))["indicator"])


class Planner:
    def __init__(self, warehouse: Warehouse, now: datetime) -> None:
        self.log = DownloadLog(warehouse)
        self.now, self.today = now, now.date()
        self.too_early: dict[str, list[date]] = {}
        """By feed, the days that were wanted and not asked for, since REE's hour has not come."""
        self._workspace = Workspace(warehouse)
        self._rules = cache(self._workspace.rulebook().on)
        self._indicators = cache(self._complete_indicators)
        self._revisions = cache(self._days_of_revision)

    def on_demand(self, days: list[date], *, refresh: bool = False) -> list[Request]:
        requests = self._unit_list()
        for feed in FEEDS:
            # A month's round is not worth asking for before the month in which it is due.
            files = (d for d in self._files(feed, days) if not feed.monthly or (feed.due(d) - self.today).days < 31)
            wanted = [day for day in files if refresh or self._lacks(feed, day)]
            # The archives' dates are estimates, so whoever asks for one may try.
            waits = feed.is_indicator and not (feed.release.running or refresh)
            early = [day for day in wanted if waits and self.now < feed.out_at(day)]
            if early:
                self.too_early[feed.name] = early
            requests += _requests(feed, (day for day in wanted if day not in early))
        return requests

    def _unit_list(self) -> list[Request]:
        attempts = {day: self.log.attempt(UNITS.name, day) for day in self.log.days(UNITS.name)}
        answered = (day for day, attempt in attempts.items() if attempt and attempt.state != "failed")
        is_old = (self.today - max(answered, default=date.min)).days >= DAYS_BETWEEN_UNIT_LISTS
        return [Request(UNITS, (self.today,))] if is_old else []

    def nightly(self) -> list[Request]:
        requests = self._unit_list()
        for feed in FEEDS:
            requests += _requests(feed, (day for day in self._watched(feed) if self._wanted_tonight(feed, day)))
        return requests

    def missing(self, days: list[date] | None = None) -> list[tuple[Feed, date, str]]:
        """What should be out by now and is not held, with why. By default, of all that the nightly run watches."""
        missing = []
        for feed in FEEDS:
            for day in self._watched(feed) if days is None else self._files(feed, days):
                attempt = self.log.attempt(feed.name, day)
                if attempt and attempt.state == "failed":
                    missing.append((feed, day, f"failed: {attempt.detail}"))
                elif self._is_owed(feed, day, attempt) and not self._is_held(feed, day, attempt):
                    why = {"unpublished": "not published", "partial": "incomplete", "empty": "no values"}
                    missing.append((feed, day, why.get(attempt.state if attempt else "", "not fetched")))
        if days is None and self.log.marker(FIRST_NIGHT) and self._workspace.draft(None).read(UNITS.table).is_empty():
            missing.append((UNITS, self.today, "none has been downloaded"))
        return missing

    def _is_owed(self, feed: Feed, day: date, attempt: Attempt | None) -> bool:
        is_begun = attempt is not None and attempt.state == "partial"
        return (feed.expected or is_begun) and feed.out_at(day) <= self.now and not feed.has_lapsed(day, self.today)

    def _files(self, feed: Feed, days: Iterable[date]) -> list[date]:
        return sorted({feed.covers(day)[0] for day in days if feed.exists(self._rules(day))})

    def _watched(self, feed: Feed) -> list[date]:
        """Every day since the first night, the days whose I90 has come out since, and any asked for before."""
        first_night = self.log.marker(FIRST_NIGHT)
        nights = days_between(first_night, self.today) if first_night else []
        days = {night - timedelta(days=lag) for night in nights for lag in (1, I90.release.days)}
        return self._files(feed, days.union(self.log.days(feed.name)))

    def _wanted_tonight(self, feed: Feed, day: date) -> bool:
        attempt = self.log.attempt(feed.name, day)
        if self.now < feed.out_at(day):
            return False
        if attempt is None or attempt.state == "unasked":
            return self._lacks(feed, day)
        if attempt.state == "failed" or self._has_changed(feed, day, attempt):
            return True
        if _is_wanting(feed, attempt) and not self._is_held(feed, day, attempt):
            # Nightly for a week past due, then ever more rarely: REE forbids needless requests.
            overdue = (attempt.checked_on - feed.due(day)).days
            pause = 1 if overdue < 7 and feed.expected else max(1, overdue // 2)
            return (self.today - attempt.checked_on).days >= pause and not feed.has_lapsed(day, attempt.checked_on)
        first_held = attempt.first_held_on or attempt.checked_on
        return any(attempt.checked_on < first_held + timedelta(days=age) <= self.today for age in feed.rechecks)

    def _has_changed(self, feed: Feed, day: date, attempt: Attempt) -> bool:
        """Whether REE's timetable says that there is something newer than the last answer."""
        if attempt.early:
            return feed.out_at(day) <= self.now
        if feed.changes_daily:
            return attempt.checked_on < self.today and not feed.has_lapsed(day, attempt.checked_on + ONE_DAY)
        return feed.revised and any(attempt.checked_on < on <= self.today for on in self._revisions(day.replace(day=1)))

    def _days_of_revision(self, month: date) -> list[date]:
        """The day after each of the month's rounds came, or else was due: indicators follow in the evening."""
        days = []
        for feed in ROUNDS:
            attempt = self.log.attempt(feed.name, month)
            came = attempt.first_held_on if attempt else None
            if (came or feed.expected) and not feed.changes_daily:
                days.append((came or feed.due(month)) + ONE_DAY)
        return days

    def _lacks(self, feed: Feed, day: date) -> bool:
        attempt = self.log.attempt(feed.name, day)
        if attempt is None or attempt.state == "unasked":
            return not self._is_held(feed, day, None)
        if attempt.state == "failed" or self._has_changed(feed, day, attempt):
            return True
        if self._is_held(feed, day, attempt) or feed.has_lapsed(day, attempt.checked_on):
            return False
        is_new_day = attempt.checked_on < self.today
        if attempt.state == "unpublished":
            return is_new_day or feed.expected
        is_settling = (attempt.checked_on - feed.due(day)).days < _SETTLING_DAYS
        return is_settling or (is_new_day and _is_wanting(feed, attempt))

    def _is_held(self, feed: Feed, day: date, attempt: Attempt | None) -> bool:
        if attempt and attempt.state == "held":
            return True
        if self._workspace.draft(day).manifest.simulated:
            return False
        if feed.is_indicator:
            return feed.number in self._indicators(day)
        return feed.is_in(self._workspace.draft(feed.covers(day)[1]).manifest)

    def _complete_indicators(self, day: date) -> set[int]:
        return complete_indicators(ungrouped(self._workspace.draft(day).read("indicators"), self._rules(day)), day)


def _is_wanting(feed: Feed, attempt: Attempt) -> bool:
    return attempt.state in ("unpublished", "partial") or (attempt.state == "empty" and feed.expected)


def _requests(feed: Feed, days: Iterable[date]) -> list[Request]:
    """An archive a file at a time, so that a fault costs one; an indicator by runs of days within a month."""
    runs: list[list[date]] = []
    for day in days:
        if feed.is_indicator and runs and day - runs[-1][-1] == timedelta(days=1) and day.day > 1:
            runs[-1].append(day)
        else:
            runs.append([day])
    return [Request(feed, tuple(run)) for run in runs]
