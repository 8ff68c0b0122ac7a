"""The master regulator, one cycle at a time: states, mode, PRR and each zone's contribution (annex IV §4 and §7.3)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from transforms.rcp.modes import Modes
from transforms.rcp.requirement import (
    DeviationFilter,
    interchange_deviation,
    participation_factors,
    steady_requirement,
    total_requirement,
)
from transforms.rcp.signals import REGULATING, Mode, Settings, State, SystemCycle, ZoneCycle, sign
from transforms.rcp.supervision import Supervisor

SettingsOf = Callable[[str | None], Settings]


class SystemResult(NamedTuple):
    mode: Mode
    deviation_mw: float | None
    filtered_mw: float | None
    prr_mw: float | None


class ZoneResult(NamedTuple):
    state: State
    crr_mw: float | None = None
    participation: float | None = None
    correction: float | None = None
    desired_mw: float | None = None
    expected_mw: float | None = None
    delayed_error_mw: float | None = None
    threshold_mw: float | None = None
    permissive: bool = False


class Regulator:
    def __init__(self) -> None:
        self._modes, self._filter = Modes(), DeviationFilter()
        self._zones: dict[str, Supervisor] = {}
        self._active: dict[str, tuple[float, float]] = {}
        self._emergency: dict[str, float] = {}
        self._shares: dict[str, float] = {}
        self._factors: dict[str, float] = {}
        self._prr_mw = self._steady_mw = self._area_error_mw = self._frequency_error_hz = 0.0
        self._permissive: set[str] = set()

    def step(
        self, system: SystemCycle, zones: Sequence[ZoneCycle], settings_of: SettingsOf
    ) -> tuple[SystemResult, list[ZoneResult]]:
        settings = settings_of(None)
        forced_off = self._modes.zones_forced_off(system, settings)
        for cycle in zones:
            self._supervise(cycle, forced_off, system.operator == "RESET", settings_of(cycle.zone))
        regulating = [cycle for cycle in zones if self._zones[cycle.zone].state in REGULATING]
        self._share_out(zones, settings)
        mode = self._modes.advance(system, bool(regulating), settings)
        if system.frequency_error_hz is not None:
            self._frequency_error_hz = system.frequency_error_hz
        if mode in (Mode.NULL, Mode.SUSPENDED):
            result = SystemResult(mode, None, None, self._prr_mw if mode == Mode.NULL else None)
        else:
            result = self._require(system, mode, regulating, settings)
        return result, [self._send(cycle, mode, settings_of(cycle.zone)) for cycle in zones]

    def _supervise(self, cycle: ZoneCycle, forced_off: bool, reset: bool, settings: Settings) -> None:
        """§5 and §8: the zone against what it was asked in the cycle before."""
        new = cycle.zone not in self._zones
        if new:
            self._zones[cycle.zone] = Supervisor(State.ACTIVE, cycle.controlled_mw, cycle.controlled_mw)
        zone = self._zones[cycle.zone]
        if forced_off or not cycle.on:
            zone.leave(State.OFF)
        elif not cycle.usable:
            zone.leave(State.INACTIVE)
        elif zone.state not in REGULATING or (new and cycle.reported == State.EMERGENCY):
            zone.rejoin(cycle, self._estimated_desire(cycle, settings), settings)
        elif new or reset:
            zone.restart(cycle, settings)
        elif zone.next_desired_mw is not None:
            zone.follow(cycle, zone.next_desired_mw, self._steady_mw, settings)

    def _share_out(self, zones: Sequence[ZoneCycle], settings: Settings) -> None:
        self._shares = {cycle.zone: cycle.share for cycle in zones}
        held = [(name, share, self._zones[name]) for name, share in self._shares.items()]
        self._active = {name: (share, zone.correction) for name, share, zone in held if zone.state == State.ACTIVE}
        self._emergency = {name: share for name, share, zone in held if zone.state == State.EMERGENCY}
        self._factors = participation_factors(self._active, self._emergency, settings)

    def _require(
        self, system: SystemCycle, mode: Mode, regulating: list[ZoneCycle], settings: Settings
    ) -> SystemResult:
        active = [cycle for cycle in regulating if cycle.zone in self._active]
        deviation = interchange_deviation(system, mode, self._modes.portugal_mw or 0)
        filtered = self._filter.filtered(deviation, system, settings)
        self._prr_mw = total_requirement(filtered, (cycle.deviation_mw for cycle in active), settings)
        self._steady_mw = steady_requirement(self._prr_mw, self._steady_mw, settings)
        self._area_error_mw = deviation - settings.bias_mw_per_hz * self._frequency_error_hz
        return SystemResult(mode, deviation, filtered, self._prr_mw)

    def _frequency_term(self, cycle: ZoneCycle, error_hz: float | None, settings: Settings) -> float:
        """TEFREC, equation 11; before SRS, −10 × B × Kr × Δf."""
        share = cycle.share if settings.bias_share is None else settings.bias_share
        return -settings.bias_mw_per_hz * share * (self._frequency_error_hz if error_hz is None else error_hz)

    def _contribution(
        self, cycle: ZoneCycle, factor: float, emergency: bool, frozen: bool, settings: Settings
    ) -> tuple[float, bool]:
        """Equations 9, 10, 14 and 15, and whether the zone is left as it is so as not to add to the area's error."""
        deviation, frequency = cycle.deviation_mw / settings["G"], self._frequency_term(cycle, None, settings)
        asked = factor * (self._prr_mw - deviation if emergency else self._prr_mw) + frequency
        threshold = settings["UMACE"] - (settings["DBACE"] if cycle.zone in self._permissive else 0)
        opposed = sign(asked + deviation) * sign(self._area_error_mw) < 0 and abs(self._area_error_mw) > threshold
        if frozen or opposed:
            asked = -deviation
        return asked - (0 if settings.central_frequency else frequency), frozen or opposed

    def _desire(self, cycle: ZoneCycle, contribution_mw: float, settings: Settings) -> float:
        """PGCD, equation 16: the power that would cancel the zone's area error."""
        local = 0 if settings.central_frequency else self._frequency_term(cycle, cycle.frequency_error_hz, settings)
        return cycle.controlled_mw + cycle.deviation_mw / settings["G"] + contribution_mw + local

    def _estimated_desire(self, cycle: ZoneCycle, settings: Settings) -> float:
        """§8.1: with the contribution that a zone out of the regulation would have been sent a cycle ago.

        Its own data may have been invalid then, so the present data stands in.
        """
        cycle = cycle._replace(share=self._shares.get(cycle.zone, cycle.share))
        factor = participation_factors(self._active, self._emergency | {cycle.zone: cycle.share}, settings)[cycle.zone]
        frozen = self._modes.mode == Mode.FROZEN
        return self._desire(cycle, self._contribution(cycle, factor, True, frozen, settings)[0], settings)

    def _send(self, cycle: ZoneCycle, mode: Mode, settings: Settings) -> ZoneResult:
        zone, permissive = self._zones[cycle.zone], False
        if zone.state not in REGULATING:
            self._permissive.discard(cycle.zone)
            return ZoneResult(zone.state)
        if mode == Mode.SUSPENDED:
            zone.contribution_mw = None
        elif mode != Mode.NULL:
            zone.contribution_mw, permissive = self._contribution(
                cycle, self._factors[cycle.zone], zone.state == State.EMERGENCY, mode == Mode.FROZEN, settings
            )
        (self._permissive.add if permissive else self._permissive.discard)(cycle.zone)
        sent = zone.contribution_mw if cycle.sent_mw is None else cycle.sent_mw
        zone.next_desired_mw = None if sent is None else self._desire(cycle, sent, settings)
        factor = None if zone.contribution_mw is None else self._factors.get(cycle.zone)
        supervision = (zone.correction, zone.desired_mw, zone.expected_mw, zone.delayed_error_mw, zone.threshold_mw)
        return ZoneResult(zone.state, zone.contribution_mw, factor, *supervision, permissive)
