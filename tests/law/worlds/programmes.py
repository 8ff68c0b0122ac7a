"""A world whose I90 has the chain of programmes, so that programme changes can be derived from it."""

from decimal import Decimal
from random import Random

from pipelines.simulator.clock import PERIODS_PER_HOUR, SRS_FIRST_DAY
from pipelines.simulator.publications.settlement_files import liquicomun_member
from pipelines.simulator.publications.sheets import ResultSheet
from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.settlement import imbalance
from pipelines.simulator.settlement.imbalance_price import imbalance_prices
from pipelines.simulator.settlement.market import draw_activations, price_data
from tests.law.worlds.world import World

SELLERS, BUYERS = [f"SGEN{n}" for n in range(1, 6)], [f"SLOAD{n}" for n in range(1, 4)]
UNIT = "Unidad de Programación"
# Sheet and code, with the sign of each.
MOVES = ((6, "RR", 1), (7, "TERPRO", 1), (7, "TERPRO", -1), (8, "UPOTROR", 1), (8, "INDIS", -1))


def chain(day, *, changes_given=False):
    units = [*SELLERS, *BUYERS]
    world, rng = World({day: (10, 11)}, {unit: f"SBRP{n // 2}" for n, unit in enumerate(units)}), Random(f"chain {day}")
    cells, readings, changes, ledger, fields = {}, [], [], {}, {}

    def draw(lowest, highest):
        return Decimal(rng.randint(lowest * 1000, highest * 1000)).scaleb(-3)

    def put(number, key, period, mwh):
        cells.setdefault(number, {}).setdefault(key, {})[period] = mwh
        return mwh

    def move(number, code, unit, period, mwh):
        return put(number, (code, "Subir" if mwh > 0 else "Bajar", unit), period, mwh)

    for period in world.quarters(day):
        if period % PERIODS_PER_HOUR == 1:
            restricted, size = rng.sample(SELLERS, 2), draw(1, 9)
        phases = zip(("UPOPVPV", "ECO"), restricted, (size, -size), strict=True)
        restrictions = {unit: move(3, code, unit, period, mwh) for code, unit, mwh in phases}
        changed = dict(zip(rng.sample(units, 2), (size / 2, -size / 2), strict=True)) if period % 2 else {}
        changed = {unit: round(mwh, 3) for unit, mwh in changed.items()}
        errors = dict.fromkeys(world.owners.values(), 0)
        for unit in units:
            base = put(26, (unit,), period, draw(40, 60) if unit in SELLERS else -draw(70, 90))
            viable = put(1, (unit,), period, base + restrictions.get(unit, 0))
            final = put(36, (unit,), period, viable + draw(-3, 3))
            drawn = (each for each in MOVES if unit in SELLERS and rng.random() < 0.2)
            moved = [(code, move(number, code, unit, period, sign * draw(1, 5))) for number, code, sign in drawn]
            operating = put(2, (unit,), period, final + changed.get(unit, 0) + sum(mwh for _, mwh in moved))
            error = draw(-4, 4)
            readings.append((period, unit, operating + error))
            changes.append((period, unit, changed.get(unit, 0)))
            # A declared outage moves the P48, but is still an imbalance.
            errors[world.owners[unit]] += error + sum(mwh for code, mwh in moved if code == "INDIS")
        activations = draw_activations(rng)
        fields[period], prices = price_data(activations, single=False), imbalance_prices(activations)
        for brp, mwh in errors.items():
            ledger |= {(period, brp, e.code): e.amount_eur for e in imbalance.of_brp(brp, mwh, prices)}

    keys = {n: ("Redespacho", "Sentido", UNIT) if n in (3, 6, 7, 8) else (UNIT,) for n in cells}
    world.sheets(day, [ResultSheet(n, "Simulated programme", keys[n], "MWh", rows, 3) for n, rows in cells.items()])
    links = [("unit", u, SRS_FIRST_DAY, "sale" if u in SELLERS else "demand", world.owners[u]) for u in units]
    world.files |= table_file("party_map", "chain", "kind,code,valid_from,role,brp", links)
    world.files |= liquicomun_member(day, "prdvdatos", fields, "C2")
    world.table("meter_readings", day, "period,unit,mwh", readings)
    world.table("program_changes", day, "period,unit,mwh", changes * changes_given)
    world.settle(day, ledger)
    return world
