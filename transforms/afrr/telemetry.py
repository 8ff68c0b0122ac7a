"""A provider's telemetry as signals, and what is wrong with its stamps."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import polars as pl

from transforms.columns import takes
from transforms.cycles import CYCLE_MICROSECONDS, PER_PERIOD, UNKNOWN, Cycles, Flags, Ints, code_of, watts
from transforms.evidence import Doubt, Results
from transforms.market_time import MADRID


class Mode(IntEnum):
    """Annex III §4.2. A provider that is not ON has its state for a mode."""

    ACTIVO = 0
    ERROR = 1
    ALERTA = 2
    MALA_RESPUESTA = 3
    INACTIVO = 4
    SIN_PARTICIPACION = 5
    OFF = 6
    OFF_REE = 7
    PRUEBAS = 8


MODES = tuple(mode.name for mode in Mode)
ON = 0
"""The state ON; the others have their mode's number."""
_STATES = ("ON", *MODES[1:])
_OPTIONAL_POWERS = (
    *("setpoint_mw", "ptr_mw", "reserve_up_mw", "reserve_down_mw"),
    *("controlled_mw", "high_limit_mw", "low_limit_mw", "units_high_mw", "units_low_mw"),
)


@dataclass(frozen=True)
class Telemetry:
    """Signals by provider and cycle, UNKNOWN where they were not given."""

    state: Ints
    mode: Ints
    output: Ints
    setpoint: Ints
    ptr: Ints
    reserve_up: Ints
    reserve_down: Ints
    one_limit: Ints
    """1 where a reserve is worked out from one of its two limits, and so may be less."""
    contradicts: Flags
    """Where the mode given cannot go with the state. The state stands."""

    @classmethod
    def of(cls, rows: pl.DataFrame, providers: Sequence[str], cycles: Cycles) -> "Telemetry":
        absent = [pl.lit(None, pl.Decimal(18, 6)).alias(name) for name in _OPTIONAL_POWERS if name not in rows.columns]
        rows = rows.with_columns(*absent, mode=pl.col("mode") if "mode" in rows.columns else pl.lit(None, pl.String))
        reserve_up, reserve_down = watts("reserve_up_mw"), watts("reserve_down_mw")
        one_limit = pl.lit(None)
        if rows["controlled_mw"].count():
            real_up, real_down = _real_reserves()
            one_limit = (reserve_up.is_null() & (watts("high_limit_mw") + watts("units_high_mw")).is_null()) | (
                reserve_down.is_null() & (watts("low_limit_mw") + watts("units_low_mw")).is_null()
            )
            reserve_up, reserve_down = reserve_up.fill_null(real_up), reserve_down.fill_null(real_down)
        signals = cycles.signals(
            rows,
            code_of("provider", providers),
            len(providers),
            state=code_of("state", _STATES),
            mode=code_of("mode", MODES),
            output=watts("output_mw"),
            setpoint=watts("setpoint_mw"),
            ptr=watts("ptr_mw"),
            reserve_up=reserve_up,
            reserve_down=reserve_down,
            one_limit=one_limit,
        )
        state, mode = signals.pop("state"), signals.pop("mode")
        # Only the mode may tell that it is REE that keeps a provider OFF (§9.3.4).
        state = np.where((state == Mode.OFF) & (mode > Mode.OFF), mode, state)
        contradicts = np.where(state == ON, mode >= Mode.OFF, (mode != UNKNOWN) & (mode != state))
        return cls(state, np.where(contradicts, UNKNOWN, mode), **signals, contradicts=contradicts)

    def of_provider(self, provider: int) -> "Telemetry":
        return Telemetry(**{name: signals[provider] for name, signals in vars(self).items()})


def _real_reserves() -> tuple[pl.Expr, pl.Expr]:
    """RESAUP and RESADW (annex III §9.1): the room to the tighter limit, and none once past it."""
    highest = pl.min_horizontal(watts("high_limit_mw"), watts("units_high_mw"))
    lowest = pl.max_horizontal(watts("low_limit_mw"), watts("units_low_mw"))
    return (highest - watts("controlled_mw")).clip(0), (watts("controlled_mw") - lowest).clip(0)


@takes(telemetry="day time provider", system="time")
def report_faults(telemetry: pl.DataFrame, system: pl.DataFrame, cycles: Cycles) -> Results:
    stamps = pl.concat([telemetry.filter(day=cycles.day)[["time", "provider"]], system], how="diagonal")
    results, faults = Results(), _stamp_faults(stamps, cycles)
    results.write("telemetry_faults", faults)
    missing = _holes(stamps, cycles).with_columns(cycles=1) if faults.height else faults
    results.note((faults.filter(fault="gap")["cycles"].sum() > missing.height, Doubt.CYCLES_NOT_LOADED))
    for doubt, rows in ((Doubt.MISSING_CYCLES, missing), (Doubt.OFF_GRID, faults.filter(fault="off_grid"))):
        for provider, time in rows.head(1)["provider", "first_time"].rows():
            place = (provider or "afrr_system_cycles", time.astimezone(MADRID).isoformat())
            results.note(doubt(rows["cycles"].sum(), *place))
    return results


def _stamp_faults(stamps: pl.DataFrame, cycles: Cycles) -> pl.DataFrame:
    """provider, fault, first_time, last_time and cycles for each run of faults in rows of provider and time.

    Cycles are expected from the start of a provider's first quarter-hour to the end of its last.
    """
    on_grid, cycle = cycles.elapsed() % CYCLE_MICROSECONDS == 0, pl.col("cycle")
    rows = stamps.select("provider", "time", on_grid=on_grid, cycle=cycles.elapsed() // CYCLE_MICROSECONDS)
    good = rows.select("provider", "cycle").filter(rows["on_grid"])
    bounds = (
        good.group_by("provider")
        .agg(before=cycle.min(), after=cycle.max(), held=pl.len())
        .with_columns(
            before=(pl.col("before") - 1) // PER_PERIOD * PER_PERIOD,
            after=-(-pl.col("after") // PER_PERIOD) * PER_PERIOD + 1,
        )
        .filter(pl.col("held") != pl.col("after") - pl.col("before") - 1)
    )
    good = good.join(bounds, on="provider", how="semi", nulls_equal=True) if bounds.height else good.clear()

    def stamp(number: pl.Expr) -> pl.Expr:
        return pl.lit(cycles.start) + pl.duration(microseconds=number * CYCLE_MICROSECONDS)

    gaps = (
        pl.concat([good, bounds.select("provider", cycle="before"), bounds.select("provider", cycle="after")])
        .sort("cycle")
        .with_columns(cycles=cycle.diff().over("provider") - 1)
        .filter(pl.col("cycles") > 0)
        .select(
            "provider",
            fault=pl.lit("gap"),
            first_time=stamp(cycle - pl.col("cycles")),
            last_time=stamp(cycle - 1),
            cycles="cycles",
        )
    )
    strays = (
        rows.filter(~pl.col("on_grid"))
        .sort("time")
        .with_columns(run=(cycle.diff() > 1).fill_null(False).cum_sum().over("provider"))
        .group_by("provider", "run")
        .agg(first_time=pl.col("time").min(), last_time=pl.col("time").max(), cycles=pl.len())
        .with_columns(fault=pl.lit("off_grid"))
    )
    return pl.concat([gaps, strays.select(gaps.columns)], how="vertical_relaxed").sort("first_time", "provider")


def _holes(stamps: pl.DataFrame, cycles: Cycles) -> pl.DataFrame:
    """provider and first_time of each cycle missing from a quarter-hour that was loaded, earliest first.

    Its closing cycle alone does not make a quarter-hour loaded: that is the first row of a file of the next one.
    """
    cycle = pl.col("cycle")
    begun = (
        stamps.filter(cycles.elapsed() % CYCLE_MICROSECONDS == 0)
        .select("provider", cycle=cycles.elapsed() // CYCLE_MICROSECONDS)
        .group_by("provider", before=(cycle - 1) // PER_PERIOD * PER_PERIOD)
        .agg(cycle)
        .filter(cycle.list.len() < PER_PERIOD, cycle.list.min() % PER_PERIOD != 0)
    )
    expected = pl.int_ranges(pl.col("before") + 1, pl.col("before") + PER_PERIOD + 1)
    return (
        begun.select("provider", cycle=expected.list.set_difference(cycle))
        .explode("cycle")
        .select("provider", first_time=pl.lit(cycles.start) + pl.duration(microseconds=cycle * CYCLE_MICROSECONDS))
        .sort("first_time", "provider")
    )
