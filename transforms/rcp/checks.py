"""The replayed RCP beside REE's states and its published energy."""

import polars as pl

from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import DOUBTS, Cause, Doubt, all_doubts, doubts, without
from transforms.exact import euros, number
from transforms.market_time import DIRECTIONS
from transforms.rulebook import DayRules

_STATE, _ENERGY = "REE's state of each zone is the replayed one", "Indicators 680 and 681 add up the zones' net energy"
STATE = Check("rcp_state", _STATE, "cycles", "P.O. 7.2 annex IV §5, §8", Doubt.RCP_STATE_UNCHECKED, kind=Kind.STATE)
ENERGY = Check(
    "rcp_energy", _ENERGY, "MWh", "older P.O. 7.2 §8.3", Doubt.RCP_ENERGY_UNCHECKED, older=True, kind=Kind.QUANTITY
)


def check_states(cycles: pl.DataFrame) -> pl.DataFrame:
    """Per zone and period: the cycles that could be compared, and as `published` those in which REE agrees."""
    agreed, told = pl.col("state") == pl.col("replayed"), cycles.drop_nulls(("state", "replayed"))
    rows = told.group_by("period", party="zone").agg(
        all_doubts(pl.col("replay_doubts")), recomputed=pl.len(), published=agreed.sum()
    )
    return compare(STATE, rows, eur=NO_LIMIT, cause=Cause.RCP_OTHER_STATE)


def check_energy(
    periods: pl.DataFrame, replayed: pl.DataFrame, series: pl.DataFrame, prices: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """In the periods of `replayed`, which have every zone as surely as its bands do."""
    net, key = pl.col("net_mwh"), ("period", "direction")
    of_states = (Doubt.RCP_FRESH_START, Doubt.FILLED_CYCLES, Doubt.RCP_NO_LIMITS, Doubt.NO_BAND_REDUCTIONS)
    everyone = all_doubts(without(*of_states))
    totals = (
        periods.join(replayed.group_by("period").agg(everyone=everyone), on="period")
        .with_columns(doubts(DOUBTS, pl.col("everyone")))
        .group_by("period")
        .agg(all_doubts(), up=net.clip(lower_bound=0).sum(), down=-net.clip(upper_bound=0).sum(), zones=pl.len())
        .unpivot(DIRECTIONS, index=("period", "zones", "doubts"), variable_name="direction", value_name="recomputed")
    )
    published = series.filter(not rules.since("SRS"), name="afrr_energy", period_minutes=rules.period_minutes)
    rows = totals.join(published.select(*key, published=pl.col("value").abs()), on=key)
    # REE's total has one decimal, and may add up zones that were rounded first.
    margin = number(rules.value("AFRR_SHEET_STEP_MWH") / 2) * pl.col("zones")
    signed = pl.when(direction="up").then(RECOMPUTED - PUBLISHED).otherwise(PUBLISHED - RECOMPUTED)
    return compare(
        ENERGY,
        rows.join(prices.drop("doubts"), on=key, how="left"),
        lowest=RECOMPUTED - margin,
        highest=RECOMPUTED + margin,
        eur=euros(signed, pl.col("price")),
        cause=Cause.RCP_OTHER_CYCLES,
    )
