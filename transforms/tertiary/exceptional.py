"""Prices that no clearing gives: the safeguard (P.O. 14.4 §10), and that of exceptional energy (MER, §6.3)."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts, first_reason, has, is_firm
from transforms.market_time import period_grid
from transforms.rulebook import DayRules
from transforms.tertiary.market import ClearedDay
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import KIND, LADDER, OFFER, among, dearer, during, in_day

MEANS = "period direction mean[€/MWh] doubts"
_PRICE, _MWH, _STARTS = pl.col("price"), pl.col("mwh"), pl.col("quarter").ne_missing("QH1")
_OF_MEAN = doubts(pl.col("mean_doubts"), (pl.col("mean").is_null(), Doubt.NO_TERTIARY_MEAN))


@takes(rows="period direction price[€/MWh] doubts", safeguards="period direction price[€/MWh]", means=MEANS)
def with_safeguard(rows: pl.DataFrame, safeguards: pl.DataFrame, means: pl.DataFrame) -> pl.DataFrame:
    """§10: in the periods listed, the price that the CNMC required or else last month's mean."""
    listed, required = pl.col("listed").fill_null(False), pl.col("required")
    if "activated" in rows.columns:
        listed &= pl.col("activated")
    return (
        rows.join(safeguards.select(*LADDER, required="price", listed=True), on=LADDER, how="left")
        .join(means.rename({"doubts": "mean_doubts"}), on=LADDER, how="left")
        .with_columns(
            doubts(DOUBTS, (listed, Doubt.SAFEGUARD), (listed & required.is_null(), _OF_MEAN)),
            price=pl.when(listed).then(pl.coalesce(required, "mean")).otherwise(_PRICE),
        )
        .select(rows.columns)
    )


def reference_prices(cleared: ClearedDay, ree: PublishedTertiary) -> pl.DataFrame:
    """PMTERP and PMTERDQ0 of each ladder. An activation of unknown price has a null one.

    Each ladder also has rows that are not `activated`, whose doubts say whether those are all that there were.
    """
    rules, priced = cleared.market.rules, ree.prices.filter(_STARTS)
    grid, kinds = period_grid(rules.day, rules.period_minutes), cleared.kinds.filter(in_day(rules))
    published = pl.concat(
        [priced, ree.energy.filter(_STARTS).join(priced, on=KIND, how="anti").select(KIND)], how="diagonal"
    )
    # MARI has a scheduled price even where it activates nobody in Spain, and an hour has only one price.
    told = during(ree.sheet_30) | (cleared.market.in_sheet_07 & during(ree.sheet_07) & (not rules.since("MARI")))
    if not rules.since("QUARTER_HOURS"):
        told |= among(priced, LADDER)
    firm = kinds.group_by(LADDER).agg(all_doubts()).filter(is_firm())
    local = ~told & (among(firm, LADDER) | ~among(published, LADDER))
    recomputed = cleared.clearing.prices.filter(_STARTS).drop_nulls("marginal_price")
    unsure = Doubt.MER_PRICE_UNSURE
    parts = (
        recomputed.filter(local).select(*LADDER, DOUBTS, price="marginal_price", activated=True),
        published.filter(~local).select(*LADDER, doubts(Doubt.AS_PUBLISHED), "price", activated=True),
        kinds.filter(local).select(
            *LADDER, doubts(first_reason((has(Doubt.NO_TERTIARY_NEEDS), unsure), otherwise=DOUBTS))
        ),
        grid.filter(~local).with_columns(doubts((~told, unsure))),
    )
    return pl.concat(parts, how="diagonal").with_columns(pl.col("activated").fill_null(False))


def needs_means(
    cleared: ClearedDay, ree: PublishedTertiary, exceptional: pl.DataFrame, safeguards: pl.DataFrame
) -> bool:
    """Whether last month is worth reading."""
    asked = exceptional.height > 0 and cleared.market.rules.since("QUARTER_HOURS")
    idle = (
        asked and exceptional.join(reference_prices(cleared, ree).filter("activated"), on=LADDER, how="anti").height > 0
    )
    return idle or safeguards["price"].has_nulls()


@takes(
    exceptional="period direction unit mwh[MWh] origin",
    prices="period direction price[€/MWh] activated doubts",
    means=MEANS,
)
def exceptional_energy(
    exceptional: pl.DataFrame, prices: pl.DataFrame, means: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """§6.3: ETERMER at the period's dearer price, or at last month's mean if nothing was activated.

    The hourly rules put the day-ahead price in `means` (2016 thesis §4.1.2.10).
    The factors swap when every price is negative. Zero counts as positive, as in P.O. 7.3 §12.1.3.
    """
    periods = prices.group_by(LADDER).agg(
        all_doubts(),
        pl.col("activated").any(),
        lowest=_PRICE.min(),
        highest=_PRICE.max(),
        unknown=_PRICE.filter("activated").has_nulls(),
    )
    on_mean = ~pl.col("activated").fill_null(False)
    collects = (pl.col("direction") == "up") == (on_mean | (pl.col("highest") >= 0))
    source = doubts((pl.col("origin") == "published", Doubt.AS_PUBLISHED))
    day_ahead = doubts(Doubt.AT_DAY_AHEAD, (pl.col("mean").is_null(), Doubt.NO_INDICATORS(600)))
    fallback = doubts(Doubt.ON_MONTHLY_MEAN, _OF_MEAN) if rules.since("QUARTER_HOURS") else day_ahead
    return (
        exceptional.filter(_MWH > 0)
        .join(periods, on=LADDER, how="left")
        .join(means.rename({"doubts": "mean_doubts"}), on=LADDER, how="left")
        .select(
            *OFFER,
            "mwh",
            doubts(DOUBTS, source, (on_mean, fallback)),
            activation=pl.lit("exceptional"),
            quarter=pl.lit(None, pl.String),
            price=pl.when(on_mean)
            .then("mean")
            .when(~pl.col("unknown"))
            .then(dearer(pl.col("lowest"), pl.col("highest"))),
            energy_doubts=source,
            code=first_reason((collects, "DCTERMER"), otherwise="OPTERMER"),
        )
    )
