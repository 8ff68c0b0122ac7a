"""Criteria over the measurements of a trace, and what may be said of them when the telemetry has holes."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from transforms.cycles import WATTS_PER_MW
from transforms.evidence import Doubt
from transforms.evidence.wording import UNKNOWN
from transforms.qualification.trace import Measure, Trace
from transforms.rulebook import DayRules

_COMPARISONS = {"<": operator.lt, "≤": operator.le, "=": operator.eq, "≥": operator.ge, ">": operator.gt}


@dataclass(frozen=True)
class Line:
    """A criterion if it has a need, and else a figure. Power is in watts and time in seconds."""

    name: str
    measure: Measure
    unit: str
    section: str
    need: tuple[str, float] | None = None
    about: tuple[object, ...] = ()
    """The values that its wording names."""
    protocol: bool = False
    """It is REE's part of the test: unmet, it leaves the test unjudged and does not fail the plant."""
    recognised: bool = False
    doubt: Doubt | None = None

    @property
    def met(self) -> bool | None:
        """None if the bounds allow both."""
        if self.need is None or (self.doubt and self.doubt.effect == UNKNOWN):
            return None
        least, most = (_COMPARISONS[self.need[0]](end, self.need[1]) for end in self.measure[:2])
        return bool(least) if least == most else None

    @property
    def decided(self) -> bool:
        return self.met is not None if self.need else self.measure.least == self.measure.most

    @property
    def ends(self) -> tuple[Decimal, Decimal]:
        """In its unit. An end that nothing bounds is infinite."""
        scale = WATTS_PER_MW if self.unit == "MW" else 1
        least, most = (Decimal(str(round(float(end) / scale, 3))) for end in self.measure[:2])
        return least, most


@dataclass(frozen=True)
class Verdict:
    lines: Sequence[Line]

    @property
    def criteria(self) -> list[Line]:
        return [line for line in self.lines if line.need]

    @property
    def passed(self) -> bool | None:
        met = {line.met for line in self.criteria}
        return False if False in met else None if None in met else True

    @property
    def firm(self) -> bool:
        if self.passed is False:
            return any(line.met is False and not line.doubt for line in self.criteria)
        return not any(line.doubt for line in self.criteria)

    @property
    def recognised(self) -> list[Line]:
        return [] if self.firm and not self.passed else [line for line in self.lines if line.recognised]

    def estimated(self, doubt: Doubt) -> "Verdict":
        """With nothing firm."""
        return Verdict([replace(line, doubt=line.doubt or doubt) for line in self.lines])


def judge(trace: Trace, measured: Callable[[Trace], list[Line]]) -> Verdict:
    """The exact cycles alone decide what is firm. The filled ones give the rest as estimates."""
    exact, has_holes = measured(trace.unfilled()), bool(np.isnan(trace.value).any())
    filled = exact if trace.exact.all() else measured(trace)
    lines = [
        firm if firm.decided and not firm.doubt else _doubted(estimate, has_holes, bool(trace.exact.all()))
        for firm, estimate in zip(exact, filled, strict=True)
    ]
    if any(line.met is False and not line.protocol for line in lines):
        # A figure that a failed test never got to is not one that the telemetry lacks.
        lines = [line for line in lines if line.need or np.isfinite(line.measure[:2]).any()]
    return Verdict(by_protocol(lines))


def _doubted(line: Line, has_holes: bool, is_exact: bool) -> Line:
    if line.doubt:
        return line
    if line.decided:
        return replace(line, doubt=Doubt.FILLED_CYCLES)
    if line.measure.cut or has_holes:
        return replace(line, doubt=Doubt.TEST_CUT if line.measure.cut else Doubt.TEST_HOLE)
    if is_exact:
        return replace(line, doubt=Doubt.TEST_NOISE)
    is_bounded = not line.need and np.isfinite(line.measure[:2]).all()
    return replace(line, doubt=Doubt.FILLED_CYCLES if is_bounded else Doubt.TEST_TOO_CLOSE)


def by_protocol(lines: Sequence[Line]) -> list[Line]:
    return [replace(line, doubt=Doubt.OFF_PROTOCOL) if line.protocol and line.met is False else line for line in lines]


def usual_tolerance(rules: DayRules, *declared: Decimal) -> Decimal:
    """The text gives none. It never lets the first two levels overlap."""
    tolerance = rules.value("TEST_TOLERANCE") * max(map(abs, declared))
    return min(tolerance, abs(declared[0] - declared[1]) / 2) if declared[1:] else tolerance
