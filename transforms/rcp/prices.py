"""The price of the RCP's energy: REE's indicators before SRS, the tertiary market's in fallback (annex IV §11)."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Coverage, Doubt, all_doubts, doubts, handed_on, has, is_firm, is_known, without
from transforms.market_time import DIRECTIONS
from transforms.rulebook import DayRules

AS_TERM = doubts(handed_on(), (has(Doubt.AS_PUBLISHED), Doubt.AS_PUBLISHED))
_KEY, _PRICE = ("period", "direction"), pl.col("price")


def older_prices(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    # e·sios adds up quarter-hour prices when asked for hours.
    published = series.filter(name="afrr_price", period_minutes=rules.period_minutes)
    return published.select(*_KEY, doubts(Doubt.AS_PUBLISHED), price="value")


@takes(
    marked="period price_up[€/MWh] price_down[€/MWh]",
    energy="period direction activation mwh[MWh] price[€/MWh] doubts",
    assigned="period unit doubts",
    published="period direction price[€/MWh]",
    means="period direction mean[€/MWh] doubts",
)
def fallback_prices(
    marked: pl.DataFrame,
    energy: pl.DataFrame,
    assigned: pl.DataFrame,
    published: pl.DataFrame,
    coverage: Coverage,
    means: pl.DataFrame,
    rules: DayRules,
) -> pl.DataFrame:
    """PRSECS and PRSECB: a user's, else the first that is firm of the settled activations' and REE's prices."""
    given = pl.concat(marked.select("period", direction=pl.lit(way), price=f"price_{way}") for way in DIRECTIONS)
    in_sheet = pl.col("period").is_in(coverage.rows.filter(origin="published")["period"].implode())
    missed = doubts((~in_sheet, Doubt.RCP_NO_DIRECT), (rules.since("MARI"), Doubt.RCP_MARI_PRICES))
    listed = marked.filter(in_sheet | (published.height > 0)).select("period", missed)
    settled = energy.filter(pl.col("activation") != "exceptional", pl.col("mwh") > 0, ~has(Doubt.OWN_ACTIVATION))
    # Exceptional energy sets no price, so it need not be known.
    ordinary = without(Doubt.MER_UNSURE).str.replace_all(Doubt.ASSUMED_NONE("tertiary_exceptional"), "")
    scope = assigned.with_columns(ordinary).filter(pl.col("unit").is_null() | ~is_known())
    sources = [
        given.with_columns(doubts()),
        _dearest(settled, scope, means),
        _dearest(published.drop_nulls("price").with_columns(doubts(Doubt.AS_PUBLISHED)), listed, means),
    ]
    known = pl.concat(sources, how="vertical_relaxed").filter(_PRICE.is_not_null(), is_known())
    return known.sort(~is_firm(), maintain_order=True).unique(_KEY, keep="first")


def _dearest(activations: pl.DataFrame, scope: pl.DataFrame, means: pl.DataFrame) -> pl.DataFrame:
    """In the periods of `scope`, which have no others: the highest up, the lowest down, or else last month's mean."""
    extreme = pl.when(pl.col("direction").first() == "up").then(_PRICE.max()).otherwise(_PRICE.min())
    found = activations.group_by(_KEY).agg(price=pl.when(~_PRICE.has_nulls()).then(extreme), doubts=all_doubts(AS_TERM))
    idle = means.join(found, on=_KEY, how="anti").select(*_KEY, doubts(DOUBTS, Doubt.ON_MONTHLY_MEAN), price="mean")
    rows = pl.concat([found, idle], how="diagonal_relaxed")
    told = scope.group_by("period").agg(told=all_doubts(handed_on()))
    return rows.join(told, on="period").select(*_KEY, "price", doubts(DOUBTS, pl.col("told")))
