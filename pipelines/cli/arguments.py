"""The commands and their options."""

import os
import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from pathlib import Path

from pipelines.cli.qualify_arguments import add_tests


def _language(text: str) -> str:
    """Also as a locale spells it, such as es_ES.UTF-8."""
    code = re.split(r"[-_.]", text.strip().lower())[0]
    if code not in ("en", "es"):
        raise ArgumentTypeError(f"{text!r} is neither en nor es. Without --lang, it comes from $CUADRE_LANG")
    return code


def add_language(to: ArgumentParser) -> None:
    """`arguments.lang` is then a key of `LANGUAGES`."""
    to.add_argument(
        "--lang",
        type=_language,
        metavar="{en,es}",
        default=os.environ.get("CUADRE_LANG") or "en",
        help="English or Spanish (else $CUADRE_LANG, else en)",
    )


def _add_verbose(to: ArgumentParser) -> None:
    to.add_argument("--verbose", "-v", action="store_true", help="show everything, however long or wide")


def parser() -> ArgumentParser:
    shared = ArgumentParser(add_help=False)
    shared.add_argument(
        "--home",
        type=Path,
        metavar="DIR",
        default=SUPPRESS,
        help="the warehouse (else $CUADRE_HOME, else ./cuadre-data)",
    )
    root = ArgumentParser(
        "cuadre",
        description="Recompute Spain's balancing markets and see where REE's result differs.",
        epilog="Exit status: 0 done, 1 mismatches under run --strict, 2 bad input or usage, 3 a source failed.",
        parents=[shared],
    )
    commands = root.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str) -> ArgumentParser:
        added = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", parents=[shared]
        )
        added.set_defaults(handler=handler)
        return added

    def days(to: ArgumentParser, *, optional: bool = False) -> None:
        to.add_argument(
            "first", metavar="FROM", nargs="?" if optional else None, help="2026-06-27, yesterday, or a month: 2026-06"
        )
        to.add_argument("last", metavar="TO", nargs="?", help="the last day or month (default: FROM)")

    demo = command("demo", "demo:demo", "follow a simulated provider to its claim, and audit simulated days, offline")
    _add_verbose(demo)

    load = command("load", "ingest:load", "load REE's publications or your own tables")
    load.add_argument("paths", metavar="PATH", type=Path, nargs="+", help="files or folders")

    unload = command("unload", "ingest:unload", "drop your own rows of an input table")
    unload.add_argument("table", metavar="TABLE")
    days(unload, optional=True)

    template = command("template", "ingest:template", "write the empty files that a provider fills in")
    template.add_argument("tables", metavar="TABLE", nargs="*", help="default: those that a provider needs")
    template.add_argument("--all", "--verbose", action="store_true", help="write every input table")
    template.add_argument("--lang", choices=("en", "es"), help="default: $CUADRE_LANG, else en")
    template.add_argument("--out", type=Path, metavar="DIR", default=Path("templates"), help="default: templates")
    template.add_argument("--format", choices=("csv", "xlsx"), default="csv")

    fetch = command("fetch", "ingest:fetch", "download what the warehouse lacks for those days")
    days(fetch)
    fetch.add_argument("--refresh", action="store_true", help="also look for reissues of what is held")

    doctor = command("doctor", "doctor:doctor", "try what Cuadre assumes about e·sios and the BOE, storing nothing")
    doctor.add_argument("--out", type=Path, metavar="FILE", help="save a report with no token, party or amount")
    doctor.add_argument("--offline", action="store_true", help="make no request: the report is of the warehouse alone")
    _add_verbose(doctor)

    run = command("run", "run:run", "fetch, recompute and check those days")
    days(run, optional=True)
    run.add_argument("--offline", action="store_true", help="fetch nothing")
    run.add_argument("--strict", action="store_true", help="exit with status 1 if anything differs")
    run.add_argument("--nightly", action="store_true", help="for cron, in place of days: all that is due or stale")
    run.add_argument("--workers", type=int, metavar="N", help="processes to use (default: every core, when it pays)")
    run.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler to run the days on (else $CUADRE_CLUSTER)")
    add_language(run)
    _add_verbose(run)

    day = command("day", "day:day", "show your own parties' earnings, penalties and differences on one screen")
    day.add_argument("day", metavar="DAY", nargs="?", default="yesterday", help="default: yesterday (ayer)")
    day.add_argument("--party", help="this provider, zone, BRP or unit in place of my_parties")
    add_language(day)

    what_if = command(
        "what-if", "what_if:what_if", "compare changed offers or needs with the baseline, storing nothing"
    )
    days(what_if)
    what_if.add_argument(
        "--with", dest="changes", metavar="PATH", type=Path, nargs="+", required=True, help="changed input tables"
    )
    what_if.add_argument("--out", type=Path, metavar="FILE", help="save as .xlsx, or as two .csv or .parquet files")

    sql = command("sql", "sql:sql", "run read-only SQL")
    sql.add_argument("query", metavar="QUERY", nargs="?", help="without it, a prompt opens")
    sql.add_argument("--format", choices=("table", "csv", "json"), default="table")
    sql.add_argument("--out", type=Path, metavar="FILE", help="save as .csv, .parquet or .xlsx")

    report = command("report", "report:report", "write a report as an HTML page and an Excel workbook")
    report.add_argument("kind", metavar="KIND", help="provider, audit, afrr-evolution or monthly")
    days(report)
    report.add_argument("--out", type=Path, metavar="DIR", default=Path("reports"), help="default: reports")
    report.add_argument("--party", help="limit an audit or a provider's report to one provider, zone, BRP or unit")
    add_language(report)

    explain = command("explain", "explain:explain", "show how each of a party's amounts in a period arose")
    explain.add_argument("day", metavar="DAY")
    explain.add_argument("period", metavar="PERIOD", help="1, 2, ... from local midnight")
    explain.add_argument("party", metavar="PARTY", nargs="?", help="a provider, unit or BRP (default: my_parties)")
    add_language(explain)
    _add_verbose(explain)

    findings = command("findings", "findings:findings", "rank the mismatches by euros, grouped by cause")
    days(findings, optional=True)
    findings.add_argument("--party", help="only this party's own, and its share of the system's")
    findings.add_argument("--top", type=int, default=15, metavar="N", help="rows of each list (default: 15)")
    add_language(findings)
    _add_verbose(findings)

    rounds = command("rounds", "rounds:rounds", "list the versions and settlement rounds kept of days or a month")
    days(rounds, optional=True)
    rounds.add_argument("--name", help="give the present run of those days a name, such as C2")

    invoices = command("invoices", "invoices:invoices", "show what each settlement round invoices, and should have")
    days(invoices)
    invoices.add_argument(
        "--post-final",
        nargs=2,
        metavar=("AFFECTED", "TOTAL"),
        help="say whether an error in AFFECTED euros, of the system's TOTAL that month, opens a post-final round",
    )
    add_language(invoices)

    changes = command("changes", "changes:changes", "show what changed between two runs or rounds, and why")
    days(changes)
    changes.add_argument(
        "--between",
        nargs=2,
        metavar=("OLD", "NEW"),
        help="each a round (C2), a version (v3), a run's name or `now` (default: the last two runs that differ)",
    )
    changes.add_argument(
        "--no-split", action="store_true", help="list the ledger's causes without recomputing: quicker"
    )
    changes.add_argument("--party", help="only this party")
    changes.add_argument("--out", type=Path, metavar="FILE", help="save every changed entry as .xlsx, .csv or .parquet")
    _add_verbose(changes)

    reconcile = command("reconcile", "reconcile:reconcile", "set the statement of days or a month against the ledger")
    days(reconcile)
    reconcile.add_argument("--round", help="such as C2 (default: each day's latest)")
    reconcile.add_argument("--participant", metavar="EIC", help="only this participant's statement")
    reconcile.add_argument(
        "--out", type=Path, metavar="FILE", help="save the claim as .xlsx, or every row as .csv or .parquet"
    )
    reconcile.add_argument("--claim", type=Path, metavar="FILE", help="save the claim for REE as this .xlsx workbook")
    add_language(reconcile)
    _add_verbose(reconcile)

    calibrate = command(
        "calibrate", "calibrate:calibrate", "learn REE's readings, hidden parameters and entry codes from its results"
    )
    days(calibrate, optional=True)
    calibrate.add_argument("--out", type=Path, metavar="DIR", default=Path("calibration"), help="default: calibration")
    calibrate.add_argument("--estimates", action="store_true", help="also write a round value within each two bounds")
    calibrate.add_argument("--party", help="bound the supervision's parameters on this provider's modes alone")
    add_language(calibrate)
    _add_verbose(calibrate)

    calendar = command("calendar", "calendar:calendar", "show a month's settlement rounds and the deadlines to claim")
    calendar.add_argument("month", metavar="MONTH", help="such as 2026-06, or any of its days")
    calendar.add_argument("--filed", metavar="TIME", help="also the terms of a claim filed then: '2026-07-02 14:30'")
    calendar.add_argument("--format", choices=("table", "csv", "json"), default="table")
    add_language(calendar)

    times = command("timetable", "timetable:timetable", "show by when to nominate, offer and claim for a day")
    times.add_argument("day", metavar="DAY", help="the day of delivery")
    times.add_argument(
        "--at",
        metavar="STEP=TIME",
        nargs="+",
        action="extend",
        default=[],
        help="when a step took place: results=13:10",
    )
    times.add_argument("--period", metavar="N", help="also the notices for this period")
    times.add_argument("--backup-auction", action="store_true", help="the French border had a backup auction (SDR)")
    times.add_argument("--filed", metavar="DAY", help="also the terms of a claim on a programme, filed that day")
    times.add_argument("--told", metavar="DAY", help="also the term to mend a fault that REE told you of that day")
    times.add_argument("--assessed", metavar="DAY", help="also when a provider assessed that day is due again")
    times.add_argument("--format", choices=("table", "csv", "json"), default="table")
    add_language(times)

    qualify = command("qualify", "", "judge a plant's qualification tests, and say when one is needed (P.O. 3.8)")
    add_tests(qualify, shared, add_language)

    status = command("status", "status:status", "show, per day, what is loaded, computed and missing")
    days(status, optional=True)
    _add_verbose(status)

    rules = command("rules", "rules:rules", "show the rulebook's dates and constants")
    rules.add_argument("day", metavar="DAY", nargs="?", help="the day they apply on (default: today)")

    command("views", "sql:views", "rewrite the DuckDB file of views and print its path")

    verify = command("verify", "upkeep:verify", "check every stored file against its hash")
    verify.add_argument("--rebuild", action="store_true", help="first make every table again from the raw store")

    clean = command("clean", "upkeep:clean", "remove superseded versions, but for those of rounds and named runs")
    clean.add_argument(
        "--older-than", type=int, default=30, metavar="DAYS", help="superseded that long ago (default: 30)"
    )
    clean.add_argument("--dry-run", action="store_true", help="only say what would be removed")

    ui = command("ui", "ui:ui", "start Dagster's web interface and scheduler, on loopback")
    ui.add_argument("--port", type=int, default=3000)
    return root
