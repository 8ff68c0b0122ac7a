"""The master regulator's target from frequency and interchange: P.O. 7.2 annex III §5 and §6."""

from fractions import Fraction

import polars as pl

from transforms.columns import takes
from transforms.cycles import CYCLE_MICROSECONDS, Cycles, decimal, in_watts, watts
from transforms.exact import number, product, rounded
from transforms.market_time import ONE_DAY
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS
from transforms.sampling import was_filled

_BIAS_FACTOR = 10
_POWERS = ("input_mw", "target_mw")
_MEASURED = ("frequency_hz", "interchange_deviation_mw", "igcc_correction_mw", "picasso_correction_mw")
NEEDS_TARGET = pl.col("target_mw").is_null() & pl.col("frequency_hz").is_not_null()


def missing_inputs(system: pl.DataFrame, rules: DayRules) -> list[str]:
    """What the cycles that need a target lack. The limit may be left out: the integral then has none."""
    needing = system.filter(NEEDS_TARGET)
    missing = [name for name in ("BIAS", "Kp", "Ki") if needing.height and rules.optional(name) is None]
    normal = needing.filter(regulator_mode="NORMAL")
    return missing + ["interchange_deviation_mw"] * normal["interchange_deviation_mw"].has_nulls()


@takes(system="time regulator_mode target_mw[MW] frequency_hz[Hz] interchange_deviation_mw[MW]", earlier="integral_mw")
def with_targets(system: pl.DataFrame, rules: DayRules, earlier: pl.DataFrame | None = None) -> pl.DataFrame:
    """Fill target_mw where it is empty, adding ace_mw, integral_mw and whether the target is `assumed`.

    The integral starts where `earlier` left it, or at zero. It holds through a gap, as it does while the regulator
    is FROZEN. Only OFF, which resets it, makes it known.
    """
    if system.filter(NEEDS_TARGET).is_empty() or any(rules.optional(name) is None for name in ("BIAS", "Kp", "Ki")):
        return system
    rows = _with_control_input(system.filter(pl.col("time").dt.epoch("us") % CYCLE_MICROSECONDS == 0), rules)
    proportional, per_cycle = Fraction(rules.value("Kp")), Fraction(rules.value("Ki")) * CYCLE_SECONDS
    limit = None if (mw := rules.optional("LiLFCinput")) is None else abs(in_watts(mw))
    before = [] if earlier is None else earlier["integral_mw"].drop_nulls().tail(1).to_list()
    continues = before and rows["time"].min() == Cycles(rules.day - ONE_DAY).times[0]
    integral, target, known, assumed = in_watts(before[0]) if continues else 0, None, False, False
    found: list[tuple[int | None, int, bool]] = []
    follows = (pl.col("time").dt.epoch("us").diff() == CYCLE_MICROSECONDS).fill_null(False)
    filled = was_filled(rows, *_MEASURED).alias("filled")
    inputs = rows.select("regulator_mode", *map(watts, _POWERS), follows, filled)
    for mode, error, given, unbroken, guessed in inputs.iter_rows():
        known &= not guessed
        if not unbroken or (error is None and mode != "FROZEN"):
            target, known = None, False
        if mode == "OFF":
            integral, target, known, assumed = 0, 0, limit is not None, False
        elif mode != "FROZEN" and error is not None:
            integral += _times(per_cycle, error)
            integral = integral if limit is None else max(-limit, min(limit, integral))
            target, assumed = _times(proportional, error) + integral, guessed or (bool(per_cycle) and not known)
        if given is not None:
            target, assumed = given, False
        found.append((target, integral, assumed))
    cycles = pl.DataFrame(found, {"target_mw": pl.Int64, "integral_mw": pl.Int64, "assumed": pl.Boolean}, orient="row")
    return rows.drop(_POWERS).hstack(cycles.with_columns(decimal(pl.col(n)).alias(n) for n in cycles.columns[:2]))


def _with_control_input(system: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """ACE (§6.2) and LFCinput (§6.1). Any mode but NORMAL disconnects IGCC and PICASSO (§5)."""
    deviation_hz = pl.col("frequency_hz") - pl.col("scheduled_hz").fill_null(
        number(rules.value("NOMINAL_FREQUENCY_HZ"))
    )
    frequency_mw = rounded(product(deviation_hz, number(_BIAS_FACTOR * rules.value("BIAS"))), 6)
    corrections = pl.sum_horizontal("igcc_correction_mw", "picasso_correction_mw")
    ace = frequency_mw + pl.col("interchange_deviation_mw")
    control_input = (
        pl.when(regulator_mode="FRECUENCIA")
        .then(-frequency_mw)
        .when(regulator_mode="NORMAL")
        .then(corrections - ace)
        .otherwise(-ace)
    )
    return system.sort("time").with_columns(ace_mw=ace, input_mw=control_input)


def _times(gain: Fraction, power: int) -> int:
    exact = gain.numerator * power
    return (exact + (gain.denominator - (exact < 0)) // 2) // gain.denominator
