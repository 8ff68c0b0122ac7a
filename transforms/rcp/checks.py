"""The replayed RCP beside REE's states and its published energy."""

import polars as pl

from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, compare
from transforms.evidence import first_reason
from transforms.exact import euros, number
from transforms.market_time import DIRECTIONS
from transforms.rulebook import DayRules

STATE = Check("rcp_state", "REE's state of each zone is the replayed one", "cycles", "P.O. 7.2 annex IV §5, §8")
ENERGY = Check("rcp_energy", "Indicators 680 and 681 add up the zones' net energy", "MWh", "older P.O. 7.2 §8.3")
CHECKS = (STATE, ENERGY)


def check_states(cycles: pl.DataFrame) -> pl.DataFrame:
    """Per zone and period: the cycles that could be compared, and as `published` those in which REE agrees."""
    rows = (
        cycles.drop_nulls(("state", "replayed"))
        .group_by("period", party="zone")
        .agg(recomputed=pl.len(), published=(pl.col("state") == pl.col("replayed")).sum())
    )
    cause = "the response does not give REE's state, or the constants or the regulator's past differ from REE's"
    return compare(STATE, rows, eur=NO_LIMIT, cause=pl.lit(cause))


def check_energy(
    periods: pl.DataFrame, replayed: pl.DataFrame, published: pl.DataFrame, prices: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """In the periods of `replayed`, which have every zone. `published` has period, direction and published."""
    net = pl.col("net_mwh")
    totals = (
        periods.join(replayed, on="period", how="semi")
        .group_by("period")
        .agg(
            up=net.clip(lower_bound=0).sum(),
            down=-net.clip(upper_bound=0).sum(),
            zones=pl.len(),
            partial=net.has_nulls() | pl.col("warning").is_not_null().any(),
        )
    )
    rows = (
        totals.unpivot(DIRECTIONS, index=("period", "zones", "partial"), variable_name="direction")
        .join(published, on=("period", "direction"))
        .join(prices, on=("period", "direction"), how="left")
        .with_columns(PUBLISHED.abs(), recomputed="value")
    )
    # REE's total has one decimal, and may add up zones that were rounded first.
    margin = number(rules.value("AFRR_SHEET_STEP_MWH") / 2) * pl.col("zones")
    signed = pl.when(direction="up").then(RECOMPUTED - PUBLISHED).otherwise(PUBLISHED - RECOMPUTED)
    return compare(
        ENERGY,
        rows,
        lowest=RECOMPUTED - margin,
        highest=RECOMPUTED + margin,
        unchecked=first_reason((pl.col("partial"), "the telemetry covers only part of the period")),
        eur=euros(signed, pl.col("price")),
        cause=pl.lit("REE counted other cycles, or a zone without band is missing from the telemetry"),
    )
