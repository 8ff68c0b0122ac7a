"""Expected values are worked from annex IV, with the constants of the older annex II §10."""

from datetime import date
from decimal import Decimal

import pytest

from transforms.rcp.regulator import Regulator
from transforms.rcp.requirement import DeviationFilter, participation_factors
from transforms.rcp.signals import Settings, SystemCycle, ZoneCycle
from transforms.rcp.supervision import corrected
from transforms.rulebook import Rulebook

OLDER, FALLBACK = (
    Settings.of(Rulebook().on(day).with_value("BIAS", Decimal(200))) for day in (date(2016, 3, 2), date(2025, 1, 15))
)
A, B = ZoneCycle("A", True, True, 0, 500, 0.75, 750), ZoneCycle("B", True, True, 0, 500, 0.25, 250)


def run(*steps, settings=OLDER):
    regulator = Regulator()
    return [regulator.step(system, zones, lambda _: settings) for system, *zones in steps]


def modes(*systems):
    return [overall.mode for overall, _ in run(*((system, A, B) for system in systems))]


def test_the_prr_is_shared_by_band_and_since_srs_carries_the_frequency_term():
    step = (SystemCycle(-0.01, 70, -20, correction_mw=-10), A._replace(deviation_mw=-50), B)
    for settings, sent in ((OLDER, [67.5, 22.5]), (FALLBACK, [82.5, 27.5])):
        [(overall, zones)] = run(step, settings=settings)
        assert overall.prr_mw == 70 + 20 - 10 + 50 / 5
        assert [zone.crr_mw for zone in zones] == pytest.approx(sent)


def test_a_zone_that_would_push_against_a_large_error_is_left_as_it_is():
    [(_, (a, b))] = run((SystemCycle(france_mw=120), A._replace(deviation_mw=500), B._replace(deviation_mw=-500)))
    assert (a.permissive, a.crr_mw, b.permissive, b.crr_mw) == (False, 90, True, 100)


def test_the_filter_passes_large_deviations_and_those_that_feed_the_integral():
    interchange = DeviationFilter()
    assert [interchange.filtered(mw, SystemCycle(), OLDER) for mw in (4, 30, 61, -30, -61)] == [0, 30, 61, 0, -61]
    assert interchange.filtered(4, SystemCycle(filter_inhibited=True), OLDER) == 4


def test_modes_follow_their_timers():
    assert modes(*[SystemCycle(portugal_mw=0)], *[SystemCycle(portugal_mw=None)] * 31)[-2:] == [
        "NORMAL",
        "CONTROL_BLOCK",
    ]
    assert modes(*[SystemCycle(-0.21, 5)] * 16)[-2:] == ["NORMAL", "FROZEN"]
    assert modes(*(SystemCycle(hz, 5) for hz in (0.19, 0.21, 0.16, 0.14))) == ["NORMAL", *["FRECUENCIA"] * 2, "NORMAL"]
    lost = modes(*[SystemCycle(None)] * 151, SystemCycle(), SystemCycle(operator="ACTIVAR"))
    assert lost[-4:] == ["NULO", "SUSPENDIDO", "SUSPENDIDO", "NORMAL"]


def test_the_operator_can_hold_a_mode():
    held = ["FROZEN", "CONTROL_BLOCK", "SUSPENDIDO"]
    assert modes(*(SystemCycle(operator=mode) for mode in held), SystemCycle()) == [*held, "NORMAL"]


def test_a_zone_returns_through_emergency():
    steps = [(SystemCycle(), A, zone) for zone in (B._replace(on=False), B._replace(usable=False), B, B)]
    assert [zones[1].state for _, zones in run(*steps)] == ["OFF", "INACTIVO", "EMERGENCIA", "ACTIVO"]


def test_a_zone_that_does_not_move_ends_in_emergency_until_a_reset():
    asked = (SystemCycle(france_mw=400), A, B)
    *stuck, (_, after) = run(*[asked] * 30, (SystemCycle(operator="RESET"), A, B))
    assert [zone.state for zone in stuck[-1][1]] == ["EMERGENCIA"] * 2
    assert [(zone.state, zone.correction) for zone in after] == [("ACTIVO", 1)] * 2


def test_a_zone_is_supervised_against_what_ree_sent():
    (*_, (_, zones)) = run(*[(SystemCycle(france_mw=400), A._replace(sent_mw=0), B)] * 30)
    assert [zone.state for zone in zones] == ["ACTIVO", "EMERGENCIA"]


@pytest.mark.parametrize(
    ("factor", "by_excess", "expected"),
    [
        (0.5, True, 0.76),
        (1, True, 1 + 2 / 0.89),
        (2.1, True, 0),
        (1.5, False, 0.6675),
        (1, False, 0.74),
        (0.2, False, 0),
    ],
)
def test_correction_factors(factor, by_excess, expected):
    assert corrected(factor, 2, by_excess, OLDER) == pytest.approx(expected)


def test_zones_in_emergency_share_what_kmax_leaves():
    assert participation_factors({"A": (0.6, 1)}, {"B": 0.4}, OLDER) == pytest.approx({"A": 1, "B": 0.4})
    factors = participation_factors({"A": (0.04, 1)}, dict.fromkeys("BCDE", 0.24), OLDER)
    assert factors == pytest.approx({"A": 1, **dict.fromkeys("BCDE", 0.5)})
