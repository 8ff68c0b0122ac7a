"""Each cycle's target against the merit order: P.O. 7.2 §6.3 and annex III §5, §7 and §8.5."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from transforms.afrr.bounds import ends, toward, widened
from transforms.afrr.ladder import SIGNS, Ladder
from transforms.afrr.telemetry import ON, Telemetry
from transforms.cycles import (
    PER_PERIOD,
    POWER_DECIMALS,
    PRICE_DECIMALS,
    UNKNOWN,
    Cycles,
    Flags,
    Ints,
    each_cycle,
    in_any_cycle,
    in_units,
    in_watts,
    known_or,
    latest,
    watts,
)
from transforms.evidence import DOUBTS, Doubt, has, is_known
from transforms.rulebook import DayRules
from transforms.sampling import ends_of

Cases = dict[object, Flags]
"""Doubts, each with where it holds."""
_ENDS = ("least", "most")


class Breaches(NamedTuple):
    """REE's values beside the merit order's bounds, by cycle."""

    compared: Flags
    shortfall: Ints
    """The nearest value that the merit order allows, less REE's."""


@dataclass(frozen=True)
class Activation:
    """Signals of the whole system, and the set-points by provider."""

    present: Flags
    frozen: Flags
    target: Ints
    assumed: Flags
    """The target rests on an integral whose start is not known."""
    setpoints: Ints
    """With every provider of unknown state ON."""
    setpoints_without: Ints
    """With none of them ON."""
    prices: dict[str, Ints]
    """The ends of λMEaFRR by direction: the price given, else the ladder's."""
    price_doubts: dict[str, Cases]
    setpoint_doubts: Cases
    refusals: Cases
    """By quarter-hour, why the offers are not taken for the market's ladder."""
    usable: Flags
    unconfirmed: Flags
    """By quarter-hour: they are taken for it, and on the user's word alone."""
    setpoint_breaches: Breaches
    price_breaches: Breaches
    filled: Flags
    """A signal of the system was filled, or a provider's state changed at an unknown moment."""
    target_ends: Ints
    setpoint_reach: Ints | None
    """The least and the most set-points that the ends of a filled target give."""


def activate(
    system: pl.DataFrame,
    ladders: dict[str, Ladder],
    telemetry: Telemetry,
    verdicts: pl.DataFrame,
    cycles: Cycles,
    rules: DayRules,
) -> Activation:
    """FROZEN holds the target, the set-points and the prices of the cycle before it."""
    given, step = _system_signals(system, cycles), in_watts(rules.value("AFRR_STEP_MW"))
    frozen = given["frozen"] == 1

    def last(known: Flags) -> Ints:
        return latest(~frozen | known).clip(0)

    held, told = last(np.zeros_like(frozen)), last(given["target"] != UNKNOWN)
    target, assumed = given["target"][told], given["assumed"][told] == 1
    target_ends = ends(given["target_least"][told], target, given["target_most"][told])
    demand = known_or(given["target"], 0) * ~frozen
    states = telemetry.ends("state")
    state = np.where(states[0] == states[-1], telemetry.state, UNKNOWN) if len(states) > 1 else telemetry.state
    filled = (given["filled"] == 1)[held] | (state != telemetry.state).any(axis=0)
    setpoints, without, cost = _merit_order(demand, ladders, state, step)
    setpoint_reach, price_reach = _reach(given, ladders, state, step, held)
    if frozen.any():
        setpoints, without, cost, demand = setpoints[:, held], without[:, held], cost[:, held], demand[held]
    side, cleared = np.sign(demand), ((given["target"] != UNKNOWN) & ~frozen)[held]

    steered = (telemetry.setpoint != UNKNOWN) & (telemetry.state == ON) & cleared & ~assumed
    steered &= ~telemetry.filled & ~filled
    nearest = telemetry.setpoint.clip(np.minimum(setpoints, without), np.maximum(setpoints, without))
    astray = (nearest - telemetry.setpoint) * steered
    astray *= np.abs(astray) > step
    price = np.where(side > 0, given["up"], given["down"])
    priced = (side != 0) & (price != UNKNOWN) & (cost[1] != UNKNOWN) & ~assumed & (not rules.since("PICASSO"))
    cheaper = ((side * price).clip(cost[0], cost[2]) - side * price) * priced
    priced &= ~filled
    against_setpoints, against_prices = in_any_cycle(astray.any(axis=0)), in_any_cycle(priced & (cheaper != 0))

    def judged(verdict: pl.Expr) -> Flags:
        return cycles.among(verdicts.filter(verdict)["period"])

    market, users = judged(DOUBTS.is_null()), judged(has(Doubt.USERS_LADDER))
    refusals: Cases = {code: judged(code == DOUBTS) for code in verdicts.filter(~is_known())["doubts"].unique()}
    refusals |= {Doubt.AGAINST_SETPOINTS: users & against_setpoints}
    refusals |= {Doubt.AGAINST_PRICES: users & against_prices}
    users &= ~against_setpoints & ~against_prices
    unconfirmed, usable = users & ~in_any_cycle(priced), each_cycle(market | users)[held] & cleared
    offered = {way: each_cycle(ladder.volume.sum(axis=0)[:-1])[held] for way, ladder in ladders.items()}
    short, on_trust = (demand > offered["up"]) | (-demand > offered["down"]), each_cycle(unconfirmed)[held]
    # A target and a price both beyond the offers activate all of them, whatever else the market holds.
    exhausted = short & (cheaper < 0) & ~each_cycle(against_setpoints)
    setpoints[:, ~(usable | exhausted)] = UNKNOWN

    prices, price_doubts = {}, dict[str, Cases]()
    for way, sign in SIGNS.items():
        asked, told = side == sign, last(given[way] != UNKNOWN)
        # A filled target may have asked for nothing this way, and then a ladder without a price is no obstacle.
        has_price, reach = usable & (cost[1] != UNKNOWN), toward(sign, target_ends)
        may_be_idle = (reach[0] <= 0) & (reach[-1] > 0)
        local = np.where(asked & (has_price | ~may_be_idle), np.where(has_price, (sign * cost)[::sign], UNKNOWN), 0)
        prices[way] = ends(*known_or(given[way], np.where(cleared, local, UNKNOWN))[:, told])
        derived = (given[way] == UNKNOWN)[told] & cleared
        if filled.any():
            least, most = (given[f"{way}_{end}"][told] for end in _ENDS)
            prices[way] = widened(prices[way], least != most, least, most)
        if way in price_reach:
            prices[way] = widened(
                prices[way], derived & filled & usable & (prices[way][0] != UNKNOWN), *price_reach[way]
            )
        price_doubts[way] = {
            Doubt.MAYBE_UNPRICED: derived & ~usable & may_be_idle,
            Doubt.LOCAL_CYCLE_PRICE: derived & rules.since("PICASSO"),
            Doubt.INTEGRAL_ASSUMED: derived & assumed,
            Doubt.BEYOND_THE_LADDER: derived & asked & short & usable,
            Doubt.USERS_LADDER: derived & asked & on_trust,
        }
    setpoint_doubts: Cases = {
        Doubt.BEYOND_THE_LADDER: short,
        Doubt.MISPRICED_LADDER: each_cycle(against_prices) & ~short,
        Doubt.USERS_LADDER: on_trust,
    }
    checked = each_cycle(market)[held]
    return Activation(
        *(given["frozen"] != UNKNOWN, frozen, target, assumed, setpoints, without),
        *(prices, price_doubts, setpoint_doubts, refusals, market | users, unconfirmed),
        Breaches(steered & checked, astray),
        Breaches(priced & checked, side * cheaper),
        *(filled, target_ends, setpoint_reach),
    )


def _reach(
    given: dict[str, Ints], ladders: dict[str, Ladder], state: Ints, step: int, held: Ints
) -> tuple[Ints | None, dict[str, Ints]]:
    """The least and the most set-points and local prices between the ends of a filled target.

    Both move one way with the target on each side of zero, so its ends and the smallest activations are enough.
    """
    least, most = (known_or(given[f"target_{end}"], 0) for end in _ENDS)
    if np.array_equal(least, most):
        return None, {}
    powers: list[Ints] = []
    prices: dict[str, list[Ints]] = {way: [] for way in SIGNS}
    for demand in (least, most, *(np.clip(sign * step, least, most) for sign in SIGNS.values())):
        *setpoints, cost = _merit_order(demand * (least != most), ladders, state, step)
        powers += setpoints
        for way, sign in SIGNS.items():
            prices[way] += list(sign * known_or(cost, 0) * (np.sign(demand) == sign))

    def extremes(values: list[Ints]) -> Ints:
        found = np.array([np.min(values, axis=0), np.max(values, axis=0)])
        # Ends the wrong way round widen nothing.
        found[0, ..., least == most], found[1, ..., least == most] = -UNKNOWN, UNKNOWN
        return found[..., held]

    return extremes(powers), {way: extremes(values) for way, values in prices.items()}


def _merit_order(demand: Ints, ladders: dict[str, Ladder], state: Ints, step: int) -> tuple[Ints, Ints, Ints]:
    """The set-points with and without the providers of unknown state, and the three ends of the closing cost.

    The blocks of a provider that is not ON leave the ladder.
    """
    (setpoints, without), costs = np.zeros((2, *state.shape), np.int64), np.zeros((3, len(demand)), np.int64)
    changes = np.flatnonzero((state[:, 1:] != state[:, :-1]).any(axis=0)) + 1
    for first, last in pairwise(sorted({*changes.tolist(), *range(0, len(demand) + 1, PER_PERIOD)})):
        period, on = first // PER_PERIOD, state[:, first] == ON
        for ladder in ladders.values():
            at = first + np.flatnonzero(demand[first:last] * ladder.sign > 0)
            if not len(at):
                continue
            size, unknown = np.abs(demand[at]), (state[:, first] == UNKNOWN) & (ladder.volume[:, period] > 0)
            power, cost = ladder.activate(period, size, on | unknown, step)
            setpoints[:, at] = without[:, at] = ladder.sign * power
            costs[:, at] = cost
            if unknown.any():
                power, other = ladder.activate(period, size, on, step)
                without[:, at] = ladder.sign * power
                # Where those known to be ON cannot meet the target, any of the others' blocks may close it.
                blocks = ladder.costs[unknown, period][ladder.watts[unknown, period] > 0]
                other, unmet = known_or(other, blocks.min()), size > ladder.volume[on, period].sum()
                costs[0, at] = np.minimum(cost, other)
                costs[2, at] = np.maximum(np.maximum(cost, other), np.where(unmet, blocks.max(), cost))
    return setpoints, without, costs


def _system_signals(system: pl.DataFrame, cycles: Cycles) -> dict[str, Ints]:
    usual = {"price_up": None, "price_down": None, "regulator_mode": "NORMAL", "assumed": False, "filled": False}
    system = system.with_columns(pl.lit(value).alias(name) for name, value in usual.items() if name not in system)
    numbers = {"target": ("target_mw", POWER_DECIMALS)} | {way: (f"price_{way}", PRICE_DECIMALS) for way in SIGNS}
    columns = {name: in_units(column, places) for name, (column, places) in numbers.items()}
    for name, (column, places) in numbers.items():
        columns |= {f"{name}_{end}": in_units(x, places) for end, x in zip(_ENDS, ends_of(system, column), strict=True)}
    signals = cycles.signals(
        system,
        pl.lit(0),
        1,
        frozen=pl.col("regulator_mode").eq_missing("FROZEN"),
        assumed=pl.col("assumed"),
        filled=pl.col("filled"),
        **columns,
    )
    return {name: values[0] for name, values in signals.items()}


def expected_assignment(ladder: Ladder, requirements: pl.DataFrame, usable: Flags, cycles: Cycles) -> Ints:
    """The ends of VAE by provider and quarter-hour: its offers within the system's reserve, in merit order.

    Without the requirement or the market's ladder, it lies between nothing and the provider's offer.
    """
    offered, everyone = ladder.volume[:, :-1], np.ones(len(ladder.volume), bool)
    volume, known = offered.copy(), np.zeros_like(usable)
    for period, required in requirements.select(cycles.position(), watts("mw")).rows():
        if 0 <= period < cycles.periods:
            # Activation needs a positive demand, and one watt is as good as none.
            volume[:, period] = ladder.activate(period, np.array([max(required, 1)]), everyone, 1)[0][:, 0]
            known[period] = usable[period]
    return np.array([volume * known, volume, np.where(known, volume, offered)])
