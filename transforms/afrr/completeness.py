"""What each of a provider's quarter-hours lacks or assumes, as doubts."""

import numpy as np
from numpy.typing import NDArray

from transforms.afrr.activation import Cases
from transforms.afrr.bounds import likely
from transforms.afrr.response import Charge, Response
from transforms.afrr.settlement import ITEMS
from transforms.afrr.supervision import missing_parameters
from transforms.afrr.telemetry import ON, Mode
from transforms.cycles import PER_PERIOD, UNKNOWN, Flags, each_cycle, in_any_cycle, in_watts
from transforms.evidence import Doubt

Texts = NDArray[np.object_]


def assess(response: Response, charges: list[Charge]) -> dict[str, Texts]:
    """By item and quarter-hour: the doubts of its energy, those of its price, and why its ends may differ.

    A value is only missed in a cycle that needs it, but every cycle must be there.
    """
    telemetry, steering, activation = response.telemetry, response.steering, response.market.activation
    uncovered, setpoint = ~each_cycle(steering.covered[:-1]), likely(steering.setpoint) * ~steering.unknown
    anyhow: Cases = {
        Doubt.TELEMETRY_GAP: telemetry.state == UNKNOWN,
        Doubt.NO_AFRR_OFFERS: uncovered & (setpoint != 0),
        Doubt.MODE_AGAINST_STATE: telemetry.contradicts,
    }
    regulates, derived = response.regulates[-1], steering.derived & response.regulates[-1]
    unoffered = np.where(setpoint > 0, steering.offered["up"][-1], steering.offered["down"][-1]) == 0
    lacking = ", ".join(missing_parameters(response.market.rules, response.provider))
    while_on = _by_period(
        {
            **anyhow,
            Doubt.NO_MODE(lacking): (telemetry.state == ON) & (response.mode == UNKNOWN),
            Doubt.NO_CYCLE_PTR: regulates & (response.ptr == UNKNOWN),
            Doubt.NO_SETPOINT: likely(response.regulates) & steering.unknown,
            Doubt.UNOFFERED_SETPOINTS: unoffered & (setpoint != 0),
            **{codes: holds & regulates for codes, holds in response.ptr_doubts.items()},
            **{code: holds & derived for code, holds in activation.setpoint_doubts.items()},
        }
    )
    threshold_matters = _lasting(_beyond_lowest_threshold(response))
    while_on[Doubt.USERS_LADDER] = _lasting(while_on[Doubt.USERS_LADDER] | (threshold_matters & activation.unconfirmed))
    while_on |= {code: holds & while_on[Doubt.NO_SETPOINT] for code, holds in activation.refusals.items()}
    shared = {True: _joined(_by_period(anyhow)), False: _joined(while_on)}
    energy, price, count = [], [], response.market.cycles.periods
    for item, charge in zip(ITEMS, charges, strict=True):
        lacks, cases = ({code: _among(charge, holds, count) for code, holds in found.items()} for found in charge[-2:])
        unpriced = cases[Doubt.NO_CYCLE_PRICE]
        cases[Doubt.MAYBE_UNPRICED] &= ~unpriced
        energy.append(shared[item.charge == Response.while_off] + (_joined(lacks) if lacks else ""))
        price.append(_joined(cases | {code: holds & unpriced for code, holds in activation.refusals.items()}))
    why = np.tile(_why_loose(response, threshold_matters), len(ITEMS))
    return {"energy_doubts": np.concatenate(energy), "price_doubts": np.concatenate(price), "why_loose": why}


def _why_loose(response: Response, threshold_matters: Flags) -> Texts:
    steering, activation, (least, _, most) = response.steering, response.market.activation, response.market.assignment
    prices = np.any([price[0] != price[-1] for price in activation.prices.values()], axis=0)
    setpoints = steering.derived & (response.telemetry.state == ON) & (steering.setpoint[0] != steering.setpoint[-1])
    unknown_offer = ~each_cycle(steering.covered[:-1]) | (response.takes_part[0] != response.takes_part[-1])
    filled = response.telemetry.filled | activation.filled
    prices, setpoints = prices & ~filled, setpoints & ~filled
    cases: Cases = {
        Doubt.FILLED_CYCLES: _lasting(in_any_cycle(filled)),
        Doubt.OFFER_ASSUMED: in_any_cycle(unknown_offer),
        Doubt.STATES_ASSUMED: in_any_cycle(prices) | _lasting(in_any_cycle(setpoints & ~activation.assumed)),
        Doubt.THRESHOLD_ASSUMED: threshold_matters & _lasting((least != most)[response.number]),
        Doubt.INTEGRAL_ASSUMED: _lasting(in_any_cycle(activation.assumed)),
        Doubt.SIDE_ASSUMED: in_any_cycle(response.sideless & (response.mode == Mode.ALERTA)),
        Doubt.LIMIT_ASSUMED: in_any_cycle(response.telemetry.one_limit == 1),
    }
    resumed = np.roll(in_any_cycle(response.blind | steering.unknown), 1)
    return _joined(cases | {Doubt.FILTERS_RESUMED: resumed | ~np.any(list(cases.values()), axis=0)})


def _beyond_lowest_threshold(response: Response) -> Flags:
    if response.supervision is None:
        return np.zeros(response.market.cycles.periods, bool)
    lowest = in_watts(response.market.rules.value("ATmin", response.provider))
    return in_any_cycle((response.supervision.filtered_error > lowest) & ~response.as_given)


def _lasting(holds: Flags) -> Flags:
    """The filters carry it into the next quarter-hour."""
    return np.asarray(holds | np.append(False, holds[:-1]))


def _by_period(cases: Cases) -> Cases:
    return {code: in_any_cycle(holds) for code, holds in cases.items()}


def _among(charge: Charge, holds: Flags, count: int) -> Flags:
    return np.bincount(charge.at[holds] // PER_PERIOD, minlength=count) > 0


def _joined(cases: Cases) -> Texts:
    """For each quarter-hour, the codes that hold, each after a space."""
    texts = np.full(len(next(iter(cases.values()))), "", object)
    for code, holds in cases.items():
        if holds.any():
            texts[holds] += f" {code}"
    return texts
