"""A participant's statement against the ledger, for the parties and days that the statement is about."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from pipelines.disputes.coverage import Coverage
from pipelines.disputes.deadlines import Deadlines, statement_deadlines
from pipelines.disputes.history import ledger_of, round_order, statements_in, why_not_current
from pipelines.disputes.statements import mapped_lines
from pipelines.errors import BadInputError
from pipelines.readers.reganecu import HOURLY, QUARTERLY, Statement
from pipelines.stages.stage import DayContext
from pipelines.stages.workspace import Workspace
from transforms.market_time import midnight_utc, period_start
from transforms.statement import STATUSES, judge, pair, unmapped_codes
from warehouse.store import Warehouse

_COLUMNS = (
    *("day", "period", "period_minutes", "start_utc", "round", "participant", "party", "code", "status"),
    *("statement_eur", "ledger_eur", "difference_eur", "reason", "claim"),
    *("statement_quantity", "ledger_quantity", "statement_price", "ledger_price"),
    *("rule", "basis", "warning", "unit", "entry_code", "segment", "lines"),
)
_UNKNOWN_PARTY = "the ledger has no such party: load its data, or link the unit in statement_units"


@dataclass(frozen=True)
class Reconciliation:
    rows: pl.DataFrame
    """One per day, period, party and code, with its `status`."""
    unmapped: pl.DataFrame
    deadlines: list[Deadlines]
    """For each month and round of the statements: its dates, and by when to claim."""
    statements: dict[date, list[Statement]]
    """Those that were reconciled."""
    days_without: list[date]
    """Days asked for that have no statement."""
    not_current: dict[date, str]
    simulated: bool

    def totals(self, *by: str) -> pl.DataFrame:
        """Rows and euros by these columns and status. A total of nothing known stays empty."""
        amounts = pl.col("statement_eur", "ledger_eur", "difference_eur")
        return (
            self.rows.group_by(*by, "status")
            .agg(pl.len().alias("rows"), pl.when(amounts.count() > 0).then(amounts.sum()))
            .sort(*by, pl.col("status").cast(pl.Enum(STATUSES)), nulls_last=True)
        )


def reconcile(
    warehouse: Warehouse, days: list[date], settlement_round: str | None = None, participant: str | None = None
) -> Reconciliation:
    # What a statement is about is judged on whole months, so that a day's verdicts do not depend on the days asked for.
    months = {day.replace(day=1) for day in days}
    workspace = Workspace(warehouse)
    held = {
        day: statements_in(workspace.draft(day).manifest) for day in warehouse.days() if day.replace(day=1) in months
    }
    in_months = {day: _chosen(statements, settlement_round, participant) for day, statements in held.items()}
    chosen = {day: in_months[day] for day in days if in_months.get(day)}
    if not chosen:
        others = sorted({f"{s.round} of {s.participant}" for day in days for s in held.get(day, [])})
        hint = f"Those days have {', '.join(others)}" if others else "Load the reganecu files first"
        raise BadInputError(f"{days[0]} to {days[-1]}", f"there is no such statement. {hint}")
    lines = mapped_lines(warehouse, in_months)
    not_current = {day: why for day in chosen if (why := why_not_current(workspace, day))}
    rows = []
    for month in sorted({day.replace(day=1) for day in chosen}):
        month_days = [day for day in held if day.replace(day=1) == month]
        scope = _Month(workspace, month_days, lines.filter(pl.col("day").is_in(month_days)))
        rows += [scope.reconcile(day, chosen[day], not_current.get(day)) for day in month_days if day in chosen]
    return Reconciliation(
        pl.concat(rows).sort("day", "start_utc", "party", "code", "entry_code", "period_minutes"),
        unmapped_codes(lines.filter(pl.col("day").is_in(list(chosen)))),
        statement_deadlines(warehouse, chosen),
        chosen,
        [day for day in days if day not in chosen],
        not_current,
        any(workspace.draft(day).manifest.simulated for day in chosen),
    )


def _chosen(held: list[Statement], settlement_round: str | None, participant: str | None) -> list[Statement]:
    def wanted_round(statement: Statement) -> str:
        own = (other.round for other in held if other.participant == statement.participant)
        return settlement_round.upper() if settlement_round else max(own, key=round_order)

    return [s for s in held if s.round == wanted_round(s) and participant in (None, s.participant)]


class _Month:
    def __init__(self, workspace: Workspace, days: list[date], lines: pl.DataFrame) -> None:
        self._workspace, self._lines = workspace, lines
        self._parties = lines.select("participant", "party").unique()
        self._families = dict(lines.group_by("code").agg(pl.col("family").unique().sort()).drop_nulls().rows())
        self._mapped = {*self._families, *workspace.draft(None).read("statement_codes")["code"]}
        self._in_ledger: set[str] = set()
        for draft in map(workspace.draft, days):
            files = [file for _, file in draft.manifest.parts("ledger")]
            self._in_ledger.update(draft.read_files("ledger", files, ["party"])["party"].unique())

    def reconcile(self, day: date, statements: list[Statement], not_current: str | None) -> pl.DataFrame:
        draft, lines = self._workspace.draft(day), self._lines.filter(day=day)
        rounds = pl.DataFrame(
            sorted({(s.participant, s.round) for s in statements}), ["participant", "round"], orient="row"
        )
        own_first = [lines.select(self._parties.columns).unique(), self._parties]
        accounts = (
            pl.concat(rows.sort("participant") for rows in own_first)
            .join(rounds, on="participant", maintain_order="left")
            .unique("party", keep="first")
        )
        ledger = ledger_of(self._workspace.warehouse, draft.manifest)
        pairs = pair(lines, ledger.join(accounts, on="party", how="semi")).join(accounts, on="party")
        coverage = Coverage(DayContext(self._workspace, day, hidden_parts=()), ledger)
        unmapped = {
            (row["party"], q) for row in lines.filter(pl.col("code").is_null()).to_dicts() for q in _quarters(row)
        }
        rows = pairs.to_dicts()
        gaps = {
            "ledger_gap": [not_current or self._ledger_gap(row, coverage) for row in rows],
            "statement_gap": [self._statement_gap(row, statements, unmapped) for row in rows],
        }
        bases = pl.Series("basis", [_basis(row, coverage) for row in rows], pl.String)
        judged = judge(pairs.with_columns(bases).hstack(pl.DataFrame(gaps, dict.fromkeys(gaps, pl.String))))
        return judged.with_columns(period_start(midnight_utc(pl.col("day")))).select(_COLUMNS)

    def _ledger_gap(self, row: dict[str, Any], coverage: Coverage) -> str | None:
        lacking = _quarters_without_entry(row)
        if row["code"] is None:
            return None
        if not lacking:
            return coverage.shortfall(row["party"], row["code"], _quarters(row))
        if row["party"] not in self._in_ledger:
            return _UNKNOWN_PARTY
        return coverage.gap(row["party"], row["code"], lacking)

    def _statement_gap(self, row: dict[str, Any], held: list[Statement], unmapped: set[tuple[str, int]]) -> str | None:
        if row["statement_rows"]:
            return None
        for family in self._families.get(row["code"], [QUARTERLY if row["period_minutes"] == 15 else HOURLY]):
            if Statement(row["round"], family, row["participant"]) not in held:
                return f"the day's {family} is not loaded"
        if row["code"] not in self._mapped and any((row["party"], quarter) in unmapped for quarter in _quarters(row)):
            return "it may be one of the period's unmapped lines"
        return None


def _basis(row: dict[str, Any], coverage: Coverage) -> str | None:
    """The lack of an entry is no surer than the result that shows it."""
    if row["code"] is not None and coverage.is_estimate(row["code"], _quarters_without_entry(row)):
        return "estimated"
    basis: str | None = row["basis"]
    return basis


def _quarters_without_entry(row: dict[str, Any]) -> set[int]:
    return set(_quarters(row)).difference(row["ledger_quarters"])


def _quarters(row: dict[str, Any]) -> range:
    length = row["period_minutes"] // 15
    return range((row["period"] - 1) * length + 1, row["period"] * length + 1)
