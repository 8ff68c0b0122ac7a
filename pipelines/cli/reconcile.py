"""`reconcile`: a participant's statement against the ledger."""

import sys
from argparse import Namespace
from collections.abc import Iterator

import polars as pl

from pipelines import exports
from pipelines.api import Cuadre
from pipelines.cli.display import counted, day_ranges, euros, table
from pipelines.cli.spans import asked_days
from pipelines.disputes.claim import claim_workbook, claimed
from pipelines.disputes.deadline_words import deadline_lines
from pipelines.disputes.reconciliation import Reconciliation
from pipelines.reports.language import LANGUAGES
from transforms.evidence import round_order
from transforms.statement import DISPUTED
from warehouse.files import write_atomically
from warehouse.store import Warehouse

_SHOWN = 15
_AMOUNTS = ("REE €", "ledger €", "difference €")


def reconcile(arguments: Namespace) -> int:
    out, days = arguments.out, asked_days(arguments)
    if out:
        exports.check_suffix(out)
    result = Cuadre(arguments.home).reconcile(
        days[0], days[-1], round=arguments.round, participant=arguments.participant
    )
    print("\n\n".join(_sections(result)))
    if out and out.suffix.lower() == ".xlsx":
        write_atomically(out, claim_workbook(Warehouse(arguments.home), result))
        print(f"Saved the claim, {counted(int(result.rows['claim'].sum()), 'row')}, to {out}", file=sys.stderr)
    elif out:
        exports.save(result.rows, out)
        print(f"Saved {counted(result.rows.height, 'row')} to {out}", file=sys.stderr)
    return 0


def _heading(result: Reconciliation) -> Iterator[str]:
    accounts = {(s.participant, s.round) for held in result.statements.values() for s in held}
    for participant, name in sorted(accounts, key=lambda account: (account[0], round_order(account[1]))):
        days = (
            d
            for d, held in result.statements.items()
            if any((s.participant, s.round) == (participant, name) for s in held)
        )
        yield f"Statement of {participant}, round {name}: {day_ranges(days)}."
    if result.simulated:
        yield "SIMULATED data, not REE's."
    if result.days_without:
        yield f"No statement, so not reconciled: {day_ranges(result.days_without)}."
    if result.not_current:
        yield f"Not run, or stale, so not reconciled: {day_ranges(result.not_current)}. Run them first."
    underpaid, overpaid = claimed(result)
    claims = int(result.rows["claim"].sum())
    if claims:
        yield f"To claim: {counted(claims, 'row')}, {euros(underpaid)} € in your favour, {euros(overpaid)} € against."
    if estimates := result.rows["status"].is_in(DISPUTED).sum() - claims:
        yield f"Left out of the claim, as estimates or unconfirmed: {counted(int(estimates), 'difference')}."


def _totals(totals: pl.DataFrame) -> str:
    rows = ((*row[:-4], f"{row[-4]:,}", *map(euros, row[-3:])) for row in totals.rows())
    return table((*totals.columns[:-3], *_AMOUNTS), rows)


def _first(title: str, rows: pl.DataFrame) -> str:
    return title + (f" (the first {_SHOWN} of {rows.height:,}; --out saves all)" if rows.height > _SHOWN else "")


def _sections(result: Reconciliation) -> Iterator[str]:
    yield "\n".join(_heading(result))
    yield "\n".join(deadline_lines(result.deadlines, LANGUAGES["en"]))
    yield _totals(result.totals())
    disputed, size = pl.col("status").is_in(DISPUTED), pl.col("difference_eur").abs()
    groups = result.totals("party", "code").filter(disputed).sort(size, descending=True, maintain_order=True)
    if groups.height:
        yield f"{_first('Differences by party and code', groups)}\n{_totals(groups.head(_SHOWN))}"
        largest = result.rows.filter(disputed).sort(size, descending=True, maintain_order=True)
        rows = (
            (
                *(row["day"], row["period"], row["period_minutes"], row["party"], row["code"]),
                *(euros(row[f"{side}_eur"]) for side in ("statement", "ledger", "difference")),
                *(row["basis"], row["reason"]),
            )
            for row in largest.head(_SHOWN).to_dicts()
        )
        headers = ("day", "period", "min", "party", "code", *_AMOUNTS, "basis", "reason")
        yield f"{_first('The largest differences', largest)}\n{table(headers, rows)}"
    gaps = (
        result.rows.filter(pl.col("status").is_in(["not_computed", "not_compared"]))
        .group_by("status", "reason")
        .agg(pl.len(), pl.col("party", "code").unique().sort().head(_SHOWN).str.join(" "))
        .sort("status", "reason")
    )
    if gaps.height:
        reasons = gaps.select("status", rows="len", parties="party", codes="code", reason="reason")
        yield f"Not reconciled\n{table(reasons.columns, reasons.rows())}"
    if result.unmapped.height:
        codes = (
            (entry, segment, magnitude, price, f"{lines:,}", euros(eur), target and f"{target} is not a ledger code")
            for entry, segment, target, magnitude, price, lines, eur in result.unmapped.rows()
        )
        listed = table(("entry code", "segment", "magnitude", "price", "lines", "€", ""), codes)
        yield f"Unmapped codes: give their ledger codes in statement_codes (cuadre template statement_codes)\n{listed}"
