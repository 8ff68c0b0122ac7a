"""`calendar`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby

import polars as pl

from pipelines.api import day_of_month
from pipelines.disputes import deadline_words as words
from pipelines.disputes.deadlines import Calendar, Calendars, forecast_years
from pipelines.errors import BadInputError
from pipelines.readers.dates import instant_problem, parse_instants
from pipelines.reports.language import LANGUAGES, Language
from transforms.calendar import Step
from warehouse.store import Warehouse


def calendar(arguments: Namespace) -> int:
    say, calendars = LANGUAGES[arguments.lang], Calendars(Warehouse(arguments.home))
    day = day_of_month(arguments.month)
    found = calendars.month(day)
    terms = calendars.claim(_instant(arguments.filed)) if arguments.filed is not None else None
    notes = words.cautions([*found.cautions, *forecast_years(terms or ())], say)
    if arguments.format != "table":
        if terms:
            raise BadInputError("--filed", "it goes with the table, not with --format csv or json")
        print(found.dates.write_csv().rstrip() if arguments.format == "csv" else found.dates.write_json())
        sys.stderr.writelines(f"{note}\n" for note in notes)
        return 0
    month = f"{found.month:%Y-%m}"
    heading = (
        say(f"Settlement calendar of {month}, in Madrid time", f"Calendario de liquidación de {month}, hora de Madrid"),
        say(
            f"The entries of {day} are posted on {found.opens}, and can be claimed from then on (§6.1.a).",
            f"Las anotaciones del {day} se publican el {found.opens} y desde entonces pueden reclamarse (§6.1.a).",
        ),
        words.right_to_claim(say),
    )
    sections = ["\n".join(heading), *_rounds(found, say)]
    if terms:
        title = say(
            f"A claim filed at {arguments.filed}, with each step on its last day (§4.2, §4.3)",
            f"Reclamación presentada el {arguments.filed}, con cada paso en su último día (§4.2, §4.3)",
        )
        sections.append("\n".join([title, *(f"  {on}  {name}" for on, name in words.claim_steps(terms, say))]))
    print("\n\n".join([*sections, "\n".join([*_sources(found, say), *notes])]))
    return 0


def _instant(text: str) -> datetime:
    instant: datetime | None = parse_instants(pl.Series([text.strip()]))[0]
    if instant is None:
        raise BadInputError("--filed", instant_problem(text))
    return instant


def _rounds(found: Calendar, say: Language) -> Iterator[str]:
    for name, steps in groupby(found.steps, lambda step: step.round):
        own = list(steps)
        lines = [_line(step, found.now, say) for step in own if step.day]
        if lacking := ", ".join(words.step_name(step, say) for step in own if not step.day):
            lines.append(say("  Not known yet: ", "  Aún sin fecha: ") + lacking)
        yield "\n".join([f"{name}: {words.round_name(name, say)}", *lines])


def _line(step: Step, now: datetime, say: Language) -> str:
    basis = {"derived": say("derived", "deducida"), "given": say("loaded", "cargada")}.get(step.basis, "")
    section = step.rule.split()[2]
    when, name = words.when(step, say), words.step_name(step, say)
    return f"  {when:<30} {name:<40} {section:<7} {basis:<8} {words.state(step, now, say)}".rstrip()


def _sources(found: Calendar, say: Language) -> Iterator[str]:
    texts = dict.fromkeys(step.rule.partition("(")[2].rstrip(")").split(",")[0] for step in found.steps if step.day)
    yield f"P.O. 14.1: {', '.join(texts)}."
    if days := ", ".join(map(str, found.days_off)):
        yield say(f"Weekdays not counted (§6.7): {days}.", f"Días inhábiles entre semana (§6.7): {days}.")
    if any(step.day is None for step in found.steps):
        yield say(
            "C3 to C5 follow the meter closes. Load those, or REE's own dates, in settlement_dates.",
            "C3 a C5 siguen a los cierres de medidas. Cárguelos, o las fechas de REE, en settlement_dates.",
        )
