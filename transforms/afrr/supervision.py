"""Whether a provider follows its set-points: P.O. 7.2 annex III §4.2 and §8."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from transforms.afrr.telemetry import Mode
from transforms.cycles import PER_PERIOD, UNKNOWN, Flags, Ints, cycles_in, divide, each_cycle, in_watts, latest
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS

PARAMETERS = ("PTROL", "BTOLMAX", "BTOLMIN", "T_AT", "K2", "K", "ATmin", "T2")


@dataclass(frozen=True)
class Supervision:
    channel_low: Ints
    channel_high: Ints
    threshold: Ints
    filtered_error: Ints
    mode: Ints
    """ACTIVO, ERROR, ALERTA or MALA_RESPUESTA, from the response alone."""


def missing_parameters(rules: DayRules, provider: str | None = None) -> list[str]:
    return [name for name in PARAMETERS if rules.optional(name, provider) is None]


def desired_power(setpoint: Ints, rules: DayRules) -> Ints:
    """PaFRRdeseada (§8.3): the set-point of the cycle before.

    The filters need an input where it is unknown: the last one for five minutes, then zero.
    """
    known = setpoint != UNKNOWN
    if not known.all():
        last = latest(known)
        recent = (last >= 0) & (np.arange(len(last)) - last <= cycles_in("AFRR_TAIL_SECONDS", rules))
        setpoint = np.where(recent, setpoint[last], 0)
    return np.concatenate(([0], setpoint[:-1]))


def expected_power(desired: Ints, rules: DayRules) -> Ints:
    """PaFRResperada (§8.3) for each row of `desired`: α1 × desired + (1 − α1) × the one before, to the watt.

    All quarter-hours are filtered side by side. Each is then redone from where the one before it ended, until
    none changes: the filter forgets quickly, so a few rounds give exactly what one pass through the day would.
    """
    weight, whole = _alpha(rules.value("T"))
    pulls = np.ascontiguousarray((desired * weight).reshape(-1, PER_PERIOD).T)
    expected, starts = np.empty_like(pulls), np.zeros(pulls.shape[1], np.int64)
    opens_row = np.arange(len(starts)) % (desired.shape[-1] // PER_PERIOD) == 0
    stale = np.arange(len(starts))
    while len(stale):
        state, block = starts[stale], pulls[:, stale]
        for pull in block:
            pull[:] = state = divide(pull + (whole - weight) * state, whole)
        expected[:, stale] = block
        carried = np.where(opens_row, 0, np.roll(expected[-1], 1))
        stale, starts = np.flatnonzero(carried != starts), carried
    return expected.T.reshape(desired.shape)


def participation(offered: Flags, rules: DayRules) -> Flags:
    """Cycles with valid offers or within five minutes of them (§4.2). `offered` ends with the next day's first."""
    margin, cycle = cycles_in("AFRR_MARGIN_SECONDS", rules), np.arange(PER_PERIOD)
    before, during, after = np.concatenate(([False], offered[:-2])), offered[:-1], offered[1:]
    inside = during[:, None] | (before[:, None] & (cycle < margin)) | (after[:, None] & (cycle >= PER_PERIOD - margin))
    return np.asarray(inside.ravel())


def supervise(
    output: Ints,
    ptr: Ints,
    desired: Ints,
    expected: Ints,
    watched: Flags,
    assigned: Ints,
    rules: DayRules,
    provider: str,
) -> Supervision:
    """§8.3 to §8.6. There is no error in a cycle that is not `watched`; `assigned` is VAE by quarter-hour."""

    def value(name: str) -> Decimal:
        return rules.value(name, provider)

    tolerance = np.clip(
        _share(np.abs(ptr), value("PTROL") / 100), in_watts(value("BTOLMIN")), in_watts(value("BTOLMAX"))
    )
    low, high = ptr - tolerance + np.minimum(desired, expected), ptr + tolerance + np.maximum(desired, expected)
    error = np.maximum(np.maximum(output - high, low - output), 0) * watched
    by_period = np.maximum(_share(assigned, value("K2") / 100), in_watts(value("ATmin")))
    threshold = _carried_over(by_period, rules)
    filtered = _filtered_error(error, threshold, value("K"), value("T2"))
    mode = (filtered > 0).astype(np.int64)
    alert = filtered > threshold
    if alert.any():
        alert_seconds = (np.arange(len(alert)) - latest(~alert)) * CYCLE_SECONDS
        mode[alert] = Mode.ALERTA
        mode[alert & (alert_seconds > int(value("T_AT")))] = Mode.MALA_RESPUESTA
    return Supervision(low, high, threshold, filtered, mode)


def _carried_over(by_period: Ints, rules: DayRules) -> Ints:
    """AT (§8.6): in a period's first five minutes, the greater of its own and the one before."""
    threshold = each_cycle(by_period).reshape(-1, PER_PERIOD)
    threshold[1:, : cycles_in("AT_CARRY_SECONDS", rules)] = np.maximum(by_period[1:], by_period[:-1])[:, None]
    return threshold.ravel()


def _filtered_error(error: Ints, threshold: Ints, limit: Decimal, seconds: Decimal) -> Ints:
    """ERRret (§8.4): min(α2 × ERR + (1 − α2) × the one before, K × AT), and 0 when ERR is 0."""
    weight, whole = _alpha(seconds)
    at = np.flatnonzero(error)
    keeps = np.where(np.diff(at, prepend=-2) == 1, whole - weight, 0).tolist()
    pulls, limits = (error[at] * weight + whole // 2).tolist(), _share(threshold[at], limit).tolist()
    state, values = 0, []
    for pull, keep, most in zip(pulls, keeps, limits, strict=True):
        state = (pull + keep * state) // whole
        if state > most:
            state = most
        values.append(state)
    filtered = np.zeros_like(error)
    filtered[at] = values
    return filtered


def _alpha(time_constant_seconds: Decimal) -> tuple[int, int]:
    """A time constant no longer than the cycle filters nothing."""
    return (CYCLE_SECONDS / max(Fraction(time_constant_seconds), Fraction(CYCLE_SECONDS))).as_integer_ratio()


def _share(power: Ints, factor: Decimal) -> Ints:
    numerator, denominator = factor.as_integer_ratio()
    return divide(power * numerator, denominator)
