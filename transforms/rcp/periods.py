"""From cycles to periods: net energy, OFF cycles and residual reserve (older P.O. 7.2 §8.2 and §8.3)."""

import polars as pl

from transforms.cycles import PER_HOUR, decimal, watts
from transforms.evidence import Doubt, all_doubts, doubts
from transforms.exact import number, quotient
from transforms.market_time import DIRECTIONS
from transforms.rcp.replay import Replay
from transforms.rcp.signals import Mode, State
from transforms.rcp.slack import SLACKS, system_fills, with_slack
from transforms.rcp.telemetry import on_grid, zone_cycles
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS

_WATTS_PER_KW = 1000
_STATE, _POWER = pl.col("settled"), -pl.col("deviation_mw")


def settled_cycles(
    system: pl.DataFrame, zones: pl.DataFrame, replay: Replay, bands: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """The day's zone cycles with `settled`, which is REE's state or else ours, and what each contributes."""
    system = on_grid(system, rules)
    overall = system.select("time", "operator", "prr_mw", **system_fills(system))
    regulator = replay.regulator.select("time", "mode", replayed_prr_mw="prr_mw", replay_doubts="doubts")
    rows = (
        zone_cycles(zones, rules)
        .filter(pl.col("period") > 0)
        .join(overall, on="time", how="left")
        .join(regulator, on="time", how="left")
        .join(replay.response.select("time", "zone", replayed="state"), on=("time", "zone"), how="left")
        .join(bands.select("period", "zone", "up_mw", "down_mw"), on=("period", "zone"), how="left")
        .with_columns(
            settled=pl.coalesce("state", "replayed", "idle"),
            running=pl.coalesce("mode", "operator").ne_missing(Mode.SUSPENDED.value),
        )
    )
    untold = pl.col("state").is_null() & pl.col("idle").is_null()
    unasked = (State.EMERGENCY.value == _STATE) & (_POWER != 0) & _asked(rules).is_null()
    by_crr = (unasked & pl.col("replayed_prr_mw").is_null() & pl.col("crr_mw").is_not_null(), Doubt.RCP_CRR_SIGN)
    timed_out = ~pl.col("running") & pl.col("operator").ne_missing(Mode.SUSPENDED.value)
    guessed = (untold & pl.col("replayed").is_not_null() & rules.since("SRS"), Doubt.RCP_OLDER_CONSTANTS)
    rows = rows.with_columns(doubts((untold | unasked | timed_out, pl.col("replay_doubts")), by_crr, guessed))
    return with_slack(rows.with_columns(*(_beyond_band(way) for way in DIRECTIONS), power_mw=_counted_power(rules)))


def _asked(rules: DayRules) -> pl.Expr:
    """What shows the PRR's sign. Before SRS a CRR is K × (PRR − NID / G), so it does if it outweighs that term."""
    crr, weight = pl.col("crr_mw"), number(rules.value("RCP_KMAX")) / number(rules.value("RCP_G"))
    shows = (crr.sign() == (crr - _POWER * weight).sign()) & (not rules.since("SRS"))
    return pl.coalesce("prr_mw", pl.when(shows).then(crr))


def _counted_power(rules: DayRules) -> pl.Expr:
    """§8.3: the deviation counts in ACTIVO; in EMERGENCIA, if the reserve is exhausted or it goes the way asked."""
    asked = pl.coalesce(_asked(rules), "replayed_prr_mw", "crr_mw")
    up = (pl.col("controlled_mw") >= pl.col("high_limit_mw")) | (_POWER > 0)
    down = (pl.col("controlled_mw") <= pl.col("low_limit_mw")) | (_POWER < 0)
    idle = ~pl.col("running") | _STATE.is_in((State.OFF.value, State.INACTIVE.value)) | (_POWER == 0)
    counts = pl.when(_STATE.is_not_null()).then((State.ACTIVE.value == _STATE) | (asked > 0) & up | (asked < 0) & down)
    return pl.when(idle).then(0).when(counts).then(_POWER).when(~counts).then(0)


def _beyond_band(direction: str) -> pl.Expr:
    """Residual reserve less the band. No text held defines the former: it is taken as the reserve left plus that
    in use, so that regulating does not count against a zone. An inactive zone has none.
    """
    output = pl.col("controlled_mw") - _POWER
    room = pl.col("high_limit_mw") - output if direction == "up" else output - pl.col("low_limit_mw")
    inactive = _STATE.eq_missing(State.INACTIVE.value)
    residual = pl.coalesce(f"residual_{direction}_mw", pl.when(inactive).then(0).otherwise(room.clip(0)))
    counted = pl.col("running") & _STATE.ne_missing(State.OFF.value)
    return pl.when(counted).then(residual - pl.col(f"{direction}_mw")).otherwise(0).alias(f"beyond_{direction}")


def period_totals(cycles: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The rows of `rcp_periods`, and what they rest on. One unknown cycle makes a sum unknown.

    Energy has three decimals (P.O. 14.4 §3.2.a).
    """

    def total(values: pl.Expr) -> pl.Expr:
        return pl.when(~values.has_nulls()).then(values.sum())

    off = _STATE.eq_missing(State.OFF.value)
    guessed = pl.any_horizontal(pl.col(f"residual_{way}_mw").is_null() for way in DIRECTIONS)
    partial = (pl.col("cycles") < rules.period_minutes * 60 // CYCLE_SECONDS, Doubt.RCP_PARTIAL)
    return (
        cycles.group_by("period", "zone")
        .agg(
            *(total(pl.col(f"beyond_{way}").clip(lower_bound=0)).alias(f"surplus_{way}") for way in DIRECTIONS),
            *(total(pl.col(f"beyond_{way}").clip(upper_bound=0)).alias(f"deficit_{way}") for way in DIRECTIONS),
            *(total(pl.col(name)).alias(name) for name in SLACKS),
            cycles=pl.len(),
            active_cycles=pl.col("running").sum(),
            off_cycles=(pl.col("running") & off & (pl.col("situation") != "OFF_REE")).sum(),
            power_sum=total(pl.col("power_mw")),
            guessed_residual=(guessed & pl.col("running") & ~off).any(),
            cycle_doubts=all_doubts(),
        )
        .with_columns(
            net_mwh=decimal(quotient(watts("power_sum"), PER_HOUR * _WATTS_PER_KW), 3),
            # Both the true energy and this one are rounded to the kWh.
            margin_mwh=decimal(-(-watts("slack_mw") // (PER_HOUR * _WATTS_PER_KW)), 3),
            doubts=doubts(pl.col("cycle_doubts"), partial, (pl.col("power_sum").is_null(), Doubt.RCP_NO_STATE)),
            cycle_doubts=doubts(pl.col("cycle_doubts"), partial),
        )
    )
