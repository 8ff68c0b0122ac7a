"""What can be said of REE's aFRR results from the offers alone, with no telemetry."""

from decimal import Decimal

import polars as pl

from transforms.afrr.estimate import SIGN
from transforms.afrr.offers import Offers
from transforms.afrr.published import KEY, PublishedAfrr
from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.cycles import HOUR_SECONDS, decimal, watts
from transforms.evidence import DOUBTS, Cause, Doubt, doubts, first_reason
from transforms.exact import euros, number, quotient
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import QUARTER_HOUR_SECONDS

_RULE = ("P.O. 7.2 §9.2", Doubt.NO_AFRR_RESULT)
BEYOND_OFFER = Check(
    "afrr_beyond_offer",
    "The energy fits the offer and what may spill from the period before",
    "MWh",
    *_RULE,
    kind=Kind.BOUND,
)
PRICE_RANGE = Check(
    "afrr_price_range", "The mean price is one that the offers can give", "€/MWh", *_RULE, kind=Kind.BOUND
)
HALF_CENT = Decimal("0.005")


def _in_reach(offers: Offers) -> pl.DataFrame:
    """Each block under its period and, as `earlier`, under the next, where it may still be paid."""
    blocks = offers.rows.filter(pl.col("mw") > 0)
    return pl.concat([blocks.with_columns(earlier=False), blocks.with_columns(pl.col("period") + 1, earlier=True)])


def _unknown(offers: Offers, outside: pl.Expr) -> pl.Expr:
    party, period = pl.col("provider"), pl.col("period")
    now, before = (offers.knows(party, n) & (party.is_not_null() | offers.is_market(n)) for n in (period, period - 1))
    return doubts(first_reason((~now, Doubt.NO_AFRR_OFFERS), (outside & ~before, Doubt.NO_EARLIER_OFFERS)))


def check_beyond_offer(published: PublishedAfrr, offers: Offers, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The expected power falls from a larger offer with the time constant T, so that excess may last T seconds."""
    offered = (
        _in_reach(offers)
        .group_by(KEY)
        .agg(now=watts("mw").filter(~pl.col("earlier")).sum(), before=watts("mw").filter("earlier").sum())
    )
    now, before = pl.col("now").fill_null(0), pl.col("before").fill_null(0)
    lasts = {provider: int(rules.value("T", provider)) for provider in published.paid["provider"].unique()}
    spill = (before - now).clip(0) * pl.col("provider").replace_strict(lasts, default=0, return_dtype=pl.Int64)
    most = quotient(now * QUARTER_HOUR_SECONDS + spill, HOUR_SECONDS)
    energies = pl.concat(
        [published.energies, published.settled.select(published.energies.columns)], how="vertical_relaxed"
    )
    rows = (
        energies.filter(pl.col("mwh") > 0)
        .unique(KEY, keep="first")
        .join(offered, on=KEY, how="left")
        .join(prices, on=KEY, how="left")
        .with_columns(party="provider", recomputed=decimal(most), published="mwh")
    )
    highest = RECOMPUTED + number(rules.value("AFRR_SHEET_STEP_MWH") / 2)
    return compare(
        BEYOND_OFFER,
        rows.with_columns(_unknown(offers, highest < PUBLISHED)),
        lowest=NO_LIMIT,
        highest=highest,
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("price"), SIGN),
        cause=first_reason((now == 0, Cause.ENERGY_WITHOUT_OFFER), otherwise=Cause.ENERGY_BEYOND_OFFER),
    )


def check_price_range(published: PublishedAfrr, offers: Offers, rules: DayRules) -> pl.DataFrame:
    """A block is never paid worse than its own price. Before PICASSO, nor better than the ladder's last, or zero."""
    blocks, cost = _in_reach(offers).with_columns(cost=pl.col("price") * SIGN), pl.col("cost")
    cheapest = blocks.group_by(KEY).agg(least=cost.min())
    ladder = blocks.group_by(KEY[:2]).agg(first=cost.min(), most=pl.max_horizontal(cost.max(), 0))
    # An indicator of zero means no activation, and since PICASSO it may give Europe's price.
    indicators = published.indicators.filter(pl.col("price") != 0, not rules.since("PICASSO")).join(
        published.energies.group_by(KEY[:2]).agg(pl.col("mwh").sum()), on=KEY[:2], how="left"
    )
    system = published.totals.filter(pl.col("mwh").ne_missing(0))
    by_provider = published.settled.filter(pl.col("mwh") > 0).join(cheapest, on=KEY, how="left")
    rows = pl.concat([by_provider, system, indicators], how="diagonal_relaxed").drop_nulls("price")
    rows = rows.join(ladder, on=KEY[:2], how="left")
    least = pl.when(pl.col("provider").is_null()).then("first").otherwise("least")
    most = pl.when(offers.is_market(), not rules.since("PICASSO")).then("most")
    up = pl.col("direction") == "up"
    low, high = pl.when(up).then(least).otherwise(-most), pl.when(up).then(most).otherwise(-least)
    price = pl.col("price")
    nearest = pl.when(price < low).then(low).when(price > high).then(high).otherwise(price)
    lowest, highest = low - number(HALF_CENT), high + number(HALF_CENT)
    outside = (price < lowest) | (price > highest)
    furthest = rows.sort((nearest - price).abs(), "price", "mwh").unique(KEY, keep="last")
    return compare(
        PRICE_RANGE,
        furthest.with_columns(_unknown(offers, outside), party="provider", recomputed=nearest, published=price),
        lowest=lowest,
        highest=highest,
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("mwh"), SIGN),
        cause=first_reason((price * SIGN < least, Cause.WORSE_THAN_OFFERED), (True, Cause.PRICE_BEYOND_LADDER)),
        unchecked=first_reason((DOUBTS.is_null() & low.is_null() & high.is_null(), Doubt.NO_OFFER_BOUNDS)),
    )
