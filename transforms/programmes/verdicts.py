"""Verdicts on what a participant itself sends. They are kept apart from `compare`, whose findings are about REE."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from transforms.evidence import Code, Doubt, Results, first_reason, not_firm, said
from transforms.exact import FINE
from transforms.rulebook import DayRules

_SCHEMA = pl.Schema(
    {
        "period": pl.Int32(),
        **dict.fromkeys(("party", "item"), pl.String()),
        **dict.fromkeys(("given", "expected"), FINE),
        **dict.fromkeys(("breach", "doubts"), pl.String()),
        "certain": pl.Boolean(),
    }
)
# By subject: its section of P.O. 3.1, or its article of the balancing conditions.
SUBJECTS = {
    "day_ahead_nomination": "annex V.1",
    "intraday_nomination": "annex V.2",
    "bilateral": "annex V.1",
    "decimals": "§3",
    "breakdown": "§7.1",
    "change_request": "§12",
    "program_change": "§12",
    "tertiary_offer": "art. 15.2",
    "afrr_offer": "art. 15.2",
    "unit_size": "art. 7.4",
    "provider_size": "art. 7.5",
    "deviation_notice": "art. 25.1",
}


class Verdict(NamedTuple):
    period: int | None
    party: str
    item: str | None
    given: Decimal | None
    expected: Decimal | None
    breach: Code | str | None = None
    doubts: Code | str | None = None
    certain: bool = False
    """The breach stands whatever the doubts, which are about `expected` alone."""


def _cited(subject: str, rules: DayRules) -> str:
    section = SUBJECTS[subject]
    if section.startswith("art."):
        return f"Balancing conditions {section} (BOE-A-2024-11535)"
    return rules.cite("3.1", section.replace("annex V", "annex VI") if rules.since("VOLTAGE_SERVICE") else section)


def validated(subject: str, verdicts: Iterable[Verdict], rules: DayRules) -> Results:
    """Rows of `validations`, and a warning if any is invalid. A verdict needs firm values, as a finding does."""
    results = Results()
    listed = [
        (*each[:5], *(code and str(code) for code in (each.breach, each.doubts)), each.certain) for each in verdicts
    ]
    if not listed:
        return results
    breach, unsure = pl.col("breach"), pl.when(~pl.col("certain")).then(not_firm())
    rows = pl.DataFrame(listed, _SCHEMA, orient="row").with_columns(
        subject=pl.lit(subject),
        rule=pl.lit(_cited(subject, rules)),
        status=first_reason(
            (unsure.is_not_null(), "not_checked"), (breach.is_not_null(), "invalid"), otherwise="valid"
        ),
        cause_code=pl.coalesce(unsure, breach),
    )
    results.write("validations", rows.with_columns(cause=said(rows["cause_code"])))
    for status, doubt in (("invalid", Doubt.OWN_INVALID), ("not_checked", Doubt.OWN_UNCHECKED)):
        parties = set(rows.filter(status=status)["party"])
        results.note((parties, doubt(subject, parties)))
    return results
