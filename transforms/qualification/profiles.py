"""The tests in which a plant holds three levels in turn: mFRR and RR (§6.3), and the technical minimum (§7.3)."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from transforms.cycles import in_watts
from transforms.market_time import DIRECTIONS
from transforms.qualification.trace import Level, Measure, Run, Trace, holds, rise, signed
from transforms.qualification.verdict import Line, Verdict, judge
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS


class _Stage(NamedTuple):
    name: str
    mw: Decimal
    level: Level
    seconds: Decimal

    @property
    def cycles(self) -> int:
        return max(ceil(self.seconds / CYCLE_SECONDS), 1)


def ramp_test(
    power: Trace,
    rules: DayRules,
    minimum: Decimal,
    maximum: Decimal,
    option: int,
    tolerance: Decimal,
    capacity: Decimal | None = None,
) -> Verdict:
    """A consumer's minimum and maximum are negative. `capacity` is a resource-limited plant's access capacity."""
    hold, consumes = rules.value("TEST_HOLD_SECONDS"), maximum < 0
    full = Level.of(None, maximum, tolerance) if consumes else Level.of(maximum, None, tolerance)
    top = _Stage("hold_maximum", maximum, full, hold)
    bottom = _Stage("hold_minimum", minimum, Level.of(minimum, minimum, tolerance), hold)
    limits = in_watts(min(minimum, maximum)), in_watts(max(minimum, maximum))

    def measured(trace: Trace) -> list[Line]:
        profile = _Profile(trace, (top, bottom, top) if option == 1 else (bottom, top, bottom))
        lines = profile.lines("§6.3")
        if capacity is not None:
            share = rules.value("TEST_RESOURCE_SHARE")
            declared, need = Measure.exactly(in_watts(maximum)), ("≥", in_watts(share * capacity))
            lines.append(Line("producible", declared, "MW", "§6.3", need, (share * 100, capacity)))
        for service in ("mfrr", "rr"):
            seconds = rules.value(f"{service.upper()}_TEST_SECONDS")
            for way in DIRECTIONS:
                turned, within = signed(trace, limits, way)
                ramp = rise(turned, seconds, within)
                ramp = ramp._replace(most=limits[1] - limits[0], cut=True) if profile.lacks_a_level else ramp
                lines.append(Line(f"{service}_{way}", ramp, "MW", "§6.3", about=(seconds / 60,), recognised=True))
        return lines

    return judge(power, measured)


def minimum_test(power: Trace, rules: DayRules, old: Decimal, new: Decimal, option: int, tolerance: Decimal) -> Verdict:
    hold = rules.value("TEST_HOLD_SECONDS")
    # A minimum that is raised is itself above the old one, so the plant must be seen to leave it.
    level = Level.of(old, None if new < old else new - 2 * tolerance, tolerance)
    above = _Stage("hold_old", old, level._replace(steady=True), hold)
    hour = _Stage("hold_new", new, Level.of(new, new, tolerance), rules.value("MINIMUM_HOLD_SECONDS"))
    stages = (above, hour, above) if option == 1 else (hour, above, hour._replace(seconds=hold))

    def measured(trace: Trace) -> list[Line]:
        profile = _Profile(trace, stages)
        mean = profile.mean(stages.index(hour))
        returns = Line("returns", profile.apart(0, 2), "MW", "§7.3", ("≤", level.tolerance))
        return [
            *profile.lines("§7.3"),
            *([returns] if option == 1 else []),
            Line("minimum", mean, "MW", "§7.3", about=(hour.seconds / 60,), recognised=True),
        ]

    lines = judge(power, measured).lines
    both_held = all(line.met for line in lines if line.name == above.name)
    return Verdict([line for line in lines if both_held or line.name != "returns"])


class _Profile:
    """Each of its methods is asked twice: for what surely happened, and for what may have."""

    def __init__(self, trace: Trace, stages: Sequence[_Stage]) -> None:
        self._trace, self._stages = trace, stages
        self._holds = {
            surely: [holds(trace, stage.level, surely=surely) for stage in stages] for surely in (True, False)
        }
        self._lengths = [self._length(at) for at in range(len(stages))]
        self.lacks_a_level = any(length.cut and not length.run for length in self._lengths)

    def lines(self, section: str) -> list[Line]:
        lines = [
            Line(stage.name, length, "s", section, ("≥", float(stage.seconds)), (number, stage.mw))
            for number, (stage, length) in enumerate(zip(self._stages, self._lengths, strict=True), 1)
        ]
        cut, count = any(line.measure.cut and not line.met for line in lines), len(lines)
        in_order = Measure(self._in_order(True), count if cut else self._in_order(False), cut=cut)
        return [*lines, Line("in_order", in_order, "", section, ("≥", count))]

    def mean(self, at: int) -> Measure:
        """Over the time required, from the start of the first hold that lasts as long."""
        count = self._stages[at].cycles
        sure, possible = ([(a, b) for a, b in self._candidates(at, ask) if b - a >= count] for ask in (True, False))
        if not sure and (self._lengths[at].cut or not possible):
            return Measure(-inf, inf, cut=self._lengths[at].cut)
        last = sure[0][0] if sure else possible[-1][1] - count
        starts = range(min(sure + possible)[0], last + 1)
        least = min(np.mean(self._trace.low[start : start + count]) for start in starts)
        most = max(np.mean(self._trace.high[start : start + count]) for start in starts)
        return Measure(float(least), float(most), (last, last + count) if sure else None)

    def apart(self, *stages: int) -> Measure:
        """The least gap between the powers of two stages' whole holds."""

        def gap(surely: bool) -> float:
            low, high = (self._trace.high, self._trace.low) if surely else (self._trace.low, self._trace.high)
            first, last = (
                [
                    (low[a:b].min(), high[a:b].max())
                    for a, b in self._candidates(at, surely)
                    if b - a >= self._stages[at].cycles
                ]
                for at in stages
            )
            gaps = (max(one[0] - other[1], other[0] - one[1], 0) for one in first for other in last)
            return float(min(gaps, default=inf if surely else 0))

        return Measure(gap(False), gap(True))

    def _candidates(self, at: int, surely: bool) -> list[Run]:
        """A stage's holds after the earlier levels were visited. The first stage's end before the second is over."""
        found, start, end = self._holds[surely], 0, len(self._trace)
        # A level that the whole test never reaches fails by itself, and does not spoil the others.
        visited = [
            bool(possible or not all(self._trace.stated)) if surely else bool(sure)
            for sure, possible in zip(self._holds[True], self._holds[False], strict=True)
        ]
        for earlier in (stage for stage in range(at) if visited[stage]):
            start = next((max(a, start) + 1 for a, b in found[earlier] if b > start), end)
        if at == 0 and visited[1]:
            end = found[1][-1][1] if found[1] else 0
        return [(max(a, start), min(b, end)) for a, b in found[at] if min(b, end) > max(a, start)]

    def _length(self, at: int) -> Measure:
        sure, possible = self._candidates(at, True), self._candidates(at, False)
        longest = max(sure, key=lambda run: run[1] - run[0], default=None)
        least, most = (max((b - a for a, b in found), default=0) * CYCLE_SECONDS for found in (sure, possible))
        begins, ends = self._trace.stated
        is_at_an_end = any((a == 0 and not begins) or (b == len(self._trace) and not ends) for a, b in possible)
        cut = is_at_an_end or not (sure or (begins and ends))
        return Measure(least, inf if cut else max(least, most), longest, cut)

    def _in_order(self, surely: bool) -> int:
        cursor = 0
        for done, (stage, found) in enumerate(zip(self._stages, self._holds[surely], strict=True)):
            ends = [end for a, b in found if (end := max(a, cursor) + stage.cycles) <= b]
            if not ends:
                return done
            cursor = ends[0]
        return len(self._stages)
