"""Running the master regulator over frames of telemetry."""

from dataclasses import dataclass
from functools import cache
from itertools import islice

import polars as pl

from transforms.columns import takes, typed
from transforms.cycles import POWER_DECIMALS, decimal
from transforms.evidence import DOUBTS, Doubt, doubts, handed_on, is_firm
from transforms.rcp.regulator import Regulator, SystemResult, ZoneResult
from transforms.rcp.requirement import smoothed_flows
from transforms.rcp.signals import Settings, SystemCycle, ZoneCycle
from transforms.rcp.telemetry import (
    BORDERS,
    ON,
    SYSTEM_SIGNALS,
    frequency_error,
    lacking_for_replay,
    on_grid,
    zone_cycles,
)
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS
from transforms.sampling import FILLED

_BAND = pl.col("up_mw") + pl.col("down_mw")
_TOTAL = pl.col("total_up_mw") + pl.col("total_down_mw")
_TYPES = {"mode": pl.String, "state": pl.String, "permissive": pl.Boolean}


@dataclass(frozen=True)
class Replay:
    """Frames with the columns of `rcp_regulator` and `rcp_response`, and `period`."""

    regulator: pl.DataFrame
    response: pl.DataFrame


@takes(system="time", zones="time zone", bands="period zone up_mw[MW] down_mw[MW] total_up_mw[MW] total_down_mw[MW]")
def replay_rcp(system: pl.DataFrame, zones: pl.DataFrame, bands: pl.DataFrame, rules: DayRules) -> Replay:
    """Replay each cycle that has the system's measurements and those of every zone that holds band.

    `system` and `zones` have the columns of `rcp_system_cycles` and `rcp_zone_cycles`.
    The regulator starts afresh after a gap longer than T1.
    """
    settings_of = cache(lambda zone: Settings.of(rules, zone))
    measured = _system_cycles(system.clear() if lacking_for_replay(system, rules) else system, rules)
    rows = (
        _complete_cycles(zone_cycles(zones, rules), bands).join(measured, on="cycle", how="semi").sort("cycle", "zone")
    )
    unlimited = (pl.col("idle").is_null() & ~pl.col("limited")).any()
    counts = rows.group_by("cycle").agg(pl.len(), DOUBTS.first(), unlimited=unlimited, zone_filled=FILLED.any())
    cycles = measured.join(counts, on="cycle").sort("cycle")
    # The integral and CORFTR never forget a filled value.
    filled = ((FILLED | pl.col("zone_filled")).cum_max(), Doubt.FILLED_CYCLES)
    unshared = not rules.since("SRS") and any(rules.optional("RCP_KR", z) is None for z in rows["zone"].unique())
    biased = (pl.col("frequency_error_hz") != 0).any() & unshared
    cycles = cycles.with_columns(
        doubts(DOUBTS, (pl.col("unlimited"), Doubt.RCP_NO_LIMITS), (biased, Doubt.RCP_BIAS_BY_BAND), filled)
    )
    cycles = cycles.with_columns(doubts(DOUBTS, (_recalls_the_unknown(settings_of(None)), Doubt.RCP_FRESH_START)))
    inputs = map(ZoneCycle._make, _zone_signals(rows).iter_rows())
    longest_gap = settings_of(None)["T1"] / CYCLE_SECONDS
    regulator, last = Regulator(), None
    overall: list[SystemResult] = []
    by_zone: list[ZoneResult] = []
    for cycle, count, *signals in cycles.select("cycle", "len", *SystemCycle._fields).iter_rows():
        if last is not None and cycle - last > longest_gap:
            regulator = Regulator()
        result, responses = regulator.step(SystemCycle(*signals), list(islice(inputs, count)), settings_of)
        overall.append(result)
        by_zone += responses
        last = cycle
    response = rows.select("time", "period", "zone").hstack(_frame(by_zone, ZoneResult._fields))
    response = response.join(cycles.select("time", DOUBTS), on="time", maintain_order="left")
    return Replay(cycles.select("time", "period", DOUBTS).hstack(_frame(overall, SystemResult._fields)), response)


def _recalls_the_unknown(settings: Settings) -> pl.Expr:
    """At first, until the longest timers have run out and five T1 have left under 1 %. After a gap, for good."""
    cycle, seconds = pl.col("cycle"), max(settings["NTOLIM"] + settings["OTOLIM"], 5 * settings["T1"])
    broken = ((cycle.diff() != 1) | ~is_firm().shift()).fill_null(False).cum_max()
    return is_firm() & (broken | ((cycle - cycle.min()) * CYCLE_SECONDS < seconds))


def _float(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Float64)


def _system_cycles(system: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A blank is an invalid measurement, unless its column is blank all day."""
    loaded = (signal.is_not_null().any().over(pl.col("period") > 0) for signal in SYSTEM_SIGNALS.values())
    rows, seconds = on_grid(system, rules).filter(*loaded).sort("cycle"), float(rules.value("RCP_T"))

    def deviation(border: str) -> pl.Expr:
        flows = pl.Series(smoothed_flows(rows[f"{border}_flow_mw"].cast(pl.Float64), seconds), dtype=pl.Float64)
        from_flow = pl.lit(flows) - _float(f"{border}_programme_mw")
        return pl.coalesce(_float(f"{border}_deviation_mw"), from_flow).alias(f"{border}_mw")

    return rows.with_columns(
        *map(deviation, BORDERS),
        frequency_error_hz=frequency_error(rules).cast(pl.Float64),
        correction_mw=_float("igcc_correction_mw").fill_null(0),
    )


def _complete_cycles(zones: pl.DataFrame, bands: pl.DataFrame) -> pl.DataFrame:
    """One missing zone would change everyone's share, so a cycle counts only if the bands add up to the total."""
    bands = typed(bands, {"total_doubts": doubts()}, ())
    totals = bands.select("period", handed_on(pl.col("total_doubts")), total=_TOTAL).unique("period")
    return (
        zones.filter(pl.col("measured") | pl.col("idle").is_not_null())
        .join(bands.select("period", "zone", band=_BAND), on=("period", "zone"), how="left")
        .with_columns(pl.col("band").fill_null(0))
        .join(totals.filter(pl.col("total") > 0), on="period")
        .filter(pl.col("band").sum().over("cycle") >= pl.col("total"))
    )


def _zone_signals(rows: pl.DataFrame) -> pl.DataFrame:
    signals = rows.with_columns(
        pl.col("deviation_mw", "controlled_mw").cast(pl.Float64).fill_null(0),
        _float("frequency_error_hz"),
        on=ON,
        usable=pl.col("idle").is_null(),
        share=_float("band") / _float("total"),
        band_mw=_float("band"),
        sent_mw=_float("crr_mw"),
        reported="state",
    )
    return signals.select(ZoneCycle._fields)


def _frame(rows: list[SystemResult] | list[ZoneResult], names: tuple[str, ...]) -> pl.DataFrame:
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    frame = pl.DataFrame(
        pl.Series(name, values, _TYPES.get(name, pl.Float64)) for name, values in zip(names, columns, strict=True)
    )
    numbers = [name for name in names if name not in _TYPES]
    return frame.with_columns(**{n: decimal((pl.col(n) * 10**POWER_DECIMALS).round().cast(pl.Int64)) for n in numbers})
