"""What the commands say first of the user's own parties."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import polars as pl

from dbt_like_sql import runner
from pipelines.cli.screen import Screen
from warehouse.store import Warehouse

_NAMED = 5


def your_parties(parties: Sequence[str], say: Screen) -> str:
    named = parties if say.verbose else parties[:_NAMED]
    more = say(f" and {len(parties) - _NAMED} more", f" y {len(parties) - _NAMED} más") * (len(named) < len(parties))
    return f"{say('Your parties', 'Sus sujetos')} ({', '.join(map(say.cell, named))}{more})"


def own_first(rows: pl.DataFrame, parties: Sequence[str]) -> pl.DataFrame:
    return rows.sort(~pl.col("party").is_in(list(parties)).fill_null(False), maintain_order=True)


def party_findings(warehouse: Warehouse, days: Iterable[date], parties: Sequence[str]) -> pl.DataFrame:
    """Their own findings and their shares of the system's, the largest first."""
    sql = """FROM party_findings WHERE list_contains(?, party)
             ORDER BY abs(share_eur) DESC NULLS LAST, day, period, check_name, direction, party"""
    return runner.query(warehouse, sql, [list(parties)], days)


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
        share += say(" (estimated)", " (estimada)") * finding["share_estimated"]
        euros = say(f"share {share}; the system's, {euros}", f"su parte, {share}; en el sistema, {euros}")
    cause = say.cell(say.sentence(finding["cause"], finding["cause_code"]))
    return (
        say(f"{what}: rules {ours}, REE {theirs}; ", f"{what}: normativa {ours}, REE {theirs}; ") + f"{euros}. {cause}."
    )
