"""A simulated day, audited from nothing but its published bytes."""

import io
import zipfile
from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cache, partial

import pytest

from pipelines.simulator import ExpectedFinding, simulate_day
from pipelines.simulator.reserve import simulate_reserve
from pipelines.simulator.reserve.auction import Block, clear, rejected_blocks

HOURLY_BIDS, SHORT, LONG = date(2024, 11, 20), date(2026, 3, 29), date(2025, 10, 26)
INDICATORS = {"up": (630, 632, 2130, 899), "down": (631, 633, 634, 2129)}
DIRECTION = {"Subir": "up", "Bajar": "down"}
CODE = {"up": "DCRSS", "down": "DCRSB"}

reserve_day = partial(simulate_day, markets=[simulate_reserve])
simulated = cache(reserve_day)


def data_rows(day, sheet):
    with zipfile.ZipFile(io.BytesIO(day.i90_zip("csv"))) as archive:
        text = archive.read(f"I90DIA{sheet:02}_{day.day:%Y%m%d}.csv").decode("utf-8-sig")
    return [line.replace(",", ".").split(";") for line in text.splitlines()[3:]]


def published_offers(day):
    ladders = defaultdict(list)
    for direction, provider, label, kind, _, *cells in data_rows(day, 13):
        for period, (mw, price) in enumerate(zip(cells[::2], cells[1::2], strict=True), start=1):
            if mw:
                block = Block(provider, int(label[4:]), Decimal(mw), Decimal(price), kind == "Indivisible")
                ladders[period, DIRECTION[direction]].append(block)
    return ladders


def published_mw(day, sheet):
    results = defaultdict(dict)
    for direction, provider, _, *cells in data_rows(day, sheet):
        for period, mw in enumerate(cells, start=1):
            if mw and Decimal(mw):
                results[period, DIRECTION[direction]][provider] = Decimal(mw)
    return results


def audit(day):
    """The findings, the ledger, and how many auctions had to be cleared against the published volume."""
    findings, ledger, stopped = set(), {}, 0
    allocations, reassignments = published_mw(day, 5), published_mw(day, 28)
    for (period, direction), blocks in published_offers(day).items():
        required, volume, price, cost = (day.indicators[n][period - 1][1] for n in INDICATORS[direction])
        outcome = clear(blocks, required)
        if required * 9 / 10 <= volume < required and volume != outcome.total_mw:
            outcome, stopped = clear(blocks, volume), stopped + 1
        ours, theirs = outcome.mw_by_provider, allocations[period, direction]
        assert sum(theirs.values()) == volume
        fired = {
            ("reserve_price", None): outcome.price != price,
            ("reserve_volume", None): outcome.total_mw != volume,
            ("reserve_band", None): abs(volume - required) > required / 10,
            ("reserve_minimum", None): volume < {"up": 500, "down": 400}[direction],
            ("reserve_cost", None): cost != volume * price,
            **{("reserve_allocation", p): ours.get(p) != theirs.get(p) for p in ours | theirs},
            **{("reserve_offer", block.provider): True for block in rejected_blocks(blocks)},
        }
        findings |= {ExpectedFinding(day.day, period, c, direction, p) for (c, p), f in fired.items() if f}
        ledger |= {(period, p, CODE[direction]): mw * outcome.price for p, mw in ours.items()}
        for provider, mw in reassignments[period, direction].items():
            assert 0 < mw <= theirs[provider]
            ledger[period, provider, f"{CODE[direction]}_DES"] = -mw * outcome.price
    return findings, ledger, stopped


@pytest.mark.parametrize("errors", [True, False])
@pytest.mark.parametrize(("when", "tolerance_stops"), [(HOURLY_BIDS, 8), (SHORT, 2), (LONG, 2)])
@pytest.mark.first_case
def test_an_audit_gives_the_expected_findings_and_ledger(when, tolerance_stops, errors):
    day = simulated(when, errors=errors)
    assert audit(day) == (set(day.expected_findings), day.ledger, tolerance_stops)
    assert len({finding.check_name for finding in day.expected_findings}) == (7 if errors else 0)
    assert any(code.endswith("_DES") for _, _, code in day.ledger)


@pytest.mark.parametrize(("when", "periods"), [(HOURLY_BIDS, 96), (SHORT, 92), (LONG, 100)])
def test_every_period_is_published_once(when, periods):
    for values in simulated(when, errors=True).indicators.values():
        assert len(values) == len(dict(values)) == periods


def test_early_bids_are_equal_within_the_hour_even_when_wrong():
    day = simulated(HOURLY_BIDS, errors=True)
    ladders = published_offers(day)
    for (period, direction), blocks in ladders.items():
        first = period - (period - 1) % 4
        requirements = day.indicators[INDICATORS[direction][0]]
        assert blocks == ladders[first, direction]
        assert requirements[period - 1][1] == requirements[first - 1][1]


def test_errors_leave_other_periods_alone():
    wrong, right = simulated(LONG, errors=True), simulated(LONG, errors=False)
    changed = {period for (period, _, _), _ in wrong.ledger.items() ^ right.ledger.items()}
    assert changed <= {finding.period for finding in wrong.expected_findings}


def test_the_ladder_has_the_size_of_the_real_one():
    ladders = published_offers(simulated(LONG, errors=False)).values()
    assert 75 <= sum(map(len, ladders)) / len(ladders) <= 105
    assert 25 <= len({block.provider for blocks in ladders for block in blocks}) <= 30


def test_the_seed_decides_the_day():
    assert reserve_day(HOURLY_BIDS) == simulated(HOURLY_BIDS, errors=True)
    assert reserve_day(HOURLY_BIDS, seed=1) != simulated(HOURLY_BIDS, errors=True)


def test_days_under_the_older_rules_are_refused():
    with pytest.raises(ValueError, match="2024-11-20"):
        simulate_day(date(2024, 11, 19))
