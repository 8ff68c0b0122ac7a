"""The rules against the simulator, a second implementation, and against brute force."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import product
from random import Random

import polars as pl
import pytest

from pipelines.benchmarks.tertiary import measure
from pipelines.simulator import simulate_day
from pipelines.simulator.tertiary import settlement as oracle
from pipelines.simulator.tertiary import simulate_tertiary
from pipelines.simulator.tertiary.clearing import clear
from pipelines.simulator.tertiary.offers import Block, Condition, Need
from transforms.evidence import doubts
from transforms.rulebook import Rulebook
from transforms.tertiary import clear_tertiary, settlement
from transforms.tertiary.exceptional import exceptional_energy
from transforms.tertiary.prices import monthly_means
from transforms.tertiary.terms import PRICED
from warehouse.catalogue import TABLES
from warehouse.tables.tertiary import LINK_CONDITIONS

DAY = date(2025, 2, 3)
RULES = Rulebook().on(DAY)
EFFECTS = {"no_direct": "unavailable_for_direct", "direct": "available_for_direct"}
DIRECTIONS = ("up", "down")


def frame(table, rows):
    schema = TABLES[table].schema
    return pl.DataFrame(rows, schema={name: schema[name] for name in rows[0] if name in schema})


def frames(blocks, needs, headroom):
    names = {long: short for short, long in EFFECTS.items()}
    links = [
        block._asdict()
        | {"condition": f"{names.get(effect, effect)}_if_{when}", "periods_before": back}
        | {"linked_direction": direction, "linked_block": number}
        for block in blocks
        for effect, when, back, direction, number in block.conditions
    ]
    limits = [{"period": p, "direction": d, "unit": u, "mw": mw} for (_, p, d, u), mw in headroom.items()]
    return {
        "offers": frame("tertiary_offers", [block._asdict() for block in blocks]),
        "needs": frame("tertiary_needs", [need._asdict() | {"taken_from": "user"} for need in needs]),
        "links": frame("tertiary_links", links) if links else None,
        "limits": frame("tertiary_limits", limits) if limits else None,
    }


def random_block(rng, period, direction, unit, number, price):
    mw = rng.randint(1, 60)
    effect, _, when = rng.choice(LINK_CONDITIONS).partition("_if_")
    condition = Condition(
        EFFECTS.get(effect, effect), when, rng.randint(1, 2), rng.choice(DIRECTIONS), rng.randint(1, 3)
    )
    group = rng.choice([None, None, "exclusive_group", "multipart_group"]) if unit in "AB" else None
    return Block(
        *(DAY, period, direction, unit, number, Decimal(mw) + Decimal("0.5") * (rng.random() < 0.01), Decimal(price)),
        min_mw=Decimal(rng.choice([0, 0, mw, rng.randint(0, mw)]) + 99 * (rng.random() < 0.005)),
        direct=rng.random() < 0.8,
        technical_link=f"{direction}{number if rng.random() < 0.97 else 1}" if rng.random() < 0.4 else None,
        conditions=(condition,) if rng.random() < 0.25 else (),
        **({group: group if rng.random() < 0.3 else group + direction} if group else {}),
    )


def random_day(seed):
    rng, blocks, needs, headroom = Random(seed), [], [], {}
    for period, direction in product(range(1, 97), DIRECTIONS):
        for unit in "ABCDE":
            prices = rng.sample(range(-15, 40, 5), rng.randint(1, 4))
            prices += prices[:1] * (rng.random() < 0.01)
            blocks += [random_block(rng, period, direction, unit, n, price) for n, price in enumerate(prices, 1)]
            if rng.random() < 0.3:
                headroom[DAY, period, direction, unit] = Decimal(rng.randint(0, 900)) / 10
        for minute in [0] * (rng.random() < 0.6) + rng.sample(range(15), rng.choice([0, 0, 1, 2])):
            activation = "direct" if minute or rng.random() < 0.1 else "scheduled"
            limit = Decimal(rng.randrange(-10, 35, 5)) if rng.random() < 0.2 else None
            needs.append(Need(DAY, period, minute, direction, Decimal(rng.randint(1, 160)), activation, limit))
    return blocks, needs, headroom


def ledger(energy):
    entries = pl.concat(settlement.settle_tertiary(energy, RULES))
    totals = entries.group_by("period", "party", "code").agg(pl.col("amount_eur").sum())
    return {row[:3]: row[3] for row in totals.rows()}


@pytest.mark.parametrize("seed", range(5))
def test_random_days_give_the_simulators_allocations_prices_and_ledger(seed):
    blocks, needs, headroom = random_day(seed)
    expected, given = clear(blocks, needs, headroom=headroom), frames(blocks, needs, headroom)
    clearing = clear_tertiary(rules=RULES, **given)

    allocations = Counter()
    for need, block, mw in expected.allocations:
        allocations[need.period, need.direction, block.unit, block.block, need.minute, need.activation] += mw
    assert {row[:6]: row[6] for row in clearing.allocations.rows()} == allocations
    prices = clearing.prices.select("period", "direction", pl.coalesce("quarter", "activation"), "price").drop_nulls()
    assert {(DAY, *row[:3]): row[3] for row in prices.rows()} == {
        k: v for k, v in expected.prices.items() if k[0] == DAY
    }
    rejected = clearing.blocks.filter(reason="rejected").select("period", "direction", "unit", "block")
    assert set(rejected.rows()) == {block[1:5] for block in expected.rejected}
    side = pl.col("direction").replace({"up": "DC", "down": "OP"})
    code = side + pl.col("activation").replace({"scheduled": "TERP", "direct": "TERD"})
    energy = clearing.energy.join(clearing.prices, on=PRICED, nulls_equal=True).with_columns(doubts(), code=code)
    assert ledger(energy) == oracle.ledger(oracle.settle(expected.allocations, expected.prices), DAY)

    assert clearing.blocks.height == len(blocks)
    assert clearing.blocks["mw"].sum() == clearing.allocations["mw"].sum()
    given_some = pl.col("reason").is_in(["assigned", "partly_assigned", "truncated"])
    assert clearing.blocks.filter(given_some != (pl.col("mw") > 0)).is_empty()


def test_row_order_changes_nothing():
    given = frames(*random_day(99))
    shuffled = {name: rows.sample(fraction=1, shuffle=True, seed=1) for name, rows in given.items()}
    first, second = clear_tertiary(rules=RULES, **given), clear_tertiary(rules=RULES, **shuffled)
    for name in ("blocks", "allocations", "prices"):
        assert getattr(first, name).equals(getattr(second, name))


def brute_force(ladder, need):
    """Try every assignment in whole MW, and keep those that annex II §3 describes. `ladder` is (cost, least, mw)."""
    margin, allowed, strict = Decimal(need) / 10, [], None
    for sizes in product(*([0, *range(max(least, 1), mw + 1)] for _, least, mw in ladder)):
        missing = [need - sum(sizes[:index]) for index in range(len(sizes))]
        cuts = [0 < left < least for left, (_, least, _) in zip(missing, ladder, strict=True)]
        in_order = [
            size == (0 if cut else max(min(mw, left), 0))
            for size, cut, left, (_, _, mw) in zip(sizes, cuts, missing, ladder, strict=True)
        ]
        ends_at_a_cut = any(
            cuts[i] and all(in_order[:i]) and sizes[i] in (0, ladder[i][1]) and not any(sizes[i + 1 :])
            for i in range(len(sizes))
        )
        cost = sum(size * block[0] for size, block in zip(sizes, ladder, strict=True))
        strict = cost if all(in_order) else strict
        if (all(in_order) or ends_at_a_cut) and abs(sum(sizes) - need) <= margin:
            allowed.append(cost)
    return min(allowed, default=strict)


def test_small_ladders_cost_what_brute_force_finds():
    rng, blocks, needs, expected = Random(7), [], [], {}
    for period, direction in product(range(1, 97), DIRECTIONS):
        sign, need = (1 if direction == "up" else -1), rng.randint(10, 14)
        sizes = [rng.randint(2, 7) for _ in range(4)]
        costs = sorted(rng.sample(range(-5, 30), 4))
        ladder = [(cost, rng.choice([0, mw, mw, mw - 1]), mw) for cost, mw in zip(costs, sizes, strict=True)]
        blocks += [
            Block(DAY, period, direction, f"U{n}", 1, Decimal(mw), Decimal(cost * sign), Decimal(least))
            for n, (cost, least, mw) in enumerate(ladder)
        ]
        needs.append(Need(DAY, period, 0, direction, Decimal(need)))
        expected[period, direction] = brute_force(ladder, need) * sign
    clearing = clear_tertiary(rules=RULES, **frames(blocks, needs, {}))
    costs = clearing.allocations.group_by("period", "direction").agg((pl.col("mw") * pl.col("price")).sum())
    assert {row[:2]: row[2] for row in costs.rows()} == expected
    assert (clearing.prices["outcome"] == "within_margin").sum() > 20


def test_exceptional_energy_and_means_settle_as_in_the_simulator():
    """March has a 23-hour day, whose periods are not those of the same number on other days."""
    rng, day = Random(3), date(2025, 4, 2)
    days = [*(date(2025, 3, 28) + timedelta(days=n) for n in range(4)), day]
    slots = product(days, range(1, 89), DIRECTIONS, ("scheduled", "QH0"))
    prices = {slot: Decimal(rng.randint(-3, 4) * 1001) / 100 for slot in slots if slot[0] != day or rng.random() < 0.5}
    rows = frame(
        "tertiary_offers", [{"day": d, "period": p, "direction": w, "price": v} for (d, p, w, _), v in prices.items()]
    )
    means = monthly_means({d: rows.filter(day=d) for d in days[:-1]}, Rulebook().on(day)).with_columns(doubts())
    cells = list(product(range(1, 89), DIRECTIONS))
    exceptional = frame(
        "tertiary_exceptional",
        [{"period": p, "direction": w, "unit": w, "mwh": Decimal("7.125"), "origin": "user"} for p, w in cells],
    )
    priced = rows.filter(day=day).with_columns(doubts(), activated=True)
    entries = [oracle.settle_mer(day, p, w, w, Decimal("7.125"), prices) for p, w in cells]
    assert ledger(exceptional_energy(exceptional, priced, means, RULES)) == oracle.ledger(entries, day)


@pytest.mark.parametrize(("day", "form"), [(date(2024, 12, 3), "xls"), (date(2026, 3, 29), "csv")])
@pytest.mark.parametrize("errors", [True, False])
@pytest.mark.first_case
def test_publications_give_the_planted_findings_and_no_others(cuadre, recompute, day, form, errors):
    simulated = simulate_day(day, seed=5, errors=errors, markets=[partial(simulate_tertiary, offer_rows=60)])
    book, *_ = simulated.write(cuadre.folder / "files", form)
    # Without the indicators, the needs come from sheet 07.
    cuadre("load", book.parent if errors else book)
    recompute(str(day))
    found = cuadre.rows("SELECT DISTINCT period, check_name, direction, party FROM findings")
    assert set(found) == {tuple(finding[1:]) for finding in simulated.expected_findings}
    assert bool(found) == errors
    if errors:
        assert cuadre.rows("SELECT reading FROM tertiary_readings WHERE subject LIKE 'indicators%'") == [("MWh",)]
    else:
        entries = cuadre.rows(
            "SELECT period, party, code, sum(amount_eur) FROM ledger WHERE basis = 'published' GROUP BY ALL"
        )
        assert {row[:3]: row[3] for row in entries} == simulated.ledger
        assert cuadre.rows("SELECT DISTINCT minute % 3 FROM tertiary_energy") == [(0,)]


def test_the_benchmark_clears_as_many_blocks_as_it_is_asked_to():
    assert measure(offer_rows=60, repeats=1)["blocks"] >= 60 * 96
