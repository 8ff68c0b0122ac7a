"""`explain`: how each of a party's amounts in one period arose."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal, localcontext
from typing import Any

import polars as pl

from pipelines.api import span
from pipelines.cli.display import cell, euros, suggestion, table
from pipelines.cli.workings import PARTY_COLUMNS, WORKINGS
from pipelines.disputes.history import History, ledger_of, results_of, why_not_current
from pipelines.disputes.lineage import slot_name, trace
from pipelines.errors import BadInputError
from pipelines.party_findings import findings_of
from pipelines.stages import CONCEPTS
from pipelines.stages.workspace import Workspace
from transforms.market_time import MADRID, day_start, period_count
from transforms.rulebook import DayRules
from warehouse.manifest import Manifest
from warehouse.raw import RawFile
from warehouse.store import Draft, Warehouse

_BASES = {
    "recomputed": "from offers, telemetry or other inputs",
    "published": "it rests on REE's published quantity or price",
    "estimated": "what is loaded is not enough to be exact",
}


def explain(arguments: Namespace) -> int:
    warehouse, day, party = Warehouse(arguments.home), span(arguments.day)[0], arguments.party
    history, workspace = History(warehouse), Workspace(warehouse)
    draft, minutes = workspace.draft(day), workspace.rules(day).period_minutes
    period = _period(arguments.period, day, minutes)
    if not results_of(draft.manifest):
        raise BadInputError(str(day), f"it has no results. Load its data, then: cuadre run {day}")
    run, ledger = history.runs(day)[-1], ledger_of(warehouse, draft.manifest)
    _check_party(draft, day, party)
    start = day_start(day) + timedelta(minutes=minutes * (period - 1))
    # An hourly entry on a day of quarter-hours answers to its own number, and to each quarter-hour in it.
    covers = (pl.col("start_utc") <= start) & (pl.col("start_utc") + pl.duration(minutes="period_minutes") > start)
    wanted = (pl.col("party") == party) & ((pl.col("period") == period) | covers)
    entries = ledger.filter(wanted).sort("period_minutes", "period", "code", "item")
    workings = {stage: list(tell(draft, period, party)) for stage, tell in WORKINGS.items() if stage in run.stages}
    stages = [stage for stage in run.stages if stage in entries["source"] or workings.get(stage)]
    sources = _Sources(history, run, stages)

    heading = [f"{cell(party)}, {day}, period {period} ({_clock(start, minutes)})"]
    heading.append(f"From run v{run.version} of {run.committed_at[:19]} UTC, by Cuadre {_programs(run)}.")
    if draft.manifest.simulated:
        heading.append("SIMULATED data, not REE's.")
    if why_not_current(workspace, day):
        heading.append(f"STALE: inputs, rules or the program changed after that run. Run {day} again.")
    sections = ["\n".join(heading)]
    sections += ["\n".join(_entry(entry, workspace.rules(day), sources)) for entry in entries.to_dicts()]
    sections.append(_total(entries.filter(covers), entries.filter(~covers), ledger.filter(party=party), period))
    sections += [section for stage in workings.values() for section in stage]
    findings = findings_of(warehouse, [day], [party]).filter(wanted)
    sections += [_findings(findings), *_notes(draft, stages), *sources.sections()]
    print("\n\n".join(sections))
    return 0


def _period(text: str, day: date, minutes: int) -> int:
    count = period_count(day, minutes)
    if re.fullmatch("[0-9]{1,3}", text) and 1 <= int(text) <= count:
        return int(text)
    starts = (day_start(day) + timedelta(minutes=minutes * index) for index in range(count))
    at_time = [str(n) for n, start in enumerate(starts, 1) if f"{start.astimezone(MADRID):%H:%M}" == text.zfill(5)]
    hint = f"Did you mean {' or '.join(at_time)}?" if at_time else f"Give a number from 1 to {count}"
    raise BadInputError(f"period {text}", f"{day} has {count} periods of {minutes} minutes. {hint}")


def _check_party(draft: Draft, day: date, party: str) -> None:
    known: set[str] = set()
    for name, column in PARTY_COLUMNS:
        known.update(draft.read(name, columns=[column])[column].drop_nulls().unique())
    if party not in known:
        links = draft.read("unit_parties").filter(unit=party).select("provider", "brp").rows()
        settled_as = [code for row in links for code in row if code in known]
        hint = f"That unit belongs to {' and '.join(settled_as)}" if settled_as else suggestion(party, known)
        raise BadInputError(party, f"the results of {day} have no such party. {hint}")


def _programs(run: Manifest) -> str:
    return ", ".join(sorted({record.program for record in results_of(run).values()}))


def _clock(start: datetime, minutes: int) -> str:
    first, last = (instant.astimezone(MADRID) for instant in (start, start + timedelta(minutes=minutes)))
    return f"{first:%H:%M}{f' {first:%Z}' if first.tzname() != last.tzname() else ''} to {last:%H:%M %Z}"


def _entry(entry: dict[str, Any], rules: DayRules, sources: "_Sources") -> Iterator[str]:
    concept, quantity, price, factor = CONCEPTS.get(entry["code"]), entry["quantity"], entry["price"], entry["factor"]
    concept = concept and next((case for case in concept.cases if case.formula == entry["formula"]), concept)
    title = [entry["code"], concept.description if concept else "a concept that this version of Cuadre does not have"]
    title += [cell(entry["item"])] if entry["item"] else []
    if entry["period_minutes"] != rules.period_minutes:
        title.append(f"period {entry['period']}, {_clock(entry['start_utc'], entry['period_minutes'])}")
    yield f"{', '.join(title)}: {euros(entry['amount_eur'])} €"
    if concept:
        yield f"  formula  {concept.formula}"
    terms = (
        [f"{cell(quantity)} {concept.unit}", f"{cell(price)} €/{concept.unit}"]
        if concept
        else [cell(quantity), cell(price)]
    )
    terms += [f"{factor.normalize():f}"] if factor != 1 else []
    with localcontext(prec=60):
        product = quantity * price * factor + 0
        shown = product.quantize(Decimal("0.01"), ROUND_HALF_UP)
        yield f"  numbers  {' × '.join(terms)} = {cell(product)}" + f", rounded to {cell(shown)}" * (shown != product)
    if shown != entry["amount_eur"]:
        yield f"           The amount is {cell(entry['amount_eur'])}: it is taken before these figures are rounded."
    yield f"  rule     {entry['rule']}"
    yield f"  basis    {entry['basis']}: {_BASES[entry['basis']]}"
    if entry["warning"]:
        yield f"  warning  {cell(entry['warning'])}"
    yield f"  sources  {sources.numbers(entry['source'])}"


def _total(then: pl.DataFrame, of_that_hour: pl.DataFrame, whole_day: pl.DataFrame, period: int) -> str:
    """The hour with the period's number is another time of day, so it is added up apart."""
    totals = (("Total", then), (f"Total of hour {period}", of_that_hour))
    said = [f"{name}: {euros(sum(rows['amount_eur'], Decimal(0)))} €." for name, rows in totals if rows.height]
    if said:
        return " ".join([*said, "Money received is positive."])
    nearest = sorted(set(whole_day["period"]), key=lambda other: (abs(other - period), other))
    return (
        f"No ledger entry in this period{f'; the nearest is in period {nearest[0]}' if nearest else ', or this day'}."
    )


def _findings(findings: pl.DataFrame) -> str:
    if findings.is_empty():
        return "No finding names this party in this period."
    share = pl.when("share_estimated").then(pl.lit("estimated share")).otherwise(pl.lit("share"))
    check = pl.when("of_system").then(pl.format("{} ({})", "check_name", share)).otherwise("check_name")
    rows = findings.select(check, "direction", "recomputed", "published", "share_eur", "cause").rows()
    return "Findings\n" + table(("check", "dir.", "rules", "REE", "€", "likely cause"), rows)


def _notes(draft: Draft, stages: list[str]) -> Iterator[str]:
    notes = draft.read("notes").filter(pl.col("stage").is_in(stages) | (pl.col("kind") == "not_computed"))
    if notes.height:
        lines = (f"  {kind.replace('_', ' ')}: {cell(text)}" for kind, text in notes.select("kind", "message").rows())
        yield "\n".join(["Notes on the day", *lines])


class _Sources:
    """The files behind some stages, numbered once so that entries can refer to them."""

    def __init__(self, history: History, run: Manifest, stages: Iterable[str]) -> None:
        self._read_as: dict[RawFile, dict[str, None]] = defaultdict(dict)
        self._by_stage: dict[str, set[RawFile]] = defaultdict(set)
        self._untraced: set[str] = set()
        for stage in stages:
            lineage = trace(history, run, stage)
            self._untraced.update(lineage.untraced)
            for slot, loaded in sorted(lineage.loaded.items(), key=lambda item: str(item[0])):
                for file in loaded.files(history.warehouse):
                    own = slot[0] is None or str(slot[0]) == run.partition
                    self._read_as[file][slot_name(slot) + ("" if own else f" of {slot[0]}")] = None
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
        return ", ".join("-".join(map(str, ends)) for ends in ranges) or "none could be traced"

    def sections(self) -> Iterator[str]:
        rows = [
            (number, file.name, file.sha256[:16], file.origin, ", ".join(uses).replace(", I90 sheet", ","))
            for number, (file, uses) in enumerate(self._read_as.items(), 1)
        ]
        if rows:
            yield "Sources: every file that these markets read\n" + table(
                ("#", "file", "SHA-256", "origin", "read as"), rows
            )
        if self._untraced:
            yield f"Also read, and not traced to files: {', '.join(sorted(self._untraced))}."
