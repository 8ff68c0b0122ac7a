"""What the band pays: its period factor, and the exceptional mechanism (older P.O. 7.2 §8.1)."""

from dataclasses import replace
from datetime import date

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts, handed_on, is_firm
from transforms.market_time import ZONE, day_start, period_start, periods_of
from transforms.reserve.settlement import ALLOCATION
from transforms.rulebook import DayRules

# No P.O. 14.4 of the time is held, so the entries take the symbols of the 2024 one.
EXCEPTIONAL = {
    direction: replace(
        concept,
        code=f"{concept.code}_MER",
        description=f"{concept.description} by the exceptional mechanism (MER)",
        section="§8.1",
        coefficient="KMAY",
        cost=None,
        procedure="7.2",
        older=True,
    )
    for direction, concept in ALLOCATION.items()
}
CONCEPTS = tuple(EXCEPTIONAL.values())


@takes(series="name period period_minutes value[€/MW]", cleared="period period_minutes price[€/MW] doubts")
def day_prices(series: pl.DataFrame, cleared: pl.DataFrame) -> pl.DataFrame:
    """An earlier day's price of band in each period: REE's, else the recomputed."""
    published = series.filter(name="reserve_price").with_columns(doubts(Doubt.AS_PUBLISHED), price="value")
    rows = published if published.height else cleared.with_columns(handed_on()).drop_nulls("price")
    return rows.select("period", "period_minutes", "price", DOUBTS).unique("period")


@takes(prices="period price[€/MW] price_doubts", auctions="period outcome requirement_mw[MW] published_mw[MW] doubts")
def exceptional_prices(
    prices: pl.DataFrame, auctions: pl.DataFrame, earlier: dict[date, pl.DataFrame], rules: DayRules
) -> pl.DataFrame:
    """§8.1: where the period has no marginal price, the highest of the same hour in the `day_prices` before."""

    def with_hour(rows: pl.DataFrame, day: date) -> pl.DataFrame:
        start = period_start(pl.lit(day_start(day)))
        return rows.with_columns(day=day, hour=start.dt.convert_time_zone(ZONE).dt.hour())

    past = pl.concat((with_hour(rows, day) for day, rows in earlier.items()), how="vertical_relaxed")
    past = past.with_columns(whole=pl.col("period_minutes").sum().over("day", "hour") >= 60)
    lacking = pl.col("day").filter("whole").n_unique() < len(earlier)
    why = doubts(all_doubts(), Doubt.AT_WEEKS_HIGHEST, (lacking, Doubt.PART_WEEK))
    hours = past.group_by("hour").agg(why, highest=pl.col("price").max())
    periods = periods_of(rules.day, rules.period_minutes).with_columns(period_minutes=rules.period_minutes)
    # A price that is not loaded is not a period without one.
    none = (pl.coalesce("published_mw", "requirement_mw") == 0).fill_null(False)
    unsure = auctions.group_by("period").agg(unsure=~(none | is_firm()).all())
    highest = with_hour(periods, rules.day).join(hours, on="hour").join(unsure, on="period")
    why = doubts(DOUBTS, (pl.col("unsure"), Doubt.MAY_HAVE_A_PRICE))
    stands_in = pl.col("price").is_null() & pl.col("highest").is_not_null()
    return prices.join(highest, on="period", how="left").select(
        "period",
        "direction",
        price=pl.coalesce("price", "highest"),
        price_doubts=pl.when(stands_in).then(why).otherwise("price_doubts"),
    )
