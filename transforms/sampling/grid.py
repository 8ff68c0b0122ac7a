"""Rows with any stamps as a row for each 4-second cycle.

A sample stamped on a cycle is that cycle's value. Any other value is filled from the samples on either side: a number
along the line between them, and a state from the nearer one. A filled value comes with its two ends.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.cycles import CYCLE_MICROSECONDS, PER_PERIOD, UNKNOWN, Flags, Ints, decimals
from transforms.market_time import market_day
from transforms.rulebook import DayRules

FILLED = pl.col("filled")
"""Whether any of the row's values was filled."""
_NOT_SIGNALS = ("day", "time", "origin", "setpoint_reason")
_QUARTER_HOUR = PER_PERIOD * CYCLE_MICROSECONDS
_STAMP = pl.col("time").dt.epoch("us")
_NEARBY_SAMPLES, _NOISE_IN_MEDIANS = 15, 4


def was_filled(rows: pl.DataFrame, *names: str) -> pl.Expr:
    """Whether any of those signals was filled. `rows` need not have been through `onto_grid`."""
    flags = [f"{name}_filled" for name in names if f"{name}_filled" in rows.columns]
    return pl.any_horizontal(flags).fill_null(False) if flags else pl.repeat(False, pl.len())


def ends_of(rows: pl.DataFrame, name: str) -> tuple[pl.Expr, pl.Expr]:
    """A number's least and most, or the states before and after. Where it was not filled, both are its value."""
    if f"{name}_filled" not in rows.columns:
        return pl.col(name), pl.col(name)
    filled = pl.when(was_filled(rows, name))
    return filled.then(f"{name}_from").otherwise(name), filled.then(f"{name}_to").otherwise(name)


def onto_grid(
    rows: pl.DataFrame, party: str | None, rules: DayRules, meant_blanks: Mapping[str, pl.Expr] | None = None
) -> pl.DataFrame:
    """The same columns and `filled`, for each cycle of each party that has a sample or can be filled.

    A blank cell is a missing sample. In a column of `meant_blanks`, for a party whose rows meet that condition, it says
    something of its own, and is kept like a state.
    """
    signals = [name for name in rows.columns if name not in (*_NOT_SIGNALS, party) and rows[name].count()]
    meant = {name: (meant_blanks or {}).get(name, pl.lit(False)) for name in signals if rows[name].has_nulls()}
    first, last, whose = _STAMP.min(), _STAMP.max(), pl.col(party) if party else pl.repeat(0, pl.len())
    whole = pl.all_horizontal(
        (_STAMP % CYCLE_MICROSECONDS).max() == 0,
        last - first == (pl.len().cast(pl.Int64) - 1) * CYCLE_MICROSECONDS,
        first % _QUARTER_HOUR <= CYCLE_MICROSECONDS,
        last % _QUARTER_HOUR == 0,
        *(kept | (pl.col(name).null_count() % pl.len() == 0) for name, kept in meant.items()),
    )
    uneven = rows.group_by(whose=whose).agg(whole=whole).filter(~pl.col("whole"))["whose"]
    if uneven.is_empty():
        return rows.with_columns(filled=False)
    limits = [int(rules.value(f"TELEMETRY_{name}_SECONDS") * 10**6) for name in ("GAP", "EDGE")]
    parts = [rows.filter(~whose.is_in(uneven.implode())).with_columns(filled=False)]
    for code in uneven.sort():
        own = rows.filter(whose == code).sort("time")
        kept = {name for name, condition in meant.items() if own.select(condition).item()}
        parts.append(_of_one_party(own, [name for name in signals if own[name].count()], kept, *limits))
    return pl.concat(parts, how="diagonal", rechunk=True)


@dataclass(frozen=True)
class _Neighbours:
    """For each instant, the samples on either side. They are the same one where it is exact, or held at an edge."""

    before: Ints
    after: Ints
    since: Ints
    until: Ints
    exact: Flags
    filled: Flags

    @classmethod
    def of(cls, stamps: Ints, instants: Ints, longest_gap: int, edge: int) -> "_Neighbours":
        """A first or last sample is held only to complete its own quarter-hour."""
        before, after = stamps.searchsorted(instants, "right") - 1, stamps.searchsorted(instants)
        padded = np.concatenate(([UNKNOWN // 2], stamps, [-UNKNOWN // 2]))
        earlier, later = padded[before + 1], padded[after + 1]
        start = (instants - 1) // _QUARTER_HOUR * _QUARTER_HOUR
        bridged = later - earlier <= longest_gap
        opens, closes = ~bridged & (later - start <= edge), ~bridged & (start + _QUARTER_HOUR - earlier <= edge)
        before, after = np.where(opens, after, before), np.where(closes, before, after)
        before, after = before.clip(0, len(stamps) - 1), after.clip(0, len(stamps) - 1)
        exact = earlier == instants
        since, until = np.abs(instants - stamps[before]), np.abs(stamps[after] - instants)
        return cls(before, after, since, until, exact, (bridged | opens | closes) & ~exact)

    @property
    def nearest(self) -> Ints:
        return np.where(self.since <= self.until, self.before, self.after)

    @property
    def known(self) -> Flags:
        return self.exact | self.filled


def _of_one_party(rows: pl.DataFrame, signals: list[str], kept: set[str], longest_gap: int, edge: int) -> pl.DataFrame:
    stamps = rows.select(_STAMP).to_series().to_numpy()
    numbers = np.arange((stamps[0] - edge) // CYCLE_MICROSECONDS, (stamps[-1] + edge) // CYCLE_MICROSECONDS + 1)
    instants = numbers * CYCLE_MICROSECONDS
    instants = instants[_Neighbours.of(stamps, instants, longest_gap, edge).known]
    of_rows = _Neighbours.of(stamps, instants, longest_gap, edge)
    columns = [pl.Series("time", instants).cast(rows["time"].dtype)]
    for name in signals:
        values, at, near = rows[name], stamps, of_rows
        if values.has_nulls() and name not in kept:
            values, at = values.drop_nulls(), stamps[values.is_not_null().to_numpy()]
            near = _Neighbours.of(at, instants, longest_gap, edge)
        if not near.filled.any():
            columns.append(_taken(values, near.before, near.exact))
            continue
        value, *ends = (_numbers if values.dtype.is_decimal() else _states)(values, at, near)
        columns += [value, ends[0].alias(f"{name}_from"), ends[1].alias(f"{name}_to")]
        columns.append(pl.Series(f"{name}_filled", near.filled))
    gridded = rows[of_rows.nearest].with_columns(columns)
    if "day" in rows.columns:
        gridded = gridded.with_columns(day=market_day(pl.col("time") - pl.duration(microseconds=1)))
    return gridded.with_columns(filled=was_filled(gridded, *signals))


def _taken(values: pl.Series, samples: Ints, where: Flags) -> pl.Series:
    return values.gather(pl.Series(samples).set(pl.Series(~where), None))


def _states(values: pl.Series, _: Ints, near: _Neighbours) -> list[pl.Series]:
    return [_taken(values, samples, near.known) for samples in (near.nearest, near.before, near.after)]


def _numbers(values: pl.Series, stamps: Ints, near: _Neighbours) -> list[pl.Series]:
    """The ends are the two samples, widened by how far those nearby stray from a line, and more deep inside a hole."""
    blank, dtype = values.is_null().to_numpy(), values.dtype
    units = values.to_physical().cast(pl.Int64).fill_null(strategy="forward").fill_null(strategy="backward").to_numpy()
    first, second = units[near.before], units[near.after]
    value = first + np.rint((second - first) * (near.since / (near.since + near.until).clip(1))).astype(np.int64)
    value = np.where(blank[near.before] | blank[near.after], units[near.nearest], value)
    strays, step = _straying(units, stamps), np.median(np.diff(stamps)) if len(stamps) > 1 else CYCLE_MICROSECONDS
    # Samples no more than a cycle apart miss no cycle's value.
    unseen = np.where(near.before == near.after, 1, ((near.since + near.until) / CYCLE_MICROSECONDS - 1).clip(0, 1))
    depth = unseen * (np.minimum(near.since, near.until) / step).clip(1)
    slack = np.ceil(np.maximum(strays[near.before], strays[near.after]) * depth).clip(0, np.ptp(units)).astype(np.int64)
    found = (value, np.minimum(first, second) - slack, np.maximum(first, second) + slack)
    absent = (blank[near.nearest], *[blank[near.before] & blank[near.after]] * 2)
    assert isinstance(dtype, pl.Decimal)
    return [
        decimals(values.name, np.where(near.known & ~unknown, end, UNKNOWN), dtype.scale).cast(dtype)
        for end, unknown in zip(found, absent, strict=True)
    ]


def _straying(units: Ints, stamps: Ints) -> Ints:
    """Each sample's distance from the line between its neighbours, and no less than the noise around it.

    The noise is taken from the median distance, so that one step does not widen everything near it.
    """
    distance = np.zeros(len(units))
    if len(units) > 1:
        share = (stamps[1:-1] - stamps[:-2]) / (stamps[2:] - stamps[:-2])
        distance[1:-1] = units[1:-1] - units[:-2] - (units[2:] - units[:-2]) * share
        distance[[0, -1]] = np.diff(units)[[0, -1]]
    distance = np.abs(distance)
    noise = pl.Series(distance).rolling_median(_NEARBY_SAMPLES, min_samples=1, center=True).to_numpy()
    return np.asarray(np.ceil(np.maximum(distance, _NOISE_IN_MEDIANS * noise)), np.int64)
