"""The workbook that goes with a claim (reclamación, P.O. 14.1 §4.3)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from pipelines.disputes.deadline_words import deadline_items
from pipelines.disputes.history import History
from pipelines.disputes.lineage import Loaded, trace
from pipelines.disputes.reconciliation import Reconciliation
from pipelines.exports import to_workbook
from pipelines.readers.document import USER
from pipelines.reports.language import LANGUAGES
from pipelines.stages import CONCEPTS, STAGE_OF
from pipelines.stages.engine import program_version
from pipelines.stages.workspace import Workspace
from transforms.market_time import ZONE
from transforms.statement import DISPUTED
from warehouse.store import Warehouse

_SHEETS = {
    "claim": "Differences that rest on offers, telemetry or REE's own figures. Read each row's warning first.",
    "estimates": "Differences from an estimate or an unconfirmed result. They are leads, not grounds for a claim.",
    "summary": "Rows and euros by party, code and status.",
    "not_reconciled": "What could not be compared, and why.",
    "unmapped_codes": "REE's entry codes that lead to no ledger code.",
    "sources": "The statements, and the files behind the claimed entries.",
}


def claimed(reconciliation: Reconciliation) -> tuple[Decimal, Decimal]:
    """What the claim's rows add up to in the participant's favour, and against it."""
    differences = reconciliation.rows.filter("claim")["difference_eur"].to_list()
    return sum((d for d in differences if d > 0), Decimal(0)), sum((-d for d in differences if d < 0), Decimal(0))


def claim_workbook(warehouse: Warehouse, reconciliation: Reconciliation) -> bytes:
    code, status = pl.col("code"), pl.col("status")
    rows = reconciliation.rows.with_columns(
        start_utc=pl.col("start_utc").dt.convert_time_zone(ZONE).dt.strftime("%H:%M%:z"),
        concept=code.replace_strict({name: c.description for name, c in CONCEPTS.items()}, default=None),
        formula=code.replace_strict({name: c.formula for name, c in CONCEPTS.items()}, default=None),
    ).rename({"start_utc": "local_start"})
    cited = _cited_rules(warehouse, rows.filter("claim", pl.col("rule").is_null()))
    rows = rows.join(cited, on=("day", "code"), how="left", maintain_order="left")
    rows = rows.with_columns(rule=pl.coalesce("rule", "cited")).drop("cited")
    frames = (
        rows.filter("claim").drop("claim"),
        rows.filter(status.is_in(DISPUTED), ~pl.col("claim")).drop("claim"),
        reconciliation.totals("participant", "party", "code"),
        rows.filter(~status.is_in(["matched", *DISPUTED])).drop("claim", "difference_eur"),
        reconciliation.unmapped,
        _sources(warehouse, reconciliation),
    )
    about = pl.DataFrame(list(_about(reconciliation)), ["item", "value"], orient="row")
    return to_workbook({"about": about, **dict(zip(_SHEETS, frames, strict=True))})


def _cited_rules(warehouse: Warehouse, rows: pl.DataFrame) -> pl.DataFrame:
    """An entry that should not exist has no ledger row to take its citation from."""
    workspace = Workspace(warehouse)
    entries = rows.select("day", "code").unique().rows()
    cited = [(day, code, CONCEPTS[code].rule(workspace.rules(day))) for day, code in entries]
    return pl.DataFrame(cited, {"day": pl.Date, "code": pl.String, "cited": pl.String}, orient="row")


def _about(reconciliation: Reconciliation) -> Iterator[tuple[str, str]]:
    days = sorted(reconciliation.statements)
    statements = [statement for held in reconciliation.statements.values() for statement in held]
    underpaid, overpaid = claimed(reconciliation)
    if reconciliation.simulated:
        yield "SIMULATED", "These figures are simulated, not REE's."
    yield "Subject", "Differences between the statement (P.O. 14.1 §5) and the settlement recomputed under P.O. 14.4"
    yield "Participant", ", ".join(sorted({statement.participant for statement in statements}))
    yield "Round", ", ".join(sorted({statement.round for statement in statements}))
    yield "Days", f"{days[0]} to {days[-1]}"
    if reconciliation.days_without:
        yield "Days without a statement", ", ".join(map(str, reconciliation.days_without))
    if reconciliation.not_current:
        yield "Days not run, or stale", ", ".join(map(str, reconciliation.not_current))
    yield "In the participant's favour, €", f"{underpaid:.2f}"
    yield "Against the participant, €", f"{overpaid:.2f}"
    yield from deadline_items(reconciliation.deadlines, LANGUAGES["en"])
    yield "Signs", "Money received is positive. difference_eur is the ledger's amount less REE's."
    yield "Computed by", f"Cuadre {program_version()}"
    yield from ((f"Sheet {name}", meaning) for name, meaning in _SHEETS.items())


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
