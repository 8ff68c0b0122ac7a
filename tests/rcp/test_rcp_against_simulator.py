"""Seeded telemetry that visits every mode and state, replayed and settled by both sides."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import polars as pl

from pipelines.simulator.band.auction import Band
from pipelines.simulator.rcp import regulator, settlement
from pipelines.simulator.rcp.inputs import Cycle, Parameters, Reading, ZoneInput
from transforms.band.published import PeriodFactor
from transforms.evidence import accounts, doubts
from transforms.market_time import day_start
from transforms.rcp import replay_rcp
from transforms.rcp.periods import period_totals, settled_cycles
from transforms.rcp.settlement import settle_rcp
from transforms.rulebook import Rulebook
from warehouse.catalogue import TABLES

OLDER, FALLBACK = date(2023, 3, 2), date(2025, 1, 15)
BIAS_SHARES = {"A": "0.5", "B": "0.3", "C": "0.2"}
LINKS = {True: "CONNECTED", False: "ISOLATED", None: "UNKNOWN"}
EVENTS = {"calm": 60, "lost": 8, "dark": 200, "island": 10, "far": 25, "portugal": 40, "unsure": 3, "step": 40}


def spells(rng, lengths, weights):
    while True:
        [kind] = rng.choices(list(lengths), weights)
        yield from [kind] * rng.randint(lengths[kind] * 3 // 4, lengths[kind])


def telemetry(seed, count=450):
    rng = random.Random(seed)

    def noise(size):
        return Fraction(rng.randint(-1000 * size, 1000 * size), 1000)

    events = spells(rng, EVENTS, [8, 2, 0.5, 2, 2, 2, 1, 4])
    troubles = {"ON": 80, "OFF": 8, "OFF_REE": 8, "PRUEBAS": 20, "invalid": 5, "tight": 30}
    situations = {zone: spells(rng, troubles, [6, 1, 1, 1, 1, 1]) for zone in BIAS_SHARES}
    output, cycles, last = dict.fromkeys(BIAS_SHARES, Fraction(0)), [], None
    for number in range(count):
        event, zones = next(events), {}
        for zone, kinds in situations.items():
            kind = next(kinds)
            output[zone] = min(max(output[zone] + noise(9), Fraction(-150)), Fraction(150))
            power = 500 + output[zone]
            limits = (power - 1, power) if kind == "tight" else (Fraction(380), Fraction(640))
            reading = Reading(-output[zone] + noise(2), power, *limits, rng.random() < 0.02)
            zones[zone] = ZoneInput(kind if kind.isupper() else "ON", None if kind == "invalid" else reading)
        hertz = Fraction(23, 100) + noise(31) / 1000 if event == "far" else noise(20) / 1000
        cycles.append(
            Cycle(
                number // 225 + 1,
                None if event == "lost" else noise(50) + {"step": 300, "far": 200 * (seed % 2) - 100}.get(event, 0),
                None if event == "portugal" else noise(20),
                None if event == "dark" else hertz,
                zones,
                {"island": False, "unsure": None}.get(event, True),
                noise(10),
                number % 300 > 150,
                last == "dark" != event,
            )
        )
        last = event
    bands = {p: {zone: Band(rng.randint(0, 200), rng.randint(1, 150)) for zone in BIAS_SHARES} for p in (1, 2)}
    return cycles, bands


def as_tables(cycles, bands, day):
    def exact(value):
        return None if value is None else Decimal(value.numerator) / value.denominator

    system, zones = [], []
    for number, cycle in enumerate(cycles, 1):
        stamp = {"day": day, "time": day_start(day) + timedelta(seconds=4 * number)}
        hertz = cycle.frequency_deviation_hz
        system.append(
            {
                **stamp,
                "frequency_hz": None if hertz is None else exact(50 + hertz),
                "france_deviation_mw": exact(cycle.france_mw),
                "portugal_deviation_mw": exact(cycle.portugal_mw),
                "france_link": LINKS[cycle.connected_to_france],
                "igcc_correction_mw": exact(cycle.netting_mw),
                "operator": "ACTIVAR" if cycle.reactivated else None,
                "peak": cycle.peak_hours,
            }
        )
        for zone, (situation, reading) in cycle.zones.items():
            names = ("deviation_mw", "controlled_mw", "low_limit_mw", "high_limit_mw")
            values = dict(zip(names, map(exact, reading[:4] if reading else [None] * 4), strict=True))
            changed = bool(reading and reading.units_changed)
            zones.append({**stamp, "zone": zone, "situation": situation, "units_changed": changed, **values})
    frames = [
        TABLES[name].conform(pl.DataFrame(rows, schema={column: TABLES[name].schema[column] for column in rows[0]}))
        for name, rows in (("rcp_system_cycles", system), ("rcp_zone_cycles", zones))
    ]
    rows = [(period, zone, *band) for period, by_zone in bands.items() for zone, band in by_zone.items()]
    amount = pl.Decimal(18, 3)
    nominal = pl.DataFrame(rows, {"period": pl.Int32, "zone": str, "up_mw": amount, "down_mw": amount}, orient="row")
    totals = pl.col("up_mw", "down_mw").sum().over("period").name.prefix("total_")
    return *frames, nominal.with_columns(totals, band_doubts=doubts(), total_doubts=doubts())


def both_sides(seed):
    day = FALLBACK if seed % 4 > 1 else OLDER
    cycles, bands = telemetry(seed)
    given = [("BIAS", None, "150"), *(("RCP_KR", zone, share) for zone, share in BIAS_SHARES.items())]
    rules = Rulebook(pl.DataFrame(given, ["name", "party", "value"], orient="row").with_columns(valid_from=day)).on(day)
    shares = {zone: Fraction(share) for zone, share in BIAS_SHARES.items()} if day == OLDER else None
    tables = as_tables(cycles, bands, day)
    return rules, tables, bands, regulator.replay(cycles, bands, Parameters(Fraction(150), shares))


def compare(seed):
    rules, (system, zones, nominal), bands, expected = both_sides(seed)
    shuffled = (rows.sample(fraction=1, shuffle=True, seed=seed) for rows in (system, zones))
    replay = replay_rcp(*shuffled, nominal, rules)
    responses = iter(replay.response.to_dicts())
    for number, (ours, theirs) in enumerate(zip(replay.regulator.to_dicts(), expected, strict=True)):
        assert ours["mode"] == theirs.mode, (seed, number)
        pairs = [(ours["prr_mw"], theirs.prr_mw)]
        for zone, response in theirs.responses.items():
            row = next(responses)
            assert (row["state"], row["permissive"]) == (response.state, zone in theirs.permissive), (seed, number)
            pairs += [(row["crr_mw"], theirs.signals_mw.get(zone)), (row["correction"] or 0, response.correction)]
        for own, other in pairs:
            assert own is other is None or abs(Fraction(own) - other) < 1e-5, (seed, number)

    band_price = {"up": Decimal("12.37"), "down": Decimal("9.11" if rules.since("SRS") else "12.37")}
    price = {"up": Decimal("80.55") * (-1) ** seed, "down": Decimal("21.07") * (-1) ** seed}
    periods = period_totals(settled_cycles(system, zones, replay, nominal, rules), rules)
    grid = pl.DataFrame({"period": [1, 2]}, {"period": pl.Int32})
    prices = grid.join(pl.DataFrame({"direction": list(price), "price": list(price.values())}), how="cross")
    priced = nominal.with_columns(price_up=band_price["up"], price_down=band_price["down"], price_doubts=doubts())
    factor = PeriodFactor(Decimal(1), "rulebook")
    posted = settle_rcp(periods, grid, None, prices.with_columns(doubts()), priced, factor, rules).tables["ledger"]
    entries = accounts(pl.concat(posted), rules)["ledger"]
    ledger = {tuple(key): eur for *key, eur in entries["period", "party", "code", "amount_eur"].rows()}
    assert ledger == {
        (period, zone, code): eur
        for (period, zone), totals in settlement.accumulate(expected, bands).items()
        for code, eur in (
            settlement.band_entries(zone, totals, bands[period], band_price)
            | settlement.energy_entry(totals.net_mwh, price, fallback=rules.since("SRS"))
        ).items()
    }, seed
    return Counter([*replay.regulator["mode"], *replay.response["state"], *(code for *_, code in ledger)])


def test_every_mode_state_and_entry_is_the_simulators():
    seen = sum(map(compare, range(8)), Counter())
    modes = {"NORMAL", "FRECUENCIA", "CONTROL_BLOCK", "FROZEN", "NULO", "SUSPENDIDO"}
    codes = {"DCSEC", "OPSEC", "DCSECS", "OPSECS", "OPOFF", "DCRRS", "OPRRI"}
    assert set(seen) == modes | codes | {"OFF", "INACTIVO", "ACTIVO", "EMERGENCIA"}
