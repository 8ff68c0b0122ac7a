"""`qualify`: who needs a test, the penalty and the terms. None of it needs telemetry."""

from argparse import Namespace
from collections.abc import Iterable
from decimal import Decimal

from pipelines.api import as_day, day_of_month
from pipelines.cli.qualify_arguments import EVENTS
from pipelines.cli.screen import Screen
from pipelines.disputes.deadline_words import cautions
from pipelines.disputes.deadlines import Calendars, forecast_years
from pipelines.errors import BadInputError
from pipelines.qualification import words
from pipelines.stages.workspace import Workspace
from transforms.qualification import duties
from transforms.rulebook import DayRules, Rulebook
from warehouse.store import Warehouse

_TERMS = {
    "TEST_RECEIPT_DAYS": ("REE acknowledges the request", "REE acusa recibo de la solicitud"),
    "TEST_REVIEW_WEEKS": ("REE says whether it is complete", "REE confirma si está completa"),
    "TEST_INFORMATION_WEEKS": ("Send what it lacks, or it lapses", "Aportar lo que falte, o se da por retirada"),
    "TEST_START_DAYS": ("The tests start", "Comienzan las pruebas"),
    "TEST_TERM_MONTHS": ("The tests end", "Terminan las pruebas"),
    "CONTROL_TEST_DAYS": ("REE runs the test, if there is resource", "REE realiza la prueba, si hay recurso"),
    "CONTROL_RESULT_DAYS": ("REE gives the test's result", "REE comunica el resultado"),
    "MINIMUM_REVIEW_DAYS": ("REE checks the request for a minimum", "REE comprueba la solicitud de mínimo"),
    "MINIMUM_RETRY_WEEKS": ("Ask again, with the same option", "Volver a solicitarla, con la misma opción"),
}
_UNITS = {
    "working days": "días hábiles",
    "days": "días",
    "weeks": "semanas",
    "months": "meses",
    "days before the end": "días antes del final",
}


class _Answer:
    def __init__(self, arguments: Namespace) -> None:
        self.say = Screen.of(arguments)
        self.rules = _rulebook(arguments).on(as_day(arguments.on))

    def mw(self, value: Decimal | str) -> str:
        """A text names a constant."""
        return f"{self.say.number(self.rules.value(value) if isinstance(value, str) else value, None)} MW"

    def percent(self, share: Decimal | str) -> str:
        share = self.rules.value(share) if isinstance(share, str) else share
        return f"{self.say.number(round(100 * share, 3), None)} %"

    def line(self, question: str, answer: bool, workings: str, section: str) -> str:
        cited = self.say.notation(self.rules.cite("3.8", section))
        return f"{question}: {_yes(answer, self.say).upper()}\n  {workings}\n  {cited}"

    def show(self, *lines: str) -> int:
        return _show(lines, self.rules, self.say)


def added_power(arguments: Namespace) -> int:
    answer, lines = _Answer(arguments), []
    say, rules = answer.say, answer.rules
    if len(arguments.untested) != len(arguments.total) or arguments.total[2:]:
        raise BadInputError("--untested and --total", "give one power for each, or two: up and down")
    ways = [f" {say.direction(way)}" for way in ("up", "down")] if arguments.total[1:] else [""]
    share, size = answer.percent("UNTESTED_SHARE"), answer.mw("UNTESTED_MW")
    for way, untested, total in zip(ways, arguments.untested, arguments.total, strict=True):
        if untested > total or not total:
            raise BadInputError("--total", "it includes the untested power, and is more than 0")
        found = f"Pnp = {answer.mw(untested)}, Pnp/PUP = {answer.percent(untested / total)}. "
        lines += [
            answer.line(
                say(f"Needs the aFRR test{way}", f"Necesita la prueba de secundaria{way}"),
                duties.needs_afrr_test(rules, untested, total),
                found
                + say(
                    f"Exempt under {share} or up to {size}, with a reserve and limits of 0 for what is untested.",
                    f"Exenta por debajo del {share} o hasta {size}, con reserva y límites nulos para lo no probado.",
                ),
                "§5.3",
            ),
            answer.line(
                say(f"Needs the mFRR and RR test{way}", f"Necesita la prueba de terciaria y RR{way}"),
                duties.needs_ramp_test(rules, untested, total),
                found
                + say(
                    f"Needed from {share} or from {size}, and then until Pnp is 0.",
                    f"Se exige desde el {share} o desde {size}, y entonces hasta que Pnp sea 0.",
                ),
                "§6.4",
            ),
        ]
    return answer.show(*lines)


def joint(arguments: Namespace) -> int:
    answer = _Answer(arguments)
    say, total = answer.say, answer.mw(sum(map(abs, arguments.maxima), Decimal(0)))
    workings = f"Σ|Pmax| = {total}. " + say(
        "It must be above {} and at most {}, in one control centre and one programming unit.",
        "Debe superar {} y no pasar de {}, con un solo centro de control y una sola unidad de programación.",
    ).format(answer.mw("JOINT_TEST_MIN_MW"), answer.mw("JOINT_TEST_MAX_MW"))
    allowed = duties.may_test_jointly(answer.rules, arguments.maxima)
    return answer.show(answer.line(say("May test together", "Admite prueba conjunta"), allowed, workings, "§5.2, §6.2"))


def repeat(arguments: Namespace) -> int:
    answer, made = _Answer(arguments), arguments.repeats
    if made < 0:
        raise BadInputError("repeat", "the number of repeats cannot be negative")
    say, most = answer.say, answer.say.number(answer.rules.value("TEST_REPEATS"))
    workings = say(
        f"{made} made of {most} a year. For mFRR and RR the last test stands, even if it is worse.",
        f"{made} hechas de {most} al año. En terciaria y RR vale la última prueba, aunque sea peor.",
    )
    question = say("May repeat without REE's leave", "Puede repetirla sin autorización de REE")
    return answer.show(answer.line(question, duties.may_repeat(answer.rules, made), workings, "§5.1, §6.1, §6.3"))


def control_needed(arguments: Namespace) -> int:
    answer, installed = _Answer(arguments), arguments.installed
    maximum = installed if arguments.max is None else arguments.max
    if not (installed and maximum):
        raise BadInputError("--installed and --max", "a plant has more than 0 MW")
    replaced, added = sum(arguments.replaced, Decimal(0)), sum(arguments.added, Decimal(0))
    plant = duties.Plant(
        installed, maximum, arguments.new, arguments.balancing, arguments.changes_centre, replaced, added
    )
    say, grounds, size = answer.say, duties.control_test_grounds(answer.rules, plant), answer.mw("CONTROL_TEST_MW")

    def share(part: Decimal, whole: Decimal, limit: str) -> str:
        found = f"{answer.mw(part)} / {answer.mw(whole)} = {answer.percent(part / whole)}"
        return f"{say('more than', 'más del')} {answer.percent(limit)} ({found})"

    texts = {
        "a": say(f"New, and above {size}", f"Nueva, y de más de {size}"),
        "b": say(f"Joins balancing, with at most {size}", f"Entra en servicios de balance, con {size} o menos"),
        "c": say(f"Changes centre, and above {size}", f"Cambia de centro, y de más de {size}"),
        "d": say("Replaced ", "Sustituido ") + share(replaced, installed, "CONTROL_REPLACED_SHARE"),
        "e": say("Added ", "Ampliado ") + share(added, maximum, "CONTROL_ADDED_SHARE"),
    }
    lines = [f"{letter}) {texts[letter]}: {_yes(holds, say)}" for letter, holds in grounds.items()]
    if [letter for letter, holds in grounds.items() if holds] == ["c"]:
        lines.append(say("Only the two calls are needed (§4.2).", "Bastan las dos llamadas (§4.2)."))
    elif not any(grounds.values()) and duties.may_volunteer(answer.rules, plant):
        lines.append(say("It may take the test by choice.", "Puede hacer la prueba de forma voluntaria."))
    question = say("Needs the production-control test", "Necesita la prueba de control de producción")
    return answer.show(answer.line(question, any(grounds.values()), "\n  ".join(lines), "§4.1"))


def minimum_needed(arguments: Namespace) -> int:
    answer = _Answer(arguments)
    say, old, new = answer.say, answer.mw(arguments.old), answer.mw(arguments.new)
    workings = say(
        f"From {old} to {new}. Lowering it needs the test; raising it does only after a change of equipment.",
        f"De {old} a {new}. Bajarlo exige la prueba; subirlo, solo tras modificar los equipos.",
    )
    needed = duties.needs_minimum_test(arguments.old, arguments.new, equipment_changed=arguments.equipment_changed)
    question = say("Needs the technical-minimum test", "Necesita la prueba de mínimo técnico")
    return answer.show(answer.line(question, needed, workings, "§7.1"))


def penalty(arguments: Namespace) -> int:
    say, rulebook = Screen.of(arguments), _rulebook(arguments)
    first, last = day_of_month(arguments.first), day_of_month(arguments.last)
    if last < first:
        raise BadInputError("TO", f"{last:%Y-%m} is before {first:%Y-%m}")
    months, rows = duties.centre_penalties(rulebook, arguments.installed, first, last), []
    for month, euros in months.items():
        rules = rulebook.on(month)
        fixed, rate = (say.number(rules.value(f"CENTRE_PENALTY_{name}"), None) for name in ("EUR", "EUR_MW"))
        formula = f"{fixed} + {rate} × {say.number(arguments.installed, None)} MW"
        workings = formula if euros else say("not yet due", "aún no se aplica")
        rows.append((f"{month:%Y-%m}", euros, workings, say.notation(rules.cite("3.8", "§4.4"))))
    total = say.amount(sum(months.values(), Decimal(0)))
    print(say(f"Penalty for having no control centre: {total} €", f"Penalización por no estar adscrita: {total} €"))
    print(say.table(("month", "€", "workings", "rule"), ("mes", "€", "cálculo", "regla"), rows))
    return _show((), rulebook.on(last), say)


def dates(arguments: Namespace) -> int:
    say, calendars = Screen.of(arguments), Calendars(Warehouse(arguments.home))
    events = {event: as_day(day) for event in EVENTS if (day := getattr(arguments, event)) is not None}
    if not events:
        raise BadInputError("dates", "give a day that opens a term, such as --received or --consent")
    rulebook, rows, counted = _rulebook(arguments), [], []
    for event, day in events.items():
        for term, count, last in calendars.of_tests(event, day):
            rule = say.notation(rulebook.on(day).cite("3.8", term.section))
            rows.append((last, say(*_TERMS[term.constant]), day, f"{count} {say(term.unit, _UNITS[term.unit])}", rule))
            counted += [day, last] if term.unit == "working days" else []
    print(say.table(("by", "step", "from", "term", "rule"), ("hasta", "paso", "desde", "plazo", "regla"), rows))
    return _show(cautions(forecast_years(counted), say), rulebook.on(max(events.values())), say)


def _rulebook(arguments: Namespace) -> Rulebook:
    return Workspace(Warehouse(arguments.home)).rulebook()


def _yes(answer: bool, say: Screen) -> str:
    return say("yes", "sí") if answer else "no"


def _show(lines: Iterable[str], rules: DayRules, say: Screen) -> int:
    final = say("REE's own decision is the one that counts.", "La decisión que cuenta es la de REE.")
    print(say.wrapped("\n".join([*lines, *words.pending(rules, say), final])))
    return 0
