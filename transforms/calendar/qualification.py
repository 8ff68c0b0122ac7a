"""The terms of a request for qualification tests: P.O. 3.8 annex II and §7.3."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from transforms.calendar.working_days import WorkingDays, term
from transforms.rulebook import DayRules


class Term(NamedTuple):
    constant: str
    event: str
    unit: str
    section: str


TERMS = (
    Term("TEST_RECEIPT_DAYS", "received", "working days", "annex II.2"),
    Term("TEST_REVIEW_WEEKS", "received", "weeks", "annex II.2"),
    Term("TEST_INFORMATION_WEEKS", "asked", "weeks", "annex II.2"),
    Term("TEST_START_DAYS", "consent", "days before the end", "annex II.2"),
    Term("TEST_TERM_MONTHS", "consent", "months", "annex II.2"),
    Term("CONTROL_TEST_DAYS", "control_received", "days", "annex II.1"),
    Term("CONTROL_RESULT_DAYS", "control_ended", "working days", "annex II.1"),
    Term("MINIMUM_REVIEW_DAYS", "minimum_received", "days", "annex II.3"),
    Term("MINIMUM_RETRY_WEEKS", "minimum_failed", "weeks", "§7.3"),
)


def terms_after(event: str, rules: DayRules, working: WorkingDays) -> Iterator[tuple[Term, int, date]]:
    """Each term that an event on the rules' day opens, with its length and its last day."""
    for found in (one for one in TERMS if one.event == event):
        count = term(rules, found.constant)
        match found.unit:
            case "working days":
                last = working.after(rules.day, count)
            case "months":
                last = _months_after(rules.day, count)
            case "days before the end":
                last = _months_after(rules.day, term(rules, "TEST_TERM_MONTHS")) - timedelta(count)
            case unit:
                last = rules.day + timedelta(**{unit: count})
        yield found, count, last


def _months_after(day: date, count: int) -> date:
    """
    >>> _months_after(date(2025, 11, 30), 3)
    datetime.date(2026, 2, 28)
    """
    year, month = divmod(day.year * 12 + day.month - 1 + count, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
