"""The workbook that goes with a claim (reclamación, P.O. 14.1 §4.3)."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

import polars as pl

from pipelines.disputes.deadline_words import deadline_items, round_name
from pipelines.disputes.history import History
from pipelines.disputes.lineage import Loaded, trace
from pipelines.disputes.reconciliation import Reconciliation
from pipelines.exports import to_workbook
from pipelines.readers.document import USER
from pipelines.records import records_of
from pipelines.reports.language import LANGUAGES, Language
from pipelines.spanish import in_spanish
from pipelines.stages import CONCEPTS, STAGE_OF
from pipelines.stages.engine import program_version
from pipelines.stages.workspace import Workspace
from transforms.calendar import ROUNDS
from transforms.evidence.wording import capitalised
from transforms.market_time import ZONE
from transforms.statement import DISPUTED
from warehouse.store import Warehouse

_SHEETS = {
    "claim": (
        "Differences that rest on offers, telemetry or REE's own figures. Read each row's warning first.",
        "Anotaciones que se reclaman. Se basan en ofertas, en telemedidas o en datos publicados por REE.",
    ),
    "estimates": (
        "Differences from an estimate, an unconfirmed result or one reading of an open choice. "
        "They are leads, not grounds for a claim.",
        "Diferencias con una estimación, con un resultado sin confirmar o con una sola de las interpretaciones. "
        "Son indicios y no se reclaman.",
    ),
    "summary": ("Rows and euros by party, code and status.", "Anotaciones y cuantías por sujeto, concepto y estado."),
    "not_reconciled": ("What could not be compared, and why.", "Lo que no se ha podido comparar, con su motivo."),
    "unmapped_codes": (
        "REE's entry codes that lead to no ledger code.",
        "Códigos de anotación que no se han asociado a ningún símbolo del P.O. 14.4.",
    ),
    "sources": (
        "The statements, and the files behind the claimed entries.",
        "Los ficheros del registro y aquellos en que se basan las anotaciones reclamadas.",
    ),
}


def claimed(reconciliation: Reconciliation) -> tuple[Decimal, Decimal]:
    """What the claim's rows add up to in the participant's favour, and against it."""
    differences = reconciliation.rows.filter("claim")["claim_eur"].to_list()
    return sum((d for d in differences if d > 0), Decimal(0)), sum((-d for d in differences if d < 0), Decimal(0))


def claim_workbook(warehouse: Warehouse, reconciliation: Reconciliation, say: Language = LANGUAGES["en"]) -> bytes:
    code, status = pl.col("code"), pl.col("status")
    rows = reconciliation.rows.with_columns(
        start_utc=pl.col("start_utc").dt.convert_time_zone(ZONE).dt.strftime("%H:%M%:z"),
        concept=code.replace_strict({name: say.concept(name) for name in CONCEPTS}, default=None),
        formula=code.replace_strict({name: c.formula for name, c in CONCEPTS.items()}, default=None),
    ).rename({"start_utc": "local_start"})
    cited = _cited_rules(warehouse, rows.filter("claim", pl.col("rule").is_null()))
    rows = rows.join(cited, on=("day", "code"), how="left", maintain_order="left")
    rows = rows.with_columns(rule=pl.coalesce("rule", "cited")).drop("cited")
    records, disputed = records_of(warehouse, reconciled=reconciliation.rows), rows.filter(status.is_in(DISPUTED))
    told = {name: records.beside_claim(name, say) for name in disputed["code"].unique()}
    disputed = disputed.with_columns(record=code.replace_strict(told, default=None, return_dtype=pl.String))
    frames = (
        disputed.filter("claim").drop("claim"),
        disputed.filter(~pl.col("claim")).drop("claim", "claim_eur"),
        reconciliation.totals("participant", "party", "code"),
        rows.filter(~status.is_in(["matched", *DISPUTED])).drop("claim", "difference_eur", "claim_eur", "choices"),
        reconciliation.unmapped,
        _sources(warehouse, reconciliation),
    )
    about = pl.DataFrame(list(_about(reconciliation, say)), ["item", "value"], orient="row")
    sheets = {"about": about, **dict(zip(_SHEETS, frames, strict=True))}
    if say.code == "es":
        sheets = {say.term("sheet", name): _in_spanish(sheet, say) for name, sheet in sheets.items()}
    return to_workbook(sheets, date_format=say("yyyy-mm-dd", "dd/mm/yyyy"))


def _cited_rules(warehouse: Warehouse, rows: pl.DataFrame) -> pl.DataFrame:
    """An entry that should not exist has no ledger row to take its citation from."""
    workspace = Workspace(warehouse)
    entries = rows.select("day", "code").unique().rows()
    cited = [(day, code, CONCEPTS[code].rule(workspace.rules(day))) for day, code in entries]
    return pl.DataFrame(cited, {"day": pl.Date, "code": pl.String, "cited": pl.String}, orient="row")


def _in_spanish(rows: pl.DataFrame, say: Language) -> pl.DataFrame:
    """For a reader at REE: every word comes from its code, without Cuadre's own codes, advice or folders."""

    def reworded(wording: Callable[..., str | None], name: str, *others: str) -> pl.Series:
        cells = rows.select(name, *others).rows()
        words = {cell: None if cell[0] is None else wording(*cell) for cell in set(cells)}
        return pl.Series(name, [words[cell] for cell in cells], pl.String)

    wordings: dict[tuple[str, ...], Callable[..., str | None]] = {
        **{(name,): partial(say.term, name) for name in ("status", "basis", "used_for")},
        **dict.fromkeys([("rule",), ("formula",)], say.notation),
        ("reason", "reason_code"): lambda _, codes: capitalised("; ".join(in_spanish(codes, to_load=False))),
        ("warning", "doubts"): partial(say.warning, to_load=False),
        ("origin",): lambda origin: "aportado por el participante" if Path(origin).is_absolute() else origin,
    }
    rows = rows.with_columns(reworded(wording, *names) for names, wording in wordings.items() if names[0] in rows)
    rows = rows.drop("doubts", "reason_code", strict=False)
    for name, after in (("concept", "code"), ("claim_eur", "difference_eur")):
        if name in rows:
            ahead = rows.columns[: rows.columns.index(after) + 1]
            rows = rows.select(*ahead, name, pl.exclude(*ahead, name))
    return rows.rename(partial(say.term, "claim_column"))


def _about(reconciliation: Reconciliation, say: Language) -> Iterator[tuple[str, str]]:
    days = sorted(reconciliation.statements)
    statements = [statement for held in reconciliation.statements.values() for statement in held]
    underpaid, overpaid = (say(f"{amount:.2f}", say.number(amount, 2)) for amount in claimed(reconciliation))
    if reconciliation.simulated:
        yield (
            say("SIMULATED", "SIMULADO"),
            say("These figures are simulated, not REE's.", "Estas cifras son simuladas; no son de REE."),
        )
    yield (
        say("Subject", "Asunto"),
        say(
            "Differences between the statement (P.O. 14.1 §5) and the settlement recomputed under P.O. 14.4",
            "Reclamación (P.O. 14.1 §4.3) sobre cuantías anotadas u omitidas en el Registro de Anotaciones en Cuenta",
        ),
    )
    if say.code == "es":
        yield "Destinatario", "Red Eléctrica, operador del sistema"
        yield "Solicitud", _request(int(reconciliation.rows["claim"].sum()))
    yield say("Participant", "Participante"), ", ".join(sorted({statement.participant for statement in statements}))
    yield say("Round", "Liquidación"), ", ".join(_round(name, say) for name in sorted({s.round for s in statements}))
    yield say("Days", "Días"), say(f"{days[0]} to {days[-1]}", say.days(days))
    left_out = {
        say("Days without a statement", "Días sin registro de anotaciones"): reconciliation.days_without,
        say("Days not run, or stale", "Días sin calcular o con un cálculo desfasado"): list(reconciliation.not_current),
    }
    yield from ((label, say(", ".join(map(str, held)), say.days(held))) for label, held in left_out.items() if held)
    yield say("In the participant's favour, €", "A favor del participante (€)"), underpaid
    yield say("Against the participant, €", "En contra del participante (€)"), overpaid
    for label, text in deadline_items(reconciliation.deadlines, say):
        yield _dated(label, say), _dated(text, say)
    yield (
        say("Signs", "Signos"),
        say(
            "Money received is positive. difference_eur is the ledger's amount less REE's. "
            "claim_eur is the part of it that holds under every reading of the open choices.",
            "Los derechos de cobro son positivos y las obligaciones de pago, negativas (P.O. 14.4 §3.1). "
            "La diferencia es la cuantía recalculada menos la anotada. "
            "Se reclama la parte que se sostiene con todas las interpretaciones posibles de la norma.",
        ),
    )
    yield (
        say("Record", "Historial"),
        say(
            "How often the row's code differs from the statements of these days, and how often each check behind it "
            "differs from REE's public results on all the days held. Simulated days and estimates never count.",
            "Cuántas veces difiere el símbolo de los registros de estos días, y cuántas difiere cada comprobación de "
            "los resultados públicos de REE en todos los días cargados. No cuentan simulaciones ni estimaciones.",
        ),
    )
    yield say("Computed by", "Calculado con"), f"Cuadre {program_version()}"
    yield from ((f"{say('Sheet', 'Hoja')} {say.term('sheet', name)}", say(*texts)) for name, texts in _SHEETS.items())


def _request(claims: int) -> str:
    if not claims:
        return "Ninguna: no se ha encontrado ninguna diferencia que pueda reclamarse."
    entries = "la anotación" if claims == 1 else f"las {claims} anotaciones"
    return f"Que se rectifique{'n' * (claims > 1)} {entries} de la hoja «Reclamación» conforme al P.O. 14.4."


def _round(name: str, say: Language) -> str:
    """An advance, such as A2, belongs to the round that closes as C2."""
    close = f"C{name[1:]}"
    if say.code == "en" or close not in ROUNDS:
        return name
    return f"{name}: {'avance de la ' * (name != close)}{round_name(close, say)}"


def _dated(text: str, say: Language) -> str:
    """The calendar's dates are ISO, and a document has one way to write a date."""
    return re.sub(r"\d{4}-\d\d-\d\d", lambda found: say.day(date.fromisoformat(found[0])), text)


def _sources(warehouse: Warehouse, reconciliation: Reconciliation) -> pl.DataFrame:
    history = History(warehouse)
    used: list[tuple[date, str, Loaded]] = [
        (day, "statement", Loaded(warehouse.manifest(day), "reganecu", statement.part))
        for day, held in reconciliation.statements.items()
        for statement in held
    ]
    claims = reconciliation.rows.filter("claim").select("day", "code").rows()
    for day, stage in {(day, STAGE_OF[code]) for day, code in claims}:
        earlier = reconciliation.earlier[day]
        for (_, table, part), loaded in trace(history, history.runs(day)[-1], stage).loaded.items():
            used.append(
                (day, stage, Loaded(earlier[table], table, part) if table in earlier and part == USER else loaded)
            )
    files = {(day, use, f.name, f.sha256, f.origin) for day, use, loaded in used for f in loaded.files(warehouse)}
    return pl.DataFrame(sorted(files), ["day", "used_for", "file", "sha256", "origin"], orient="row")
