"""The geometry of the charts, in the units of their SVG. The template draws it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from pipelines.reports.language import Language, Number, clock

WIDTH = 700
_LEFT, _RIGHT, _TOP, _BELOW = 58, 688, 22, 36
_BAR_PITCH, _BAR_LEFT, _BAR_RIGHT = 17, 180, 590


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: str = "middle"


class Shape(NamedTuple):
    path: str
    style: str


@dataclass
class Chart:
    title: str
    height: int
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    """Label by style."""


def round_ticks(low: float, high: float) -> list[float]:
    """About five round values that enclose the range."""
    span = high - low or abs(high) or 1
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = next(power * size for size in (1, 2, 5, 10) if span / (power * size) <= 6)
    first = math.floor(low / step)
    return [round(step * at, 9) for at in range(first, max(math.ceil(high / step), first + 1) + 1)]


class Plot:
    """Axes to draw on. `x_ticks` are labelled positions; the vertical axis encloses `values`."""

    def __init__(
        self,
        say: Language,
        title: str,
        axes: tuple[str, str],
        x_range: tuple[float, float],
        x_ticks: Sequence[tuple[float, str]],
        values: Sequence[Number],
    ) -> None:
        self.chart = Chart(title, height=166)
        self._bottom = self.chart.height - _BELOW
        y_ticks = round_ticks(float(min(values)), float(max(values)))
        self._x = _scale(x_range, (_LEFT, _RIGHT))
        self._y = _scale((y_ticks[0], y_ticks[-1]), (self._bottom, _TOP))
        for tick in y_ticks:
            self._add(f"M{_LEFT} {self._y(tick)}H{_RIGHT}", "grid" if tick else "axis")
            self.chart.labels.append(Label(_LEFT - 6, self._y(tick) + 3, say.number(tick, None), "end"))
        for position, text in x_ticks:
            self._add(f"M{self._x(position)} {self._bottom}v4", "axis")
            self.chart.labels.append(Label(min(self._x(position), _RIGHT - 6), self._bottom + 15, text))
        self.chart.labels += [Label(_RIGHT, self._bottom + 30, axes[0], "end"), Label(4, 10, axes[1], "start")]

    def line(self, points: Sequence[tuple[Number, Number | None]], style: str, label: str) -> None:
        """A missing value breaks the line; a value between two gaps shows as a dot."""
        path, joined = "", False
        for x, y in points:
            if y is not None:
                path += f"L{self._x(x)} {self._y(y)}" if joined else f"M{self._x(x)} {self._y(y)}h0"
            joined = y is not None
        self._add(path, style, label)

    def boxes(self, boxes: Sequence[tuple[Number, Number, Number, Number]], style: str, label: str) -> None:
        """Each is left, right, one end and the other. None is drawn too small to see."""
        path = ""
        for left, right, start, end in boxes:
            top, bottom = sorted((self._y(start), self._y(end)))
            width = max(round(self._x(right) - self._x(left), 1), 1)
            path += f"M{self._x(left)} {top}h{width}v{max(round(bottom - top, 1), 1.5)}h{-width}z"
        self._add(path, style, label)

    def level(self, value: Number, style: str, label: str) -> None:
        self._add(f"M{_LEFT} {self._y(value)}H{_RIGHT}", style, label)

    def mark(self, position: Number, style: str, label: str) -> None:
        self._add(f"M{self._x(position)} {_TOP}V{self._bottom}", style, label)

    def band(self, left: Number, right: Number, label: str) -> None:
        path = f"M{self._x(left)} {_TOP}H{self._x(right)}V{self._bottom}H{self._x(left)}z"
        self.chart.shapes.insert(0, Shape(path, "band"))
        self.chart.legend["band"] = label

    def _add(self, path: str, style: str, label: str = "") -> None:
        if path:
            self.chart.shapes.append(Shape(path, style))
            if label:
                self.chart.legend[style] = label


def _scale(domain: tuple[float, float], extent: tuple[float, float]) -> Callable[[Number], float]:
    slope = (extent[1] - extent[0]) / (domain[1] - domain[0] or 1)
    return lambda value: round(extent[0] + (float(value) - domain[0]) * slope, 1)


def power_over_time(
    say: Language, title: str, window: tuple[datetime, datetime], step: timedelta, values: Sequence[Number]
) -> Plot:
    start, end = window
    ticks = [start + step * at for at in range((end - start) // step + 1)]
    axes, reach = (say("Madrid time", "Hora peninsular"), "MW"), (start.timestamp(), end.timestamp())
    return Plot(say, title, axes, reach, [(tick.timestamp(), clock(tick)) for tick in ticks], values)


def ranked_bars(title: str, bars: Sequence[tuple[str, Number, str]]) -> Chart:
    """Horizontal bars: each a name, a size and the size as text."""
    chart = Chart(title, height=_BAR_PITCH * len(bars) + 4)
    end = _scale((0, float(max(size for _, size, _ in bars))), (_BAR_LEFT, _BAR_RIGHT))
    for at, (name, size, text) in enumerate(bars):
        top, right = 2 + at * _BAR_PITCH, max(end(size), _BAR_LEFT + 1)
        short = name if len(name) <= 32 else f"{name[:31]}…"
        chart.shapes.append(Shape(f"M{_BAR_LEFT} {top}H{right}v12H{_BAR_LEFT}z", "fill-1"))
        chart.labels += [Label(_BAR_LEFT - 6, top + 10, short, "end"), Label(right + 5, top + 10, text, "start")]
    return chart


def columns(
    say: Language, title: str, unit: str, names: Sequence[str], series: Mapping[str, Sequence[Number | None]]
) -> list[Chart]:
    """Up to four series side by side for each name. No chart if there is no value."""
    values = [value for row in series.values() for value in row if value is not None]
    if not values:
        return []
    every = math.ceil(len(names) / 9)
    ticks = [(at + 0.5, name) for at, name in enumerate(names) if at % every == 0]
    # An axis of counts reaches 4, so that its ticks are whole.
    least_top = 4 if all(isinstance(value, int) for value in values) else 0
    plot = Plot(say, title, ("", unit), (0, len(names)), ticks, [0, least_top, *values])
    width = min(0.8, len(names) / 6) / len(series)
    for number, (label, row) in enumerate(series.items()):
        left = 0.5 + width * (number - len(series) / 2)
        boxes = [(at + left, at + left + width, 0, value) for at, value in enumerate(row) if value is not None]
        plot.boxes(boxes, f"fill-{number + 1}", label)
    return [plot.chart]
