"""The master regulator, a cycle at a time: states, then the mode, PRR and each zone's signal (§5 to §8)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from pipelines.simulator.band.auction import Band
from pipelines.simulator.rcp.inputs import REGULATING, Cycle, Mode, Parameters, Reading, ZoneInput
from pipelines.simulator.rcp.modes import InterchangeFilter, Modes
from pipelines.simulator.rcp.supervision import Response, on_return, participation, supervised, threshold_mw

# Printed in (11) and (13), where it makes B a figure per tenth of a hertz.
BIAS_FACTOR = 10
NO_BAND = Band(0, 0)


@dataclass(frozen=True)
class Result:
    """One cycle. ``signals_mw`` is CRR, or MCRRFREC under the 2024 rules; PRR is None while suspended."""

    cycle: Cycle
    mode: Mode
    prr_mw: Fraction | None
    readings: dict[str, Reading]
    responses: dict[str, Response]
    factors: dict[str, Fraction]
    signals_mw: dict[str, Fraction]
    permissive: set[str]


def replay(cycles: Iterable[Cycle], bands: Mapping[int, Mapping[str, Band]], parameters: Parameters) -> list[Result]:
    """Run consecutive cycles, each with the same zones. ``bands`` are by period and zone.

    A zone that can regulate in the first cycle starts ACTIVO, with no error.
    """
    regulator = _Regulator(parameters)
    return [regulator.step(cycle, bands[cycle.period]) for cycle in cycles]


def capacities(zones: Iterable[str], bands: Mapping[str, Band]) -> dict[str, Fraction]:
    """CTBCAP: each zone's share of the band, up plus down."""
    total_mw = sum(sum(band) for band in bands.values())
    return {zone: Fraction(sum(bands.get(zone, NO_BAND)), total_mw) for zone in zones}


class _Regulator:
    """Between cycles it remembers the last valid PRR, LPRR, ACER and Δf."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.modes = Modes(parameters)
        self.filter = InterchangeFilter(parameters)
        self.last: Result | None = None
        self.capacities: dict[str, Fraction] = {}
        self.desired_mw: dict[str, Fraction] = {}
        self.prr_mw = self.lprr_mw = self.system_error_mw = self.deviation_hz = Fraction(0)

    def step(self, cycle: Cycle, bands: Mapping[str, Band]) -> Result:
        if cycle.reactivated:
            self.modes.reactivate()
        readings = {name: reading for name, zone in cycle.zones.items() if (reading := self._usable(zone))}
        responses = {
            name: self._response(name, zone, readings.get(name), bands.get(name, NO_BAND))
            for name, zone in cycle.zones.items()
        }
        self.capacities = capacities(cycle.zones, bands)
        mode = self.modes.advance(cycle, any_zone_regulates=bool(readings))
        factors = participation(self.capacities, responses, self.parameters.kmax)
        if cycle.frequency_deviation_hz is not None:
            self.deviation_hz = cycle.frequency_deviation_hz

        signals: dict[str, Fraction] = {}
        permissive: set[str] = set()
        # In NULO the last signals stand (§7.3), and so does what they ask for.
        prr_mw = self.prr_mw if mode == "NULO" else None
        if mode == "NULO" and self.last:
            signals = {name: mw for name, mw in self.last.signals_mw.items() if name in readings}
        elif mode not in ("NULO", "SUSPENDIDO"):
            prr_mw = self._requirement_mw(cycle, [readings[n] for n in readings if responses[n].state == "ACTIVO"])
            for name, reading in readings.items():
                error_mw = self._asked_error_mw(name, reading, responses[name], factors[name])
                if mode == "FROZEN" or self._must_wait(name, error_mw):
                    permissive.add(name)
                    error_mw = Fraction(0)
                signals[name] = error_mw - self._own_error_mw(name, reading)

        # PGCD (16) is PGC plus the area error that the zone sees.
        self.desired_mw = {
            name: reading.pgc_mw + self._own_error_mw(name, reading) + signals[name]
            for name, reading in readings.items()
            if name in signals
        }
        self.last = Result(cycle, mode, prr_mw, readings, responses, factors, signals, permissive)
        return self.last

    def _is_off(self, zone: ZoneInput) -> bool:
        return zone.situation in ("OFF", "OFF_REE") or self.modes.zones_forced_off

    def _usable(self, zone: ZoneInput) -> Reading | None:
        """The reading of a zone that can regulate (§5), with NID held within NIDLIM."""
        reading, limit_mw = zone.reading, self.parameters.nidlim_mw
        if self._is_off(zone) or reading is None or reading.highest_mw <= reading.lowest_mw:
            return None
        return reading._replace(nid_mw=min(max(reading.nid_mw, -limit_mw), limit_mw))

    def _response(self, name: str, zone: ZoneInput, reading: Reading | None, band: Band) -> Response:
        if reading is None:
            return Response("OFF" if self._is_off(zone) else "INACTIVO")
        if self.last is None:
            return Response("ACTIVO", Fraction(1), reading.pgc_mw)
        before, at_mw = self.last.responses[name], threshold_mw(sum(band), self.parameters)
        if before.state in REGULATING:
            if name not in self.desired_mw:
                return before
            return supervised(before, reading, self.desired_mw[name], at_mw, self.lprr_mw, self.parameters)

        # What it would have been asked a cycle ago. Its own data was unusable then, so the present data stands in.
        returning = Response("EMERGENCIA")
        factor = participation(self.capacities, self.last.responses | {name: returning}, self.parameters.kmax)[name]
        error_mw = self._asked_error_mw(name, reading, returning, factor)
        waits = self.last.mode == "FROZEN" or self._must_wait(name, error_mw)
        return on_return(reading, reading.pgc_mw + (0 if waits else error_mw), at_mw)

    def _requirement_mw(self, cycle: Cycle, active: Iterable[Reading]) -> Fraction:
        """PRR (4), noting ACER (13) and LPRR (24) on the way."""
        limits = self.parameters
        cnidr_mw = self.modes.interchange_mw(cycle) + cycle.netting_mw
        self.system_error_mw = cnidr_mw - BIAS_FACTOR * limits.b * self.deviation_hz
        prr_mw = self.filter.filtered_mw(cnidr_mw, peak_hours=cycle.peak_hours)
        prr_mw -= sum(reading.nid_mw for reading in active) / limits.g
        self.prr_mw = prr_mw if abs(prr_mw) >= limits.dbprr_mw else Fraction(0)
        holds = abs(self.prr_mw) > limits.kd_mw or self.lprr_mw * self.prr_mw > 0
        self.lprr_mw = self.prr_mw if holds else Fraction(0)
        return self.prr_mw

    def _asked_error_mw(self, name: str, reading: Reading, response: Response, factor: Fraction) -> Fraction:
        """ACE (12) under the signal of (9) or (10)."""
        attenuated_mw = reading.nid_mw / self.parameters.g
        shared_mw = self.prr_mw if response.state == "ACTIVO" else self.prr_mw - attenuated_mw
        return factor * shared_mw + self._frequency_term_mw(name) + attenuated_mw

    def _own_error_mw(self, name: str, reading: Reading) -> Fraction:
        """The part of ACE that the zone adds to its signal: NID / G and, under the older rules, the frequency term."""
        older = self.parameters.bias_shares is not None
        return reading.nid_mw / self.parameters.g + (self._frequency_term_mw(name) if older else 0)

    def _frequency_term_mw(self, name: str) -> Fraction:
        shares = self.capacities if self.parameters.bias_shares is None else self.parameters.bias_shares
        return -BIAS_FACTOR * self.parameters.b * shares[name] * self.deviation_hz

    def _must_wait(self, name: str, error_mw: Fraction) -> bool:
        """Permissive regulation (§7.3): the zone would push against a large system error."""
        limits = self.parameters
        waiting = self.last is not None and name in self.last.permissive
        limit_mw = limits.umace_mw - limits.dbace_mw if waiting else limits.umace_mw
        return error_mw * self.system_error_mw < 0 and abs(self.system_error_mw) > limit_mw
