"""What the band pays: the auction, reductions and the exceptional mechanism (older P.O. 7.2 §6.4 and §8.1)."""

from datetime import date

import polars as pl

from transforms.band.clearing import BandClearing, by_direction
from transforms.band.published import PeriodFactor
from transforms.comparison import joined_warnings
from transforms.evidence import first_reason
from transforms.market_time import ZONE, day_start, period_count, period_start
from transforms.reserve.clearing import AUCTION
from transforms.reserve.published import PublishedReserve
from transforms.reserve.settlement import ALLOCATION, REASSIGNMENT
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, post

ASSUMED_FACTOR = (
    "The quarter-hour band is paid MW × €/MW with no factor of 0.25, as in 2024. This is unconfirmed: "
    "load indicator 899 or set RESERVE_PERIOD_FACTOR"
)
# No P.O. 14.4 of the time is held, so the entries take the symbols of the 2024 one.
EXCEPTIONAL = {
    direction: Concept(
        f"{concept.code}_MER",
        f"{concept.description} by the exceptional mechanism (MER)",
        "§8.1",
        concept.quantity,
        concept.price,
        "MW",
        "KMAY",
        procedure="7.2",
        older=True,
    )
    for direction, concept in ALLOCATION.items()
}
CONCEPTS = tuple(EXCEPTIONAL.values())
_AS_PUBLISHED = pl.col("basis") == "published"


def best_prices(clearing: BandClearing, published: PublishedReserve) -> pl.DataFrame:
    """Each auction's price and basis. REE's result is better than a clearing that rests on a guess."""
    doubtful, priced = pl.col("unzoned") | pl.col("coarse"), pl.col("published_price").is_not_null()
    basis = first_reason(
        (~doubtful, "recomputed"),
        (priced & pl.col("sheet_mw").is_not_null().any().over("period"), "published"),
        (doubtful, "estimated"),
        (priced, "published"),
    )
    return (
        published.auctions.join(clearing.prices.drop("requirement_mw"), on=AUCTION, how="left")
        .with_columns(basis=basis)
        .select(
            *AUCTION,
            "requirement_mw",
            "basis",
            price=pl.when(_AS_PUBLISHED).then("published_price").otherwise("price"),
        )
    )


def held_band(
    clearing: BandClearing, published: PublishedReserve, prices: pl.DataFrame, zones: pl.DataFrame
) -> pl.DataFrame:
    """The band to settle, by period, direction, zone and unit, with the columns of `best_prices`."""
    recomputed = pl.col("basis").is_in(("recomputed", "estimated")).fill_null(False)
    listed = published.allocations.rename({"provider": "unit"}).join(zones, on="unit", how="left")
    return pl.concat(
        [
            by_direction(clearing.allocations).join(prices.filter(recomputed), on=AUCTION),
            listed.join(prices.filter(~recomputed), on=AUCTION),
        ],
        how="diagonal_relaxed",
    )


def highest_prices(earlier: dict[date, pl.DataFrame], rules: DayRules) -> pl.DataFrame:
    """period and the `highest` price that the same hour had on the days before; each has period_minutes and price.

    `whole` is false if one of those days has no price for that hour.
    """

    def with_hour(rows: pl.DataFrame, day: date) -> pl.DataFrame:
        start = period_start(pl.lit(day_start(day)))
        return rows.with_columns(day=day, hour=start.dt.convert_time_zone(ZONE).dt.hour())

    past = pl.concat((with_hour(rows, day) for day, rows in earlier.items()), how="vertical_relaxed").drop_nulls()
    hours = past.group_by("hour").agg(highest=pl.col("price").max(), whole=pl.col("day").n_unique() == len(earlier))
    periods = pl.int_range(1, period_count(rules.day, rules.period_minutes) + 1, dtype=pl.Int32, eager=True)
    own = with_hour(periods.to_frame("period").with_columns(period_minutes=rules.period_minutes), rules.day)
    return own.join(hours, on="hour").select("period", "highest", "whole")


def at_highest_price(exceptional: pl.DataFrame, highest: pl.DataFrame) -> pl.DataFrame:
    """§8.1: where the period has no marginal price, the highest of the same hour on the seven days before."""
    lacking = pl.col("price").is_null()
    partial = lacking & ~pl.col("whole")
    return exceptional.join(highest, on="period", how="left").with_columns(
        price=pl.coalesce("price", "highest"),
        basis=first_reason((partial, "estimated"), (lacking, "recomputed"), (~lacking, pl.col("basis"))),
        warning=first_reason(
            (partial, "At the highest price of the days before, of which some are not loaded"),
            (lacking, "At the highest price of the same hour on the days before"),
            (~lacking, pl.col("warning")),
        ),
    )


def with_period_factor(rows: pl.DataFrame, factor: PeriodFactor) -> pl.DataFrame:
    """An amount that rests on an assumed factor is an estimate, and says so."""
    if factor.known:
        return rows
    warning = joined_warnings("warning", pl.lit(ASSUMED_FACTOR))
    return rows.with_columns(basis=pl.lit("estimated"), warning=warning)


def settle_band(
    held: pl.DataFrame, given_back: pl.DataFrame, exceptional: pl.DataFrame, factor: PeriodFactor, rules: DayRules
) -> pl.DataFrame:
    """Ledger entries by unit. Each frame has period, direction, unit, mw, price, basis and warning."""
    kinds = ((ALLOCATION, held), (REASSIGNMENT, given_back.with_columns(-pl.col("mw"))), (EXCEPTIONAL, exceptional))
    return pl.concat(
        post(
            concept,
            with_period_factor(rows.filter(direction=direction), factor).rename({"unit": "party", "mw": "quantity"}),
            rules,
            times=factor.factor,
        )
        for concepts, rows in kinds
        for direction, concept in concepts.items()
    )
