"""Which of a provider's quarter-hours can be settled exactly, and what the others lack."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from transforms.afrr.response import Response
from transforms.afrr.supervision import missing_parameters
from transforms.afrr.telemetry import ON, Mode
from transforms.cycles import UNKNOWN, Flags, Ints, each_cycle, in_any_cycle, in_watts, known_or

Texts = NDArray[np.object_]

GAP = "the telemetry has gaps: see telemetry_faults"
NO_SYSTEM = "cycles are missing from afrr_system_cycles"
NO_OFFERS = "the provider's offers are not loaded: load afrr_offers or I90 sheet 38"
NO_PTR = "there is no PTR: give ptr_mw, or load provider_programs"
NO_SETPOINT = "there is no set-point: give setpoint_mw, or the target and the whole ladder"
NO_SIDE = "the direction of the target is unknown: give target_mw"
NO_PRICE = "there is no price: give price_up and price_down, or the target and the whole ladder"
NO_RESERVE = "the reserve penalty needs reserve_up_mw and reserve_down_mw"
NO_RESERVE_UP = "the upward reserve penalty needs reserve_up_mw"
NO_RESERVE_DOWN = "the downward reserve penalty needs reserve_down_mw"

RESUMED = "Telemetry before this quarter-hour is incomplete, so the filters' starting state is assumed"
LOCAL_PRICE = "Priced on the local ladder, although PICASSO set the price unless it was disconnected"
SHORT = "The target exceeds all the offers loaded, so the ladder may be incomplete"
GUESSED_PRICE = "Estimated at the last offer loaded, which the target exceeds: give price_up and price_down"
MISPRICED = "The set-points come from offers that do not give the prices loaded: give setpoint_mw"
THRESHOLD = "The bad-response threshold counts the whole offer, for want of the requirement or the whole ladder"
UNOFFERED = "There are set-points with no offer behind them, which do not count as activations"
WARNINGS = (RESUMED, LOCAL_PRICE, SHORT, GUESSED_PRICE, MISPRICED, THRESHOLD, UNOFFERED)


@dataclass(frozen=True)
class Completeness:
    """By quarter-hour."""

    energy: Flags
    """The accepted energy and the first two penalties' energies are known."""
    reserve: dict[str, Flags]
    """So is the reserve penalty's, by direction (§9.3.3)."""
    problem: Texts
    warning: Texts


def assess(response: Response, unpriced: Flags, *, offers_known: bool) -> Completeness:
    """A value is only missed in a cycle that needs it, but every cycle must be there."""
    telemetry, mode, activation = response.telemetry, response.mode, response.market.activation
    on = telemetry.state == ON
    idle = (telemetry.mode == Mode.SIN_PARTICIPACION) | (mode > Mode.OFF)
    directed = (mode == Mode.ALERTA) | response.inadequate | ((mode == Mode.OFF) & response.has_offers)
    lacking = ", ".join(missing_parameters(response.market.rules, response.provider))
    no_setpoint = response.regulates & (response.setpoint == UNKNOWN)
    blockers = {
        GAP: telemetry.state == UNKNOWN,
        NO_OFFERS: ~idle & (not offers_known),
        NO_SYSTEM: ~activation.present & each_cycle(in_any_cycle(activation.present)),
        f"there is no mode: give the mode column, or the parameters {lacking}": mode == UNKNOWN,
        NO_PTR: response.regulates & (response.ptr == UNKNOWN),
        **{
            f"there is no set-point, as {reason}: give setpoint_mw, or everyone's offers": no_setpoint
            & each_cycle(holds)
            for reason, holds in activation.rejected.items()
        },
        NO_SETPOINT: no_setpoint,
        NO_SIDE: directed & (response.asked == UNKNOWN),
    }
    problems = {text: in_any_cycle(holds) for text, holds in blockers.items()}
    energy = ~np.any(list(problems.values()), axis=0)
    no_up, no_down = (
        in_any_cycle(response.owes_reserve & (real == UNKNOWN))
        for real in (telemetry.reserve_up, telemetry.reserve_down)
    )
    reserve = {"up": energy & ~no_up, "down": energy & ~no_down}
    problems |= {
        f"there is no price, as {reason}: give price_up and price_down, or everyone's offers": unpriced & holds
        for reason, holds in activation.rejected.items()
    }
    problems |= {NO_PRICE: unpriced, NO_RESERVE: no_up & no_down, NO_RESERVE_UP: no_up, NO_RESERVE_DOWN: no_down}

    setpoint: Ints = known_or(response.setpoint, 0)
    unoffered = ((setpoint > 0) & (response.offered["up"] == 0)) | ((setpoint < 0) & (response.offered["down"] == 0))
    from_ladder = activation.local | (on & (telemetry.setpoint == UNKNOWN))
    derived = on & (telemetry.setpoint == UNKNOWN) & (response.setpoint != UNKNOWN) & response.regulates
    warnings = {
        LOCAL_PRICE: in_any_cycle(activation.local) & response.market.rules.since("PICASSO"),
        SHORT: in_any_cycle(activation.short & from_ladder) & ~in_any_cycle(activation.guessed),
        GUESSED_PRICE: in_any_cycle(activation.guessed),
        MISPRICED: activation.mispriced & in_any_cycle(derived & ~activation.short),
        THRESHOLD: _threshold_matters(response) & ~response.market.assignment.known,
        UNOFFERED: in_any_cycle(unoffered),
        RESUMED: response.resumes,
    }
    return Completeness(energy, reserve, _joined(problems, first=True), _joined(warnings))


def _threshold_matters(response: Response) -> Flags:
    if response.supervision is None:
        return np.zeros(response.market.cycles.periods, bool)
    lowest = in_watts(response.market.rules.value("ATmin", response.provider))
    return in_any_cycle((response.supervision.filtered_error > lowest) & (response.telemetry.mode == UNKNOWN))


def _joined(cases: dict[str, Flags], *, first: bool = False) -> Texts:
    """For each quarter-hour, the texts that apply, or only the first; empty for none."""
    texts = np.full(len(next(iter(cases.values()))), "", object)
    for text, holds in cases.items():
        if holds.any():
            taken = texts != ""
            texts[holds & taken] += "" if first else f". {text}"
            texts[holds & ~taken] = text
    return texts
