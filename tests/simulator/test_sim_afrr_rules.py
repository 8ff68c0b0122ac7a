"""The aFRR oracle, against values worked from P.O. 7.2."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal as D
from fractions import Fraction

import pytest

from pipelines.simulator.afrr.activation import MeritOrder
from pipelines.simulator.afrr.controller import Controller, area_control_error_mw
from pipelines.simulator.afrr.cycles import CYCLE, Quarter, quarter_of
from pipelines.simulator.afrr.exact import divided
from pipelines.simulator.afrr.inputs import Inputs, Offer, Parameter, Program, ProviderCycle, Requirement, SystemCycle
from pipelines.simulator.afrr.ptr import Ptr
from pipelines.simulator.afrr.replay import replay
from pipelines.simulator.afrr.settlement import settle
from pipelines.simulator.afrr.supervision import offered_margin_mw, real_reserve_mw, tolerance_mw

DAY = date(2025, 3, 3)
START = Quarter(DAY, 5).start
VALUES = {"PTROL": 1, "BTOLMAX": 5, "BTOLMIN": 2, "T_AT": 8, "K2": 10, "K": 3, "ATmin": 1, "T2": 8}
PARAMETERS = [Parameter(name, DAY, D(value)) for name, value in VALUES.items()]


def offer(mw, price, direction="up", provider="A", period=5):
    return Offer(DAY, period, direction, provider, 1, D(mw), D(price))


def case(offers, cycles, target, delivered, start=START, prices=(), **telemetry):
    """Provider A, with a flat PTR of 100 MW. A list gives a value per cycle."""

    def nth(value, n):
        return value[n] if isinstance(value, list) else value

    times = [start + (n + 1) * CYCLE for n in range(cycles)]
    columns = {"state": "ON", "ptr_mw": D(100)} | telemetry
    return Inputs(
        afrr_offers=offers,
        afrr_system_cycles=[SystemCycle(t, D(nth(target, n)), *map(D, prices)) for n, t in enumerate(times)],
        afrr_provider_cycles=[
            ProviderCycle(t, "A", output_mw=100 + D(nth(delivered, n)), **{k: nth(v, n) for k, v in columns.items()})
            for n, t in enumerate(times)
        ],
        parameters=[] if "mode" in telemetry else PARAMETERS,
        reserve_requirements=[Requirement(*row[:3], D(1000)) for row in offers],
    )


def euros(inputs):
    return {(period, code): entry.amount_eur for (_, period, _, code), entry in settle(inputs).items()}


def modes(inputs):
    return [verdict.response.mode for verdict in replay(inputs)]


def test_halves_round_away_from_zero():
    assert [str(divided(D(n), 8, 2)) for n in (1, -1, "0.99", "-0.01")] == ["0.13", "-0.13", "0.12", "0.00"]


def test_a_cycle_belongs_to_the_quarter_it_closes():
    stamps = ("2025-10-26T02:00:00+01:00", "2025-10-26T02:00:04+01:00", "2025-10-27T00:00:00+01:00")
    assert [quarter_of(datetime.fromisoformat(stamp)).period for stamp in stamps] == [12, 13, 100]


def test_a_step_ramps_for_ten_minutes_and_moves_a_48th_of_its_power():
    ptr = Ptr([Program(START, "A", "PBA", D(200)), Program(START - timedelta(hours=1), "A", "PBA", D(100))])
    seconds = (-9000, -300, -296, 0, 300)
    assert [ptr.mw(START + timedelta(seconds=s)) for s in seconds] == [100, 100, D("100.666667"), 150, 200]
    assert [ptr.eptr_mwh(Quarter(DAY, p)) for p in (3, 4, 5, 6)] == [0, Fraction(100, 48), Fraction(-100, 48), 0]


def test_ramps_superpose():
    ptr = Ptr([Program(START, "A", "PC2", D(60)), Program(START + timedelta(minutes=2), "A", "PC3", D(-30))])
    assert ptr.mw(START) == 60 * D("0.5") - 30 * D("0.3")
    # Three minutes of the second ramp fall before the boundary: a triangle of 0.05 h and 9 MW.
    assert ptr.eptr_mwh(Quarter(DAY, 4)) == Fraction(60, 48) - Fraction(9, 40)


LADDER = [
    *(offer(10, -5), offer(10, 40, provider="B"), offer(20, 40, provider="C"), offer(5, 90)),
    *(offer(10, -3, "down"), offer(10, 30, "down", "B")),
]


@pytest.mark.parametrize(
    ("target", "unavailable", "setpoints", "up", "down"),
    [
        ("20", "", {"A": "10", "B": "3.3", "C": "6.7"}, 40, 0),
        ("10.04", "", {"A": "10"}, -5, 0),
        ("99", "C", {"A": "15", "B": "10"}, 90, 0),
        ("-12.25", "", {"B": "-10", "A": "-2.3"}, 0, -3),
        ("0", "", {}, 0, 0),
    ],
)
def test_activation(target, unavailable, setpoints, up, down):
    expected = ({provider: D(mw) for provider, mw in setpoints.items()}, {"up": up, "down": down})
    assert MeritOrder(LADDER).activate(D(target), set(unavailable)) == expected


def test_the_expected_allocation_stops_at_the_requirement():
    assert [MeritOrder(LADDER).expected_allocation_mw(p, "up", D(25)) for p in "ABC"] == [10, 5, 10]


def test_a_deficit_raises_the_target_until_the_integral_is_capped():
    ace = area_control_error_mw(D(-40), D("49.98"), bias=D(300))
    controller = Controller(kp=D("0.5"), ki=D("0.01"), integral_limit_mw=D(10))
    assert ace == -100
    assert [controller.target_mw(ace) for _ in range(3)] == [54, 58, 60]
    assert controller.target_mw(ace, correction_mw=D(-100)) == 10


def test_tolerance_and_reserves():
    assert [tolerance_mw(D(ptr), VALUES) for ptr in (100, -300, 900)] == [2, 3, 5]
    assert real_reserve_mw(D(100), (D(80), D(130)), (D(70), D(95))) == {"up": 0, "down": 20}
    margins = [tuple(offered_margin_mw(D(mw), D(30), D(20)).values()) for mw in (10, 35, -25)]
    assert margins == [(20, 30), (0, 50), (50, 0)]


def test_expected_power_trails_the_last_setpoint():
    responses = [verdict.response for verdict in replay(case([offer(50, 10)], 3, target=50, delivered=0))]
    assert [(r.desired_mw, r.expected_mw) for r in responses] == [(0, 0), (50, 2), (50, D("3.92"))]


def test_the_filtered_error_walks_through_the_modes():
    # BTOL is 2, AT is 5, α2 is a half and the ceiling is 15.
    inputs = case([offer(50, 10)], 5, target=0, delivered=[10, 10, 10, 90, 2])
    assert [verdict.filtered_error_mw for verdict in replay(inputs)] == [4, 6, 7, 15, 0]
    assert modes(inputs) == ["ERROR", "ALERTA", "ALERTA", "MALA_RESPUESTA", "ACTIVO"]


def test_a_higher_threshold_and_participation_last_five_minutes():
    assert modes(case([offer(100, 10, period=4), offer(10, 10)], 76, 0, 8))[74:] == ["ERROR", "ALERTA"]
    assert modes(case([offer(10, 10, period=4)], 76, 0, 0))[74:] == ["ACTIVO", "SIN_PARTICIPACION"]
    assert modes(case([offer(10, 10, period=6)], 151, 0, 0))[149:] == ["SIN_PARTICIPACION", "ACTIVO"]


def test_energy_is_capped_at_the_request_and_never_paid_below_its_offer():
    inputs = case([offer(10, 20), offer(20, 80)], 91, target=30, delivered=31, prices=(50, 0))
    # The first cycle has no set-point behind it; 90 cycles are 0.1 h.
    assert settle(inputs) == {(DAY, 5, "A", "DCSEC"): (3, 70, 1 * 50 + 2 * 80)}
    inputs = case([offer(10, 60, "down"), offer(20, 20, "down")], 91, target=-30, delivered=-30, prices=(0, 50))
    assert euros(inputs) == {(5, "OPSEC"): -(1 * 50 + 2 * 20)}


def test_the_last_activation_s_offer_holds_for_five_minutes():
    offers = [offer(50, 90, period=4), offer(10, 5, "down")]
    inputs = case(offers, 450, [50] * 225 + [0] * 225, 1, start=Quarter(DAY, 4).start, mode="ACTIVO")
    # After 75 cycles the expected power is still 50 × 0.96^74, above the 1 MW delivered.
    assert settle(inputs)[DAY, 5, "A", "DCSEC"] == (Fraction(1, 12), 90, D("7.50"))


@pytest.mark.parametrize(
    ("telemetry", "delivered", "expected"),
    [
        ({"state": "OFF"}, 0, {"OPOFFS": "-12"}),  # 3 cycles × 40 MW × 1.5 × 60 / 900
        ({"state": "OFF_REE"}, 0, {}),
        ({"state": "PRUEBAS"}, 0, {}),
        ({"mode": "INACTIVO"}, 1, {"OPRIS": "-0.10"}),  # expected 0, 1, 1.96: (0 + 0 + 0.96) × 1.5 × 60 / 900
        ({"mode": "ALERTA"}, -9, {"OPRIS": "-0.30"}),  # (0 + 1 + 1.96) × 1.5 × 60 / 900
        ({"mode": "ALERTA"}, 9, {"DCSEC": "0.20", "OPRITRS": "-4.20"}),  # 3 × (40 − 9 − 19) × 1.5 × 70 / 900
    ],
)
def test_penalties_and_their_precedence(telemetry, delivered, expected):
    inputs = case([offer(40, 10)], 3, 25, delivered, prices=(-60, 70), reserve_up_mw=D(19), **telemetry)
    assert euros(inputs) == {(5, code): D(amount) for code, amount in expected.items()}


def test_what_is_missing_is_not_guessed():
    inputs = case([offer(40, 10)], 3, 25, 0)
    for change, message in (
        ({"afrr_provider_cycles": inputs.afrr_provider_cycles[::2]}, "gap"),
        ({"afrr_system_cycles": []}, "afrr_system_cycles"),
        ({"parameters": PARAMETERS[1:]}, "PTROL"),
        ({"reserve_requirements": []}, "requirement"),
    ):
        with pytest.raises(ValueError, match=message):
            settle(replace(inputs, **change))
