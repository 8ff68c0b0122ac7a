"""A day of the hourly tertiary market, from frames of offers and needs (thesis §4.1.2.6 and §5.1)."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from math import floor

import polars as pl

from transforms.columns import takes, typed
from transforms.evidence import first_reason
from transforms.exact import unscaled
from transforms.hourly_tertiary.hour import Bid, Hour, Need
from transforms.hourly_tertiary.screening import screen_offers
from transforms.hourly_tertiary.technology import TECHNOLOGY_RANK, with_technology
from transforms.rulebook import DayRules
from transforms.tertiary.clearing import (
    LADDER_TYPES,
    LIMITS,
    NEEDS,
    OFFERS,
    TertiaryClearing,
    by_activation,
    in_merit_order,
    sized_needs,
)
from transforms.tertiary.ladder import Reason
from transforms.tertiary.prices import local_prices
from transforms.tertiary.terms import (
    AMOUNT,
    DECIMALS,
    LADDER,
    MINUTES_PER_HOUR,
    NO_TEXT,
    OFFER,
    by_position,
    thousandths,
)

MERIT_ORDER = (*LADDER, "cost", TECHNOLOGY_RANK, "arrival", "unit", "block")
# The hourly market has one kind of activation.
ACTIVATION = pl.lit("scheduled").alias("activation")
_NO_MINUTE = pl.lit(None, pl.Int32)
_Offer = tuple[str, str, int]


@takes(offers=OFFERS, needs=NEEDS, limits=LIMITS, price_limits="period", listed="unit technology")
def clear_hourly_tertiary(
    offers: pl.DataFrame,
    needs: pl.DataFrame,
    rules: DayRules,
    limits: pl.DataFrame | None = None,
    price_limits: pl.DataFrame | None = None,
    listed: pl.DataFrame | None = None,
) -> TertiaryClearing:
    """Meet the needs of every hour that has offers. The frames have the columns of the input tables.

    >>> from datetime import date
    >>> from transforms.rulebook import Rulebook
    >>> blocks = {"unit": ["A", "B"], "block": 1, "mw": [60, 80], "price": [40, 50]}
    >>> offers = pl.DataFrame({"period": 1, "direction": "up", **blocks})
    >>> needs = pl.DataFrame({"period": 1, "minute": [0, 30], "direction": ["up", "down"], "mw": [100, 50]})
    >>> clearing = clear_hourly_tertiary(offers, needs, Rulebook().on(date(2016, 3, 1)))
    >>> clearing.allocations.select("minute", "unit", pl.col("mw").cast(int)).rows()
    [(0, 'A', 60), (0, 'B', 40), (30, 'A', -10), (30, 'B', -40)]
    """
    blocks = in_merit_order(with_technology(screen_offers(offers, price_limits, rules), listed), MERIT_ORDER)
    limits = blocks.select(*OFFER, "mw").clear() if limits is None else typed(limits, {}, ("mw",))
    hours, budgets = _clear_hours(blocks, _by_hour(needs), limits, rules)
    outcomes = _outcomes(hours)
    blocks = _with_reasons(_with_available(blocks, budgets, limits), hours, outcomes)
    allocations = _allocations(blocks, hours)
    return TertiaryClearing(
        blocks=blocks.drop("position", "cost", "size"),
        allocations=allocations,
        prices=_prices(blocks, outcomes, rules),
        carried_in=allocations.clear(),
        energy=_energy(hours),
    )


def _by_hour(needs: pl.DataFrame) -> dict[int, list[Need]]:
    """In order of time. Within a minute, upward needs go first, and inelastic ones before elastic ones."""
    rows = (
        sized_needs(needs, end_minute=_NO_MINUTE)
        .with_columns(pl.col("end_minute").fill_null(MINUTES_PER_HOUR), estimated=pl.col("taken_from") == "estimate")
        .sort("minute", pl.col("direction") == "down", -pl.col("highest_cost"), -pl.col("end_minute"), "size")
    )
    by_hour = defaultdict(list)
    for period, *need in rows.select("period", *Need._fields).rows():
        by_hour[period].append(Need(*need))
    return by_hour


def _clear_hours(
    blocks: pl.DataFrame, needs: dict[int, list[Need]], limits: pl.DataFrame, rules: DayRules
) -> tuple[dict[int, Hour], dict[int, Fraction]]:
    """The hours that have needs, and the energy that each limited block had left when its hour began."""
    hours: dict[int, Hour] = {}
    budgets: dict[int, Fraction] = {}
    spent: dict[_Offer, Fraction] = defaultdict(Fraction)
    cancelled: set[_Offer] = set()
    bids = blocks.with_columns(pl.col("energy_limited").fill_null(False), max_energy=thousandths("max_mwh"))
    for (period,), offered in bids.group_by("period", maintain_order=True):
        ladder = [Bid(*row) for row in offered.select(Bid._fields).rows()]
        budgets.update(_budgets(ladder, spent, cancelled))
        if period not in needs:
            continue
        rooms = limits.filter(period=period).select("direction", "unit", thousandths("mw")).rows()
        hour = hours[period] = Hour(ladder, {row[:2]: row[2] for row in rooms}, budgets, rules)
        hour.clear(needs[period])
        for bid, energy in hour.energy.items():
            spent[bid.direction, bid.unit, bid.block] += energy
            if bid.energy_limited:
                cancelled.add((bid.direction, bid.unit, bid.block))
    return hours, budgets


def _budgets(
    ladder: list[Bid], spent: dict[_Offer, Fraction], cancelled: set[_Offer]
) -> Iterator[tuple[int, Fraction]]:
    """§6.2.1.1: an assignment cancels an energy-limited block for the later hours, or modifies it."""
    for bid in ladder:
        offer = (bid.direction, bid.unit, bid.block)
        if offer in cancelled:
            yield bid.position, Fraction(0)
        elif bid.max_energy is not None:
            yield bid.position, max(bid.max_energy - spent[offer], Fraction(0))


def _with_available(blocks: pl.DataFrame, budgets: dict[int, Fraction], limits: pl.DataFrame) -> pl.DataFrame:
    """`size` becomes what a block could hold for a whole hour. A unit's room goes to its cheapest blocks."""
    size, room = pl.col("size"), pl.col("room")
    return (
        blocks.with_columns(budget=by_position({position: floor(left) for position, left in budgets.items()}))
        .with_columns(size=pl.min_horizontal(size, "budget"))
        .join(limits.select(*OFFER, room=thousandths("mw")), on=OFFER, how="left", maintain_order="left")
        .with_columns(size=pl.min_horizontal(size, (room - size.cum_sum().over(OFFER) + size).clip(0)))
        .drop("room")
    )


def _with_reasons(blocks: pl.DataFrame, hours: dict[int, Hour], outcomes: pl.DataFrame) -> pl.DataFrame:
    def among(positions: Iterator[int]) -> pl.Expr:
        return pl.col("position").is_in(pl.Series(list(positions), dtype=pl.UInt32).implode())

    peak, size = pl.col("peak"), pl.col("size")
    by_energy = among(position for hour in hours.values() for position in hour.cut_by_energy)
    by_room = among(position for hour in hours.values() for position in hour.cut_by_room)
    peaks = {position: mw for hour in hours.values() for position, mw in hour.peaks.items()}
    return (
        blocks.with_columns(peak=by_position(peaks).fill_null(0))
        .join(outcomes.select(*LADDER, "outcome"), on=LADDER, how="left", maintain_order="left")
        .with_columns(
            offered_mw="mw",
            mw=unscaled(peak, DECIMALS),
            available_mw=unscaled(pl.max_horizontal(size, peak), DECIMALS),
            reason=first_reason(
                (pl.col("rejected"), Reason.REJECTED.value),
                (peak == thousandths("mw"), Reason.ASSIGNED.value),
                (by_room & (peak > 0), Reason.TRUNCATED.value),
                (by_energy | (pl.col("budget") == 0), Reason.ENERGY_LIMIT.value),
                (peak > 0, Reason.PARTLY_ASSIGNED.value),
                (by_room | (size == 0), Reason.UNIT_LIMIT.value),
                (pl.col("outcome") == "limit_price", Reason.LIMIT_PRICE.value),
                (pl.col("outcome").is_not_null(), Reason.NOT_NEEDED.value),
                otherwise=Reason.NO_NEED.value,
            ),
        )
        .drop("peak", "budget", "outcome")
    )


def _outcomes(hours: dict[int, Hour]) -> pl.DataFrame:
    """By ladder: the power of the needs that reached it, what they left uncovered, and the worst outcome."""
    met = [
        (period, need.direction, need.size, missing, outcome)
        for period, hour in hours.items()
        for need, outcome, missing in hour.outcomes
    ]
    schema = {**LADDER_TYPES, "need_mw": pl.Int64, "uncovered_mw": pl.Int64, "outcome": pl.String}
    return by_activation(pl.DataFrame(met, schema, orient="row").with_columns(ACTIVATION))


def _allocations(blocks: pl.DataFrame, hours: dict[int, Hour]) -> pl.DataFrame:
    changes = [(*key, size) for hour in hours.values() for key, size in hour.changes.items() if size]
    return (
        pl.DataFrame(changes, {"position": pl.UInt32, "minute": pl.Int32, "change": pl.Int64}, orient="row")
        .join(blocks, on="position")
        .sort("period", "minute", pl.col("change") > 0, "position")
        .select(*OFFER, "block", "minute", ACTIVATION, unscaled(pl.col("change"), DECIMALS).alias("mw"), "price")
    )


def _prices(blocks: pl.DataFrame, outcomes: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """§4.1.2.6.1: the dearest block that any of the hour's needs reached, even if it was later withdrawn."""
    reached = blocks.filter(pl.col("mw") > 0).select(*LADDER, ACTIVATION, "mw", "price")
    return local_prices(reached, outcomes, rules)


def _energy(hours: dict[int, Hour]) -> pl.DataFrame:
    """Each unit's energy in the hour, rounded once to three decimals."""
    totals: dict[tuple[int, str, str], Fraction] = defaultdict(Fraction)
    for period, hour in hours.items():
        for bid, energy in hour.energy.items():
            totals[period, bid.direction, bid.unit] += energy
    rows = [(*key, floor(energy + Fraction(1, 2))) for key, energy in totals.items()]
    return (
        pl.DataFrame(rows, {**LADDER_TYPES, "unit": pl.String, "mwh": pl.Int64}, orient="row")
        .filter(pl.col("mwh") > 0)
        .with_columns(ACTIVATION, unscaled(pl.col("mwh"), DECIMALS), quarter=NO_TEXT, minute=_NO_MINUTE)
        .with_columns(mw=pl.lit(None, AMOUNT))
        .sort(OFFER)
    )
