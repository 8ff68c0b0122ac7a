"""One zone's response, its correction factor and its state (annex IV §5, §8.1 and §8.2)."""

from dataclasses import dataclass

from transforms.rcp.signals import Settings, State, ZoneCycle, sign
from transforms.rulebook.afrr import CYCLE_SECONDS


def bad_response_threshold(band_mw: float, settings: Settings) -> float:
    """AT, equation 20."""
    return max(settings["K2"] * band_mw / 100, settings["K4"])


def response_error(controlled_mw: float, expected_mw: float, desired_mw: float) -> float:
    """ERR, equation 18: nothing between SUM1 and PGCD, else the distance to the nearer."""
    low, high = (expected_mw, desired_mw) if expected_mw < desired_mw else (desired_mw, expected_mw)
    return min(max(controlled_mw, low), high) - controlled_mw


def corrected(factor: float, severity: float, by_excess: bool, settings: Settings) -> float:
    """CORFTR after a cycle of bad response, equations 26 and 27; 0 is EMERGENCIA. `severity` is |SUM| / AT."""
    if by_excess:
        if factor > settings["CORFTR_MAX"]:
            return 0.0
        return factor + (settings["DELTA1"] * severity if factor < 1 else severity / settings["DELTA2"])
    if factor > 1:
        return factor * settings["DELTA2"] / severity
    return max(factor - settings["DELTA1"] * severity, 0.0)


@dataclass(slots=True)
class Supervisor:
    state: State
    expected_mw: float
    """SUM1."""
    desired_mw: float
    """PGCD."""
    correction: float = 1.0
    delayed_error_mw: float = 0.0
    """SUM."""
    threshold_mw: float = 0.0
    contribution_mw: float | None = None
    """The CRR or MCRRFREC of the last cycle, if one was sent."""
    next_desired_mw: float | None = None
    """Equation 16, from the last cycle's values, if a contribution was sent."""

    def leave(self, state: State) -> None:
        self.state, self.correction = state, 0.0
        self.contribution_mw = self.next_desired_mw = None

    def rejoin(self, cycle: ZoneCycle, desired_mw: float, settings: Settings) -> None:
        """From OFF or INACTIVO a zone always goes to EMERGENCIA, with its error at the threshold."""
        self.threshold_mw = bad_response_threshold(cycle.band_mw, settings)
        self.state, self.correction = State.EMERGENCY, 0.0
        self.expected_mw = self.desired_mw = desired_mw
        self.delayed_error_mw = self.threshold_mw * (sign(desired_mw - cycle.controlled_mw) or 1)

    def restart(self, cycle: ZoneCycle, settings: Settings) -> None:
        """With no past, or after a reset, a zone is taken to be responding well."""
        self.threshold_mw = bad_response_threshold(cycle.band_mw, settings)
        self.state, self.correction, self.delayed_error_mw = State.ACTIVE, 1.0, 0.0
        self.expected_mw = self.desired_mw = cycle.controlled_mw

    def follow(self, cycle: ZoneCycle, desired_mw: float, steady_mw: float, settings: Settings) -> None:
        """Equations 17 to 19, and then §8.2. `steady_mw` is the LPRR."""
        self.desired_mw = desired_mw
        if cycle.units_changed:
            self.expected_mw = cycle.controlled_mw + self.delayed_error_mw
        else:
            self.expected_mw += (desired_mw - self.expected_mw) * CYCLE_SECONDS / settings["T1"]
        error = response_error(cycle.controlled_mw, self.expected_mw, desired_mw)
        threshold = self.threshold_mw = bad_response_threshold(cycle.band_mw, settings)
        limit = settings["K3"] * threshold
        before = self.delayed_error_mw
        delayed = before + (error - before) * CYCLE_SECONDS / settings["T2"]
        delayed = self.delayed_error_mw = min(max(delayed, -limit), limit)
        if self.state == State.EMERGENCY:
            if abs(delayed) <= threshold * (1 - settings["ATDB"] / 100):
                self._change(State.ACTIVE, 1.0, before, settings)
        elif sign(abs(delayed) - threshold) > 0:
            self.correction = corrected(self.correction, abs(delayed) / threshold, delayed * steady_mw < 0, settings)
            if not self.correction:
                self._change(State.EMERGENCY, 0.0, before, settings)

    def _change(self, state: State, correction: float, last_error_mw: float, settings: Settings) -> None:
        """Equation 21."""
        self.state, self.correction = state, correction
        self.delayed_error_mw = settings["NPK2"] * sign(last_error_mw) * self.threshold_mw
