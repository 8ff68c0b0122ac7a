"""A disturbed system, the master regulator and its providers, run together to give a day's input tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from random import Random

from pipelines.simulator.afrr import bidding
from pipelines.simulator.afrr.activation import Activation
from pipelines.simulator.afrr.controller import NOMINAL_HZ, Controller, area_control_error_mw
from pipelines.simulator.afrr.cycles import Quarter
from pipelines.simulator.afrr.exact import TELEMETRY_DECIMALS, ZERO
from pipelines.simulator.afrr.inputs import Inputs, Parameter, Program, ProviderCycle, Requirement, SystemCycle
from pipelines.simulator.afrr.plants import STATES, Incident, Plant, draw_incidents, measured
from pipelines.simulator.afrr.replay import merit_orders, ptr_by_provider
from pipelines.simulator.clock import PERIODS_PER_HOUR, SRS_FIRST_DAY, periods_of
from pipelines.simulator.market_day import DIRECTIONS
from pipelines.simulator.rounding import euros, rounded

PICASSO_FIRST_DAY = date(2025, 6, 17)
# From 01:30, so that two hours cross either change of the clocks.
USUAL_FIRST_PERIOD = 7

# REE gives the real values to participants only. All of these are invented.
INVENTED_SUPERVISION = {"PTROL": 1, "BTOLMAX": 5, "BTOLMIN": 2, "T_AT": 60, "K2": 8, "K": 3, "ATmin": 3, "T2": 30}
INVENTED_KP, INVENTED_KI, INVENTED_BIAS = Decimal("0.3"), Decimal("0.015"), Decimal(300)
INVENTED_REQUIREMENT_MW = Decimal(800)
INVENTED_EUROPE_MW_PER_HZ = 27_000
PEAK_NEED_MW_PER_PROVIDER = (10, 28)


def generate(day: date, *, seed: int = 0, providers: int = 4, hours: int = 2) -> Inputs:
    """Offers for ``hours``, and telemetry for those and a quiet quarter-hour on either side, within the day.

    Nothing is settled here. The tables are free of operator errors, and the same arguments give the same rows.
    """
    if day < SRS_FIRST_DAY:
        raise ValueError(f"aFRR energy is simulated from {SRS_FIRST_DAY}; {day} is earlier.")
    if providers < 1 or hours < 1:
        raise ValueError("The loop needs at least one provider and one hour.")
    rng = Random(f"afrr {seed} {day}")
    codes = [f"S{number:02}" for number in range(1, providers + 1)]
    offered, recorded = _window(day, hours)
    quarters = [Quarter(day, period) for period in offered]
    programs: list[Program] = []
    for code in codes:
        usual_mw = Decimal(Random(f"afrr size {seed} {code}").randrange(-100, 900))
        programs += bidding.draw_programs(rng, day, recorded, code, usual_mw)
    plan = Inputs(
        provider_programs=programs,
        afrr_offers=[offer for quarter in quarters for offer in bidding.draw_offers(rng, quarter, codes)],
        parameters=[Parameter(name, SRS_FIRST_DAY, Decimal(value)) for name, value in INVENTED_SUPERVISION.items()],
        reserve_requirements=[Requirement(*q, way, INVENTED_REQUIREMENT_MW) for q in quarters for way in DIRECTIONS],
    )
    return regulate(rng, plan, [Quarter(day, period) for period in recorded], quarters)


def _window(day: date, hours: int) -> tuple[range, range]:
    """The periods with offers, and those with telemetry."""
    last = periods_of(day)[-1]
    length = min(hours * PERIODS_PER_HOUR, last)
    first = min(USUAL_FIRST_PERIOD, last - length + 1)
    return range(first, first + length), range(max(first - 1, 1), min(first + length, last) + 1)


def regulate(
    rng: Random,
    plan: Inputs,
    recorded: Sequence[Quarter],
    offered: Sequence[Quarter],
    incidents: Mapping[tuple[datetime, str], Incident] | None = None,
) -> Inputs:
    """Add telemetry to a plan, for consecutive quarter-hours that may cross midnight. Incidents default to random."""
    plants = [Plant(code, ptr, rng.randint(20, 70)) for code, ptr in ptr_by_provider(plan).items()]
    codes = [plant.provider for plant in plants]
    if incidents is None:
        incidents = {(time, code): kind for time, code, kind in draw_incidents(rng, offered, codes)}
    offers, needs_mw = merit_orders(plan), _needs_mw(rng, len(plants))
    controller = Controller(INVENTED_KP, INVENTED_KI, Decimal(PEAK_NEED_MW_PER_PROVIDER[1] * len(plants)))
    system: list[SystemCycle] = []
    telemetry: list[ProviderCycle] = []
    delivered_mw = 0.0
    for quarter in recorded:
        regulating = quarter in offered
        for time in quarter.cycles():
            target_mw = ZERO
            if regulating:
                target_mw = rounded(controller.target_mw(_ace_mw(delivered_mw - next(needs_mw))), TELEMETRY_DECIMALS)
            unavailable = {code for code in codes if incidents.get((time, code)) in STATES}
            activation = offers[quarter].activate(target_mw, unavailable)
            system.append(_system_cycle(rng, quarter.day, time, target_mw, activation))
            delivered_mw = 0.0
            for plant in plants:
                setpoint_mw = activation.setpoints_mw.get(plant.provider, ZERO)
                row = plant.telemetry(rng, time, incidents.get((time, plant.provider)), setpoint_mw, offers[quarter])
                telemetry.append(row)
                delivered_mw += float(row.output_mw - (row.ptr_mw or ZERO))
    return replace(plan, afrr_system_cycles=system, afrr_provider_cycles=telemetry)


def _needs_mw(rng: Random, providers: int) -> Iterator[float]:
    """The system's shortfall, which swings from one sign to the other every four to nine minutes."""
    need_mw, sign = 0.0, rng.choice((1, -1))
    while True:
        peak_mw = sign * providers * rng.uniform(*PEAK_NEED_MW_PER_PROVIDER)
        for _ in range(rng.randint(60, 135)):
            need_mw += (peak_mw - need_mw) / 15 + rng.uniform(-0.3, 0.3) * providers
            yield need_mw
        sign = -sign


def _ace_mw(surplus_mw: float) -> Decimal:
    """A surplus raises the frequency a little, and most of it leaves through the interconnections."""
    deviation_hz = surplus_mw / (INVENTED_EUROPE_MW_PER_HZ + 10 * float(INVENTED_BIAS))
    exported_mw = measured(deviation_hz * INVENTED_EUROPE_MW_PER_HZ)
    return area_control_error_mw(exported_mw, NOMINAL_HZ + measured(deviation_hz), INVENTED_BIAS)


def _system_cycle(rng: Random, day: date, time: datetime, target_mw: Decimal, local: Activation) -> SystemCycle:
    """PICASSO's price is invented: the local one, give or take 15 €/MWh, for both directions."""
    if day < PICASSO_FIRST_DAY:
        return SystemCycle(time, target_mw)
    price = local.prices["up"] + local.prices["down"] + euros(rng.randint(-1500, 1500))
    return SystemCycle(time, target_mw, price, price)
