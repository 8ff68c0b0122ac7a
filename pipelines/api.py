"""The public Python interface. The command line is a thin layer over it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from dbt_like_sql import runner
from pipelines.assets.job import FIRST_DAY, Job
from pipelines.assets.recomputing import stale_days
from pipelines.assets.workers import local_workers
from pipelines.checks import validator
from pipelines.disputes.changes import Changes, find_changes
from pipelines.disputes.deadlines import Calendar, Calendars
from pipelines.disputes.reconciliation import Reconciliation, reconcile
from pipelines.errors import BadInputError
from pipelines.home import default_home
from pipelines.loading.commit import LoadReport
from pipelines.loading.files import load_paths
from pipelines.overview import Overview, overview
from pipelines.party_findings import findings_of
from pipelines.progress import Progress
from pipelines.readers.dates import LATEST, day_problem, parse_day
from pipelines.sources.report import FetchReport
from pipelines.views_file import ensure_views_file, refresh_views_file
from pipelines.what_if import WhatIf, compare_scenario
from transforms import market_time
from warehouse.store import Warehouse

if TYPE_CHECKING:
    from pipelines.calibration import Calibration

Day = date | str
_DAYS_AGO = {"today": 0, "hoy": 0, "yesterday": 1, "ayer": 1}


@dataclass(frozen=True)
class RunReport:
    days: list[date]
    """The days that the run speaks of."""
    recomputed: list[date]
    mismatches: int
    fetched: FetchReport
    problems: list[str]
    """Failed structural checks and SQL tests."""


def as_day(day: Day) -> date:
    """Today and yesterday are Madrid's. They are not for `parse_day`: a file must mean the same whenever it is read."""
    if isinstance(day, str) and (ago := _DAYS_AGO.get(day.strip().lower())) is not None:
        return market_time.today() - timedelta(days=ago)
    parsed = parse_day(day) if isinstance(day, str) else date(day.year, day.month, day.day)
    if parsed is None:
        raise BadInputError("date", day_problem(str(day)))
    return parsed


def day_of_month(month: Day) -> date:
    """The first day of a month written 2026-06 or 06/2026. A day stands for itself."""
    text = str(month).strip()
    text = f"{text}-01" if re.fullmatch(r"\d{4}-\d\d?", text) else re.sub(r"^(\d\d?/\d{4})$", r"1/\1", text)
    try:
        day = as_day(text if isinstance(month, str) else month)
    except BadInputError:
        raise BadInputError(
            "month", f"'{month}' is not a month. Write it as 2026-06, or give one of its days"
        ) from None
    if not FIRST_DAY <= day <= LATEST:
        raise BadInputError("month", f"{month} is outside the years that Cuadre handles, {FIRST_DAY:%Y} to {LATEST:%Y}")
    return day


def span(first: Day, last: Day | None = None) -> list[date]:
    start, end = as_day(first), as_day(first if last is None else last)
    tomorrow = market_time.today() + timedelta(days=1)
    if end < start:
        raise BadInputError("dates", f"the last day, {end}, is before the first, {start}")
    if start < FIRST_DAY:
        raise BadInputError("date", f"{start} is before {FIRST_DAY}, the first day that Cuadre handles")
    if end > tomorrow:
        raise BadInputError("date", f"{end} is in the future: the last day with a market is tomorrow, {tomorrow}")
    return market_time.days_between(start, end)


class Cuadre:
    """A warehouse in `home`, else in $CUADRE_HOME, else in ./cuadre-data."""

    def __init__(
        self,
        home: Path | str | None = None,
        *,
        quiet: bool = True,
        workers: int | None = None,
        cluster: str | None = None,
    ) -> None:
        """Runs use `workers` processes (by default every core, when it pays) or the Dask scheduler at `cluster`."""
        if workers is not None and workers < 1:
            raise BadInputError("workers", "give 1 or more")
        self._workers, self._cluster = workers, cluster
        self._warehouse = Warehouse(home or default_home())
        self._progress = Progress(quiet=quiet)

    def sql(self, query: str, parameters: Iterable[object] = ()) -> pl.DataFrame:
        """Read-only SQL over every table and model. Each `?` takes the next parameter."""
        rows = runner.query(self._warehouse, query, parameters)
        ensure_views_file(self._warehouse, self._progress)
        return rows

    def day(self, day: Day = "yesterday", *, party: str | None = None) -> Overview:
        """The earnings, penalties, differences and missing data of `my_parties`, or of one party."""
        return overview(self._warehouse, span(day), party)

    def findings(self, first: Day, last: Day | None = None, *, party: str | None = None) -> pl.DataFrame:
        """The mismatches, the largest first. With `party`, its own and its share of those about the system."""
        days = span(first, last)
        if party is not None:
            return findings_of(self._warehouse, days, [party])
        order = "abs(eur) DESC NULLS LAST, day, start_utc, check_name, direction, party, item"
        return runner.query(self._warehouse, f"FROM findings ORDER BY {order}", days=days)

    def reconcile(
        self, first: Day, last: Day | None = None, *, round: str | None = None, participant: str | None = None
    ) -> Reconciliation:
        """The statements loaded for these days against the ledger, by default in each day's latest round."""
        return reconcile(self._warehouse, span(first, last), round, participant)

    def changes(
        self, first: Day, last: Day | None = None, *, between: tuple[str, str] | None = None, split: bool = True
    ) -> Changes:
        """What changed between two rounds, versions or named runs; by default, the last two runs that differ.

        With `split`, each day is recomputed in memory once for each cause, to find that cause's euros.
        """
        return find_changes(self._warehouse, span(first, last), between, self._progress, split=split)

    def calibrate(
        self, first: Day, last: Day | None = None, *, party: str | None = None, estimates: bool = False
    ) -> "Calibration":
        """What REE's results say of the open readings, unpublished parameters and entry codes. Nothing is stored."""
        from pipelines.calibration import calibrate

        return calibrate(self._warehouse, span(first, last), self._progress, party=party, estimates=estimates)

    def calendar(self, month: Day) -> Calendar:
        """The rounds of a month, such as "2026-06", and their deadlines for claims, invoices and payments."""
        return Calendars(self._warehouse).month(day_of_month(month))

    def load(self, *paths: Path | str) -> LoadReport:
        """Load files and folders: all of them or, if one is bad, none."""
        report = load_paths(self._warehouse, map(Path, paths), self._progress)
        refresh_views_file(self._warehouse, self._progress)
        return report

    def fetch(self, first: Day, last: Day | None = None, *, refresh: bool = False) -> FetchReport:
        """Download what is lacking for these days; with `refresh`, look for reissues of what is held too."""
        from pipelines.sources.fetch import fetch_days

        report = fetch_days(self._warehouse, span(first, last), self._progress, refresh=refresh)
        refresh_views_file(self._warehouse, self._progress)
        return report

    def run(self, first: Day, last: Day | None = None, *, offline: bool = False) -> RunReport:
        """Fetch, then recompute and check the days whose inputs or rules changed."""
        days, job = span(first, last), self._job(offline)
        self._materialize(job, days, nightly=False)
        return self._report(job, days)

    def run_days(self, days: Iterable[Day], *, offline: bool = False) -> RunReport:
        """As `run`, in one Dagster run, for days that need not be consecutive."""
        job = self._job(offline)
        job.listed = sorted({span(day)[0] for day in days})
        if not job.listed:
            raise BadInputError("days", "give at least one")
        job.fetch(job.listed, nightly=False)
        self._materialize(job, job.listed[-1:], nightly=False)
        return self._report(job, job.listed)

    def nightly(self, *, offline: bool = False, today: Day | None = None) -> RunReport:
        """What the schedule does: fetch whatever is due or reissued, and recompute every stale day."""
        night = market_time.today() if today is None else span(today)[0]
        job = self._job(offline, None if today is None else night)
        yesterday = span(night - timedelta(days=1))
        self._materialize(job, yesterday, nightly=True)
        return self._report(job, sorted({*yesterday, *job.recomputed}))

    def what_if(self, first: Day, last: Day | None = None, *, changes: Path | str | Iterable[Path | str]) -> WhatIf:
        """Prices and revenue with these input tables loaded, beside the baseline's. The warehouse is only read."""
        paths = [changes] if isinstance(changes, Path | str) else changes
        return compare_scenario(self._warehouse, span(first, last), map(Path, paths), self._progress)

    def report(
        self,
        kind: str,
        first: Day,
        last: Day | None = None,
        *,
        out: Path | str,
        party: str | None = None,
        lang: str = "en",
    ) -> tuple[Path, Path]:
        """Write a `provider`, `audit`, `afrr-evolution` or `monthly` report into `out`: its page and its workbook."""
        from pipelines.reports import write_report

        return write_report(self._warehouse, kind, span(first, last), Path(out), party, lang)

    def _job(self, offline: bool, today: date | None = None) -> Job:
        job = Job(self._warehouse, self._progress, offline, today, self._workers)
        job.cluster = self._cluster or job.cluster
        return job

    def _materialize(self, job: Job, days: list[date], *, nightly: bool) -> None:
        """Dagster takes seconds to start, so it is not started for a run that turns out to have nothing new."""
        if nightly and not job.offline:
            # A night nearly always brings something, and the library can load while the downloads come.
            validator.start_beside()
        fetched = job.fetch(days, nightly=nightly)
        stale = job.stale = stale_days(job, job.scope(days, nightly=nightly))
        if not (stale or fetched.failures or fetched.changed):
            refresh_views_file(self._warehouse, self._progress)
            return
        if not job.cluster and local_workers(job, stale) <= 1:
            validator.start_beside()
        from pipelines.assets.instance import materialize

        materialize(job, days[0], days[-1], nightly=nightly)

    def _report(self, job: Job, days: list[date]) -> RunReport:
        manifests = map(self._warehouse.manifest, days)
        mismatches = sum(file.rows for manifest in manifests for _, file in manifest.parts("findings"))
        return RunReport(days, sorted(job.recomputed), mismatches, job.fetched or FetchReport(), job.problems)
