"""What was filled in a day's telemetry and what stays missing, for `telemetry_faults` and the day's notes."""

import polars as pl

from transforms.columns import takes
from transforms.cycles import CYCLE_MICROSECONDS, PER_PERIOD, Cycles
from transforms.evidence import Doubt, Results
from transforms.market_time import MADRID
from transforms.sampling.grid import FILLED, was_filled

_CYCLE, _WHOSE = pl.col("cycle"), ("source", "provider")
_RUN_CYCLES = 15
"""Faults within a minute of each other are one run, or sampling every 10 s would give thousands."""


def report_faults(cycles: Cycles, **tables: tuple[pl.DataFrame, pl.DataFrame]) -> Results:
    """Each input table is given as its rows and as its usable cycles from `onto_grid`, with any party as `provider`."""
    found, holes = [], []
    for source, (rows, gridded) in tables.items():
        whose = {"source": pl.lit(source), "provider": pl.col("provider") if "provider" in rows else None}
        today = cycles.elapsed().is_between(1, cycles.count * CYCLE_MICROSECONDS)
        named = [pl.when(was_filled(gridded, name)).then(pl.lit(name)) for name in rows.columns]
        place = {**whose, "cycle": cycles.elapsed() // CYCLE_MICROSECONDS}
        held = gridded.select("time", **place).filter(today).cast({"provider": pl.String})
        strays = rows.select("time", **place).filter(today & (cycles.elapsed() % CYCLE_MICROSECONDS != 0))
        filled = gridded.filter(FILLED, today).select("time", **place, signals=pl.concat_list(named).list.drop_nulls())
        signals = pl.col("signals").explode().unique().sort().str.join(" ")
        gaps = _gaps(held, cycles)
        found += [gaps, _runs(strays, "off_grid"), _runs(filled, "filled", signals)]
        holes.append(_holes(held if gaps.height else held.clear(), cycles))
    order = ("first_time", "provider", "fault")
    results, faults = Results(), pl.concat(found, how="diagonal_relaxed").sort(order)
    results.write("telemetry_faults", faults)
    missing = pl.concat(holes).sort(order[:2]).with_columns(cycles=1)
    results.note((faults.filter(fault="gap")["cycles"].sum() > missing.height, Doubt.CYCLES_NOT_LOADED))
    for doubt, runs in ((Doubt.MISSING_CYCLES, missing), (Doubt.CYCLES_WERE_FILLED, faults.filter(fault="filled"))):
        for source, provider, time in runs.head(1).select(*_WHOSE, "first_time").rows():
            results.note(doubt(runs["cycles"].sum(), provider or source, time.astimezone(MADRID).isoformat()))
    return results


def _runs(rows: pl.DataFrame, fault: str, *more: pl.Expr) -> pl.DataFrame:
    return (
        rows.sort("time")
        .with_columns(run=(_CYCLE.diff() > _RUN_CYCLES).fill_null(False).cum_sum().over(_WHOSE))
        .group_by(*_WHOSE, "run")
        .agg(*more, first_time=pl.col("time").min(), last_time=pl.col("time").max(), cycles=pl.len())
        .with_columns(fault=pl.lit(fault))
        .drop("run")
    )


def _stamp(number: pl.Expr, cycles: Cycles) -> pl.Expr:
    return pl.lit(cycles.start) + pl.duration(microseconds=number * CYCLE_MICROSECONDS)


@takes(held="source provider cycle")
def _gaps(held: pl.DataFrame, cycles: Cycles) -> pl.DataFrame:
    """Cycles are expected from the start of a party's first quarter-hour to the end of its last."""
    bounds = (
        held.group_by("provider")
        .agg(pl.col("source").first(), before=_CYCLE.min(), after=_CYCLE.max(), held=pl.len())
        .with_columns(
            before=(pl.col("before") - 1) // PER_PERIOD * PER_PERIOD,
            after=-(-pl.col("after") // PER_PERIOD) * PER_PERIOD + 1,
        )
        .filter(pl.col("held") != pl.col("after") - pl.col("before") - 1)
    )
    held = held.join(bounds, on="provider", how="semi", nulls_equal=True) if bounds.height else held.clear()
    return (
        pl.concat([held.select(*_WHOSE, "cycle"), *(bounds.select(*_WHOSE, cycle=end) for end in ("before", "after"))])
        .sort("cycle")
        .with_columns(cycles=_CYCLE.diff().over("provider") - 1)
        .filter(pl.col("cycles") > 0)
        .select(
            *_WHOSE,
            fault=pl.lit("gap"),
            first_time=_stamp(_CYCLE - pl.col("cycles"), cycles),
            last_time=_stamp(_CYCLE - 1, cycles),
            cycles="cycles",
        )
    )


def _holes(held: pl.DataFrame, cycles: Cycles) -> pl.DataFrame:
    """source, provider and first_time of each cycle missing from a quarter-hour that was loaded.

    Its closing cycle alone does not make a quarter-hour loaded: that is the first row of a file of the next one.
    """
    begun = (
        held.group_by(*_WHOSE, before=(_CYCLE - 1) // PER_PERIOD * PER_PERIOD)
        .agg(_CYCLE)
        .filter(_CYCLE.list.len() < PER_PERIOD, _CYCLE.list.min() % PER_PERIOD != 0)
    )
    expected = pl.int_ranges(pl.col("before") + 1, pl.col("before") + PER_PERIOD + 1)
    missing = begun.select(*_WHOSE, cycle=expected.list.set_difference(_CYCLE)).explode("cycle")
    return missing.select(*_WHOSE, first_time=_stamp(_CYCLE, cycles))
