"""P.O. 1.5: the reserve that the system needs, beside what was asked for, offered and assigned."""

import polars as pl

from pipelines.stages.stage import DayContext, Era, Stage
from pipelines.stages.tertiary_day import read_market
from transforms.needs import forecasts, held, levels
from transforms.tertiary.market import ladder_doubts

_SERIES = (*forecasts.SERIES, "tertiary_requirement")


def _has_inputs(context: DayContext) -> bool:
    return (
        context.has("system_forecasts")
        or (context.has("tertiary_offers") and context.has("reserve_requirements"))
        or any(context.rules.optional(name) is not None for name in (*levels.PRIMARY, "LARGEST_LOSS_MW"))
        or (context.has("indicators") and context.series["name"].is_in(_SERIES).any())
    )


def _secondary(context: DayContext, mine: pl.Series) -> dict[tuple[str, str], held.Held]:
    table, party = ("reserve_offers", "provider") if context.rules.since("SRS") else ("band_offers", "unit")
    offers = context.table(table, columns=("period", party, "origin")).rename({party: "party"})
    prices = context.table("reserve_prices")
    cleared = {key: figure for key, figure in held.of_the_system(prices, offers, mine).items() if figure.mw is not None}
    return {
        ("secondary", "required"): held.required(context.table("reserve_requirements")),
        ("secondary", "offered"): held.of_the_system(held.secondary_offered(prices), offers, mine),
        ("secondary", "assigned"): cleared | held.published(context.series, "reserve_allocated", context.rules),
    }


def _tertiary_offered(context: DayContext, mine: pl.Series) -> held.Held:
    if not context.has("tertiary_offers"):
        return {}
    market = read_market(context, context.day)
    ladders = ladder_doubts(market, market.needs.clear().select("period", "direction", need_mw="mw"))
    offers = market.offers.rename({"unit": "party"})
    return held.of_the_system(held.tertiary_offered(offers, ladders), offers, mine)


def _compute(context: DayContext) -> None:
    if not _has_inputs(context):
        return
    rules, series, mine = context.rules, context.series, context.parties.filter("mine")["party"]
    figures = _secondary(context, mine) | {
        ("tertiary", "required"): held.published(series, "tertiary_requirement", rules),
        ("tertiary", "offered"): _tertiary_offered(context, mine),
        ("tertiary", "assigned"): held.tertiary_activated(context.table("tertiary_assigned"), rules),
    }
    if rules.between("RR", "RR_END"):
        figures["supplementary", "assigned"] = held.published(series, "rr_volume", rules)
    expected = forecasts.Forecasts(series, context.table("system_forecasts"), rules)
    context.write("reserve_levels", levels.reserve_levels(expected, figures, rules))
    if rules.since("SRS"):
        context.write("cover_terms", levels.cover_terms(rules))


STAGE = Stage(
    "needs",
    "The system's reserve needs, beside the reserve that was offered and assigned (P.O. 1.5).",
    (Era(_compute),),
    tables=("reserve_levels", "cover_terms"),
    after=("reserve", "tertiary"),
    procedures=("1.5",),
)
