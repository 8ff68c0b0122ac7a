"""The tertiary market by quarter-hour (mFRR) or by the hour, and deviation management."""

from pipelines.stages.stage import DayContext, Era, Stage
from pipelines.stages.tertiary_day import (
    carries_over,
    clear_hours,
    clear_quarter_hours,
    read_market,
    read_own,
    sessions,
    settle,
)
from pipelines.stages.tertiary_inputs import published_result
from transforms.deviation_management import settlement as deviations
from transforms.evidence import Doubt
from transforms.hourly_tertiary import day as hourly
from transforms.hourly_tertiary.published import hourly_result
from transforms.hourly_tertiary.secondary import SECONDARY_PRICE
from transforms.tertiary import local_checks, offer_checks, price_checks, settlement
from transforms.tertiary.day import check_day
from transforms.tertiary.own import OWN_ENERGY
from transforms.tertiary.terms import text_doubt


def _has_market(context: DayContext, *needing_offers: str) -> bool:
    loaded = context.has("tertiary_offers") or context.has("tertiary_exceptional") or context.has_sheet(7)
    loaded = loaded or read_own(context) is not None
    context.note((not loaded and any(map(context.has, needing_offers)), Doubt.NO_TERTIARY_OFFERS))
    return loaded


def _quarter_hours(context: DayContext) -> None:
    has_market = carries_over(context) or _has_market(context, "tertiary_needs")
    if not has_market and not context.has_sheet(30):
        return
    ree, text = published_result(context), text_doubt(context.rules)
    context.note((text, str(text)))
    if context.has_sheet(30):
        context.add(price_checks.check_sheet(context.sheet(30), context.series, ree, context.rules))
    if has_market:
        cleared = clear_quarter_hours(context, read_market(context, context.day))
        context.add(settle(context, cleared, ree, check_day(cleared, ree), read_own(context)))


def _hours(context: DayContext) -> None:
    if _has_market(context, "tertiary_needs", "secondary_energy"):
        ree = hourly_result(published_result(context), context.series, context.rules)
        cleared = clear_hours(context, read_market(context, context.day))
        tables = map(context.table, ("secondary_energy", "tertiary_price_limits"))
        checks = hourly.check_day(cleared, ree, context.series, *tables)
        context.add(settle(context, cleared, ree, checks, read_own(context)))


def _deviations(context: DayContext) -> None:
    if any(map(context.has, _SESSIONS)):
        context.add(sessions(context))
    else:
        context.note((context.sheet(6).height, Doubt.NO_SESSION))


_SESSIONS = ("deviation_offers", "deviation_requirements", "deviation_conditions")
_CHECKS = (*local_checks.CHECKS, *offer_checks.CHECKS, *price_checks.CHECKS, OWN_ENERGY)
STAGE = Stage(
    "tertiary",
    "The tertiary (mFRR) market, recomputed and settled (P.O. 7.3, P.O. 14.4 §6 and §10), and deviation management.",
    (
        Era(_quarter_hours, ("tertiary_links",), _CHECKS, since="QUARTER_HOURS"),
        Era(
            _hours,
            ("tertiary_price_limits", "secondary_energy"),
            (*local_checks.CHECKS, SECONDARY_PRICE, OWN_ENERGY),
            until="QUARTER_HOURS",
        ),
        Era(_deviations, _SESSIONS, (deviations.ALLOCATION,), until="RR"),
    ),
    tables=(
        *(f"tertiary_{name}" for name in ("blocks", "allocations", "prices", "energy", "assigned", "screening")),
        *("ledger", "secondary_prices", "deviation_allocations", "deviation_prices"),
    ),
    after=("inputs", "parties"),
    procedures=("7.3", "14.4"),
    concepts=(*settlement.CONCEPTS, *deviations.CONCEPTS.values()),
    carries_over=carries_over,
)
