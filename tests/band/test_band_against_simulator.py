from datetime import date
from decimal import Decimal

import pytest

from pipelines.simulator import simulate_day
from pipelines.simulator.band.auction import clear
from pipelines.simulator.band.zone import Block
from pipelines.simulator.hourly_day import HOURLY_MARKETS
from tests.band.test_band_auction import LIMITS, random_ladder
from transforms.band.auction import BandAuction


def disagreement(seed):
    ladder, need = random_ladder(seed)
    blocks = [
        Block(bid.zone, f"U{number:02}", 1, *(Decimal(mw) / 1000 for mw in bid.size), bid.price, bid.indivisible)
        for number, bid in enumerate(ladder)
    ]
    ours, theirs = BandAuction(ladder, need, LIMITS), clear(blocks, need[0] // 1000, need[1] // 1000)
    assigned = {block: (up // 1000, down // 1000) for block, (up, down) in zip(blocks, ours.assigned, strict=True)}
    return ours.price != theirs.price or {block: mw for block, mw in assigned.items() if any(mw)} != theirs.assigned


def test_random_ladders_clear_as_the_simulator_clears_them():
    assert [seed for seed in range(400) if disagreement(seed)] == []


@pytest.mark.parametrize(("day", "form"), [(date(2016, 3, 2), "xls"), (date(2016, 10, 30), "csv")])
@pytest.mark.first_case
def test_a_simulated_day_gives_its_planted_errors_and_no_other_finding(cuadre, day, form):
    simulated = simulate_day(day, markets=HOURLY_MARKETS[:1])
    cuadre("load", *simulated.write(cuadre.folder / "files", form))
    cuadre("run", day, "--offline")
    found = cuadre.rows("SELECT period, check_name, direction, party FROM findings")
    assert set(found) == {tuple(finding)[1:] for finding in simulated.expected_findings} != set()
    paid = cuadre.rows("SELECT period, party, code, amount_eur FROM ledger")
    assert {row[:3]: row[3] for row in paid} == simulated.ledger
