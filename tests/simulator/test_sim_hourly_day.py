"""A simulated day of 2016, audited from nothing but its published bytes."""

import csv
import io
import json
import zipfile
from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest

from pipelines.simulator import simulate_day
from pipelines.simulator.band import auction
from pipelines.simulator.band.zone import Block as BandBlock
from pipelines.simulator.clock import hour_starts
from pipelines.simulator.hourly_tertiary import clearing
from pipelines.simulator.hourly_tertiary.offers import Block, Need
from pipelines.simulator.rounding import rounded

ORDINARY, SHORT, LONG = date(2016, 3, 2), date(2016, 3, 27), date(2016, 10, 30)
DIRECTION = {"Subir": "up", "Bajar": "down"}


def sheet(day, number):
    with zipfile.ZipFile(io.BytesIO(day.i90_zip("csv"))) as archive:
        text = archive.read(f"I90DIA{number:02}_{day.day:%Y%m%d}.csv").decode("utf-8-sig")
    return [line.replace(",", ".").split(";") for line in text.splitlines()]


def results(day, number, keys):
    return {
        (period, DIRECTION[row[0]], row[1]): abs(Decimal(cell))
        for row in sheet(day, number)[3:]
        for period, cell in enumerate(row[keys:], start=1)
        if cell
    }


def offers(day, number, keys):
    for row in sheet(day, number)[3:]:
        cells = row[keys + 1 :]
        for period, (mw, price) in enumerate(zip(cells[::2], cells[1::2], strict=True), start=1):
            yield period, DIRECTION[row[0]], row[1], int(row[2][4:]), abs(Decimal(mw)), Decimal(price), row[keys - 1]


def indicator(day, number, period):
    return dict(day.indicators[number]).get(hour_starts(day.day)[period])


def differences(check, recomputed, published):
    keys = {*recomputed, *published}
    return {(key[0], check, *key[1:]) for key in keys if recomputed.get(key, 0) != published.get(key, 0)}


def audit_band(day):
    units = json.loads(day.files["programming_units_simulated_2016-01-01.json"])["ProgrammingUnits"]
    zones = {unit["UP Code"]: unit["Regulation Zone"] for unit in units}
    sides = defaultdict(lambda: defaultdict(dict))
    for period, direction, unit, block, mw, price, kind in offers(day, 13, 6):
        sides[period][unit, block, price, kind][direction] = mw
    findings, recomputed = set(), {}
    for period, rows in sides.items():
        blocks = [
            BandBlock(zones[unit], unit, block, mw["up"], mw["down"], price, kind == "Indivisible")
            for (unit, block, price, kind), mw in rows.items()
        ]
        outcome = auction.clear(blocks, int(indicator(day, 630, period)), int(indicator(day, 631, period)))
        if outcome.price != indicator(day, 634, period):
            findings.add((period, "reserve_price", "up", None))
        for direction, number, minimum_mw in (("up", 632, 500), ("down", 633, 400)):
            recomputed |= {(period, direction, unit): band.mw(direction) for unit, band in outcome.by_unit.items()}
            mw = indicator(day, number, period)
            assert min(mw, outcome.requirement.mw(direction)) >= minimum_mw
            if mw != outcome.total.mw(direction):
                findings.add((period, "reserve_volume", direction, None))
            if not 0.9 <= mw / outcome.requirement.mw(direction) <= 1.1:
                findings.add((period, "reserve_band", direction, None))
    return findings | differences("reserve_allocation", recomputed, results(day, 5, 4))


def audit_tertiary(day):
    rows = csv.DictReader(day.files[f"tertiary_needs_simulated_{day.day:%Y%m%d}.csv"].decode().splitlines())
    needs = [Need(int(row["period"]), int(row["minute"]), row["direction"], Decimal(row["mw"])) for row in rows]
    outcome = clearing.clear([Block(*row[:-1], int(row[-1])) for row in offers(day, 15, 4)], needs)
    assert not outcome.unmet_mw
    energy = {key: rounded(mwh, 3) for key, mwh in outcome.energy_mwh.items()}
    return differences("tertiary_allocation", energy, results(day, 7, 3)) | {
        (period, "tertiary_price", direction, None)
        for period in hour_starts(day.day)
        for direction, number in (("up", 677), ("down", 676))
        if outcome.prices.get((period, direction)) != indicator(day, number, period)
    }


@pytest.mark.parametrize("day", [ORDINARY, SHORT, LONG])
def test_an_audit_finds_the_planted_errors_and_nothing_else(day):
    simulated = simulate_day(day, seed=day.day)
    findings = audit_band(simulated) | audit_tertiary(simulated)
    assert findings == {finding[1:] for finding in simulated.expected_findings}
    assert len({check for _, check, *_ in findings}) == 6


def test_a_day_without_errors_has_no_findings():
    simulated = simulate_day(ORDINARY, errors=False)
    assert audit_band(simulated) | audit_tertiary(simulated) == set(simulated.expected_findings) == set()
    assert {code for *_, code in simulated.ledger} == {"DCRSS", "DCRSB", "DCTERP", "OPTERP"}


@pytest.mark.parametrize(
    ("day", "labels"), [(SHORT, ["01-02", "03-04", "04-05"]), (LONG, ["01-02", "02-03a", "02-03b"])]
)
def test_hours_are_labelled_by_the_clock(day, labels):
    header = sheet(simulate_day(day), 5)[2]
    assert (header[5:8], header[-1]) == (labels, "23-24")
