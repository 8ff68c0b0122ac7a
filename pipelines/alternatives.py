"""A stored day, worked out again in memory with other readings or constants. Nothing here is committed."""

from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from datetime import date
from decimal import Decimal
from functools import cached_property

import polars as pl

from pipelines.stages import STAGES, engine
from pipelines.stages.stage import DayContext, Stage
from pipelines.stages.workspace import Workspace
from transforms.afrr.settlement import rounded_first
from transforms.rulebook import DayRules
from transforms.rulebook.choices import BY_NAME
from warehouse.manifest import Manifest
from warehouse.store import Draft, Warehouse

Parameters = Mapping[str, Decimal | int]
"""By name, a choice's reading or a constant's value."""
_ROUNDING = "AFRR_ROUNDING"


class _Overlaid(Workspace):
    def __init__(self, draft: Draft, day: date, settlement_round: str | None) -> None:
        super().__init__(draft.warehouse, settlement_round)
        self._drafts[day] = draft
        self.parameters: Parameters = {}

    def rules(self, day: date) -> DayRules:
        rules = super().rules(day)
        for name, value in self.parameters.items():
            rules = rules.with_value(name, Decimal(value))
        return rules


class Alternatives:
    """One day under any number of sets of parameters. A stage is redone once for each thing that it can see.

    What it reads of other days' results stays as stored. `draft` is where to start from, if not the stored day.
    """

    def __init__(
        self, warehouse: Warehouse, day: date, draft: Draft | None = None, settlement_round: str | None = None
    ) -> None:
        self._day, self._start = day, draft or warehouse.draft(day)
        self._draft = copy(self._start)
        self._workspace = _Overlaid(self._draft, day, settlement_round)
        self._made: dict[object, list[Manifest]] = defaultdict(list)

    @cached_property
    def rules(self) -> DayRules:
        """Those of the warehouse, with nothing laid over them."""
        return Workspace.rules(self._workspace, self._day)

    def under(self, parameters: Parameters, last_stage: str = STAGES[-1].name) -> Draft:
        """The day's tables, through `read`. Those of the stages after `last_stage` are left as they were."""
        self._draft.manifest = self._start.manifest.copy()
        changed = {name: value for name, value in parameters.items() if value != self._in_force(name)}
        for stage in STAGES[: engine.STAGE_NAMES.index(last_stage) + 1]:
            seen = {n: value for n, value in changed.items() if n not in BY_NAME or stage.name in BY_NAME[n].stages}
            self._bring_up_to_date(stage, seen)
        return copy(self._draft)

    def _in_force(self, name: str) -> Decimal | int | None:
        return self.rules.reading(name) if name in BY_NAME else self.rules.optional(name)

    def _bring_up_to_date(self, stage: Stage, parameters: Parameters) -> None:
        # Rounding is the last step, so exact entries can be rounded without going through the cycles again.
        if _ROUNDING in parameters and not self.rules.reading(_ROUNDING):
            self._bring_up_to_date(stage, {name: value for name, value in parameters.items() if name != _ROUNDING})
            rules = self.rules.with_value(_ROUNDING, Decimal(parameters[_ROUNDING]))
            if (entries := self._draft.read("ledger", stage.name)).height:
                self._draft.put("ledger", stage.name, rounded_first(entries, rules).filter(pl.col("quantity") != 0))
            return
        self._workspace.parameters, manifest = parameters, self._draft.manifest
        made = self._made[stage.name, frozenset(parameters.items())]
        context = DayContext(self._workspace, self._day, engine.STAGE_NAMES[STAGES.index(stage) :])
        for earlier in made:
            record = earlier.stages.get(stage.name)
            if record and all(context.digest(read) == digest for read, digest in record.reads.items()):
                own = f"/{stage.name}"
                kept = {slot: file for slot, file in manifest.files.items() if not slot.endswith(own)}
                manifest.files = kept | {slot: file for slot, file in earlier.files.items() if slot.endswith(own)}
                manifest.stages[stage.name] = record
                return
        engine.recompute(self._workspace, self._day, [stage])
        made.append(manifest.copy())


def recompute_with(warehouse: Warehouse, day: date, parameters: Parameters) -> Draft:
    """The day's tables with these parameters laid over the rulebook."""
    return Alternatives(warehouse, day).under(parameters)
