"""Preparing a user's telemetry: each cycle's period, and which measurements can be used."""

import polars as pl

from transforms.cycles import CYCLE_MICROSECONDS, Cycles
from transforms.exact import number
from transforms.rcp.signals import State
from transforms.rulebook import DayRules
from transforms.sampling import onto_grid

MEASUREMENTS = ("deviation_mw", "controlled_mw", "high_limit_mw", "low_limit_mw")
BORDERS = ("france", "portugal")
SYSTEM_SIGNALS = {"frequency_hz": pl.col("frequency_hz")} | {
    f"{name}_deviation_mw": pl.coalesce(
        f"{name}_deviation_mw", pl.col(f"{name}_flow_mw") - pl.col(f"{name}_programme_mw")
    )
    for name in BORDERS
}
ON = pl.col("situation").is_in(("ON", "PRUEBAS"))


def on_grid(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A row for each cycle, with its `cycle` and `period`: 0 or less on the day before.

    A blank is an invalid measurement (§5), so it is never filled. Rows that are already on the grid pass as they are.
    """
    if "cycle" in rows.columns:
        return rows
    elapsed, party = Cycles(rules.day).elapsed(), "zone" if "zone" in rows.columns else None
    return onto_grid(rows, party, rules, dict.fromkeys(rows.columns, pl.lit(True))).with_columns(
        cycle=elapsed // CYCLE_MICROSECONDS,
        period=((elapsed - 1) // (rules.period_minutes * 60 * 10**6) + 1).cast(pl.Int32),
    )


def zone_cycles(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Add `idle`, OFF or INACTIVO where the row alone says so (§5), `measured` and `limited`.

    A column that a zone leaves empty all day was not loaded, which is not the same as an invalid measurement.
    """
    loaded = {name: pl.col(name).is_not_null().any().over("zone", pl.col("period") > 0) for name in MEASUREMENTS}
    inactive = pl.any_horizontal(
        ~pl.col("agc_active"),
        ~pl.col("programme_valid"),
        pl.col("units_regulating").eq_missing(0),
        (pl.col("high_limit_mw") <= pl.col("low_limit_mw")).fill_null(False),
        *(pl.col(name).is_null() & was_loaded for name, was_loaded in loaded.items()),
    )
    limit = number(rules.value("RCP_NIDLIM"))
    return on_grid(rows, rules).with_columns(
        pl.col("deviation_mw").clip(-limit, limit),
        idle=pl.when(~ON).then(pl.lit(State.OFF.value)).when(inactive).then(pl.lit(State.INACTIVE.value)),
        measured=loaded["deviation_mw"] & loaded["controlled_mw"],
        limited=loaded["high_limit_mw"] & loaded["low_limit_mw"],
    )


def frequency_error(rules: DayRules) -> pl.Expr:
    return pl.col("frequency_hz") - pl.col("scheduled_hz").fill_null(number(rules.value("NOMINAL_FREQUENCY_HZ")))


def lacking_for_replay(system: pl.DataFrame, rules: DayRules) -> list[str]:
    """What the master regulator cannot do without."""
    values = system.select(**SYSTEM_SIGNALS)
    lacking = [name for name in SYSTEM_SIGNALS if values[name].is_null().all()]
    if rules.optional("BIAS") is None and not system.filter(frequency_error(rules) != 0).is_empty():
        lacking.append("BIAS")
    return lacking
