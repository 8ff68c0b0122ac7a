"""The terms of a claim (reclamación), P.O. 14.1 §4.2, §4.3 and §6.1.a."""

from datetime import date, datetime, time
from typing import NamedTuple

from transforms.calendar.working_days import WorkingDays, term
from transforms.market_time import MADRID
from transforms.rulebook import DayRules

END_OF_DAY = time(15)
"""What is received from then on counts on the next working day."""


class ClaimTerms(NamedTuple):
    """The last day of each step, if every step before it takes its whole term."""

    counts_on: date
    answer: date
    information: date
    final_answer: date
    disagreement: date


def claims_open(day: date, rules: DayRules, working: WorkingDays) -> date:
    """When REE posts a day's entries, which can be claimed from then on."""
    return working.after(day, term(rules, "DAILY_ENTRIES_DAYS"))


def claim_terms(received: datetime, rules: DayRules, working: WorkingDays) -> ClaimTerms:
    local = received.astimezone(MADRID)
    days = [local.date() if local.date() in working and local.time() < END_OF_DAY else working.after(local.date(), 1)]
    for step in ("ANSWER", "INFORMATION", "FINAL_ANSWER", "DISAGREEMENT"):
        days.append(working.after(days[-1], term(rules, f"CLAIM_{step}_DAYS")))
    return ClaimTerms(*days)


def last_day_for_an_answer(close: date, rules: DayRules, working: WorkingDays) -> date:
    """The last day to file so that REE's term ends before the morning of a close."""
    return working.after(close, -term(rules, "CLAIM_ANSWER_DAYS") - 1)
