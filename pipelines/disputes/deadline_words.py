"""The calendar and the deadlines in English and Spanish. Their dates are ISO in both."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from pipelines.disputes.deadlines import Deadlines
from transforms.calendar import ClaimTerms, Step
from transforms.calendar.rounds import CLAIM_STEPS
from transforms.market_time import MADRID

if TYPE_CHECKING:
    # Importing it would load the reports, which may themselves use these words.
    from pipelines.reports.language import Language


def round_name(name: str, say: Language) -> str:
    return {
        "C1": say("first initial round, days 1 to 15", "Liquidación Inicial Provisional Primera, días 1 a 15"),
        "C2": say("second initial round, the whole month", "Liquidación Inicial Provisional Segunda, mes completo"),
        "C3": say("intermediate round", "Liquidación Intermedia Provisional"),
        "C4": say("provisional final round", "Liquidación Final Provisional"),
        "C5": say("definitive round", "Liquidación Final Definitiva"),
    }[name]


def step_name(step: Step, say: Language) -> str:
    name = step.round
    return {
        "meter_close": say("meter close", "cierre de medidas"),
        "claim_for_answer": say(f"claim, for an answer before {name}", f"reclamar, con respuesta antes de {name}"),
        "advance": say("advance", "avance"),
        "claims_close": say(f"claims close for {name}", f"cierre de reclamaciones de {name}"),
        "claim_cut_off": say(f"claim upheld, to enter {name}", f"reclamación estimada, para entrar en {name}"),
        "close": say("close", "cierre"),
        "invoice": say("invoice", "factura"),
        "payment": say("payment", "cobros y pagos"),
    }[step.name]


def when(step: Step, say: Language) -> str:
    if step.day is None:
        return say("date not loaded", "fecha sin cargar")
    return f"{step.day}" + (
        say(f" before {step.before:%H:%M}", f" antes de las {step.before:%H:%M}") if step.before else ""
    )


def state(step: Step, now: datetime, say: Language) -> str:
    if step.name not in CLAIM_STEPS:
        return ""
    return {True: say("passed", "vencido"), False: say("open", "abierto"), None: ""}[step.has_passed(now)]


def right_to_claim(say: Language) -> str:
    return say(
        "A claim that misses a round goes to the next, until claims close for C5, on a date that REE publishes.",
        "La reclamación que no llega a una liquidación pasa a la siguiente, hasta el cierre de reclamaciones de C5, "
        "cuya fecha publica REE.",
    )


def next_deadline(found: Deadlines, say: Language) -> str:
    """One line: what is still open."""
    step, month = found.next, f"{found.month:%Y-%m}"
    if step is None:
        day = f" ({found.final.day})" if found.final.day else ""
        return say(
            f"Claims for {month} have closed with the definitive round{day}.",
            f"Las reclamaciones de {month} se cerraron con la Liquidación Final Definitiva{day}.",
        )
    if step.day is None:
        return say(
            f"{month} can be claimed unless claims have closed for C5. Load that date in settlement_dates.",
            f"{month} es reclamable si C5 no ha cerrado sus reclamaciones. Cargue la fecha en settlement_dates.",
        )
    return f"{say('Next deadline', 'Próximo plazo')}: {when(step, say)} ({step_name(step, say)})."


def claim_steps(terms: ClaimTerms, say: Language) -> list[tuple[str, str]]:
    names = (
        say("it counts as received", "se tiene por recibida"),
        say("REE answers", "REE resuelve"),
        say("if refused, you add information", "si la desestima, usted aporta información"),
        say("REE's final answer", "resolución final de REE"),
        say("you disagree; silence is consent", "su disconformidad; el silencio es conformidad"),
    )
    return [(str(day), name) for day, name in zip(terms, names, strict=True)]


def cautions(found: Iterable[tuple[str, object]], say: Language) -> list[str]:
    about: dict[str, list[str]] = {}
    for kind, subject in dict.fromkeys(found):
        about.setdefault(kind, []).append(str(subject))
    return [_caution(kind, ", ".join(subjects), say) for kind, subjects in about.items()]


def _caution(kind: str, about: str, say: Language) -> str:
    return {
        "forecast": say(
            f"Madrid's holidays of {about} are a forecast: the holidays library lacks the official list.",
            f"Los festivos de Madrid de {about} son una previsión: la biblioteca holidays no tiene la lista oficial.",
        ),
        "no_list": say(
            f"REE's extra non-working days of {about} are not loaded (non_working_days), so none is counted.",
            f"Los días inhábiles propios de REE de {about} no están cargados (non_working_days) y no se cuentan.",
        ),
        "too_many": say(
            f"non_working_days adds more days in a year than §6.7 lets REE add. All were counted: {about}.",
            f"non_working_days añade más días en un año de los que el §6.7 permite a REE. Se cuentan todos: {about}.",
        ),
        "older_text": say(
            "The P.O. 14.1 of that time is not held. These dates follow the text of 2024.",
            "No se dispone del P.O. 14.1 de entonces. Estas fechas siguen el texto de 2024.",
        ),
        "amended": say(
            f"{about} amends P.O. 14.1, is not implemented, and may change these dates.",
            f"{about} modifica el P.O. 14.1, no está implementado y puede cambiar estas fechas.",
        ),
        "december": say(
            f"December's invoices are paid in December (§6), so close, invoice and payment ({about}) come earlier.",
            f"Lo facturado en diciembre se paga en diciembre (§6): se adelantan cierre, factura y pago ({about}).",
        ),
        "given_twice": say(
            f"settlement_dates has several dates for {about}. The earliest was taken.",
            f"settlement_dates tiene varias fechas para {about}. Se toma la primera.",
        ),
        "before_month": say(
            f"settlement_dates puts {about} before the month that it settles. Check it.",
            f"settlement_dates sitúa {about} antes del mes que liquida. Revíselo.",
        ),
    }[kind]


def deadline_items(every: list[Deadlines], say: Language) -> Iterator[tuple[str, str]]:
    """A label and a text for each thing to say of some statements' deadlines."""
    for found in every:
        month, own = f"{found.month:%Y-%m}", found.steps[0].round
        dates = (
            f"{step_name(s, say)} {s.day}" for s in found.steps if s.round == own and s.day and s not in found.claims
        )
        unknown = say("not loaded (settlement_dates)", "sin cargar (settlement_dates)")
        yield say(f"Dates of {own}, {month}", f"Fechas de {own}, {month}"), ", ".join(dates) or unknown
        for step in found.claims:
            name = step_name(step, say)
            yield name[0].upper() + name[1:], ", ".join(filter(None, (when(step, say), state(step, found.now, say))))
        now = f"{found.now.astimezone(MADRID):%Y-%m-%d %H:%M}"
        yield say(f"As of {now}, Madrid time", f"A {now}, hora de Madrid"), next_deadline(found, say)
    if still_open := [found for found in every if not found.closed]:
        counts_on, answer, *_ = still_open[0].if_filed_now
        yield (
            say("If filed now", "Si se presenta ahora"),
            say(
                f"it counts on {counts_on}, and REE answers by {answer}.",
                f"se tiene por recibida el {counts_on} y REE resuelve a más tardar el {answer}.",
            ),
        )
        yield say("Note", "Nota"), right_to_claim(say)
    yield from ((say("Note", "Nota"), text) for text in cautions((c for found in every for c in found.cautions), say))


def deadline_lines(every: list[Deadlines], say: Language) -> list[str]:
    return [say("Deadlines (P.O. 14.1)", "Plazos (P.O. 14.1)"), *(f"  {a}: {b}" for a, b in deadline_items(every, say))]
