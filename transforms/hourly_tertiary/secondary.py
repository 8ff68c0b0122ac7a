"""Secondary energy, priced at the tertiary that would have replaced it (older P.O. 7.2 §8.3)."""

import polars as pl

from transforms.columns import takes, typed
from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import (
    Cause,
    Doubt,
    doubts,
    first_reason,
    without,
)
from transforms.exact import euros, number, rounded
from transforms.rulebook import DayRules
from transforms.tertiary.local_checks import NO_RESULT
from transforms.tertiary.price_checks import NEAREST_ALLOWED
from transforms.tertiary.terms import AMOUNT, DECIMALS, LADDER, SIGN

SECONDARY_PRICE = Check(
    "secondary_price",
    "Secondary energy is priced on the tertiary ladder",
    "€/MWh",
    "older P.O. 7.2 §8.3",
    NO_RESULT,
    older=True,
    kind=Kind.PRICE,
)
_AVAILABLE, _COST = pl.col("available_mw"), pl.col("price") * SIGN
_LEAST, _MOST = pl.col("tertiary_mw"), pl.col("most_tertiary_mw")


@takes(blocks="period direction mw[MW] available_mw[MW] price[€/MWh]", secondary="period direction mwh[MWh]")
def price_secondary_energy(
    blocks: pl.DataFrame, secondary: pl.DataFrame, rules: DayRules, tertiary: pl.DataFrame | None = None
) -> pl.DataFrame:
    """The rows of `secondary_prices`: each hour's net energy (`mwh`) as a further need of as many MW.

    `blocks` is `TertiaryClearing.blocks`, and the need starts at the furthest that tertiary went on its own ladder.
    `tertiary` replaces that with REE's hourly `mwh` and `price`, which leave the start, and so the price, a range.
    """
    taken = blocks.group_by(LADDER).agg(
        tertiary_mw=pl.col("mw").sum(), most_tertiary_mw=pl.col("mw").sum(), last=_COST.filter(pl.col("mw") > 0).max()
    )
    starts = taken.select(*LADDER, _LEAST, _MOST, tertiary_price=pl.col("last") * SIGN, doubts=doubts())
    if tertiary is not None:
        starts = pl.concat(
            [starts.join(tertiary, on=LADDER, how="anti"), _published_starts(blocks, tertiary)], how="vertical_relaxed"
        )
    rows = typed(secondary, {}, ("mwh",)).filter(pl.col("mwh") > 0).select(*LADDER, "mwh").join(starts, on=LADDER)
    ladder = blocks.filter(_AVAILABLE > 0).select(*LADDER, "price", reach=_AVAILABLE.cum_sum().over(LADDER))
    reached = (
        ladder.join(rows, on=LADDER, maintain_order="left")
        .group_by(LADDER)
        .agg(
            price=pl.col("price").filter(pl.col("reach") >= _LEAST + pl.col("mwh")).first(),
            dearest_price=pl.col("price").filter(pl.col("reach") >= _MOST + pl.col("mwh")).first(),
        )
    )
    return (
        rows.join(reached, on=LADDER, how="left")
        .with_columns(_within_day_ahead_limits(name, rules) for name in ("price", "dearest_price"))
        .select(*LADDER, "mwh", _LEAST.cast(AMOUNT), "price", "dearest_price", "doubts")
        .sort(LADDER)
    )


def _published_starts(blocks: pl.DataFrame, tertiary: pl.DataFrame) -> pl.DataFrame:
    """Tertiary took every block cheaper than its price and some at it, and at least as many MW as its MWh."""
    margin = (pl.col("price") - pl.col("tertiary_price")) * SIGN
    return (
        blocks.join(tertiary.select(*LADDER, "mwh", tertiary_price="price"), on=LADDER)
        .group_by(LADDER)
        .agg(
            pl.col("mwh", "tertiary_price").first(),
            cheaper=_AVAILABLE.filter(margin < 0).sum(),
            up_to=_AVAILABLE.filter((margin <= 0).fill_null(True)).sum(),
        )
        .select(
            *LADDER,
            tertiary_mw=pl.max_horizontal("mwh", "cheaper"),
            most_tertiary_mw=pl.max_horizontal("mwh", "up_to"),
            tertiary_price="tertiary_price",
            doubts=doubts(Doubt.SECONDARY_RANGE),
        )
    )


def _within_day_ahead_limits(name: str, rules: DayRules) -> pl.Expr:
    """The price down keeps under the day-ahead maximum, and over its minimum if tertiary's was 0 or more."""
    lowest, highest = (rounded(number(rules.value(f"DAY_AHEAD_PRICE_{end}")), DECIMALS) for end in ("MIN", "MAX"))
    price, down = pl.col(name), pl.col("direction") == "down"
    floored = down & (price < lowest) & (pl.col("tertiary_price") >= 0)
    return pl.when(down & (price > highest)).then(highest).when(floored).then(lowest).otherwise(price).alias(name)


def check_secondary_prices(prices: pl.DataFrame, published: pl.DataFrame) -> pl.DataFrame:
    """`prices` is `price_secondary_energy`, and `published` has period, direction and REE's `value`."""
    dearest, ranged = pl.col("dearest_price"), without(Doubt.SECONDARY_RANGE, Doubt.PUBLISHED_NEEDS)
    return compare(
        SECONDARY_PRICE,
        prices.join(published, on=LADDER, how="left").with_columns(ranged, recomputed="price", published="value"),
        lowest=pl.when(direction="up").then(RECOMPUTED).otherwise(dearest),
        highest=pl.when(direction="up").then(dearest).otherwise(RECOMPUTED),
        unchecked=first_reason(
            (RECOMPUTED.is_null(), Doubt.SHORT_LADDER), (PUBLISHED.is_null(), Doubt.NO_INDICATORS("682, 683"))
        ),
        eur=euros(NEAREST_ALLOWED - PUBLISHED, pl.col("mwh") * SIGN),
        cause=first_reason(((PUBLISHED - RECOMPUTED) * SIGN > 0, Cause.WENT_FURTHER), otherwise=Cause.OTHER_START),
    )
