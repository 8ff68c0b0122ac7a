"""What the master regulator receives in a cycle, and its constants. An invalid measurement is None.

The control loop runs on floats. It only decides states; energy and money are summed from the telemetry, exactly.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from transforms.rulebook import DayRules
from transforms.rulebook.rcp import CONSTANTS

_PREFIX = "RCP_"


class State(StrEnum):
    OFF = "OFF"
    INACTIVE = "INACTIVO"
    ACTIVE = "ACTIVO"
    EMERGENCY = "EMERGENCIA"


class Mode(StrEnum):
    NORMAL = "NORMAL"
    FREQUENCY = "FRECUENCIA"
    CONTROL_BLOCK = "CONTROL_BLOCK"
    FROZEN = "FROZEN"
    NULL = "NULO"
    SUSPENDED = "SUSPENDIDO"


REGULATING = (State.ACTIVE, State.EMERGENCY)


class SystemCycle(NamedTuple):
    frequency_error_hz: float | None = 0.0
    """Δf, from the scheduled frequency."""
    france_mw: float | None = 0.0
    """NIDF: import beyond the programme."""
    portugal_mw: float | None = 0.0
    """NIDP: export beyond the programme."""
    france_link: str = "CONNECTED"
    correction_mw: float = 0.0
    """ESTIGCC × Pcorr."""
    operator: str | None = None
    filter_inhibited: bool = False
    peak: bool = False


class ZoneCycle(NamedTuple):
    zone: str
    on: bool
    usable: bool
    """None of the conditions for INACTIVO holds."""
    deviation_mw: float
    """NID: programme less output."""
    controlled_mw: float
    """PGC."""
    share: float
    """CTBCAP."""
    band_mw: float
    """CTBCAP × (RESNUP + RESNDW)."""
    units_changed: bool = False
    frequency_error_hz: float | None = None
    sent_mw: float | None = None
    """The contribution that REE really sent, which is the one the zone had to follow."""
    reported: str | None = None
    """REE's state, from which a replay starts."""


@dataclass(frozen=True)
class Settings:
    """The rulebook's RCP constants under the annex's own symbols."""

    values: dict[str, float]
    bias_mw_per_hz: float
    """10 × B."""
    bias_share: float | None
    """Kr, where the zone has one."""
    central_frequency: bool
    """Since SRS the master regulator adds the frequency term; before, each zone added its own."""

    @classmethod
    def of(cls, rules: DayRules, zone: str | None = None) -> "Settings":
        given = {constant.name: rules.optional(constant.name, zone) for constant in CONSTANTS}
        values = {name.removeprefix(_PREFIX): float(value) for name, value in given.items() if value is not None}
        central = rules.since("SRS")
        return cls(values, 10 * float(rules.optional("BIAS") or 0), None if central else values.get("KR"), central)

    def __getitem__(self, symbol: str) -> float:
        return self.values[symbol]


def sign(value: float) -> int:
    """Rounding noise, far below a watt, has no sign."""
    return (value > 1e-9) - (value < -1e-9)
