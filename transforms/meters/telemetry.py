"""Annex III: a quarter-hour's energy as the integral of a unit's power."""

import polars as pl

from transforms.columns import takes
from transforms.cycles import CYCLE_MICROSECONDS, PER_PERIOD
from transforms.evidence import Doubt, doubts
from transforms.exact import rounded
from transforms.market_time import day_start, period_count
from transforms.meters.terms import TARIFF
from transforms.rulebook import DayRules
from transforms.sampling import FILLED, onto_grid
from transforms.settlement.terms import ratio

_MW = pl.col("output_mw")


@takes(cycles="time unit tariff output_mw[MW]")
def integrated(cycles: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """unit, tariff, period, mwh and doubts. Where cycles are missing, the others' mean stands for them."""
    rows = cycles.drop_nulls("output_mw").with_columns(TARIFF, series=pl.struct("unit", TARIFF).rank("dense"))
    gridded = onto_grid(rows.select("time", "series", "output_mw"), "series", rules).drop_nulls("output_mw")
    elapsed = (pl.col("time") - day_start(rules.day)).dt.total_microseconds()
    period = ((elapsed - 1) // (CYCLE_MICROSECONDS * PER_PERIOD) + 1).cast(pl.Int32)
    return (
        gridded.group_by("series", period=period)
        .agg(doubts(((pl.len() < PER_PERIOD) | FILLED.any(), Doubt.HOLES_IN_POWER)), _MW.sum(), cycles=pl.len())
        .filter(pl.col("period").is_between(1, period_count(rules.day, 15)))
        .join(rows.select("series", "unit", "tariff").unique(), on="series")
        .select("unit", "tariff", "period", "doubts", mwh=rounded(ratio(_MW, pl.col("cycles") * 4), 6))
    )
