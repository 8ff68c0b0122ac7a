"""A simulated tertiary day, audited from nothing but its published bytes."""

import io
import zipfile
from collections import Counter, defaultdict
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, partial

import fastexcel
import pytest

from pipelines.simulator import ExpectedFinding, simulate_day
from pipelines.simulator.clock import period_start, periods_of
from pipelines.simulator.tertiary import activations, simulate_tertiary, trade_day
from pipelines.simulator.tertiary.clearing import clear
from pipelines.simulator.tertiary.offers import Block, Need
from pipelines.simulator.tertiary.settlement import energies, ledger
from pipelines.simulator.tertiary.validation import rejected_blocks

LOCAL, FIRST_MARI, LONG, SHORT = date(2024, 12, 9), date(2024, 12, 10), date(2025, 10, 26), date(2026, 3, 29)
SIDES = {"Subir": ["up"], "Bajar": ["down"], "No aplica": ["up", "down"]}
SIGN = {"up": 1, "down": -1}


@cache
def simulated(day, errors, seed=0):
    return simulate_day(day, seed=seed, errors=errors, markets=[simulate_tertiary])


def sheet(day, number):
    """Each row's keys by name, and the cells that follow them."""
    with zipfile.ZipFile(io.BytesIO(day.i90_zip("csv"))) as archive:
        text = archive.read(f"I90DIA{number:02}_{day.day:%Y%m%d}.csv").decode("utf-8-sig")
    header, *rows = (line.replace(",", ".").split(";") for line in text.splitlines()[2:])
    width = header.index("Indicadores") + 1 if number == 15 else header.index("1")
    return [(dict(zip(header[:width], row, strict=False)), row[width:]) for row in rows]


def results(day, number):
    for keys, cells in sheet(day, number):
        direct = "TERDIR" in keys.values()
        for period, cell in enumerate(cells, start=1):
            for direction in SIDES[keys["Sentido"]] if cell else ():
                yield keys, period, direction, direct, Decimal(cell)


def published_offers(day):
    blocks = []
    for keys, cells in sheet(day, 15):
        who = *SIDES[keys["Sentido"]], keys["Unidad de Programación"], int(keys["Bloque"][4:])
        for period, (cell, price) in enumerate(zip(cells[::2], cells[1::2], strict=True), start=1):
            if cell:
                mw = abs(Decimal(cell))
                least = mw if keys.get("Divisibilidad") == "Indivisible" else 0
                blocks.append(Block(day.day, period, *who, mw, Decimal(price), least))
    return blocks


def indicator(day, number):
    periods = {period_start(day.day, period): period for period in periods_of(day.day)}
    return {periods[start]: value for start, value in day.indicators[number] if start in periods}


def audit(day):
    """The findings, and the ledger that the published energies and prices give."""
    blocks, european = published_offers(day), day.day >= FIRST_MARI
    prices = {(p, d, keys["Tipo QH"].strip() or "scheduled"): price for keys, p, d, _, price in results(day, 30)}
    mwh, amounts = {}, {}
    for keys, period, direction, direct, value in results(day, 7):
        leg = "scheduled" if not direct else "QH0" if (period, direction, "QH0") in prices else "QH1"
        unit, code = keys["Unidad de Programación"], ("DC" if value > 0 else "OP") + ("TERD" if direct else "TERP")
        mwh[period, direction, leg, unit] = SIGN[direction] * value
        amounts[period, unit, code] = (value * prices[period, direction, leg]).quantize(Decimal("0.01"), ROUND_HALF_UP)
    found = {*unit_findings(blocks, mwh, prices), *price_findings(day, prices, european)}
    if not european:
        found |= set(local_findings(day, blocks, mwh, prices))
    return {ExpectedFinding(day.day, *finding) for finding in found}, amounts


def unit_findings(blocks, mwh, prices):
    offers = defaultdict(list)
    for block in blocks:
        offers[block.period, block.direction, block.unit].append(block)
    assert {(p - (leg == "QH1"), d, unit) for p, d, leg, unit in mwh} <= set(offers)
    for (period, direction, unit), offer in offers.items():
        scheduled_mw = 4 * mwh.get((period, direction, "scheduled", unit), 0)
        total_mw = scheduled_mw + 4 * mwh.get((period + 1, direction, "QH1", unit), 0)
        offered_mw = sum(block.mw for block in offer)
        if total_mw > offered_mw:
            yield period, "tertiary_beyond_offer", direction, unit
        for leg, mw in (("scheduled", scheduled_mw), ("QH0", total_mw)):
            if (price := prices.get((period, direction, leg))) is not None:
                gain = {block: SIGN[direction] * (price - block.price) for block in offer}
                if min(mw, offered_mw) > sum(block.mw for block in offer if gain[block] >= 0):
                    yield period, "tertiary_out_of_money", direction, unit
                if mw < sum(block.mw for block in offer if gain[block] > 0 and not block.min_mw):
                    yield period, "tertiary_passed_over", direction, unit


def price_findings(day, prices, european):
    for (period, direction, leg), price in prices.items():
        furthest = max if direction == "up" else min
        if leg == "scheduled" and indicator(day, 2197 if european else 676 + (direction == "up"))[period] != price:
            yield period, "tertiary_price_sources", None if european else direction, None
        if leg == "QH0":
            first, second = (prices.get((p, direction, "scheduled")) for p in (period, period + 1))
            assert first is None or furthest(first, price) == price
            # If the scheduled price set QH0, the direct price is hidden anywhere short of it.
            limit, after = price if second is None else furthest(price, second), prices[period + 1, direction, "QH1"]
            if furthest(after, limit) != limit or (price != first and after != limit):
                yield period + 1, "tertiary_direct_price", direction, None


def local_findings(day, blocks, mwh, prices):
    needs = []
    for direction, scheduled, direct, first_leg in (("up", 2184, 2188, 1884), ("down", 2185, 2189, 1885)):
        needs += [Need(day.day, period, 0, direction, mw) for period, mw in indicator(day, scheduled).items()]
        for period, mw in indicator(day, direct).items():
            if mw:
                minute = int(15 - 60 * indicator(day, first_leg)[period] / mw)
                needs.append(Need(day.day, period, minute, direction, mw, "direct"))
    outcome = clear(blocks, needs)
    ours = {(*slot[1:], unit): value for (slot, unit), value in energies(outcome.allocations).items()}
    for (period, direction, _, unit), _ in ours.items() ^ mwh.items():
        yield period, "tertiary_allocation", direction, unit
    for (period, direction, _), _ in {(slot[1:], price) for slot, price in outcome.prices.items()} ^ prices.items():
        yield period, "tertiary_price", direction, None


@pytest.mark.parametrize(("when", "checks"), [(LOCAL, 7), (FIRST_MARI, 5), (LONG, 5), (SHORT, 5)])
def test_an_audit_gives_the_expected_findings_and_ledger(when, checks):
    right, wrong = simulated(when, errors=False), simulated(when, errors=True)
    assert audit(right) == (set(), right.ledger)
    findings, amounts = audit(wrong)
    assert Counter(findings) == Counter(wrong.expected_findings)
    assert len({finding.check_name for finding in findings}) == checks
    assert wrong.ledger == right.ledger == ledger(activations(when, seed=0), when)
    assert {period for (period, _, _), _ in amounts.items() ^ right.ledger.items()} <= {f.period for f in findings}


def test_the_market_has_what_the_rules_speak_of():
    day = simulated(SHORT, errors=False)
    blocks, prices = published_offers(day), indicator(day, 2197)
    assert len(sheet(day, 15)) == 60
    assert not rejected_blocks(blocks)
    assert any(block.min_mw for block in blocks)
    assert len(prices) == 92
    assert min(prices.values()) < 0
    assert {code for _, _, code in day.ledger} >= {"DCTERP", "OPTERP"}
    assert {entry.leg for entry in activations(SHORT, seed=0)} == {"scheduled", "QH0", "QH1"}


def test_the_price_sheet_of_a_book_leaves_empty_periods_out():
    day = simulated(LOCAL, errors=False)
    with zipfile.ZipFile(io.BytesIO(day.i90_zip("xls"))) as archive:
        book = fastexcel.read_excel(archive.read("I90DIA_20241209.xls"))
    _, periods, keys, *_ = book.load_sheet("I90DIA30", header_row=None, dtypes="string").to_polars().rows()
    assert keys[:5] == ("Redespacho", "Tipo Redespacho", "Sentido", "Tipo QH", "Indicadores")
    assert periods[4:6] == ("Cuarto de Hora del dia", "Total")
    assert [int(label) for label in periods[6:]] == sorted({period for period, _, _ in day.ledger})
    assert len(periods[6:]) < 96


def test_size_and_seed_decide_the_day():
    larger = simulate_day(LONG, markets=[partial(simulate_tertiary, offer_rows=200)])
    assert len(sheet(larger, 15)) == 200
    assert trade_day(LONG, seed=0) == trade_day(LONG, seed=0) != trade_day(LONG, seed=1)
    with pytest.raises(ValueError, match="2024-11-20"):
        trade_day(date(2024, 11, 19), seed=0)
    with pytest.raises(ValueError, match="at least 60"):
        trade_day(LONG, seed=0, offer_rows=10)
