"""Checks on REE's volume that need no offers, and so hold in every era."""

import polars as pl

from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, compare
from transforms.evidence import first_reason
from transforms.exact import euros, number
from transforms.rulebook import DayRules

BAND = Check("reserve_band", "REE's volume is within ±10 % of the requirement", "MW", "P.O. 7.2 §5.3")
MINIMUM = Check("reserve_minimum", "REE's volume reaches the system's minimum", "MW", "P.O. 1.5 §4.2")
NO_VOLUME = (pl.col("published_mw").is_null(), "REE's volume is not loaded (indicators 632, 633)")
NO_REQUIREMENT = (pl.col("requirement_mw").is_null(), "no requirement is loaded (indicators 630, 631)")


def check_limits(auctions: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """`auctions` is `PublishedReserve.auctions`. The euros are the MW beyond the limit at REE's price."""
    margin, requirement = number(rules.value("RESERVE_MARGIN")), pl.col("requirement_mw")
    nearest_allowed = pl.when(pl.col("lowest") > PUBLISHED).then("lowest").otherwise("highest")
    eur = euros(
        nearest_allowed - PUBLISHED,
        pl.col("published_price"),
        number(rules.optional("RESERVE_PERIOD_FACTOR")),
    )
    band = compare(
        BAND,
        auctions.with_columns(recomputed=requirement, published="published_mw"),
        lowest=RECOMPUTED * (1 - margin),
        highest=RECOMPUTED * (1 + margin),
        unchecked=first_reason(NO_VOLUME, NO_REQUIREMENT),
        eur=eur,
        cause=first_reason(
            (
                (nearest_allowed - PUBLISHED).abs() < 1,
                "outside the band by less than 1 MW: probably rounding",
            ),
            (PUBLISHED < RECOMPUTED, "below the band: a shortage of offers, or a requirement lowered later"),
            otherwise="above the band: a large closing block, or a requirement raised later",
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
        cause=first_reason(
            (requirement < RECOMPUTED, "the requirement itself was below the minimum"),
            otherwise="the volume was below the minimum by more than the margin",
        ),
    )
    return pl.concat([band, minimum])
