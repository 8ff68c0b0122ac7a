"""How long a full-size tertiary day takes to clear."""

from collections.abc import Iterable
from datetime import date
from statistics import median
from time import perf_counter
from typing import NamedTuple

import polars as pl

from pipelines.simulator.tertiary import FULL_SIZE_OFFER_ROWS, trade_day
from pipelines.simulator.tertiary.clearing import clear
from pipelines.simulator.tertiary.offers import Block
from transforms.rulebook import Rulebook
from transforms.tertiary import clear_tertiary
from warehouse.catalogue import TABLES

# A day of 96 periods on which the simulator offers indivisible blocks too.
DAY = date(2026, 6, 29)
PERIODS = 96


def _frame(records: Iterable[NamedTuple], table: str) -> pl.DataFrame:
    schema = TABLES[table].schema
    rows = [record._asdict() for record in records]
    return pl.DataFrame(rows, schema={name: schema[name] for name in rows[0] if name in schema})


def measure(offer_rows: int = FULL_SIZE_OFFER_ROWS, repeats: int = 5) -> dict[str, float]:
    """Seconds from frames of offers and needs to blocks, allocations and prices; and the simulator's, for scale.

    The simulator leaves some of a sheet's cells blank, so rows are added until there are as many blocks as
    `offer_rows` offered in every period would give.
    """
    sheet_rows, blocks = offer_rows, list[Block]()
    while len(blocks) < offer_rows * PERIODS:
        sheet_rows += offer_rows // 5 + 1
        trading = trade_day(DAY, seed=0, offer_rows=sheet_rows)
        blocks = [block for period in trading.blocks.values() for block in period]
    offers, needs = _frame(blocks, "tertiary_offers"), _frame(trading.needs, "tertiary_needs")
    rules, seconds = Rulebook().on(DAY), []
    for _ in range(repeats):
        start = perf_counter()
        clearing = clear_tertiary(offers, needs, rules)
        seconds.append(perf_counter() - start)
    start = perf_counter()
    expected = clear(blocks, trading.needs)
    simulator_seconds = perf_counter() - start
    if clearing.allocations["mw"].sum() != sum(allocation.mw for allocation in expected.allocations):
        raise AssertionError("the clearing that was timed disagrees with the simulator")
    return {
        "blocks": offers.height,
        "needs": needs.height,
        "median_seconds": median(seconds),
        "slowest_seconds": max(seconds),
        "simulator_seconds": simulator_seconds,
    }
