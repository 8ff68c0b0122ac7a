"""The times of a day's programming (P.O. 3.1 annexes I and IV), and when REE discloses its results (P.O. 9.1)."""

from calendar import monthrange
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from transforms.calendar.working_days import WorkingDays, term
from transforms.market_time import MADRID, ONE_DAY, day_start
from transforms.rulebook import DayRules, programmes

_MINUTE = timedelta(minutes=1)


class Moment(NamedTuple):
    step: str
    when: datetime | date
    basis: str
    """`rule`: the text fixes it. `derived`: it follows another step, or a reading. `given`: the user's."""
    rule: str


def months_after(day: date, months: int) -> date:
    """From date to date, or to the end of a shorter month.

    >>> months_after(date(2025, 1, 31), 1)
    datetime.date(2025, 2, 28)
    """
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def steps_on(eve: DayRules) -> dict[str, programmes.Time]:
    return {each.step: each for each in programmes.TIMES if eve.between(each.since, each.until)}


def day_times(eve: DayRules, given: Mapping[str, time], *, backup_auction: bool = False) -> Iterator[Moment]:
    """For delivery on the day after `eve`. A step that is not `given` is taken at its limit."""
    found: dict[str, datetime] = {}
    steps = steps_on(eve)
    for name, step in steps.items():
        days_before = step.days_before
        if step.after:
            days_before = (eve.day + ONE_DAY - found[step.after].astimezone(MADRID).date()).days

        def at(clock: time, day: date = eve.day + ONE_DAY * (1 - days_before)) -> datetime:
            return datetime.combine(day, clock, MADRID).astimezone(UTC)

        limits = [(at(time.fromisoformat(step.clock)), "rule")] if step.clock else []
        if step.after:
            minutes = (backup_auction and step.backup_minutes) or step.minutes
            limits.append((found[step.after] + minutes * _MINUTE, "derived"))
        found[name], basis = (at(given[name]), "given") if name in given else max(limits)
        yield Moment(name, found[name], basis, _cited(step, eve))


def _cited(step: programmes.Time, rules: DayRules) -> str:
    amending = [text.boe_id for text in rules.texts("3.1") if text.since == step.since]
    return f"P.O. 3.1 {step.section} ({amending[0]})" if amending else rules.cite("3.1", step.section)


def _starts(period: int, rules: DayRules) -> tuple[datetime, datetime]:
    """Of the period's hour, and its own."""
    start = day_start(rules.day) + (period - 1) * rules.period_minutes * _MINUTE
    return start.replace(minute=0), start


def change_deadlines(period: int, rules: DayRules) -> tuple[datetime, datetime]:
    """§12: until when a change is surely in time, and from when it is surely late.

    The notice runs to the first period of a round. Rounds were hourly while there was RR (§13.1), and no text held
    says when they ceased to be.
    """
    hour, start = (each - int(rules.value("CHANGE_NOTICE_MINUTES")) * _MINUTE for each in _starts(period, rules))
    return hour, start if rules.since("RR_END") else hour


def period_times(period: int, rules: DayRules) -> Iterator[Moment]:
    hour, start = _starts(period, rules)
    of_round = "derived" if rules.since("RR_END") else "rule"
    for step, section, minutes, by_round in programmes.NOTICES:
        when = (hour if by_round else start) - minutes * _MINUTE
        yield Moment(step, when, of_round if by_round else "rule", rules.cite("3.1", section))
    yield Moment("programme_changes", change_deadlines(period, rules)[0], of_round, rules.cite("3.1", "§12"))
    published = start + (rules.period_minutes + programmes.TOTALS_MINUTES) * _MINUTE
    yield Moment("totals", published, "rule", rules.cite("9.1", "annex I"))


def disclosures(rules: DayRules) -> Iterator[Moment]:
    for step, months, days in programmes.DISCLOSURES:
        yield Moment(step, months_after(rules.day, months) + days * ONE_DAY, "rule", rules.cite("9.1", "annex I"))


def offer_error_deadline(second_advance: date, rules: DayRules) -> Iterator[Moment]:
    """Annex V, since 2025: an error in one's own offer must be declared before that advance."""
    if rules.since("VOLTAGE_SERVICE"):
        yield Moment("offer_errors", second_advance, "derived", rules.cite("3.1", "annex V"))


def programme_claim(received: date, rules: DayRules, working: WorkingDays) -> Iterator[Moment]:
    """Each step on its last day. Annex IV has no hour from which a claim counts on the next day."""
    answer = working.after(received, term(rules, "PROGRAMME_ANSWER_DAYS"))
    disagreement = working.after(answer, term(rules, "PROGRAMME_DISAGREEMENT_DAYS"))
    yield Moment("answer", answer, "rule", rules.cite("3.1", "annex IV"))
    yield Moment("disagreement", disagreement, "derived", rules.cite("3.1", "annex IV"))


def provider_terms(told: date | None, assessed: date | None) -> Iterator[Moment]:
    """Balancing conditions art. 14: to mend a fault, and for REE to assess a provider again."""
    terms = (("mend", told, programmes.MONTHS_TO_MEND), ("reassessment", assessed, programmes.MONTHS_TO_REASSESS))
    for step, day, months in terms:
        if day:
            yield Moment(step, months_after(day, months), "rule", "Balancing conditions art. 14 (BOE-A-2024-11535)")
