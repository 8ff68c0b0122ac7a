"""All the energy that REE assigned to each unit, which delivery and imbalance are measured against (§8.1, §13.3)."""

import polars as pl

from transforms.evidence import DOUBTS, Doubt, Results, doubts, handed_on, has
from transforms.exact import COARSE_SLACK
from transforms.settlement.inputs import Inputs
from transforms.settlement.terms import UP, doubts_of
from transforms.tertiary.terms import among

_CELL = ("period", "direction", "unit")
_PRICE, _MARGINAL, _MWH = pl.col("price"), pl.col("PMRR"), pl.col("mwh")


def assigned_energy(inputs: Inputs, results: Results) -> tuple[pl.DataFrame, pl.Expr]:
    """Rows of `redispatches` at the price that each is paid, and the doubts of a unit's having no other tertiary.

    Tertiary energy comes from one source: sheet 07, else the user's mFRR rows, else the local clearing.
    """
    sheet = inputs.coverage.told_by("published")
    in_sheet = sheet.knows("mFRR", "unit")
    by_user = inputs.coverage.told_by("user").knows("mFRR", "unit")
    market, own = inputs.tertiary_assigned.drop_nulls("unit"), inputs.redispatches.filter(service="mFRR")
    exceptional = pl.col("item").eq_missing("exceptional")
    if differing := _differing(own.filter(in_sheet), market.filter(in_sheet & by_user), exceptional):
        results.note(Doubt.SOURCES_DISAGREE(differing))
    own = own.filter(~in_sheet, _MWH > 0)
    market = market.filter(in_sheet | ~by_user | exceptional)
    counted = market.filter(exceptional).select(*_CELL, mer="mwh")
    own = own.join(counted, on=_CELL, how="left").filter(pl.col("mer").is_null() | (pl.col("pricing") == "offer"))
    own = own.with_columns(doubts((pl.col("mer") == _MWH, Doubt.MAYBE_MER)))
    market = market.with_columns(
        handed_on(),
        doubts((~pl.col("exact_price"), Doubt.ESTIMATED_PRICE)).alias(doubts_of("price")),
        service=pl.lit("mFRR"),
        pricing=pl.lit("offer"),
    )
    for_flow = pl.when((_PRICE > _MARGINAL) == UP).then(_PRICE).when((_PRICE > _MARGINAL) != UP).then(_MARGINAL)
    marginal = pl.when(pl.col("pricing") != "as_bid").then(_MARGINAL)
    paid = pl.when(service="RR").then(pl.coalesce(_PRICE, marginal)).when(service="RR_flow").then(for_flow)
    others = inputs.redispatches.filter(pl.col("service") != "mFRR")
    others = others.join(inputs.prices.select("period", "PMRR"), on="period", how="left").with_columns(price=paid)
    own = own.with_columns(mwh=pl.when(DOUBTS.is_null()).then(_MWH).otherwise(0))
    own = _at_public_prices(own, inputs.tertiary_energy.filter(has(Doubt.OWN_ACTIVATION)))

    everyone = inputs.tertiary_assigned.filter(pl.col("unit").is_null()).select("period", handed_on().fill_null(""))
    cleared = pl.col("period").replace_strict(*everyone, default=None, return_dtype=pl.String)
    unknown = inputs.coverage.doubts("mFRR", Doubt.NOT_RECOMPUTED)
    none_else = doubts((sheet.knows("mFRR") | ~(in_sheet | by_user), pl.coalesce(cleared, unknown)))
    return pl.concat([others, own, market], how="diagonal_relaxed"), none_else


def _at_public_prices(own: pl.DataFrame, settled: pl.DataFrame) -> pl.DataFrame:
    """Rows that give no price, or not REE's, take the one that the tertiary market settled them at."""
    ordinary = DOUBTS.is_null() & (pl.col("pricing") != "exceptional")
    unpriced = (own.filter(ordinary, _PRICE.is_null()), settled.filter(has(Doubt.OWN_PRICE_DISAGREES)))
    settled = settled.join(pl.concat(rows.select(_CELL) for rows in unpriced), on=_CELL, how="semi")
    priced = settled.select(
        *_CELL, "mwh", "price", handed_on().alias(doubts_of("price")), service=pl.lit("mFRR"), pricing=pl.lit("offer")
    )
    return pl.concat([own.filter(~ordinary | ~among(settled, _CELL)), priced], how="diagonal_relaxed")


def _differing(own: pl.DataFrame, sheet: pl.DataFrame, exceptional: pl.Expr) -> list[str]:
    """A user's rows may or may not include the exceptional energy."""
    totals = sheet.group_by(_CELL).agg(every=_MWH.sum(), ordinary=_MWH.filter(~exceptional).sum())
    both = own.group_by(_CELL).agg(_MWH.sum()).join(totals, on=_CELL, how="full", coalesce=True).fill_null(0)
    apart = ((_MWH - pl.col(name)).abs() > COARSE_SLACK for name in ("every", "ordinary"))
    return both.filter(*apart)["unit"].unique().to_list()
