"""Carrying out requests to e·sios. A body is kept only once it has been read as what was asked for."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime

import polars as pl

from pipelines.errors import BadInputError, SourceError
from pipelines.loading.commit import commit_staged
from pipelines.loading.staging import Staging
from pipelines.progress import Progress
from pipelines.readers.document import Batch, Document, Reading
from pipelines.readers.recognise import read_document
from pipelines.sources.esios import HOW_TO_GET_A_TOKEN, Download, Esios, archive_path, indicator_path
from pipelines.sources.feeds import Feed
from pipelines.sources.http import RefusedError, StopSourceError
from pipelines.sources.log import Attempt, DownloadLog, State
from pipelines.sources.plan import Request, at_home, complete_indicators, ungrouped
from pipelines.sources.report import FetchReport
from pipelines.sources.timetable import GAPLESS
from pipelines.stages.workspace import Workspace
from transforms.market_time import ONE_DAY, days_between
from transforms.rulebook import DayRules
from warehouse.files import sha256
from warehouse.store import Warehouse

# So many failures in a row end a feed's turn; so many feeds failing in a row mean that the service is down.
_FAILURES_OF_A_FEED = 3
_FAILING_FEEDS = 6
# Indicators are stored several at a time, since each commit rewrites every day of its month.
_INDICATORS_PER_COMMIT = 20


@dataclass
class Downloader:
    warehouse: Warehouse
    esios: Esios
    log: DownloadLog
    report: FetchReport
    now: datetime
    _staging: Staging = field(default_factory=Staging)
    _waiting: list[tuple[str, dict[date, Attempt]]] = field(default_factory=list)

    @property
    def today(self) -> date:
        return self.now.date()

    def carry_out(self, requests: list[Request], progress: Progress) -> None:
        failures: Counter[str] = Counter()
        failing: set[str] = set()
        try:
            for done, request in enumerate(requests, 1):
                feed = request.feed
                progress.step("fetching", done, len(requests), f"{feed.name} {request.days[0]}")
                if feed.is_indicator and not self.esios.has_token:
                    continue
                if failures[feed.name] == _FAILURES_OF_A_FEED:
                    self._put_off(request)
                    continue
                try:
                    self._waiting.append((feed.name, self._ask(request)))
                    failures[feed.name], failing = 0, set()
                except BadInputError as error:
                    self._fail(request, str(error))
                except SourceError as error:
                    self._fail(request, str(error))
                    failures[feed.name] += 1
                    if not isinstance(error, RefusedError):
                        failing.add(feed.name)
                    if isinstance(error, StopSourceError) or len(failing) == _FAILING_FEEDS:
                        self.report.failures.append(
                            f"Stopped with {len(requests) - done:,} requests left; the next run resumes from here"
                        )
                        return
                if not feed.is_indicator or len(self._waiting) >= _INDICATORS_PER_COMMIT:
                    self._commit()
        finally:
            self._commit()
            self._staging.close()

    def _download(self, request: Request, path: str, name: str, known_etag: str | None) -> Download | None:
        try:
            return self.esios.download(path, name, known_etag)
        except RefusedError:
            if self.esios.is_token_refused(self.today - ONE_DAY):
                self.report.failures.append(
                    f"e·sios refused the token in ESIOS_API_KEY, so no indicator was fetched. {HOW_TO_GET_A_TOKEN}"
                )
                self.esios.drop_token()
                if not request.feed.is_indicator:
                    return self._download(request, path, name, known_etag)
            if request.feed.has_lapsed(request.days[0], self.today):
                return None
            raise

    def _commit(self) -> None:
        """The data first, then the log: a crash between the two repeats a request and loses nothing."""
        waiting, staging = self._waiting, self._staging
        self._waiting, self._staging = [], Staging()
        with staging:
            if staging.files:
                loaded = commit_staged(self.warehouse, staging, Progress(quiet=True), whole_days=True)
                self.report.changed.update(loaded.changed)
                self.report.notices += loaded.notices
        for feed, attempts in waiting:
            self.log.record(feed, attempts)

    def _ask(self, request: Request) -> dict[date, Attempt]:
        feed, days = request.feed, request.days
        first, last = days[0], feed.covers(days[-1])[1]
        before = self.log.attempt(feed.name, first)
        path = (indicator_path if feed.is_indicator else archive_path)(feed.number, first, last)
        name = f"{feed.name} {first}" + (f" to {last}" if last != first else "")
        # An indicator's ETag belongs to a window of days, which differs from one request to the next.
        known_etag = before.etag if before and not feed.is_indicator else None
        download = self._download(request, path, name, known_etag)
        if download is None:
            states: dict[date, State] = dict.fromkeys(days, "unpublished")
        elif download.document is None or (before and not feed.is_indicator and before.sha256 == _hash(download)):
            states = {first: "held"}
        else:
            states = self._stage(request, download.document, f"e·sios {path}")
        attempts = {day: self._attempt(request, day, state, download) for day, state in states.items()}
        waiting = [day for day, attempt in attempts.items() if attempt.state in ("unpublished", "empty")]
        if waiting and feed.expected and not feed.has_lapsed(first, self.today):
            self.report.unpublished.setdefault(feed.name, []).extend(waiting)
        if holed := [day for day, attempt in attempts.items() if attempt.state == "partial" and not attempt.early]:
            self.report.incomplete.setdefault(feed.name, []).extend(holed)
        return attempts

    def _attempt(self, request: Request, day: date, state: State, download: Download | None) -> Attempt:
        feed = request.feed
        before = self.log.attempt(feed.name, day) or Attempt(state, self.today)
        early = feed.is_indicator and self.now < feed.out_at(day)
        if state in ("unpublished", "empty") or download is None:
            # What REE once published and now withholds is still held, whole or in part.
            kept = before.state if before.state in ("held", "partial") else state
            return replace(before, state=kept, checked_on=self.today, detail="", early=early)
        first_held = before.first_held_on or self.today
        return Attempt(state, self.today, first_held, download.etag, _hash(download) or before.sha256, early=early)

    def _fail(self, request: Request, cause: str) -> None:
        feed, days = request.feed, request.days
        earlier = {day: self.log.attempt(feed.name, day) or Attempt("failed", self.today) for day in days}
        failed = {
            day: replace(was, state="failed", checked_on=self.today, detail=cause) for day, was in earlier.items()
        }
        self._waiting.append((feed.name, failed))
        self.report.failures.append(f"{feed.name} for {days[0]}{f' to {days[-1]}' if days[1:] else ''}: {cause}")

    def _put_off(self, request: Request) -> None:
        """It is logged so that the nightly run watches it, but not as failed: next time it goes before those."""
        name = request.feed.name
        unknown = [day for day in request.days if self.log.attempt(name, day) is None]
        self._waiting.append((name, dict.fromkeys(unknown, Attempt("unasked", self.today))))
        if (notice := f"{name} kept failing, so the rest of it is left for the next run") not in self.report.notices:
            self.report.notices.append(notice)

    def _stage(self, request: Request, document: Document, origin: str) -> dict[date, State]:
        found: dict[date, State] = {}
        self._staging.add(document, origin, self._as_asked(request, document, found))
        self.report.downloads += 1
        if not request.feed.is_indicator:
            return {request.days[0]: "held"}
        return {
            day: found.get(day, "empty" if day < max(found, default=day) else "unpublished") for day in request.days
        }

    def _as_asked(self, request: Request, document: Document, found: dict[date, State]) -> Iterator[Reading]:
        """Pass the readings on, noting in `found` which of the days asked for they hold."""
        feed = request.feed
        asked = days_between(request.days[0], feed.covers(request.days[-1])[1])
        rulebook = Workspace(self.warehouse).rulebook()
        for reading in read_document(document, rulebook):
            # An I90 without its sheet 00 is still an I90.
            if not (isinstance(reading, Batch) and reading.table in (feed.table, "i90_sheets")) or reading.rows is None:
                yield reading
            elif feed.is_indicator:
                rows = reading.rows.filter(pl.col("day").is_in(asked), indicator=feed.number)
                for (day,), held in rows.group_by("day"):
                    found[day] = self._fullness(feed, rulebook.on(day), held)
                # Whole days were asked for, so a value that a reissue drops goes too.
                yield replace(reading, rows=rows, span=None)
            elif reading.withdraws:
                yield reading
            else:
                days = {*reading.days, *reading.rows.get_column("day", default=pl.Series(asked)).unique()}
                found.update(dict.fromkeys(days.intersection(asked), "held"))
                yield reading
        if not found:
            raise document.error("it holds something else than was asked for")

    def _fullness(self, feed: Feed, rules: DayRules, rows: pl.DataFrame) -> State:
        day = rules.day
        if self.now < feed.out_at(day) and feed.release.running:
            return "partial"
        if feed.number in GAPLESS:
            # Gaps that leave only the values on the hour make it look hourly.
            rows = ungrouped(rows, rules)
        is_whole = complete_indicators(rows, day) if feed.expected else at_home(rows).height
        return "held" if is_whole else "partial"


def _hash(download: Download) -> str | None:
    return sha256(download.document.content) if download.document else None
