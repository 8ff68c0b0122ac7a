"""Days with every input present, drawn at random and settled by the simulator."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest

from pipelines.simulator.complete_day import simulate_complete_day

DEMAND_UNITS = 3
# One for each text, with both changes of the clocks.
DAYS = {date(2024, 11, 26): "§29.3 (BOE-A-2024-11535)", date(2025, 3, 30): "§29.3 (BOE-A-2024-20995)"}
DAYS[date(2025, 10, 26)] = "§30.3 (BOE-A-2025-13076)"


def differences(ours, theirs):
    return {
        key: (ours.get(key), theirs.get(key))
        for key in sorted(ours.keys() | theirs.keys())
        if ours.get(key, 0) != theirs.get(key, 0)
    }


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.first_case
def test_every_entry_is_the_simulators_and_all_that_is_collected_is_paid(cuadre, day):
    simulated = simulate_complete_day(day)
    simulated.write(cuadre.folder / "day")
    cuadre("load", cuadre.folder / "day")
    cuadre("run", day, "--offline")
    assert cuadre.rows("FROM settlement_needs") == []

    entries = cuadre.rows("SELECT period, party, code, amount_eur, period_minutes, quantity, price, factor FROM ledger")
    ledger, by_hour = defaultdict(Decimal), defaultdict(Decimal)
    for period, party, code, eur, minutes, quantity, price, factor in entries:
        ledger[period, party, code] += eur
        by_hour[(period - 1) * minutes // 60 + 1] += eur
        six_decimals = (abs(quantity) + abs(price)) * abs(factor) / 2_000_000
        assert abs(quantity * price * factor - eur) <= Decimal("0.005") + six_decimals, code
    assert differences(ledger, simulated.ledger) == {}

    costs = {(hour, cost): eur for hour, cost, eur in cuadre.rows("SELECT period, cost, eur FROM system_costs")}
    assert differences({key: eur for key, eur in costs.items() if key[1] != "CDEM"}, simulated.costs_eur) == {}
    assert by_hour == {hour: eur for (hour, cost), eur in costs.items() if cost == "ROUNDING"}
    assert max(map(abs, by_hour.values())) <= DEMAND_UNITS * Decimal("0.005")
    shares = (
        "SELECT abs(sum(share) - 1) < 1e-4 FROM system_costs WHERE cost NOT IN ('CDEM', 'ROUNDING') GROUP BY period"
    )
    assert set(cuadre.rows(shares)) == {(True,)}
    assert cuadre.rows("SELECT DISTINCT rule FROM ledger WHERE code = 'OPCSA'") == [(f"P.O. 14.4 {DAYS[day]}",)]

    if day == max(DAYS):
        one_missing_reading_withholds_its_hour(cuadre, day, simulated)


def one_missing_reading_withholds_its_hour(cuadre, day, simulated):
    name, content = next(file for file in simulated.files.items() if file[0].startswith("meter_readings"))
    lines = content.decode().splitlines()
    cuadre.load(name, "\n".join(line for line in lines if not line.startswith(f"{day},10,SGEN2,")))
    cuadre("run", day, "--offline")
    shared = "FROM ledger WHERE code IN ('OPCSA', 'DCCSA', 'CFBANDES') AND start_utc BETWEEN ? AND ?"
    in_third_hour = shared.replace("? AND ?", "'2025-10-26 00:00Z' AND '2025-10-26 00:45Z'")
    assert cuadre.rows(in_third_hour) == []
    assert {hour for (hour,) in cuadre.rows("SELECT period FROM system_costs")} == set(range(1, 26)) - {3}
    assert ("SBRP3", "meter_readings") in cuadre.rows("SELECT party, needs FROM not_computable WHERE period = 10")
