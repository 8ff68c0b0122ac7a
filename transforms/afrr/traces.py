"""A settled day's signals as tables, cycle by cycle."""

import numpy as np
import polars as pl

from transforms.afrr.day import AfrrDay
from transforms.afrr.response import Response
from transforms.afrr.telemetry import MODES
from transforms.cycles import PRICE_DECIMALS, UNKNOWN, Cycles, Flags, Ints, decimals, known_or

_MODE_NAMES = pl.Series("mode", [*MODES, None])


def activation_trace(day: AfrrDay) -> pl.DataFrame:
    """time, target_mw, price_up, price_down."""
    activation = day.market.activation
    at = _own(day.market.cycles, activation.present)
    prices = (decimals(f"price_{way}", price[at], PRICE_DECIMALS) for way, price in activation.prices.items())
    return pl.DataFrame([day.market.cycles.times[at], decimals("target_mw", activation.target[at]), *prices])


def setpoint_trace(day: AfrrDay) -> pl.DataFrame:
    """time, provider, mw, where the ladder assigns something."""
    cycles = day.market.cycles
    setpoints = known_or(day.market.activation.setpoints[:, cycles.own], 0)
    provider, cycle = np.nonzero(setpoints)
    return pl.DataFrame(
        {
            "time": cycles.times[cycles.own].gather(cycle),
            "provider": pl.Series(day.providers, dtype=pl.String).gather(provider),
            "mw": decimals("mw", setpoints[provider, cycle]),
        }
    )


def response_trace(response: Response, settled_periods: pl.Series) -> pl.DataFrame:
    """The columns of afrr_response. Power is accepted only in a quarter-hour that could be settled."""
    cycles, supervision = response.market.cycles, response.supervision
    accepted = np.zeros(cycles.count, np.int64)
    for way, ladder in response.market.ladders.items():
        charge = response.accepted(way)
        accepted[charge.at] = ladder.sign * charge.power
    accepted.reshape(cycles.periods, -1)[
        ~np.isin(np.arange(cycles.periods) + 1 - cycles.lead_periods, settled_periods)
    ] = UNKNOWN
    steered = response.setpoint != UNKNOWN
    supervised = {
        f"{name}_mw": np.where(response.measured & steered, values, UNKNOWN)
        for name, values in (vars(supervision) if supervision else {}).items()
        if name != "mode"
    }
    powers = {
        "output_mw": response.telemetry.output,
        "ptr_mw": response.ptr,
        "desired_mw": np.where(steered, response.desired, UNKNOWN),
        "expected_mw": np.where(steered, response.expected, UNKNOWN),
        "accepted_mw": accepted,
        **supervised,
    }
    at = _own(cycles, response.telemetry.state != UNKNOWN)
    modes = _MODE_NAMES[known_or(response.mode[at], len(MODES))]
    rows = pl.DataFrame([cycles.times[at], modes, *(decimals(name, watts[at]) for name, watts in powers.items())])
    return rows.with_columns(provider=pl.lit(response.provider))


def _own(cycles: Cycles, present: Flags) -> Ints:
    return np.flatnonzero(present & (cycles.numbers >= cycles.own.start))
