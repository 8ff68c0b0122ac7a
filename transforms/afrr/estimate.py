"""Quarter-hours without telemetry: REE's own energy and price, or else an estimate from sheets 37 and 38."""

import polars as pl

from transforms.afrr.ladder import SIGNS
from transforms.afrr.published import KEY, PublishedAfrr
from transforms.afrr.settlement import ENERGY
from transforms.cycles import HOUR_SECONDS, decimal, watts
from transforms.exact import quotient
from transforms.rulebook.afrr import QUARTER_HOUR_SECONDS

_AUCTION = KEY[:2]
SIGN = pl.col("direction").replace_strict(SIGNS, return_dtype=pl.Int64)


def estimate_prices(energies: pl.DataFrame, offers: pl.DataFrame, mean_prices: pl.DataFrame) -> pl.DataFrame:
    """Add a price to each provider's energy: period, direction, provider, mwh.

    The target is taken to be constant in size, and to point up or down for a time in proportion to each
    direction's energy. The ladder at that size gives the marginal price, and each provider's mean power is paid
    block by block. Where REE's mean price is published, that is everyone's price instead.
    """
    energy, size, cost = watts("mwh"), pl.col("size"), pl.col("cost")
    level = energy.sum().over("period") * (HOUR_SECONDS // QUARTER_HOUR_SECONDS)
    rows = energies.filter(pl.col("mwh") > 0).with_columns(
        level=level, power=quotient(energy.cast(pl.Int128) * level, energy.sum().over(_AUCTION))
    )
    blocks = offers.filter(pl.col("mw") > 0).select(*KEY, size=watts("mw"), cost=watts("price") * SIGN).sort("cost")
    marginal = (
        blocks.with_columns(below=size.cum_sum().over(_AUCTION) - size)
        .join(rows.select(*_AUCTION, "level").unique(), on=_AUCTION)
        .filter(pl.col("below") < pl.col("level"))
        .group_by(_AUCTION)
        .agg(marginal=cost.max())
    )
    taken = pl.min_horizontal(size, (pl.col("power") - pl.col("below")).clip(0)).cast(pl.Int128)
    own = (
        blocks.with_columns(below=size.cum_sum().over(KEY) - size)
        .join(rows, on=KEY)
        .join(marginal, on=_AUCTION)
        .group_by(KEY)
        .agg(value=(taken * pl.max_horizontal(cost, "marginal")).sum(), taken=taken.sum())
    )
    from_ladder = pl.coalesce(quotient(pl.col("value"), pl.col("taken")), "marginal") * SIGN
    return (
        rows.join(own, on=KEY, how="left")
        .join(marginal, on=_AUCTION, how="left")
        .join(mean_prices, on=_AUCTION, how="left")
        .select(*KEY, "mwh", price=pl.coalesce("price", decimal(from_ladder)))
    )


def best_energies(
    recomputed: pl.DataFrame, settled_periods: pl.DataFrame, published: PublishedAfrr, offers: pl.DataFrame
) -> pl.DataFrame:
    """One row per provider, period and direction with energy, on the best basis that gives it a price.

    `settled_periods` (provider, period) are those that telemetry covers, where no row means no energy.
    """
    unpriced = recomputed.filter(pl.col("price").is_null()).select(KEY)
    reported = published.settled.drop_nulls("mwh").with_columns(basis=pl.lit("published"))
    estimated = estimate_prices(published.energies, offers, published.prices).with_columns(basis=pl.lit("estimated"))
    public = pl.concat([reported, estimated.join(reported.filter(mwh=0), on=KEY, how="anti")], how="diagonal_relaxed")
    candidates = [
        recomputed,
        public.join(settled_periods, on=("provider", "period"), how="anti"),
        public.join(unpriced, on=KEY, how="semi"),
    ]
    preference = pl.col("basis").replace_strict({"recomputed": 0, "published": 1, "estimated": 2}, return_dtype=pl.Int8)
    codes = {item.direction: item.concept.code for item in ENERGY}
    return (
        pl.concat(candidates, how="diagonal_relaxed")
        .filter(pl.col("mwh") > 0)
        .sort(pl.col("price").is_null(), preference)
        .unique(KEY, keep="first")
        .with_columns(code=pl.col("direction").replace_strict(codes, return_dtype=pl.String))
    )
