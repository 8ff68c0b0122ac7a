"""P.O. 14.1's calendar: working days, the rounds of a month, and the terms of a claim."""

from transforms.calendar.claims import ClaimTerms, claim_terms, claims_open
from transforms.calendar.rounds import ROUNDS, Step, month_steps, rounds_covering
from transforms.calendar.working_days import TermError, WorkingDays

__all__ = [
    "ROUNDS",
    "ClaimTerms",
    "Step",
    "TermError",
    "WorkingDays",
    "claim_terms",
    "claims_open",
    "month_steps",
    "rounds_covering",
]
