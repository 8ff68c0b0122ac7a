"""The overview's sentences, in English and Spanish. The screen and the report say the same ones."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from pipelines.disputes.deadline_words import next_deadline
from pipelines.overview.differences import MARKET, StatementCheck
from pipelines.overview.gaps import NO_PARTY, SILENT
from pipelines.overview.model import Overview
from pipelines.overview.totals import SUMS, UNKNOWN
from pipelines.reports.language import Language, clock
from transforms.evidence import Doubt
from transforms.evidence.rows import reason_of
from transforms.evidence.wording import capitalised

Row = Mapping[str, Any]
_NAMES = {
    "reserve": ("secondary reserve", "reserva secundaria"),
    "afrr": ("secondary energy", "energía secundaria"),
    "tertiary": ("tertiary energy", "energía terciaria"),
    "rr": ("RR energy", "energía RR"),
    "restrictions": ("restrictions", "restricciones"),
    "imbalance": ("imbalance", "desvíos"),
    "other": ("other entries", "otros conceptos"),
    "penalties": ("penalties", "penalizaciones"),
    "real_time": ("real-time penalties", "penalizaciones en tiempo real"),
    "energy_offers": ("energy offer penalties", "penalización por ofertas de energía"),
    "backup_offers": ("backup offer penalties", "penalización por ofertas de respaldo"),
    "given_back": ("reserve given back", "desasignaciones"),
    "delivery": ("non-delivery", "incumplimientos"),
    "costs": ("system costs", "costes del sistema"),
}
_LEVELS = {
    "unit": ("unit", "unidad"),
    "zone": ("zone", "zona"),
    "provider": ("provider", "proveedor"),
    "brp": ("BRP", "BRP"),
}
_TELEMETRY = ("your telemetry (afrr_provider_cycles)", "su telemedida (afrr_provider_cycles)")
_READINGS = ("meter_readings and the programmes", "meter_readings y los programas")
_TO_LOAD = {
    "reserve": (
        "reserve_awards and REE's prices, or I90 sheet 05",
        "reserve_awards y los precios de REE, o la hoja 05 del I90",
    ),
    "afrr": _TELEMETRY,
    "tertiary": (
        "mFRR rows in redispatches (0 MWh for none), or I90 sheet 07",
        "filas mFRR en redispatches (0 MWh si no hubo), o la hoja 07 del I90",
    ),
    "real_time": _TELEMETRY,
    "energy_offers": ("reserve_awards and afrr_offers", "reserve_awards y afrr_offers"),
    "backup_offers": ("reserve_awards and backup_offers", "reserve_awards y backup_offers"),
    "given_back": ("I90 sheet 28", "la hoja 28 del I90"),
    "delivery": _READINGS,
    "rr": ("redispatches, or I90 sheet 06", "redispatches, o la hoja 06 del I90"),
    "restrictions": ("redispatches, or I90 sheets 03 and 08", "redispatches, o las hojas 03 y 08 del I90"),
    "imbalance": _READINGS,
    "costs": ("meter_readings and settlement_prices", "meter_readings y settlement_prices"),
}
_CAUSES = {
    "OPOFF{}": ("regulation was OFF", "regulación en OFF"),
    "OPRI{}": ("the output did not follow the set-point", "la potencia no siguió la consigna"),
    "OPRITR{}": ("the real reserve fell short", "reserva real insuficiente"),
    "OPRS{}": ("energy offers below the reserve held", "ofertas de energía inferiores a la reserva"),
    "OPRS{}RES": ("backup offers below the reserve held", "ofertas de respaldo inferiores a la reserva"),
}
_PENALTIES = {code.format(end): (way, cause) for code, cause in _CAUSES.items() for end, way in ("Su", "Bd")}
_MARKETS = {
    "reserve": ("reserve", "reserva"),
    **dict.fromkeys(("afrr", "secondary"), ("secondary", "secundaria")),
    "tertiary": ("tertiary", "terciaria"),
    "ptr": ("PTR", "PTR"),
    "programme": ("programmes", "programas"),
    "rcp": ("RCP", "RCP"),
    "imbalance": ("imbalance", "desvíos"),
    "deviation": ("deviation management", "gestión de desvíos"),
    "generic": ("generic units", "unidades genéricas"),
}


def name(part: str, say: Language) -> str:
    return say(*_NAMES[part])


def names(parts: Iterable[str], say: Language) -> str:
    return ", ".join(name(part, say) for part in parts)


def counted(count: int, say: Language, english: str, spanish: str) -> str:
    """The nouns are given as `one|many`, or as one whose plural takes an s."""
    one, _, many = say(english, spanish).partition("|")
    return f"{say.number(count)} {one if count == 1 else many or one + 's'}"


def how_to_declare(say: Language) -> list[str]:
    return [
        say("Cuadre does not know yet which parties are yours.", "Cuadre aún no sabe cuáles son sus sujetos."),
        say(
            "Write my_parties.csv, with the heading code and one of your providers, BRPs, zones or units on each "
            "line, and run: cuadre load my_parties.csv",
            "Escriba my_parties.csv, con la cabecera code y uno de sus proveedores, BRP, zonas o unidades en cada "
            "línea, y ejecute: cuadre load my_parties.csv",
        ),
        say("Or name one with --party CODE.", "O indique uno con --party CÓDIGO."),
    ]


def not_current(view: Overview, say: Language) -> Iterator[str]:
    for day, why in view.not_current.items():
        yield {
            "no_data": say(
                f"Nothing is loaded for this day. Load your files with cuadre load, then run: cuadre run {day}",
                f"No hay datos de este día. Cargue sus ficheros con cuadre load y ejecute: cuadre run {day}",
            ),
            "not_run": say(
                f"This day has not been run, so no amount is known yet. Run: cuadre run {day}",
                f"Este día no se ha calculado y aún no se conoce ningún importe. Ejecute: cuadre run {day}",
            ),
            "stale": say(
                f"STALE: inputs or rules changed after these amounts were computed. Run: cuadre run {day}",
                f"DESACTUALIZADO: los datos o las reglas han cambiado. Ejecute: cuadre run {day}",
            ),
        }[why]


def estimate(row: Row, say: Language) -> str:
    """For a row of `SUMS`. Empty if none of it is an estimate."""
    amount, estimated, margin = row["amount_eur"], row["estimated_eur"], row["margin_eur"]
    if estimated is None:
        return ""
    zeros = say("some periods taken as 0", "hay periodos tomados como 0") * bool(row.get("periods_taken_as_zero"))
    if margin == 0:
        return f"{basis('estimated', say)}, {zeros or say('to the cent', 'al céntimo')}"
    if margin is not None:
        low, high = say.number(amount - margin, 2), say.number(amount + margin, 2)
        between = say(f"ESTIMATE, between {low} and {high}", f"ESTIMACIÓN, entre {low} y {high}")
        return f"{between} ({zeros})" if zeros else between
    if estimated == amount:
        return say("ESTIMATE, no bounds", "ESTIMACIÓN sin cotas")
    part = say.number(estimated, 2)
    return say(f"ESTIMATE for {part} of it, no bounds", f"ESTIMACIÓN sin cotas en {part}")


def basis(code: str, say: Language) -> str:
    return {
        "recomputed": say("recomputed", "recalculado"),
        "published": say("from REE's figures", "con cifras de REE"),
        "unconfirmed": say("unconfirmed", "sin confirmar"),
        "nothing_due": say("nothing due", "sin apuntes"),
        **dict.fromkeys(("estimated", "estimate"), say("ESTIMATE", "ESTIMACIÓN")),
        "unknown": say("not known", "se desconoce"),
    }[code]


def standing(row: Row, say: Language) -> str:
    """How far a row of `earnings` can be relied on."""
    if row["amount_eur"] is None:
        return basis("unknown", say)
    lacking, periods = say.number(row["periods_lacking"]), say.number(row["periods"])
    short = say(f"incomplete in {lacking} of {periods} periods", f"incompleto en {lacking} de {periods} periodos")
    return "; ".join([estimate(row, say) or basis(row["basis"], say), *[short] * bool(row["periods_lacking"])])


def total_standing(view: Overview, say: Language) -> str:
    rows = view.earnings
    if view.total_eur is None:
        return basis("unknown", say)
    estimates, said = rows.drop_nulls("estimated_eur"), []
    if estimates.height:
        margin = None if estimates["margin_eur"].has_nulls() else estimates["margin_eur"].sum()
        sums = {"amount_eur": view.total_eur, "estimated_eur": estimates["estimated_eur"].sum(), "margin_eur": margin}
        said.append(estimate({**sums, "periods_taken_as_zero": rows["periods_taken_as_zero"].sum()}, say))
    if rows["periods_lacking"].sum():
        said.insert(0, say("INCOMPLETE", "INCOMPLETO"))
    return "; ".join(said)


def left_out(view: Overview, say: Language) -> str:
    """What the total lacks. Empty if nothing."""
    unknown = view.gaps.filter(UNKNOWN).select(pl.when("main").then("service").otherwise("part")).to_series()
    lacking = names(unknown.unique(maintain_order=True), say)
    return lacking and say(
        f"The total lacks all or part of: {lacking}.", f"Al total le falta todo o parte de: {lacking}."
    )


def cause(code: str, say: Language) -> str:
    if code not in _PENALTIES:
        return say.concept(code) or code
    way, words = _PENALTIES[code]
    return f"{say(*words)}, {say.direction('up' if way == 'u' else 'down')}"


def penalty_groups(view: Overview) -> pl.DataFrame:
    """By party and code, the largest first."""
    groups = view.penalties.group_by("party", "code").agg(*SUMS, "start_utc", "period_minutes")
    return groups.sort("amount_eur", "party", "code")


def times(starts: Iterable[datetime], minutes: Iterable[int], most: int = 2) -> str:
    """Madrid time, with adjoining periods as one stretch."""
    runs: list[list[datetime]] = []
    for start, length in sorted(set(zip(starts, minutes, strict=True))):
        if not runs or start > runs[-1][1]:
            runs.append([start, start])
        runs[-1][1] = max(runs[-1][1], start + timedelta(minutes=length))
    shown = (f"{_clock(start)}–{_clock(end).replace('00:00', '24:00')}" for start, end in runs[:most])
    return ", ".join(shown) + "…" * (len(runs) > most)


def _clock(instant: datetime) -> str:
    """With its zone in the hour that October repeats."""
    repeated = clock(instant) in (clock(instant + timedelta(hours=hours)) for hours in (-1, 1))
    return clock(instant, with_zone=repeated)


def no_penalty(view: Overview, say: Language) -> str:
    row = view.earnings.row(-1, named=True)
    if row["periods_lacking"]:
        return say(
            "None found, but not every penalty could be worked out.",
            "No se ha encontrado ninguna, pero no todas se han podido calcular.",
        )
    if row["basis"] == "estimated":
        return say("None, as an estimate.", "Ninguna, según una estimación.")
    return say("None for regulation or offers.", "Ninguna por regulación ni por ofertas.")


def finding_groups(view: Overview) -> pl.DataFrame:
    """By check, the largest first. Checks overlap, so their euros are never added to each other."""
    share = pl.col("share_eur")
    largest = pl.col("cause", "cause_code").sort_by(share.abs(), descending=True, nulls_last=True, maintain_order=True)
    groups = view.findings.group_by("check_name", "of_system").agg(
        largest.first(),
        pl.col("share_estimated").any(),
        share_eur=pl.when(share.count() > 0).then(share.sum()),
        periods=pl.struct("day", "period").n_unique(),
        parties=pl.col("party").unique().sort(),
    )
    return groups.sort(-share.abs(), "check_name", "of_system", nulls_last=True)


def check(check_name: str, say: Language) -> str:
    return say(
        capitalised(check_name.replace("_", " ").replace("afrr", "aFRR").replace("ptr", "PTR")), say.check(check_name)
    )


def compared(view: Overview, say: Language) -> Iterator[str]:
    """What kind of thing was compared, so that a limit that holds never passes for an amount that agrees."""
    kinds = {
        "own": say("Your own results", "Sus propios resultados"),
        "system": say("The system's prices and totals", "Precios y totales del sistema"),
        "limits": say("Limits and consistency only", "Solo límites y coherencia"),
    }
    for kind, label in kinds.items():
        rows = view.checked.filter(kind=kind)
        if rows.height:
            found = rows.select(MARKET).to_series()
            markets = ", ".join(dict.fromkeys(say(*_MARKETS.get(market, (market, market))) for market in found))
            total, differ = (say.number(sum(rows[column])) for column in ("compared", "differ"))
            agree = say(f"{total} of {total} agree", f"coinciden {total} de {total}")
            verdict = say(f"{differ} of {total} differ", f"difieren {differ} de {total}") if differ != "0" else agree
            yield f"{label} ({markets}): {verdict}."
        elif kind == "own":
            yield say(
                "None of your own quantities has been compared with REE's published results yet.",
                "Aún no se ha contrastado ninguna cantidad suya con los resultados que publica REE.",
            )


def overlap(say: Language) -> str:
    return say(
        "These checks overlap with each other and with the statement: do not add their euros.",
        "Estas comprobaciones se solapan entre sí y con la liquidación: no sume sus importes.",
    )


def statement_verdict(statement: StatementCheck | None, say: Language) -> str:
    if statement is None:
        return say(
            "No statement is loaded, so your amounts are not compared with REE's: load your reganecu files.",
            "Sin liquidación cargada, sus importes no se contrastan con los de REE: cargue sus reganecu.",
        )
    if statement.rows.is_empty():
        return say("The statement loaded is about other codes.", "La liquidación cargada es de otros códigos.")
    differ, unchecked = statement.differences.height, statement.unchecked.height
    agree = statement.rows.height - differ - unchecked
    said = [
        counted(agree, say, "amount agrees|amounts agree", "importe coincide|importes coinciden"),
        counted(differ, say, "differs|differ", "difiere|difieren"),
        *[say.number(unchecked) + say(" could not be checked", " sin comprobar")] * bool(unchecked),
    ]
    return f"{say('Statement', 'Liquidación')} {', '.join(statement.rounds)}: {', '.join(said)}."


def claim(view: Overview, say: Language) -> Iterator[str]:
    """What can be claimed, and by when."""
    statement = view.statement
    if statement and statement.differences.height:
        ours, against = say.euros(statement.to_claim_eur), say.euros(statement.against_eur)
        said = [say(f"TO CLAIM: {ours} in your favour", f"A RECLAMAR: {ours} a su favor")]
        if not statement.to_claim_eur:
            said = [say("Nothing firm to claim in your favour", "Nada firme que reclamar a su favor")]
        said += [say(f"{against} in REE's", f"{against} a favor de REE")] * bool(statement.against_eur)
        if leads := statement.differences.filter(~pl.col("claim")).height:
            said.append(say(f"{leads:,} not firm", f"{say.number(leads)} sin base firme"))
        yield "; ".join(said) + "."
    yield from dict.fromkeys(next_deadline(found, say) for found in view.deadlines)


def remedy(row: Row, say: Language) -> str:
    """For a row of `missing`: why, and how to get it."""
    if row["doubt"] == SILENT:
        return say("load ", "cargue ") + say(*_TO_LOAD[row["about"]])
    if row["doubt"] == NO_PARTY:
        level = say(*_LEVELS[row["about"]])
        return say(
            f"no {level} of yours is in the day's data: load its files, and name it in my_parties or party_map",
            f"falta su {level} en los datos del día: cargue sus ficheros y su código en my_parties o party_map",
        )
    if row["doubt"] == str(Doubt.NOT_RUN):
        return say(
            f"no results for {say.days(row['days'])}: load the files and use cuadre run",
            f"sin resultados de {say.days(row['days'])}: cargue los ficheros y ejecute cuadre run",
        )
    return say.translated(reason_of(row["doubt"]), row["doubt"])


def other_gaps(view: Overview, say: Language) -> Iterator[str]:
    """What is missing apart from the amounts' own inputs."""
    if view.unseen:
        codes = ", ".join(view.unseen)
        yield say(f"In my_parties, but in nothing loaded: {codes}", f"En my_parties, pero en ningún dato: {codes}")
    if (statement := view.statement) is None:
        return
    if statement.days_without:
        yield say("No statement for ", "Sin liquidación de ") + say.days(statement.days_without)
    # Rows that are `not_computed` wait for the amounts' own inputs.
    unpaired = statement.unchecked.filter(pl.col("status") != "not_computed")
    for reason, code, rows in unpaired.group_by("reason", "reason_code").len().sort("reason").rows():
        count = counted(rows, say, "row", "apunte")
        yield f"{say('Statement', 'Liquidación')} ({count}): {say.translated(reason, code)}"
    if statement.of_others:
        count = say.number(statement.of_others)
        yield say(
            f"Statement rows left out, as their codes are not yours: {count}. See statement_units and my_parties",
            f"Apuntes omitidos por no ser de sus códigos: {count}. Véanse statement_units y my_parties",
        )


def warnings(view: Overview, say: Language) -> list[str]:
    return [say.sentence(message, codes) for message, codes in view.warnings.rows()]
