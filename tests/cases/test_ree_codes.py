"""REE's codes from the files to the claim."""

import pytest

from tests import samples
from tests.cases.inputs import balance, prices, sheet, statement

DAY = "2025-02-11"
KEYS = "Redespacho;Sentido;Unidad de Programación"


def test_an_unknown_code_is_named_and_nothing_that_it_could_change_is_firm_or_claimed(settle):
    units = ("GEN", "ODD")
    energy = {f"UPOTROR;Subir;{unit}": {1: 4} for unit in units} | {"UPONEW;Subir;ODD": {1: 2.5, 2: 1}}
    results = settle(
        DAY,
        balance(DAY, {(unit, 1): 27 for unit in units}, units=units, silent_on=["real_time"])
        | prices(DAY, PMD=50, PDESVS=70, PDESVB=70)
        | sheet(8, DAY, "MWh", KEYS, energy)
        | sheet(10, DAY, "€/MWh", KEYS, {f"UPOTROR;Subir;{unit}": {1: 100} for unit in units})
        | {"C2_ccbrpbs3_20250201_20250228": samples.settlement_file("ccbrpbs3", ["M 11;1.5;"])}
        | statement(DAY, *((1, unit, "DCERTRS", 300) for unit in units), (1, "BODD", "DCDESV", 35)),
    )
    assert "I90DIA08 has the code UPONEW, which Cuadre cannot settle: 2 values, 3.5 MWh" in results.said
    assert results.table("unknown_codes").select("code", "cells", "mwh").rows() == [("UPONEW", 2, 3.5)]
    assert results.firm("DCDESV", "OPDESV", "CFBANDES") == {(1, "BGEN", "DCDESV"): 210, (1, "BGEN", "CFBANDES"): -4.5}
    assert results.firm(party="ODD") == {}
    assert set(results.claims()) == {(1, "GEN", "DCERTRS")}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "day", "amounts"),
    [
        ("sheet08_2026_codes", "2026-06-30", {"CTGN1": [5441.78], "EBRACC1": [-135, -279.8]}),
        ("sheet09_price_key", "2026-07-07", {"ACE4": [1884.6, 8644.6]}),
        ("rr_rrfron", "2024-01-01", {"ACE4": [580, 580], "OS": [22.5 * (58 + 61)]}),
        ("ccbrp_hourly", "2025-07-15", {"BA": [-25, -25]}),
    ],
)
def test_the_reference_cases(real, cuadre, settle, name, day, amounts):
    cuadre("load", real / "esios" / "archive_111_programming_units.json")
    found = {}
    for (_, party, _), euros in sorted(settle(day, real.parent / "cases" / name).firm().items()):
        found.setdefault(party, []).append(euros)
    assert found == amounts
