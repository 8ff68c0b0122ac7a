"""From boundary points to busbars: annex II.a, b and d to f."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts, first_reason, is_known
from transforms.exact import FINE, number, product, rounded
from transforms.rulebook import DayRules
from transforms.settlement.terms import HOUR, ZERO, only, total, within

KEY = ("unit", "period")
_MWH, _ROLE, _UNREAD, _TARIFF = pl.col("mwh"), pl.col("role"), pl.col("unread"), pl.col("tariff")
_DEMAND = _ROLE.eq_missing("demand")
_SERIES = pl.struct("point", "tariff", "point_type")
_SMALLEST_SHARED = "0.004"


@takes(points="period unit role point tariff point_type mwh[MWh] unread doubts", losses="period tariff value doubts")
def at_busbars(points: pl.DataFrame, losses: pl.DataFrame, borders: pl.DataFrame) -> pl.DataFrame:
    """By unit and period: method, boundary_mwh, losses_mwh, mwh and doubts. `borders` is CPER, shaped like `losses`.

    A point that has a value in some period of the day must have one in this period.
    """
    coefficients = pl.concat(
        rows.select("period", "tariff", coefficient="value", of_coefficient=DOUBTS, demand=pl.lit(demand))
        for rows, demand in ((losses, True), (borders, False))
    )
    counted = only(~_UNREAD & _ROLE.ne_missing("generic"), _MWH)
    rows = points.with_columns(mwh=counted, demand=_DEMAND, points=_SERIES.n_unique().over("unit"))
    # §13.1 adds the surplus of self-consumers to a demand unit as it is.
    raised = (_MWH < 0) & (_DEMAND | _TARIFF.is_not_null())
    lacking = first_reason(
        (_ROLE.is_null() & ((_MWH < 0) | _TARIFF.is_not_null()), Doubt.NO_ROLE),
        (_DEMAND & (_MWH != 0) & ((_MWH > 0) == _TARIFF.is_not_null()), Doubt.SIGN_AND_TARIFF),
        (raised & pl.col("coefficient").is_null() & _DEMAND, Doubt.NO_LOSSES),
        (raised & pl.col("coefficient").is_null(), Doubt.NO_BORDER_LOSSES),
    )
    return (
        rows.join(coefficients, on=("period", "tariff", "demand"), how="left")
        .with_columns(
            doubts(DOUBTS, lacking, (raised, pl.col("of_coefficient")), (_DEMAND & _UNREAD, Doubt.UNREAD_DEMAND)),
            boundary_mwh=_MWH.cast(FINE),
            losses_mwh=pl.when(raised).then(product(_MWH, pl.col("coefficient"))).otherwise(product(ZERO)),
        )
        .group_by(KEY)
        .agg(
            *total("boundary_mwh", "losses_mwh"),
            doubts(all_doubts(), (pl.len() < pl.col("points").first(), Doubt.POINT_MISSING)),
            method=first_reason(
                (_DEMAND.any(), "raised"), (_UNREAD.all(), "unread"), (raised.any(), "exported"), otherwise="summed"
            ).first(),
        )
        .with_columns(mwh=pl.when(is_known()).then(product(pl.col("boundary_mwh")) + pl.col("losses_mwh")))
    )


def with_hours_rounded(readings: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Annex II.a of BOE-A-2024-20995: where a sum of hourly meters is divided by four, the last quarter-hour takes
    the rounding, and the first takes an hour of less than 4 kWh."""
    if not rules.since("QUARTER_HOUR_IMBALANCE"):
        return readings
    hour, quarter = ("unit", within(HOUR, rules.period_minutes)), (pl.col("period") - 1) % 4
    divided = (pl.col("method") == "summed") & ((_MWH.count() == 4) & (_MWH.n_unique() == 1)).over(hour)
    whole, share = rounded(_MWH * 4, 3), _MWH.truncate(3)
    tiny = (whole.abs() < number(_SMALLEST_SHARED)) & (not rules.since("VOLTAGE_SERVICE"))
    split = pl.when(tiny).then(only(quarter == 0, whole)).when(quarter == 3).then(whole - 3 * share).otherwise(share)
    return readings.with_columns(mwh=pl.when(divided).then(product(split)).otherwise(_MWH))
