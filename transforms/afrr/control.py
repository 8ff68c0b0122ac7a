"""The master regulator's target from frequency and interchange: P.O. 7.2 annex III §5 and §6."""

from decimal import Decimal
from fractions import Fraction

import polars as pl

from transforms.cycles import CYCLE_MICROSECONDS, decimal, in_watts, watts
from transforms.exact import number, product, rounded
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS

PARAMETERS = ("BIAS", "Kp", "Ki", "LiLFCinput")
_BIAS_FACTOR = 10
NEEDS_TARGET = pl.col("target_mw").is_null() & pl.col("frequency_hz").is_not_null()


def missing_parameters(rules: DayRules) -> list[str]:
    """The limit may be left out: the integral then has none."""
    return [name for name in PARAMETERS[:-1] if rules.optional(name) is None]


def with_targets(system: pl.DataFrame, rules: DayRules, integral_mw: Decimal = Decimal(0)) -> pl.DataFrame:
    """Fill target_mw where it is empty, adding ace_mw and integral_mw. `integral_mw` is IntLFC before the first row.

    The integral holds through a gap, as it does while the regulator is FROZEN, and is reset by OFF.
    """
    rows = _with_control_input(system.filter(pl.col("time").dt.epoch("us") % CYCLE_MICROSECONDS == 0), rules)
    proportional, per_cycle = Fraction(rules.value("Kp")), Fraction(rules.value("Ki")) * CYCLE_SECONDS
    limit = None if (mw := rules.optional("LiLFCinput")) is None else abs(in_watts(mw))
    integral, target = in_watts(integral_mw), None
    targets: list[int | None] = []
    integrals: list[int] = []
    for mode, error, given in rows.select("regulator_mode", watts("input_mw"), watts("target_mw")).iter_rows():
        if mode == "OFF":
            integral, target = 0, 0
        elif mode != "FROZEN" and error is None:
            target = None
        elif mode != "FROZEN":
            integral += _times(per_cycle, error)
            integral = integral if limit is None else max(-limit, min(limit, integral))
            target = _times(proportional, error) + integral
        target = target if given is None else given
        targets.append(target)
        integrals.append(integral)
    return rows.with_columns(
        target_mw=decimal(pl.lit(pl.Series(targets, dtype=pl.Int64))),
        integral_mw=decimal(pl.lit(pl.Series(integrals, dtype=pl.Int64))),
    ).drop("input_mw")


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
