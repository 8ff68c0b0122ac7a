"""How well a provider follows its set-points, and the reserve it has left (P.O. 7.2 annex III §8 and §9)."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from pipelines.simulator.afrr.exact import CYCLE_DECIMALS, ZERO, divided
from pipelines.simulator.afrr.inputs import Mode
from pipelines.simulator.clock import CYCLE_SECONDS
from pipelines.simulator.market_day import Direction
from pipelines.simulator.rounding import rounded

RESPONSE_SECONDS = 100
SUPERVISION_PARAMETERS = frozenset({"PTROL", "BTOLMAX", "BTOLMIN", "T_AT", "K2", "K", "ATmin", "T2"})

Parameters = Mapping[str, Decimal]


def filtered_mw(input_mw: Decimal, previous_mw: Decimal, time_constant_seconds: Decimal | int) -> Decimal:
    """α·input + (1 − α)·previous, where α is the cycle over the time constant (§8.3, §8.4)."""
    weighted = CYCLE_SECONDS * input_mw + (time_constant_seconds - CYCLE_SECONDS) * previous_mw
    return divided(weighted, time_constant_seconds)


def tolerance_mw(ptr_mw: Decimal, parameters: Parameters) -> Decimal:
    """BTOL (§8.3)."""
    proportional_mw = divided(abs(parameters["PTROL"] * ptr_mw), 100)
    return max(parameters["BTOLMIN"], min(proportional_mw, parameters["BTOLMAX"]))


def tracking_error_mw(delivered_mw: Decimal, desired_mw: Decimal, expected_mw: Decimal, btol_mw: Decimal) -> Decimal:
    """ERR: the distance to the channel, with the PTR taken off both the output and the channel (§8.3, §8.4)."""
    top_mw = max(desired_mw, expected_mw) + btol_mw
    bottom_mw = min(desired_mw, expected_mw) - btol_mw
    return max(delivered_mw - top_mw, bottom_mw - delivered_mw, ZERO)


def threshold_mw(expected_allocation_mw: Decimal, parameters: Parameters) -> Decimal:
    """AT, from the sum of both directions' VAE (§8.5)."""
    return max(divided(parameters["K2"] * expected_allocation_mw, 100), parameters["ATmin"])


@dataclass
class ErrorWatch:
    """ERRret and TALERTA of one provider."""

    filtered_error_mw: Decimal = ZERO
    alert_seconds: int = 0

    def clear(self) -> None:
        self.filtered_error_mw, self.alert_seconds = ZERO, 0

    def mode(self, error_mw: Decimal, at_mw: Decimal, parameters: Parameters) -> Mode:
        """Advance one cycle (§8.4, §8.6). The first cycle above the threshold counts four seconds."""
        if not error_mw:
            self.clear()
            return "ACTIVO"
        ceiling_mw = rounded(parameters["K"] * at_mw, CYCLE_DECIMALS)
        self.filtered_error_mw = min(filtered_mw(error_mw, self.filtered_error_mw, parameters["T2"]), ceiling_mw)
        if self.filtered_error_mw <= at_mw:
            self.alert_seconds = 0
            return "ERROR" if self.filtered_error_mw else "ACTIVO"
        self.alert_seconds += CYCLE_SECONDS
        return "MALA_RESPUESTA" if self.alert_seconds > parameters["T_AT"] else "ALERTA"


def real_reserve_mw(controlled_mw: Decimal, *limits_mw: tuple[Decimal, Decimal]) -> dict[Direction, Decimal]:
    """RESAUP and RESADW, from PGC and the tighter of REE's and the provider's (lower, upper) limits (§9.1)."""
    lower_mw = max(lower for lower, _ in limits_mw)
    upper_mw = min(upper for _, upper in limits_mw)
    return {"up": max(upper_mw - controlled_mw, ZERO), "down": max(controlled_mw - lower_mw, ZERO)}


def offered_margin_mw(delivered_mw: Decimal, up_mw: Decimal, down_mw: Decimal) -> dict[Direction, Decimal]:
    """REMOFUP and REMOFDW, from PaFRR, REOFUP and REOFDW (§9.3)."""
    if delivered_mw > up_mw:
        return {"up": ZERO, "down": up_mw + down_mw}
    if delivered_mw < -down_mw:
        return {"up": up_mw + down_mw, "down": ZERO}
    return {"up": up_mw - delivered_mw, "down": down_mw + delivered_mw}
