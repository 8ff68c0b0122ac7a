"""The aFRR closed loop, and an audit of what it publishes."""

import csv
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from random import Random
from xml.etree import ElementTree

import pytest

from pipelines.simulator.afrr import simulate_afrr
from pipelines.simulator.afrr.closed_loop import generate
from pipelines.simulator.afrr.cycles import Quarter, quarter_of
from pipelines.simulator.afrr.inputs import Inputs
from pipelines.simulator.afrr.replay import ptr_by_provider, replay
from pipelines.simulator.afrr.settlement import Entry, ledger, settle
from pipelines.simulator.clock import periods_of
from pipelines.simulator.rounding import rounded

LOCAL, LONG = date(2025, 3, 30), date(2025, 10, 26)
WAYS = {
    "up": ("Subir", "DCSEC", "EnAcSuTo", "PreSubPo", (682, 10389)),
    "down": ("Bajar", "OPSEC", "EnAcBaTo", "PreBajPo", (683, 10390)),
}

generated = cache(generate)


@cache
def settled(day):
    return settle(generated(day))


def published(market, prefix):
    (content,) = (content for name, content in market.files.items() if name.startswith(prefix))
    return content.decode()


def audit_ptr(day, market):
    ptrs = ptr_by_provider(generated(day))
    for row in csv.DictReader(published(market, "afrr_provider_cycles").splitlines()):
        time = datetime.fromisoformat(row["time"])
        if Decimal(row["ptr_mw"]) != ptrs[row["provider"]].mw(time):
            yield quarter_of(time).period, "ptr", None, row["provider"]


def audit_providers(day, market):
    energies, offers = (sheet.rows for sheet in market.sheets)
    for series in ElementTree.fromstring(published(market, "liquicierresrs")).iter("SeriesTemporales"):
        provider = series.find("BSP").get("v")
        for interval in series.iter("Intervalo"):
            fields = {field.tag: Decimal(field.get("v")) for field in interval}
            period = int(fields["Pos"])
            for direction, (label, code, energy, price, _) in WAYS.items():
                entry = settled(day).get((day, period, provider, code), Entry(0, None, 0))
                disclosed = energies.get((label, provider), {}).get(period, 0)
                own = [cells for key, cells in offers.items() if key[:2] == (label, provider)]
                offered = max(sum(cells[p].quantity for cells in own if p in cells) for p in (period - 1, period))
                fired = {
                    "afrr_energy": disclosed != rounded(entry.mwh, 1),
                    "afrr_beyond_offer": disclosed > offered / 4,
                    "afrr_settled_energy": fields[energy] != rounded(entry.mwh, 3),
                    "afrr_settled_price": entry.mwh and fields[price] != rounded(entry.price, 2),
                }
                yield from ((period, check, direction, provider) for check in fired if fired[check])


def audit_system(day, market):
    for line in published(market, "C2_imsecxqh").splitlines()[2:-1]:
        _, hour, quarter, eur, _ = line.split(";")
        period = 4 * int(hour) + int(quarter) - 4
        owed = [eur for (p, _, code), eur in market.ledger.items() if p == period and not code.endswith("SEC")]
        if Decimal(eur) != -sum(owed):
            yield period, "afrr_penalties", None, None
    for direction, (*_, indicators) in WAYS.items() if day == LOCAL else ():
        for start, price in (point for number in indicators for point in market.indicators[number]):
            offers = (offer for offer in generated(day).afrr_offers if offer.direction == direction)
            ladder = {offer: offer.price for offer in offers if Quarter(day, offer.period).start == start}
            if ladder and not min(ladder.values()) <= price <= max(ladder.values()):
                yield next(iter(ladder)).period, "afrr_price_range", direction, None


@pytest.mark.parametrize(("day", "errors", "checks"), [(LOCAL, True, 7), (LONG, True, 6), (LOCAL, False, 0)])
@pytest.mark.first_case
def test_an_audit_finds_the_planted_errors_and_nothing_else(day, errors, checks):
    market = simulate_afrr(day, seed=0, errors=errors)
    found = {(day, *finding) for audit in (audit_ptr, audit_providers, audit_system) for finding in audit(day, market)}
    assert found == set(market.expected_findings)
    assert len({finding[1] for finding in found}) == len({finding[2] for finding in found}) == checks
    assert market.ledger == ledger(settled(day), day)
    assert all("simulated" in name for name in market.files)


def test_the_loop_shows_every_mode_and_entry_in_the_repeated_hour():
    assert {verdict.response.mode for verdict in replay(generated(LONG))} == {
        *("ACTIVO", "ERROR", "ALERTA", "MALA_RESPUESTA", "INACTIVO", "SIN_PARTICIPACION", "OFF", "OFF_REE", "PRUEBAS")
    }
    assert {code for *_, code in settled(LONG)} == {
        *("DCSEC", "OPSEC", "OPOFFS", "OPOFFB", "OPRIS", "OPRIB", "OPRITRS", "OPRITRB")
    }
    assert {offer.period for offer in generated(LONG).afrr_offers} == set(range(7, 15))


def test_setpoints_row_order_and_the_requirement_change_nothing():
    inputs = generated(LOCAL)
    bare = replace(
        inputs,
        afrr_provider_cycles=[row._replace(setpoint_mw=None, ptr_mw=None) for row in inputs.afrr_provider_cycles],
        # The lowest requirement that the simulated reserve market can publish.
        reserve_requirements=[row._replace(mw=Decimal(300)) for row in inputs.reserve_requirements],
    )
    assert settle(Inputs(*(Random(0).sample(rows, len(rows)) for rows in vars(bare).values()))) == settled(LOCAL)


def test_a_provider_settles_from_its_own_rows():
    inputs = generated(LONG)
    own = replace(
        inputs,
        provider_programs=(),
        afrr_offers=[row for row in inputs.afrr_offers if row.provider == "S02"],
        afrr_provider_cycles=[row for row in inputs.afrr_provider_cycles if row.provider == "S02"],
    )
    assert settle(own) == {key: entry for key, entry in settled(LONG).items() if key[2] == "S02"} != {}


def test_ramps_only_move_energy_between_periods():
    for ptr in ptr_by_provider(generated(LONG)).values():
        shifts = [ptr.eptr_mwh(Quarter(LONG, period)) for period in periods_of(LONG)]
        assert any(shifts)
        assert sum(shifts) == 0


def test_a_whole_day_has_every_cycle():
    times = [cycle.time for cycle in generate(LOCAL, providers=1, hours=24).afrr_system_cycles]
    assert len(set(times)) == 23 * 900
    assert times[-1] == datetime(2025, 3, 30, 22, tzinfo=UTC)
