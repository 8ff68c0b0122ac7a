"""Checks on REE's volume and cost, which need no offers."""

import polars as pl

from transforms.columns import takes
from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import Cause, Doubt, first_reason
from transforms.exact import euros, number
from transforms.rulebook import DayRules

BAND = Check("reserve_band", "REE's volume is within ±10 % of the requirement", "MW", "P.O. 7.2 §5.3", kind=Kind.BOUND)
MINIMUM = Check(
    "reserve_minimum", "REE's volume reaches the system's minimum", "MW", "P.O. 1.5 §4.2", kind=Kind.MINIMUM
)
COST = Check(
    "reserve_cost",
    "REE's cost is its volume times its price",
    "€",
    "P.O. 14.4 §17.1, §17.2",
    Doubt.NO_INDICATORS(899),
    kind=Kind.CONSISTENCY,
)
NO_VOLUME = (pl.col("published_mw").is_null(), Doubt.NO_INDICATORS([632, 633]))
NO_PRICE = (pl.col("published_price").is_null(), Doubt.NO_RESERVE_PRICE)


@takes(auctions="period direction requirement_mw[MW] published_mw[MW] published_price[€/MW] doubts")
def check_limits(auctions: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """`auctions` is `PublishedReserve.auctions`. The euros are the MW beyond the limit at REE's price."""
    margin, requirement = number(rules.value("RESERVE_MARGIN")), pl.col("requirement_mw")
    nearest_allowed = pl.when(pl.col("lowest") > PUBLISHED).then("lowest").otherwise("highest")
    eur = euros(nearest_allowed - PUBLISHED, pl.col("published_price"), number(rules.optional("RESERVE_PERIOD_FACTOR")))
    band = compare(
        BAND,
        auctions.with_columns(recomputed=requirement, published="published_mw"),
        lowest=RECOMPUTED * (1 - margin),
        highest=RECOMPUTED * (1 + margin),
        unchecked=first_reason(NO_VOLUME, (requirement.is_null(), Doubt.NO_REQUIREMENT)),
        eur=eur,
        cause=first_reason(
            ((nearest_allowed - PUBLISHED).abs() < 1, Cause.JUST_OUTSIDE_BAND),
            (PUBLISHED < RECOMPUTED, Cause.BELOW_BAND),
            otherwise=Cause.ABOVE_BAND,
        ),
    )
    least = (
        pl.when(direction="up")
        .then(number(rules.value("RESERVE_MINIMUM_UP_MW")))
        .otherwise(number(rules.value("RESERVE_MINIMUM_DOWN_MW")))
    )
    # The minimum binds the requirement, and P.O. 7.2 lets the volume fall short of that by the margin.
    minimum = compare(
        MINIMUM,
        auctions.with_columns(recomputed=least, published="published_mw"),
        lowest=pl.when(requirement < RECOMPUTED).then(RECOMPUTED).otherwise(RECOMPUTED * (1 - margin)),
        highest=NO_LIMIT,
        unchecked=first_reason(NO_VOLUME),
        eur=eur,
        cause=first_reason((requirement < RECOMPUTED, Cause.LOW_REQUIREMENT), otherwise=Cause.LOW_VOLUME),
    )
    return pl.concat([band, minimum])


@takes(auctions="period direction published_mw[MW] published_price[€/MW] published_cost[€] doubts")
def check_cost(auctions: pl.DataFrame) -> pl.DataFrame:
    """On REE's own volume and price, so that an error in the auction does not show twice."""
    cost = euros(pl.col("published_mw"), pl.col("published_price"))
    quarter = (PUBLISHED * 4 - RECOMPUTED).abs() < number("0.05")
    return compare(
        COST,
        auctions.with_columns(recomputed=cost, published="published_cost"),
        unchecked=first_reason((PUBLISHED.is_null(), Doubt.NO_INDICATORS([899, 2129])), NO_VOLUME, NO_PRICE),
        eur=euros(RECOMPUTED - PUBLISHED),
        cause=first_reason((quarter, Cause.RESERVE_COST_QUARTER), otherwise=Cause.RESERVE_COST),
    )
