"""The aFRR test (§5.3): how soon the power under control answers each request, and how far it goes."""

from dataclasses import replace
from decimal import Decimal
from math import inf
from typing import NamedTuple

import numpy as np

from transforms.cycles import in_watts
from transforms.evidence import Doubt
from transforms.market_time import DIRECTIONS
from transforms.qualification.trace import Measure, Trace, Watts, first_of, rise, runs, signed
from transforms.qualification.verdict import Line, Verdict, judge
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS

_SECTION = "§5.3"
_CLEAR_OF_NOISE = 2
_Limits = tuple[float, float]


class _Request(NamedTuple):
    """A change of PaFRRset, which came between two cycles unless the telemetry is exact."""

    earliest: int
    latest: int
    direction: str
    to_zero: bool
    doubt: Doubt | None


def afrr_test(
    power: Trace,
    setpoint: Trace,
    rules: DayRules,
    low: Decimal,
    high: Decimal,
    tolerance: Decimal,
    capacity: Decimal | None = None,
) -> Verdict:
    """`low` and `high` are the declared limits, and `capacity` a resource-limited plant's access capacity."""
    limits, margin = (in_watts(low), in_watts(high)), in_watts(tolerance)
    requests, longest = _requests(setpoint, margin), float(rules.value("AFRR_TEST_DELAY_SECONDS"))
    opening = _opening_request(setpoint, margin, requests)
    requests = opening + requests
    ends = [*(request.earliest for request in requests[1:]), len(power)]
    unseen = sorted(runs(np.isnan(setpoint.value)), key=lambda run: run[0] - run[1])[:1]

    def measured(trace: Trace) -> list[Line]:
        lines = [_asked(requests, way, bool(unseen), not all(trace.stated)) for way in DIRECTIONS]
        for request, end in zip(requests, ends, strict=False):
            turned, (_, limit) = signed(trace, limits, request.direction)
            lines.append(_delay(turned, request, end, limit, margin, longest))
        for first, end in unseen:
            hidden = Measure(0, (end - first) * CYCLE_SECONDS, (first, end))
            line = Line("unseen_request", hidden, "s", _SECTION, ("≤", longest))
            lines.append(line if line.met else replace(line, doubt=Doubt.TEST_HOLE))
        unfinished = {way for way in DIRECTIONS if _is_unfinished(trace, requests, way, limits, margin)}
        return lines + _figures(trace, rules, limits, capacity, unfinished)

    verdict = judge(power, measured)
    return verdict.estimated(Doubt.TEST_AT_EDGE) if opening else verdict


def _opening_request(setpoint: Trace, margin: int, later: list[_Request]) -> list[_Request]:
    """The one in force when the telemetry starts, if the test has no other that way."""
    way = "up" if setpoint.value[0] > 0 else "down"
    is_needed = abs(setpoint.value[0]) > margin and all(request.direction != way for request in later)
    return [_Request(0, 0, way, False, None)] if is_needed else []


def _requests(setpoint: Trace, margin: int) -> list[_Request]:
    known = np.flatnonzero(~np.isnan(setpoint.value))
    values, found = setpoint.value[known], []
    for way, sign in zip(DIRECTIONS, (1, -1), strict=True):
        for first, last in runs(sign * np.diff(values) > 0):
            if sign * (values[last] - values[first]) > margin:
                earliest = int(known[first]) + 1
                latest = earliest + min(first_of(setpoint.exact[earliest:]), int(known[last]) - earliest)
                doubt = None if setpoint.exact[earliest - 1 : latest + 1].all() else Doubt.FILLED_CYCLES
                doubt = Doubt.TEST_HOLE if np.isnan(setpoint.value[earliest:latest]).any() else doubt
                found.append(_Request(earliest, latest, way, abs(values[last]) <= margin, doubt))
    return sorted(found, key=lambda request: request.earliest)


def _asked(requests: list[_Request], way: str, has_holes: bool, cut: bool) -> Line:
    count = sum(request.direction == way for request in requests)
    doubt = None if count else Doubt.TEST_HOLE if has_holes else Doubt.TEST_CUT if cut else Doubt.OFF_PROTOCOL
    return Line(f"requests_{way}", Measure.exactly(count), "", _SECTION, ("≥", 1), doubt=doubt)


def _delay(trace: Trace, request: _Request, end: int, limit: float, margin: int, longest: float) -> Line:
    """`trace` is turned so that the request is for a rise."""
    before = max(request.earliest - 1, 0)
    low, high = trace.low[before:end], trace.high[before:end]
    soonest, latest = _response(high, low, margin, 0), _response(low, high, margin, _CLEAR_OF_NOISE)
    # No response is due from a plant at its limit, nor to a zero that only holds it still.
    if low[0] >= limit - margin or (request.to_zero and soonest is None):
        return Line(
            "none_due", Measure.exactly(0, (request.earliest, request.earliest + 1)), "s", _SECTION, ("≤", longest)
        )
    least = max((len(low) if soonest is None else soonest) + before - request.latest, 0) * CYCLE_SECONDS
    least = 0 if high[0] >= limit - margin or (request.to_zero and latest is None) else least
    most = inf if latest is None else (latest + before - request.earliest) * CYCLE_SECONDS
    run = request.earliest, end if latest is None else before + latest + 1
    delay = Measure(min(least, most), most, run, cut=latest is None and end == len(trace))
    line = Line(f"delay_{request.direction}", delay, "s", _SECTION, ("≤", longest))
    if soonest is None and not line.decided and not delay.cut:
        return replace(line, doubt=Doubt.OFF_PROTOCOL)
    return replace(line, doubt=request.doubt) if line.decided or request.doubt is Doubt.TEST_HOLE else line


def _response(after: Watts, before: Watts, margin: int, clearance: int) -> int | None:
    """The first value that has moved, in the unbroken climb that takes the power beyond the tolerance.

    It must have risen by `clearance` times the noise, which is the largest rise that came to nothing before the climb.
    """
    beyond = after[1:] > before[0] + margin
    if not beyond.any():
        return None
    crossing = first_of(beyond) + 1
    steps = after[1 : crossing + 1] - before[:crossing]
    start = crossing - first_of(steps[::-1] < 0)
    noise = clearance and clearance * (before[1 : start + 1] - after[:start]).max(initial=0)
    risen = after[start + 1 : crossing + 1] - np.minimum.accumulate(before[start:crossing])
    return min(start + first_of(risen > noise) + 1, crossing)


def _is_unfinished(trace: Trace, requests: list[_Request], way: str, limits: _Limits, margin: int) -> bool:
    """The telemetry has no request that way, or stops before the last one has taken the power to its limit."""
    if all(request.direction != way for request in requests):
        return not all(trace.stated)
    turned, (_, limit) = signed(trace, limits, way)
    last = requests[-1]
    if last.direction != way or trace.stated[1] or turned.low[last.earliest :].max() >= limit - margin:
        return False
    return not (last.to_zero and sum(request.direction == way for request in requests) > 1)


def _figures(trace: Trace, rules: DayRules, limits: _Limits, capacity: Decimal | None, cut: set[str]) -> list[Line]:
    def reach(way: str) -> Measure:
        turned, within = signed(trace, limits, way)
        least, most = (float(end.clip(*within).max()) for end in (turned.low, turned.high))
        most = within[1] if way in cut else most
        return Measure(least, most, cut=way in cut) if way == "up" else Measure(-most, -least, cut=way in cut)

    def change(way: str, seconds: Decimal) -> Measure:
        turned, within = signed(trace, limits, way)
        found = rise(turned, seconds, within)
        return found._replace(most=limits[1] - limits[0], cut=True) if way in cut else found

    def figure(name: str, measure: Measure, *about: object, recognised: bool = True) -> Line:
        return Line(name, measure, "MW", _SECTION, about=about, recognised=recognised)

    seconds, fast = rules.value("AFRR_TEST_SECONDS"), rules.value("AFRR_TEST_FAST_SECONDS")
    lower, upper = reach("down"), reach("up")
    if capacity is None:
        reserves = [figure(f"afrr_{way}", change(way, seconds), seconds) for way in DIRECTIONS]
        return [figure("lower_limit", lower), figure("upper_limit", upper), *reserves]
    enough = rules.value("TEST_RESOURCE_SHARE") * capacity

    def earned(shown: Measure, whole: Measure, otherwise: Measure) -> Measure:
        least = whole.least if shown.least >= in_watts(enough) else otherwise.least
        return Measure(least, whole.most if shown.most >= in_watts(enough) else otherwise.most, cut=bool(cut))

    raised = earned(upper, Measure.exactly(in_watts(capacity)), upper)
    whole = Measure(max(raised.least - lower.most, 0), raised.most - lower.least)
    lines = [figure("lower_limit", lower), figure("reached", upper, recognised=False)]
    lines.append(figure("raised_limit", raised, capacity, enough))
    for way in DIRECTIONS:
        quick, usual = change(way, fast), change(way, seconds)
        lines += [figure(f"change_{way}", *pair, recognised=False) for pair in ((quick, fast), (usual, seconds))]
        lines.append(figure(f"whole_{way}", earned(quick, whole, usual), enough, fast))
    return lines
