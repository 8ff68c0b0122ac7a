"""The production-control test (§4.2): following REE's set-points, or reporting them after a change of centre."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np
import polars as pl

from transforms.columns import takes
from transforms.cycles import in_watts
from transforms.evidence import Doubt
from transforms.qualification.trace import Level, Measure, Trace, first_of, holds
from transforms.qualification.verdict import Line, Verdict, by_protocol, judge
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS

TESTING, NO_LIMIT = 6, 0
"""A set-point's reasons (motivos)."""
_SECTION = "§4.2"
_VALID_SETPOINTS = 2


class Setpoint(NamedTuple):
    sent: datetime
    mw: Decimal
    reason: int
    sooner: float = 0
    """How many seconds before that it may have been sent, if it was read between samples."""


class Sent(NamedTuple):
    setpoints: list[Setpoint]
    released: datetime
    released_sooner: float
    at_edge: bool
    """The telemetry does not show the first being sent, or the last being released."""


class Call(NamedTuple):
    sent: datetime
    mw: Decimal
    called: datetime
    quoted_mw: Decimal


@takes(rows="time setpoint_mw setpoint_reason")
def sent_in(rows: pl.DataFrame) -> Sent | None:
    """The first test in the telemetry: from a set-point of reason 6 until one that lifts the limit."""
    reason = pl.col("setpoint_reason").str.replace(",", ".").cast(pl.Float64, strict=False)
    known = rows.select(pl.col("time").dt.round("1s"), "setpoint_mw", reason).drop_nulls().sort("time")
    sooner = (pl.col("time").diff().dt.total_seconds() - CYCLE_SECONDS).clip(0).alias("sooner")
    changed = pl.struct("setpoint_mw", "setpoint_reason").rle_id().is_first_distinct()
    found: list[Setpoint] = []
    at_edge = False
    for time, mw, why, seconds in known.with_columns(sooner).filter(changed).rows():
        limits = why == TESTING and (not found or mw < min(one.mw for one in found if one.reason == TESTING))
        if limits or (found and why == NO_LIMIT and not mw):
            found.append(Setpoint(time, Decimal(f"{mw.normalize():f}"), int(why), seconds or 0))
            at_edge |= seconds is None
        elif found:
            return Sent(found, time, seconds, at_edge)
    return Sent(found, known["time"][-1], 0, True) if found else None


def control_test(
    power: Trace,
    rules: DayRules,
    setpoints: Sequence[Setpoint],
    released: datetime,
    tolerance: Decimal,
    released_sooner: float = 0,
) -> Verdict:
    """`power` runs from the cycle before the first set-point, which is valid, to the one after their release."""
    ends = [*(setpoint.sent for setpoint in setpoints[1:]), released]
    ends_sooner = [*(setpoint.sooner for setpoint in setpoints[1:]), released_sooner]
    valid = [setpoint for setpoint in setpoints if setpoint.reason == TESTING]
    falling = 1 + sum(later.mw < earlier.mw for earlier, later in pairwise(valid))
    invalid = sum(setpoint.reason == NO_LIMIT and not setpoint.mw for setpoint in setpoints)

    def measured(trace: Trace) -> list[Line]:
        limit, hurried, start = valid[0].mw, False, Measure(trace.low[0], trace.high[0], (0, 1))
        lines = [
            _of_protocol("starts_above", start, "MW", (">", in_watts(limit))),
            _of_protocol("valid_setpoints", Measure.exactly(falling), "", ("≥", _VALID_SETPOINTS)),
            _of_protocol("invalid_setpoints", Measure.exactly(invalid), "", ("≥", 1)),
        ]
        for setpoint, end, sooner in zip(setpoints, ends, ends_sooner, strict=True):
            is_valid, (first, stop) = setpoint.reason == TESTING, (trace.cycle(setpoint.sent), trace.cycle(end))
            stop -= int(sooner // CYCLE_SECONDS)
            limit, run = setpoint.mw if is_valid else limit, (first, max(stop, first + 1))
            shortest = float(rules.value("CONTROL_VALID_SECONDS" if is_valid else "CONTROL_INVALID_SECONDS"))
            seconds = (end - setpoint.sent).total_seconds()
            active = Measure(max(seconds - sooner, 0), seconds + setpoint.sooner)
            lines.append(_of_protocol("active", active, "s", ("≥", shortest), setpoint.mw, setpoint.reason))
            # A plant cannot fail a limit that REE took back before its time.
            hurried = active.least < shortest if is_valid else hurried
            if is_valid:
                own = _followed(trace, rules, setpoint, run, tolerance)
            else:
                own = [_ignored(trace, limit, run, tolerance)]
            lines += [replace(line, doubt=Doubt.OFF_PROTOCOL) if hurried and not line.met else line for line in own]
        return lines

    verdict = judge(power, measured)
    return verdict.estimated(Doubt.FILLED_CYCLES) if setpoints[0].sooner or any(ends_sooner) else verdict


def _of_protocol(name: str, measure: Measure, unit: str, need: tuple[str, float], *about: object) -> Line:
    return Line(name, measure, unit, _SECTION, need, about, protocol=True)


def _followed(
    trace: Trace, rules: DayRules, setpoint: Setpoint, run: tuple[int, int], tolerance: Decimal
) -> list[Line]:
    """The set-point is a ceiling: less power keeps it."""
    (first, stop), level = run, Level.of(None, setpoint.mw, tolerance)
    latest, soonest = (
        min([stop, *(max(a, first) for a, b in holds(trace, level, surely=surely) if b > first)])
        for surely in (True, False)
    )
    least, most = ((trace.time(cycle) - setpoint.sent).total_seconds() for cycle in (min(soonest, latest), latest))
    reached = Measure(least, inf if latest == stop else most + setpoint.sooner, (first, min(latest + 1, stop)))
    allowed = float(rules.value("CONTROL_REACH_SECONDS"))
    due = trace.cycle(setpoint.sent + timedelta(seconds=allowed))
    # A noisy ramp crosses the tolerance's edge several times, so keeping counts from well inside it, or from when due.
    well_inside = level.high + level.tolerance / 2
    after, may_be_after = (
        min(first + first_of(inside[first:stop]), max(due, cycle), stop - 1)
        for inside, cycle in (
            (trace.value <= well_inside, latest),
            (~(trace.value > well_inside), min(soonest, latest)),
        )
    )
    highest = Measure(trace.low[after:stop].max(), trace.high[may_be_after:stop].max(), (after, stop))
    return [
        Line("reach", reached, "s", "§4.2.a", ("<", allowed), (setpoint.mw,)),
        Line("keep", highest, "MW", "§4.2.b", ("≤", level.high + level.tolerance), (setpoint.mw,)),
    ]


def _ignored(trace: Trace, limit: Decimal, run: tuple[int, int], tolerance: Decimal) -> Line:
    low, high = (end[slice(*run)] - in_watts(limit) for end in (trace.low, trace.high))
    strayed = Measure(max(np.maximum(low, -high).max(), 0), np.maximum(high, -low).max(), run)
    return Line("ignore", strayed, "MW", "§4.2.c", ("≤", in_watts(tolerance)), (limit,))


def centre_test(rules: DayRules, calls: Sequence[Call]) -> Verdict:
    """For a plant that only changes its control centre."""
    lines = [_of_protocol("calls", Measure.exactly(len(calls)), "", ("≥", _VALID_SETPOINTS))]
    longest = float(rules.value("CONTROL_REACH_SECONDS"))
    for number, call in enumerate(calls, 1):
        waited, quoted = (call.called - call.sent).total_seconds(), in_watts(call.quoted_mw)
        lines.append(Line("call", Measure.exactly(waited), "s", "§4.2.a", ("<", longest), (number,)))
        lines.append(Line("quoted", Measure.exactly(quoted), "MW", "§4.2.b", ("=", in_watts(call.mw)), (number,)))
    return Verdict(by_protocol(lines))
