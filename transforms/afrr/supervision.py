"""Whether a provider follows its set-points: P.O. 7.2 annex III §4.2 and §8."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from transforms.afrr.bounds import ends, likely, magnitude
from transforms.afrr.telemetry import Mode
from transforms.cycles import PER_PERIOD, Flags, Ints, cycles_in, divide, each_cycle, in_watts, latest
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS, SUPERVISION

_SATURATING_WATTS = 2**36


@dataclass(frozen=True)
class Supervision:
    channel_low: Ints
    channel_high: Ints
    threshold: Ints
    filtered_error: Ints
    mode: Ints
    """The ends of ACTIVO, ERROR, ALERTA or MALA_RESPUESTA, from the response alone."""


def missing_parameters(rules: DayRules, provider: str | None = None) -> list[str]:
    return [name for name in SUPERVISION if rules.optional(name, provider) is None]


def expected_power(desired: Ints, seconds: Decimal) -> Ints:
    """PaFRResperada (§8.3) for each row of `desired`: α1 × desired + (1 − α1) × the one before, to the watt.

    It starts at the first desired power. Quarter-hours are filtered side by side, and redone from where the one before
    ended until none changes: the filter forgets quickly, so a few rounds give exactly what one pass would.
    """
    weight, scale = _alpha(seconds)
    pulls = np.ascontiguousarray((desired * weight).reshape(-1, PER_PERIOD).T)
    expected, firsts = np.empty_like(pulls), desired.ravel()[::PER_PERIOD]
    opens_row = np.arange(len(firsts)) % (desired.shape[-1] // PER_PERIOD) == 0
    stale, starts = np.arange(len(firsts)), firsts
    while len(stale):
        state, block = starts[stale], pulls[:, stale]
        # Rounding can leave the filter at rest a few watts off, and each idle quarter-hour then hands that on.
        if (divide(block + (scale - weight) * state, scale) == state).all():
            expected[:, stale] = state
        else:
            for pull in block:
                pull[:] = state = divide(pull + (scale - weight) * state, scale)
            expected[:, stale] = block
        carried = np.where(opens_row, firsts, np.roll(expected[-1], 1))
        stale, starts = np.flatnonzero(carried != starts), carried
    return expected.T.reshape(desired.shape)


def participation(offered: Flags, rules: DayRules) -> Flags:
    """Cycles with valid offers or within five minutes of them (§4.2). `offered` ends with the next day's first."""
    margin, cycle = cycles_in("AFRR_MARGIN_SECONDS", rules), np.arange(PER_PERIOD)
    before, during, after = np.concatenate(([False], offered[:-2])), offered[:-1], offered[1:]
    inside = during[:, None] | (before[:, None] & (cycle < margin)) | (after[:, None] & (cycle >= PER_PERIOD - margin))
    return np.asarray(inside.ravel())


def supervise(
    delivered: Ints,
    ptr: Ints,
    desired: Ints,
    expected: Ints,
    watched: Flags,
    blind: Flags,
    assigned: Ints,
    rules: DayRules,
    provider: str,
) -> Supervision:
    """§8.3 to §8.6, on the ends of the powers, of `watched` and of `assigned`, which is VAE by quarter-hour.

    There is no error in a cycle that is not `watched`. In a `blind` one it may be none, or saturate the filter.
    """

    def value(name: str) -> Decimal:
        return rules.value(name, provider)

    def judged(error: Ints, threshold: Ints, limit: Ints, restarts: Flags) -> tuple[Ints, Ints]:
        filtered = _filtered_error(error, limit, restarts, value("K"), value("T2"))
        mode, alert = (filtered > 0).astype(np.int64), filtered > threshold
        if alert.any():
            alert_seconds = (np.arange(len(alert)) - latest(~alert) - rules.reading("AFRR_ALERT_CLOCK")) * CYCLE_SECONDS
            mode[alert] = Mode.ALERTA
            mode[alert & (alert_seconds > int(value("T_AT")))] = Mode.MALA_RESPUESTA
        return filtered, mode

    tolerance = _share(magnitude(ptr), value("PTROL") / 100).clip(
        in_watts(value("BTOLMIN")), in_watts(value("BTOLMAX"))
    )
    low, high = np.minimum(desired, expected) - tolerance[::-1], np.maximum(desired, expected) + tolerance
    error = np.maximum(delivered - high[::-1], low - delivered[::-1]).clip(0) * watched
    by_period = np.maximum(_share(assigned, value("K2") / 100), in_watts(value("ATmin")))
    lowest, threshold, highest = (carried_over(end, rules) for end in by_period)
    never = np.zeros_like(blind)
    filtered, mode = judged(likely(error), threshold, threshold, never)
    best = worst = mode
    if len(error) > 1 or (blind & watched[-1]).any() or (lowest != highest).any():
        # A period whose threshold was lower than the highest hands on less of its error.
        restarts = np.roll(lowest != highest, 1) & (np.arange(len(blind)) % PER_PERIOD == 0)
        best = judged(error[0] * ~blind, highest, highest, restarts)[1]
        worst = judged(np.where(blind & watched[-1], _SATURATING_WATTS, error[-1]), lowest, highest, never)[1]
    modes = ends(np.minimum(best, mode), mode, np.maximum(worst, mode))
    return Supervision(likely(ptr) + likely(low), likely(ptr) + likely(high), threshold, filtered, modes)


def carried_over(by_period: Ints, rules: DayRules) -> Ints:
    """AT (§8.6): in a period's first five minutes, the greater of its own and the one before."""
    threshold = each_cycle(by_period).reshape(-1, PER_PERIOD)
    threshold[1:, : cycles_in("AT_CARRY_SECONDS", rules)] = np.maximum(by_period[1:], by_period[:-1])[:, None]
    return threshold.ravel()


def _filtered_error(error: Ints, threshold: Ints, restarts: Flags, limit: Decimal, seconds: Decimal) -> Ints:
    """ERRret (§8.4): min(α2 × ERR + (1 − α2) × the one before, K × AT), and 0 when ERR is 0."""
    weight, scale = _alpha(seconds)
    at = np.flatnonzero(error)
    keeps = np.where((np.diff(at, prepend=-2) == 1) & ~restarts[at], scale - weight, 0).tolist()
    pulls, limits = (error[at] * weight + scale // 2).tolist(), _share(threshold[at], limit).tolist()
    state, values = 0, []
    for pull, keep, most in zip(pulls, keeps, limits, strict=True):
        state = (pull + keep * state) // scale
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
