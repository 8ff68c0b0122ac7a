"""`timetable`."""

from argparse import Namespace
from collections.abc import Collection
from datetime import date, datetime, time

import polars as pl

from pipelines.api import as_day
from pipelines.cli.display import suggestion
from pipelines.cli.explain import period_number
from pipelines.cli.screen import Screen
from pipelines.disputes.deadlines import Calendars
from pipelines.errors import BadInputError
from pipelines.stages.workspace import Workspace
from transforms.calendar import timetable as times
from transforms.calendar.rounds import SECOND
from transforms.market_time import MADRID, ONE_DAY
from warehouse.store import Warehouse

_NAMES = {
    "french_rights": ("nominate long-term French rights", "nominar derechos de largo plazo con Francia"),
    "french_rights_published": ("REE publishes those rights", "REE publica esos derechos"),
    "early_bilaterals": ("nominate bilaterals before the market", "nominar bilaterales antes del mercado"),
    "forecasts": ("REE publishes its forecasts", "REE publica sus previsiones"),
    "results": ("results", "resultados"),
    "close": ("close", "cierre"),
    "nominations": ("nominate", "nominar"),
    "breakdowns": ("send breakdowns", "enviar desgloses"),
    **{
        name: (f"REE publishes the {name.upper()}", f"REE publica el {name.upper()}")
        for name in ("pdbf", "pdvp", "phf", "phfc")
    },
    **{f"{name}_claims": (f"claim on the {name.upper()}", f"reclamar el {name.upper()}") for name in ("pdbf", "pdvp")},
    "restriction_offers": ("offer for restrictions", "ofertar a restricciones"),
    "reactive_requirements": ("reactive capacity required", "requerimientos de reactiva"),
    "reactive_offers": ("offer reactive capacity", "ofertar capacidad reactiva"),
    "reactive_allocation": ("reactive capacity assigned", "asignación de reactiva"),
    "reactive_claims": ("claim on reactive capacity", "reclamar la reactiva"),
    "reserve_requirements": ("reserve required", "requerimientos de reserva"),
    "reserve_offers": ("offer reserve", "ofertar reserva"),
    "reserve_allocation": ("reserve assigned", "asignación de reserva"),
    "reserve_claims": ("claim on the reserve", "reclamar la reserva"),
    "backup_offers": ("send backup offers", "enviar ofertas de respaldo"),
    "tertiary_requirements": ("tertiary required", "requerimientos de terciaria"),
    "tertiary_offers": ("offer tertiary", "ofertar terciaria"),
    "round_nominations": ("nominate the continuous round", "nominar la ronda del continuo"),
    "round_confirmed": ("the round must be confirmed", "la ronda debe estar confirmada"),
    "programme_changes": ("send programme changes", "enviar cambios de programa"),
    "offer_updates": ("update offers, or give back reserve", "actualizar ofertas o reducir reserva"),
    "last_breakdowns": ("send the last breakdowns", "enviar los últimos desgloses"),
    "totals": ("totals and prices are public", "se publican totales y precios"),
    "by_technology": ("results by technology are public", "se publica por tecnología"),
    "by_participant": ("results by participant are public", "se publica por participante"),
    "by_unit": ("results by unit are public (I90)", "se publica por unidad (I90)"),
    "offer_errors": ("own offer errors: before this advance", "errores propios de oferta: antes del avance"),
    "answer": ("REE answers the claim", "REE responde a la reclamación"),
    "disagreement": ("disagree; silence is consent", "disconformidad; el silencio es conformidad"),
    "mend": ("mend the fault", "subsanar el incumplimiento"),
    "reassessment": ("REE assesses the provider again", "REE reevalúa al proveedor"),
}
_BASES = {"rule": ("", ""), "derived": ("derived", "deducida"), "given": ("given", "indicada")}


def timetable(arguments: Namespace) -> int:
    warehouse, day, say = Warehouse(arguments.home), as_day(arguments.day), Screen.of(arguments)
    rulebook, calendars = Workspace(warehouse).rulebook(), Calendars(warehouse)
    if not 2000 < day.year < 9000:
        raise BadInputError("date", f"{day} is no day of the market")
    eve, rules = rulebook.on(day - ONE_DAY), rulebook.on(day)
    given = dict(_given(text, times.steps_on(eve)) for text in arguments.at)
    moments = list(times.day_times(eve, given, backup_auction=arguments.backup_auction))
    if arguments.period:
        moments += times.period_times(period_number(arguments.period, day, rules.period_minutes), rules)
    moments += times.disclosures(rules)
    [advance] = (step.day for step in calendars.month(day).steps if (step.round, step.name) == (SECOND, "advance"))
    moments += times.offer_error_deadline(advance, rules) if advance else ()
    moments += calendars.programme_claim(as_day(arguments.filed)) if arguments.filed else ()
    moments += times.provider_terms(*(text and as_day(text) for text in (arguments.told, arguments.assessed)))
    moments.sort(key=lambda moment: _instant(moment.when))
    if arguments.format != "table":
        rows = [(each.step, _local(each.when).isoformat(), each.basis, each.rule) for each in moments]
        frame = pl.DataFrame(rows, ("step", "by", "basis", "rule"), orient="row")
        print(frame.write_csv().rstrip() if arguments.format == "csv" else frame.write_json())
        return 0
    print(say(f"Last times for delivery on {day}, in Madrid time", f"Horas límite para el {day}, hora de Madrid"))
    shown = (
        (str(_local(m.when))[:16], _name(m.step, say), say(*_BASES[m.basis]), say.notation(m.rule.partition(" (")[0]))
        for m in moments
    )
    print(say.table(("by", "step", "basis", "rule"), ("límite", "hito", "base", "norma"), shown))
    print(
        say(
            "A derived time takes the step before at its limit, and may come sooner. Give the real one with --at.",
            "Una hora deducida toma el hito anterior en su límite y puede ser antes. Indique la real con --at.",
        )
    )
    texts = dict.fromkeys(say.notation(moment.rule.partition("(")[2].rstrip(")")) for moment in moments)
    print(f"{say('Texts', 'Textos')}: {'; '.join(texts)}.")
    return 0


def _given(text: str, steps: Collection[str]) -> tuple[str, time]:
    step, _, clock = (part.strip() for part in text.partition("="))
    if step not in steps:
        raise BadInputError(f"--at {text}", f"that day has no step {step}. {suggestion(step, set(steps))}")
    try:
        return step, datetime.strptime(clock, "%H:%M").time()
    except ValueError:
        raise BadInputError(f"--at {text}", f"give a time of day, as in {step}=13:10") from None


def _local(when: datetime | date) -> datetime | date:
    return when.astimezone(MADRID) if isinstance(when, datetime) else when


def _instant(when: datetime | date) -> datetime:
    return when if isinstance(when, datetime) else datetime.combine(when, time.max, MADRID)


def _name(step: str, say: Screen) -> str:
    if step in _NAMES:
        return say(*_NAMES[step])
    _, number, part = step.split("_")
    return f"{say('auction', 'subasta')} {number}: {say(*_NAMES[part])}"
