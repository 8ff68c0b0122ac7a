"""A missing neighbour, earlier stretch or source is not a zero, and REE's result is not Cuadre's own."""

from datetime import datetime

import pytest

from tests.cases.inputs import (
    balance,
    complete,
    energy_offers,
    indicators,
    ladder_sheet,
    parameters,
    prices,
    providers_balance,
    reserve_needs,
    reserve_sheet,
    settled_afrr,
    statement,
    table,
    telemetry,
    tertiary_price_sheet,
    tertiary_sheet,
)

EVE, DAY, MORROW = "2025-02-10", "2025-02-11", "2025-02-12"
BEFORE_MARI, HOURLY_METERS, HOURLY_DAY = "2024-12-04", "2024-11-27", "2017-05-10"
SYSTEM = "target_mw,price_up,price_down"
PROVIDER = "provider,state,mode,output_mw,ptr_mw,setpoint_mw,reserve_up_mw,reserve_down_mw"
IMBALANCE = ("DCDESV", "OPDESV", "OPEINC*")


@pytest.mark.parametrize(
    "offers",
    [
        pytest.param(energy_offers(EVE, [96], "P,16,35") | energy_offers(MORROW, [1], "P,16,35"), id="of other days"),
        pytest.param(ladder_sheet(38, DAY, (20, 21, 22), [("PP", 16, 35), ("Q", 700, 80)]), id="under another code"),
    ],
)
@pytest.mark.first_case
def test_offers_that_are_not_the_providers_of_that_day_do_not_say_that_it_had_none(settle, offers):
    def provider(period, _):
        return "P,OFF,,70,70,0,0,0" if period == 22 else "P,ON,ACTIVO,86,70,16,16,40"

    results = settle(
        DAY,
        offers
        | telemetry("afrr_system_cycles", DAY, (20, 21, 22), SYSTEM, "250,80,0")
        | telemetry("afrr_provider_cycles", DAY, (20, 21, 22), PROVIDER, provider)
        | settled_afrr(DAY, "P", {21: (4, 80)})
        | statement(DAY, (21, "P", "DCSEC", 320), (22, "P", "OPOFFS", -480)),
    )
    assert results.amounts(period=21, basis=["published"]) == {(21, "P", "DCSEC"): 320}
    assert results.findings() == set()
    assert results.claims() == {}


def test_another_days_offers_do_not_make_a_penalty_for_missing_offers(settle):
    held = reserve_sheet(5, DAY, {"P": {1: 25}, "Q": {1: 600}}) | reserve_sheet(28, DAY, {"Q": {1: 5}})
    results = settle(DAY, held | indicators(DAY, {2130: [8]}) | energy_offers(EVE, [1, 96], "P,25,35"))
    assert results.firm(party="P") == {(1, "P", "DCRSS"): 200}


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.first_case
def test_without_sheet_28_the_penalty_for_missing_offers_is_an_estimate_unless_the_day_is_whole(settle, declared):
    files = reserve_sheet(5, DAY, {"P": {1: 25}}) | indicators(DAY, {2130: [8]}) | energy_offers(DAY, [1], "P,15,35")
    results = settle(DAY, files | (complete(DAY) if declared else {}))
    penalty = {(1, "P", "OPRSS"): -10 * 8 * 1.5}
    assert results.amounts("OPRSS") == penalty
    assert results.firm("OPRSS") == (penalty if declared else {})


def test_the_ramps_across_midnight_need_the_neighbouring_days_programmes(settle):
    """Both providers follow a PTR that comes down from 220 MW to 70 at one midnight and goes back at the next."""
    periods = (1, 93, 94, 95, 96)

    def ptr(time):
        since, until = ((time - datetime.fromisoformat(day)).total_seconds() for day in (DAY, MORROW))
        return 70 + 150 * (max(0, 300 - since) + max(0, 300 + until)) / 600

    def programmes(*steps):
        rows = (f"{provider},PBA,{day} 00:00,{mw}" for provider in "PQ" for day, mw in steps)
        return table("provider_programs", "provider,category,time,mw", *rows)

    results = settle(
        DAY,
        programmes((DAY, 70))
        | energy_offers(DAY, periods, "P,16,35", "Q,16,35")
        | parameters(supervision=True)
        | telemetry("afrr_system_cycles", DAY, periods, SYSTEM, "250,80,0")
        | telemetry(
            "afrr_provider_cycles",
            DAY,
            periods,
            PROVIDER,
            lambda _, time: f"P,ON,,{ptr(time) + 16:.3f},,16,300,300",
            lambda _, time: f"Q,ON,,{ptr(time) + 16:.3f},{ptr(time):.3f},16,300,300",
        ),
    )
    assert results.firm(party="P", period=1) == results.firm(party="P", period=96) == {}
    assert results.findings() == set()
    # REE's own PTR, and a period that no midnight touches, need no neighbour: 16 MW for a quarter of an hour at 80 €.
    assert results.firm(party="Q", period=96) == {(96, "Q", "DCSEC"): 320}
    assert results.firm(party="P", period=95) == {(95, "P", "DCSEC"): 320}

    results = settle(DAY, programmes((EVE, 220), (MORROW, 220)))
    assert results.firm(period=96) == results.amounts(period=96) == {(96, "P", "DCSEC"): 320, (96, "Q", "DCSEC"): 320}
    assert results.findings() == set()


def test_the_imbalance_beside_midnight_needs_the_neighbouring_days_programmes(settle):
    metered = {("GEN", 50): 23, ("GEN", 96): 23}
    results = settle(DAY, providers_balance(DAY, metered, f"{DAY} 00:00,80"))
    assert results.firm(*IMBALANCE) == {(50, "BGEN", "DCDESV"): 210}
    # A step of 48 MW at midnight brings 1 MWh into the last period.
    results = settle(DAY, table("provider_programs", "provider,category,time,mw", f"P,PBA,{MORROW} 00:00,128"))
    assert results.firm(*IMBALANCE, period=96) == {(96, "BGEN", "DCDESV"): 140}


def test_a_filter_that_starts_from_rest_gives_an_estimate(settle):
    """P is asked for 160 MW and has long given 100."""
    periods = range(20, 24)

    def providers(*loaded):
        return telemetry("afrr_provider_cycles", DAY, loaded, PROVIDER, "P,ON,,500,400,,250,0", "Q,ON,,90,90,,250,0")

    results = settle(
        DAY,
        energy_offers(DAY, periods, "P,250,50", "Q,250,75")
        | reserve_needs(DAY, periods, 500)
        | parameters(supervision=True)
        | telemetry("afrr_system_cycles", DAY, periods, SYSTEM, "160,50,0")
        | providers(23),
    )
    assert results.firm(party="P") == {}
    assert results.amounts("OPRIS", basis=["estimated"]).keys() == {(23, "P", "OPRIS")}

    results = settle(DAY, providers(*periods))
    assert results.firm(period=23) == results.amounts(period=23) == {(23, "P", "OPRIS"): -60 / 4 * 50 * 1.5}


def test_the_expected_response_is_unknown_at_first_even_where_ree_gives_the_mode(settle):
    results = settle(
        DAY,
        energy_offers(DAY, range(20, 24), "P,250,50")
        | telemetry("afrr_system_cycles", DAY, [23], SYSTEM, "600,50,0")
        | telemetry("afrr_provider_cycles", DAY, [23], PROVIDER, "P,ON,MALA_RESPUESTA,500,400,160,250,0"),
    )
    assert results.firm("OPRIS") == {}


def test_delivery_and_imbalance_are_measured_against_what_ree_assigned(settle):
    """REE passed over the cheaper unit. Both did as they were told."""
    offers = ("1,up,CHEAP,1,60,40", "1,up,DEAR,1,60,85")
    results = settle(
        BEFORE_MARI,
        balance(BEFORE_MARI, {("DEAR", 1): 35, ("CHEAP", 2): 22}, units=("CHEAP", "DEAR"), silent_on=["mFRR"])
        | prices(BEFORE_MARI, PMD=50, PDESVS=70, PDESVB=70)
        | table("tertiary_offers", "period,direction,unit,block,mw,price", *offers, day=BEFORE_MARI)
        | table("tertiary_needs", "period,minute,direction,mw", "1,0,up,60", day=BEFORE_MARI)
        | tertiary_sheet(BEFORE_MARI, {"DEAR": {1: 15}})
        | tertiary_price_sheet(BEFORE_MARI, {1: 85}, "Subir"),
    )
    assert results.amounts(*IMBALANCE) == results.firm(*IMBALANCE) == {(2, "BCHEAP", "DCDESV"): 140}
    assert (1, "tertiary_allocation") in results.findings()


def test_a_local_clearing_alone_does_not_say_what_ree_assigned(settle):
    offers = ("1,up,CHEAP,1,60,40", "1,up,DEAR,1,60,85")
    results = settle(
        BEFORE_MARI,
        balance(BEFORE_MARI, {("DEAR", 1): 35}, units=("CHEAP", "DEAR"), silent_on=["mFRR"])
        | prices(BEFORE_MARI, PMD=50, PDESVS=70, PDESVB=70)
        | table("tertiary_offers", "period,direction,unit,block,mw,price", *offers, day=BEFORE_MARI)
        | table("tertiary_needs", "period,minute,direction,mw", "1,0,up,60", day=BEFORE_MARI),
    )
    assert results.firm(*IMBALANCE) == {}


def test_offers_are_owed_for_the_reserve_that_ree_assigned(settle):
    """REE gave P's 40 MW to the dearer Q, so P owes no energy offers."""
    offers = ("1,up,P,1,40,5", "1,up,Q,1,600,9")
    results = settle(
        DAY,
        table("reserve_offers", "period,direction,provider,block,mw,price", *offers, day=DAY)
        | reserve_needs(DAY, [1], 600)
        | reserve_sheet(5, DAY, {"Q": {1: 600}})
        | energy_offers(DAY, [1], "P,1,35", "Q,600,50"),
    )
    assert results.amounts("OPRSS") == {}
    assert (1, "reserve_allocation") in results.findings()


def test_exceptional_energy_is_not_an_imbalance_too(settle):
    results = settle(
        DAY,
        balance(DAY, {("GEN", 1): 32})
        | prices(DAY, PMD=50, PDESVS=70, PDESVB=70)
        | table("tertiary_exceptional", "period,direction,unit,mwh", "1,up,GEN,12", day=DAY)
        | tertiary_price_sheet(DAY, {1: 110}),
    )
    assert results.amounts("DCTERMER", *IMBALANCE) == {(1, "GEN", "DCTERMER"): 1518}  # 12 × 110 × 1.15


def test_energy_that_two_sources_give_counts_once(settle):
    results = settle(
        DAY,
        balance(DAY, {("GEN", 1): 32}, "1,GEN,mFRR,up,9,110")
        | prices(DAY, PMD=50, PDESVS=70, PDESVB=70)
        | tertiary_sheet(DAY, {"GEN": {1: 12}})
        | tertiary_price_sheet(DAY, {1: 110}),
    )
    # Whichever source is believed, the 12 MWh delivered are paid once: as tertiary, or the rest as imbalance.
    paid = results.table("ledger").filter(period=1)
    assert sum(row["quantity"] for row in paid.to_dicts() if row["code"] in ("DCTERP", "DCDESV", "OPDESV")) == 12


def hours_divided(day):
    """The unit gave the 16 MWh assigned at the start of each of three hours, and each reading is spread evenly."""
    assigned = ("1,GEN,mFRR,up,16,90", "5,GEN,RR,up,16,90", "9,GEN,real_time,up,16,90")
    metered = {("GEN", period): 24 for period in range(1, 13)}
    return balance(day, metered, *assigned) | prices(day, PMD=50, PMRR=90, PDESVS=70, PDESVB=70)


def test_an_hourly_meter_does_not_judge_a_quarter_hours_delivery(settle):
    assert settle(HOURLY_METERS, hours_divided(HOURLY_METERS)).firm(*IMBALANCE) == {}


def test_a_quarter_hourly_meter_does(settle):
    # 12 MWh are missing each time: at 90 × 0.2 for balancing, and at 90 − 50 for a restriction.
    assert settle(BEFORE_MARI, hours_divided(BEFORE_MARI)).firm("OPEINC*") == {
        (1, "BGEN", "OPEINCLEBALS"): -216,
        (5, "BGEN", "OPEINCLEBALS"): -216,
        (9, "GEN", "OPEINCLTR"): -480,
    }


def test_the_rcps_entries_at_rees_prices_are_published(settle):
    columns = "zone,situation,state,deviation_mw,residual_up_mw,residual_down_mw"
    results = settle(
        HOURLY_DAY,
        telemetry("rcp_zone_cycles", HOURLY_DAY, range(1, 5), columns, "Y,ON,ACTIVO,-14,30,20", "Z,OFF,OFF,0,0,0")
        | table("rcp_zone_bands", "period,zone,up_mw,down_mw", "1,Y,30,20", "1,Z,12,8", day=HOURLY_DAY)
        | indicators(HOURLY_DAY, {682: [65, 65], 634: [10, 10]}, minutes=60),
    )
    # 14 MWh at 65 €, and an hour in OFF with 20 MW of band at 10 €, times 1.5.
    assert results.amounts(basis=["published"]) == {(1, "Y", "DCSEC"): 910, (1, "Z", "OPOFF"): -300}
    assert results.amounts(basis=["recomputed"]) == {}
