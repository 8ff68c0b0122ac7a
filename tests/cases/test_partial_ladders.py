"""A user's offers are not the market. One party's give an estimate at most, and nothing if they miss the need."""

import pytest

from tests.cases.inputs import (
    complete,
    energy_offers,
    indicators,
    parameters,
    reserve_needs,
    reserve_sheet,
    statement,
    table,
    telemetry,
)

DAY, UNDER_PICASSO, BEFORE_MARI, HOURLY_DAY = "2025-02-11", "2025-08-12", "2024-12-04", "2017-05-10"
RESERVE = "period,direction,provider,block,mw,price"


def reserve(*blocks):
    """Each block is `party,block,mw,price`. Period 1 needs 900 MW and period 2 needs 60."""
    offers = table("reserve_offers", RESERVE, *(f"{p},up,{block}" for p in (1, 2) for block in blocks), day=DAY)
    return DAY, offers | table("reserve_requirements", "period,direction,mw", "1,up,900", "2,up,60", day=DAY)


def band(*blocks):
    rows = [(period, *block.split(",")) for period in (1, 2) for block in blocks]
    offers = (f"{period},Z{unit},{unit},{block},{mw},{mw},{price}" for period, unit, block, mw, price in rows)
    needs = (f"{period},{way},{mw}" for period, mw in ((1, 900), (2, 60)) for way in ("up", "down"))
    files = table("band_offers", "period,zone,unit,block,up_mw,down_mw,price", *offers, day=HOURLY_DAY)
    return HOURLY_DAY, files | table("reserve_requirements", "period,direction,mw", *needs, day=HOURLY_DAY)


def tertiary(*blocks, day=BEFORE_MARI):
    rows = (f"{period},up,{block}" for period in (1, 2) for block in blocks)
    offers = table("tertiary_offers", "period,direction,unit,block,mw,price", *rows, day=day)
    return day, offers | table("tertiary_needs", "period,minute,direction,mw", "1,0,up,900", "2,0,up,60", day=day)


def hourly_tertiary(*blocks):
    return tertiary(*blocks, day=HOURLY_DAY)


def deviations(*blocks):
    rows = (f"{period},{period},up,{block}" for period in (1, 2) for block in blocks)
    offers = table("deviation_offers", "period,session,direction,unit,block,mwh,price", *rows, day=HOURLY_DAY)
    needs = table("deviation_requirements", "period,session,direction,mwh", "1,1,up,900", "2,2,up,60", day=HOURLY_DAY)
    return HOURLY_DAY, offers | needs


# What P's 40 MW earn at the marginal 30 €. A quarter-hour's tertiary is 10 MWh; an hour's, 35 after its ramp.
MARKETS = {
    reserve: ("DCRSS", 1200),
    band: ("DCRSS", 1200),
    tertiary: ("DCTERP", 300),
    hourly_tertiary: ("DCTERP", 1050),
    deviations: ("DCRR_GD", 1200),
}


@pytest.mark.parametrize("market", MARKETS, ids=lambda market: market.__name__)
@pytest.mark.first_case
def test_one_partys_offers_give_nothing_firm_and_nothing_at_all_where_they_fall_short(settle, market):
    day, files = market("P,1,40,10", "P,2,35,300")
    penalised = energy_offers(day, (1, 2), "P,15,45") if market is reserve else {}
    results = settle(day, files | penalised)
    assert results.firm() == {}
    assert results.amounts(period=1) == {}


@pytest.mark.parametrize("market", MARKETS, ids=lambda market: market.__name__)
@pytest.mark.first_case
def test_several_parties_offers_are_cleared_but_back_a_claim_only_once_declared_whole(settle, market):
    code, earned = MARKETS[market]
    day, files = market("P,1,40,10", "Q,1,900,30")
    lines = [(period, "P", code, earned - 100) for period in (1, 2)]
    if market is band:
        lines += [(period, "P", "DCRSB", earned) for period in (1, 2)]
    results = settle(day, files | statement(day, *lines, hourly=day == HOURLY_DAY))
    assert results.amounts(code, party="P", basis=["recomputed"]) == {(1, "P", code): earned, (2, "P", code): earned}
    assert results.claims() == {}
    assert settle(day, complete(day)).claims() == {(1, "P", code): 100, (2, "P", code): 100}


def test_a_ladder_that_rees_result_confirms_backs_a_claim(settle):
    day, files = reserve("P,1,40,10", "Q,1,900,30")
    ree = reserve_sheet(5, day, {"P": {1: 40, 2: 40}, "Q": {1: 860, 2: 20}}) | indicators(day, {2130: [30, 30]})
    results = settle(day, files | ree | statement(day, (1, "P", "DCRSS", 1200), (2, "P", "DCRSS", 1150)))
    assert results.claims() == {(2, "P", "DCRSS"): 50}


def test_the_units_of_one_zone_are_one_party(settle):
    offers = ("1,Z,U1,1,40,40,10", "1,Z,U2,1,40,40,30")
    files = table("band_offers", "period,zone,unit,block,up_mw,down_mw,price", *offers, day=HOURLY_DAY)
    assert settle(HOURLY_DAY, files | reserve_needs(HOURLY_DAY, [1], 60, 60)).firm() == {}


def test_no_set_point_is_made_up_from_a_providers_own_energy_offers(settle):
    # Others may have met the target, and a European price says nothing about that.
    periods = range(20, 24)
    columns = "provider,state,output_mw,ptr_mw,reserve_up_mw,reserve_down_mw"
    results = settle(
        UNDER_PICASSO,
        energy_offers(UNDER_PICASSO, periods, "P,30,180")
        | telemetry("afrr_system_cycles", UNDER_PICASSO, periods, "target_mw,price_up,price_down", "24,55,0")
        | telemetry("afrr_provider_cycles", UNDER_PICASSO, periods, columns, "P,ON,70,70,30,0")
        | parameters(supervision=True),
    )
    assert results.amounts() == {}
    assert results.findings() == set()


def test_no_cycle_price_is_made_up_from_a_providers_own_energy_offers(settle):
    periods = range(20, 23)
    columns = "provider,state,mode,output_mw,ptr_mw,setpoint_mw,reserve_up_mw,reserve_down_mw"
    results = settle(
        DAY,
        energy_offers(DAY, periods, "P,30,45")
        | telemetry("afrr_system_cycles", DAY, periods, "target_mw", "24")
        | telemetry("afrr_provider_cycles", DAY, periods, columns, "P,ON,ACTIVO,94,70,24,30,0"),
    )
    assert results.firm() == {}
