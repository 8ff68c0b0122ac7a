"""Tertiary and aFRR entries, whose inputs reach across midnight."""

import pytest

from pipelines import Cuadre
from tests.disputes.samples import DAY, line, load_statement
from tests.samples import stamps

EVE, NEXT = "2024-11-25", "2024-11-26"


@pytest.mark.long
def test_a_direct_activation_of_the_day_before_is_traced_and_named_as_a_cause(cuadre):
    needs = "day,period,minute,direction,mw,activation\n{},96,5,up,{},direct\n"
    cuadre.load("tertiary_offers.csv", f"day,period,direction,unit,block,mw,price\n{EVE},96,up,U,1,100,50\n")
    cuadre.load("tertiary_needs.csv", needs.format(EVE, 40))
    cuadre("run", EVE, NEXT, "--offline")
    assert "set by U block 1" in cuadre("explain", EVE, 96, "U").out
    out = cuadre("explain", NEXT, 1, "U", "--verbose").out
    assert "10.00 MWh × 50.00 €/MWh = 500.00" in out and f"tertiary_needs of {EVE}" in out

    cuadre.load("tertiary_needs_2.csv", needs.format(EVE, 60))
    cuadre("run", EVE, NEXT, "--offline")
    found = Cuadre(cuadre.home).changes(NEXT)
    assert found.entries["change_eur"].to_list() == [250]
    ((subject, files),) = found.causes.select("subject", "files").rows()
    assert subject == f"tertiary_needs of {EVE}" and files.startswith("tertiary_needs_2.csv")


@pytest.fixture
def regulated(cuadre):
    """P follows a set-point of 40 MW at 80 €/MWh through period 2, on a programme given a week earlier."""
    cycles = stamps(DAY, 451, 4 / 60)[1:]
    offers = "".join(f"{DAY},{period},up,P,1,40,80\n" for period in (1, 2))
    telemetry = "".join(f"{time},P,ON,140,ACTIVO,40,40,0\n" for time in cycles)
    header = "time,provider,state,output_mw,mode,setpoint_mw,reserve_up_mw,reserve_down_mw\n"
    files = {
        "afrr_offers.csv": f"day,period,direction,provider,block,mw,price\n{offers}",
        "provider_programs.csv": "time,provider,category,mw\n2026-06-20T00:00:00+02:00,P,PBA,100\n",
        "afrr_system_cycles.csv": "time,target_mw,price_up\n" + "".join(f"{time},40,80\n" for time in cycles),
        "afrr_provider_cycles.csv": header + telemetry,
    }
    cuadre("load", *(cuadre.write(name, content) for name, content in files.items()))
    cuadre("run", DAY, "--offline")
    return cuadre


@pytest.mark.long
def test_afrr_is_explained_and_a_penalty_is_disputed_only_where_there_is_telemetry(regulated):
    out = regulated("explain", DAY, 2, "P", "--verbose").out
    assert "DCSEC = ESECS × PMSECS" in out and "10.00 MWh × 80.00 €/MWh = 800.00" in out
    assert "225 cycles" in out and "provider_programs of 2026-06-20" in out
    load_statement(regulated, [line(time, "P", "9.00", "OPRIS", signs=(-1, 1)) for time in ("00:15", "00:30")])
    rows = Cuadre(regulated.home).reconcile(DAY).rows.filter(code="OPRIS")
    assert rows.select("period", "status").rows() == [(2, "missing_in_ledger"), (3, "not_computed")]


def test_an_entry_computed_only_in_part_is_not_claimed(cuadre):
    blocks = f"{DAY},2,U,real_time,up,1,10,50\n{DAY},2,U,real_time,up,2,10,\n"
    cuadre.load("redispatches.csv", f"day,period,unit,service,direction,block,mwh,price\n{blocks}")
    cuadre.load("party_map.csv", "kind,code,valid_from,brp,role\nunit,U,2020-01-01,B,sale\n")
    cuadre("run", DAY, "--offline")
    load_statement(cuadre, [line("00:15", "U", "1100.00", "DCERTRS")])
    rows = Cuadre(cuadre.home).reconcile(DAY).rows
    assert rows.select("status", "claim").rows() == [("not_computed", False)]
