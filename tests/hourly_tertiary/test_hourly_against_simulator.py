"""Seeded days of the hourly tertiary market and of deviation management, against the simulator and their own laws."""

from collections import Counter
from dataclasses import asdict
from datetime import date
from decimal import Decimal
from itertools import pairwise, product
from random import Random

import polars as pl
import pytest

from pipelines.simulator.deviation_management import clearing as sessions
from pipelines.simulator.deviation_management import offers as session_offers
from pipelines.simulator.hourly_tertiary.clearing import clear, mwh_per_mw
from pipelines.simulator.hourly_tertiary.offers import Block, Need, PriceLimits
from pipelines.simulator.hourly_tertiary.settlement import secondary_price
from pipelines.simulator.rounding import rounded
from transforms.deviation_management import clear_deviations
from transforms.hourly_tertiary import clear_hourly_tertiary, price_secondary_energy
from transforms.rulebook import Rulebook

DAY = date(2016, 3, 1)
RULES = Rulebook().on(DAY)
WAYS, HOURS = ("up", "down"), range(1, 25)
TYPES = {"A": 1, "B": 10, "C": 16, "D": 3, "E": 1}


def tenths(rng, low, high):
    return Decimal(rng.randint(low * 10, high * 10)).scaleb(-1)


def frame(rows, rng):
    return pl.DataFrame(rng.sample(rows, len(rows)), infer_schema_length=None)


def by_key(rows, *columns):
    return {row[:-1]: row[-1] for row in rows.select(columns).rows()}


@pytest.mark.parametrize("seed", range(12))
def test_hourly_tertiary_agrees_with_the_simulator(seed):
    rng = Random(seed)
    limited = set(rng.sample(list(product(WAYS, TYPES, (1, 2))), 4))
    blocks = [
        Block(hour, way, unit, n, tenths(rng, 1, 60), Decimal(rng.randint(-2, 5) * 40), kind, (way, unit, n) in limited)
        for hour, way, (unit, kind), n in product(HOURS, WAYS, TYPES.items(), (1, 2))
    ]
    moments = list(product((0, 7, 30, 45, 46, 59), WAYS))
    needs = [Need(hour, *at, tenths(rng, 1, 150)) for hour in HOURS for at in rng.sample(moments, rng.randint(0, 5))]
    rooms = {key: tenths(rng, 0, 50) * rng.randint(0, 2) for key in rng.sample(list(product(HOURS, WAYS, TYPES)), 60)}
    limits = {hour: PriceLimits(Decimal(120), Decimal(0), Decimal(-40)) for hour in rng.sample(HOURS, 8)}
    expected = clear(blocks, needs, price_limits=limits, headroom=rooms)
    clearing = clear_hourly_tertiary(
        frame([asdict(block) for block in blocks], rng),
        frame([need._asdict() for need in needs], rng),
        RULES,
        pl.DataFrame([(*key, mw) for key, mw in rooms.items()], ["period", "direction", "unit", "mw"], orient="row"),
        frame([{"period": hour, **limit._asdict()} for hour, limit in limits.items()], rng),
    )

    moved = Counter()
    for need, block, mw in expected.allocations:
        moved[block.period, need.minute, block.direction, block.unit, block.block] += mw
    allocated = by_key(clearing.allocations, "period", "minute", "direction", "unit", "block", "mw")
    assert allocated == {key: mw for key, mw in moved.items() if mw}
    assert min(allocated.values()) < 0
    assert by_key(clearing.prices.drop_nulls("price"), "period", "direction", "price") == expected.prices
    energy = {key: rounded(mwh, 3) for key, mwh in expected.energy_mwh.items() if rounded(mwh, 3)}
    assert by_key(clearing.energy, "period", "direction", "unit", "mwh") == energy
    assert clearing.blocks["rejected"].sum() == list(expected.screening.values()).count(False) > 0

    short = {need.period for need, _ in expected.unmet_mw}
    assert set(clearing.prices.filter(outcome="shortage")["period"]) == short
    for hour in set(HOURS) - short:
        asked = sum(n.mw * (1 if n.direction == "up" else -1) for n in needs if n.period == hour)
        assert sum(mw * (1 if key[2] == "up" else -1) for key, mw in allocated.items() if key[0] == hour) == asked

    secondary = {side: tenths(rng, 1, 120) for side in product(HOURS, WAYS)}
    rows = pl.DataFrame([(*side, mwh) for side, mwh in secondary.items()], ["period", "direction", "mwh"], orient="row")
    priced = by_key(price_secondary_energy(clearing.blocks, rows, RULES), "period", "direction", "price")
    for side, mwh in secondary.items():
        found = secondary_price(expected, *side, mwh, day_ahead_limits=(Decimal(0), Decimal("180.3")))
        assert priced[side] == (None if found.ladder_exhausted else found.price)


def test_the_ramp_at_every_minute_agrees_with_the_simulator():
    offers = pl.DataFrame({"period": range(60), "direction": "up", "unit": "A", "block": 1, "mw": 900, "price": 1})
    needs = offers.select("period", "direction", "mw", minute="period")
    energy = clear_hourly_tertiary(offers, needs, RULES).energy["mwh"].to_list()
    assert energy == [rounded(900 * mwh_per_mw(minute), 3) for minute in range(60)]


def draw_session(rng):
    hours = range(18, 24)
    blocks = []
    for (unit, kind), number in product(TYPES.items(), (1, 2, 3)):
        whole, indivisible = rng.random() < (0.4 if number == 1 else 0.05), rng.random() < 0.3
        blocks += [
            session_offers.Block(
                hour,
                unit,
                number,
                Decimal(rng.choice((40, 80, 80, 150))),
                Decimal(rng.randint(3, 8)),
                indivisible,
                whole,
                kind,
            )
            for hour in hours
        ]
    blocks.append(session_offers.Block(18, "F", 1, Decimal(rng.choice((300, 301))), Decimal(5), indivisible=True))
    asked = {hour: Decimal(rng.randrange(300, 900, 10)) for hour in hours if hour != 20 or rng.random() < 0.8}
    conditions = {
        unit: session_offers.Conditions(*(rng.choice((None, Decimal(rng.randint(20, most)))) for most in (700, 90, 90)))
        for unit in rng.sample(list(TYPES), 3)
    }
    return blocks, asked, conditions


@pytest.mark.parametrize("iterations", [1, 4])
@pytest.mark.parametrize("direction", WAYS)
@pytest.mark.parametrize("seed", range(15))
def test_deviation_management_agrees_with_the_simulator_and_keeps_every_condition(seed, direction, iterations):
    rng = Random(f"{seed} {direction}")
    blocks, asked, conditions = draw_session(rng)
    ramps = ("ramp_up_mwh", "ramp_down_mwh")[:: 1 if direction == "up" else -1]
    parameters = pl.DataFrame({"name": "DEVIATION_ITERATIONS", "valid_from": DAY, "value": [iterations]})
    clearing = clear_deviations(
        frame([{**asdict(block), "direction": direction} for block in blocks], rng),
        frame([{"period": hour, "direction": direction, "mwh": mwh} for hour, mwh in asked.items()], rng),
        Rulebook(parameters).on(DAY),
        frame(
            [
                {"unit": unit, "direction": direction, **dict(zip(("max_mwh", *ramps), limits, strict=True))}
                for unit, limits in conditions.items()
            ],
            rng,
        ),
    )
    expected = sessions.clear(blocks, direction, asked, conditions, iterations)
    assigned = by_key(clearing.blocks.filter(pl.col("mwh") > 0), "period", "unit", "block", "mwh")
    assert assigned == {(block.period, *block.name): mwh for block, mwh in expected.assigned.items()}
    assert dict(clearing.prices.select("period", "price").rows()) == expected.prices
    assert clearing.prices.filter(outcome="shortage")["period"].to_list() == expected.short

    assert (clearing.prices["mwh"] * 10 <= clearing.prices["required_mwh"] * 11).all()
    for block in blocks:
        hours = {hour for hour in asked if (hour, *block.name) in assigned}
        assert not block.whole_only or assigned.get((block.period, *block.name), 0) in (0, block.mwh)
        assert not block.all_or_nothing or hours in (set(), set(asked))
    for unit, (total, rise, fall) in conditions.items():
        hourly = [sum(mwh for key, mwh in assigned.items() if key[:2] == (hour, unit)) for hour in range(18, 24)]
        assert total is None or sum(hourly) <= total
        assert all(-(fall or 999) <= later - earlier <= (rise or 999) for earlier, later in pairwise(hourly))
