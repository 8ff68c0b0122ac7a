"""`reconcile`: a participant's statement against the ledger."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import polars as pl

from pipelines import exports
from pipelines.api import Cuadre
from pipelines.cli.own import own_first, your_parties
from pipelines.cli.screen import Screen
from pipelines.cli.spans import asked_days
from pipelines.disputes.claim import claim_workbook, claimed
from pipelines.disputes.deadline_words import deadline_lines
from pipelines.disputes.reconciliation import Reconciliation
from pipelines.errors import BadInputError
from pipelines.mine import Parties, my_parties
from pipelines.records import COLUMN, ERROR_COLUMN, Records, checks_behind, records_of
from pipelines.reports.language import LANGUAGES
from pipelines.reports.withheld import choice_lines
from transforms.evidence import round_order
from transforms.statement import DISPUTED
from warehouse.files import write_atomically
from warehouse.store import Warehouse

_SHOWN = 15
_AMOUNTS = ("REE €", "ledger €", "difference €")
_CUANTIAS = ("REE €", "recalculado €", "diferencia €")
_LIMITED = pl.col("choices").is_not_null()
_RECORD = tuple(zip(COLUMN, ERROR_COLUMN, ("its checks", "sus comprobaciones"), strict=True))
_KEYS = {"party": "sujeto", "code": "código", "status": "estado", "rows": "filas"}


def reconcile(arguments: Namespace) -> int:
    out, days, say = arguments.out, asked_days(arguments), Screen.of(arguments)
    if out:
        exports.check_suffix(out)
    if arguments.claim and arguments.claim.suffix.lower() != ".xlsx":
        raise BadInputError(str(arguments.claim), "a claim is a workbook, so its name must end in .xlsx")
    result = Cuadre(arguments.home).reconcile(
        days[0], days[-1], round=arguments.round, participant=arguments.participant
    )
    warehouse = Warehouse(arguments.home)
    mine, records = my_parties(warehouse, result.statements), records_of(warehouse, reconciled=result.rows)
    print("\n\n".join(_sections(result, mine, records, say)))
    for path in dict.fromkeys(filter(None, (arguments.claim, out))):
        if path.suffix.lower() == ".xlsx":
            write_atomically(path, claim_workbook(warehouse, result, LANGUAGES[say.code]))
            rows = say.counted(int(result.rows["claim"].sum()), "row", "fila")
            saved = say(f"Saved the claim, {rows}, to {path}", f"Reclamación guardada, con {rows}, en {path}")
        else:
            exports.save(result.rows, path)
            rows = say.counted(result.rows.height, "row", "fila")
            saved = say(f"Saved {rows} to {path}", f"Guardado en {path}: {rows}")
        print(saved, file=sys.stderr)
    return 0


def _own(result: Reconciliation, mine: Parties, say: Screen) -> Iterator[str]:
    if not mine:
        return
    who, rows = your_parties(mine, say), result.rows.filter(mine.has)
    underpaid, overpaid = map(say.amount, claimed(replace(result, rows=rows)))
    if rows.is_empty():
        yield say(f"{who}: the statement names none of them.", f"{who}: el registro no nombra a ninguno.")
    elif rows["claim"].any():
        yield say(
            f"{who}: {underpaid} € to claim, and {overpaid} € against them.",
            f"{who}: {underpaid} € a reclamar y {overpaid} € en contra.",
        )
    else:
        matched, count = say.count(rows.filter(status="matched").height), say.count(rows.height)
        yield say(
            f"{who}: nothing to claim; {matched} of {count} rows match.",
            f"{who}: nada que reclamar; {matched} de {count} filas conformes.",
        )


def _heading(result: Reconciliation, say: Screen) -> Iterator[str]:
    accounts = {(s.participant, s.round) for held in result.statements.values() for s in held}
    for participant, name in sorted(accounts, key=lambda account: (account[0], round_order(account[1]))):
        days = say.ranges(
            d
            for d, held in result.statements.items()
            if any((s.participant, s.round) == (participant, name) for s in held)
        )
        yield say(
            f"Statement of {participant}, round {name}: {days}.",
            f"Registro de anotaciones de {participant}, liquidación {name}: {days}.",
        )
    if result.simulated:
        yield f"{say.simulated()}."
    if days := say.ranges(result.days_without):
        yield say(f"No statement, so not reconciled: {days}.", f"Sin conciliar, por no haber registro: {days}.")
    if days := say.ranges(result.not_current):
        yield say(
            f"Not run, or stale, so not reconciled: {days}. Run them first.",
            f"Sin conciliar, por estar sin calcular o desfasados: {days}. Ejecute antes cuadre run.",
        )
    underpaid, overpaid = map(say.amount, claimed(result))
    if claims := int(result.rows["claim"].sum()):
        rows = say.counted(claims, "row", "anotación", "anotaciones")
        yield say(
            f"To claim: {rows}, {underpaid} € in your favour, {overpaid} € against.",
            f"A reclamar: {rows}, {underpaid} € a su favor y {overpaid} € en contra.",
        )
    yield from choice_lines(result.rows, say)
    if estimates := result.rows.filter(pl.col("status").is_in(DISPUTED), ~pl.col("claim"), ~_LIMITED).height:
        left_out = say.counted(estimates, "difference", "diferencia")
        yield say(
            f"Left out of the claim, as estimates or unconfirmed: {left_out}.",
            f"Fuera de la reclamación, por basarse en estimaciones o datos sin confirmar: {left_out}.",
        )


def _record(records: Records, code: str, say: Screen) -> tuple[str, ...]:
    behind = records.behind(code).differing(say) if checks_behind(code) else say("no check", "ninguna")
    return records.of_code(code).differing(say), records.of_code(code).error(say), behind


def _totals(totals: pl.DataFrame, say: Screen, records: Records | None = None) -> str:
    """With `records`, each row ends with its code's."""
    rows = (
        (*row[:-5], say.term("status", row[-5]), say.count(row[-4]), *map(say.amount, row[-3:]))
        + (_record(records, row[totals.columns.index("code")], say) if records else ())
        for row in totals.rows()
    )
    keys = totals.columns[:-3]
    english, spanish = _RECORD if records else ((), ())
    return say.table((*keys, *_AMOUNTS, *english), (*(_KEYS[key] for key in keys), *_CUANTIAS, *spanish), rows)


def _first(title: str, rows: pl.DataFrame, say: Screen) -> tuple[str, pl.DataFrame]:
    if say.verbose or rows.height <= _SHOWN:
        return title, rows
    cut = say(
        f"the first {_SHOWN} of {rows.height:,}; --verbose shows all, --out saves all",
        f"las {_SHOWN} primeras de {say.count(rows.height)}; todas con --verbose o --out",
    )
    return f"{title} ({cut})", rows.head(_SHOWN)


def _differences(result: Reconciliation, mine: Parties, records: Records, say: Screen) -> Iterator[str]:
    groups, largest = (
        own_first(
            rows.filter(pl.col("status").is_in(DISPUTED)).sort(-pl.col("difference_eur").abs(), maintain_order=True),
            mine,
        )
        for rows in (result.totals("party", "code"), result.rows)
    )
    if groups.is_empty():
        return
    title, groups = _first(say("Differences by party and code", "Diferencias por sujeto y código"), groups, say)
    yield f"{title}\n{_totals(groups, say, records)}"
    title, largest = _first(say("The largest differences", "Las mayores diferencias"), largest, say)
    rows = (
        (
            *(row["day"], row["period"], row["period_minutes"], row["party"], row["code"]),
            *(say.amount(row[f"{side}_eur"]) for side in ("statement", "ledger", "difference")),
            *(say.term("basis", row["basis"]), say.translated(row["reason"], row["reason_code"])),
        )
        for row in largest.to_dicts()
    )
    english = ("day", "period", "min", "party", "code", *_AMOUNTS, "basis", "reason")
    spanish = ("día", "periodo", "min", "sujeto", "código", *_CUANTIAS, "base", "motivo")
    yield f"{title}\n{say.table(english, spanish, rows)}"


def _limited(result: Reconciliation, say: Screen) -> Iterator[str]:
    limited = result.rows.filter(_LIMITED).sort(
        (pl.col("difference_eur") - pl.col("claim_eur").fill_null(0)).abs(), descending=True, maintain_order=True
    )
    if limited.is_empty():
        return
    title, limited = _first(say("Limited by open choices", "Limitadas por interpretaciones abiertas"), limited, say)
    rows = (
        (*row[:4], say.amount(row[4]), say.amount(row[5] or Decimal(0)), row[6])
        for row in limited.select("day", "period", "party", "code", "difference_eur", "claim_eur", "choices").rows()
    )
    english = ("day", "period", "party", "code", "difference €", "claimed €", "choices")
    spanish = ("día", "periodo", "sujeto", "código", "diferencia €", "reclamado €", "interpretaciones")
    yield f"{title}\n{say.table(english, spanish, rows)}"


def _gaps(result: Reconciliation, say: Screen) -> Iterator[str]:
    gaps = (
        result.rows.filter(pl.col("status").is_in(["not_computed", "not_compared"]))
        .group_by("status", "reason")
        .agg(pl.col("reason_code").min(), pl.len(), pl.col("party", "code").unique().sort().head(_SHOWN).str.join(" "))
        .sort("status", "reason")
    )
    if gaps.height:
        rows = (
            (say.term("status", status), *rest, say.translated(why, code)) for status, why, code, *rest in gaps.rows()
        )
        headers = ("status", "rows", "parties", "codes", "reason"), ("estado", "filas", "sujetos", "códigos", "motivo")
        yield f"{say('Not reconciled', 'Sin conciliar')}\n{say.table(*headers, rows)}"


def _unmapped(result: Reconciliation, say: Screen) -> Iterator[str]:
    if result.unmapped.is_empty():
        return
    unknown = say("is not a ledger code", "no es un código de Cuadre")
    codes = (
        (entry, segment, magnitude, price, say.count(lines), say.amount(eur), target and f"{target} {unknown}")
        for entry, segment, target, magnitude, price, lines, eur in result.unmapped.rows()
    )
    title = say(
        "Unmapped codes: give their ledger codes in statement_codes",
        "Códigos sin asociar: indique su símbolo en statement_codes",
    )
    english = ("entry code", "segment", "magnitude", "price", "lines", "€", "")
    spanish = ("anotación", "segmento", "magnitud", "precio", "líneas", "€", "")
    yield f"{title} (cuadre template statement_codes)\n{say.table(english, spanish, codes)}"


def _sections(result: Reconciliation, mine: Parties, records: Records, say: Screen) -> Iterator[str]:
    yield "\n".join([*_own(result, mine, say), *_heading(result, say)])
    yield "\n".join(deadline_lines(result.deadlines, say))
    yield _totals(result.totals(), say)
    yield from _differences(result, mine, records, say)
    yield from (*_limited(result, say), *_gaps(result, say), *_unmapped(result, say))
