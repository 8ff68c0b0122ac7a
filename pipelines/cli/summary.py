"""What a run found: on one screen, or all of it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from operator import itemgetter
from typing import Any

import polars as pl

from dbt_like_sql import runner
from pipelines.api import RunReport
from pipelines.cli.notes import note_lines
from pipelines.cli.own import findings_counted, your_parties
from pipelines.cli.screen import Screen
from pipelines.cli.verdict import verdict
from pipelines.mine import IS_AMONG, Parties, my_parties
from pipelines.party_findings import findings_of
from pipelines.records import records_of
from pipelines.stages import CHECKS
from transforms.market_time import ZONE
from warehouse.store import Warehouse
from warehouse.views import Connection

_FINDINGS_SHOWN, _FINDINGS_IN_BRIEF = 20, 4
_NOTES_IN_BRIEF = {"warning": 5, "not_computed": 3}
_ORDER = {name: position for position, name in enumerate(CHECKS)}


def summary(warehouse: Warehouse, report: RunReport, say: Screen) -> str:
    manifests = {day: warehouse.manifest(day) for day in report.days}
    held = [day for day, manifest in manifests.items() if manifest.files]
    redone = say.counted(len(report.recomputed), "day", "día recalculado", "días recalculados")
    lines = [
        f"{say.ranges(report.days)}: {redone}{say(' recomputed', '')}, {len(held)} {say('with data', 'con datos')}."
    ]
    if simulated := say.ranges(day for day in held if manifests[day].simulated):
        lines.append(f"{say.simulated()}: {simulated}.")
    if empty := say.ranges(set(report.days) - set(held)):
        lines.append(
            say(
                f"No data, so not checked: {empty}. Fetch or load it first.",
                f"Sin datos, y por tanto sin comprobar: {empty}. Descárguelos o cárguelos antes.",
            )
        )
    if held:
        mine = my_parties(warehouse, held)
        with runner.connect(warehouse, ("check_coverage", "findings", "ledger", "notes"), held) as connection:
            lines += _own(warehouse, connection, held, mine, say) if mine else ()
            lines += _checks(connection, say)
            lines += _findings(warehouse, connection, mine, say)
            lines += _ledger(connection, say)
            lines += note_lines(connection.sql("FROM notes").pl(), len(held), say, _NOTES_IN_BRIEF)
    return say.wrapped("\n".join(lines))


def _own(warehouse: Warehouse, connection: Connection, days: list[date], mine: Parties, say: Screen) -> Iterator[str]:
    sql = f"SELECT basis = 'estimated', sum(amount_eur) FROM ledger WHERE {IS_AMONG} GROUP BY 1"
    totals: dict[bool, Decimal] = dict(connection.sql(sql, params={"keys": mine.keys}).pl().rows())
    bases = {False: say("firm", "firmes"), True: say("estimated", "estimados")}
    amounts = ", ".join(f"{say.amount(eur)} € {bases[estimated]}" for estimated, eur in sorted(totals.items()))
    amounts = amounts or say("no amount could be worked out", "no se ha podido calcular ningún importe")
    yield f"{your_parties(mine, say)}: {amounts}."
    found = findings_counted(findings_of(warehouse, days, mine).filter(mine.has), say)
    yield f"  {found}. {say('Their day', 'Su día')}: cuadre day {days[-1]}"


def _checks(connection: Connection, say: Screen) -> Iterator[str]:
    totals = connection.sql(
        """SELECT check_name, sum(checked)::BIGINT AS checked, sum(mismatches)::BIGINT AS mismatches,
                  sum(eur_at_stake) AS eur, sum(unpriced)::BIGINT AS unpriced,
                  sum(not_checked)::BIGINT AS not_checked, count(*) FILTER (whole_day_unchecked) AS days
           FROM check_coverage GROUP BY ALL"""
    ).pl()
    totals = totals.sort(pl.col("check_name").replace_strict(_ORDER, default=len(_ORDER)))
    ran = totals.filter(pl.col("checked") > 0)
    yield from verdict(ran.select("check_name", "checked", "mismatches").rows(), say)
    if say.verbose:
        if ran.height:
            english = ("check", "checked", "differ", "€ at stake", "not checked")
            spanish = ("comprobación", "comprobados", "difieren", "€ en juego", "sin comprobar")
            yield "\n" + say.table(english, spanish, (_check_row(total, say) for total in ran.to_dicts()))
        yield from _unchecked(connection, say)
    elif (whole := totals.height - ran.height) + (
        part := ran.filter(pl.col("not_checked") + pl.col("days") > 0).height
    ):
        yield say(
            f"  Of {totals.height} checks, {whole} could not be made and {part} {'was' if part == 1 else 'were'} "
            "made in part: --verbose says why.",
            f"  De {totals.height} comprobaciones, {whole} sin hacer y {part} incompletas: --verbose dice por qué.",
        )


def _unchecked(connection: Connection, say: Screen) -> Iterator[str]:
    reasons = connection.sql(
        """SELECT check_name, arg_max(cause, (rows, cause)), arg_max_null(code, (rows, cause)) FROM (
               SELECT check_name, cause, min(cause_code) AS code, count(*) AS rows
               FROM comparisons WHERE status = 'not_checked' GROUP BY ALL
           ) GROUP BY ALL"""
    ).pl()
    checks_by_reason = defaultdict(list)
    for name, reason, code in sorted(reasons.rows(), key=lambda row: _ORDER.get(row[0], len(_ORDER))):
        checks_by_reason[say.translated(reason, code)].append(say.check(name))
    if checks_by_reason:
        yield say(
            "\nNot checked, wholly or in part, with the main reason",
            "\nSin comprobar, en todo o en parte, con el motivo principal",
        )
        yield from (f"  {', '.join(names)}: {say.cell(reason)}" for reason, names in checks_by_reason.items())


def _check_row(total: dict[str, Any], say: Screen) -> tuple[str, ...]:
    unchecked = [say.count(total["not_checked"])] if total["not_checked"] or not total["days"] else []
    unchecked += [say.counted(total["days"], "day", "día")] if total["days"] else []
    return (
        say.check(total["check_name"]),
        say.count(total["checked"]),
        say.count(total["mismatches"]),
        say.amount(total["eur"]) + say.unpriced(total["unpriced"]),
        " + ".join(unchecked),
    )


def _findings(warehouse: Warehouse, connection: Connection, mine: Parties, say: Screen) -> Iterator[str]:
    findings = connection.sql(
        f"""SELECT *, strftime(timezone('{ZONE}', start_utc), '%H:%M') AS local,
                   coalesce({IS_AMONG}, false) AS mine
            FROM findings
            ORDER BY mine DESC, row_number() OVER (
                         PARTITION BY mine, check_name ORDER BY abs(eur) DESC, day, period, direction, party
                     ), abs(eur) DESC, check_name""",
        params={"keys": mine.keys},
    ).pl()
    if findings.is_empty():
        return
    shown = findings.head(_FINDINGS_SHOWN if say.verbose else _FINDINGS_IN_BRIEF).sort(
        "mine", pl.col("eur").abs(), descending=True, nulls_last=True, maintain_order=True
    )
    title = say("Findings", "Diferencias")
    if findings.height > shown.height:
        title = say("The largest findings, by check. All", "Las mayores diferencias, por comprobación. Las")
        title += f" {say.count(findings.height)}: " + (
            'cuadre sql "FROM findings"' if say.verbose else "cuadre findings"
        )
    english = ("day", "period", "local", "check", "dir.", "party", "rules", "REE", "€", "record", "likely cause")
    spanish = (
        "día",
        "periodo",
        "hora",
        "comprobación",
        "sentido",
        "sujeto",
        "normativa",
        "REE",
        "€",
        "historial",
        "causa probable",
    )
    records = records_of(warehouse, shown["check_name"])
    rows = (
        (
            *(row["day"], row["period"], row["local"], say.check(row["check_name"]), say.direction(row["direction"])),
            *(row["party"], row["recomputed"], row["published"], say.amount(row["eur"])),
            records.of_check(row["check_name"]).fraction(say),
            say.translated(row["cause"], row["cause_code"]),
        )
        for row in shown.to_dicts()
    )
    columns = range(len(english)) if say.verbose else (0, 1, 3, 4, 5, 8, 9)
    kept = itemgetter(*columns)
    yield f"\n{title}\n{say.table(kept(english), kept(spanish), map(kept, rows))}" + "\n" * (not say.verbose)


def _ledger(connection: Connection, say: Screen) -> Iterator[str]:
    totals = connection.sql(
        "SELECT code, basis, count(*) AS entries, sum(amount_eur) FROM ledger GROUP BY ALL ORDER BY ALL"
    ).pl()
    if totals.is_empty():
        return
    if not say.verbose:
        entries, estimated = (say.count(sum(rows["entries"])) for rows in (totals, totals.filter(basis="estimated")))
        yield say(
            f"Ledger entries: {entries}, of which {estimated} estimated.",
            f"Anotaciones calculadas: {entries}, de las que {estimated} son estimadas.",
        )
        return
    rows = (
        (code, say.concept(code), say.term("basis", basis), say.count(entries), say.amount(amount))
        for code, basis, entries, amount in totals.rows()
    )
    headers = ("code", "concept", "basis", "entries", "€"), ("código", "concepto", "base", "anotaciones", "€")
    yield f"\n{say('Ledger', 'Anotaciones calculadas')}\n{say.table(*headers, rows)}"
