"""The PTR that the rules give beside the one that REE sent."""

import numpy as np
import polars as pl

from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.cycles import CYCLE_MICROSECONDS, UNKNOWN, Cycles, decimals, watts
from transforms.evidence import Cause, Doubt, first_reason
from transforms.exact import number
from transforms.market_time import ZONE
from transforms.ptr.programmes import Programmes
from transforms.rulebook import DayRules

_DESCRIPTION = "REE's PTR is the ramped programme in every cycle of the period"
PTR = Check("ptr", _DESCRIPTION, "MW", "P.O. 7.2 annex II §3", Doubt.PTR_NOT_SENT, kind=Kind.QUANTITY)


def check_ptr(ptr: pl.DataFrame, telemetry: pl.DataFrame, programmes: Programmes, rules: DayRules) -> pl.DataFrame:
    """Each provider and period is judged on the cycle where the two differ most."""
    difference, tolerance = (RECOMPUTED - PUBLISHED).abs(), number(rules.value("PTR_TOLERANCE_MW"))
    cycles = Cycles(rules.day)
    period = (cycles.elapsed() - 1) // (rules.period_minutes * 60 * 10**6) + 1
    key = ("provider", "period")
    sent = telemetry.filter(pl.col("ptr_mw").is_not_null(), cycles.elapsed() % CYCLE_MICROSECONDS == 0)
    worst = (
        _beside(sent.select("time", "provider", published="ptr_mw"), ptr, cycles)
        .with_columns(difference=difference.to_physical().cast(pl.Int64).fill_null(-1), period=period.cast(pl.Int32))
        .with_columns(cycles=difference > tolerance)
        .group_by(key)
        .agg(pl.col("recomputed", "published", "time").get(pl.col("difference").arg_max()), pl.col("cycles").sum())
        .with_columns(pl.col("provider").cast(pl.String))
        .join(programmes.doubts, on=key, how="left")
        .join(programmes.parties, on="provider", how="left")
    )
    why = first_reason((pl.col("source") == "user", Cause.PTR_OTHER_PROGRAMME), otherwise=Cause.PTR_OTHER_STEPS)
    return compare(
        PTR,
        worst.rename({"provider": "party"}),
        lowest=RECOMPUTED - tolerance,
        highest=RECOMPUTED + tolerance,
        eur=NO_LIMIT,
        cause=pl.format("{}:{},{}", why, "cycles", pl.col("time").dt.convert_time_zone(ZONE).dt.strftime("%H:%M:%S")),
        unchecked=first_reason((RECOMPUTED.is_null(), Doubt.NO_PROGRAMME)),
    )


def _beside(telemetry: pl.DataFrame, ptr: pl.DataFrame, cycles: Cycles) -> pl.DataFrame:
    """With the PTR of each row's cycle as `recomputed`. Looking it up by position is far quicker than a join."""
    providers = pl.Enum(pl.concat([telemetry["provider"].unique(), ptr["provider"].unique()]).unique())
    telemetry, count = telemetry.cast({"provider": providers}), len(providers.categories)
    row = pl.col("provider").cast(providers).to_physical()
    ramped = np.append(cycles.signals(ptr, row, count, mw=watts("mw"))["mw"], UNKNOWN)
    return telemetry.with_columns(decimals("recomputed", ramped[cycles.cells(telemetry, row, count)]))
