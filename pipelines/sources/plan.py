"""Deciding what to ask e·sios for, and saying what is missing."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import polars as pl

from pipelines.sources.feeds import DAYS_BETWEEN_UNIT_LISTS, FEEDS, I90, UNITS, Feed
from pipelines.sources.log import Attempt, DownloadLog
from pipelines.stages.workspace import Workspace
from transforms.market_time import days_between, period_count
from warehouse.store import Warehouse

FIRST_NIGHT = "first night"
# A series can go on filling in for this long after its day.
_SETTLING_DAYS = 3


@dataclass(frozen=True)
class Request:
    feed: Feed
    days: tuple[date, ...]
    """Consecutive, within one month; for a monthly file, its first day."""


def complete_indicators(rows: pl.DataFrame, day: date) -> set[int]:
    """The indicators that have a value for every period of the day."""
    covered = rows.unique(("indicator", "start_utc")).group_by("indicator").agg(pl.col("period_minutes").sum())
    return set(covered.filter(pl.col("period_minutes") >= period_count(day, 1))["indicator"])


class Planner:
    def __init__(self, warehouse: Warehouse, today: date) -> None:
        self.log = DownloadLog(warehouse)
        self.today = today
        self._workspace = Workspace(warehouse)
        self._rules = cache(self._workspace.rulebook().on)
        self._indicators = cache(self._complete_indicators)

    def on_demand(self, days: list[date], *, refresh: bool = False) -> list[Request]:
        requests = self._unit_list()
        for feed in FEEDS:
            # A month's round is not worth asking for before the month in which it is due.
            files = (d for d in self._files(feed, days) if not feed.monthly or (feed.due(d) - self.today).days < 31)
            requests += _requests(feed, (day for day in files if refresh or self._lacks(feed, day)))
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
                elif feed.expected and feed.due(day) <= self.today and not self._is_held(feed, day, attempt):
                    why = {"unpublished": "not published", "partial": "incomplete", "empty": "no values"}
                    missing.append((feed, day, why.get(attempt.state if attempt else "", "not fetched")))
        if days is None and self.log.marker(FIRST_NIGHT) and self._workspace.draft(None).read(UNITS.table).is_empty():
            missing.append((UNITS, self.today, "none has been downloaded"))
        return missing

    def _files(self, feed: Feed, days: Iterable[date]) -> list[date]:
        return sorted({feed.covers(day)[0] for day in days if feed.exists(self._rules(day))})

    def _watched(self, feed: Feed) -> list[date]:
        """Every day since the first night, the days whose I90 has come out since, and any asked for before."""
        first_night = self.log.marker(FIRST_NIGHT)
        nights = days_between(first_night, self.today) if first_night else []
        days = {night - timedelta(days=lag) for night in nights for lag in (1, I90.due_after)}
        return self._files(feed, days.union(self.log.days(feed.name)))

    def _wanted_tonight(self, feed: Feed, day: date) -> bool:
        attempt, due = self.log.attempt(feed.name, day), feed.due(day)
        if due > self.today:
            return False
        if attempt is None:
            return self._lacks(feed, day)
        if attempt.state == "failed":
            return True
        if attempt.state in ("unpublished", "partial") and not self._is_held(feed, day, attempt):
            # Nightly for a week past due, then ever more rarely: REE forbids needless requests.
            overdue = (attempt.checked_on - due).days
            pause = 1 if overdue < 7 and feed.expected else max(1, overdue // 2)
            return (self.today - attempt.checked_on).days >= pause
        first_held = attempt.first_held_on or attempt.checked_on
        return any(attempt.checked_on < first_held + timedelta(days=age) <= self.today for age in feed.rechecks)

    def _lacks(self, feed: Feed, day: date) -> bool:
        attempt = self.log.attempt(feed.name, day)
        if attempt and attempt.state in ("partial", "empty"):
            return (attempt.checked_on - feed.due(day)).days < _SETTLING_DAYS
        if attempt and attempt.state == "unpublished" and attempt.checked_on == self.today and not feed.expected:
            return False
        return not self._is_held(feed, day, attempt) or bool(attempt and attempt.state == "failed")

    def _is_held(self, feed: Feed, day: date, attempt: Attempt | None) -> bool:
        if attempt and attempt.state == "held":
            return True
        if self._workspace.draft(day).manifest.simulated:
            return False
        if feed.is_indicator:
            return feed.number in self._indicators(day)
        return feed.is_in(self._workspace.draft(feed.covers(day)[1]).manifest)

    def _complete_indicators(self, day: date) -> set[int]:
        return complete_indicators(self._workspace.draft(day).read("indicators"), day)


def _requests(feed: Feed, days: Iterable[date]) -> list[Request]:
    """An archive a file at a time, so that a fault costs one; an indicator by runs of days within a month."""
    runs: list[list[date]] = []
    for day in days:
        if feed.is_indicator and runs and day - runs[-1][-1] == timedelta(days=1) and day.day > 1:
            runs[-1].append(day)
        else:
            runs.append([day])
    return [Request(feed, tuple(run)) for run in runs]
