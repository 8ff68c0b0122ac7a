"""The regulator's mode (§6), and its filter on the interchange deviation (§7.1, §7.2)."""

from collections import defaultdict
from fractions import Fraction

from pipelines.simulator.clock import CYCLE_HOURS, CYCLE_SECONDS
from pipelines.simulator.rcp.inputs import Cycle, Mode, Parameters


class Modes:
    """The mode, and the timers that lead to another. A timer counts the present cycle."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.mode: Mode = "NORMAL"
        self.portugal_mw: Fraction | None = None
        self.portugal_invalid_cycles = 0
        self.far_frequency_seconds = 0
        self.null_seconds = 0
        self.suspended_seconds = 0

    @property
    def zones_forced_off(self) -> bool:
        return self.suspended_seconds >= self.parameters.otolim_seconds

    def reactivate(self) -> None:
        self.mode = "NORMAL"
        self.null_seconds = self.suspended_seconds = 0

    def advance(self, cycle: Cycle, *, any_zone_regulates: bool) -> Mode:
        far = abs(cycle.frequency_deviation_hz or Fraction(0)) > self.parameters.mff_hz
        self.far_frequency_seconds = self.far_frequency_seconds + CYCLE_SECONDS if far else 0
        self.portugal_invalid_cycles = self.portugal_invalid_cycles + 1 if cycle.portugal_mw is None else 0
        if cycle.portugal_mw is not None:
            self.portugal_mw = cycle.portugal_mw

        if self.mode != "SUSPENDIDO":
            self.mode = self._checked_in_order(cycle, any_zone_regulates)
            self.null_seconds = self.null_seconds + CYCLE_SECONDS if self.mode == "NULO" else 0
        if self.null_seconds > self.parameters.ntolim_seconds:
            self.mode = "SUSPENDIDO"
            self.suspended_seconds += CYCLE_SECONDS
        return self.mode

    def interchange_mw(self, cycle: Cycle) -> Fraction:
        """NIDR (5): what Spain lacks. An invalid NIDP keeps its last value until the mode drops it."""
        if self.mode == "FRECUENCIA":
            return Fraction(0)
        assert cycle.france_mw is not None
        if self.mode == "CONTROL_BLOCK":
            return cycle.france_mw
        assert self.portugal_mw is not None
        return cycle.france_mw - self.portugal_mw

    def _checked_in_order(self, cycle: Cycle, any_zone_regulates: bool) -> Mode:
        limits, deviation_hz = self.parameters, cycle.frequency_deviation_hz
        if deviation_hz is None or cycle.connected_to_france is None or not any_zone_regulates:
            return "NULO"
        if not cycle.connected_to_france:
            return "FRECUENCIA"
        if cycle.france_mw is None:
            return "NULO"
        threshold_hz = limits.um_hz - limits.bm_hz if self.mode == "FRECUENCIA" else limits.um_hz
        if deviation_hz * cycle.france_mw > 0 and abs(deviation_hz) > threshold_hz:
            return "FRECUENCIA"
        if self.portugal_invalid_cycles > limits.cblim_cycles:
            return "CONTROL_BLOCK"
        if self.portugal_mw is None:
            return "NULO"
        return "FROZEN" if self.far_frequency_seconds > limits.mft_seconds else "NORMAL"


class InterchangeFilter:
    """The non-linear filter (8). Peak and off-peak hours each keep their own integral, in MWh."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.integral_mwh: dict[bool, Fraction] = defaultdict(Fraction)

    def filtered_mw(self, cnidr_mw: Fraction, *, peak_hours: bool) -> Fraction:
        self.integral_mwh[peak_hours] += cnidr_mw * CYCLE_HOURS
        limits, integral = self.parameters, self.integral_mwh[peak_hours]
        if abs(cnidr_mw) > limits.nfk2:
            return cnidr_mw
        if abs(cnidr_mw + limits.nfk3 * integral) < limits.nfk1 or cnidr_mw * integral < 0:
            return Fraction(0)
        return cnidr_mw * limits.nfk4
