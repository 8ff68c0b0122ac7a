"""The shared regulator and its settlement, on values worked from the annexes' equations."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

import pytest

from pipelines.simulator.band.auction import Band
from pipelines.simulator.rcp.inputs import Cycle, Parameters, Reading, ZoneInput
from pipelines.simulator.rcp.modes import InterchangeFilter
from pipelines.simulator.rcp.regulator import replay
from pipelines.simulator.rcp.settlement import accumulate, band_entries, energy_entry
from pipelines.simulator.rcp.supervision import Response, corrected, participation, response_error_mw

BANDS = {1: {"A": Band(450, 300), "B": Band(150, 100)}}
FALLBACK = Parameters(b=Fraction(100))
OLDER = replace(FALLBACK, bias_shares={"A": Fraction(1, 2), "B": Fraction(1, 2)})


def zone(delivering=0, up=450, down=300, situation="ON"):
    """A zone whose programme is 1,000 MW."""
    return ZoneInput(situation, Reading(*map(Fraction, (-delivering, 1000 + delivering, 1000 - down, 1000 + up))))


def cycle(france=0, portugal=0, hz="0", a=None, b=None, **others):
    measures = (None if value is None else Fraction(value) for value in (france, portugal, hz))
    return Cycle(1, *measures, {"A": a or zone(), "B": b or zone(up=150, down=100)}, **others)


def runs(values):
    return [(value, len(list(run))) for value, run in groupby(values)]


def test_requirement_and_signals():
    now = cycle(france=100, portugal=20, hz="-0.01", a=zone(delivering=100), netting_mw=Fraction(-10))
    [older], [fallback] = replay([now], BANDS, OLDER), replay([now], BANDS, FALLBACK)
    assert older.prr_mw == 100 - 20 - 10 + 100 / 5
    assert older.signals_mw == {"A": 67.5, "B": 22.5}
    assert fallback.signals_mw == {"A": 67.5 + 7.5, "B": 22.5 + 2.5}


def test_the_filter_ignores_what_is_small_or_already_pays_back():
    smoothing = InterchangeFilter(FALLBACK)
    assert [smoothing.filtered_mw(Fraction(mw), peak_hours=False) for mw in (4, 500, -30, 30, -61)] == [
        0,
        500,
        0,
        30,
        -61,
    ]
    assert smoothing.filtered_mw(Fraction(-30), peak_hours=True) == -30


def test_permissive_regulation_has_a_dead_band():
    ahead = zone(delivering=400)
    results = replay([cycle(france=mw, b=ahead) for mw in (100, 101, 76, 75)], BANDS, replace(FALLBACK, k2=Fraction(9)))
    assert [result.permissive for result in results] == [set(), {"B"}, {"B"}, set()]
    assert results[1].signals_mw["B"] == 400 / 5


@pytest.mark.parametrize(
    ("cycles", "modes"),
    [
        ([cycle()] + [cycle(portugal=None)] * 32, [("NORMAL", 31), ("CONTROL_BLOCK", 2)]),
        ([cycle(france=5, hz="-0.21")] * 17, [("NORMAL", 15), ("FROZEN", 2)]),
        (
            [cycle(5, hz=hz) for hz in ("0.2", "0.21", "0.16", "0.15")],
            [("NORMAL", 1), ("FRECUENCIA", 2), ("NORMAL", 1)],
        ),
        ([cycle(france=None, connected_to_france=False)], [("FRECUENCIA", 1)]),
        (
            [cycle(hz=None)] * 151 + [cycle(), cycle(reactivated=True)],
            [("NULO", 150), ("SUSPENDIDO", 2), ("NORMAL", 1)],
        ),
    ],
)
def test_modes(cycles, modes):
    assert runs(result.mode for result in replay(cycles, BANDS, OLDER)) == modes


def test_null_mode_holds_the_signals_and_suspension_turns_zones_off():
    results = replay([cycle(france=80)] + [cycle(france=None)] * 191, BANDS, OLDER)
    assert results[150].signals_mw == {"A": 60, "B": 20}
    assert results[151].signals_mw == {}
    assert [result.responses["A"].state == "OFF" for result in results[-2:]] == [False, True]


@pytest.mark.parametrize(("pgc", "error"), [(90, 10), (110, 0), (125, -5)])
def test_response_error(pgc, error):
    assert response_error_mw(Fraction(pgc), Fraction(100), Fraction(120)) == error


@pytest.mark.parametrize(
    ("before", "by_excess", "after"),
    [
        ("0.5", True, "0.76"),
        ("1", True, "289/89"),
        ("2.1", True, "0"),
        ("2", False, "0.89"),
        ("1", False, "0.74"),
        ("0.26", False, "0"),
    ],
)
def test_correction_at_twice_the_threshold(before, by_excess, after):
    assert corrected(Fraction(before), Fraction(2), by_excess, FALLBACK) == Fraction(after)


def test_participation_is_capped_for_zones_in_emergency():
    shares = {"A": Fraction(1, 2), "B": Fraction(1, 4), "C": Fraction(1, 4)}
    responses = {"A": Response("ACTIVO", Fraction(1)), "B": Response("EMERGENCIA"), "C": Response("EMERGENCIA")}
    assert participation(shares, responses, Fraction(3)) == {"A": 1, "B": Fraction(1, 3), "C": Fraction(1, 3)}
    assert participation(shares, responses, Fraction(3, 2)) == {"A": 1, "B": Fraction(1, 4), "C": Fraction(1, 4)}


def test_a_zone_that_does_not_move_falls_into_emergency_and_recovers():
    results = replay([cycle(france=400)] * 40 + [cycle()] * 20, BANDS, OLDER)
    # B is asked for 100 MW: SUM1 rises 4 MW, and 4 s / 13.3 s of that error reaches SUM.
    assert results[1].responses["B"].expected_mw == 1004
    assert float(results[1].responses["B"].delayed_error_mw) == pytest.approx(4 * 4 / 13.3)
    states = [state for state, _ in runs(result.responses["B"].state for result in results)]
    assert states == ["ACTIVO", "EMERGENCIA", "ACTIVO"]


def test_a_zone_returns_through_emergency():
    cycles = [cycle(france=80, b=b) for b in (zone(situation="OFF"), ZoneInput("ON", None), zone())]
    responses = [result.responses["B"] for result in replay(cycles, BANDS, OLDER)]
    assert [response.state for response in responses] == ["OFF", "INACTIVO", "EMERGENCIA"]
    assert (responses[2].expected_mw, responses[2].delayed_error_mw) == (1020, Fraction("17.5"))


def test_settlement_of_off_cycles_residual_reserve_and_energy():
    steady = zone(delivering=90, up=470, down=290)
    cycles = [cycle(a=steady, b=zone(situation=situation)) for situation in ["OFF"] * 4 + ["OFF_REE"] * 6]
    totals = accumulate(replay(cycles, BANDS, OLDER), BANDS)
    prices = {"up": Decimal(10), "down": Decimal(20)}
    assert band_entries("A", totals[1, "A"], BANDS[1], prices) == {"DCRRS": 20 * 10 * 1.5, "OPRRI": -10 * 20 * 1.5}
    assert band_entries("B", totals[1, "B"], BANDS[1], prices) == {"OPOFF": -(150 * 10 + 100 * 20) * 1.5 * 4 / 10}
    assert (totals[1, "A"].net_mwh, totals[1, "B"].net_mwh) == (1, 0)


@pytest.mark.parametrize(("delivering", "up", "cycles_counted"), [(9, 150, 1), (-9, 150, 0), (-9, -9, 1)])
def test_in_emergency_only_helpful_or_exhausted_energy_counts(delivering, up, cycles_counted):
    cycles = [cycle(france=80, b=zone(situation="OFF")), cycle(france=80, b=zone(delivering, up))]
    totals = accumulate(replay(cycles, BANDS, OLDER), BANDS)
    assert totals[1, "B"].net_mwh == Fraction(delivering * cycles_counted, 900)


@pytest.mark.parametrize(
    ("mwh", "price", "fallback", "entry"),
    [
        (2, 50, False, {"DCSEC": 100}),
        (-2, 50, False, {"OPSEC": -100}),
        (2, 50, True, {"DCSECS": 115}),
        (2, -50, True, {"OPSECS": -85}),
        (-2, 50, True, {"OPSEC": -85}),
        (-2, -50, True, {"DCSEC": 115}),
    ],
)
def test_energy_amounts(mwh, price, fallback, entry):
    assert energy_entry(Fraction(mwh), dict.fromkeys(("up", "down"), Decimal(price)), fallback=fallback) == entry
