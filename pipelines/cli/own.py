"""What the commands say first of the user's own parties."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from pipelines.cli.screen import Screen

_NAMED = 5


def your_parties(parties: Sequence[str], say: Screen) -> str:
    named = parties if say.verbose else parties[:_NAMED]
    more = say(f" and {len(parties) - _NAMED} more", f" y {len(parties) - _NAMED} más") * (len(named) < len(parties))
    return f"{say('Your parties', 'Sus sujetos')} ({', '.join(map(say.cell, named))}{more})"


def own_first(rows: pl.DataFrame, parties: Sequence[str]) -> pl.DataFrame:
    return rows.sort(~pl.col("party").is_in(list(parties)).fill_null(False), maintain_order=True)


def findings_counted(findings: pl.DataFrame, say: Screen) -> str:
    own = say.counted(findings.filter(~pl.col("of_system")).height, "finding", "diferencia")
    shared = findings.filter("of_system").n_unique(
        ["day", "period", "period_minutes", "check_name", "direction", "item"]
    )
    return own + say(f", and a share in {shared:,} of the system's", f" y parte en {say.count(shared)} del sistema") * (
        shared > 0
    )


def finding_text(finding: dict[str, Any], say: Screen) -> str:
    """A row of `party_findings`."""
    what = " ".join(filter(None, (say.check(finding["check_name"]), say.direction(finding["direction"]))))
    ours, theirs = say.cell(finding["recomputed"]), say.cell(finding["published"])
    euros = f"{say.amount(finding['eur'])} €" if finding["eur"] is not None else say("unpriced", "sin valorar")
    if finding["of_system"]:
        share = (
            f"{say.amount(finding['share_eur'])} €"
            if finding["share_eur"] is not None
            else say("unknown", "desconocida")
        )
        share += say(" (estimated)", " (estimada)") * bool(finding["share_estimated"])
        whole = say(f"; the system's, {euros}", f"; en el sistema, {euros}") * say.verbose
        euros = say(f"its share is {share}", f"su parte es {share}") + whole
    cause = say.cell(say.sentence(finding["cause"], finding["cause_code"]))
    return (
        say(f"{what}: rules {ours}, REE {theirs}; ", f"{what}: normativa {ours}, REE {theirs}; ") + f"{euros}. {cause}."
    )
