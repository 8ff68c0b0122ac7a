"""A provider's own activations. They stand in for its rows of sheet 07, and the indicators for sheet 30."""

from dataclasses import dataclass

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import DOUBTS, Cause, Coverage, Doubt, doubts, first_reason, has
from transforms.exact import COARSE_SLACK, euros, rounded
from transforms.market_time import periods_of
from transforms.rulebook import DayRules
from transforms.tertiary.energy import ENERGY_KEY, published_energy
from transforms.tertiary.published import PublishedTertiary, quarter_hourly
from transforms.tertiary.terms import AMOUNT, DECIMALS, DIRECT, LADDER, OFFER, PRICED, SIGN, among

OWN_ENERGY = Check(
    "tertiary_own_energy",
    "Sheet 07 has the energy that you were assigned",
    "MWh",
    "P.O. 14.4 §6",
    Doubt.NO_OWN_ACTIVATIONS,
    kind=Kind.QUANTITY,
)
_MWH, _PRICE, _STATED, _ASSUMED = pl.col("mwh"), pl.col("price"), pl.col("activation"), pl.col("assumed")
_OTHER_QUARTER = {"QH0": "tertiary_direct_volume_qh1", "QH1": "tertiary_direct_volume_qh0"}


@dataclass(frozen=True)
class OwnActivations:
    rows: pl.DataFrame
    """period, direction, unit, activation, quarter, mwh, price, and whether the activation is `assumed`."""
    units: pl.DataFrame
    """The units named. Their rows are all that they had that day."""
    series: pl.DataFrame
    listed: pl.Expr
    """Whether sheet 07 speaks for a row's unit and period."""


@takes(
    redispatches="period direction unit service pricing activation mwh[MWh] price[€/MWh]", series="name period value"
)
def own_activations(
    redispatches: pl.DataFrame, series: pl.DataFrame, coverage: Coverage, rules: DayRules
) -> OwnActivations:
    """From the user's `mFRR` rows. The hourly market has one kind of activation, whatever a row says."""
    named, two_kinds = redispatches.filter(service="mFRR"), rules.since("QUARTER_HOURS")
    exceptional = pl.col("pricing") == "exceptional"
    kind = first_reason(
        (exceptional, "exceptional"), ((_STATED != "scheduled") & two_kinds, "direct"), otherwise="scheduled"
    )
    rows = named.filter(_MWH > 0).select(
        *OFFER,
        rounded(_MWH, DECIMALS).cast(AMOUNT),
        "price",
        activation=kind,
        quarter=pl.when(kind == "direct", _STATED != "direct").then(_STATED),
        assumed=_STATED.is_null() & ~exceptional & two_kinds,
    )
    return OwnActivations(
        rows, named.select("unit").unique(), series, coverage.told_by("published").knows("mFRR", "unit")
    )


@takes(exceptional="period direction unit mwh[MWh] origin")
def with_own_exceptional(own: OwnActivations, exceptional: pl.DataFrame) -> pl.DataFrame:
    """`tertiary_exceptional`, and the rows by MER that it lacks."""
    rows = own.rows.filter(~own.listed, activation="exceptional").join(exceptional, on=OFFER, how="anti")
    rows = rows.group_by(OFFER).agg(_MWH.sum(), origin=pl.lit("user"))
    return pl.concat([exceptional.select(rows.columns), rows], how="vertical_relaxed")


@takes(exceptional="period direction unit mwh[MWh]")
def own_energy(own: OwnActivations, exceptional: pl.DataFrame, ree: PublishedTertiary, rules: DayRules) -> pl.DataFrame:
    """The ordinary energy with its price and doubts, in the periods that sheet 07 does not cover.

    The direct price is public only as a mean of QH0's and QH1's. That is the price itself where REE says that the
    other of the two had no energy.
    """
    stated, public, mean = pl.col("stated"), pl.col("public"), pl.col("mean")
    repeated = pl.col("mer").eq_missing(_MWH)
    idle = pl.concat(
        quarter_hourly(own.series, name, rules).filter(value=0).select(*LADDER, quarter=pl.lit(quarter), sole=True)
        for quarter, name in _OTHER_QUARTER.items()
    )
    means = quarter_hourly(own.series, "tertiary_direct_mean_price", rules)
    rows = (
        _by_quarter(own.rows.filter(_STATED != "exceptional"), ree, rules)
        .filter(~own.listed)
        .join(exceptional.select(*OFFER, mer="mwh"), on=OFFER, how="left")
        .group_by(*PRICED, "unit")
        .agg(
            _MWH.filter(~repeated).sum().cast(AMOUNT),
            _ASSUMED.any(),
            pl.col("certain").all(),
            repeated=repeated.any(),
            stated=pl.when(_PRICE.drop_nulls().n_unique() == 1).then(_PRICE.max()),
            several=_PRICE.drop_nulls().n_unique() > 1,
        )
        .join(ree.prices.select(*PRICED, public="price"), on=PRICED, how="left", nulls_equal=True)
        .join(means.select(*LADDER, mean="value"), on=LADDER, how="left")
        .join(idle, on=(*LADDER, "quarter"), how="left")
        .with_columns(mean=pl.when(DIRECT).then(mean), public=pl.coalesce(public, pl.when("sole").then(mean)))
    )
    pricing = first_reason(
        (public.is_not_null() & ((stated != public) | pl.col("several")), Doubt.OWN_PRICE_DISAGREES),
        (public.is_null() & stated.is_not_null(), Doubt.OWN_PRICE),
        (public.is_null() & mean.is_not_null(), Doubt.DIRECT_MEAN_PRICE),
    )
    why = doubts(
        Doubt.OWN_ACTIVATION,
        (_ASSUMED, Doubt.ACTIVATION_ASSUMED),
        (~pl.col("certain"), Doubt.QUARTER_UNSURE),
        (pl.col("repeated"), Doubt.MAYBE_MER),
        pricing,
    )
    unknown = {"minute": pl.lit(None, pl.Int32), "mw": pl.lit(None, AMOUNT)}
    rows = rows.with_columns(why, price=pl.coalesce(public, stated, mean).cast(AMOUNT), **unknown)
    return rows.select(*ENERGY_KEY, "mw", "mwh", "price", "doubts")


def _by_quarter(rows: pl.DataFrame, ree: PublishedTertiary, rules: DayRules) -> pl.DataFrame:
    """Direct energy that does not name its quarter is split as sheet 07's is."""
    vague = DIRECT & pl.col("quarter").is_null()
    told = rows.filter(~vague).with_columns(certain=True)
    if told.height == rows.height:
        return told
    totals = rows.filter(DIRECT).group_by(*OFFER, "activation").agg(_MWH.filter(vague).sum(), vague=vague.any())
    day = periods_of(rules.day, rules.period_minutes)["period"].to_list()
    # A row that names its quarter still shows that its neighbour's activation may reach into it.
    totals = totals.with_columns(mwh=pl.when("vague").then(_MWH).otherwise(1).cast(AMOUNT))
    split = published_energy(totals, ree.prices, day, rules).filter(among(rows.filter(vague), OFFER))
    split = split.join(rows.filter(vague).select(*OFFER, "price", "assumed").unique(), on=OFFER)
    # Each further price of a cell repeats its row, and must not repeat its energy.
    once = pl.when(pl.struct(*OFFER, "quarter").is_first_distinct()).then(_MWH).otherwise(0)
    return pl.concat([told, split.with_columns(mwh=once)], how="diagonal_relaxed")


def missing_price(rules: DayRules) -> pl.Expr:
    """The doubt of a row without a price, which names the indicator that gives it."""
    names = {"scheduled": "tertiary_scheduled_price", "direct": "tertiary_direct_mean_price"}
    return first_reason(
        *(
            ((activation == _STATED) & (pl.col("direction") == each.direction), Doubt.NO_OWN_PRICE(each.indicator))
            for activation, name in names.items()
            for each in rules.series
            if each.name == name
        )
    )


def own_scope(own: OwnActivations, energy: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """period, party and doubts of a unit's having no other ordinary energy. `energy` is `own_energy`."""
    cells = own.units.join(periods_of(rules.day, rules.period_minutes), how="cross")
    units = own.units if cells.filter(own.listed).is_empty() else cells.filter(~own.listed)
    vague = energy.filter(has(Doubt.ACTIVATION_ASSUMED)).select("period", "unit", doubts(Doubt.ACTIVATION_ASSUMED))
    rows = pl.concat([units, vague], how="diagonal")
    return rows.select("period", doubts(DOUBTS, Doubt.OWN_ACTIVATION), party="unit")


def check_own_energy(own: OwnActivations, ree: PublishedTertiary) -> pl.DataFrame:
    """By kind of activation where the rows state it. Otherwise in total, which may include the exceptional energy."""
    listed = ree.rows.filter(among(own.units, ("unit",)), own.listed)
    item = pl.when(~among(own.rows.filter(_ASSUMED), OFFER)).then(_STATED).alias("item")
    ours = own.rows.group_by(*OFFER, item).agg(recomputed=_MWH.sum())
    theirs = listed.group_by(*OFFER, item).agg(
        every=_MWH.sum(), ordinary=_MWH.filter(_STATED.ne_missing("exceptional")).sum()
    )
    prices = ree.prices.group_by(*LADDER, item="activation").agg(pl.when(_PRICE.n_unique() == 1).then(_PRICE.first()))
    every, ordinary = pl.col("every").fill_null(0), pl.col("ordinary").fill_null(0)
    nearer = pl.when(pl.col("item").is_null(), (RECOMPUTED - ordinary).abs() < (RECOMPUTED - every).abs())
    rows = (
        ours.join(theirs, on=(*OFFER, "item"), how="full", coalesce=True, nulls_equal=True)
        # Exceptional energy has a table of its own, so these rows need not list it.
        .filter(RECOMPUTED.is_not_null() | pl.col("item").ne_missing("exceptional"))
        .with_columns(RECOMPUTED.fill_null(0), priced=pl.coalesce("item", pl.lit("scheduled")))
        .join(prices.rename({"item": "priced"}), on=(*LADDER, "priced"), how="left")
        .with_columns(doubts(), party="unit", published=nearer.then(ordinary).otherwise(every))
    )
    unread = (among(ree.unread, OFFER), Doubt.UNREAD_TERTIARY)
    return compare(
        OWN_ENERGY,
        rows.with_columns(pl.when(own.listed).then(PUBLISHED)),
        lowest=RECOMPUTED - COARSE_SLACK,
        highest=RECOMPUTED + COARSE_SLACK,
        unchecked=first_reason((PUBLISHED.is_null(), Doubt.NO_SHEET("07")), unread),
        eur=euros((RECOMPUTED - PUBLISHED) * SIGN, _PRICE),
        cause=Cause.OTHER_ACTIVATIONS,
    )
