"""Which values of some parameters fit what REE did.

Every value is tried, cell by cell of a grid. A cell misses a case only if no value in it gives REE's result, so bounds
are rounded outwards. Nothing here is money, so it is worked in floats.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import takewhile
from math import ceil
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from transforms.cycles import Flags, Ints
from transforms.rulebook.choices import BY_NAME

Floats = NDArray[np.float64]
ENDLESS = 1e9
SLACK = 2
"""Bounds cover the values that miss up to this many times the fewest cases, since errors make the best fit a chance."""
MOST_MISSED = 0.2
"""Of the rarer kind of case. Missing all of that kind takes no skill."""
_DECIMALS = 6
_FINE = np.r_[100:200:2, 200:500:5, 500:1000:10]
_COARSE = np.r_[100:200:10, 200:500:20, 500:1000:50]


class Span(NamedTuple):
    """At least `lowest`, and below `highest` unless the two are one value."""

    lowest: float = 0.0
    highest: float = ENDLESS

    @property
    def is_closed(self) -> bool:
        return self.lowest > 0 and self.highest < ENDLESS

    @property
    def round_values(self) -> list[float]:
        """Up to twenty values spread over it, the roundest first.

        >>> Span(24.5, 26).round_values[:4]
        [25.0, 25.5, 24.5, 25.2]
        """
        lowest, highest = (Decimal(str(end)) for end in self)
        steps = (Decimal(digit).scaleb(power) for power in range(3, -_DECIMALS, -1) for digit in (5, 1))
        values: dict[Decimal, None] = {}
        for step in takewhile(lambda step: highest - lowest <= 20 * step, steps):
            multiples = (number * step for number in range(ceil(lowest / step), ceil(highest / step)))
            values |= dict.fromkeys(sorted(multiples, key=lambda value: abs(2 * value - lowest - highest)))
        return [float(value) for value in values]


Box = Mapping[str, Span]


@dataclass(frozen=True)
class Fit:
    box: Box
    """Each parameter's bounds, whatever the others are."""
    within: int
    """Cases in which REE found something within the limit that the parameters set."""
    beyond: int
    missed: int
    """Cases that even the best values miss."""

    @property
    def cases(self) -> int:
        return self.within + self.beyond

    @property
    def holds(self) -> bool:
        return self.missed <= MOST_MISSED * min(self.within, self.beyond)


Fitter = Callable[[pl.DataFrame, Box], list[Fit]]
"""From cases, and the bounds to keep within."""


class Axis:
    """A parameter's cells, each from its `low` to its `high`."""

    def __init__(self, name: str, edges: Floats, box: Box) -> None:
        span = box.get(name, Span())
        inner = edges[(edges > span.lowest) & (edges < span.highest)]
        self.name, self.low, self.high = name, np.r_[span.lowest, inner], np.r_[inner, span.highest]
        self.top = np.maximum(self.low, np.nextafter(self.high, 0))
        """The greatest value in each cell."""

    def bounds(self, fitting: Flags) -> dict[str, Span]:
        return {self.name: Span(float(self.low[fitting][0]), float(self.high[fitting][-1]))}


def grid(first: float, last: float, *, coarse: bool = False) -> Floats:
    """Round values 1 to 2.5 % apart or, if coarse, up to 10 %."""
    values = np.outer(10.0 ** np.arange(-4, 2), _COARSE if coarse else _FINE).ravel().round(_DECIMALS)
    return np.asarray(values[(values >= first) & (values <= last)])


class Cases(NamedTuple):
    """Sizes that were set against a limit, each also in percent of what the limit is a share of."""

    size: Floats
    percent: Floats

    @classmethod
    def of(cls, size: Floats, base: Floats) -> "Cases":
        percent = np.divide(100 * size, base, out=np.where(size > 0, ENDLESS, 0), where=base > 0)
        return cls(size.round(_DECIMALS), percent.round(_DECIMALS))

    def above(self, percents: Floats, sizes: Floats) -> Ints:
        """For each percent and size, the cases that exceed both."""
        rows, columns = len(percents) + 1, len(sizes) + 1
        cells = np.searchsorted(percents, self.percent) * columns + np.searchsorted(sizes, self.size)
        counts = np.bincount(cells, minlength=rows * columns).reshape(rows, columns)
        return np.asarray(counts[:0:-1, :0:-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1])


def misses(within: Cases, beyond: Cases, percent: Axis, floor: Axis) -> Ints:
    """By percent and floor, the cases missed by a limit that is the greater of the two."""
    return within.above(percent.top, floor.top) + len(beyond.size) - beyond.above(percent.low, floor.low)


def fit_of(profiles: Mapping[Axis, Ints], within: int, beyond: int) -> Fit:
    """`profiles` has the fewest misses in each cell of each parameter."""
    fewest = min(int(profile.min()) for profile in profiles.values())
    bounds = (axis.bounds(profile <= SLACK * fewest) for axis, profile in profiles.items())
    return Fit({name: span for one in bounds for name, span in one.items()}, within, beyond, fewest)


def box_of(fits: list[Fit]) -> dict[str, Span]:
    return {name: span for fit in fits if fit.holds for name, span in fit.box.items()}


def fixed(values: Mapping[str, Decimal | int]) -> dict[str, Span]:
    return {name: Span(float(value), float(value)) for name, value in values.items()}


def readings_in(box: Box, choice: str) -> list[int]:
    """Bounds must hold under each reading of a choice that the box does not fix."""
    return [int(box[choice].lowest)] if choice in box else list(range(len(BY_NAME[choice].readings)))


def estimates(fitter: Fitter, cases: pl.DataFrame, given: Box) -> dict[str, Decimal]:
    """A round value of each parameter that has both bounds. They are fixed in turn, so that they fit together."""
    fits = fitter(cases, given)
    box, values = {**given, **box_of(fits)}, {}
    for name in [name for name, span in box.items() if span.is_closed and name not in given]:
        tried: dict[float, list[Fit]] = {}
        for value in box[name].round_values:
            tried[value] = fitter(cases, box | {name: Span(value, value)})
            if _badness(tried[value]) <= _badness(fits):
                break
        value = min(tried, key=lambda value: _badness(tried[value]))
        fits, values[name] = tried[value], Decimal(str(value))
        box |= box_of(fits) | {name: Span(value, value)}
    return values


def _badness(fits: list[Fit]) -> tuple[int, int]:
    """A fit that does not hold leaves out those that rest on it."""
    return -len(fits), sum(fit.missed for fit in fits)


def floats(rows: pl.DataFrame, name: str) -> Floats:
    return rows[name].cast(pl.Float64).to_numpy()
