"""Quarter-hours without telemetry or cycle prices: REE's own energy and price, or else an estimate."""

import polars as pl

from transforms.afrr.ladder import SIGNS
from transforms.afrr.offers import Offers
from transforms.afrr.published import KEY, PublishedAfrr, rounding
from transforms.afrr.response import Response
from transforms.afrr.settlement import CODES, IS_ENERGY, PENALTIES
from transforms.cycles import HOUR_SECONDS, decimal, watts
from transforms.evidence import DOUBTS, Doubt, doubts, first_reason, is_firm, is_known
from transforms.exact import FINE, euros, number, product, quotient, rounded
from transforms.rulebook import DayRules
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
    paid = (
        blocks.with_columns(below=size.cum_sum().over(KEY) - size)
        .join(rows, on=KEY)
        .join(marginal, on=_AUCTION)
        .group_by(KEY)
        .agg(value=(taken * pl.max_horizontal(cost, "marginal")).sum(), taken=taken.sum())
    )
    from_ladder = pl.coalesce(quotient(pl.col("value"), pl.col("taken")), "marginal") * SIGN
    return (
        rows.join(paid, on=KEY, how="left")
        .join(marginal, on=_AUCTION, how="left")
        .join(mean_prices, on=_AUCTION, how="left")
        .select(*KEY, "mwh", price=pl.coalesce("price", decimal(from_ladder)))
    )


def estimate_penalty_prices(unpriced: pl.DataFrame, mean_prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Add a price to each penalty: K times the size of the mean price, which stands in for the cycles' (§9.3).

    A lack of reserve is charged at the larger of the two directions'.
    """
    coefficients = {item.concept.code: item.coefficient for item in PENALTIES if item.coefficient}
    charged = unpriced.select("provider", "code").unique()
    factors = pl.Series([rules.value(coefficients[code], provider) for provider, code in charged.rows()], dtype=FINE)
    either_way = pl.col("code").is_in(
        [item.concept.code for item in PENALTIES if item.charge == Response.reserve_short]
    )
    return (
        unpriced.select(*KEY, "code")
        .join(charged.with_columns(k=factors), on=("provider", "code"))
        .join(mean_prices.rename({"direction": "priced"}), on="period")
        .filter(either_way | (pl.col("priced") == pl.col("direction")))
        .group_by(*KEY, "code")
        .agg(price=rounded(product(pl.col("k"), pl.col("price").abs()).max(), 6))
    )


def reported_energies(published: PublishedAfrr) -> pl.DataFrame:
    """REE's energy, from liquicierresrs or else sheet 37. Its `doubts` are those of the energy alone."""
    settled = published.settled.drop_nulls("mwh")
    mwh, price = rounding(settled["mwh"], 1), rounding(settled["price"], 2)
    margin = product(mwh, pl.col("price").abs() + price) + product(price, pl.col("mwh"))
    # Both the true amount and this one are rounded to the cent.
    firm = settled.with_columns(doubts(Doubt.AS_PUBLISHED), margin_eur=euros(margin + number("0.01")))
    rough = published.energies.with_columns(doubts(Doubt.SHEET_37_ROUNDED))
    return pl.concat([firm, rough], how="diagonal_relaxed").unique(KEY, keep="first")


def best_accounts(metered: pl.DataFrame, published: PublishedAfrr, offers: Offers) -> pl.DataFrame:
    """One row per provider, period and code of which anything is known or missed. A firm figure beats an estimate."""
    energy, unpriced = pl.col("energy_doubts"), (pl.col("mwh") > 0) & pl.col("price").is_null()
    reported = reported_energies(published).join(CODES.filter(IS_ENERGY), on="direction")
    vanished = ((pl.col("mwh") == 0) & (pl.col("price") != 0), Doubt.ROUNDED_TO_NOTHING)
    reported = reported.with_columns(energy_doubts=DOUBTS)
    reported = reported.with_columns(doubts(DOUBTS, (unpriced, Doubt.NO_CYCLE_PRICE), vanished))
    idle = offers.idle.join(published.paid, on=("provider", "period"), how="anti").join(CODES, how="cross")
    idle = idle.filter(IS_ENERGY | pl.col("provider").is_in(metered["provider"].implode())).with_columns(mwh=0)
    unmetered = pl.concat([offers.taking_part, published.paid]).join(CODES, how="cross")
    unmetered = unmetered.with_columns(doubts(Doubt.NO_TELEMETRY)).with_columns(energy_doubts=DOUBTS)
    rows = (
        pl.concat([metered, idle, reported, unmetered], how="diagonal_relaxed")
        .sort(~is_firm(), ~is_firm(energy), ~is_known(energy), maintain_order=True)
        .unique(("provider", "period", "code"), keep="first")
    )
    ladder = offers.rows.join(offers.verdicts.filter(is_known()), on="period", how="semi")
    guesses = estimate_prices(rows.filter(IS_ENERGY).select(*KEY, "mwh"), ladder, published.prices)
    penalties = estimate_penalty_prices(rows.filter(~IS_ENERGY, unpriced), published.prices, offers.rules)
    guesses = pl.concat([guesses.join(CODES.filter(IS_ENERGY), on="direction"), penalties], how="diagonal_relaxed")
    guessed = unpriced & pl.col("guess").is_not_null()
    why = first_reason((IS_ENERGY, Doubt.MEAN_AFRR_PRICE), otherwise=Doubt.PENALTY_AT_MEAN)
    return rows.join(guesses.select(*KEY, "code", guess="price"), on=(*KEY, "code"), how="left").with_columns(
        doubts=pl.when(guessed).then(doubts(energy, why)).otherwise(DOUBTS),
        # Nothing bounds a cycle's price by the mean.
        margin_eur=pl.when(~guessed).then("margin_eur"),
        price=pl.when(guessed).then("guess").otherwise("price"),
    )
