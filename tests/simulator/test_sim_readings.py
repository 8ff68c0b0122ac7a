"""Operators that read the texts otherwise, against the rules under the same readings."""

from datetime import date
from decimal import Decimal
from functools import partial
from random import Random

import polars as pl
import pytest

from pipelines.alternatives import Alternatives
from pipelines.loading.files import load_paths
from pipelines.progress import Progress
from pipelines.simulator import simulate_day
from pipelines.simulator.afrr import simulate_afrr
from pipelines.simulator.complete_day import simulate_complete_day
from pipelines.simulator.hourly_day import simulate_hourly_tertiary
from pipelines.simulator.readings import SIMULATED
from pipelines.simulator.reserve import simulate_reserve
from pipelines.simulator.reserve.auction import Block, clear
from transforms.reserve.clearing import clear_reserve
from transforms.rulebook import Rulebook
from transforms.rulebook.choices import BY_NAME
from warehouse.store import Warehouse

DAY = date(2025, 4, 15)


def test_the_simulator_knows_as_many_readings_as_the_rulebook_and_refuses_others():
    assert {name: len(BY_NAME[name].readings) for name in SIMULATED} == SIMULATED
    with pytest.raises(ValueError, match="Reading 1 of COST_SPLIT is not simulated"):
        simulate_reserve(DAY, seed=0, errors=False, readings={"COST_SPLIT": 1})


@pytest.mark.parametrize(("rounding", "oversized"), [(1, 0), (0, 1), (1, 1)])
def test_random_ladders_clear_alike_under_the_other_readings(rounding, oversized):
    rng, readings = Random(rounding + 2 * oversized), {"RESERVE_ROUNDING": rounding, "RESERVE_OVERSIZED": oversized}
    ladders = {
        period: [
            Block(provider, number, Decimal(rng.randint(1, 70)), Decimal(rng.randint(1, 4)), number == 1)
            for provider in "ABC"
            for number in (1, 2, 3)
        ]
        for period in range(1, 97)
    }
    offers = pl.DataFrame(
        [{"period": p, "direction": "up", **vars(b)} for p, blocks in ladders.items() for b in blocks]
    )
    rules = Rulebook(pl.DataFrame({"name": list(readings), "valid_from": DAY, "value": list(readings.values())})).on(
        DAY
    )
    cleared = clear_reserve(offers, pl.DataFrame({"period": list(ladders), "direction": "up", "mw": 100}), rules)

    def simulated(readings):
        outcomes = {period: clear(blocks, 100, readings=readings) for period, blocks in ladders.items()}
        return {(p, *held, o.price) for p, o in outcomes.items() for held in o.mw_by_provider.items()}

    priced = cleared.allocations.join(cleared.prices.select("period", "price"), on="period")
    assert set(priced.select("period", "provider", "mw", "price").rows()) == simulated(readings) != simulated({})


@pytest.mark.long
@pytest.mark.parametrize(
    ("market", "day", "name", "reading"),
    [
        (simulate_reserve, DAY, "RESERVE_ROUNDING", 1),
        (simulate_reserve, DAY, "RESERVE_OVERSIZED", 1),
        (simulate_reserve, DAY, "SHEET_28_SIGN", 1),
        (simulate_afrr, DAY, "AFRR_ROUNDING", 1),
        (simulate_afrr, DAY, "AFRR_ROUNDING", 2),
        (simulate_hourly_tertiary, date(2016, 3, 2), "HOURLY_RAMP", 1),
        (None, DAY, "BACKUP_OFFER", 1),
    ],
)
def test_an_operators_ledger_is_that_of_its_reading_and_of_no_other(tmp_path, market, day, name, reading):
    if market:
        simulated = simulate_day(day, errors=False, markets=[partial(market, readings={name: reading})])
        simulated.write(tmp_path / "files", "csv")
    else:
        simulated = simulate_complete_day(day, readings={name: reading})
        simulated.write(tmp_path / "files")
    warehouse = Warehouse(tmp_path / "warehouse")
    load_paths(warehouse, [tmp_path / "files"], Progress(quiet=True))
    alternatives, codes = Alternatives(warehouse, day), {code for *_, code in simulated.ledger}

    def agrees(number):
        ledger = alternatives.under({name: number}).read("ledger").filter(pl.col("code").is_in(codes))
        totals = ledger.group_by("period", "party", "code").agg(pl.col("amount_eur", "margin_eur").sum()).rows()
        left = dict(simulated.ledger)
        gaps = [abs(left.pop(tuple(key), 0) - eur) - margin for *key, eur, margin in totals]
        return max(gaps) <= 0 and not any(left.values())

    assert [number for number in range(SIMULATED[name]) if agrees(number)] == [reading]
