"""The master regulator, from frequency and interchange to Ptarget (P.O. 7.2 annex III §6)."""

from dataclasses import dataclass
from decimal import Decimal

from pipelines.simulator.afrr.exact import CYCLE_DECIMALS, ZERO
from pipelines.simulator.clock import CYCLE_SECONDS
from pipelines.simulator.rounding import rounded

NOMINAL_HZ = Decimal(50)


def area_control_error_mw(
    interchange_deviation_mw: Decimal, frequency_hz: Decimal, bias: Decimal, scheduled_hz: Decimal = NOMINAL_HZ
) -> Decimal:
    """ACE = NIDR + 10·BIAS·Δf, with exports positive (§6.2, §6.4)."""
    return interchange_deviation_mw + 10 * bias * (frequency_hz - scheduled_hz)


@dataclass
class Controller:
    """Kp, Ki per second, the anti-windup limit LiLFCinput and the state IntLFC (§6.5)."""

    kp: Decimal
    ki: Decimal
    integral_limit_mw: Decimal
    integral_mw: Decimal = ZERO

    def target_mw(self, ace_mw: Decimal, correction_mw: Decimal = ZERO) -> Decimal:
        """Advance one cycle. The correction is IGCC's plus PICASSO's, where connected (§6.1)."""
        input_mw = -ace_mw + correction_mw
        integral_mw = rounded(self.ki * CYCLE_SECONDS * input_mw + self.integral_mw, CYCLE_DECIMALS)
        self.integral_mw = max(-self.integral_limit_mw, min(integral_mw, self.integral_limit_mw))
        return rounded(self.kp * input_mw + self.integral_mw, CYCLE_DECIMALS)
