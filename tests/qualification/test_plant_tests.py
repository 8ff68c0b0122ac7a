"""P.O. 3.8's tests on simulated traces, with answers worked from the text."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from tests.qualification.plants import RULES, at, legs, numbers, ramps, recognised, rows, steps, trace, unmet, without
from transforms.evidence import Doubt
from transforms.qualification.afrr import afrr_test
from transforms.qualification.control import Call, Setpoint, centre_test, control_test
from transforms.qualification.profiles import minimum_test, ramp_test
from transforms.qualification.verdict import usual_tolerance
from transforms.rulebook import Rulebook

WHOLE = (None, None)


def afrr(frame, low=100, high=300, capacity=None, span=WHOLE):
    limits = numbers(low, high)
    signals = trace(frame, span=span), trace(frame, "asked", span)
    return afrr_test(*signals, RULES, *limits, usual_tolerance(RULES, *limits), capacity)


def answering(still=20, **sampling):
    up = [(-60, 100), (still, 100), (still + 140, 240), (400, 240), (520, 300)]
    return rows([*up, (632, 300), (832, 100), (960, 100)], asked=steps((0, 200), (600, -200)), **sampling)


def mfrr(frame, low=100, high=400, option=1, capacity=None, rules=RULES, span=WHOLE):
    limits = numbers(low, high)
    return ramp_test(trace(frame, span=span), rules, *limits, option, usual_tolerance(rules, *limits), capacity)


def minimum(frame, old=150, new=120, option=1, span=WHOLE):
    levels = numbers(old, new)
    return minimum_test(trace(frame, span=span), RULES, *levels, option, usual_tolerance(RULES, *levels))


def lowering(minutes=60, **sampling):
    hour = (29.99, 118), (0.01, 122), (minutes - 30, 122)
    return rows(legs(180, (2, 160), (16, 160), (14, 118), *hour, (12, 160), (16, 160), (2, 140)), **sampling)


SETPOINTS = [Setpoint(at(60 * minute), Decimal(mw), why) for minute, mw, why in ((0, 30, 6), (25, 20, 6), (55, 0, 0))]


def control(frame, setpoints=SETPOINTS, span=WHOLE):
    return control_test(trace(frame, span=(0, 3604)), RULES, setpoints, at(3600), Decimal("0.6"))


def curtailed(second=14, last=20, held=30, **sampling):
    moves = (8, 30), (8, 30), (1, held), (1, 30), (7, 30), (second, 20), (30 - second, 20), (5, last), (1, last)
    return rows(legs(40, *moves), **sampling)


def test_afrr_reserve_is_the_change_in_300_seconds():
    verdict = afrr(answering())
    assert (verdict.passed, verdict.firm) == (True, True)
    assert recognised(verdict) == {"lower_limit": 100, "upper_limit": 300, "afrr_up": 140, "afrr_down": 200}
    assert [line.ends[0] for line in verdict.criteria if line.name.startswith("delay")] == [24, 36]


def test_afrr_reserve_stays_within_the_declared_limits():
    found = recognised(afrr(answering(), 120, 280))
    assert found == {"lower_limit": 120, "upper_limit": 280, "afrr_up": 120, "afrr_down": 160}


@pytest.mark.parametrize(("delay", "failed"), [(60, []), (64, ["delay_up"])])
def test_the_first_value_that_responds_comes_within_a_minute(delay, failed):
    verdict = afrr(answering(still=delay - 4))
    assert (unmet(verdict), verdict.firm, bool(verdict.recognised)) == (failed, True, not failed)


def test_a_plant_that_never_responds_fails_but_a_steadying_zero_needs_no_response():
    corners = [(-60, 100), (20, 100), (220, 300), (620, 300), (820, 100), (900, 100)]
    assert afrr(rows(corners, asked=steps((0, 200), (400, 0), (600, -200)))).passed
    assert unmet(afrr(rows([(-60, 200), (900, 200)], asked=steps((0, 200), (600, -200))))) == ["delay_up", "delay_down"]


@pytest.mark.parametrize(
    ("quick", "top", "limit", "reserve"), [(26, 30, 100, 100), (25, 25, 100, 100), (24, 30, 100, 30), (24, 24, 24, 24)]
)
def test_a_resource_limited_plant_earns_its_capacity_with_a_quarter_of_it(quick, top, limit, reserve):
    corners = [(-60, 0), (8, 0), (80, quick), (84, quick), (300, top), (408, top), (688, 0), (800, 0)]
    found = recognised(afrr(rows(corners, asked=steps((0, 100), (400, -100))), 0, 100, Decimal(100)))
    assert found == {"lower_limit": 0, "raised_limit": limit, "whole_up": reserve, "whole_down": top}


def test_one_test_gives_the_ranges_of_mfrr_and_rr():
    verdict = mfrr(rows(ramps()))
    assert (verdict.passed, verdict.firm) == (True, True)
    assert recognised(verdict) == {"mfrr_up": 100, "mfrr_down": 150, "rr_up": 240, "rr_down": 300}


def test_before_srs_the_mfrr_ramp_is_15_minutes():
    found = recognised(mfrr(rows(ramps()), rules=Rulebook().on(date(2024, 11, 19))))
    assert (found["mfrr_up"], found["mfrr_down"]) == (120, 180)


@pytest.mark.parametrize("hold", [14, 14.8])
def test_a_short_hold_fails_although_its_ramps_are_within_the_tolerance(hold):
    verdict = mfrr(rows(ramps(hold)))
    assert (unmet(verdict), verdict.firm, verdict.recognised) == (["hold_minimum", "in_order"], True, [])


@pytest.mark.parametrize("seed", range(4))
def test_noise_does_not_turn_ramps_into_part_of_a_hold(seed):
    def plant(hold):
        return rows(legs(400, (16, 400), (25, 100), (hold, 100), (37.5, 400), (16, 400)), noise=1, seed=seed)

    assert not mfrr(plant(14)).passed and mfrr(plant(15)).passed is not False and mfrr(plant(16)).passed


def test_noise_is_not_a_response():
    assert [seed for seed in range(12) if afrr(answering(still=60, noise=0.3, seed=seed)).passed] == []


def test_a_trace_that_starts_with_its_first_request_gets_an_estimate():
    verdict = afrr(without(answering(), -60, -1))
    assert (verdict.passed, {line.doubt for line in verdict.lines}) == (True, {Doubt.TEST_AT_EDGE})
    ends = {line.name: line.ends for line in verdict.lines}
    assert (ends["delay_up"], ends["afrr_up"], ends["afrr_down"]) == ((24, 24), (140, 140), (200, 200))


@pytest.mark.parametrize(
    ("first", "back", "failed"), [(15, 200, []), (14, 200, ["hold_old", "in_order"]), (15, 160, ["returns"])]
)
def test_the_power_above_the_old_minimum_is_held_and_come_back_to(first, back, failed):
    frame = rows(legs(160, (5, 200), (first, 200), (10, 120), (60, 120), (10, back), (15, back)))
    assert unmet(minimum(frame, span=(0, 60 * (100 + first)))) == failed


def test_option_2_and_consumption():
    """Consuming more is down."""
    frame = rows(legs(-10, (16, -10), (20, -50), (16, -50), (10, -10), (16, -10)))
    verdict = mfrr(frame, -10, -50, option=2)
    assert verdict.passed
    assert recognised(verdict) == {"mfrr_up": 40, "mfrr_down": 25, "rr_up": 40, "rr_down": 40}
    assert mfrr(frame, -10, -50, option=1, span=(0, 78 * 60)).passed is False


@pytest.mark.parametrize(("capacity", "failed"), [(1600, []), (1601, ["producible"])])
def test_a_resource_limited_maximum_is_a_quarter_of_the_capacity(capacity, failed):
    assert unmet(mfrr(rows(ramps()), capacity=Decimal(capacity))) == failed


def test_a_level_never_reached_fails_only_once_the_user_says_when_the_test_was():
    frame = rows(ramps(top=385))
    assert mfrr(frame).passed is None
    assert unmet(mfrr(frame, span=(0, 6600))) == ["hold_maximum", "hold_maximum", "in_order"]


def test_the_technical_minimum_is_the_mean_of_its_hour():
    assert recognised(minimum(lowering())) == {"minimum": 120}
    short = minimum(lowering(59))
    assert (unmet(short), {line.doubt for line in short.lines}) == (["hold_new", "in_order"], {None})
    (sparse,) = minimum(lowering(every=60)).recognised
    assert sparse.doubt is Doubt.FILLED_CYCLES and 117 < sparse.ends[0] < 120 < sparse.ends[1] < 123


@pytest.mark.parametrize(("old", "other"), [(150, 160), (100, 100)])
@pytest.mark.parametrize(("last", "passed"), [(15, True), (14, False)])
def test_option_2_of_a_minimum_that_is_lowered_or_raised(old, other, last, passed):
    frame = rows(legs(121, (60, 121), (4, other), (15, other), (4, 120), (last, 120), (4, 180)))
    verdict = minimum(frame, old, option=2, span=(0, 60 * (87 + last)))
    assert (verdict.passed, recognised(verdict)) == (passed, {"minimum": 121} if passed else {})


@pytest.mark.parametrize(
    ("plant", "failed"),
    [
        ({}, []),
        ({"second": 15}, ["reach"]),
        ({"last": 0}, ["ignore"]),
        ({"last": 22}, ["ignore"]),
        ({"held": 32}, ["keep"]),
    ],
)
def test_production_control(plant, failed):
    verdict = control(curtailed(**plant))
    assert (unmet(verdict), verdict.passed, verdict.firm) == (failed, not failed, True)


def test_a_test_that_ree_did_not_finish_is_not_the_plants_failure():
    verdict = control(curtailed(), SETPOINTS[:2])
    assert (verdict.passed, {line.doubt for line in verdict.lines}) == (None, {None, Doubt.OFF_PROTOCOL})
    assert control(curtailed(), [*SETPOINTS[:2], SETPOINTS[2]._replace(sent=at(30 * 60))]).passed is None


@pytest.mark.parametrize(("wait", "quoted", "failed"), [(899, 50, []), (900, 50, ["call"]), (60, 51, ["quoted"])])
def test_a_change_of_centre_needs_two_calls(wait, quoted, failed):
    first = Call(at(0), Decimal(45), at(300), Decimal(45))
    verdict = centre_test(RULES, [first, Call(at(1200), Decimal(50), at(1200 + wait), Decimal(quoted))])
    assert (unmet(verdict), verdict.passed, centre_test(RULES, [first]).passed) == (failed, not failed, None)


@pytest.mark.parametrize(
    ("hole", "expected"),
    [
        ((2900, 2920), (True, False, {Doubt.FILLED_CYCLES})),
        ((2900, 3100), (None, False, {Doubt.TEST_HOLE})),
        ((4000, 4020), (True, True, set())),
        ((6200, 9000), (None, False, {Doubt.TEST_CUT})),
    ],
)
def test_a_hole_counts_where_it_matters(hole, expected):
    verdict = mfrr(without(rows(ramps(17)), *hole))
    assert (verdict.passed, verdict.firm, {line.doubt for line in verdict.criteria} - {None}) == expected


def test_a_hole_over_a_request_leaves_its_delay_open():
    assert afrr(without(answering(still=100), -20, 120)).passed is None
    assert afrr(without(answering(), 240, 360)).passed is None


@pytest.mark.parametrize(("every", "firm"), [(4, True), (2, True), (10, False)])
def test_noisy_plants_pass_and_are_estimates_when_sampled_slowly(every, firm):
    long_holds = legs(400, (18, 400), (25, 100), (18, 100), (37.5, 400), (18, 400))
    verdicts = [
        mfrr(rows(long_holds, every, noise=0.5)),
        afrr(answering(every=every, noise=0.3)),
        control(curtailed(second=12, every=every, noise=0.04)),
    ]
    assert [(verdict.passed, verdict.firm) for verdict in verdicts] == [(True, firm)] * 3


@pytest.mark.parametrize(
    ("judged", "frame"),
    [
        (mfrr, rows(ramps(16), noise=0.5)),
        (mfrr, rows(ramps(14))),
        (afrr, answering(noise=0.3)),
        (afrr, answering(still=72)),
        (minimum, lowering(62)),
        (minimum, lowering(59)),
        (control, curtailed(noise=0.05)),
        (control, curtailed(second=16, held=33)),
    ],
)
def test_less_telemetry_never_gives_another_firm_result(judged, frame):
    first, last = (int(frame["time"][end].timestamp() - at(0).timestamp()) for end in (0, -1))
    whole, random, lost = judged(frame, span=(first, last)), np.random.default_rng(38), 0
    figures = {line.name: line.ends[0] for line in whole.lines if line.recognised}
    for _ in range(8):
        start = int(random.integers(first, last))
        less = judged(without(frame, start, start + int(random.choice([4, 40, 200, 600]))), span=(first, last))
        lost += any(line.doubt for line in less.lines)
        assert not less.firm or less.passed == whole.passed
        if [line.name for line in less.criteria] == [line.name for line in whole.criteria]:
            assert all(
                ours.doubt or ours.met == true.met for ours, true in zip(less.criteria, whole.criteria, strict=True)
            )
        for line in less.recognised if whole.passed else ():
            assert line.ends[0] <= figures[line.name] <= line.ends[1]
    assert lost
