"""A settled day's signals as tables, cycle by cycle."""

import numpy as np
import polars as pl

from transforms.afrr.bounds import likely
from transforms.afrr.day import PERIOD, AfrrDay
from transforms.afrr.response import Response
from transforms.afrr.telemetry import MODES, ON
from transforms.cycles import PRICE_DECIMALS, UNKNOWN, Cycles, Flags, Ints, decimals, known_or

_MODE_NAMES = pl.Series("mode", [*MODES, None])


def activation_trace(day: AfrrDay, system: pl.DataFrame) -> pl.DataFrame:
    """time, target_mw, price_up, price_down, price_error, and the controller's terms if `system` has them."""
    activation = day.market.activation
    at = _today(day.market.cycles, activation.present)
    prices = (decimals(f"price_{way}", likely(price)[at], PRICE_DECIMALS) for way, price in activation.prices.items())
    compared, error = activation.price_breaches
    errors = decimals("price_error", np.where(compared & (error != 0), error, UNKNOWN)[at], PRICE_DECIMALS)
    rows = pl.DataFrame([day.market.cycles.times[at], decimals("target_mw", activation.target[at]), *prices, errors])
    return rows.join(system.select("time", "^(ace|integral)_mw$"), on="time", how="left")


def with_filled_activation(exact: pl.DataFrame, day: AfrrDay) -> pl.DataFrame:
    """`activation_trace`, with the values that only filling gives."""
    if day.filled is None:
        return exact.with_columns(filled=False)
    names = ("target_mw", "price_up", "price_down")
    filled = activation_trace(day.filled, exact.select("time")).rename({name: f"{name}_filled" for name in names})
    gains = pl.any_horizontal(pl.col(name).is_null() & pl.col(f"{name}_filled").is_not_null() for name in names)
    rows = filled.join(exact, on="time", how="left", maintain_order="left")
    return rows.with_columns(*(pl.coalesce(name, f"{name}_filled") for name in names), filled=gains)


def response_traces(day: AfrrDay) -> list[pl.DataFrame]:
    """Each quarter-hour's cycles are those that it was settled on."""
    settled = day.periods.filter("has_energy")

    def traces(run: AfrrDay) -> list[pl.DataFrame]:
        return [response_trace(r, settled.filter(provider=r.provider)["period"]) for r in run.responses]

    if day.filled is None or not day.filled.responses:
        return traces(day)
    estimated, key = day.accounts.filter("filled"), ("provider", day.market.cycles.period())
    exact, filled = (pl.concat(traces(run), how="diagonal") for run in (day, day.filled))
    return [
        exact.join(estimated, left_on=key, right_on=PERIOD, how="anti"),
        filled.join(estimated, left_on=key, right_on=PERIOD, how="semi"),
    ]


def setpoint_trace(day: AfrrDay) -> pl.DataFrame:
    """time, provider, mw, where the ladder assigns something."""
    cycles = day.market.cycles
    setpoints = known_or(day.market.activation.setpoints[:, cycles.today], 0)
    provider, cycle = np.nonzero(setpoints)
    return pl.DataFrame(
        {
            "time": cycles.times[cycles.today].gather(cycle),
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
        accepted[charge.at] = ladder.sign * likely(charge.power)
    accepted.reshape(cycles.periods, -1)[~cycles.among(settled_periods)] = UNKNOWN
    steered = ~response.steering.unknown
    supervised = {
        f"{name}_mw": np.where(response.measured & (response.telemetry.state == ON) & steered, values, UNKNOWN)
        for name, values in (vars(supervision) if supervision else {}).items()
        if name != "mode"
    }
    powers = {
        "output_mw": response.telemetry.output,
        "ptr_mw": response.ptr,
        "desired_mw": np.where(steered, likely(response.steering.desired), UNKNOWN),
        "expected_mw": np.where(steered, likely(response.expected), UNKNOWN),
        "accepted_mw": accepted,
        **supervised,
    }
    at = _today(cycles, response.telemetry.state != UNKNOWN)
    modes = _MODE_NAMES[known_or(response.mode[at], len(MODES))]
    rows = pl.DataFrame([cycles.times[at], modes, *(decimals(name, watts[at]) for name, watts in powers.items())])
    return rows.with_columns(provider=pl.lit(response.provider), filled=pl.Series(response.telemetry.filled[at]))


def _today(cycles: Cycles, present: Flags) -> Ints:
    return np.flatnonzero(present & (cycles.numbers >= cycles.today.start))
