"""The supervision's parameters, from the modes that REE reported (P.O. 7.2 annex III §8.3 to §8.6).

Each change of mode tells of its own parameters. What is unsure, be it a signal or a parameter bounded earlier, is
carried as its least and its most, so less data widens the bounds and never moves them.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from transforms.afrr.bounds import likely
from transforms.afrr.response import Response
from transforms.afrr.supervision import carried_over
from transforms.afrr.telemetry import MODES, Mode
from transforms.calibration.bounds import (
    SLACK,
    Axis,
    Box,
    Cases,
    Fit,
    Floats,
    fit_of,
    floats,
    grid,
    misses,
    readings_in,
)
from transforms.columns import takes
from transforms.cycles import WATTS_PER_MW, Flags, Ints, latest
from transforms.rulebook.afrr import CYCLE_SECONDS

CLOCK = "AFRR_ALERT_CLOCK"
GRADES = MODES[: Mode.INACTIVO]
_MODE, _AGE = pl.col("mode"), pl.col("age")
_ENDS = ("least", "most")
_LONGEST_ALERT_SECONDS = 3600
_SLOWEST_FILTER_SECONDS = 900
Band = Callable[[Floats], tuple[Floats, Floats]]
"""From the PTR, the most and the least that BTOL may be."""


def reported_modes(response: Response) -> pl.DataFrame:
    """The day's cycles that tell something, in order, with powers in MW.

    `least` and `most` are how far the output lay from the desired and the expected power; they are null if it was not
    measured. `age` counts the measured cycles since ACTIVO, and `alert_cycles` those since the alert began.
    """
    market, mode = response.market, response.telemetry.mode
    now = market.cycles.numbers
    told = (mode >= Mode.ACTIVO) & (mode <= Mode.MALA_RESPUESTA) & response.takes_part[-1]
    told &= now >= market.cycles.today.start
    measured = told & response.measured & ~response.blind
    powers, delivered = (response.steering.desired, response.expected), likely(response.delivered)
    low, high = np.minimum(*powers), np.maximum(*powers)
    least = np.maximum(delivered - high[-1], low[0] - delivered)
    most = np.maximum(delivered - high[0], low[-1] - delivered)

    def since(run: Flags, opens: Flags) -> Ints:
        before = latest(~run)
        return np.asarray((now - before) * opens[before])

    in_watts = {
        "least": least,
        "most": most,
        "ptr": np.abs(response.ptr * measured),
        **{f"assigned_{end}": carried_over(response.assigned[-at], market.rules) for at, end in enumerate(_ENDS)},
    }
    rows = pl.DataFrame(
        {
            "mode": mode,
            "age": since(measured & (mode > Mode.ACTIVO), told & (mode == Mode.ACTIVO)),
            "alert_cycles": since(told & (mode >= Mode.ALERTA), told & (mode < Mode.ALERTA)),
            **{name: np.where(measured, watts / WATTS_PER_MW, np.nan) for name, watts in in_watts.items()},
        }
    )
    return rows.filter(told & ((mode > Mode.ACTIVO) | (measured & (least > 0)))).fill_nan(None)


@takes(cycles="mode age alert_cycles least[MW] most[MW] ptr[MW] assigned_least[MW] assigned_most[MW]")
def fit_supervision(cycles: pl.DataFrame, box: Box) -> list[Fit]:
    """The longest alert, the channel, the threshold and the filter's limit. The last two need those before to hold."""
    channel, band = _channel(cycles.drop_nulls("ptr"), box)
    fits = [_longest_alert(cycles.filter(pl.col("alert_cycles") > 0), box), channel]
    if not channel.holds:
        return fits
    errors = cycles.filter(_AGE > 0).with_columns(episode=(_AGE == 1).cum_sum())
    bands = zip(_ENDS, band(floats(errors, "ptr")), strict=True)
    errors = errors.with_columns((pl.col(end) - pl.Series(tolerance)).clip(0) for end, tolerance in bands)
    threshold = _threshold(errors, box)
    return [*fits, threshold, *([_limit(errors, {**box, **threshold.box})] if threshold.holds else [])]


def _longest_alert(alerts: pl.DataFrame, box: Box) -> Fit:
    """ALERTA becomes MALA_RESPUESTA once it has lasted longer than T_AT. It takes the modes alone."""
    lasted = pl.col("alert_cycles")
    runs = alerts.group_by((lasted == 1).cum_sum().alias("run")).agg(
        within=lasted.filter(_MODE == Mode.ALERTA).max(), beyond=lasted.filter(_MODE > Mode.ALERTA).min()
    )
    within, beyond = (np.sort(runs[name].drop_nulls().to_numpy()) * CYCLE_SECONDS for name in ("within", "beyond"))
    axis = Axis("T_AT", np.arange(0, _LONGEST_ALERT_SECONDS, CYCLE_SECONDS, dtype=np.float64), box)
    missed = [
        len(within)
        - np.searchsorted(within - late, axis.top, "right")
        + np.searchsorted(beyond - late, axis.low, "right")
        for late in (reading * CYCLE_SECONDS for reading in readings_in(box, CLOCK))
    ]
    return fit_of({axis: np.min(missed, axis=0)}, len(within), len(beyond))


def _channel(cycles: pl.DataFrame, box: Box) -> tuple[Fit, Band]:
    """The mode is ACTIVO while the output is within BTOL: PTROL of the PTR, between BTOLMIN and BTOLMAX."""
    active, others = cycles.filter(_MODE == Mode.ACTIVO), cycles.filter(_MODE > Mode.ACTIVO)
    within = Cases.of(floats(active, "least"), floats(active, "ptr"))
    beyond = Cases.of(floats(others, "most"), floats(others, "ptr"))
    share = Axis("PTROL", grid(0.05, 50), box)
    floor, cap = (Axis(name, grid(0.1, 500), box) for name in ("BTOLMIN", "BTOLMAX"))
    # A case is beyond BTOL if it is above the share and the floor, or else if it is above the cap.
    any_share = np.array([-np.inf])
    capped = within.above(any_share, cap.top) + len(beyond.size) - beyond.above(any_share, cap.low)
    by_floor, by_cap = misses(within, beyond, share, floor), capped - misses(within, beyond, share, cap)
    best_above = np.minimum.accumulate(by_cap[:, ::-1], axis=1)[:, ::-1]
    best_below = np.minimum.accumulate(by_floor, axis=1)
    floors = by_floor + best_above[:, np.searchsorted(cap.top, floor.low).clip(max=len(cap.top) - 1)]
    caps = by_cap + best_below[:, (np.searchsorted(floor.low, cap.top, "right") - 1).clip(0)]
    profiles = {share: floors.min(axis=1), floor: floors.min(axis=0), cap: caps.min(axis=0)}
    fit = fit_of(profiles, active.height, others.height)

    def band(ptr: Floats) -> tuple[Floats, Floats]:
        """It is often well known where the three parameters are not, as when the PTR hardly changes."""
        steps, at = np.unique(ptr.astype(np.int64), return_inverse=True)
        most, least, allowed = np.zeros(len(steps)), np.full(len(steps), np.inf), SLACK * fit.missed
        for row in np.flatnonzero(profiles[share] <= allowed):
            lows, highs = floor.low[floors[row] <= allowed][0], floor.high[floors[row] <= allowed][-1]
            tops = caps[row] <= max(allowed, caps[row].min())
            most = np.maximum(most, (share.high[row] / 100 * (steps + 1)).clip(highs).clip(max=cap.high[tops][-1]))
            least = np.minimum(least, (share.low[row] / 100 * steps).clip(lows).clip(max=cap.low[tops][0]))
        return most[at], least[at]

    return fit, band


def _weight(seconds: float) -> float:
    """A filter that never moved would fit anything, so the slowest is the last on the grid."""
    return CYCLE_SECONDS / min(max(seconds, CYCLE_SECONDS), _SLOWEST_FILTER_SECONDS)


def _filtered(errors: pl.DataFrame, end: str, seconds: float) -> Floats:
    """ERRret without its limit. All episodes are filtered as one, less what is left of those before."""
    weight, age = _weight(seconds), errors["age"].to_numpy()
    running = pl.concat([pl.Series([0.0]), errors[end]]).ewm_mean(alpha=weight, adjust=False).to_numpy()
    return np.asarray(running[1:] - running[np.arange(len(age)) + 1 - age] * (1 - weight) ** age)


def _threshold(errors: pl.DataFrame, box: Box) -> Fit:
    """ERROR becomes ALERTA once the error, filtered by T2, exceeds ATmin and K2 of the VAE. Until then K is idle."""
    alert = _MODE > Mode.ERROR
    rows = errors.filter(alert.cum_sum().over("episode") <= alert.cast(pl.UInt32))
    # An episode counts once for each VAE, however long it lasts.
    opens = np.flatnonzero(rows.select(pl.struct("episode", "mode", "assigned_most").is_first_distinct()).to_series())
    alerts = rows["mode"].to_numpy()[opens] > Mode.ERROR
    least, most = (floats(rows, f"assigned_{end}")[opens] for end in _ENDS)
    seconds = Axis("T2", grid(CYCLE_SECONDS, _SLOWEST_FILTER_SECONDS, coarse=True), box)
    share, floor = Axis("K2", grid(1, 100), box), Axis("ATmin", grid(0.5, 200), box)
    by_share, by_floor = [], []
    for ends in zip(seconds.low, seconds.high, strict=True):
        low = np.minimum(*(_filtered(rows, "least", end) for end in ends))
        high = np.maximum(*(_filtered(rows, "most", end) for end in ends))
        within = Cases.of(np.maximum.reduceat(low, opens)[~alerts], most[~alerts])
        missed = misses(within, Cases.of(high[opens][alerts], least[alerts]), share, floor)
        by_share.append(missed.min(axis=1))
        by_floor.append(missed.min(axis=0))
    profiles = {seconds: np.min(by_share, axis=1), share: np.min(by_share, axis=0), floor: np.min(by_floor, axis=0)}
    return fit_of(profiles, int((~alerts).sum()), int(alerts.sum()))


def _limit(errors: pl.DataFrame, box: Box) -> Fit:
    """The lower K holds the filtered error, the sooner an alert falls back to ERROR."""
    alert = _MODE > Mode.ERROR
    rows = errors.filter(alert.any().over("episode"))
    axis = Axis("K", grid(1, 20, coarse=True), box)
    slow, fast = (_weight(seconds) for seconds in reversed(box["T2"]))
    thresholds = [
        (pl.col(f"assigned_{end}") * box["K2"][at] / 100).clip(box["ATmin"][at]) for at, end in enumerate(_ENDS)
    ]
    missed, counts = np.zeros(len(axis.low), np.int64), {True: 0, False: 0}
    for _, episode in rows.group_by("episode"):
        low = high = np.zeros(len(axis.low))
        wrong: dict[bool, Flags] = {}
        for least, most, alerted, lowest, highest in episode.select(*_ENDS, alert, *thresholds).iter_rows():
            low = np.minimum(low + (least - low) * np.where(least > low, slow, fast), axis.low * lowest)
            high = np.minimum(high + (most - high) * np.where(most > high, fast, slow), axis.top * highest)
            if alerted or wrong:
                wrong[alerted] = wrong.get(alerted, False) | (high <= lowest if alerted else low > highest)
        for alerted, cells in wrong.items():
            missed, counts[alerted] = missed + cells, counts[alerted] + 1
    return fit_of({axis: missed}, counts[False], counts[True])
