"""A test's verdict in words, for the screen and the page alike."""

from datetime import datetime
from decimal import Decimal

from pipelines.reports.language import UNKNOWN, Language
from transforms.cycles import WATTS_PER_MW
from transforms.evidence import Doubt
from transforms.evidence.rows import reason_of
from transforms.evidence.wording import ESTIMATE
from transforms.market_time import MADRID
from transforms.qualification.trace import Trace
from transforms.qualification.verdict import Line, Verdict
from transforms.rulebook import DayRules

TITLES = {
    "afrr": ("aFRR test", "Prueba de regulación secundaria"),
    "mfrr": ("mFRR and RR test", "Prueba de regulación terciaria y RR"),
    "control": ("Production-control test", "Prueba de control de producción"),
    "centre": ("Change of control centre", "Cambio de centro de control"),
    "minimum": ("Technical-minimum test", "Prueba de mínimo técnico"),
}
_LINES = {
    "hold_maximum": ("Hold {}: the maximum, {} MW", "Meseta {}: el máximo, {} MW"),
    "hold_minimum": ("Hold {}: the minimum, {} MW", "Meseta {}: el mínimo, {} MW"),
    "hold_old": ("Hold {}: {} MW or more", "Meseta {}: {} MW o más"),
    "hold_new": ("Hold {}: the new minimum, {} MW", "Meseta {}: el nuevo mínimo, {} MW"),
    "returns": ("Gap between holds 1 and 3", "Diferencia entre las mesetas 1 y 3"),
    "in_order": ("Whole holds in order", "Mesetas completas en orden"),
    "producible": ("Maximum, against {} % of {} MW", "Máximo, frente al {} % de {} MW"),
    "mfrr_up": ("mFRR up: largest rise in {} min", "Terciaria a subir: mayor subida en {} min"),
    "mfrr_down": ("mFRR down: largest fall in {} min", "Terciaria a bajar: mayor bajada en {} min"),
    "rr_up": ("RR up: largest rise in {} min", "RR a subir: mayor subida en {} min"),
    "rr_down": ("RR down: largest fall in {} min", "RR a bajar: mayor bajada en {} min"),
    "minimum": ("Technical minimum: mean of {} min", "Mínimo técnico: media de {} min"),
    "requests_up": ("Requests up", "Requerimientos a subir"),
    "requests_down": ("Requests down", "Requerimientos a bajar"),
    "delay_up": ("Delay of the response up", "Retardo de la respuesta a subir"),
    "delay_down": ("Delay of the response down", "Retardo de la respuesta a bajar"),
    "none_due": ("A request that needs no response", "Requerimiento que no exige respuesta"),
    "unseen_request": ("Delay that a hole in PaFRRset may hide", "Retardo que puede ocultar un hueco de PaFRRset"),
    "lower_limit": ("Lower limit: least power reached", "Límite inferior: menor potencia alcanzada"),
    "upper_limit": ("Upper limit: most power reached", "Límite superior: mayor potencia alcanzada"),
    "afrr_up": ("Reserve up: largest rise in {} s", "Reserva a subir: mayor subida en {} s"),
    "afrr_down": ("Reserve down: largest fall in {} s", "Reserva a bajar: mayor bajada en {} s"),
    "reached": ("Most power reached", "Mayor potencia alcanzada"),
    "raised_limit": ("Upper limit: {} MW if it reached {} MW", "Límite superior: {} MW si alcanzó {} MW"),
    "change_up": ("Largest rise in {} s", "Mayor subida en {} s"),
    "change_down": ("Largest fall in {} s", "Mayor bajada en {} s"),
    "whole_up": ("Reserve up: the range if it rose {} MW in {} s", "Reserva a subir: el rango si subió {} MW en {} s"),
    "whole_down": (
        "Reserve down: the range if it fell {} MW in {} s",
        "Reserva a bajar: el rango si bajó {} MW en {} s",
    ),
    "starts_above": ("Power before the test", "Potencia antes de la prueba"),
    "valid_setpoints": ("Falling set-points of reason 6", "Consignas decrecientes con motivo 6"),
    "invalid_setpoints": ("Set-points of 0 MW and reason 0", "Consignas de 0 MW con motivo 0"),
    "active": ("{} MW, reason {}: active for", "{} MW, motivo {}: activa durante"),
    "reach": ("{} MW: reached in", "{} MW: alcanzada en"),
    "keep": ("{} MW: most power from then on", "{} MW: mayor potencia desde entonces"),
    "ignore": ("Reason 0: furthest from {} MW", "Motivo 0: mayor desvío desde {} MW"),
    "calls": ("Set-points sent", "Consignas enviadas"),
    "call": ("Call {}: made in", "Llamada {}: hecha en"),
    "quoted": ("Call {}: value quoted", "Llamada {}: valor comunicado"),
}
_MINUTES_FROM_SECONDS = 120


def final_word(say: Language) -> str:
    return say(
        "REE's own verdict is the one that counts. This one has not been checked against a real test.",
        "El dictamen que cuenta es el de REE. Este no se ha contrastado con una prueba real.",
    )


def headline(verdict: Verdict, say: Language) -> str:
    return _outcome(verdict.passed, not verdict.firm, say)


def _outcome(met: bool | None, is_estimate: bool, say: Language) -> str:
    if met is None:
        return say("cannot tell", "no se puede saber")
    if is_estimate:
        return say("estimated pass", "apta, estimado") if met else say("estimated fail", "no apta, estimado")
    return say("pass", "apta") if met else say("fail", "no apta")


def criteria(verdict: Verdict, trace: Trace | None, say: Language) -> tuple[str, list[str], list[list[str]]]:
    """A table: its title, headings and rows."""
    headings = say("criterion,when,measured,needs,result,rule", "criterio,cuándo,medido,exige,resultado,regla")
    rows = [
        [*_measured(line, trace, say), _need(line, say), _outcome(line.met, bool(line.doubt), say), line.section]
        for line in verdict.criteria
    ]
    return say("Criteria", "Criterios"), headings.split(","), rows


def figures(verdict: Verdict, trace: Trace | None, say: Language) -> tuple[str, list[str], list[list[str]]]:
    title = say("Measured, and not recognised", "Medido, y no reconocido")
    if verdict.recognised and verdict.passed and verdict.firm:
        title = say("What would be recognised", "Lo que se reconocería")
    elif verdict.recognised:
        title = say("What would be recognised, if it passes", "Lo que se reconocería, si resulta apta")
    rows = [[*_measured(line, trace, say), _basis(line, say), line.section] for line in verdict.lines if not line.need]
    return title, say("figure,when,value,basis,rule", "magnitud,cuándo,valor,base,regla").split(","), rows


def _basis(line: Line, say: Language) -> str:
    if line.doubt is None:
        return say("firm", "firme")
    return say("estimated", "estimado") if line.doubt.effect == ESTIMATE else _outcome(None, False, say)


def notes(verdict: Verdict, rules: DayRules, say: Language) -> list[str]:
    codes = dict.fromkeys(str(line.doubt) for line in verdict.lines if line.doubt)
    return [*(doubt(code, say) for code in codes), *pending(rules, say), final_word(say)]


def pending(rules: DayRules, say: Language) -> list[str]:
    amendments = rules.pending(["3.8"])
    return [doubt(Doubt.AMENDED(amendments), say)] if amendments else []


def doubt(code: str, say: Language) -> str:
    return f"{say.sentence(reason_of(code), code)}."


def clock(time: datetime) -> str:
    return f"{time.astimezone(MADRID):%H:%M:%S}"


def _measured(line: Line, trace: Trace | None, say: Language) -> list[str]:
    name = say(*_LINES[line.name]).format(*(say.number(Decimal(str(value)), None) for value in line.about))
    run = line.measure.run
    when = "–".join(dict.fromkeys(clock(trace.time(cycle)) for cycle in (run[0], run[1] - 1))) if run and trace else ""
    least, most = (_quantity(end, line.unit, say) if end.is_finite() else None for end in line.ends)
    if least and most:
        return [name, when, least if least == most else f"{least} {say('to', 'a')} {most}"]
    return [name, when, f"≥ {least}" if least else f"≤ {most}" if most else UNKNOWN]


def _need(line: Line, say: Language) -> str:
    assert line.need
    sign, limit = line.need
    return f"{sign} {_quantity(Decimal(str(limit)) / (WATTS_PER_MW if line.unit == 'MW' else 1), line.unit, say)}"


def _quantity(value: Decimal, unit: str, say: Language) -> str:
    if unit == "s" and value >= _MINUTES_FROM_SECONDS:
        minutes, seconds = divmod(value, 60)
        return f"{say.number(minutes)} min" + f" {say.number(seconds, None)} s" * bool(seconds)
    return f"{say.number(round(value, 2), None)} {unit}".rstrip()
