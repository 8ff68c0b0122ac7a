"""What REE asked for, and what was offered and assigned, where the inputs speak for the whole system."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts, has, is_known, not_firm, without
from transforms.market_time import period_grid
from transforms.needs.figures import Figure
from transforms.rulebook import DayRules

Held = dict[tuple[int, str], Figure]
"""By period and direction."""
_LADDER = ("period", "direction")
_MW, _OWN = pl.col("mw"), pl.col("origin") == "user"
_PART = (Doubt.NOT_THE_MARKET, Doubt.LONE_LADDER)


def _held(rows: pl.DataFrame) -> Held:
    rows = rows.select(*_LADDER, pl.when(is_known()).then(_MW), DOUBTS.fill_null(""))
    return {(period, direction): Figure(mw, codes) for period, direction, mw, codes in rows.rows()}


@takes(series="period period_minutes direction name value[MW]")
def published(series: pl.DataFrame, name: str, rules: DayRules) -> Held:
    """As mean power. e·sios leaves out the zeros of a sparse series, so its gaps are zero if it has any value."""
    meanings = [each for each in rules.series if each.name == name]
    rows = series.filter(name=name, period_minutes=rules.period_minutes)
    if rows.is_empty():
        return {}
    mw = pl.col("value").abs() * (60 // rules.period_minutes if meanings[0].unit == "MWh" else 1)
    if meanings[0].sparse:
        grid = period_grid(rules.day, rules.period_minutes).join(rows, on="direction", how="semi")
        rows, mw = grid.join(rows, on=_LADDER, how="left"), mw.fill_null(0)
    return _held(rows.with_columns(doubts(Doubt.AS_PUBLISHED), mw=mw))


@takes(requirements="period direction mw[MW] origin")
def required(requirements: pl.DataFrame) -> Held:
    return _held(requirements.with_columns(doubts((~_OWN, Doubt.AS_PUBLISHED))))


@takes(totals="period direction mw[MW] doubts", offers="period party origin")
def of_the_system(totals: pl.DataFrame, offers: pl.DataFrame, mine: pl.Series) -> Held:
    """`totals` has the doubts of its ladder. Offers that may be only some parties' say nothing of the system's."""
    periods = offers.group_by("period").agg(own=_OWN.all(), mine=pl.col("party").is_in(mine.implode()).all())
    supposed = has(Doubt.USERS_LADDER) & pl.col("own")
    part = has(*_PART) | supposed | (pl.col("mine") & ~pl.col("own"))
    limiting = doubts(not_firm(without(*_PART)), (~pl.col("own"), Doubt.AS_PUBLISHED))
    rows = totals.join(periods, on="period")
    return _held(rows.with_columns(pl.when(part).then(doubts(Doubt.PART_OF_THE_OFFERS)).otherwise(limiting)))


@takes(prices="period direction offered_mw[MW] doubts")
def secondary_offered(prices: pl.DataFrame) -> pl.DataFrame:
    """Of an auction's doubts, only those about whose offers it had bear on their total."""
    about_offers = ((has(code), code) for code in (*_PART, Doubt.USERS_LADDER))
    return prices.select(*_LADDER, doubts(*about_offers), mw="offered_mw")


@takes(offers="period direction mw[MW]", ladders="period direction doubts")
def tertiary_offered(offers: pl.DataFrame, ladders: pl.DataFrame) -> pl.DataFrame:
    return offers.group_by(_LADDER).agg(_MW.sum()).join(ladders, on=_LADDER)


@takes(assigned="period direction unit mwh[MWh] doubts")
def tertiary_activated(assigned: pl.DataFrame, rules: DayRules) -> Held:
    """As mean power, in the periods of which every unit's energy is known."""
    whole = assigned.filter(pl.col("unit").is_null(), is_known()).select("period")
    periods = assigned.join(whole, on="period", how="semi").group_by("period").agg(all_doubts())
    energy = assigned.group_by(_LADDER).agg(mw=pl.col("mwh").sum() * (60 // rules.period_minutes))
    rows = period_grid(rules.day, rules.period_minutes).join(periods, on="period").join(energy, on=_LADDER, how="left")
    supposed = has(*_PART, Doubt.USERS_LADDER, Doubt.OFFERS_ALONE, Doubt.COUNTERFACTUAL)
    return _held(rows.filter(~supposed).with_columns(_MW.fill_null(0)))
