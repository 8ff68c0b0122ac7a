"""`changes`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from pipelines import exports
from pipelines.api import Cuadre
from pipelines.cli.display import clock_time, counted, day_ranges, euros, table
from pipelines.cli.own import own_first, your_parties
from pipelines.cli.screen import Screen
from pipelines.cli.spans import asked_days
from pipelines.disputes.changes import STATEMENT, Changes
from pipelines.disputes.history import why_not_current
from pipelines.mine import Parties, my_parties
from pipelines.stages import CONCEPTS
from pipelines.stages.workspace import Workspace
from transforms.evidence import Doubt
from warehouse.files import write_atomically
from warehouse.store import Warehouse

_SHOWN = 30


def changes(arguments: Namespace) -> int:
    out, days, warehouse = arguments.out, asked_days(arguments), Warehouse(arguments.home)
    if out:
        exports.check_suffix(out)
    between, split = arguments.between and tuple(arguments.between), not arguments.no_split
    found = Cuadre(arguments.home, quiet=not sys.stderr.isatty()).changes(
        days[0], days[-1], between=between, split=split
    )
    if arguments.party:
        found = found.of_party(arguments.party)
        if found.entries.is_empty():
            print(f"No amount of a party named {arguments.party} changed.")
    say, mine = Screen.of(arguments), my_parties(warehouse, [] if arguments.party else days)
    most = sys.maxsize if say.verbose else _SHOWN
    print("\n\n".join([*_own(found, mine, say), *_sections(found, mine, most), *_cautions(warehouse, found)]))
    if out and out.suffix.lower() == ".xlsx":
        sheets = {"entries": found.entries, "causes": found.causes, "runs": found.runs, "liquicomun": found.liquicomun}
        sheets |= {"split": _by_cause(found.parts), "parts": found.parts}
        write_atomically(out, exports.to_workbook({"summary": _by_party(found.entries), **sheets}))
    elif out:
        exports.save(found.entries, out)
    if out:
        print(f"Saved {counted(found.entries.height, 'row')} to {out}", file=sys.stderr)
    return 0


def _by_party(entries: pl.DataFrame) -> pl.DataFrame:
    return (
        entries.group_by("source", "party", "code")
        .agg(
            pl.len().alias("entries"),
            pl.col("old_eur", "new_eur", "change_eur").sum(),
            pl.col("what").unique().sort().str.join(", "),
        )
        .sort(-pl.col("change_eur").abs(), "party", "code", "source")
    )


def _by_cause(parts: pl.DataFrame) -> pl.DataFrame:
    account = ("source", "party", "code")
    totals = parts.group_by(*account, "kind", "subject").agg(pl.col("eur").sum(), pl.col("step").min())
    return totals.sort(-pl.col("eur").sum().over(account).abs(), *account, "step", "kind", "subject").drop("step")


def _own(found: Changes, mine: Parties, say: Screen) -> Iterator[str]:
    own = found.entries.filter(mine.has)
    of_statement = pl.col("source") == STATEMENT
    sides = {"ledger": ("Cuadre's ledger", ~of_statement), STATEMENT: ("REE's statement", of_statement)}
    nets = [
        f"{euros(sum(own.filter(wanted)['change_eur'], Decimal(0)))} € in {title}"
        for side, (title, wanted) in sides.items()
        if side in found.compared
    ]
    if mine and nets:
        yield f"{your_parties(mine, say)}: a net change of {', and '.join(nets)}."


def _amounts(entries: pl.DataFrame, mine: Parties, most: int) -> str:
    if entries.is_empty():
        return "No amount changed."
    totals = own_first(_by_party(entries), mine)
    rows = (
        (party, code, CONCEPTS[code].description if code in CONCEPTS else "", f"{count:,}", *map(euros, amounts), what)
        for _, party, code, count, *amounts, what in totals.head(most).rows()
    )
    listed = table(("party", "code", "concept", "entries changed", "were €", "are €", "change €", "what"), rows)
    cut = f" The first {most} of {totals.height:,} are shown; --out saves all." * (totals.height > most)
    return f"{listed}\nNet change: {euros(sum(entries['change_eur'], Decimal(0)))} €.{cut}"


def _sections(found: Changes, mine: Parties, most: int) -> Iterator[str]:
    of_statement = pl.col("source") == STATEMENT
    if "ledger" in found.compared:
        pairs = found.runs.group_by("old_version", "new_version", maintain_order=True).agg(
            "day", pl.col("old_at", "new_at").max()
        )
        runs = (
            f"  {day_ranges(days)}: "
            + (f"v{old} ({clock_time(old_at)}) → " if old != new else "both are the same run, ")
            + f"v{new} ({clock_time(new_at)} UTC)"
            for old, new, days, old_at, new_at in pairs.rows()
        )
        yield "\n".join(["Cuadre's ledger", *runs, _amounts(found.entries.filter(~of_statement), mine, most)])
    if STATEMENT in found.compared:
        amounts = _amounts(found.entries.filter(of_statement), mine, most)
        yield f"REE's statement, {day_ranges(found.compared[STATEMENT])}\n{amounts}"
    if "liquicomun" in found.compared:
        fields = found.liquicomun.group_by("family", "field").agg(
            pl.len(), (pl.col("new_value") - pl.col("old_value")).abs().max()
        )
        listed = table(("family", "field", "values changed", "largest change"), fields.sort("family", "field").rows())
        title = f"liquicomun, {day_ranges(found.compared['liquicomun'])}"
        yield f"{title}\n{listed if fields.height else 'No value changed.'}"
    if found.causes.height:
        causes = found.causes.group_by(pl.exclude("day", "step", "eur"), maintain_order=True).agg(
            "day", pl.when(pl.col("eur").count() > 0).then(pl.col("eur").sum())
        )
        if causes.height > most:
            causes = causes.sort(pl.col("eur").abs(), descending=True, nulls_last=True, maintain_order=True)
        rows = ((day_ranges(days, 2), euros(eur), *cause) for *cause, days, eur in causes.head(most).rows())
        cut = f" (the largest {most} of {causes.height:,}; --out FILE.xlsx saves all)" * (causes.height > most)
        yield f"Causes: what each part read that changed{cut}\n" + table(
            ("days", "€", "part", "kind", "what", "how", "file (SHA-256)"), rows
        )
        yield from _split(found.parts, mine, most)


def _split(parts: pl.DataFrame, mine: Parties, most: int) -> Iterator[str]:
    of_statement = pl.col("source") == STATEMENT
    titles = {
        "The ledger's change by cause, applied in this order: the remainder, inputs, parameters, rules": ~of_statement,
        "The statement's change by cause: quantity at the earlier price, then price": of_statement,
    }
    for title, wanted in titles.items():
        if (totals := own_first(_by_cause(parts.filter(wanted)), mine)).height:
            rows = ((*row[1:-1], euros(row[-1])) for row in totals.head(most).rows())
            cut = f" (the first {most} of {totals.height:,}; --out FILE.xlsx saves all)" * (totals.height > most)
            yield f"{title}{cut}\n{table(('party', 'code', 'kind', 'what', '€'), rows)}"


def _cautions(warehouse: Warehouse, found: Changes) -> Iterator[str]:
    workspace = Workspace(warehouse)
    days = {day for group in (*found.compared.values(), *found.skipped.values()) for day in group}
    lines = [f"Not compared ({day_ranges(held)}): {reason}." for reason, held in found.skipped.items()]
    if stale := [day for day in days if why_not_current(workspace, day) == Doubt.STALE]:
        lines.append(f"Stale, so a new run may change more: {day_ranges(stale)}.")
    if simulated := [day for day in days if workspace.draft(day).manifest.simulated]:
        lines.append(f"SIMULATED data, not REE's: {day_ranges(simulated)}.")
    if lines:
        yield "\n".join(lines)
