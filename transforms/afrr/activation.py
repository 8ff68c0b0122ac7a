"""Each cycle's target against the merit order: P.O. 7.2 §6.3 and annex III §7 and §8.5."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from transforms.afrr.ladder import Ladder
from transforms.afrr.telemetry import ON, Telemetry
from transforms.cycles import (
    PER_PERIOD,
    PRICE_DECIMALS,
    UNKNOWN,
    Cycles,
    Flags,
    Ints,
    each_cycle,
    in_any_cycle,
    in_watts,
    known_or,
    watts,
    whole,
)
from transforms.rulebook import DayRules

AGAINST_SETPOINTS = "the offers loaded contradict the set-points given"
AGAINST_PRICES = "the offers loaded contradict the prices given"
BELOW_REQUIREMENT = "the offers loaded fall short of the reserve requirement"


@dataclass(frozen=True)
class Activation:
    """Signals of the whole system, and the set-points by provider."""

    present: Flags
    target: Ints
    setpoints: Ints
    prices: dict[str, Ints]
    """λMEaFRR by direction: the price given, else the ladder's."""
    local: Flags
    """The price is the ladder's."""
    short: Flags
    """The target exceeds the whole ladder."""
    guessed: Flags
    """The price is that of the last block of offers that the target exceeds, and that may not be everyone's."""
    mispriced: Flags
    """By quarter-hour: before PICASSO, a price given is not the ladder's."""
    rejected: dict[str, Flags]
    """By reason, the quarter-hours in which the offers are not taken for the market's ladder."""


@dataclass(frozen=True)
class Assignment:
    """VAE up plus down, by provider and quarter-hour (annex III §8.5)."""

    volume: Ints
    known: Flags
    """By quarter-hour. Where the requirement is unknown or beyond the ladder, every offer counts in full."""


def activate(
    system: pl.DataFrame,
    ladders: dict[str, Ladder],
    telemetry: Telemetry,
    whole_ladder: Flags,
    cycles: Cycles,
    rules: DayRules,
    *,
    published: bool,
) -> Activation:
    """The blocks of a provider that is not ON leave the ladder; one without telemetry is taken to be ON.

    With `published`, the offers are known to be everyone's, whatever the prices given.
    """
    given = _system_signals(system, cycles)
    target, step = given["target"], in_watts(rules.value("AFRR_STEP_MW"))
    demand = known_or(target, 0)
    available = (telemetry.state == ON) | (telemetry.state == UNKNOWN)
    setpoints, closing_price = np.zeros(available.shape, np.int64), np.zeros(cycles.count, np.int64)
    for first, last in _stretches(available):
        for ladder in ladders.values():
            at = first + np.flatnonzero(demand[first:last] * ladder.sign > 0)
            if len(at):
                power, cost = ladder.activate(first // PER_PERIOD, np.abs(demand[at]), available[:, first], step)
                setpoints[:, at] = ladder.sign * power
                closing_price[at] = np.where(cost == UNKNOWN, UNKNOWN, ladder.sign * cost)
    offered = {way: each_cycle(ladder.volume.sum(axis=0)[:-1]) for way, ladder in ladders.items()}

    # Set-points that the ladder does not explain show that it is not the market's, so it says nothing.
    told = (telemetry.setpoint != UNKNOWN) & (telemetry.state == ON) & (target != UNKNOWN)
    disagrees = in_any_cycle((told & (np.abs(telemetry.setpoint - setpoints) > step)).any(axis=0))
    short = (demand > offered["up"]) | (-demand > offered["down"])
    # So do prices, until PICASSO sets them.
    price = np.where(demand > 0, given["up"], given["down"])
    comparable = (demand != 0) & (price != UNKNOWN) & (closing_price != UNKNOWN) & (not rules.since("PICASSO"))
    dearer = np.where(comparable, price - closing_price, 0) * np.sign(demand)
    mispriced, partial = in_any_cycle(dearer != 0), ~whole_ladder & ~in_any_cycle(told.any(axis=0))
    plausible = each_cycle(~partial & ~disagrees) & (target != UNKNOWN)
    refuted = mispriced & (not published)
    usable = plausible & ~each_cycle(refuted)
    # A target and a price both beyond the offers activate all of them, whatever else the market holds.
    setpoints[:, ~(usable | (plausible & short & (dearer > 0)))] = UNKNOWN
    prices, local = {}, np.zeros(cycles.count, bool)
    for way, ladder in ladders.items():
        asked = demand * ladder.sign > 0
        own = np.where(asked, np.where(usable, closing_price, UNKNOWN), np.where(target == UNKNOWN, UNKNOWN, 0))
        prices[way] = known_or(given[way], own)
        local |= asked & (given[way] == UNKNOWN)
    offerers = np.count_nonzero(ladders["up"].volume + ladders["down"].volume, axis=0)[:-1]
    lone = (offerers == 1) & (not published)
    guessed = short & local & usable & (closing_price != UNKNOWN) & each_cycle(lone | ~whole_ladder)
    rejected = {
        AGAINST_SETPOINTS: disagrees,
        AGAINST_PRICES: refuted,
        BELOW_REQUIREMENT: partial & in_any_cycle(target != UNKNOWN),
    }
    return Activation(
        given["present"] != UNKNOWN, target, setpoints, prices, local, short, guessed, mispriced, rejected
    )


def _system_signals(system: pl.DataFrame, cycles: Cycles) -> dict[str, Ints]:
    absent = [pl.lit(None).alias(name) for name in ("price_up", "price_down") if name not in system.columns]
    signals = cycles.signals(
        system.with_columns(absent),
        pl.lit(0),
        1,
        present=pl.lit(1),
        target=watts("target_mw"),
        up=whole("price_up", PRICE_DECIMALS),
        down=whole("price_down", PRICE_DECIMALS),
    )
    return {name: values[0] for name, values in signals.items()}


def _stretches(available: Flags) -> Iterator[tuple[int, int]]:
    """Runs of cycles that share one ladder."""
    count = available.shape[1]
    changes = np.flatnonzero((available[:, 1:] != available[:, :-1]).any(axis=0)) + 1
    return pairwise(sorted({*changes.tolist(), *range(0, count + 1, PER_PERIOD)}))


def required_reserve(requirements: pl.DataFrame, direction: str, cycles: Cycles) -> Ints:
    """The system's reserve by quarter-hour."""
    rows = requirements.filter(direction=direction).select(period=cycles.position(), watts=watts("mw"))
    rows = rows.filter(pl.col("period").is_between(0, cycles.periods - 1))
    required = np.full(cycles.periods, UNKNOWN)
    required[rows["period"].to_numpy()] = rows["watts"].to_numpy()
    return required


def expected_assignment(ladders: dict[str, Ladder], required: dict[str, Ints], whole_ladder: Flags) -> Assignment:
    """Each provider's offers that lie within the system's reserve, in merit order."""
    volumes, known = [], whole_ladder.copy()
    for way, ladder in ladders.items():
        volume, everyone = ladder.volume[:, :-1].copy(), np.ones(len(ladder.volume), bool)
        known &= (required[way] != UNKNOWN) | ~volume.any(axis=0)
        for period in np.flatnonzero(required[way] != UNKNOWN).tolist():
            # Activation needs a positive demand, and one watt is as good as none.
            demand = np.maximum(required[way][period : period + 1], 1)
            volume[:, period] = ladder.activate(period, demand, everyone, 1)[0][:, 0]
        volumes.append(volume)
    return Assignment(volumes[0] + volumes[1], known)
