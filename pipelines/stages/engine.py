"""Bringing a day's draft up to date: run each stage whose inputs, rules or program changed."""

import hashlib
from collections.abc import Iterable
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl

import transforms
from pipelines.readers.document import USER
from pipelines.stages import STAGES
from pipelines.stages.stage import DayContext, Stage
from pipelines.stages.workspace import Workspace
from transforms.comparison import not_checked
from transforms.evidence import DOUBTS, Doubt, accounts, doubts, has, note_rows, said, worded
from transforms.market_time import day_start, period_start
from transforms.rulebook.book import ESTIMABLE
from warehouse.catalogue import TABLES
from warehouse.manifest import StageRecord

VERSION = "0.1.0"
STAGE_NAMES = tuple(stage.name for stage in STAGES)
SHARED_TABLES = ("comparisons", "findings", "notes", "coverage", "not_computable")


@cache
def program_version() -> str:
    """The release and a digest of the rules' source, so that a corrected rule makes old results stale."""
    digest = hashlib.sha256()
    for folder in (Path(transforms.__file__).parent, Path(__file__).parent):
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:12]}"


def has_inputs(workspace: Workspace, day: date) -> bool:
    """Whether anything was loaded for the day, or an earlier day left it something to compute."""
    loaded = any(slot.partition("/")[2] not in STAGE_NAMES for slot in workspace.draft(day).manifest.files)
    return loaded or any(stage.carries_over(_context(workspace, stage, day)) for stage in STAGES if stage.carries_over)


def is_stale(workspace: Workspace, day: date) -> bool:
    if not has_inputs(workspace, day):
        return bool(workspace.draft(day).manifest.stages)
    return not all(_is_current(workspace, stage, _context(workspace, stage, day)) for stage in STAGES)


def recompute(workspace: Workspace, day: date, stages: Iterable[Stage] = STAGES) -> None:
    """Change the day's draft only; committing is the caller's decision."""
    draft = workspace.draft(day)
    if not has_inputs(workspace, day):
        draft.manifest.files.clear()
        draft.manifest.stages.clear()
        return
    for stage in stages:
        context = _context(workspace, stage, day)
        if _is_current(workspace, stage, context):
            continue
        _compute(stage, context)
        for name, _, part in [slot.partition("/") for slot in draft.manifest.files]:
            if part == stage.name:
                draft.drop(name, part)
        for name, rows in _stored_rows(stage, context).items():
            draft.put(name, stage.name, rows)
        draft.manifest.stages[stage.name] = StageRecord(context.reads, context.rules.fingerprint, program_version())


def _context(workspace: Workspace, stage: Stage, day: date) -> DayContext:
    return DayContext(workspace, day, hidden_parts=STAGE_NAMES[STAGE_NAMES.index(stage.name) :])


def _is_current(workspace: Workspace, stage: Stage, context: DayContext) -> bool:
    record = workspace.draft(context.day).manifest.stages.get(stage.name)
    return (
        record is not None
        and (record.rules, record.program) == (context.rules.fingerprint, program_version())
        and all(context.digest(read) == digest for read, digest in record.reads.items())
    )


def _compute(stage: Stage, context: DayContext) -> None:
    """Run the eras in force. What they could not check, and any table that they do not take, is named."""
    eras = [era for era in stage.eras if context.rules.between(era.since, era.until)]
    for era in eras:
        era.compute(context)
    idle = {name for era in stage.eras for name in era.takes}.difference(*(era.takes for era in eras))
    context.note(*((context.has(name, USER), Doubt.NOT_IN_FORCE(name)) for name in idle))
    made = {name for rows in context.tables.get("comparisons", ()) for name in rows["check_name"].unique()}
    context.write("comparisons", not_checked(check for era in eras for check in era.checks if check.name not in made))


def _stored_rows(stage: Stage, context: DayContext) -> dict[str, pl.DataFrame]:
    tables = context.tables
    if undeclared := set(tables) - {*stage.tables, *SHARED_TABLES}:
        raise ValueError(f"the stage {stage.name} does not declare {undeclared}")
    if "ledger" in tables:
        for name, rows in accounts(pl.concat(tables.pop("ledger"), how="diagonal_relaxed"), context.rules).items():
            context.write(name, rows)
    for rows in tables.pop("comparisons", ()):
        rows = rows.with_columns(cause=said(rows["cause_code"]), simulated=context.simulated)
        context.write("comparisons", rows)
        context.write("findings", rows.filter(status="mismatch"))
    pending = context.rules.pending(stage.procedures)
    amended = Doubt.AMENDED(", ".join(pending)) if pending else None
    if amended and any("warning" in TABLES[name].schema for name in tables):
        context.note(amended)
    names = [name for name in ESTIMABLE.get(stage.name, ()) if name in context.rules.estimated]
    if names and context.rules.since("SRS"):
        _rest_on(context, Doubt.ESTIMATED_PARAMETER(names))
    context.write("notes", note_rows(context.notes))
    return {
        name: pl.concat(TABLES[name].typed(_stamped(rows, name, stage, context, amended)) for rows in frames)
        for name, frames in tables.items()
    }


def _rest_on(context: DayContext, doubt: str) -> None:
    """Put it on every result, and on whatever was worked out to be nothing."""
    for name, frames in context.tables.items():
        if "warning" in TABLES[name].schema or name == "coverage":
            applies = pl.col("origin") == "computed" if name == "coverage" else pl.lit(True)
            frames[:] = [rows.with_columns(doubts(DOUBTS, (applies, doubt))) for rows in frames]
    context.note((any("warning" in TABLES[name].schema for name in context.tables), doubt))


def _stamped(rows: pl.DataFrame, table: str, stage: Stage, context: DayContext, amended: str | None) -> pl.DataFrame:
    schema = TABLES[table].schema
    rows = rows.with_columns(day=context.day, stage=pl.lit(stage.name))
    if "round" in schema and TABLES[table].kind == "result" and "round" not in rows.columns:
        name = pl.lit(context.round if stage.by_round else None, pl.String)
        rows = rows.with_columns(round=pl.when(~has(Doubt.NO_ROUND)).then(name))
    if "start_utc" in schema:
        given = pl.col("period_minutes") if "period_minutes" in rows.columns else pl.lit(None)
        minutes = pl.when(pl.col("period").is_not_null()).then(pl.coalesce(given, context.rules.period_minutes))
        rows = rows.with_columns(period_minutes=minutes).with_columns(period_start(pl.lit(day_start(context.day))))
    return worded(rows.with_columns(doubts(DOUBTS, amended))) if "warning" in schema else rows
