"""A day's inputs, and how far each activation's clearing can be relied on. Both tertiary markets ask here."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Coverage, Doubt, all_doubts, doubts, is_firm, judge_ladders, without
from transforms.market_time import period_grid
from transforms.rulebook import DayRules
from transforms.tertiary.clearing import TertiaryClearing
from transforms.tertiary.prices import by_quarter
from transforms.tertiary.published import published_periods
from transforms.tertiary.terms import DIRECT, KIND, LADDER, MINUTES_PER_HOUR, OFFER, PRICED, SCHEDULED, during

CHECKABLE = without(Doubt.PUBLISHED_NEEDS)
"""A clearing of REE's needs is no amount to settle, yet REE's result must agree with it."""


@dataclass(frozen=True)
class Market:
    """The input tables. `assigned` is `energy_from_sheet`."""

    rules: DayRules
    offers: pl.DataFrame
    needs: pl.DataFrame
    limits: pl.DataFrame
    links: pl.DataFrame
    assigned: pl.DataFrame
    parties: pl.DataFrame
    coverage: Coverage

    @cached_property
    def in_sheet_07(self) -> pl.Expr:
        """Whether sheet 07 has the period, and every row of it was read."""
        unread = self.assigned.filter(pl.col("activation").is_null())["period"]
        return during(published_periods(self.coverage, "tertiary_exceptional")) & ~during(unread)

    @cached_property
    def excerpt(self) -> pl.DataFrame:
        """period, party and doubts of what sheet 07 speaks for, if it is not everyone."""
        rows = self.coverage.told_by("published").scope("tertiary_exceptional").drop_nulls("party")
        return rows.with_columns(doubts(Doubt.AS_PUBLISHED))

    @cached_property
    def flaws(self) -> pl.Expr:
        """What could not be read of a unit's published offer and limits."""
        return doubts(*(self.coverage.doubts(f"tertiary_{name}", None, "unit") for name in ("blocks", "limits")))


@dataclass(frozen=True)
class ClearedDay:
    market: Market
    clearing: TertiaryClearing
    """Its frames have `doubts`: for `energy`, those of the quantity alone."""
    ladders: pl.DataFrame
    kinds: pl.DataFrame
    """`activation_doubts`."""
    scope: pl.DataFrame
    """The same for the energy delivered in each period, which a direct activation of the one before adds to."""


@takes(least="period direction need_mw[MW]")
def ladder_doubts(market: Market, least: pl.DataFrame) -> pl.DataFrame:
    """period, direction and doubts of each ladder. `least` is what it had to cover."""
    asked = market.needs.filter(origin="published").group_by(LADDER).agg(taken_mw=pl.col("mw").sum())
    power = pl.col("mwh").sum() * (MINUTES_PER_HOUR // market.rules.period_minutes)
    given = market.assigned.filter(SCHEDULED).group_by(LADDER).agg(taken_mw=power)
    demand = pl.concat([least, asked, given], how="diagonal_relaxed").group_by(LADDER).max()
    active = market.assigned.filter(SCHEDULED | DIRECT)["unit"]
    offers = market.offers.rename({"unit": "party"})
    judged = judge_ladders(offers, demand, active, market.parties, market.coverage, "tertiary_offers")
    flawed = market.offers.select(OFFER).unique().select(*LADDER, market.flaws).join(judged, on=LADDER, how="semi")
    return pl.concat([judged, flawed]).group_by(LADDER).agg(all_doubts())


@takes(asked="period direction activation doubts", ladders="period direction doubts", earlier="period doubts")
def activation_doubts(
    market: Market, asked: pl.DataFrame, ladders: pl.DataFrame, waits: pl.DataFrame, earlier: pl.DataFrame | None = None
) -> pl.DataFrame:
    """period, direction, activation and doubts of every activation that the day could have had, made or not.

    `asked` has those that reached a ladder, and `earlier` the day before's. A row of `waits` names one activation and
    then, in three more columns, another that it depends on.
    """
    rules, users = market.rules, "user" in market.needs["origin"]
    names = pl.DataFrame({"activation": ["scheduled", "direct"] if rules.since("QUARTER_HOURS") else ["scheduled"]})
    grid = period_grid(rules.day, rules.period_minutes).join(names, how="cross")
    named = market.coverage.doubts("tertiary_needs", Doubt.NO_TERTIARY_NEEDS)
    silent = grid.join(market.needs, on=KIND, how="anti").filter(~market.in_sheet_07)
    cut_short = not users and not market.excerpt.is_empty()
    unread = market.assigned.filter(pl.col("activation").is_null(), not users).join(grid, on=LADDER, suffix="_asked")
    unoffered = asked.join(ladders, on=LADDER, how="anti")
    parts = (
        grid.with_columns(named if users else doubts()),
        silent.with_columns(doubts((not users, Doubt.NO_TERTIARY_NEEDS))),
        market.needs.select(*KIND, doubts((not users, Doubt.PUBLISHED_NEEDS), (cut_short, Doubt.ESTIMATED_NEED))),
        unread.with_columns(doubts(Doubt.BESIDE_UNKNOWN_CODE), activation="activation_asked"),
        unoffered.with_columns(doubts(Doubt.NO_TERTIARY_OFFERS)),
        asked.select(KIND).join(ladders, on=LADDER),
        asked,
        *([] if earlier is None else [earlier]),
    )
    kinds = pl.concat(rows.select(*KIND, DOUBTS) for rows in parts).group_by(KIND).agg(all_doubts())
    sure, shaken = set(kinds.filter(is_firm(DOUBTS if users else CHECKABLE)).select(KIND).rows()), []
    for row in waits.unique().sort("period", DIRECT, waits.columns[len(KIND)]).rows():
        if row[len(KIND) :] not in sure:
            sure.discard(row[: len(KIND)])
            shaken.append(row[: len(KIND)])
    waiting = pl.DataFrame(shaken, grid.schema, orient="row").with_columns(doubts(Doubt.OTHER_ACTIVATION))
    return pl.concat([kinds, waiting]).group_by(KIND).agg(all_doubts())


@takes(ladders="period direction doubts", kinds="period direction activation doubts")
def with_doubts(market: Market, clearing: TertiaryClearing, ladders: pl.DataFrame, kinds: pl.DataFrame) -> ClearedDay:
    """A QH1's energy rests on the period before, and its price on this period's scheduled activation too."""
    quarters = by_quarter(kinds, market.rules)
    unsure = kinds.filter(SCHEDULED, ~is_firm(CHECKABLE)).select(*LADDER, unsure=True)
    floor = (pl.col("unsure") & (pl.col("quarter") == "QH1"), Doubt.OTHER_ACTIVATION)
    priced = quarters.join(unsure, on=LADDER, how="left").select(*PRICED, doubts(DOUBTS, floor))
    by_ladder = pl.concat([ladders, kinds.drop("activation")]).group_by(LADDER).agg(all_doubts())
    doubted = replace(
        clearing,
        blocks=clearing.blocks.join(by_ladder, on=LADDER, how="left", maintain_order="left"),
        allocations=clearing.allocations.join(kinds, on=KIND, how="left"),
        prices=clearing.prices.join(priced, on=PRICED, how="left", nulls_equal=True),
        energy=clearing.energy.join(quarters, on=PRICED, how="left", nulls_equal=True),
    )
    return ClearedDay(market, doubted, ladders, kinds, quarters.group_by(KIND).agg(all_doubts()))


def unmatched(table: str, rows: pl.DataFrame, offers: pl.DataFrame, key: tuple[str, ...]) -> tuple[int, str]:
    """A note that names the rows of `table` which no offer has."""
    lost = rows.join(offers, on=key, how="anti").select(pl.concat_str(key, separator=" ")).to_series()
    return len(lost), Doubt.UNMATCHED(table, set(lost))
