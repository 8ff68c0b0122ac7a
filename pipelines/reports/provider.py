"""The provider's report: the overview of `cuadre day` in full, for a day or a month."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from pipelines.disputes.deadline_words import deadline_items
from pipelines.errors import BadInputError
from pipelines.overview import Overview, overview, words
from pipelines.overview.differences import StatementCheck
from pipelines.overview.parts import PENALTIES
from pipelines.overview.totals import SUMS
from pipelines.records import Records
from pipelines.reports import charts, penalty_traces
from pipelines.reports.document import Block, Column, Figures, Paragraph, Report, Section, Table
from pipelines.reports.language import Language
from pipelines.reports.provenance import reproduction
from pipelines.reports.scope import Row, Scope
from pipelines.reports.withheld import choice_lines
from pipelines.stages import CONCEPTS
from transforms.evidence.wording import capitalised
from transforms.market_time import ZONE

READS = penalty_traces.READS
_ROWS_ON_PAGE = 40


def provider_report(scope: Scope) -> Report:
    say, view = scope.say, overview(scope.workspace.warehouse, scope.days, scope.party)
    if not view.parties:
        raise BadInputError("my_parties", " ".join(words.how_to_declare(say)).removesuffix("."))
    sections = [
        Section(say("Summary", "Resumen"), list(_summary(scope, view))),
        Section(say("Penalties", "Penalizaciones"), list(_penalties(scope, view))),
        Section(say("Against REE", "Frente a REE"), [*_statement(scope, view), *_findings(scope, view)]),
        Section(say("What is missing", "Qué falta"), list(_missing(scope, view))),
        Section(say("Amounts in detail", "Importes en detalle"), list(_details(scope, view))),
        reproduction(scope),
    ]
    basis = say(
        "Cuadre's own settlement under P.O. 14.4. It is not REE's statement",
        "Liquidación calculada por Cuadre según el P.O. 14.4. No es la liquidación de REE",
    )
    return scope.report(say("Provider report", "Informe del proveedor"), basis, sections)


def _summary(scope: Scope, view: Overview) -> Iterator[Block]:
    say, column, statement = scope.say, scope.column, view.statement
    total, penalties = words.total_standing(view, say), view.earnings.row(-1, named=True)
    to_claim = statement.to_claim_eur if statement and statement.unchecked.height < statement.rows.height else None
    if view.parties != [view.party]:
        yield Paragraph(say("Parties: ", "Sujetos: ") + ", ".join(view.parties))
    yield Figures(
        [
            (say.euros(view.total_eur), " · ".join(filter(None, (say("net total", "total neto"), total)))),
            (say.euros(penalties["amount_eur"]), f"{words.name(PENALTIES, say)} · {words.standing(penalties, say)}"),
            (say.euros(to_claim), say("to claim in your favour", "a reclamar a su favor")),
        ]
    )
    rows = [
        (capitalised(words.name(row["service"], say)), row["amount_eur"], words.standing(row, say))
        for row in view.earnings.to_dicts()
    ]
    yield Table(
        say("Earnings by service", "Ingresos por servicio"),
        [column("Service", "Servicio"), column("Amount (€)", "Importe (€)", 2), column("Standing", "Situación")],
        [*rows, ("Total", view.total_eur, total)],
        note=say("Money received is positive. ", "Los cobros son positivos. ") + words.left_out(view, say),
    )
    yield from _over_time(say, view)
    if len(view.days) > 1:
        yield _by_day(scope, view)


def _over_time(say: Language, view: Overview) -> Iterator[Block]:
    """A chart for each service, since reserve would dwarf the rest. A time without entries has no bar."""
    if len(view.days) > 1:
        title, slot, slots = say("by day", "por día"), pl.col("day"), list(view.days)
        labels = [say.day(day) for day in view.days]
    else:
        title, slot = say("by hour, Madrid time", "por hora peninsular"), pl.col("start_utc").dt.truncate("1h")
        day = pl.lit(view.days[0])
        start, end = (day.dt.offset_by(f"{ahead}d").cast(pl.Datetime).dt.replace_time_zone(ZONE) for ahead in (0, 1))
        hours = pl.select(pl.datetime_range(start, end, interval="1h", closed="left")).to_series()
        slots, labels = hours.dt.convert_time_zone("UTC").to_list(), hours.dt.strftime("%H:%M").to_list()
    estimated = pl.col("basis") == "estimated"
    for row in view.earnings.to_dicts():
        entries, series = view.entries.filter(service=row["service"]), {}
        kinds = {say("Firm", "Firme"): ~estimated, words.basis("estimated", say): estimated}
        for label, kept in (kinds if "estimated" in entries["basis"] else {"": ~estimated}).items():
            sums = dict(entries.filter(kept).group_by(slot).agg(pl.col("amount_eur").sum()).rows())
            series[label] = [sums.get(at) for at in slots]
        short = say(" (incomplete)", " (incompleto)") * bool(row["periods_lacking"])
        name = capitalised(words.name(row["service"], say))
        yield from charts.columns(say, f"{name} {title}{short}", "€", labels, series)


def _by_day(scope: Scope, view: Overview) -> Table:
    say, column, services = scope.say, scope.column, view.earnings["service"].to_list()
    rows = []
    for day in view.days:
        earnings = view.earnings_on(day)
        amounts = dict(earnings.select("service", "amount_eur").rows())
        known = [amount for amount in amounts.values() if amount is not None]
        flags = [say("incomplete", "incompleto")] * bool(earnings["periods_lacking"].sum())
        flags += [words.basis("estimated", say)] * ("estimated" in earnings["basis"])
        total, standing = (sum(known, Decimal(0)), "; ".join(flags)) if known else (None, words.basis("unknown", say))
        rows.append((day, *map(amounts.get, services), total, standing))
    names = [f"{capitalised(words.name(service, say))} (€)" for service in services]
    headings = [column(name, name, 2) for name in (*names, "Total (€)")]
    columns = [column("Day", "Día", style="tight"), *headings, column("Standing", "Situación")]
    return Table(say("Earnings by day", "Ingresos por día"), columns, rows)


def _when(scope: Scope) -> list[Column]:
    def time(row: Row) -> object:
        return row["start_utc"] and words.times([row["start_utc"]], [row["period_minutes"]])

    return [
        scope.column("Day", "Día", style="tight", of="day"),
        scope.column("Period", "Periodo", of="period"),
        scope.column("Time", "Hora", style="tight", of=time),
        scope.column("Party", "Sujeto", of="party"),
    ]


def _amount(scope: Scope) -> list[Column]:
    def standing(entry: Row) -> str:
        estimated = entry["amount_eur"] if entry["basis"] == "estimated" else None
        return words.estimate({**entry, "estimated_eur": estimated}, say) or words.basis(entry["basis"], say)

    say, column = scope.say, scope.column
    return [column("Amount (€)", "Importe (€)", 2, of="amount_eur"), column("Standing", "Situación", of=standing)]


def _penalties(scope: Scope, view: Overview) -> Iterator[Block]:
    say, column = scope.say, scope.column
    by_code = view.penalties.group_by("code").agg(pl.col("amount_eur").sum()).sort("amount_eur", "code")
    if by_code.height > 1:
        bars = [(code, abs(eur), say.euros(eur)) for code, eur in by_code.rows()]
        yield charts.ranked_bars(say("Penalties by code", "Penalizaciones por código"), bars)
    columns = [
        *_when(scope),
        column("Code", "Código", style="code", of="code"),
        column("Quantity", "Cantidad", 3, of=lambda row: abs(row["quantity"])),
        column("Unit", "Unidad", of=lambda row: CONCEPTS[row["code"]].unit if row["code"] in CONCEPTS else ""),
        *_amount(scope),
        column("Cause", "Causa", style="below", of=lambda row: capitalised(words.cause(row["code"], say))),
    ]
    title, rows = say("Each penalty", "Cada penalización"), view.penalties.sort("amount_eur", maintain_order=True)
    cut, empty = say("The dearest penalties", "Mayores penalizaciones"), words.no_penalty(view, say)
    yield Table(title, columns, rows.to_dicts(), empty, rows_on_page=_ROWS_ON_PAGE, title_if_cut=cut)
    yield from penalty_traces.traces(scope, view.penalties)


def _statement(scope: Scope, view: Overview) -> Iterator[Block]:
    say, column = scope.say, scope.column
    yield Paragraph(" ".join([words.statement_verdict(view.statement, say), *words.claim(view, say)]))
    if view.statement is None or view.statement.rows.is_empty():
        return
    yield from map(Paragraph, choice_lines(view.statement.rows, say))
    yield _differences(scope, view.statement, view.records)
    columns = [column("Item", "Apartado"), column("Date or note", "Fecha o nota")]
    yield Table(say("Deadlines", "Plazos"), columns, list(deadline_items(view.deadlines, say)))


def _claimable(row: Row, say: Language) -> str:
    if row["choices"]:
        return f"{say.euros(row['claim_eur']) if row['claim'] else 'no'} ({row['choices']})"
    return say("yes", "sí") if row["claim"] else say("not firm", "no firme")


def _differences(scope: Scope, statement: StatementCheck, records: Records) -> Table:
    say, column = scope.say, scope.column
    return Table(
        say("Statement differences", "Diferencias de la liquidación"),
        [
            *_when(scope),
            column("Code", "Código", style="code", of="code"),
            column("Round", "Liquidación", of="round"),
            column("REE (€)", "REE (€)", 2, of="statement_eur"),
            column("Rules (€)", "Normativa (€)", 2, of="ledger_eur"),
            column("Difference (€)", "Diferencia (€)", 2, of="difference_eur"),
            column("Claim", "Reclamable", of=lambda row: _claimable(row, say)),
            column("Reason", "Motivo", style="below", of=lambda row: say.sentence(row["reason"], row["reason_code"])),
            column("Record", "Historial", style="below", of=lambda row: records.beside_claim(row["code"], say)),
        ],
        statement.differences.to_dicts(),
        rows_on_page=_ROWS_ON_PAGE,
        empty=say("None of the amounts that could be checked differs.", "No difiere ningún importe comprobado."),
        note=say(
            "A positive difference is owed to you. cuadre reconcile --out writes the claim.",
            "Una diferencia positiva se le debe a usted. cuadre reconcile --out escribe la reclamación.",
        ),
    )


def _findings(scope: Scope, view: Overview) -> Iterator[Block]:
    say, column = scope.say, scope.column
    yield Paragraph(" ".join(words.compared(view, say)))
    system, you = say("the system", "el sistema"), say("you", "usted")
    estimate = say("The share is an ESTIMATE. ", "Su parte es una ESTIMACIÓN. ")

    def check(row: Row) -> str:
        return f"{words.check(row['check_name'], say)} {say.direction(row['direction'])}".strip()

    yield Table(
        say("Findings", "Discrepancias"),
        [
            *_when(scope),
            column("Check", "Comprobación", of=check),
            column("About", "Afecta a", of=lambda row: system if row["of_system"] else you),
            column("Reference", "Referencia", None, of="recomputed"),
            column("REE", "REE", None, of="published"),
            column("Unit", "Unidad", of=lambda row: say.check_unit(row["check_name"])),
            column("Your share (€)", "Su parte (€)", 2, of="share_eur"),
            scope.reference_column(),
            column(
                "Likely cause",
                "Causa probable",
                style="below",
                of=lambda row: estimate * row["share_estimated"] + say.cause(row),
            ),
            column(
                "Record", "Historial", style="below", of=lambda row: view.records.beside_finding(row["check_name"], say)
            ),
        ],
        view.findings.sort(-pl.col("share_eur").abs(), nulls_last=True, maintain_order=True).to_dicts(),
        rows_on_page=_ROWS_ON_PAGE,
        empty=say("None concerns your parties.", "Ninguna afecta a sus sujetos."),
        note=words.overlap(say)
        + say(
            " A finding about the system is listed only if it changes the price of a quantity of yours.",
            " Una discrepancia del sistema solo figura si cambia el precio de una cantidad suya.",
        ),
    )


def _missing(scope: Scope, view: Overview) -> Iterator[Block]:
    say, column = scope.say, scope.column
    yield from (Paragraph(f"{text}.", "warning") for text in words.other_gaps(view, say))
    columns = [
        column("What", "Qué", style="name", of=lambda row: capitalised(words.names(row["parts"], say))),
        column("Standing", "Situación", style="tight", of=lambda row: words.basis(row["effect"], say)),
        column("Periods", "Periodos", of="periods"),
        column("Days", "Días", style="tight", of=lambda row: say.days(row["days"])),
        column(
            "Why, and how to get it", "Por qué, y cómo obtenerlo", of=lambda row: capitalised(words.remedy(row, say))
        ),
    ]
    rows = view.missing.to_dicts()
    yield Table(say("Missing data", "Datos que faltan"), columns, rows, say("Nothing is missing.", "No falta nada."))


def _details(scope: Scope, view: Overview) -> Iterator[Block]:
    say, column = scope.say, scope.column
    empty = say("No entry could be computed, or none is due.", "No se ha podido calcular ningún apunte, o no los hay.")
    code = column("Code", "Código", style="code", of="code")
    groups = view.entries.group_by("party", "code", "basis").agg(*SUMS, pl.len()).sort("party", "code", "basis")
    columns = [
        column("Party", "Sujeto", of="party"),
        code,
        column("Concept", "Concepto", of=lambda row: say.concept(row["code"])),
        column("Entries", "Apuntes", of="len"),
        *_amount(scope),
    ]
    yield Table(say("By party and code", "Por sujeto y código"), columns, groups.to_dicts(), empty)
    factors = column("Quantity", "Cantidad", 3, of="quantity"), column("Price", "Precio", 2, of="price")
    columns = [*_when(scope), code, *factors, *_amount(scope)]
    yield Table(say("Entries", "Apuntes"), columns, view.entries.to_dicts(), empty, rows_on_page=8)
