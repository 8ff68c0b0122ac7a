"""The user's statements as evidence: each day's latest, beside the ledger of its round."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import polars as pl

from pipelines.calibration.days import Split, each_day
from pipelines.disputes.history import statements_in
from pipelines.disputes.reconciliation import StatementScope
from pipelines.disputes.rounds import at_round
from pipelines.disputes.statements import mapped_lines
from pipelines.progress import Progress
from pipelines.readers.reganecu import Statement
from pipelines.stages.workspace import Workspace
from transforms.calibration.codes import ENTRY, LEAST_SHARE, Proposal, propose, trial_pairs
from transforms.evidence import round_order
from transforms.statement import unmapped_codes
from warehouse.store import Draft


class Statements:
    def __init__(self, workspace: Workspace, days: Iterable[date]) -> None:
        self._warehouse = workspace.warehouse
        self.held = {day: _latest(held) for day in days if (held := statements_in(workspace.draft(day).manifest))}

    def round(self, day: date) -> str | None:
        return self.held[day][0].round if day in self.held else None

    def draft(self, day: date) -> Draft:
        name = self.round(day)
        return at_round(self._warehouse, day, name)[0] if name else self._warehouse.draft(day)

    def lines(self, day: date) -> pl.DataFrame:
        return mapped_lines(self._warehouse, {day: self.held[day]})

    def scope(self, day: date) -> StatementScope:
        """Of that day alone, so that no other day has a say in its verdicts."""
        return StatementScope(Workspace(self._warehouse), [day], self.lines(day))


def _latest(held: list[Statement]) -> list[Statement]:
    name = max((statement.round for statement in held), key=round_order)
    return [statement for statement in held if statement.round == name]


@dataclass(frozen=True)
class EntryCode:
    """An entry code that leads to no ledger code."""

    entry_code: str
    segment: str | None
    proposal: Proposal | None = None
    held_out: tuple[int, int] = (0, 0)
    """The amounts that agree under the proposal, and those compared."""

    @property
    def code(self) -> str | None:
        return self.proposal.code if self.proposal else None

    @property
    def fails(self) -> bool:
        agreed, compared = self.held_out
        return agreed < LEAST_SHARE * compared


def entry_codes(statements: Statements, progress: Progress) -> list[EntryCode]:
    """Those with the most money first. A code that the user has mapped to anything is left alone."""
    split, unknown, pairs = Split.of(statements.held), [], {}
    for day in each_day(split.days, "Trying entry codes", progress):
        lines = statements.lines(day)
        unknown.append(lines.filter(pl.col("code").is_null(), pl.col("maps_to").is_null()))
        if unknown[-1].height:
            pairs[day] = trial_pairs(lines, statements.draft(day).read("ledger"))
    if not pairs:
        return []
    none = next(iter(pairs.values())).clear()
    chosen, held_out = (pl.concat([none, *(pairs.get(day, none) for day in days)]) for days in split)
    proposals = {proposal[:2]: proposal for proposal in propose(chosen)}
    counts = held_out.group_by(*ENTRY, "code").agg(pl.col("agrees").sum(), pl.len())
    checked = {row[:3]: row[3:] for row in counts.rows()}
    codes = []
    for entry_code, segment in unmapped_codes(pl.concat(unknown)).select(ENTRY).rows():
        proposal = proposals.get((entry_code, segment))
        code = proposal.code if proposal else None
        codes.append(EntryCode(entry_code, segment, proposal, checked.get((entry_code, segment, code), (0, 0))))
    return codes
