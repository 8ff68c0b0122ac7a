"""The 4-second control cycles of a day, and signals over them as arrays of integers.

Power is in watts (millionths of a MW) and prices are in thousandths of a €/MWh, so that every sum is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from transforms.market_time import day_start, period_count
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS, QUARTER_HOUR_SECONDS

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
_Item = TypeVar("_Item", bound=np.generic)

POWER_DECIMALS = 6
PRICE_DECIMALS = 3
WATTS_PER_MW: int = 10**POWER_DECIMALS
HOUR_SECONDS = 3600
PER_PERIOD = QUARTER_HOUR_SECONDS // CYCLE_SECONDS
PER_HOUR = HOUR_SECONDS // CYCLE_SECONDS
UNKNOWN = -(2**62)
"""Stands for a missing value in a signal."""
CYCLE_MICROSECONDS = CYCLE_SECONDS * 10**6


@dataclass(frozen=True)
class Cycles:
    """A day's cycles, stamped at their end, after the last `lead_periods` quarter-hours of the day before.

    >>> Cycles(date(2025, 10, 26)).count
    22500
    """

    day: date
    lead_periods: int = 0

    @cached_property
    def start(self) -> datetime:
        return day_start(self.day) - timedelta(seconds=self.lead_periods * QUARTER_HOUR_SECONDS)

    @cached_property
    def periods(self) -> int:
        return self.lead_periods + period_count(self.day, QUARTER_HOUR_SECONDS // 60)

    @property
    def count(self) -> int:
        return self.periods * PER_PERIOD

    @property
    def today(self) -> slice:
        """The cycles that belong to the day itself."""
        return slice(self.lead_periods * PER_PERIOD, None)

    @cached_property
    def numbers(self) -> Ints:
        return np.arange(self.count)

    @cached_property
    def times(self) -> pl.Series:
        stamps = int(self.start.timestamp()) * 10**6 + (self.numbers + 1) * CYCLE_MICROSECONDS
        return pl.Series("time", stamps).cast(pl.Datetime("us", "UTC"))

    def among(self, periods: pl.Series) -> Flags:
        """By quarter-hour, whether it is one of `periods`, which are numbered from the day's first."""
        return np.isin(np.arange(self.periods) + 1 - self.lead_periods, periods)

    def elapsed(self, time: str = "time") -> pl.Expr:
        """Microseconds since the start."""
        return pl.col(time).dt.epoch("us") - int(self.start.timestamp()) * 10**6

    def period(self) -> pl.Expr:
        """The quarter-hour to which the cycle that ends at `time` belongs, numbered from the day's first."""
        return ((self.elapsed() - 1) // (QUARTER_HOUR_SECONDS * 10**6) + 1 - self.lead_periods).cast(pl.Int32)

    def position(self) -> pl.Expr:
        """The quarter-hour in which `start_utc` falls, counted from 0 at the start."""
        return self.elapsed("start_utc") // (QUARTER_HOUR_SECONDS * 10**6)

    def cells(self, rows: pl.DataFrame, row: pl.Expr, count: int) -> Ints:
        """Each row's place in `count` signals laid end to end; one past them for a stamp off the grid or outside it."""
        placed = rows.select(row=row.cast(pl.Int64), elapsed=self.elapsed())
        elapsed = placed["elapsed"].to_numpy()
        cycle = elapsed // CYCLE_MICROSECONDS
        usable = (cycle * CYCLE_MICROSECONDS == elapsed) & (cycle >= 1) & (cycle <= self.count)
        return np.where(usable, placed["row"].to_numpy() * self.count + cycle - 1, count * self.count)

    def signals(self, rows: pl.DataFrame, row: pl.Expr, count: int, **columns: pl.Expr) -> dict[str, Ints]:
        """Each column as `count` signals, the one that `row` says. Stamps off the grid or outside it are left out."""
        cells, size, signals = self.cells(rows, row, count), count * self.count, {}
        for name, column in columns.items():
            given, values = rows.select(column.cast(pl.Int64)).to_series(), np.full(size + 1, UNKNOWN)
            if given.count():
                values[cells] = given.fill_null(UNKNOWN).to_numpy()
            signals[name] = values[:size].reshape(count, self.count)
        return signals


def cycles_in(name: str, rules: DayRules) -> int:
    """A rulebook duration in cycles."""
    return int(rules.value(name)) // CYCLE_SECONDS


def in_watts(mw: Decimal) -> int:
    return int(mw * WATTS_PER_MW)


def watts(column: str | pl.Expr) -> pl.Expr:
    return in_units(column, POWER_DECIMALS)


def in_units(column: str | pl.Expr, decimals: int) -> pl.Expr:
    """A Decimal column as a count of its last digit."""
    value = pl.col(column) if isinstance(column, str) else column
    return value.cast(pl.Decimal(18, decimals)).to_physical().cast(pl.Int64)


def decimal(units: pl.Expr, decimals: int = POWER_DECIMALS) -> pl.Expr:
    """The reverse of `in_units`, with null for UNKNOWN."""
    known = pl.when(units != UNKNOWN).then(units).cast(pl.Decimal(38, 0))
    return (known * pl.lit(Decimal(1).scaleb(-decimals))).cast(pl.Decimal(18, decimals))


def decimals(name: str, units: Ints, places: int = POWER_DECIMALS) -> pl.Series:
    """As `decimal`, for an array. Arrow takes the integers as they are, with no arithmetic.

    >>> decimals("mw", np.array([-1500, UNKNOWN]), 3).to_list()
    [Decimal('-1.500'), None]
    """
    known = pa.py_buffer(np.packbits(units != UNKNOWN, bitorder="little"))
    values = pa.py_buffer(np.ascontiguousarray(units, np.int64))
    return pl.Series(name, pa.Array.from_buffers(pa.decimal64(18, places), len(units), [known, values]))


def code_of(column: str | pl.Expr, names: Sequence[str]) -> pl.Expr:
    """Each text's position in `names`."""
    return (pl.col(column) if isinstance(column, str) else column).cast(pl.Enum(names)).to_physical()


def divide(numerator: Ints, denominator: Ints | int) -> Ints:
    """Rounded half away from zero; the denominator is positive.

    >>> divide(np.array([5, -5, 4]), 10).tolist()
    [1, -1, 0]
    """
    # Shifting by 63 gives −1 for a negative number, which tips its half downwards.
    return np.asarray((2 * numerator + denominator + (numerator >> 63)) // (2 * denominator), np.int64)


def known_or(values: Ints, otherwise: Ints | int) -> Ints:
    return np.where(values == UNKNOWN, otherwise, values)


def latest(holds: Flags) -> Ints:
    """For each cycle, the last one up to it in which `holds`; -1 if there is none."""
    return np.maximum.accumulate(np.where(holds, np.arange(len(holds)), -1))


def each_cycle(by_period: NDArray[_Item]) -> NDArray[_Item]:
    return np.repeat(by_period, PER_PERIOD, axis=-1)


def in_any_cycle(holds: Flags) -> Flags:
    """By quarter-hour."""
    return np.asarray(holds.reshape(-1, PER_PERIOD).any(axis=1))


def in_each_period(values: Ints | Flags) -> Ints:
    """The sum, or the count, by quarter-hour."""
    return np.asarray(values.reshape(*values.shape[:-1], values.shape[-1] // PER_PERIOD, PER_PERIOD).sum(axis=-1))
