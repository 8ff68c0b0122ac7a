"""How an invented provider answers its set-points, and what goes wrong with it. Only the physics is in floats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import Enum, auto
from itertools import cycle, islice
from random import Random

from pipelines.simulator.afrr.activation import MeritOrder
from pipelines.simulator.afrr.cycles import Quarter
from pipelines.simulator.afrr.exact import TELEMETRY_DECIMALS
from pipelines.simulator.afrr.inputs import ProviderCycle, State
from pipelines.simulator.afrr.ptr import Ptr
from pipelines.simulator.afrr.supervision import real_reserve_mw
from pipelines.simulator.clock import CYCLE_SECONDS

PROVIDERS_PER_INCIDENT = 5
LAGGING_SECONDS = 900
TRIPPED_MW = 45
NOISE_MW = 0.8
SPARE_RESERVE_MW = 6


class Incident(Enum):
    LAG = auto()
    TRIP = auto()
    OFF = auto()
    OFF_REE = auto()
    SHORT_RESERVE = auto()
    INACTIVE = auto()
    TESTING = auto()


STATES: dict[Incident | None, State] = {Incident.OFF: "OFF", Incident.OFF_REE: "OFF_REE", Incident.TESTING: "PRUEBAS"}


def measured(mw: float) -> Decimal:
    return Decimal(round(mw * 10**TELEMETRY_DECIMALS)).scaleb(-TELEMETRY_DECIMALS)


@dataclass
class Plant:
    provider: str
    ptr: Ptr
    response_seconds: int
    regulation_mw: float = 0.0

    def telemetry(
        self, rng: Random, time: datetime, incident: Incident | None, setpoint_mw: Decimal, offers: MeritOrder
    ) -> ProviderCycle:
        """This cycle's readings; the plant then moves towards the new set-point."""
        lost_mw = TRIPPED_MW if incident is Incident.TRIP else 0
        delivered_mw = measured(self.regulation_mw - lost_mw + rng.uniform(-NOISE_MW, NOISE_MW))
        seconds = LAGGING_SECONDS if incident in (Incident.LAG, Incident.INACTIVE) else self.response_seconds
        self.regulation_mw += (float(setpoint_mw) - self.regulation_mw) * CYCLE_SECONDS / seconds

        up_mw, down_mw = offers.offered_mw(self.provider, "up"), offers.offered_mw(self.provider, "down")
        if incident is Incident.SHORT_RESERVE:
            limits_mw = (-down_mw / 2, up_mw / 2)
        else:
            limits_mw = (-down_mw - SPARE_RESERVE_MW, up_mw + SPARE_RESERVE_MW)
        reserve_mw = real_reserve_mw(delivered_mw, limits_mw)
        ptr_mw = round(self.ptr.mw(time), TELEMETRY_DECIMALS)
        return ProviderCycle(
            time=time,
            provider=self.provider,
            state=STATES.get(incident, "ON"),
            output_mw=ptr_mw + delivered_mw,
            # The one mode that cannot be told from the other readings.
            mode="INACTIVO" if incident is Incident.INACTIVE else None,
            setpoint_mw=setpoint_mw,
            ptr_mw=ptr_mw,
            reserve_up_mw=reserve_mw["up"],
            reserve_down_mw=reserve_mw["down"],
        )


def draw_incidents(
    rng: Random, quarters: Sequence[Quarter], providers: Sequence[str]
) -> Iterator[tuple[datetime, str, Incident]]:
    """Each quarter-hour one provider in five has five to twelve bad minutes. The kinds take turns."""
    kinds = islice(cycle(Incident), rng.randrange(len(Incident)), None)
    for quarter in quarters:
        for provider in rng.sample(providers, max(1, len(providers) // PROVIDERS_PER_INCIDENT)):
            kind, first = next(kinds), rng.randrange(75)
            for time in quarter.cycles()[first : first + rng.randint(75, 180)]:
                yield time, provider, kind
