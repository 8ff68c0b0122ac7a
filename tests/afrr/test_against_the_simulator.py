"""The rules and the simulator are two implementations of one reading, and must reach the same cents."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal as D
from fractions import Fraction
from random import Random

import numpy as np
import polars as pl
import pytest

from pipelines.benchmarks.afrr import amounts_of, as_tables, estimate_error, ledger_of
from pipelines.simulator.afrr import simulate_afrr
from pipelines.simulator.afrr.closed_loop import INVENTED_SUPERVISION, generate
from pipelines.simulator.afrr.controller import Controller, area_control_error_mw
from pipelines.simulator.afrr.cycles import Quarter
from pipelines.simulator.afrr.inputs import Inputs, Offer, Parameter, Program, ProviderCycle, Requirement, SystemCycle
from pipelines.simulator.afrr.ptr import Ptr
from pipelines.simulator.afrr.replay import replay
from pipelines.simulator.afrr.settlement import ledger, settle
from pipelines.simulator.afrr.supervision import filtered_mw, real_reserve_mw
from pipelines.simulator.day import simulate_day
from pipelines.simulator.reserve import simulate_reserve
from transforms.afrr import settle_afrr
from transforms.afrr.control import with_targets
from transforms.afrr.supervision import expected_power
from transforms.afrr.telemetry import Telemetry
from transforms.afrr.traces import response_trace
from transforms.cycles import Cycles
from transforms.rulebook import Rulebook
from warehouse.catalogue import TABLES

DAY = date(2025, 3, 30)
WAYS = ("up", "down")


def cents(entries):
    return {key: eur for key, eur in entries.items() if eur}


def runs(rng, count, draw):
    values = []
    while len(values) < count:
        values += [draw()] * rng.randint(1, 110)
    return values[:count]


def unruly(seed):
    """Across midnight, with tied and negative prices, patchy offers, and providers that do as they please."""
    rng, codes = Random(seed), "ABC"
    quarters = [Quarter(DAY, 1).shifted(offset) for offset in range(-2, 3)]
    times = [time for quarter in quarters for time in quarter.cycles()]
    offers = [
        Offer(*quarter, way, code, block, D(rng.randint(1, 25)), D(rng.choice((-1999, 0, 4001, 4001, 9050))) / 100)
        for quarter in quarters
        for way in WAYS
        for code in (*codes, "Z")
        if code == "Z" or rng.random() < 0.6
        for block in range(rng.randint(1, 3))
    ]
    targets = runs(rng, len(times), lambda: rng.choice((0, D("0.04"), *[D(rng.randint(-70_000, 70_000)) / 1000] * 5)))
    prices = runs(rng, len(times), lambda: [D(rng.randint(-9000, 20_000)) / 100 for _ in WAYS] if seed % 2 else [])
    programs, telemetry = [], []
    for code in codes:
        own = [Program(times[14], code, "PBA", D(300))]
        for minute in rng.sample(range(2, 70), 9):
            mw = D(rng.randint(-90_000, 400_000)) / 1000
            own.append(Program(times[14] + timedelta(minutes=minute), code, rng.choice(("PBA", "PC2", "PC3")), mw))
        programs, ptr = programs + own, Ptr(own)
        columns = (
            runs(rng, len(times), lambda: rng.choice(["ON"] * 9 + ["OFF", "OFF", "OFF_REE", "PRUEBAS"])),
            runs(rng, len(times), lambda: rng.randint(-25, 25)),
            runs(rng, len(times), lambda: rng.choice([None] * 9 + ["INACTIVO"])),
            runs(rng, len(times), lambda: (D(rng.randint(0, 60)), D(rng.randint(0, 60)))),
        )
        for time, state, delivered, mode, reserves in zip(times, *columns, strict=True):
            output = round(ptr.mw(time) + delivered, 3)
            telemetry.append(ProviderCycle(time, code, state, output, mode, None, None, *reserves))
    return Inputs(
        programs,
        offers,
        [SystemCycle(time, D(target), *price) for time, target, price in zip(times, targets, prices, strict=True)],
        telemetry,
        [Parameter(name, date(2025, 1, 1), D(value)) for name, value in (INVENTED_SUPERVISION | {"K2": 30}).items()],
        [Requirement(*quarter, way, D(rng.randint(10, 60))) for quarter in quarters for way in WAYS],
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.first_case
def test_unruly_providers_get_the_same_cents_on_both_sides_of_midnight(seed):
    inputs = unruly(seed)
    tables, expected = as_tables(inputs), settle(inputs)
    for day in (DAY - timedelta(days=1), DAY):
        assert cents(ledger_of(tables, day)) == cents(ledger(expected, day)) != {}
    for period, provider, code, mwh in amounts_of(tables, DAY)["period", "provider", "code", "mwh"].rows():
        assert abs(Fraction(mwh) - expected[DAY, period, provider, code].mwh) <= Fraction(1, 2_000_000)


def test_every_cycle_has_the_same_mode_and_filters():
    inputs = unruly(3)
    programmes = {code: Ptr(row for row in inputs.provider_programs if row.provider == code) for code in "ABC"}
    rows = [row._replace(ptr_mw=programmes[row.provider].mw(row.time)) for row in inputs.afrr_provider_cycles]
    tables = as_tables(replace(inputs, afrr_provider_cycles=rows))
    frames = (tables[name] for name in ("afrr_offers", "afrr_system_cycles", "afrr_provider_cycles"))
    rules, required = Rulebook(tables["parameters"]).on(DAY), tables["reserve_requirements"]
    day = settle_afrr(*frames, rules, requirements=required, published_offers=True)
    trace = pl.concat(response_trace(response, pl.Series([1, 2, 3])) for response in day.responses).fill_null(0)
    expected = {
        (v.time, v.provider, v.response.mode, v.response.expected_mw, v.filtered_error_mw)
        for v in replay(inputs)
        if v.quarter.day == DAY
    }
    assert set(trace["time", "provider", "mode", "expected_mw", "filtered_error_mw"].rows()) == expected
    # These prices are drawn at random, and the offers are known to be everyone's.
    assert day.periods["doubts"].str.contains("mispriced_ladder").any()
    assert {"ACTIVO", "ERROR", "ALERTA", "MALA_RESPUESTA", "OFF"} <= set(trace["mode"])


@pytest.mark.parametrize("day", [DAY, date(2025, 10, 26)])
@pytest.mark.first_case
def test_the_closed_loop_in_any_row_order_and_for_one_provider_alone(day):
    inputs = generate(day, seed=1)
    tables, expected = as_tables(inputs), cents(ledger(settle(inputs), day))
    shuffled = {name: rows.sample(fraction=1, shuffle=True, seed=1) for name, rows in tables.items()}
    assert cents(ledger_of(shuffled, day)) == expected
    if tables["afrr_system_cycles"]["price_up"].count():
        alone = {name: rows.filter(provider="S02") if "provider" in rows else rows for name, rows in tables.items()}
        assert cents(ledger_of(alone, day)) == {key: eur for key, eur in expected.items() if key[1] == "S02"}
    assert estimate_error(tables, day, mean_price=True) < estimate_error(tables, day)


def test_filtering_quarter_hours_side_by_side_equals_one_pass():
    rng, state, expected = Random(5), D(0), []
    desired = [0, *runs(rng, 449, lambda: rng.randint(-99_999_999, 99_999_999)), *[0] * 2250]
    for watts in desired:
        state = filtered_mw(D(watts) / 10**6, state, 100)
        expected.append(int(state * 10**6))
    assert expected_power(np.array([desired, desired]), D(100)).tolist() == [expected, expected]


def test_the_controller():
    rng, times = Random(2), Quarter(DAY, 1).cycles()
    values = {"BIAS": D(310), "Kp": D("0.3"), "Ki": D("0.0133"), "LiLFCinput": D(60)}
    rules = Rulebook(pl.DataFrame({"name": list(values), "valid_from": DAY, "value": list(values.values())})).on(DAY)
    given = {
        "frequency_hz": [50 + D(rng.randint(-30, 30)) / 1000 for _ in times],
        "interchange_deviation_mw": runs(rng, len(times), lambda: D(rng.randint(-90_000, 90_000)) / 1000),
        "igcc_correction_mw": [D(rng.randint(-9, 9)) for _ in times],
    }
    system = TABLES["afrr_system_cycles"].conform(pl.DataFrame({"time": times, "day": DAY, "origin": "user", **given}))
    controller = Controller(values["Kp"], values["Ki"], values["LiLFCinput"])
    expected = [
        controller.target_mw(area_control_error_mw(export, hz, values["BIAS"]), correction)
        for hz, export, correction in zip(*given.values(), strict=True)
    ]
    found = with_targets(system, rules)
    assert found["target_mw"].to_list() == expected
    assert found["integral_mw"].abs().max() == 60


def test_the_real_reserve_from_the_limits():
    rng, cycles = Random(4), Cycles(DAY)
    names = ("controlled_mw", "low_limit_mw", "high_limit_mw", "units_low_mw", "units_high_mw")
    rows = [[rng.randint(*span) for span in ((0, 99), (0, 40), (60, 99), (0, 40), (60, 99))] for _ in range(50)]
    frame = pl.DataFrame(rows, names, orient="row").with_columns(
        time=cycles.times[:50], provider=pl.lit("A"), state=pl.lit("ON"), output_mw=0
    )
    signals = Telemetry.of(frame, ["A"], cycles)
    for cycle, (controlled, *limits) in enumerate(rows):
        found = {"up": signals.reserve_up[0, cycle] // 10**6, "down": signals.reserve_down[0, cycle] // 10**6}
        assert found == real_reserve_mw(controlled, limits[:2], limits[2:])


def test_a_simulated_day_with_and_without_its_telemetry(cuadre):
    simulated = simulate_day(DAY, markets=[simulate_reserve, simulate_afrr])
    files = simulated.write(cuadre.folder / "files", "csv")
    planted = {tuple(f)[1:] for f in simulated.expected_findings if f[2].startswith(("afrr", "ptr"))}
    findings = "SELECT period, check_name, direction, party FROM findings WHERE check_name NOT LIKE 'reserve%'"
    bases = "SELECT DISTINCT basis FROM ledger WHERE code NOT LIKE 'DCRS%'"

    cuadre("load", *(path for path in files if path.name.startswith(("I90", "esios"))))
    cuadre("run", DAY, "--offline")
    public = {finding for finding in planted if finding[1] in ("afrr_beyond_offer", "afrr_price_range")}
    assert set(cuadre.rows(findings)) == public and len(public) == 2
    assert cuadre.rows(bases) == [("estimated",)]

    cuadre("load", *files)
    cuadre("run", DAY, "--offline")
    assert set(cuadre.rows(findings)) == planted
    assert cuadre.rows(bases) == [("recomputed",)]
    entries = cuadre.rows("SELECT period, party, code, amount_eur FROM ledger")
    assert cents({row[:3]: row[3] for row in entries}) == cents(simulated.ledger)
