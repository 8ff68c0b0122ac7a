"""A month's settlement calendar, and the deadlines for a claim, with the dates that the warehouse was given."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers.reganecu import Statement
from pipelines.stages.workspace import Workspace
from transforms import market_time
from transforms.calendar import (
    ClaimTerms,
    Step,
    TermError,
    WorkingDays,
    claim_terms,
    claims_open,
    month_steps,
    rounds_covering,
)
from transforms.calendar.qualification import Term, terms_after
from transforms.calendar.rounds import CLAIM_STEPS, DEFINITIVE
from transforms.calendar.timetable import Moment, programme_claim
from transforms.calendar.working_days import is_official, term
from warehouse.store import Warehouse

_DATES = {
    "round": pl.String(),
    "step": pl.String(),
    "date": pl.Date(),
    "before": pl.String(),
    "passed": pl.Boolean(),
    "basis": pl.String(),
    "rule": pl.String(),
}


@dataclass(frozen=True)
class Calendar:
    month: date
    steps: list[Step]
    now: datetime
    opens: date
    """When the entries of the day asked about are posted, and can be claimed."""
    days_off: list[date]
    """The weekdays that were not counted, from the month's start to the last date known."""
    cautions: list[tuple[str, object]]
    """Why a date may be wrong: a kind, and the year, text or step that it is about."""

    @property
    def dates(self) -> pl.DataFrame:
        rows = [
            (s.round, s.name, s.day, s.before and f"{s.before:%H:%M}", s.has_passed(self.now), s.basis, s.rule)
            for s in self.steps
        ]
        return pl.DataFrame(rows, _DATES, orient="row")

    @property
    def notes(self) -> list[str]:
        from pipelines.disputes.deadline_words import cautions
        from pipelines.reports.language import LANGUAGES

        return cautions(self.cautions, LANGUAGES["en"])


@dataclass(frozen=True)
class Deadlines(Calendar):
    """`steps` are one round's dates, and the deadlines for a claim in it and in the rounds after it."""

    round: str | None
    """The statement's, if there is one."""
    if_filed_now: ClaimTerms

    @property
    def claims(self) -> list[Step]:
        return [step for step in self.steps if step.name in CLAIM_STEPS]

    @property
    def final(self) -> Step:
        """The only deadline that ends the right to claim."""
        return next(step for step in self.claims if (step.round, step.name) == (DEFINITIVE, "claims_close"))

    @property
    def closed(self) -> bool:
        """Claims have closed by their date, or the definitive close, which comes after that, is out."""
        is_out = self.round is not None and self.round[1:] + self.round[0] >= DEFINITIVE[::-1]
        closes = (step for step in self.steps if step.round == DEFINITIVE and step.name != "meter_close")
        passed = self.final.has_passed(self.now)
        if passed is None:
            return is_out or any(step.name != "advance" and step.has_passed(self.now) for step in closes)
        return passed

    @property
    def next(self) -> Step | None:
        """The first deadline still open; `final`, without a day, if no other is known; None once claims have closed."""
        ahead = (step for step in self.claims if step.has_passed(self.now) is False)
        return None if self.closed else min(ahead, key=lambda step: (step.day, step.before), default=self.final)


@contextmanager
def _sound_terms() -> Iterator[None]:
    try:
        yield
    except TermError as error:
        raise BadInputError("parameters", str(error)) from error


def forecast_years(days: Iterable[date]) -> list[tuple[str, object]]:
    return [("forecast", year) for year in sorted({day.year for day in days}) if not is_official(year)]


class Calendars:
    def __init__(self, warehouse: Warehouse, now: datetime | None = None) -> None:
        workspace = Workspace(warehouse)
        read = workspace.draft(None).read
        self._rulebook, self._now = workspace.rulebook(), now or datetime.now(market_time.MADRID)
        self._working = WorkingDays(dict(read("non_working_days").select("date", "working").rows()))
        self._given = read("settlement_dates")

    @_sound_terms()
    def of_tests(self, event: str, day: date) -> list[tuple[Term, int, date]]:
        return list(terms_after(event, self._rulebook.on(day), self._working))

    @_sound_terms()
    def month(self, day: date) -> Calendar:
        month = day.replace(day=1)
        rows = self._given.filter(pl.col("month").dt.month_start() == month).sort("date", descending=True)
        given = {(name, step): on for name, step, on in rows.select("round", "step", "date").rows()}
        steps = month_steps(month, self._rulebook, self._working, given)
        days = market_time.days_between(month, max(month, *(step.day for step in steps if step.day)))
        twice = rows.filter(pl.col("date").n_unique().over("round", "step") > 1).select("round", "step").unique()
        cautions = [
            *self._cautions(month, sorted({step.day.year for step in steps if step.day})),
            *(("given_twice", " ".join(row)) for row in sorted(twice.rows())),
            *(("before_month", " ".join(key)) for key, on in given.items() if on < month),
            *(("december", s.day) for s in steps if (s.name, s.basis) == ("payment", "derived")),
        ]
        opens = claims_open(day, self._rulebook.on(day), self._working)
        return Calendar(month, steps, self._now, opens, list(filter(self._working.is_day_off, days)), cautions)

    @_sound_terms()
    def claim(self, received: datetime) -> ClaimTerms:
        return claim_terms(received, self._rulebook.on(received.astimezone(market_time.MADRID).date()), self._working)

    @_sound_terms()
    def programme_claim(self, received: date) -> list[Moment]:
        return list(programme_claim(received, self._rulebook.on(received), self._working))

    def deadlines(self, day: date, settlement_round: str | None) -> Deadlines:
        whole, label = self.month(day), settlement_round and settlement_round.upper()
        # An advance belongs to its close's round. A1 goes on past the 15th, with days that only C2 settles.
        rounds = [name for name in rounds_covering(day) if not label or name[1:] >= label[1:]]
        steps = [
            step
            for step in whole.steps
            if step.round in rounds[:1]
            or (step.name in CLAIM_STEPS and step.round in rounds)
            or (step.round == DEFINITIVE and (step.day or step.name in CLAIM_STEPS))
            # A day's entries cannot be claimed before they are posted.
            if not (step.name == "claim_for_answer" and step.day and step.day < whole.opens)
        ]
        terms = self.claim(self._now)
        cautions = list(dict.fromkeys([*whole.cautions, *forecast_years([terms.counts_on, terms.answer])]))
        return Deadlines(whole.month, steps, self._now, whole.opens, whole.days_off, cautions, label, terms)

    def _cautions(self, month: date, years: list[int]) -> Iterator[tuple[str, object]]:
        rules = self._rulebook.on(month)
        if not rules.texts("14.1"):
            yield "older_text", None
        yield from (("amended", boe_id) for procedure, boe_id in rules.unimplemented if procedure == "14.1")
        for year in years:
            if not is_official(year):
                yield "forecast", year
            if all(day.year != year for day in self._working.given):
                yield "no_list", year
            elif len(self._working.added(year)) > term(rules, "REE_NON_WORKING_DAYS"):
                yield "too_many", ", ".join(map(str, self._working.added(year)))


def deadlines(warehouse: Warehouse, month: date, round: str | None = None, *, now: datetime | None = None) -> Deadlines:
    """The dates of a statement's round, and by when to claim. Without a round, `.next` is what is still open.

    `month` is any of its days. Give the day to be claimed: one after the 15th has no first round.
    """
    return Calendars(warehouse, now).deadlines(month, round)


def statement_deadlines(warehouse: Warehouse, statements: Mapping[date, list[Statement]]) -> list[Deadlines]:
    """One for each month and round, as of its first day."""
    first_days: dict[tuple[date, str], date] = {}
    for day in sorted(statements):
        for statement in statements[day]:
            first_days.setdefault((day.replace(day=1), statement.round), day)
    calendars = Calendars(warehouse)
    return [calendars.deadlines(day, name) for (_, name), day in first_days.items()]
