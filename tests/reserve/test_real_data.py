import csv
from datetime import datetime
from decimal import Decimal

import pytest

from pipelines.simulator.reserve.auction import Block, clear
from tests.samples import NEEDS


def number(text):
    return Decimal(text.replace(",", "."))


def test_the_real_ladder_clears_as_the_simulator_clears_it(cuadre, real):
    sheet = real / "i90" / "I90DIA13_20260627.csv"
    needs = cuadre.write("reserve_requirements.csv", NEEDS + "".join(f"2026-06-27,{p},up,1235\n" for p in range(1, 9)))
    cuadre("load", sheet, needs)
    cuadre("run", "2026-06-27", "--offline", "--strict")
    rows = list(csv.reader(sheet.read_text("utf-8-sig").splitlines(), delimiter=";"))[3:]
    for period in range(1, 9):
        at = 3 + 2 * period
        blocks = [
            Block(row[1], int(row[2][4:]), number(row[at]), number(row[at + 1]), row[3] == "Indivisible")
            for row in rows
            if row[at] and number(row[at])
        ]
        expected = clear(blocks, 1235)
        paid = cuadre.rows(f"SELECT party, amount_eur FROM ledger WHERE period = {period} AND code = 'DCRSS'")
        assert dict(paid) == {provider: mw * expected.price for provider, mw in expected.mw_by_provider.items() if mw}


@pytest.mark.whole_stack
@pytest.mark.long
def test_the_hours_of_2017_outside_the_band_are_listed(cuadre, real):
    def series(indicator):
        lines = (real / "esios" / f"export_{indicator}_2017.csv").read_text("utf-8-sig").splitlines()
        rows = csv.DictReader(lines, delimiter=";")
        return {datetime.fromisoformat(row["datetime"]): Decimal(row["value"]) for row in rows}

    required, allocated = series(630), series(632)
    outside = {t for t in required.keys() & allocated.keys() if abs(allocated[t] - required[t]) * 10 > required[t]}
    cuadre("load", *(real / "esios").glob("export_6*_2017.csv"))
    summary = cuadre("run", "2017-01-01", "2017-12-31", "--offline", "--verbose").out
    found = cuadre.rows("SELECT start_utc FROM findings WHERE check_name = 'reserve_band'")
    assert {datetime.fromisoformat(start) for (start,) in found} == outside
    assert len(outside) == 6
    assert all(f"{hour:%Y-%m-%d}" in summary for hour in outside)
