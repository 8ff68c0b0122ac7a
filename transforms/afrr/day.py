"""A day's aFRR from offers, the master regulator's cycles and any providers' telemetry."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.afrr import settlement
from transforms.afrr.activation import activate, expected_assignment, required_reserve
from transforms.afrr.completeness import GUESSED_PRICE, assess
from transforms.afrr.ladder import SIGNS, Ladder
from transforms.afrr.response import Market, Response
from transforms.afrr.supervision import desired_power, expected_power
from transforms.afrr.telemetry import ON, Mode, Telemetry
from transforms.cycles import PER_PERIOD, UNKNOWN, Cycles, Flags, Ints, code_of, decimal, in_any_cycle, known_or, watts
from transforms.rulebook import DayRules

LEAD_PERIODS = 8
"""The filters run through this much of the day before, far longer than they remember."""


@dataclass(frozen=True)
class AfrrDay:
    market: Market
    providers: list[str]
    responses: list[Response]
    periods: pl.DataFrame
    """By provider and quarter-hour with telemetry: what could be settled, and why not the rest."""
    amounts: pl.DataFrame
    """period, provider, code, direction, mwh, price, amount_eur, basis, warning."""


def settle_afrr(
    offers: pl.DataFrame,
    system: pl.DataFrame,
    telemetry: pl.DataFrame,
    rules: DayRules,
    *,
    ptr: pl.DataFrame | None = None,
    requirements: pl.DataFrame | None = None,
    allocations: pl.DataFrame | None = None,
    published_offers: bool = False,
) -> AfrrDay:
    """The frames are shaped like afrr_offers, afrr_system_cycles, afrr_provider_cycles, ptr and the reserve's tables.

    They may reach into the neighbouring days, which is how state crosses midnight. With `published_offers`,
    the offers are known to be everyone's.
    """
    cycles = Cycles(rules.day, LEAD_PERIODS)
    metered = sorted(telemetry["provider"].unique())
    providers = [*metered, *sorted(set(offers["provider"].unique()) - set(metered))]
    signals = Telemetry.of(telemetry, providers, cycles)
    ladders = {way: Ladder.of(offers, way, providers, cycles) for way in SIGNS}
    required = {
        way: required_reserve(offers.clear() if requirements is None else requirements, way, cycles) for way in SIGNS
    }
    whole_ladder = _reaches(ladders, required, _held_by_offerers(allocations, offers, cycles), rules) | published_offers
    activation = activate(system, ladders, signals, whole_ladder, cycles, rules, published=published_offers)
    market = Market(cycles, rules, ladders, activation, expected_assignment(ladders, required, whole_ladder))
    responses = _responses(market, metered, signals, ptr)
    return AfrrDay(market, providers, responses, *_by_quarter_hour(market, responses, published_offers))


def _reaches(ladders: dict[str, Ladder], required: dict[str, Ints], held: dict[str, Ints], rules: DayRules) -> Flags:
    """By quarter-hour: the offers could be the whole market's, which must offer the reserve that it sold (§6.1).

    A holder may offer less than it owes, so the reserve `held` by those who offer counts as well.
    """
    percent = int(100 * (1 - rules.value("RESERVE_MARGIN")))
    covered = {way: np.maximum(ladders[way].volume.sum(axis=0)[:-1], held[way]) for way in SIGNS}
    up, down = (100 * covered[way] >= percent * known_or(required[way], 0) for way in SIGNS)
    return np.asarray(up & down)


def _held_by_offerers(allocations: pl.DataFrame | None, offers: pl.DataFrame, cycles: Cycles) -> dict[str, Ints]:
    """By direction and quarter-hour, the reserve assigned where every holder has offers loaded; elsewhere 0."""
    if allocations is None:
        return {way: np.zeros(cycles.periods, np.int64) for way in SIGNS}
    auction = ("start_utc", "direction")
    absent = allocations.join(offers, on=(*auction, "provider"), how="anti")
    totals = allocations.join(absent, on=auction, how="anti").group_by(auction).agg(pl.col("mw").sum())
    return {way: known_or(required_reserve(totals, way, cycles), 0) for way in SIGNS}


def _responses(market: Market, metered: list[str], signals: Telemetry, ptr: pl.DataFrame | None) -> list[Response]:
    if not metered:
        return []
    count, cycles = len(metered), market.cycles
    state, in_use = signals.state[:count], signals.ptr[:count]
    if ptr is not None:
        own = ptr.filter(pl.col("provider").is_in(metered))
        in_use = known_or(in_use, cycles.signals(own, code_of("provider", metered), count, mw=watts("mw"))["mw"])
    setpoints = signals.setpoint[:count]
    if (setpoints == UNKNOWN).any():
        idle = (state > ON) | (signals.mode[:count] == Mode.SIN_PARTICIPACION)
        setpoints = known_or(setpoints, np.where(idle, 0, market.activation.setpoints[:count]))
    desired = np.array([desired_power(setpoint, market.rules) for setpoint in setpoints])
    expected = expected_power(desired, market.rules)
    return [
        Response(market, name, row, signals.of_provider(row), setpoints[row], in_use[row], desired[row], expected[row])
        for row, name in enumerate(metered)
    ]


def _by_quarter_hour(
    market: Market, responses: list[Response], published_offers: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    cycles, items = market.cycles, settlement.ITEMS
    totals = np.zeros((len(responses), len(items), len(settlement.SUMS), cycles.periods), np.int64)
    frames = [pl.DataFrame(schema=_PERIODS)]
    for response, own in zip(responses, totals, strict=True):
        own[:] = [settlement.sums(item.charge(response, item.direction), cycles) for item in items]
        unpriced = own[:, settlement.SUMS.index("unpriced")].sum(axis=0) > 0
        complete = assess(response, unpriced, offers_known=published_offers or bool(response.has_offers.any()))
        for item, sums in zip(items, own, strict=True):
            sums *= complete.reserve[item.direction] if item in settlement.RESERVE_PENALTIES else complete.energy
        telemetry = response.telemetry
        told = response.regulates & (telemetry.mode != UNKNOWN)
        columns = {
            "provider": [response.provider] * cycles.periods,
            "period": np.arange(cycles.periods) + 1 - cycles.lead_periods,
            "cycles": _count(telemetry.state != UNKNOWN),
            **{f"offered_{way}_mw": ladder.volume[response.number, :-1] for way, ladder in market.ladders.items()},
            "has_energy": complete.energy,
            "has_penalties": complete.reserve["up"] & complete.reserve["down"] & ~unpriced,
            "own_ptr": in_any_cycle(response.regulates & (telemetry.ptr == UNKNOWN)),
            "modes_compared": _count(told) * response.mode_is_certain,
            "modes_differ": _count(told & (telemetry.mode != response.mode)),
            "problem": complete.problem.tolist(),
            "warning": complete.warning.tolist(),
        }
        frames.append(pl.DataFrame(columns, schema=_PERIODS))
    periods = (
        pl.concat(frames)
        .filter(pl.col("period") > 0, pl.col("cycles") > 0)
        .with_columns(
            decimal(pl.col("offered_up_mw")).alias("offered_up_mw"),
            decimal(pl.col("offered_down_mw")).alias("offered_down_mw"),
            pl.col("problem", "warning").replace("", None),
        )
    )
    row, item_number, period = np.nonzero(totals[:, :, 0])
    summed = pl.DataFrame(dict(zip(settlement.SUMS, totals[row, item_number, :, period].T, strict=True))).with_columns(
        provider=pl.Series([response.provider for response in responses], dtype=pl.String).gather(row),
        item=item_number,
        period=pl.Series(period + 1 - cycles.lead_periods, dtype=pl.Int32),
    )
    warned = summed.join(periods.select("provider", "period", "warning"), on=("provider", "period"))
    guessed = pl.col("warning").str.contains(GUESSED_PRICE, literal=True)
    basis = pl.when(guessed).then(pl.lit("estimated")).otherwise(pl.lit("recomputed"))
    return periods, settlement.amounts(warned, market.rules).with_columns(basis=basis)


def _count(holds: Flags) -> Ints:
    return np.asarray(np.count_nonzero(holds.reshape(-1, PER_PERIOD), axis=1))


_PERIODS = pl.Schema(
    {
        "provider": pl.String(),
        **dict.fromkeys(("period", "cycles"), pl.Int32()),
        **dict.fromkeys(("offered_up_mw", "offered_down_mw"), pl.Int64()),
        **dict.fromkeys(("has_energy", "has_penalties", "own_ptr"), pl.Boolean()),
        **dict.fromkeys(("modes_compared", "modes_differ"), pl.Int32()),
        **dict.fromkeys(("problem", "warning"), pl.String()),
    }
)
