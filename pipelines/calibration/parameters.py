"""Bounds on the unpublished parameters, from the stored days."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import polars as pl

from pipelines.calibration.days import Split, each_day
from pipelines.progress import Progress
from pipelines.stages import afrr, reserve
from pipelines.stages.stage import DayContext
from pipelines.stages.workspace import Workspace
from transforms.calibration import supervision, tolerance
from transforms.calibration.bounds import SLACK, Fit, Fitter, box_of, estimates, fixed
from transforms.calibration.readings import FEWEST_PERIODS
from transforms.rulebook.book import ESTIMABLE
from transforms.rulebook.choices import BY_NAME

_TELEMETRY = "afrr_provider_cycles"


def _rises(context: DayContext, _party: str | None) -> list[pl.DataFrame]:
    blocks, curves = map(context.table, ("reserve_blocks", "reserve_curves"))
    return [tolerance.price_rises(blocks, curves, reserve.published_result(context).auctions, context.rules)]


def _modes(context: DayContext, party: str | None) -> list[pl.DataFrame]:
    responses = afrr.exact_day(context).responses
    return [supervision.reported_modes(response) for response in responses if party in (None, response.provider)]


def _has_ladders(context: DayContext, _party: str | None) -> bool:
    return any(context.table(name, columns=["period"]).height for name in ("reserve_blocks", "reserve_curves"))


def _has_modes(context: DayContext, party: str | None) -> bool:
    told = context.table(_TELEMETRY, columns=["provider", "mode"]).filter(pl.col("mode").is_in(supervision.GRADES))
    return told.height > 0 if party is None else party in told["provider"]


@dataclass(frozen=True)
class Group:
    """Parameters that one kind of result tells of."""

    names: tuple[str, ...]
    choice: str
    """The one whose reading changes what they mean."""
    has_evidence: Callable[[DayContext, str | None], bool]
    cases: Callable[[DayContext, str | None], list[pl.DataFrame]]
    fitter: Fitter


TOLERANCE = Group(ESTIMABLE["reserve"], tolerance.BASE, _has_ladders, _rises, tolerance.fit_tolerance)
RESPONSE = Group(ESTIMABLE["afrr"], supervision.CLOCK, _has_modes, _modes, supervision.fit_supervision)


@dataclass(frozen=True)
class Bounded:
    group: Group
    party: str | None
    split: Split
    fits: tuple[Fit, ...] = ()
    held_out: tuple[Fit, ...] = ()
    """The best that the held-out days allow within the bounds."""
    loaded: Mapping[str, Decimal] | None = None
    """The user's own values, but for estimates."""
    reading: int | None = None
    """Of the group's choice, if it was open and no values fit the others."""
    estimates: Mapping[str, Decimal] | None = None

    @property
    def fails(self) -> bool:
        pairs = map(self.of, self.group.names)
        return any(fit and held_out and fit.holds and not held_out.holds for fit, held_out in pairs)

    def of(self, name: str) -> tuple[Fit | None, Fit | None]:
        fit, held_out = (next((one for one in fits if name in one.box), None) for fits in (self.fits, self.held_out))
        return fit, held_out


def bound(
    group: Group, workspace: Workspace, days: list[date], party: str | None, progress: Progress, *, estimate: bool
) -> Bounded:
    def context_of(day: date) -> DayContext:
        # A workspace keeps what it has read, which for a year would be too much.
        return DayContext(Workspace(workspace.warehouse), day, ())

    contexts = (context_of(day) for day in days if workspace.rules(day).since("SRS"))
    result = Bounded(group, party, Split.of(context.day for context in contexts if group.has_evidence(context, party)))
    if not result.split.days:
        return result

    def cases(some: list[date]) -> pl.DataFrame:
        done = each_day(some, f"Bounding {group.names[0]}", progress)
        return pl.concat(rows for day in done for rows in group.cases(context_of(day), party))

    rules, chosen = workspace.rules(result.split.choosing[-1]), cases(result.split.choosing)
    is_open = BY_NAME[group.choice] in rules.open_choices
    reading = _only_reading(group, chosen) if is_open and group is TOLERANCE else None
    in_force = fixed({group.choice: rules.reading(group.choice) if reading is None else reading})
    given = {} if is_open and reading is None else in_force
    fits = group.fitter(chosen, given)
    held_out = group.fitter(cases(result.split.held_out), given | box_of(fits)) if result.split.held_out else []
    sure = [name for name in group.names if name not in rules.estimated]
    loaded = {name: value for name in sure if (value := rules.optional(name, party)) is not None}
    values = estimates(group.fitter, chosen, in_force | fixed(loaded)) if estimate else {}
    # One tolerance without the other would count it as 0.
    if group is TOLERANCE and {*values, *loaded} != set(group.names):
        values = {}
    result = replace(result, fits=tuple(fits), held_out=tuple(held_out), loaded=loaded, reading=reading)
    return replace(result, estimates={} if result.fails else values)


def _only_reading(group: Group, cases: pl.DataFrame) -> int | None:
    readings = range(len(BY_NAME[group.choice].readings))
    fits = {reading: group.fitter(cases, fixed({group.choice: reading}))[0] for reading in readings}
    best, second, *_ = sorted(readings, key=lambda reading: fits[reading].missed)
    return best if fits[best].holds and fits[second].missed >= SLACK * fits[best].missed + FEWEST_PERIODS else None
