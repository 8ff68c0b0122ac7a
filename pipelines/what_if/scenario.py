"""Loading a scenario's files into drafts, and comparing its outcome with the baseline's."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from pipelines.errors import BadInputError
from pipelines.loading import merge
from pipelines.loading.files import stage_paths
from pipelines.loading.staging import Staging
from pipelines.progress import Progress
from pipelines.readers.document import USER
from pipelines.stages import engine, inputs
from pipelines.stages.stage import DayContext
from pipelines.stages.workspace import Workspace
from pipelines.what_if.markets import MARKETS, Outcome, Sides
from transforms.market_time import ONE_DAY
from warehouse.catalogue import TABLES
from warehouse.schema import EUROS, THOUSANDTHS
from warehouse.store import Warehouse

_SIDES = ("baseline", "scenario")
_PRICE_KEY = {
    "day": pl.Date(),
    "market": pl.String(),
    "period": pl.Int32(),
    "direction": pl.String(),
    "activation": pl.String(),
    "quarter": pl.String(),
}
_PROCEDURES = ("7.2", "7.3", "14.4")


@dataclass(frozen=True)
class WhatIf:
    prices: pl.DataFrame
    """By day, market, period, direction, activation and quarter: each side's price and MW, and `price_change`."""
    revenue: pl.DataFrame
    """By day, market and party: `baseline_eur`, `scenario_eur` and `change_eur`. A side not cleared is null."""
    notes: list[str]
    simulated: bool


def compare_scenario(warehouse: Warehouse, days: list[date], paths: Iterable[Path], progress: Progress) -> WhatIf:
    baseline, scenario = Workspace(warehouse), Workspace(warehouse)
    with Staging() as staging:
        stage_paths(staging, warehouse, paths, progress)
        notes = [*staging.notices, *_load(staging, scenario, days)]
        tables = {batch.table for day in staging.days for batch, _ in staging.outline(day)}
    notes += _not_cleared(tables)
    prices, revenue = [], []
    for done, day in enumerate(days, 1):
        progress.step("comparing", done, len(days), day)
        sides = (_with_inputs(baseline, day), _with_inputs(scenario, day))
        notes += [*_dropped_periods(sides, tables), *_new_parties(sides, tables)]
        for market, clear in MARKETS.items():
            outcomes = clear(sides)
            if any(outcome.prices.height or any(map(len, outcome.entries)) for outcome in outcomes):
                place = {"day": pl.lit(day), "market": pl.lit(market)}
                prices.append(_prices(outcomes, place))
                revenue.append(_revenue(outcomes).with_columns(**place).select(*place, pl.exclude(*place)))
                notes += _notes(market, outcomes, sides[1])
            elif any(table.startswith(market) for table in tables):
                notes.append(f"On some days {market} was not cleared: offers, needs or the era's rules are lacking")
    if not prices:
        raise BadInputError(
            "what-if", "nothing can be cleared on those days. Load or give both offers and needs (or requirements)"
        )
    simulated = any(baseline.draft(day).manifest.simulated for day in days)
    return WhatIf(pl.concat(prices), pl.concat(revenue), list(dict.fromkeys(notes)), simulated)


def _load(staging: Staging, scenario: Workspace, days: list[date]) -> Iterator[str]:
    for day in staging.days:
        for batch, file in staging.outline(day):
            if batch.part != USER:
                raise BadInputError(file.place, "a what-if takes your own input tables; use `cuadre load` for REE's")
        merge.apply(scenario.draft(day), staging.batches(day))
    outside = [day for day in staging.days if day is not None and day not in days]
    if len(outside) == len(staging.days):
        raise BadInputError("what-if", f"the files are for other days than those asked for, such as {outside[0]}")
    if outside:
        yield f"The files also have days that were not asked for, such as {outside[0]}"


def _with_inputs(workspace: Workspace, day: date) -> DayContext:
    # A direct activation reads the offers of the day before and the limits of the day after.
    for near in (day - ONE_DAY, day, day + ONE_DAY):
        engine.recompute(workspace, near, [inputs.STAGE])
    return DayContext(workspace, day, hidden_parts=engine.STAGE_NAMES[1:])


def _not_cleared(tables: set[str]) -> Iterator[str]:
    """Without this, a change to another market would seem to make no difference."""
    for name in sorted(tables):
        if TABLES[name].by_day and not any(market in name for market in MARKETS):
            yield f"{name} was not used: a what-if clears only reserve since SRS, tertiary and deviation management"


def _dropped_periods(sides: Sides, tables: set[str]) -> Iterator[str]:
    """A file replaces a whole day's rows, which surprises someone who gave only those that change."""
    for name in sorted(tables):
        if "period" in TABLES[name].schema and "direction" in TABLES[name].schema:
            key = ("period", "direction", *TABLES[name].replace_by)
            before, after = (context.table(name, columns=key) for context in sides)
            if not before.join(after, on=key, how="anti").is_empty():
                whose = " of the same party" if TABLES[name].replace_by else ""
                yield f"Your {name} replace all the day's rows{whose}: periods that they leave out have none"


def _new_parties(sides: Sides, tables: set[str]) -> Iterator[str]:
    """A mistyped code would add a competitor rather than change an offer."""
    for name in sorted(tables):
        for column in TABLES[name].replace_by if TABLES[name].by_day else ():
            before, after = (set(context.table(name, columns=[column])[column].drop_nulls()) for context in sides)
            for code in sorted(after - before) if before else ():
                close = difflib.get_close_matches(code.upper(), before, 1)
                yield f"{code} is not in the baseline's {name}, so it is added" + "".join(
                    f". Did you mean {c}?" for c in close
                )


def _notes(market: str, outcomes: list[Outcome], scenario: DayContext) -> Iterator[str]:
    before, after = (outcome.notes for outcome in outcomes)
    for note in (*before, *after):
        yield note if note in before and note in after else f"{note} (in the {_SIDES[note in after]})"
    for side, outcome in zip(_SIDES, outcomes, strict=True):
        if outcome.prices.is_empty():
            yield f"On some days the {side} has no {market} clearing: it lacks offers or needs"
    if warning := scenario.rules.warning(_PROCEDURES):
        yield warning


def _prices(outcomes: list[Outcome], place: dict[str, pl.Expr]) -> pl.DataFrame:
    empty = pl.DataFrame(schema={**_PRICE_KEY, "price": THOUSANDTHS, "mw": THOUSANDTHS})
    before, after = (
        pl.concat([empty, outcome.prices.with_columns(**place)], how="diagonal").rename(
            {"price": f"{side}_price", "mw": f"{side}_mw"}
        )
        for side, outcome in zip(_SIDES, outcomes, strict=True)
    )
    return (
        before.join(after, on=list(_PRICE_KEY), how="full", coalesce=True, nulls_equal=True)
        .with_columns(price_change=pl.col("scenario_price") - pl.col("baseline_price"))
        .select(*_PRICE_KEY, "baseline_price", "scenario_price", "price_change", "baseline_mw", "scenario_mw")
        .sort(list(_PRICE_KEY))
    )


def _revenue(outcomes: list[Outcome]) -> pl.DataFrame:
    """A party that is assigned nothing earns 0, but a side that could not be cleared is unknown."""
    empty = pl.DataFrame(schema={"party": pl.String, "amount_eur": EUROS})
    before, after = (
        pl.concat([empty, *(entries.select(empty.columns) for entries in outcome.entries)])
        .group_by("party")
        .agg(pl.col("amount_eur").sum().alias(f"{side}_eur"))
        for side, outcome in zip(_SIDES, outcomes, strict=True)
    )
    cleared = (f"{side}_eur" for side, outcome in zip(_SIDES, outcomes, strict=True) if outcome.prices.height)
    return (
        before.join(after, on="party", how="full", coalesce=True)
        .with_columns(pl.col(name).fill_null(0) for name in cleared)
        .with_columns(change_eur=pl.col("scenario_eur") - pl.col("baseline_eur"))
        .sort("party")
    )
