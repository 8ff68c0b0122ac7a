"""What a run found, on one screen."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from dbt_like_sql import runner
from pipelines.api import RunReport
from pipelines.cli.display import counted, day_ranges, euros, table
from pipelines.stages import CHECKS, CONCEPTS
from transforms.market_time import ZONE
from warehouse.store import Warehouse
from warehouse.views import Connection

_FINDINGS_SHOWN = 20
_NOTE_TITLES = {"warning": "Warnings", "not_computed": "Not computed", "assumption": "Assumed"}


def summary(warehouse: Warehouse, report: RunReport) -> str:
    manifests = {day: warehouse.manifest(day) for day in report.days}
    held = [day for day, manifest in manifests.items() if manifest.files]
    empty = [day for day in report.days if day not in set(held)]
    simulated = [day for day in held if manifests[day].simulated]
    lines = [f"{day_ranges(report.days)}: {counted(len(report.recomputed), 'day')} recomputed, {len(held)} with data."]
    if simulated:
        lines.append(f"SIMULATED data, not REE's: {day_ranges(simulated)}.")
    if empty:
        lines.append(f"No data, so not checked: {day_ranges(empty)}. Fetch or load it first.")
    if not held:
        return "\n".join(lines)
    with runner.connect(warehouse, ("check_coverage", "findings", "ledger", "notes"), held) as connection:
        sections = [
            *_checks(connection),
            *_findings(connection),
            *_ledger(connection),
            *_notes(connection, held),
        ]
    return "\n\n".join(["\n".join([*lines, sections[0]]), *sections[1:]])


def _checks(connection: Connection) -> Iterator[str]:
    totals = connection.sql(
        """SELECT check_name, sum(checked)::BIGINT AS checked, sum(mismatches)::BIGINT AS mismatches,
                  sum(eur_at_stake) AS eur, sum(unpriced)::BIGINT AS unpriced,
                  sum(not_checked)::BIGINT AS not_checked, count(*) FILTER (whole_day_unchecked) AS days
           FROM check_coverage GROUP BY ALL"""
    ).pl()
    order = {name: position for position, name in enumerate(CHECKS)}
    totals = totals.sort(pl.col("check_name").replace_strict(order, default=len(order)))
    ran = totals.filter(pl.col("checked") > 0)
    checked, mismatches = ran["checked"].sum(), ran["mismatches"].sum()
    if not checked:
        yield "Not checked: there was nothing to compare with REE's result."
    else:
        yield (
            f"{mismatches:,} of the {checked:,} values checked differ from REE's."
            if mismatches
            else f"All {checked:,} values checked agree with REE's."
        )
        yield table(("check", "checked", "differ", "€ at stake", "not checked"), map(_check_row, ran.to_dicts()))
    reasons = connection.sql(
        """SELECT check_name, arg_max(cause, (rows, cause)) FROM (
               SELECT check_name, cause, count(*) AS rows FROM comparisons WHERE status = 'not_checked' GROUP BY ALL
           ) GROUP BY ALL"""
    ).pl()
    checks_by_reason = defaultdict(list)
    for name, reason in sorted(reasons.rows(), key=lambda row: order.get(row[0], len(order))):
        checks_by_reason[reason].append(name)
    if checks_by_reason:
        lines = (f"  {', '.join(names)}: {reason}" for reason, names in checks_by_reason.items())
        yield "\n".join(["Not checked, wholly or in part, with the main reason", *lines])


def _check_row(total: dict[str, Any]) -> tuple[str, ...]:
    at_stake = euros(total["eur"]) + (f" ({total['unpriced']:,} unpriced)" if total["unpriced"] else "")
    unchecked = [f"{total['not_checked']:,}"] if total["not_checked"] or not total["days"] else []
    unchecked += [counted(total["days"], "day")] if total["days"] else []
    return (
        total["check_name"],
        f"{total['checked']:,}",
        f"{total['mismatches']:,}",
        at_stake,
        " + ".join(unchecked),
    )


def _findings(connection: Connection) -> Iterator[str]:
    findings = connection.sql(
        f"""SELECT day, period, strftime(timezone('{ZONE}', start_utc), '%H:%M'), check_name, direction, party,
                   recomputed, published, eur, cause
            FROM findings
            ORDER BY row_number() OVER (PARTITION BY check_name ORDER BY abs(eur) DESC, day, period, direction, party),
                     abs(eur) DESC, check_name"""
    ).pl()
    if findings.is_empty():
        return
    shown = findings.head(_FINDINGS_SHOWN).sort(
        pl.col("eur").abs(), descending=True, nulls_last=True, maintain_order=True
    )
    headers = ("day", "period", "local", "check", "dir.", "party", "rules", "REE", "€", "likely cause")
    title = "Findings"
    if findings.height > shown.height:
        title = f'The largest findings of each check. All {findings.height:,}: cuadre sql "FROM findings"'
    yield f"{title}\n{table(headers, ((*row[:8], euros(row[8]), row[9]) for row in shown.rows()))}"


def _ledger(connection: Connection) -> Iterator[str]:
    totals = connection.sql("SELECT code, basis, count(*), sum(amount_eur) FROM ledger GROUP BY ALL ORDER BY ALL").pl()
    rows = [
        (code, CONCEPTS[code].description if code in CONCEPTS else "", basis, f"{entries:,}", euros(amount))
        for code, basis, entries, amount in totals.rows()
    ]
    if rows:
        yield "Ledger\n" + table(("code", "concept", "basis", "entries", "€"), rows)


def _notes(connection: Connection, held: list[date]) -> Iterator[str]:
    notes = connection.sql("SELECT kind, message, list(DISTINCT day) FROM notes GROUP BY ALL ORDER BY message").pl()
    for kind, title in _NOTE_TITLES.items():
        lines = [
            f"  {message}" + ("" if len(days) == len(held) else f" ({day_ranges(days, 2)})")
            for _, message, days in notes.filter(kind=kind).rows()
        ]
        if lines:
            yield "\n".join([title, *lines])
