"""A signal over a test, cycle by cycle and with bounds, and the two things measured on it: ramps and holds.

Every measurement has a least and a most, between which lies what complete telemetry would give.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from math import inf
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from transforms.cycles import CYCLE_MICROSECONDS, UNKNOWN, Flags, in_watts, watts
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS
from transforms.sampling import ends_of, onto_grid, was_filled

Watts = NDArray[np.float64]
"""Whole watts, which floats hold exactly. Floats let a hole be infinite."""
Run = tuple[int, int]
"""A first cycle, and the one after the last."""
_APPROACH_CYCLES, _APPROACH_TOLERANCES = 75, 3
_FEWEST_FOR_NOISE = 5


class Measure(NamedTuple):
    least: float
    most: float
    run: Run | None = None
    """Where it was measured."""
    cut: bool = False
    """The rest may lie beyond the ends of the telemetry."""

    @classmethod
    def exactly(cls, value: float, run: Run | None = None) -> "Measure":
        return cls(value, value, run)


@dataclass(frozen=True)
class Trace:
    start: datetime
    value: Watts
    """NaN in a hole, where the bounds are infinite."""
    low: Watts
    high: Watts
    exact: Flags
    stated: tuple[bool, bool]
    """Whether the user said when the test began, and when it ended. Otherwise the export may have cut it."""

    @classmethod
    def of(
        cls,
        rows: pl.DataFrame,
        signal: str,
        rules: DayRules,
        start: datetime | None = None,
        end: datetime | None = None,
    ) -> "Trace":
        """`rows` are one plant's, at any sampling. Without a start or an end, the test spans them."""
        stamp = pl.col("time").dt.epoch("us")
        first = _microseconds(start) if start else rows.select(stamp.min()).item()
        last = _microseconds(end) if end else rows.select(stamp.max()).item()
        first = -(-first // CYCLE_MICROSECONDS)
        grid = onto_grid(rows.select("time", signal).sort("time"), None, rules)
        count, cycle = max(last // CYCLE_MICROSECONDS - first + 1, 1), stamp // CYCLE_MICROSECONDS - first
        grid = grid.filter(cycle.is_between(0, count - 1), pl.col(signal).is_not_null())
        cycles = grid.select(cycle).to_series().to_numpy()

        def placed(column: pl.Expr, hole: float) -> Watts:
            values = np.full(count, hole)
            values[cycles] = grid.select(watts(column).fill_null(UNKNOWN)).to_series().to_numpy()
            return np.where(values == UNKNOWN, hole, values)

        low, high = ends_of(grid, signal)
        exact = np.zeros(count, bool)
        exact[cycles] = ~grid.select(was_filled(grid, signal)).to_series().to_numpy()
        signals = placed(pl.col(signal), np.nan), placed(low, -inf), placed(high, inf)
        return cls(datetime.fromtimestamp(first * CYCLE_SECONDS, UTC), *signals, exact, (bool(start), bool(end)))

    def __len__(self) -> int:
        return len(self.value)

    def __neg__(self) -> "Trace":
        return replace(self, value=-self.value, low=-self.high, high=-self.low)

    def unfilled(self) -> "Trace":
        """With a hole for each filled cycle."""
        holes = {"value": np.nan, "low": -inf, "high": inf}
        value, low, high = (np.where(self.exact, getattr(self, name), hole) for name, hole in holes.items())
        return replace(self, value=value, low=low, high=high)

    def time(self, cycle: int) -> datetime:
        return self.start + timedelta(seconds=cycle * CYCLE_SECONDS)

    def cycle(self, time: datetime) -> int:
        """The first one at or after it."""
        return -((self.start - time) // timedelta(seconds=CYCLE_SECONDS))


def _microseconds(time: datetime) -> int:
    return round(time.timestamp() * 10**6)


def runs(holds: Flags) -> list[Run]:
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def first_of(holds: Flags) -> int:
    """The length, if there is none."""
    return int(holds.argmax()) if holds.any() else len(holds)


def rise(trace: Trace, seconds: Decimal, limits: tuple[float, float]) -> Measure:
    """The largest rise within the limits in any stretch of at most that long, which need not be whole cycles."""
    stamps = np.arange(len(trace)) * CYCLE_SECONDS
    low, high = (np.interp(np.arange(stamps[-1] + 1), stamps, end.clip(*limits)) for end in (trace.low, trace.high))
    window = min(max(int(seconds), 1), len(low))
    least, most = (
        (after - pl.Series(before).rolling_min(window + 1, min_samples=1).to_numpy()).clip(0)
        for before, after in ((high, low), (low, high))
    )
    end = int(least.argmax())
    start = end - int(high[max(end - window, 0) : end + 1][::-1].argmin())
    run = (start // CYCLE_SECONDS, -(-end // CYCLE_SECONDS) + 1) if end else None
    return Measure(float(least.max()), float(most.max()), run)


def signed(trace: Trace, limits: tuple[float, float], direction: str) -> tuple[Trace, tuple[float, float]]:
    """So that a move in that direction is a rise."""
    return (trace, limits) if direction == "up" else (-trace, (-limits[1], -limits[0]))


class Level(NamedTuple):
    """A power to hold: from `low` to `high`, give or take the tolerance."""

    low: float
    high: float
    tolerance: float
    steady: bool = False
    """The plant must stay at one power within it. Otherwise a level open on one side is reached at its edge."""

    @classmethod
    def of(cls, low: Decimal | None, high: Decimal | None, tolerance: Decimal) -> "Level":
        return cls(-inf if low is None else in_watts(low), inf if high is None else in_watts(high), in_watts(tolerance))

    def within(self, trace: Trace, *, surely: bool) -> Flags:
        low, high = (trace.low, trace.high) if surely else (trace.high, trace.low)
        return (low >= self.low - self.tolerance) & (high <= self.high + self.tolerance)


def holds(trace: Trace, level: Level, *, surely: bool) -> list[Run]:
    """The stretches that are, or may be, at the level. The ramps into and out of its tolerance are not part of them."""
    value = trace.value if surely else np.where(trace.exact, trace.value, np.nan)
    if not level.steady:
        value = value.clip(level.high if level.low == -inf else -inf, level.low if level.high == inf else inf)
    # A plant may start within a steady level, and still have to ramp to the power that it holds.
    edges = (2 * value[[0, -1]] - value[[1, -2]]) if level.steady and len(value) > 1 else value[[0, -1]]
    beyond = np.where(trace.stated, edges, np.nan)
    value = np.concatenate((beyond[:1], value, beyond[1:]))
    found = []
    for first, end in runs(level.within(trace, surely=surely)):
        into, out_of = (
            max(_ramp_cycles(values[at:stop], surely), _noisy_ramp_cycles(values[:stop], at, level.tolerance, surely))
            for values, at, stop in (
                (value, first, end + 1),
                (value[::-1], len(trace) - end, len(trace) - first + 1),
            )
        )
        found.append((first + into, max(end - out_of, first + into + 1)))
    return found


def _noisy_ramp_cycles(values: Watts, outside: int, tolerance: float, surely: bool) -> int:
    """The same, where noise hides the pace of a single step: the ramp ends when it is furthest ahead of half its pace.

    The pace is that of the approach to the level, whose first value follows `outside`.
    """
    approach, inside = values[max(outside - _APPROACH_CYCLES, 0) : outside + 2], values[outside + 1 :]
    away = np.abs(approach[::-1] - inside[0])
    cycles = first_of(
        away > tolerance * (_APPROACH_TOLERANCES if (away > _APPROACH_TOLERANCES * tolerance).any() else 1)
    )
    if cycles == len(approach) or (np.isnan(approach[-cycles - 1 :]).any() and not surely):
        return 0
    pace = (inside[0] - approach[-cycles - 1]) / cycles
    known = inside[: first_of(np.isnan(inside))]
    ahead = known * np.sign(pace) - np.arange(len(known)) * abs(pace) / 2
    bends = np.abs(np.diff(known[:_APPROACH_CYCLES], 2))
    # The ramp may have ended as soon as it came within the noise of that.
    noise = 0 if surely or len(bends) < _FEWEST_FOR_NOISE else np.median(bends)
    return first_of(ahead >= ahead.max() - noise)


def _ramp_cycles(values: Watts, unseen_entry_is_ramp: bool) -> int:
    """The first value is outside the level. The ramp goes on while it keeps half the pace at which it came in."""
    entry, steps = values[1] - values[0], np.diff(values[1:])
    if np.isnan(entry) and unseen_entry_is_ramp and len(steps):
        return first_of(~(steps * steps[0] > 0))
    return first_of(~((steps * entry > 0) & (2 * np.abs(steps) >= abs(entry))))
