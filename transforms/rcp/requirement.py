"""From the interchange deviation to the PRR, and the factors that share it out (annex IV §7.1, §7.2 and §8.3)."""

from collections.abc import Iterable

from transforms.cycles import PER_HOUR
from transforms.rcp.signals import Mode, Settings, SystemCycle, sign
from transforms.rulebook.afrr import CYCLE_SECONDS


def smoothed_flows(flows: Iterable[float | None], seconds: float) -> list[float | None]:
    """§7.1, note 14: a first-order filter, which starts afresh after an invalid value.

    >>> smoothed_flows([100, 200, None, 50], 12)
    [100, 125.0, None, 50]
    """
    filtered: list[float | None] = []
    last, span = None, seconds + CYCLE_SECONDS
    for flow in flows:
        last = flow if flow is None or last is None else last + (flow - last) * CYCLE_SECONDS / span
        filtered.append(last)
    return filtered


def interchange_deviation(system: SystemCycle, mode: Mode, portugal_mw: float) -> float:
    """CNIDR, equation 5."""
    net = (system.france_mw or 0) - (0 if mode == Mode.CONTROL_BLOCK else portugal_mw)
    return (0 if mode == Mode.FREQUENCY else net) + system.correction_mw


class DeviationFilter:
    def __init__(self) -> None:
        self._integrals_mwh = {True: 0.0, False: 0.0}
        """B, kept apart for peak and off-peak hours."""

    def filtered(self, deviation_mw: float, system: SystemCycle, settings: Settings) -> float:
        """FCNIDR, equations 8a to 8d."""
        self._integrals_mwh[system.peak] += deviation_mw / PER_HOUR
        integral = self._integrals_mwh[system.peak]
        if system.filter_inhibited or abs(deviation_mw) > settings["NFK2"]:
            return deviation_mw
        accumulator = deviation_mw + settings["NFK3"] * integral
        if abs(accumulator) < settings["NFK1"] or sign(deviation_mw) * sign(integral) < 0:
            return 0.0
        return deviation_mw * settings["NFK4"]


def total_requirement(filtered_mw: float, active_deviations_mw: Iterable[float], settings: Settings) -> float:
    """PRR, equation 4."""
    requirement = filtered_mw - sum(active_deviations_mw) / settings["G"]
    return requirement if sign(requirement) and abs(requirement) >= settings["DBPRR"] else 0.0


def steady_requirement(requirement_mw: float, last_mw: float, settings: Settings) -> float:
    """LPRR, equation 24: within the dead band, the PRR counts only while it keeps its sign."""
    return requirement_mw if abs(requirement_mw) > settings["KD"] or last_mw * requirement_mw > 0 else 0.0


def participation(share: float, correction: float, beta: float) -> float:
    """K, equation 33."""
    return share / (beta + share * (1 - correction)) if share else 0.0


def participation_factors(
    active: dict[str, tuple[float, float]], emergency: dict[str, float], settings: Settings
) -> dict[str, float]:
    """Each zone's K, equations 32 to 34. `active` has CTBCAP and CORFTR, `emergency` CTBCAP."""
    beta = sum(share * correction for share, correction in active.values())
    factors = {zone: participation(share, correction, beta) for zone, (share, correction) in active.items()}
    extra = {zone: participation(share, 0, beta) for zone, share in emergency.items()}
    room, asked = max(settings["KMAX"] - sum(factors.values()), 0), sum(extra.values())
    scale = room / asked if asked > room else 1
    return factors | {zone: factor * scale for zone, factor in extra.items()}
