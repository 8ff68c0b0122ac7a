"""A BRP's own files and REE's public ones go in. Every amount is worked from P.O. 14.1 and 14.4."""

from datetime import date
from decimal import Decimal

import pytest

from pipelines.stages.workspace import Workspace
from tests.cases.inputs import QUARTERS, balance, parameters, prices, statement, table, telemetry, without
from tests.meters.slices import DAY, months, points, published, retailer
from warehouse.store import Warehouse

IMBALANCE = ("DCDESV", "OPDESV")
PRICES = {"prdvsuqh": 50, "prdvbaqh": 80}
SYSTEM = {"saldoeneqh": 20, "phlqh": 1000, **PRICES}
BOUGHT_ENOUGH = months("emma_mwh", "-1000")


def links(columns, *rows):
    return table("party_map", f"valid_from,kind,code,{columns}", *(f"2025-01-01,{row}" for row in rows))


def test_a_demand_brp_matches_its_first_statement(cuadre, settle):
    # It bought 400 of the system's 1,000 MWh, so it is assigned 8 of the 20 left over. In the fortnight it bought
    # 576,000 MWh where 0.9 × 1,600,000 × 15/30 were due, so a quarter more is assigned: 100. It reads 508 MWh.
    files = (
        retailer(programme=-400)
        | points("tariff,mwh", "2.0TD,-350")
        | months("round,emma_mwh,programme_mwh", "C1,-1600000,-576000")
        | parameters("CMINOR,0.9,")
        | published("C1", **SYSTEM)
        | prices(DAY, PCFBAN=2, PCFSRAD=0, PCDEM=10)
    )
    lines = [(p, "BSHOP", code, -108 * price) for p in QUARTERS for code, price in (("OPDESV", 80), ("CFBANDES", 2))]
    hours = [(hour, "SHOP", "OPCSA", -4 * 508 * 10) for hour in range(1, 25)]
    files |= statement(DAY, *lines, settlement_round="C1") | statement(DAY, *hours, settlement_round="C1", hourly=True)
    rows = settle(DAY, files).reconciled()
    assert rows.group_by("status", "basis").len().rows() == [("matched", "published", 216)]

    told = " ".join(cuadre("explain", DAY, 1, "BSHOP").out.split())
    assert "annex II.c (BOE-A-2024-20995)" in told and "SHOP provisional -400.00 -8.00 -100.00 0.00 -508.00" in told


def test_a_shared_units_energy_is_split_before_netting(settle):
    files = (
        balance(DAY, {("AIE", 1): 10, ("OWN", 1): 26, ("AIE", 2): 30}, "2,AIE,RR,up,10,100", units=("AIE", "OWN"))
        | links("brp,share,role", "unit,AIE,X,0.6,sale", "unit,AIE,Y,0.4,", "unit,OWN,X,,sale")
        | table("my_parties", "code", "Y")
        | prices(DAY, PMD=50, PMRR=100, PDESVS=50, PDESVB=80)
        | statement(DAY, (1, "Y", "OPDESV", -320), (2, "AIE", "DCRR", 400))
    )
    results = settle(DAY, files)
    # Splitting the money would have given X −480 + 300.
    assert results.firm(*IMBALANCE) == {(1, "Y", "OPDESV"): -320}
    parts = results.table("owner_entries")["brp", "code", "amount_eur"]
    assert parts.rows() == [("X", "DCRR", 600), ("Y", "DCRR", 400)]
    assert results.reconciled()["status"].to_list() == ["matched"] * 2


def test_later_owners_take_the_place_of_earlier_ones(cuadre):
    rows = ("2025-01-01,X,0.6", "2025-01-01,Y,0.4", "2025-03-01,Z,")
    [file] = table("party_map", "kind,code,valid_from,brp,share", *(f"unit,AIE,{row}" for row in rows)).items()
    cuadre.load(*file)
    held = Workspace(Warehouse(cuadre.home)).reference
    assert [held("party_map", date(2025, month, 1))[0]["brp"].to_list() for month in (2, 3)] == [["X", "Y"], ["Z"]]


@pytest.mark.parametrize(
    ("name", "rows", "cause"),
    [
        ("party_map", ["unit,A,X,0.6", "unit,A,Y,0.5"], "add up to more than 1"),
        ("party_map", ["unit,A,X,0.6", "unit,A,Y,"], "needs a share too"),
        ("party_map", ["zone,A,X,0.6"], "needs the kind unit"),
        ("party_map", ["unit,A,X,", "unit,A,Y,"], "duplicate of row 2"),
        ("loss_coefficients", ["1,CPERN,2.0TD,15"], "as a fraction"),
        ("loss_coefficients", ["1,CPERN,,0.15"], "needs one"),
    ],
)
def test_rows_that_cannot_be_meant_are_refused(cuadre, name, rows, cause):
    header = "valid_from,kind,code,brp,share" if name == "party_map" else "day,period,name,tariff,value"
    [file] = table(name, header, *(f"{DAY},{row}" for row in rows)).items()
    assert cause in cuadre.load(*file, status=2).err


def test_delivery_is_judged_on_telemetry_while_the_meter_is_hourly(settle):
    # The meter gives 24 MWh in each quarter. Of the 16 MWh assigned above 20, 120 MW delivered 10.
    day = "2024-11-25"
    files = balance(day, {("GEN", period): 24 for period in range(1, 9)}, "1,GEN,RR,up,16,90", "5,GEN,RR,up,16,90")
    [(name, cycles)] = telemetry("unit_cycles", day, [1, 5], "unit,output_mw", "GEN,120").items()
    holed = {name: cycles.replace(f"{day} 01:07:00,GEN,120\n", "")}
    results = settle(day, files | holed | prices(day, PMD=50, PMRR=90, PDESVS=70, PDESVB=70))
    assert results.firm("OPEINC*", *IMBALANCE) == {(1, "BGEN", "OPEINCLEBALS"): -108}
    assert results.amounts("OPEINC*", basis=["estimated"]) == {(5, "BGEN", "OPEINCLEBALS"): -108}


def test_the_post_final_threshold_on_the_command_line(cuadre):
    cuadre.load("settlement_dates.csv", "month,round,step,date\n2025-04-01,C5,close,2026-03-20\n")

    def said(error, status=0):
        outcome = cuadre("invoices", "2025-04", "--post-final", error, 200_000_000, status=status)
        return outcome.out + outcome.err

    assert "is due" in said(250_000) and "2027-03-20" in said(250_000)
    assert "No post-final round" in said(200_000) and "not a positive amount" in said("nan", status=2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("lacking", "basis"),
    [("C1_saldoeneqh", None), ("C1_phlqh", None), ("demand_months", "estimated"), ("-", "published")],
)
def test_what_the_brp_does_not_hold_makes_it_unknown_or_an_estimate(settle, lacking, basis):
    results = settle(DAY, without(retailer() | BOUGHT_ENOUGH | published("C1", **SYSTEM), lacking))
    entries = results.table("ledger").filter(period=1)["amount_eur", "basis"].rows()
    assert entries == [(-960, basis)] * bool(basis)
    needs = " ".join(results.table("not_computable").filter(party="BSHOP")["needs"])
    assert ("system_energies" in needs) == (basis is None)


@pytest.mark.long
def test_each_round_reads_demand_by_its_own_rule_and_invoices_the_difference(cuadre, settle):
    # C1: 12 MWh assigned. C2: 18. C3: 534 at the forecast is 89 % of 600, so the programme. C4: 500 raised by 18 %.
    files = retailer() | points("tariff,mwh", "2.0TD,-500") | months("emma_mwh,metered_mwh,position_mwh", "0,-534,-600")
    files |= published("C1", **SYSTEM) | published("C2", **SYSTEM | {"saldoeneqh": 30})
    for name in ("C3", "C4"):
        files |= published(name, clhqh20TD=18, perdqh20TD=6.8, **PRICES)
    stated = {"C1": ("OPDESV", -12 * 80), "C2": ("OPDESV", -18 * 80), "C3": ("DCDESV", 7), "C4": ("DCDESV", 10 * 50)}
    for name, line in stated.items():
        files |= statement(DAY, *((period, "BSHOP", *line) for period in QUARTERS), settlement_round=name)
    results = settle(DAY, files)
    statuses = {name: set(results.reconciled(round=name)["status"]) for name in stated}
    assert statuses == {"C1": {"matched"}, "C2": {"matched"}, "C3": {"missing_in_ledger"}, "C4": {"matched"}}
    lines = [line.replace(",", "").split() for line in cuadre("invoices", "2025-04").out.splitlines()[2:6]]
    invoices = [(Decimal(line[5]) / 96, Decimal(line[6]) / 96) for line in lines]
    assert invoices == [(-960, -960), (-480, -480), (1447, 1440), (493, 500)]


@pytest.mark.long
@pytest.mark.parametrize(("meter", "mwh"), [(-500, -600), (-510, Decimal("-601.8"))])
def test_the_month_is_added_up_from_its_days(cuadre, meter, mwh):
    # At the forecast's 7 %, 500 is 89 % of the programme and 510 is 91 %.
    days = [f"2025-02-{number:02}" for number in range(1, 29)]
    coefficients = [f"{period},{row},2.0TD" for period in QUARTERS for row in ("CPERREAL,0.18", "PERD,0.07")]
    for day in days:
        files = retailer(day) | points("tariff,round,mwh", f"2.0TD,C3,{meter}", day=day)
        files |= table("loss_coefficients", "period,name,value,tariff", *coefficients, day=day)
        for name, content in files.items():
            cuadre.write(f"in/{name}", content)
    cuadre("load", cuadre.folder / "in")
    found = "SELECT DISTINCT mwh, basis FROM busbar_readings"
    cuadre("run", days[0], "--offline")
    assert cuadre.rows(found) == [(mwh, "estimated")]
    cuadre("run", "2025-02", "--offline")
    assert cuadre.rows(found) == [(mwh, "recomputed")]


@pytest.mark.long
@pytest.mark.parametrize(("received", "reading"), [(2736, -526), (2592, -612)])
def test_the_second_round_meters_what_is_settled_early(settle, received, reading):
    # Half of the 600 is metered as 190 × 100/95 × 1.1. The other half is assigned 6.
    sums = "emma_mwh,programme_mwh,early_programme_mwh,early_metered_mwh,values_received,values_expected"
    files = (
        retailer()
        | points("tariff,point_type,mwh", "6.1TD,2,-190", "2.0TD,5,-280")
        | table("early_shares", "period,unit,share", *(f"{hour},SHOP,0.5" for hour in range(1, 25)), day=DAY)
        | months(sums, f"0,-1728000,-864000,-547200,{received},2880")
        | published("C2", perdqh61TD=10, **SYSTEM)
    )
    assert settle(DAY, files).table("busbar_readings")["mwh", "basis"].unique().rows() == [(reading, "published")]


@pytest.mark.long
def test_a_real_meter_loaded_as_an_initial_rounds_reading_backs_no_claim(settle):
    files = balance(DAY, {("SHOP", 1): -590}, programme=-600, units=("SHOP",), role="demand")
    files |= BOUGHT_ENOUGH | published("C1", **SYSTEM)
    results = settle(DAY, files | statement(DAY, (1, "BSHOP", "OPDESV", -960), settlement_round="C1"))
    assert results.claims() == {} and "initial rounds do not meter demand" in results.said.lower()


@pytest.mark.long
def test_with_no_reading_production_is_nothing_and_pumping_its_programme(settle):
    files = without(balance(DAY, {}, programme=-40, units=("GEN", "PUMP")), "meter_readings")
    files |= links("brp,role", "unit,GEN,A,sale", "unit,PUMP,B,purchase")
    files |= table("boundary_meters", "period,unit,mwh,unread", "1,GEN,0,true", "1,PUMP,0,true", day=DAY)
    assert settle(DAY, files).table("brp_imbalances")["brp", "metered_mwh"].rows() == [("A", 0), ("B", -40)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("rows", "firm", "said"),
    [
        (["brp,A,B,"], {(1, "B", "OPDESV"): -320}, ""),
        (["brp,A,B,", "brp,B,C,"], {}, "cannot delegate in turn"),
        (["provider,P,B,", "unit,W,A,P"], {}, "must have its holder as BRP"),
    ],
)
def test_delegation_nets_two_brps_but_has_no_chains(settle, rows, firm, said):
    files = balance(DAY, {("U", 1): 10, ("V", 1): 26}, units=("U", "V")) | prices(DAY, PDESVS=50, PDESVB=80)
    results = settle(DAY, files | links("brp,provider", "unit,U,A,", "unit,V,B,", *rows))
    assert results.firm(*IMBALANCE) == firm and said in results.said
    assert "not applied: A" not in results.said
