"""What can be said of REE's aFRR results from the offers alone, with no telemetry."""

from decimal import Decimal

import polars as pl

from transforms.afrr.estimate import SIGN
from transforms.afrr.published import KEY, PublishedAfrr
from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, compare
from transforms.cycles import HOUR_SECONDS, Cycles, decimal, watts
from transforms.evidence import first_reason
from transforms.exact import euros, number, quotient
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import QUARTER_HOUR_SECONDS

BEYOND_OFFER = Check(
    "afrr_beyond_offer", "The energy fits the offer and what may spill from the period before", "MWh", "P.O. 7.2 §9.2"
)
PRICE_RANGE = Check("afrr_price_range", "The mean price is one that the offers can give", "€/MWh", "P.O. 7.2 §9.2")
HALF_CENT = Decimal("0.005")
_NO_YESTERDAY = "the offers of the day before are not loaded"


def _in_reach(offers: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Each block under its own period and, as `earlier`, under the next, where it may still be paid."""
    blocks = offers.filter(pl.col("mw") > 0).with_columns(period=(Cycles(rules.day).position() + 1).cast(pl.Int32))
    return pl.concat([blocks.with_columns(earlier=False), blocks.with_columns(pl.col("period") + 1, earlier=True)])


def _unchecked(offers: pl.DataFrame, party: pl.Expr, outside: pl.Expr, rules: DayRules, *, whole: bool) -> pl.Expr:
    offering = offers.filter(day=rules.day)["provider"].implode()
    yesterday = offers.filter(pl.col("day") < rules.day)["provider"]
    known_before = party.is_in(yesterday.implode()).fill_null(False) | (whole and not yesterday.is_empty())
    return first_reason(
        (~(party.is_in(offering).fill_null(False) | whole), "the offers are not loaded (I90 sheet 38)"),
        (outside & (pl.col("period") == 1) & ~known_before, _NO_YESTERDAY),
    )


def check_beyond_offer(
    published: PublishedAfrr, offers: pl.DataFrame, prices: pl.DataFrame, rules: DayRules, *, whole: bool
) -> pl.DataFrame:
    """The expected power falls from a larger offer with the time constant T, so that excess may last T seconds."""
    offered = (
        _in_reach(offers, rules)
        .group_by(KEY)
        .agg(now=watts("mw").filter(~pl.col("earlier")).sum(), before=watts("mw").filter("earlier").sum())
    )
    now, before = pl.col("now").fill_null(0), pl.col("before").fill_null(0)
    most = quotient(now * QUARTER_HOUR_SECONDS + (before - now).clip(0) * int(rules.value("T")), HOUR_SECONDS)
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
        rows,
        lowest=NO_LIMIT,
        highest=highest,
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("price"), SIGN),
        cause=first_reason((now == 0, "energy with no offer"), otherwise="more energy than the offer can deliver"),
        unchecked=_unchecked(offers, pl.col("party"), highest < PUBLISHED, rules, whole=whole),
    )


def check_price_range(published: PublishedAfrr, offers: pl.DataFrame, rules: DayRules, *, whole: bool) -> pl.DataFrame:
    """A block is never paid worse than its own price. Before PICASSO, nor better than the ladder's last, or zero."""
    blocks, cost = _in_reach(offers, rules).with_columns(cost=pl.col("price") * SIGN), pl.col("cost")
    own = blocks.group_by(KEY).agg(least=cost.min())
    ladder = blocks.group_by(KEY[:2]).agg(first=cost.min(), most=pl.max_horizontal(cost.max(), 0))
    # An indicator of zero means no activation, and since PICASSO it may give Europe's price.
    indicators = published.indicators.filter(pl.col("price") != 0, not rules.since("PICASSO")).join(
        published.energies.group_by(KEY[:2]).agg(pl.col("mwh").sum()), on=KEY[:2], how="left"
    )
    system = published.totals.filter(pl.col("mwh").ne_missing(0))
    by_provider = published.settled.filter(pl.col("mwh") > 0).join(own, on=KEY, how="left")
    rows = pl.concat([by_provider, system, indicators], how="diagonal_relaxed").drop_nulls("price")
    rows = rows.join(ladder, on=KEY[:2], how="left")
    least = pl.when(pl.col("provider").is_null()).then("first").otherwise("least")
    most = pl.col("most") if whole and not rules.since("PICASSO") else NO_LIMIT
    up = pl.col("direction") == "up"
    low, high = pl.when(up).then(least).otherwise(-most), pl.when(up).then(most).otherwise(-least)
    price = pl.col("price")
    nearest = pl.when(price < low).then(low).when(price > high).then(high).otherwise(price)
    lowest, highest = low - number(HALF_CENT), high + number(HALF_CENT)
    outside = (price < lowest) | (price > highest)
    furthest = rows.sort((nearest - price).abs(), "price", "mwh").unique(KEY, keep="last")
    return compare(
        PRICE_RANGE,
        furthest.with_columns(party="provider", recomputed=nearest, published=price),
        lowest=lowest,
        highest=highest,
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("mwh"), SIGN),
        cause=first_reason(
            (price * SIGN < least, "a worse price than any block asked for"),
            otherwise="a price beyond the whole ladder",
        ),
        unchecked=pl.coalesce(
            _unchecked(offers, pl.col("party"), outside, rules, whole=whole),
            first_reason((low.is_null() & high.is_null(), "no offer bounds the price")),
        ),
    )
