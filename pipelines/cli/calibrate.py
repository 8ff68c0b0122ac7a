"""`calibrate`: what REE's results say of the open readings, the unpublished parameters and the entry codes."""

import shlex
from argparse import Namespace
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from pipelines.calibration import Calibration
from pipelines.calibration import calibrate as calibrate_days
from pipelines.calibration.choices import Scored
from pipelines.calibration.parameters import TOLERANCE, Bounded
from pipelines.calibration.statements import EntryCode
from pipelines.cli.screen import Screen
from pipelines.cli.spans import asked_days
from pipelines.errors import BadInputError
from pipelines.progress import Progress
from transforms.calibration.bounds import ENDLESS, Fit, Span
from warehouse.store import Warehouse

_SHOWN = 12
_UNITS = {"TOLPRECRVA": "%", "ABS-TOLPRECRVA": "€/MW", "PTROL": "%", "K2": "%", "T_AT": "s", "T2": "s", "K": ""}


def calibrate(arguments: Namespace) -> int:
    say, out, days = Screen.of(arguments), arguments.out, asked_days(arguments)
    if out.exists() and not out.is_dir():
        raise BadInputError(str(out), "it is a file. Give --out a folder")
    options = {"party": arguments.party, "estimates": arguments.estimates}
    result = calibrate_days(Warehouse(arguments.home), days, Progress(), **options)
    sections = (
        _days(result, say),
        _readings(result, say),
        *(_bounds(one, say) for one in result.bounds),
        _codes(result.codes, say),
        _files(result, result.write(out), say, asked=arguments.estimates),
    )
    print("\n\n".join(filter(None, ("\n".join(lines) for lines in sections))))
    return 0


def _line(text: str, say: Screen) -> str:
    return say.wrapped(f"  {text}")


def _days(result: Calibration, say: Screen) -> Iterator[str]:
    if result.simulated:
        yield f"{say.simulated()}."
    days, held_out = result.split.days, len(result.split.held_out)
    yield say.wrapped(
        f"{say.counted(len(days), 'day', 'día')} ({say.ranges(days)}): "
        + say(
            f"{len(days) - held_out} to choose on, {held_out} held out to check the choice.",
            f"{len(days) - held_out} para elegir y {held_out} en reserva para comprobar la elección.",
        )
    )
    for left_out, why in (
        (result.simulated_left_out, say("Left out as simulated", "Excluidos por ser simulados")),
        (result.not_current, say("Left out until `cuadre run` redoes them", "Excluidos hasta un `cuadre run`")),
    ):
        if left_out:
            yield say.wrapped(f"{why}: {say.ranges(left_out)}.")


def _share(agreed: int, of: int, say: Screen, *, holds: bool = True) -> str:
    if not of:
        return say("no case", "sin casos")
    return f"{say.count(agreed)} {say('of', 'de')} {say.count(of)}" + say(" FAILS", " FALLA") * (not holds)


def _readings(result: Calibration, say: Screen) -> Iterator[str]:
    yield say("READINGS (periods in which they part)", "INTERPRETACIONES (periodos en que difieren)")
    telling = [one for one in result.choices if one.score.periods or one.reading is not None]
    for one in sorted(telling, key=lambda one: one.reading is None):
        yield _line(f"{one.choice.name}: {_verdict(one, say)}", say)
    if silent := [one.choice.name for one in result.choices if one not in telling]:
        count, names = say.count(len(silent)), f": {', '.join(silent)}" if say.verbose else " (--verbose)"
        yield _line(
            say(
                f"Choices that the data cannot decide, as no firm result tells their readings apart: {count}{names}.",
                f"Cuestiones que los datos no deciden, pues ningún resultado firme las distingue: {count}{names}.",
            ),
            say,
        )


def _verdict(one: Scored, say: Screen) -> str:
    score, names = one.score, [reading.name for reading in one.choice.readings]
    counts = ", ".join(f"{names[at]} {say.count(score.agreed(at))}" for at in score.readings)
    agree = say(f"Of {len(score.periods):,}, REE agrees with", f"De {say.count(len(score.periods))}, REE coincide con")
    if one.reading is None:
        why = say("too few cases", "pocos casos")
        if not any(map(score.bears_out, score.readings)):
            why = say("no reading fits", "ninguna encaja")
        return f"{say('cannot decide', 'no se puede decidir')}, {why}. {agree} {counts}."
    said = names[one.reading] + say(f" ({one.choice.readings[one.reading].meaning})", "")
    if one.loaded - {one.reading}:
        said += say(", NOT the reading that you loaded", ", que NO es la que usted cargó")
    elif one.reading and not one.loaded:
        said += say(", NOT the default", ", que NO es la predeterminada")
    if not score.periods:
        return f"{said}. " + say("Only it fits the stops below.", "Solo ella explica las paradas de abajo.")
    held = one.held_out
    checked = _share(held.agreed(one.reading), len(held.periods), say, holds=not one.fails)
    return f"{said}. {agree} {counts}. {say('Held out', 'En reserva')}: {checked}."


def _bounds(one: Bounded, say: Screen) -> Iterator[str]:
    if one.group is TOLERANCE:
        title = say("PRICE TOLERANCE (bounds, not values)", "TOLERANCIA DE PRECIO (cotas, no valores)")
        needs = say(
            "it needs auctions that REE stopped short: its price and volume, with the curve of offers or I90 sheet 13",
            "faltan subastas que REE paró: su precio y volumen, con la curva de ofertas o la hoja 13 del I90",
        )
    else:
        title = say("aFRR SUPERVISION (bounds, not values)", "SUPERVISIÓN DE aFRR (cotas, no valores)")
        needs = say(
            "it needs telemetry of every 4-second cycle, with REE's mode, in which the mode changes",
            "falta telemedida de cada ciclo de 4 segundos, con el modo de REE, en la que el modo cambie",
        )
    yield title + f" {one.party}" * bool(one.party)
    if all(fit.holds and set(fit.box.values()) == {Span()} for fit in one.fits):
        yield _line(f"{say('The data cannot decide', 'Los datos no deciden')}: {needs}.", say)
        return
    english, spanish = (
        ("parameter", "bounds", "cases that fit", "held out"),
        ("parámetro", "cotas", "casos que encajan", "en reserva"),
    )
    yield _indented(say.table(english, spanish, (_bound(one, name, say) for name in one.group.names)))
    for name, value in (one.loaded or {}).items():
        fit = one.of(name)[0]
        if fit and fit.holds and not fit.box[name].lowest <= float(value) < fit.box[name].highest:
            yours = f"{name}, {say.number(value, None)},"
            yield _line(say(f"Your {yours} lies OUTSIDE its bounds.", f"Su {yours} queda FUERA de sus cotas."), say)


def _bound(one: Bounded, name: str, say: Screen) -> Sequence[str]:
    def fitting(fit: Fit | None) -> str:
        return _share(fit.cases - fit.missed, fit.cases, say, holds=fit.holds) if fit else _share(0, 0, say)

    fit, held_out = one.of(name)
    if fit is None or (fit.holds and fit.box[name] == Span()):
        return name, say("cannot decide", "no se puede decidir"), "", ""
    if not fit.holds:
        return name, say("no value fits", "ningún valor encaja"), fitting(fit), ""
    span = fit.box[name]
    low, high = (say.number(end, None) for end in span)
    said = say(f"{low} to {high}", f"de {low} a {high}")
    if not span.is_closed:
        below, above = say(f"below {high}", f"menos de {high}"), say(f"at least {low}", f"al menos {low}")
        said = below if span.highest < ENDLESS else above
    return name, f"{said} {_UNITS.get(name, 'MW')}".strip(), fitting(fit), fitting(held_out)


def _codes(found: list[EntryCode], say: Screen) -> Iterator[str]:
    if not found:
        return
    yield say("UNKNOWN ENTRY CODES (proposals)", "CÓDIGOS DE APUNTE DESCONOCIDOS (propuestas)")

    def named(one: EntryCode) -> str:
        return say.cell(one.entry_code + f" ({one.segment})" * bool(one.segment))

    rows = []
    for one in found:
        if (proposal := one.proposal) is None:
            continue
        checked = _share(*one.held_out, say, holds=not one.fails)
        unsure = say(" or ", " o ").join(proposal.candidates) + say(", like another", ", como otro") * proposal.shared
        target = one.code or f"{say('cannot decide', 'no se puede decidir')}: {unsure}"
        rows.append((named(one), target, _share(proposal.agreed, proposal.compared, say), checked * bool(one.code)))
    most = None if say.verbose else _SHOWN
    if rows:
        english, spanish = (
            ("entry code", "ledger code", "amounts that agree", "held out"),
            ("apunte", "código de Cuadre", "importes que coinciden", "en reserva"),
        )
        failing = [row for row in rows[most or len(rows) :] if row[-1].endswith(("FAILS", "FALLA"))]
        yield _indented(say.table(english, spanish, shown := rows[:most] + failing))
        if more := len(rows) - len(shown):
            yield _line(say(f"And {more} more (--verbose).", f"Y {more} más (--verbose)."), say)
    if rest := [named(one) for one in found if one.proposal is None]:
        names = ", ".join(rest[:most]) + f" (+{len(rest) - len(rest[:most])})" * (rest != rest[:most])
        text = say("Too few firm amounts agree to decide", "Coinciden muy pocos importes firmes para decidir")
        yield _line(f"{text}: {names}.", say)


def _files(result: Calibration, paths: list[Path], say: Screen, *, asked: bool) -> Iterator[str]:
    values: dict[str, Decimal] = {name: v for one in result.bounds for name, v in (one.estimates or {}).items()}
    checked: list[Scored | Bounded | EntryCode] = [*result.choices, *result.bounds, *result.codes]
    if any(one.fails for one in checked):
        yield say(
            "What fails on the held-out days is not written. REE may have changed it: try fewer days.",
            "Lo que falla en los días en reserva no se escribe. Quizá REE lo cambió: pruebe con menos días.",
        )
    if paths:
        yield say("The warehouse is unchanged. To apply this:", "El almacén no ha cambiado. Para aplicarlo:")
        yield f"  cuadre load {shlex.join(path.as_posix() for path in paths)}"
    else:
        yield say("Nothing was decided, so there is no file to load.", "Nada se ha decidido: no hay nada que cargar.")
    if values:
        listed = "; ".join(f"{name} {say.number(value, None)}" for name, value in values.items())
        yield say.wrapped(
            say(
                f"The file has ESTIMATES, not REE's values: {listed}. Once loaded, their market backs no claim.",
                f"El fichero lleva ESTIMACIONES, no valores de REE: {listed}. Con ellas no cabe reclamar.",
            )
        )
    elif not asked and any(s.is_closed for one in result.bounds for f in one.fits if f.holds for s in f.box.values()):
        yield say(
            "No bound is written as a value; --estimates writes a round value within the bounds.",
            "Ninguna cota se escribe como valor; --estimates escribe un valor redondo dentro de las cotas.",
        )


def _indented(table: str) -> str:
    return "\n".join(f"  {line}".rstrip() for line in table.split("\n"))
