"""Scoring each choice: a day is worked out again under each reading, and set against REE's results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from pipelines.alternatives import Alternatives
from pipelines.calibration.days import Split, each_day
from pipelines.calibration.statements import Statements
from pipelines.progress import Progress
from pipelines.stages.workspace import Workspace
from transforms.calibration.readings import Score, score, verdicts
from transforms.rulebook.book import ESTIMABLE
from transforms.rulebook.choices import CHOICES
from transforms.rulebook.records import Choice
from transforms.statement.reach import REACH
from warehouse.store import Draft

_TABLES = ("comparisons/", "ledger/", "coverage/")


@dataclass(frozen=True)
class Scored:
    choice: Choice
    days: list[date]
    """Those on which it arises."""
    score: Score
    held_out: Score
    reading: int | None
    """The one that the data decides for."""
    loaded: frozenset[int]
    """The readings that the user's parameters close it with on those days."""

    @property
    def fails(self) -> bool:
        return self.reading is not None and not self.held_out.bears_out(self.reading)


def score_choices(workspace: Workspace, statements: Statements, split: Split, progress: Progress) -> list[Scored]:
    """Each choice is varied alone. Those that matter are then scored again, under the readings chosen for the rest."""

    def scored(choices: Sequence[Choice], days: list[date], base: Mapping[str, int], task: str) -> dict[str, Score]:
        totals = {choice.name: Score() for choice in choices}
        for day in each_day(days if choices else [], task, progress):
            for name, one in _score_day(workspace, statements, day, choices, base).items():
                totals[name] += one
        return totals

    arises = {c: [day for day in split.days if workspace.rules(day).between(c.since, c.until)] for c in CHOICES}
    scores = scored([choice for choice in CHOICES if arises[choice]], split.choosing, {}, "Scoring readings")
    telling = [choice for choice in CHOICES if scores.get(choice.name, Score()).periods]
    if len(telling) > 1 and any(_winners(scores).values()):
        scores |= scored(telling, split.choosing, _winners(scores), "Scoring them together")
    chosen = _winners(scores)
    held_out = scored([c for c in telling if c.name in chosen], split.held_out, chosen, "Checking on held-out days")
    return [
        Scored(
            choice,
            days,
            scores[choice.name],
            held_out.get(choice.name, Score()),
            chosen.get(choice.name),
            frozenset(r.reading(choice.name) for r in map(workspace.rules, days) if choice not in r.open_choices),
        )
        for choice, days in arises.items()
        if days
    ]


def _winners(scores: Mapping[str, Score]) -> dict[str, int]:
    return {name: reading for name, one in scores.items() if (reading := one.winner) is not None}


def _score_day(
    workspace: Workspace, statements: Statements, day: date, choices: Sequence[Choice], base: Mapping[str, int]
) -> dict[str, Score]:
    start, rules, held = statements.draft(day), workspace.rules(day), statements.held.get(day, [])
    if not held and (start.read("comparisons", columns=["status"])["status"] == "not_checked").all():
        return {}
    scope = statements.scope(day) if held else None
    alternatives = Alternatives(workspace.warehouse, day, start, statements.round(day) if start.changed else None)
    known: dict[frozenset[str], pl.DataFrame] = {}

    def judged(draft: Draft) -> pl.DataFrame:
        """Most readings change nothing on most days, and then share one frame."""
        files = frozenset(file.sha256 for slot, file in draft.manifest.files.items() if slot.startswith(_TABLES))
        if files not in known:
            stated = scope.reconcile(draft, held[0].round, held, None) if scope else None
            known[files] = verdicts(draft.read("comparisons"), stated)
        return known[files]

    # An estimate was made to fit one reading of its market's choices, and would only confirm it.
    circular = {(stage,) for stage, names in ESTIMABLE.items() if rules.estimated.intersection(names)}
    scores = {}
    for choice in choices:
        if choice.stages in circular or not rules.between(choice.since, choice.until):
            continue
        drafts = (alternatives.under({**base, choice.name: reading}) for reading in range(len(choice.readings)))
        default = next(drafts)
        if REACH[choice.name].arises(default.read).height:
            frames = [judged(draft) for draft in (default, *drafts)]
            scores[choice.name] = score(frames) if any(rows is not frames[0] for rows in frames) else Score()
    return scores
