"""What the band's checks have of their own. They go under the names of the reserve auction's."""

import polars as pl

from transforms.band.published import PeriodFactor
from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED, compare
from transforms.evidence import Cause, Doubt, first_reason
from transforms.exact import euros, number
from transforms.reserve.checks import DIFFERENCE, Market
from transforms.reserve.limits import COST

JOINT_BAND = Market(
    ("period",),
    # Through its zone's ratio, a closing block can change any unit's share.
    pl.lit(True),
    Cause.BAND_PRICE_HIGH,
    Cause.BAND_NO_OFFER,
    first_reason(
        (DIFFERENCE.abs() <= 1, Cause.RESERVE_ROUNDING),
        (pl.col("within_price") < PUBLISHED, Cause.RESERVE_DEARER_BLOCK),
        (pl.col("at_margin") > 0, Cause.RESERVE_SHARED),
        (PUBLISHED > RECOMPUTED, Cause.BAND_OFF_RATIO),
        otherwise=Cause.BAND_PASSED_OVER,
    ),
)


@takes(costs="period period_minutes published[€] value[€] doubts")
def check_cost(costs: pl.DataFrame, factor: PeriodFactor) -> pl.DataFrame:
    """`costs` is `band_costs`: REE's own band and price, so that an error in the auction does not show twice."""
    missing = (RECOMPUTED.is_null(), Doubt.NO_INDICATORS([632, 633, 634]))
    return compare(
        COST,
        costs.with_columns(recomputed=euros(pl.col("value"), number(factor.factor)), direction=pl.lit("up")),
        # An hour's cost may be the sum of four rounded quarters.
        lowest=RECOMPUTED - number("0.02"),
        highest=RECOMPUTED + number("0.02"),
        unchecked=first_reason(missing, (not factor.known, Doubt.ASSUMED_FACTOR)),
        eur=euros(DIFFERENCE),
        cause=Cause.BAND_COST,
    )
