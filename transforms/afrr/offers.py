"""What the aFRR offers loaded speak for, and whether they are the market. Periods run on through midnight."""

from dataclasses import dataclass

import polars as pl

from transforms.columns import takes
from transforms.cycles import Cycles
from transforms.evidence import DOUBTS, Coverage, Doubt, all_doubts, doubts, first_reason, has, judge_ladders
from transforms.exact import number
from transforms.market_time import day_start
from transforms.rulebook import DayRules

TOPIC = "afrr_offers"
_PERIOD, _AUCTION = pl.col("period"), ("period", "direction")


def numbered(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    return rows.with_columns(period=(Cycles(rules.day).position() + 1).cast(pl.Int32))


def _day(period: pl.Expr, rules: DayRules) -> pl.Expr:
    return (period > Cycles(rules.day).periods).cast(pl.Int8) - (period < 1).cast(pl.Int8)


@dataclass(frozen=True)
class Offers:
    rows: pl.DataFrame
    coverage: Coverage
    verdicts: pl.DataFrame
    """period and doubts of each ladder."""
    rules: DayRules

    def knows(self, provider: pl.Expr, period: pl.Expr = _PERIOD) -> pl.Expr:
        """A sheet that never names a provider may have it under another code. No provider stands for everyone."""
        named = self.rows.select(_day(_PERIOD, self.rules), "provider").unique()
        key = pl.concat_str(_day(period, self.rules), provider, separator=" ")
        listed = key.is_in(named.select(pl.concat_str(pl.all(), separator=" ")).to_series().implode())
        return self.coverage.knows(TOPIC, provider, period) & listed.fill_null(True)

    def is_market(self, period: pl.Expr = _PERIOD) -> pl.Expr:
        return period.is_in(self.verdicts.filter(DOUBTS.is_null())["period"].implode())

    @property
    def name_everyone(self) -> pl.Expr:
        """Whoever takes part in the period is among them, even for the five minutes on either side of midnight."""
        before, after = (self.coverage.knows(TOPIC, None, n) | (_day(n, self.rules) == 0) for n in _beside()[::2])
        return self.is_market() & before & after

    @property
    def taking_part(self) -> pl.DataFrame:
        """provider and period, in and beside each offer (annex III §4.2)."""
        offered = self.rows.filter(pl.col("mw") > 0).select("provider", "period").unique()
        return pl.concat(offered.with_columns(n) for n in _beside()).filter(_day(_PERIOD, self.rules) == 0).unique()

    @property
    def idle(self) -> pl.DataFrame:
        """provider and period, where it is known to take no part."""
        grid = self.rows.select("provider").unique().join(self.coverage.rows.select("period").unique(), how="cross")
        known = grid.filter(_day(_PERIOD, self.rules) == 0, *(self.knows(pl.col("provider"), n) for n in _beside()))
        return known.join(self.taking_part, on=("provider", "period"), how="anti")


def _beside() -> list[pl.Expr]:
    return [_PERIOD + step for step in (-1, 0, 1)]


@takes(offers="day period direction provider mw[MW] price[€/MWh] origin", sheet="period direction provider mw price")
def borne_out(offers: pl.DataFrame, sheet: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A user's offer of the day that only repeats sheet 38's is as good as published."""
    key, blocks = ("provider", "period"), pl.concat_str("direction", "mw", "price", separator=" ").sort().str.join(" ")
    users = offers.filter(pl.col("mw") > 0, day=rules.day, origin="user")
    given, listed = (rows.group_by(key).agg(blocks=blocks) for rows in (users, sheet.join(users, on=key, how="semi")))
    same = given.join(listed, on=(*key, "blocks")).select(*key, day=rules.day, same=pl.lit("published"))
    return offers.join(same, on=("day", *key), how="left").with_columns(origin=pl.coalesce("same", "origin"))


def named_by(offers: pl.DataFrame, rules: DayRules, *, published: bool) -> Coverage:
    """The coverage of a caller's own frame. Published offers speak for the whole of their days."""
    offers, count = numbered(offers, rules), Cycles(rules.day).periods
    periods = pl.int_range(-count, count + 2, dtype=pl.Int32, eager=True).to_frame("period")
    days = _day(_PERIOD, rules).is_in(offers.select(_day(_PERIOD, rules)).to_series().unique().implode())
    rows = periods.filter(days) if published else offers.select("period").unique()
    rows = rows.join(offers.select(party="provider").unique(), how="cross")
    return Coverage([(rows.with_columns(doubts(), topic=pl.lit(TOPIC), origin=pl.lit("user")), rules)], rules)


@takes(
    offers="start_utc direction provider mw[MW] origin",
    telemetry="time provider setpoint_mw[MW]",
    requirements="start_utc direction mw[MW]",
    allocations="start_utc direction provider mw[MW]",
)
def judge_offers(
    offers: pl.DataFrame,
    telemetry: pl.DataFrame,
    requirements: pl.DataFrame,
    allocations: pl.DataFrame,
    coverage: Coverage,
    rules: DayRules,
    *,
    paid: pl.Series | None = None,
    parties: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """period and doubts of each ladder. `paid` are the providers to which REE gives energy.

    The market must offer the reserve that it sold (§6.1). A holder may offer less than it owes, so the reserve
    assigned counts too, where every holder has offers loaded.
    """
    offers, required, allocations = (numbered(rows, rules) for rows in (offers, requirements, allocations))
    least = pl.col("mw").cast(pl.Decimal(18, 6)) * number(1 - rules.value("RESERVE_MARGIN"))
    demand = required.select(*_AUCTION, need_mw=least, taken_mw=number(None))
    steered = telemetry.filter(pl.col("setpoint_mw") != 0, pl.col("time") > day_start(rules.day))["provider"].unique()
    if parties is None:
        parties = pl.DataFrame(schema=dict.fromkeys(("party", "zone", "provider", "brp"), pl.String) | {"mine": bool})
    verdicts = []
    for day in (_day(_PERIOD, rules) == offset for offset in (-1, 0)):
        blocks = offers.filter(day).with_columns(party="provider")
        holders = allocations.filter(day, (blocks["origin"] == "user").all())["provider"]
        active = pl.concat([steered, holders, steered if paid is None else paid])
        verdicts.append(judge_ladders(blocks, demand, active, parties, coverage, TOPIC))
    absent = allocations.join(offers, on=(*_AUCTION, "provider"), how="anti")
    for rows in (offers, allocations.join(absent, on=_AUCTION, how="anti")):
        totals = rows.group_by(_AUCTION).agg(pl.col("mw").sum())
        demand = demand.join(totals, on=_AUCTION, how="left").filter(pl.col("mw").fill_null(0) < pl.col("need_mw"))
        demand = demand.drop("mw")
    unnamed = not set(steered) <= set(offers.filter(_day(_PERIOD, rules) == 0)["provider"].unique())
    verdict = first_reason(
        (has(Doubt.NOT_THE_MARKET, Doubt.LONE_LADDER) | ((_PERIOD > 0) & unnamed), Doubt.NOT_THE_MARKET),
        (has(Doubt.USERS_LADDER) & _PERIOD.is_in(demand["period"].implode()), Doubt.BELOW_REQUIREMENT),
        otherwise=DOUBTS,
    )
    return pl.concat(verdicts).group_by("period").agg(all_doubts()).with_columns(doubts(verdict))
