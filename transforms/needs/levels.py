"""A day's rows of `reserve_levels`. They are reference values, so a shortfall is no finding against REE."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_HALF_UP, Decimal
from functools import partial

import polars as pl

from transforms.evidence import Doubt
from transforms.market_time import DIRECTIONS, period_count
from transforms.needs import formulas
from transforms.needs.figures import Figure, unknown, worked
from transforms.needs.forecasts import Forecasts
from transforms.needs.held import Held
from transforms.rulebook import DayRules

_Levels = Iterator[tuple[str, str, str, Figure]]
"""Reserve, figure, direction and value."""
PRIMARY = ("PRIMARY_E", "PRIMARY_ET", "PRIMARY_RPT")
_SCHEMA = pl.Schema(
    {
        "period": pl.Int32(),
        **dict.fromkeys(("reserve", "figure", "direction", "doubts"), pl.String()),
        "mw": pl.Decimal(18, 3),
    }
)
# Why each figure that is read, and not worked out, may be absent.
_ABSENT: dict[tuple[str, str], Doubt | str] = {
    ("secondary", "required"): Doubt.NO_REQUIREMENT,
    ("secondary", "offered"): Doubt.NO_SYSTEM_RESERVE,
    ("secondary", "assigned"): Doubt.NO_INDICATORS("632, 633"),
    ("tertiary", "required"): Doubt.NO_INDICATORS("1788, 1789"),
    ("tertiary", "offered"): Doubt.NO_TERTIARY_OFFERS,
    ("tertiary", "assigned"): Doubt.NO_SHEET("07"),
    ("supplementary", "assigned"): Doubt.NO_INDICATORS("1783, 1784"),
}
# The first of each pair, where it is the larger, leaves the system short.
_ASPECTS = (
    ("demand_mw", "programmed_demand_mw"),
    ("programmed_wind_mw", "wind_mw"),
    ("programmed_solar_mw", "solar_mw"),
)
_FAILURES = ("successive_loss_mw", "largest_loss_mw")


def _primary(rules: DayRules) -> Figure:
    if not rules.since("SRS"):
        return unknown(Doubt.NO_NEEDS_TEXT)
    if lacking := [name for name in PRIMARY if rules.optional(name) is None]:
        return unknown(Doubt.NO_PRIMARY_TERMS(lacking))
    own, whole, mw = map(rules.value, PRIMARY)
    return Figure(formulas.primary(own, whole, mw)) if 0 < own <= whole and mw > 0 else unknown(Doubt.ODD_PRIMARY_TERMS)


def _secondary(demand: Figure, rules: DayRules) -> _Levels:
    least_up, least_down = (rules.value(f"RESERVE_MINIMUM_{way.upper()}_MW") for way in DIRECTIONS)
    up = worked(lambda mw: max(formulas.secondary_advised(mw, rules), least_up), demand).doubted(Doubt.ONLY_ADVISED)
    share = rules.value("SECONDARY_DOWN_SHARE")
    yield "secondary", "need", "up", Figure(least_up)
    yield "secondary", "need", "down", Figure(least_down)
    yield "secondary", "advised", "up", up
    yield "secondary", "advised", "down", worked(lambda mw: max(share * mw, least_down), up)
    yield "secondary", "upper", "down", worked(lambda mw: max(mw, least_down), up)


def _tertiary(loss: Figure, demand: Figure, offered: Mapping[str, Figure], rules: DayRules) -> _Levels:
    up = worked(partial(formulas.tertiary_up, rules=rules), loss, demand)
    down = worked(lambda mw: rules.value("TERTIARY_DOWN_SHARE") * mw, up)
    yield "tertiary", "upper", "down", up
    for direction, need in zip(DIRECTIONS, (up, down), strict=True):
        spare = worked(formulas.excess, offered[direction], need).doubted(Doubt.SPARE_TERTIARY)
        yield "tertiary", "need", direction, need
        yield "supplementary", "offered", direction, spare


def _supplementary(terms: Mapping[str, Figure], rules: DayRules) -> _Levels:
    """§4.4 adds up the deficits and the excesses apart. Only the loss beyond the single failure's counts."""
    for direction, pairs in (("up", (*_ASPECTS, _FAILURES)), ("down", [pair[::-1] for pair in _ASPECTS])):
        gaps = (worked(formulas.excess, terms[larger], terms[smaller]) for larger, smaller in pairs)
        need = worked(formulas.total, *gaps) if rules.since("SRS") else unknown(Doubt.NO_NEEDS_TEXT)
        yield "supplementary", "need", direction, need


def _period(period: int, forecasts: Forecasts, held: Mapping[tuple[str, str], Held], rules: DayRules) -> _Levels:
    read = {
        key: {way: figures.get((period, way)) or unknown(_ABSENT[key]) for way in DIRECTIONS}
        for key, figures in held.items()
    }
    terms = forecasts.of(period)
    yield from ((*key, way, figure) for key, figures in read.items() for way, figure in figures.items())
    yield from _secondary(terms["demand_mw"], rules)
    yield from _tertiary(terms["largest_loss_mw"], terms["demand_mw"], read["tertiary", "offered"], rules)
    yield from _supplementary(terms, rules)


def reserve_levels(forecasts: Forecasts, held: Mapping[tuple[str, str], Held], rules: DayRules) -> pl.DataFrame:
    """`held` is by reserve and figure."""
    primary = [("primary", "need", direction, _primary(rules)) for direction in DIRECTIONS]
    rows = [
        (period, *key, codes or None, mw and Decimal(mw).quantize(Decimal("0.001"), ROUND_HALF_UP))
        for period in range(1, period_count(rules.day, rules.period_minutes) + 1)
        for *key, (mw, codes) in (*primary, *_period(period, forecasts, held, rules))
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def cover_terms(rules: DayRules) -> pl.DataFrame:
    months = {f"{name}_months": int(rules.value(f"COVER_{name.upper()}_MONTHS")) for name in ("history", "age")}
    return pl.DataFrame([{"share": rules.value("COVER_SHARE"), **months}])
