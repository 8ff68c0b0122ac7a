"""Where the price of the RCP's energy comes from: REE's indicators before SRS, the tertiary market in fallback."""

import polars as pl

from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_day import last_month_means
from pipelines.stages.tertiary_inputs import published_prices
from transforms.evidence.codes.tertiary import TertiaryDoubt
from transforms.rcp.prices import marked_prices, with_monthly_mean
from transforms.tertiary.prices import last_month
from transforms.tertiary.terms import NO_TEXT


def energy_prices(context: DayContext, energies: pl.DataFrame) -> pl.DataFrame:
    """period, direction, price before any factor, `doubt` and `remark`."""
    rules = context.rules
    if not rules.since("SRS"):
        # e·sios adds up quarter-hour prices when asked for hours.
        published = context.series.filter(name="afrr_price", period_minutes=rules.period_minutes)
        return published.select("period", "direction", price="value", doubt=NO_TEXT, remark=NO_TEXT)
    activations, known, doubt = _activations(context)
    prices = marked_prices(
        context.table("rcp_fallback"), activations.with_columns(doubt=pl.lit(doubt, pl.String))
    ).join(energies, on=("period", "direction"), how="semi")
    if not (known and prices["idle"].any()):
        return prices.drop("idle")
    return with_monthly_mean(prices, last_month_means(context, last_month(context.day)), doubt)


def _activations(context: DayContext) -> tuple[pl.DataFrame, bool, str | None]:
    """The prices of the day's tertiary activations, whether they are known at all, and any doubt about them."""
    settled = context.table("tertiary_energy").filter(pl.col("activation") != "exceptional", pl.col("mwh") > 0)
    since_mari = context.rules.since("MARI")
    if context.has_sheet(7):
        return settled, True, None
    published = published_prices(context, context.day).drop_nulls("price")
    if context.has_sheet(30):
        return published, True, "Without I90 sheet 07, every MARI price counts as an activation" if since_mari else None
    if not published.is_empty():
        return published, True, "Without I90 sheet 30, the prices of direct tertiary activations are missing"
    return settled, context.has("tertiary_prices"), TertiaryDoubt.COUNTERFACTUAL.english if since_mari else None
