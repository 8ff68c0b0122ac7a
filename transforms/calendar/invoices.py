"""What each round invoices (P.O. 14.1 §6.1 to §6.4), and when a month is settled once more (§6.5.2)."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from transforms.calendar.rounds import ROUNDS
from transforms.rulebook import DayRules


def invoiced(totals: Mapping[str, Decimal]) -> dict[str, Decimal | None]:
    """By round, its total less that of the round before. None where that one is not among the `totals`."""
    before = dict(zip(ROUNDS, (Decimal(0), *map(totals.get, ROUNDS)), strict=False))
    return {name: None if (earlier := before[name]) is None else total - earlier for name, total in totals.items()}


def post_final_threshold(month_eur: Decimal, rules: DayRules) -> Decimal:
    return month_eur * rules.value("POST_FINAL_SHARE")


def post_final_until(closed: date) -> date:
    """The last day of the year that follows the definitive close."""
    return closed.replace(year=closed.year + 1, day=28 if (closed.month, closed.day) == (2, 29) else closed.day)


def opens_post_final(error_eur: Decimal, month_eur: Decimal, rules: DayRules) -> bool:
    return abs(error_eur) > post_final_threshold(month_eur, rules)
