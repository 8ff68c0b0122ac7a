"""`explain`: how each of a party's amounts in one period arose."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal, localcontext
from functools import cache
from typing import Any

import polars as pl

from pipelines.api import span
from pipelines.cli.display import suggestion
from pipelines.cli.notes import note_lines
from pipelines.cli.own import finding_text, your_parties
from pipelines.cli.screen import Screen
from pipelines.cli.workings import PARTY_COLUMNS, WORKINGS
from pipelines.disputes.history import History, ledger_of, results_of, why_not_current
from pipelines.disputes.lineage import slot_name, trace
from pipelines.errors import BadInputError
from pipelines.mine import my_parties
from pipelines.party_findings import findings_of
from pipelines.records import Records, records_of
from pipelines.stages import CONCEPTS
from pipelines.stages.workspace import Workspace
from transforms.market_time import MADRID, day_start, period_count
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept
from transforms.statement.reach import touched
from warehouse.manifest import Manifest
from warehouse.raw import RawFile
from warehouse.store import Draft, Warehouse

_BASES = {
    "recomputed": ("from offers, telemetry or other inputs", "a partir de ofertas, telemedidas u otros datos"),
    "published": ("it rests on REE's published quantity or price", "se basa en la cantidad o el precio de REE"),
    "estimated": ("what is loaded is not enough to be exact", "lo cargado no basta para un cálculo exacto"),
}
_PARTIES_IN_BRIEF, _FILES_IN_BRIEF = 3, 4
_NOTES_IN_BRIEF = {"warning": 3}


def explain(arguments: Namespace) -> int:
    warehouse, day, say = Warehouse(arguments.home), span(arguments.day)[0], Screen.of(arguments)
    history, workspace = History(warehouse), Workspace(warehouse)
    draft, rules = workspace.draft(day), workspace.rules(day)
    period = period_number(arguments.period, day, rules.period_minutes)
    if not results_of(draft.manifest):
        raise BadInputError(str(day), f"it has no results. Load its data, then: cuadre run {day}")
    run, ledger = history.runs(day)[-1], ledger_of(warehouse, draft.manifest)
    start = day_start(day) + timedelta(minutes=rules.period_minutes * (period - 1))
    # An hourly entry on a day of quarter-hours answers to its own number, and to each quarter-hour in it.
    covers = (pl.col("start_utc") <= start) & (pl.col("start_utc") + pl.duration(minutes="period_minutes") > start)
    wanted = (pl.col("period") == period) | covers
    parties = _parties(draft, day, arguments.party)
    entries = ledger.filter(wanted, pl.col("party").is_in(parties)).sort("period_minutes", "period", "code", "item")
    findings = findings_of(warehouse, [day], parties).filter(wanted)
    records = records_of(warehouse, findings["check_name"])
    active = [party for party in parties if party in entries["party"] or party in findings["party"]] or parties
    shown = active if say.verbose else active[:_PARTIES_IN_BRIEF]
    told = {
        party: {stage: list(tell(say, draft, period, party)) for stage, tell in WORKINGS.items() if stage in run.stages}
        for party in shown
    }
    stages = [name for name in run.stages if name in entries["source"] or any(t.get(name) for t in told.values())]
    sources = _Sources(history, run, stages, say)

    who = say.cell(arguments.party) or your_parties(parties, say)
    heading = f"{who}, {day}, {say('period', 'periodo')} {period} ({_clock(start, rules.period_minutes, say)})"
    sections = ["\n".join([heading, *_cautions(workspace, day, run, say)])]
    for party, workings in told.items():
        own = entries.filter(party=party)
        sections += [f"== {say.cell(party)} =="] if len(parties) > 1 else []
        amounts = ["\n".join(_entry(entry, rules, sources, say)) for entry in own.to_dicts()]
        amounts += [*_warnings(own, say), *_choices(own, draft, rules, say)]
        amounts.append(_total(own.filter(covers), own.filter(~covers), ledger.filter(party=party), period, say))
        # For a party that got nothing, its blocks are the whole answer.
        texts = [each.text(whole=say.verbose or own.is_empty()) for stage in workings.values() for each in stage]
        sections += [*amounts, *texts] if say.verbose else ["\n".join(filter(None, each)) for each in (amounts, texts)]
        sections.append(_findings(findings.filter(party=party), records, say))
    if others := ", ".join(map(say.cell, active[len(shown) :])):
        sections.append(say(f"Under --verbose, or by name: {others}.", f"Con --verbose, o por su código: {others}."))
    notes = draft.read("notes").filter(pl.col("stage").is_in(stages) | (pl.col("kind") != "assumption"))
    closing = ["\n".join(note_lines(notes, 1, say, _NOTES_IN_BRIEF)).lstrip(), *sources.sections()]
    sections.append(("\n\n" if say.verbose else "\n").join(filter(None, closing)))
    print(say.wrapped("\n\n".join(filter(None, sections))))
    return 0


def _cautions(workspace: Workspace, day: date, run: Manifest, say: Screen) -> Iterator[str]:
    if say.verbose:
        programs = ", ".join(sorted({record.program for record in results_of(run).values()}))
        yield say(
            f"From run v{run.version} of {run.committed_at[:19]} UTC, by Cuadre {programs}.",
            f"Del cálculo v{run.version}, de {run.committed_at[:19]} UTC, con Cuadre {programs}.",
        )
    if workspace.draft(day).manifest.simulated:
        yield f"{say.simulated()}."
    if why_not_current(workspace, day):
        yield say(
            f"STALE: inputs, rules or the program changed after that run. Run {day} again.",
            f"DESACTUALIZADO: han cambiado los datos, las reglas o el programa. Vuelva a calcular el {day}.",
        )


def period_number(text: str, day: date, minutes: int) -> int:
    count = period_count(day, minutes)
    if re.fullmatch("[0-9]{1,3}", text) and 1 <= int(text) <= count:
        return int(text)
    starts = (day_start(day) + timedelta(minutes=minutes * index) for index in range(count))
    at_time = [str(n) for n, start in enumerate(starts, 1) if f"{start.astimezone(MADRID):%H:%M}" == text.zfill(5)]
    hint = f"Did you mean {' or '.join(at_time)}?" if at_time else f"Give a number from 1 to {count}"
    raise BadInputError(f"period {text}", f"{day} has {count} periods of {minutes} minutes. {hint}")


def _parties(draft: Draft, day: date, party: str | None) -> list[str]:
    """The one asked for, or else those of the user's that the day's results name."""
    known: set[str] = set()
    for name, column in PARTY_COLUMNS:
        known.update(draft.read(name, columns=[column])[column].drop_nulls().unique())
    if party is None:
        mine = my_parties(draft.warehouse, [day])
        if not mine:
            raise BadInputError("PARTY", "give one, or load your own codes in my_parties (cuadre template my_parties)")
        if known.isdisjoint(mine):
            raise BadInputError("my_parties", f"the results of {day} name none of them. {suggestion(mine[0], known)}")
        return [code for code in mine if code in known]
    if party not in known:
        links = draft.read("unit_parties").filter(unit=party).select("provider", "brp").rows()
        settled_as = [code for row in links for code in row if code in known]
        hint = f"That unit belongs to {' and '.join(settled_as)}" if settled_as else suggestion(party, known)
        raise BadInputError(party, f"the results of {day} have no such party. {hint}")
    return [party]


def _clock(start: datetime, minutes: int, say: Screen) -> str:
    first, last = (instant.astimezone(MADRID) for instant in (start, start + timedelta(minutes=minutes)))
    return f"{first:%H:%M}{f' {first:%Z}' if first.tzname() != last.tzname() else ''} {say('to', 'a')} {last:%H:%M %Z}"


def _description(concept: Concept | None, say: Screen) -> str | None:
    if concept is None:
        return say("a concept that this version of Cuadre does not have", "concepto que esta versión no tiene")
    is_case = concept.description != CONCEPTS[concept.code].description
    return say.term("case", concept.description) if is_case else say.concept(concept.code)


def _numbers(entry: dict[str, Any], unit: str | None, say: Screen) -> Iterator[str]:
    quantity, price, factor = entry["quantity"], entry["price"], entry["factor"]
    terms = [say.cell(quantity) + f" {unit}" * bool(unit), say.cell(price) + f" €/{unit}" * bool(unit)]
    terms += [say(f"{factor.normalize():f}", say.number(factor, None))] if factor != 1 else []
    with localcontext(prec=60):
        product = quantity * price * factor + 0
        shown = product.quantize(Decimal("0.01"), ROUND_HALF_UP)
        rounded = f", {say('rounded to', 'redondeado a')} {say.cell(shown)}" * (shown != product)
        yield f"{' × '.join(terms)} = " + (say.cell(product) + rounded if say.verbose else say.cell(shown))
    if shown != entry["amount_eur"]:
        yield say(
            f"The amount is {say.cell(entry['amount_eur'])}: it is taken before these figures are rounded.",
            f"El importe es {say.cell(entry['amount_eur'])}: se calcula antes de redondear estas cifras.",
        )


def _entry(entry: dict[str, Any], rules: DayRules, sources: "_Sources", say: Screen) -> Iterator[str]:
    concept = CONCEPTS.get(entry["code"])
    concept = concept and next((case for case in concept.cases if case.formula == entry["formula"]), concept)
    title = [entry["code"], _description(concept, say), say.cell(entry["item"])]
    if (minutes := entry["period_minutes"]) != rules.period_minutes:
        title.append(f"{say('period', 'periodo')} {entry['period']}, {_clock(entry['start_utc'], minutes, say)}")
    yield f"{', '.join(filter(None, title))}: {say.amount(entry['amount_eur'])} €"
    formula, unit = (say.notation(concept.formula), say.notation(concept.unit)) if concept else (None, None)
    numbers, *remarks = _numbers(entry, unit, say)
    rule, basis = say.notation(entry["rule"]), say.term("basis", entry["basis"])
    if entry["margin_eur"]:
        basis += f", ± {say.amount(entry['margin_eur'])} €"
    if not say.verbose:
        yield from (f"  {line}" for line in (": ".join(filter(None, (formula, numbers))), *remarks, f"{basis}; {rule}"))
        return
    lines = [
        (say("formula", "fórmula"), formula),
        (say("numbers", "cifras"), numbers),
        *(("", remark) for remark in remarks),
        (say("rule", "norma"), rule),
        (say("basis", "base"), f"{basis}: {say(*_BASES[entry['basis']])}"),
        (say("warning", "aviso"), entry["warning"] and say.cell(say.warning(entry["warning"], entry["doubts"]))),
        (say("sources", "fuentes"), sources.numbers(entry["source"])),
    ]
    yield from (f"  {label:9}{text}" for label, text in lines if text)


def _warnings(entries: pl.DataFrame, say: Screen) -> Iterator[str]:
    """In brief, a warning that several entries share is said once."""
    if say.verbose:
        return
    warned = entries.drop_nulls("warning").group_by("warning", maintain_order=True)
    for warning, doubts, codes in warned.agg(pl.col("doubts").first(), pl.col("code").unique().sort()).rows():
        yield f"{say('Warning', 'Aviso')} ({', '.join(codes)}): {say.cell(say.warning(warning, doubts))}."


def _choices(entries: pl.DataFrame, draft: Draft, rules: DayRules, say: Screen) -> Iterator[str]:
    found = touched(
        entries.select("start_utc", "period_minutes", "party", "code"), rules.open_choices, cache(draft.read)
    )
    if named := "; ".join(f"{name} ({', '.join(rows['code'].unique().sort())})" for name, rows in found.items()):
        yield say(f"Open choices (cuadre rules): {named}.", f"Interpretaciones abiertas (cuadre rules): {named}.")


def _total(then: pl.DataFrame, of_that_hour: pl.DataFrame, whole_day: pl.DataFrame, period: int, say: Screen) -> str:
    """The hour with the period's number is another time of day, so it is added up apart."""
    totals = (("Total", then), (f"{say('Total of hour', 'Total de la hora')} {period}", of_that_hour))
    said = [f"{name}: {say.amount(sum(rows['amount_eur'], Decimal(0)))} €." for name, rows in totals if rows.height]
    if said:
        return " ".join([*said, say("Money received is positive.", "Los derechos de cobro son positivos.")])
    if whole_day.is_empty():
        return say("No ledger entry in this period, or this day.", "No hay anotaciones en este periodo ni en este día.")
    nearest = min(whole_day["period"], key=lambda other: (abs(other - period), other))
    return say(
        f"No ledger entry in this period; the nearest is in period {nearest}.",
        f"No hay anotaciones en este periodo; la más próxima es del periodo {nearest}.",
    )


def _findings(findings: pl.DataFrame, records: Records, say: Screen) -> str:
    if findings.is_empty():
        return say("No finding concerns this party in this period.", "Ninguna diferencia le afecta en este periodo.")
    lines = (
        f"  {finding_text(row, say)} {records.beside_finding(row['check_name'], say)}" for row in findings.to_dicts()
    )
    return "\n".join([say("Findings", "Diferencias"), *lines])


class _Sources:
    """The files behind some stages, numbered once so that entries can refer to them."""

    def __init__(self, history: History, run: Manifest, stages: Iterable[str], say: Screen) -> None:
        self._say = say
        self._read_as: dict[RawFile, dict[str, None]] = defaultdict(dict)
        self._by_stage: dict[str, set[RawFile]] = defaultdict(set)
        self._untraced: set[str] = set()
        for stage in stages:
            lineage = trace(history, run, stage)
            self._untraced.update(lineage.untraced)
            for slot, loaded in sorted(lineage.loaded.items(), key=lambda item: str(item[0])):
                for file in loaded.files(history.warehouse):
                    same_day = slot[0] is None or str(slot[0]) == run.partition
                    self._read_as[file][slot_name(slot) + ("" if same_day else f" of {slot[0]}")] = None
                    self._by_stage[stage].add(file)

    def numbers(self, stage: str) -> str:
        ranges: list[list[int]] = []
        for number, file in enumerate(self._read_as, 1):
            if file not in self._by_stage[stage]:
                continue
            if ranges and ranges[-1][-1] == number - 1:
                ranges[-1][1:] = [number]
            else:
                ranges.append([number])
        none = self._say("none could be traced", "no se ha localizado ninguna")
        return ", ".join("-".join(map(str, ends)) for ends in ranges) or none

    def sections(self) -> Iterator[str]:
        say = self._say
        rows = [
            (
                number,
                file.name,
                file.sha256[:16],
                file.origin,
                say.notation(", ".join(uses).replace(", I90 sheet", ",")),
            )
            for number, (file, uses) in enumerate(self._read_as.items(), 1)
        ]
        if rows and say.verbose:
            title = say("Sources: every file that these markets read", "Fuentes: todo lo que leen estos mercados")
            headers = ("#", "file", "SHA-256", "origin", "read as"), ("#", "fichero", "SHA-256", "origen", "leído como")
            yield f"{title}\n{say.table(*headers, rows)}"
        elif rows:
            names = ", ".join(say.cell(file.name) for file in self._read_as)
            files = names if len(rows) <= _FILES_IN_BRIEF else say.counted(len(rows), "file", "fichero")
            yield say(
                f"Sources: {files}. More: --verbose.",
                f"Fuentes: {files}. Más detalle: --verbose.",
            )
        if untraced := ", ".join(sorted(self._untraced)):
            yield say(f"Also read, and not traced to files: {untraced}.", f"Leído, sin fichero localizado: {untraced}.")
