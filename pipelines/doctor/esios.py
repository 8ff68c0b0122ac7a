"""The requests that try e·sios: a day of six indicators, and one file of each archive."""

from collections.abc import Set
from contextlib import closing
from datetime import date, datetime, timedelta

import polars as pl

from pipelines.doctor.assumptions import OF_ESIOS, Assumption, Trials, Why
from pipelines.doctor.sample import UNIT_FIELDS, Sample
from pipelines.errors import BadInputError, SourceError
from pipelines.progress import Progress
from pipelines.readers.document import Batch, Document, Issue, Reading
from pipelines.readers.i90.sheet import REQUIRED_KEYS
from pipelines.readers.indicators import parse_json
from pipelines.readers.liquicomun import FIELD_NAMES, WANTED
from pipelines.readers.recognise import read_document
from pipelines.readers.text import plain
from pipelines.readers.time_series import AFRR_NUMBERS
from pipelines.sources.esios import Esios, archive_path, indicator_path
from pipelines.sources.feeds import FEEDS, I90, UNITS, Feed
from pipelines.sources.http import RefusedError, Reply, StatusError, StopSourceError
from pipelines.sources.plan import at_home, complete_indicators
from transforms.codes import unit_of
from transforms.market_time import ONE_DAY, days_between, period_count
from transforms.rulebook import Rulebook

A = Assumption
INDICATORS = (600, 632, 2130, 680, 763, 675)
LONG_DAY = date(2025, 10, 26)
_FEEDS = {(feed.is_indicator, feed.number): feed for feed in FEEDS}
_OF_A_SERIES = [A.TIMETABLE, A.LAYOUT, A.WINDOW, A.AREA, A.NO_HOLES, A.STEP, A.UNIT, A.UPDATED_AT]
_NEED_A_TOKEN = [A.TOKEN, A.ADDRESSES, *_OF_A_SERIES, A.HOURLY_AFRR, A.LONG_DAY]
# Archive, and the days allowed beyond its due date, which is an estimate.
ARCHIVES = {
    A.CURVES: (234, 2),
    A.P48: (107, 2),
    A.AFRR_RESULTS: (203, 2),
    A.I90: (34, 2),
    A.FIRST_ADVANCE: (2, 4),
    A.THIRD_ADVANCE: (4, 10),
    A.CLOSE: (8, 10),
}
_MAGNITUDES = {"energia": ("MWh",), "potencia": ("MW",), "precio": ("€/MWh", "€/MW")}
_RR_SHEETS = (6, 11)
_SILENCES_IN_A_ROW = 2
_REFUSALS_OF_A_BAD_TOKEN = 3
_REQUESTS = len(INDICATORS) + len(ARCHIVES) + 5


class _StoppedError(Exception):
    """Nothing more is asked."""


def latest_day(feed: Feed, now: datetime, grace: int = 0) -> date:
    """The first day of the newest file that should be out."""
    day = now.date() + ONE_DAY
    while feed.out_at(day) + timedelta(days=grace) > now:
        day -= ONE_DAY
    return feed.covers(day)[0]


class EsiosTrials:
    def __init__(self, trials: Trials, now: datetime, progress: Progress) -> None:
        self._sample = Sample()
        self._trials, self._now, self._progress = trials, now, progress
        self._esios, self._rulebook = Esios(), Rulebook()
        self._asked = self._silences = 0
        self._unfinished = [*_OF_A_SERIES, A.ISSUES]
        """Those tried on several things, which have not passed until all are."""
        self._odd: Reply | None = None
        """The last answer, if its status was none that brings data."""

    def run(self) -> Sample:
        """Returns what was downloaded."""
        trials = self._trials
        with closing(self._esios.client):
            try:
                self._indicators()
                self._archives()
            except _StoppedError:
                for assumption in self._unfinished:
                    trials.skip(assumption, Why.STOPPED)
                trials.skip_untried(OF_ESIOS, Why.STOPPED)
            else:
                trials.judge(A.ANSWERS, True)
        return self._sample

    def _indicators(self) -> None:
        trials, refused = self._trials, []
        for number in INDICATORS if self._esios.has_token else ():
            if self._series(_FEEDS[True, number]) == Why.REFUSED:
                refused.append(number)
            if len(refused) == _REFUSALS_OF_A_BAD_TOKEN and not self._esios.is_accepted:
                trials.fail(A.TOKEN, Why.REFUSED)
                self._esios.drop_token()
                break
        self._unfinished = [A.ISSUES]
        if self._esios.has_token:
            if self._esios.is_accepted:
                trials.judge(A.TOKEN, True)
                trials.judge(A.ADDRESSES, not refused, Why.REFUSED, *refused)
            self._past_day(A.HOURLY_AFRR, 680, self._rulebook.dates["SRS"] - ONE_DAY, 60)
            self._past_day(A.LONG_DAY, 600, LONG_DAY, 15)
        else:
            trials.skip_untried(_NEED_A_TOKEN, Why.BAD_TOKEN if refused else Why.NO_TOKEN)
        day = self._now.date() - ONE_DAY
        got = self._ask(indicator_path(INDICATORS[0], day, day), "indicator", anonymous=True)
        if got == Why.NO_ANSWER and not self._odd:
            trials.skip(A.JSON_REFUSAL, Why.NO_ANSWER)
        else:
            odd = self._odd
            trials.judge(A.JSON_REFUSAL, odd is not None and odd.status == 403 and odd.content.lstrip()[:1] == b"{")

    def _series(self, feed: Feed) -> Why | None:
        trials, number = self._trials, feed.number
        day = latest_day(feed, self._now)
        got = self._ask(indicator_path(number, day, day), feed.name)
        if got == Why.NOT_OUT and feed.expected:
            trials.fail(A.TIMETABLE, Why.NOT_OUT, number)
        readings = got if isinstance(got, Why) else self._read(got)
        sample = None if isinstance(readings, Why) else Sample.of(readings)
        rows = sample["indicators"].filter(indicator=number) if sample else pl.DataFrame()
        if isinstance(got, Document):
            why = readings if isinstance(readings, Why) else Why.SOMETHING_ELSE
            trials.judge(A.LAYOUT, rows.height > 0, why, number)
        if isinstance(got, Why) or isinstance(readings, Why) or sample is None or rows.is_empty():
            # A series of activations may have none that day, which leaves only its unit in doubt.
            for assumption in [A.UNIT] if got == Why.NOT_OUT and not feed.expected else _OF_A_SERIES:
                trials.skip(assumption, got if isinstance(got, Why) else Why.UNREADABLE, number)
            return got if isinstance(got, Why) else None
        self._sample.add(sample)
        rules = self._rulebook.on(day)
        series, home = next(each for each in rules.series if each.indicator == number), at_home(rows.filter(day=day))
        trials.judge(A.TIMETABLE, day in rows["day"], Why.NOT_OUT, number)
        trials.judge(A.WINDOW, set(rows["day"]) == {day}, Why.NOT_SO, number)
        trials.judge(A.AREA, at_home(rows).height > 0, Why.NOT_SO, number)
        trials.judge(A.UPDATED_AT, _issue(readings).at is not None, Why.NOT_SO, number)
        if feed.expected:
            trials.judge(A.NO_HOLES, bool(complete_indicators(home, day)), Why.NOT_SO, number)
            step = 15 if series.is_quarter_hourly(rules.milestones) else 60
            trials.judge(A.STEP, set(at_home(rows)["period_minutes"]) <= {step}, Why.NOT_SO, number)
            if at_home(rows).is_empty():
                trials.skip(A.STEP, Why.NOTHING_TO_TRY, number)
        if units := _units(got):
            trials.judge(A.UNIT, series.unit in units, Why.NOT_SO, number)
        else:
            trials.skip(A.UNIT, Why.NOT_SAID, number)
        return None

    def _past_day(self, assumption: Assumption, number: int, day: date, minutes: int) -> None:
        got = self._ask(indicator_path(number, day, day), f"indicator {number}")
        if isinstance(got, Why):
            self._trials.skip(assumption, got)
        elif isinstance(readings := self._read(got), Why):
            self._trials.fail(assumption, readings)
        else:
            rows = at_home(Sample.of(readings)["indicators"].filter(indicator=number, day=day))
            periods = set(rows.select("period_minutes", "period").rows())
            self._trials.judge(assumption, periods == {(minutes, n + 1) for n in range(period_count(day, minutes))})

    def _archives(self) -> None:
        trials, today = self._trials, self._now.date()
        got = self._ask(archive_path(I90.number, today, today), I90.name)
        if got is Why.REFUSED or (got is Why.NO_ANSWER and not self._odd):
            trials.skip(A.NOT_YET, got)
        else:
            trials.judge(A.NOT_YET, got == Why.NOT_OUT)
        got = self._ask(archive_path(UNITS.number, today, today), f"{UNITS.name} {today}", anonymous=True)
        if isinstance(got, Document) or got == Why.REFUSED:
            trials.judge(A.OPEN_ARCHIVES, isinstance(got, Document), Why.REFUSED)
        if got == Why.REFUSED and self._esios.has_token:
            got = self._ask(archive_path(UNITS.number, today, today), f"{UNITS.name} {today}")
        if units := self._archive(A.UNIT_LIST, UNITS, today, got):
            self._codes(A.UNIT_CODES, units, UNIT_FIELDS)
        for assumption, (number, grace) in ARCHIVES.items():
            feed = _FEEDS[False, number]
            day = latest_day(feed, self._now, grace)
            got = self._ask(archive_path(number, *feed.covers(day)), f"{feed.name} {day}")
            if sample := self._archive(assumption, feed, day, got):
                self._contents(assumption, sample, day)

    def _archive(self, assumption: Assumption, feed: Feed, day: date, got: Document | Why) -> Sample | None:
        trials, stamped = self._trials, assumption in (A.P48, A.AFRR_RESULTS, A.I90)
        readings = got if isinstance(got, Why) else self._read(got)
        sample = Sample() if isinstance(readings, Why) else Sample.of(readings)
        rows = sample["i90_sheets" if feed is I90 else feed.table]
        if feed is not UNITS:
            rows = rows.filter(pl.col("day").is_in(days_between(*feed.covers(day))))
        if feed.part:
            rows = rows.filter(round=feed.part)
        if (got == Why.NOT_OUT and not feed.expected) or (got == Why.REFUSED and not self._esios.has_token):
            trials.skip(assumption, Why.NOT_OUT if got == Why.NOT_OUT else Why.REFUSED)
        else:
            trials.judge(assumption, rows.height > 0, readings if isinstance(readings, Why) else Why.SOMETHING_ELSE)
        if isinstance(readings, Why) or rows.is_empty():
            if stamped:
                trials.skip(A.ISSUES, Why.NOTHING_TO_TRY, feed.number)
            return None
        if stamped:
            issue = _issue(readings)
            trials.judge(A.ISSUES, bool(issue.at or issue.version), Why.NOT_SO, feed.number)
        if feed.lapses_after is None:
            self._sample.add(sample)
        return sample

    def _contents(self, archive: Assumption, sample: Sample, day: date) -> None:
        if archive == A.AFRR_RESULTS:
            self._has(A.AFRR_FIELDS, set(AFRR_NUMBERS), sample["liquicierresrs"]["field"])
        elif archive == A.I90:
            sheets, has_rr = sample["i90_sheets"], self._rulebook.on(day).between("RR", "RR_END")
            self._has(A.I90_SHEETS, {n for n in REQUIRED_KEYS if has_rr or n not in _RR_SHEETS}, sheets["sheet"])
            odd = sheets.filter(pl.col("problem").is_not_null())
            self._trials.judge(A.I90_LAYOUTS, odd.is_empty(), Why.NOT_SO, *odd["sheet"])
            self._trials.private += [f"I90 sheet {n:02}: {cause}" for n, cause in odd.select("sheet", "problem").rows()]
            if any(sample.known_codes()) or any(sample.unknown_codes()):
                self._codes(A.I90_CODES, sample, ("I90",))
        elif archive == A.CLOSE:
            self._has(A.FAMILIES, WANTED, pl.Series([*sample["liquicomun"]["family"].unique(), *sample.silent]))
            fields = set(sample["liquicomun"].filter(family="prdvdatos")["field"])
            if fields:
                # A month may have no single price, or no dual one, so the last three fields may be blank throughout.
                expected = FIELD_NAMES["prdvdatos"]
                fits = set(expected[:-3]) <= fields <= set(expected)
                self._trials.judge(A.IMBALANCE_TERMS, fits)
                self._codes(A.IMBALANCE_TERMS, sample, ("prdvdatos",))

    def _has(self, assumption: Assumption, wanted: Set[int | str], found: pl.Series) -> None:
        lacking = sorted(wanted - set(found), key=lambda each: f"{each:02}")
        self._trials.judge(assumption, not lacking, Why.LACKS, *lacking)

    def _codes(self, assumption: Assumption, sample: Sample, places: tuple[str, ...]) -> None:
        unknown = [(place, code) for place, code, _ in sample.unknown_codes() if place[0] in places]
        self._trials.judge(assumption, not unknown, Why.UNKNOWN, *(code or "" for _, code in unknown))
        self._trials.private += [f"{' '.join(map(str, place))}: unknown code {code!r}" for place, code in unknown]

    def _ask(self, path: str, name: str, *, anonymous: bool = False) -> Document | Why:
        self._asked += 1
        self._progress.step("trying e·sios", min(self._asked, _REQUESTS), _REQUESTS, name)
        self._odd = None
        try:
            download = self._esios.download(path, name, anonymous=anonymous)
            got = (download and download.document) or Why.NOT_OUT
        except RefusedError as error:
            self._odd, got = error.reply, Why.REFUSED
        except StatusError as error:
            self._trials.private.append(f"{name}: {error}")
            self._odd, got = error.reply, Why.NO_ANSWER
        except SourceError as error:
            self._trials.private.append(f"{name}: {error}")
            self._silences += 1
            if isinstance(error, StopSourceError) or self._silences == _SILENCES_IN_A_ROW:
                self._trials.fail(A.ANSWERS, Why.BLOCKED if isinstance(error, StopSourceError) else Why.NO_ANSWER)
                raise _StoppedError from None
            return Why.NO_ANSWER
        self._silences = 0
        return got

    def _read(self, document: Document) -> list[Reading] | Why:
        try:
            return list(read_document(document, self._rulebook))
        except BadInputError as error:
            self._trials.private.append(str(error))
            return Why.UNREADABLE


def _issue(readings: list[Reading]) -> Issue:
    return next((reading.issue for reading in readings if isinstance(reading, Batch)), Issue())


def _units(answer: Document) -> tuple[str, ...]:
    """Those that its `magnitud` allows: it may name the unit, or only say that it is a price."""
    magnitudes = parse_json(answer)["indicator"].get("magnitud")
    first = magnitudes[0] if isinstance(magnitudes, list) and magnitudes else None
    name = str(first.get("name")) if isinstance(first, dict) else ""
    return (unit,) if (unit := unit_of(name)) else _MAGNITUDES.get(plain(name), ())
