"""A participant's statement against the ledger, for the parties and days that the statement is about."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from pipelines.alternatives import Alternatives
from pipelines.disputes.deadlines import Deadlines, statement_deadlines
from pipelines.disputes.history import statements_in, why_not_current
from pipelines.disputes.open_choices import under_open_choices
from pipelines.disputes.rounds import at_round
from pipelines.disputes.statements import mapped_lines
from pipelines.errors import BadInputError
from pipelines.readers.reganecu import HOURLY, QUARTERLY, Statement
from pipelines.stages import CONCEPTS, STAGE_OF
from pipelines.stages.workspace import Workspace
from transforms.evidence import Code, Doubt, doubts, first_reason, round_order
from transforms.market_time import midnight_utc, period_start
from transforms.ownership import as_stated_to
from transforms.statement import STATUSES, judge, pair, unmapped_codes, with_evidence
from warehouse.manifest import Manifest
from warehouse.store import Draft, Warehouse

_COLUMNS = (
    *("day", "period", "period_minutes", "start_utc", "round", "participant", "party", "code", "status"),
    *("statement_eur", "ledger_eur", "difference_eur", "reason", "claim"),
    *("statement_quantity", "ledger_quantity", "statement_price", "ledger_price"),
    *("rule", "basis", "warning", "unit", "entry_code", "segment", "lines", "doubts", "reason_code"),
)
_TERMS = {code: concept.term for code, concept in CONCEPTS.items() if concept.term}


@dataclass(frozen=True)
class Reconciliation:
    rows: pl.DataFrame
    """One per day, period, party and code, with its `status`. `claim_eur` is what holds under every open choice."""
    unmapped: pl.DataFrame
    deadlines: list[Deadlines]
    """For each month and round of the statements: its dates, and by when to claim."""
    statements: dict[date, list[Statement]]
    """Those that were reconciled."""
    days_without: list[date]
    """Days asked for that have no statement."""
    not_current: dict[date, str]
    simulated: bool
    earlier: dict[date, dict[str, Manifest]]
    """The user's tables that were taken from an earlier version of a day, as they stood in the statement's round."""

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
    rows: list[pl.DataFrame] = []
    earlier: dict[date, dict[str, Manifest]] = defaultdict(dict)
    for month in sorted({day.replace(day=1) for day in chosen}):
        month_days = [day for day in held if day.replace(day=1) == month]
        scope = StatementScope(workspace, month_days, lines.filter(pl.col("day").is_in(month_days)))
        for day, name in sorted({(each, s.round) for each in month_days for s in chosen.get(each, ())}):
            draft, taken = (workspace.draft(day), {}) if day in not_current else at_round(warehouse, day, name)
            judged = partial(scope.reconcile, name=name, statements=chosen[day], not_current=not_current.get(day))
            alternatives = Alternatives(warehouse, day, draft, name if draft.changed else None)
            rows.append(under_open_choices(judged(draft), alternatives, judged))
            earlier[day] |= taken
    return Reconciliation(
        pl.concat(rows).sort("day", "start_utc", "party", "code", "entry_code", "period_minutes"),
        unmapped_codes(lines.filter(pl.col("day").is_in(list(chosen)))),
        statement_deadlines(warehouse, chosen),
        chosen,
        [day for day in days if day not in chosen],
        {day: why.english for day, why in not_current.items()},
        any(workspace.draft(day).manifest.simulated for day in chosen),
        dict(earlier),
    )


def _chosen(held: list[Statement], settlement_round: str | None, participant: str | None) -> list[Statement]:
    def wanted_round(statement: Statement) -> str:
        rounds = (other.round for other in held if other.participant == statement.participant)
        return settlement_round.upper() if settlement_round else max(rounds, key=round_order)

    return [s for s in held if s.round == wanted_round(s) and participant in (None, s.participant)]


class StatementScope:
    def __init__(self, workspace: Workspace, days: list[date], lines: pl.DataFrame) -> None:
        self._lines, self._parties = lines, lines.select("participant", "party").unique()
        self._workspace = workspace
        self._families = lines.select("code", "family").drop_nulls().unique()
        # By stage, whom it names. A stage that posts nothing names the parties that anything was loaded for.
        self._named: dict[str, set[str]] = defaultdict(set)
        for draft in map(workspace.draft, days):
            for table, column in (("ledger", "party"), ("coverage", "party"), ("unit_parties", "unit")):
                for stage, _ in draft.manifest.parts(table):
                    self._named[stage].update(draft.read(table, stage, columns=[column])[column].drop_nulls().unique())

    def reconcile(self, draft: Draft, name: str, statements: list[Statement], not_current: Code | None) -> pl.DataFrame:
        day = date.fromisoformat(draft.manifest.partition)
        lines = self._lines.filter(day=day)
        rounds = pl.DataFrame(
            sorted({(s.participant, s.round) for s in statements}), ["participant", "round"], orient="row"
        )
        todays_first = [lines.select(self._parties.columns).unique(), self._parties]
        accounts = (
            pl.concat(rows.sort("participant") for rows in todays_first)
            .join(rounds, on="participant", maintain_order="left")
            .unique("party", keep="first")
        )
        mine = self._workspace.reference("my_parties", day)[0]["code"].to_list()
        ledger = as_stated_to(draft.read("ledger"), draft.read("owner_entries"), mine)
        ledger = ledger.join(accounts, on="party", how="semi")
        pairs = pair(lines, ledger).join(accounts, on="party").with_columns(unknown_party=~self._is_named())
        told = [ledger.rename({"code": "topic"}), draft.read("coverage").filter(origin="computed")]
        pairs = with_evidence(pairs, pl.concat(told, how="diagonal"), _TERMS, _not_computed(draft))
        if not_current:
            pairs = pairs.with_columns(doubts(not_current))
        judged = judge(pairs.with_columns(statement_gap=self._file_not_loaded(statements)))
        return judged.filter(round=name).with_columns(period_start(midnight_utc(pl.col("day")))).select(_COLUMNS)

    def _is_named(self) -> pl.Expr:
        party, stage = pl.col("party"), pl.col("code").replace_strict(STAGE_OF, default=None)
        return pl.any_horizontal(
            False,
            *(
                party.is_in(list(named)) & (stage.is_null() | (stage == name) | (name not in STAGE_OF.values()))
                for name, named in self._named.items()
                if named
            ),
        )

    def _file_not_loaded(self, held: list[Statement]) -> pl.Expr:
        """A code stands in the files that have it that month; else in the one of its period's length."""
        code, cases = pl.col("code"), []
        for family, by_length in ((QUARTERLY, pl.col("period_minutes") == 15), (HOURLY, pl.col("period_minutes") > 15)):
            seen, there = (
                code.is_in(rows["code"].implode()) for rows in (self._families, self._families.filter(family=family))
            )
            loaded = pl.col("participant").is_in([s.participant for s in held if s.family == family])
            cases.append(((there | (~seen & by_length)) & ~loaded, Doubt.NO_STATEMENT_FILE(family)))
        return first_reason(*cases)


def _not_computed(draft: Draft) -> pl.Expr:
    """What each code's stage says that it lacked."""
    notes = {
        stage: draft.read("notes", stage).filter(kind="not_computed")["doubts"] for stage in set(STAGE_OF.values())
    }
    lacking = {code: " ".join(notes[stage].drop_nulls()) or None for code, stage in STAGE_OF.items()}
    return doubts(Doubt.NOT_WORKED_OUT, pl.col("code").replace_strict(lacking, default=None, return_dtype=pl.String))
