"""A claim needs a firm amount, the statement's own round and every line that could hold the money, and no more."""

from tests.cases.inputs import (
    balance,
    complete,
    energy_offers,
    indicators,
    prices,
    reserve_needs,
    reserve_sheet,
    statement,
    table,
    telemetry,
    tertiary_price_sheet,
    tertiary_sheet,
    without,
)
from tests.samples import settlement_file

DAY, BEFORE_MARI = "2025-08-12", "2024-12-04"
TERTIARY = "period,direction,unit,block,mw,price"


def test_a_local_clearing_under_mari_is_never_firm_even_on_a_whole_day(settle):
    results = settle(
        DAY,
        table("tertiary_offers", TERTIARY, "1,up,U,1,80,45", "1,up,V,1,80,95", day=DAY)
        | table("tertiary_needs", "period,minute,direction,mw", "1,0,up,120", day=DAY)
        | complete(DAY)
        | statement(DAY, (1, "U", "DCTERP", 1200), (2, "V", "DCTERP", 60)),
    )
    assert results.firm("DCTERP") == {}
    assert results.claims() == {}


def test_a_local_afrr_price_under_picasso_is_never_firm_even_on_a_whole_day(settle):
    periods = (20, 21, 22)
    columns = "provider,state,mode,output_mw,ptr_mw,setpoint_mw,reserve_up_mw,reserve_down_mw"
    providers = ("P,ON,ACTIVO,180,100,80,300,0", "Q,ON,ACTIVO,100,100,0,200,0")
    results = settle(
        DAY,
        energy_offers(DAY, periods, "P,300,45", "Q,300,70")
        | reserve_needs(DAY, periods, 600)
        | telemetry("afrr_system_cycles", DAY, periods, "target_mw", "80")
        | telemetry("afrr_provider_cycles", DAY, periods, columns, *providers)
        | complete(DAY)
        # PICASSO's price was 60: 20 MWh of energy, and 25 MWh of reserve lacking at 1.5 times it.
        | statement(DAY, (22, "P", "DCSEC", 1200), (22, "Q", "OPRITRS", -2250)),
    )
    assert results.firm("DCSEC", "OPRITRS") == {}
    assert results.claims() == {}


def test_a_local_tertiary_price_under_mari_does_not_price_exceptional_energy_firmly(settle):
    results = settle(
        DAY,
        table("tertiary_offers", TERTIARY, "1,up,U,1,80,45", "1,up,V,1,80,95", day=DAY)
        | table("tertiary_needs", "period,minute,direction,mw", "1,0,up,120", day=DAY)
        | table("tertiary_exceptional", "period,direction,unit,mwh", "1,up,W,10", day=DAY)
        | statement(DAY, (1, "W", "DCTERMER", 690)),
    )
    assert results.firm("DCTERMER") == {}
    assert results.claims() == {}


def round_prices(settlement_round, price):
    """Both imbalance prices of the first two periods."""
    rows = [f"12/08/2025;1;{quarter};{price}.00;" for quarter in (1, 2)]
    return {
        f"{settlement_round}_{family}_20250801_20250831": settlement_file(family, rows)
        for family in ("prdvsuqh", "prdvbaqh")
    }


def imbalances(settlement_round, collected, paid):
    lines = (1, "BGEN", "DCDESV", collected), (2, "BGEN", "OPDESV", -paid)
    return statement(DAY, *lines, settlement_round=settlement_round)


SIX_OVER_THEN_FOUR_SHORT = balance(DAY, {("GEN", 1): 26, ("GEN", 2): 16})


def test_each_statement_is_judged_at_its_own_rounds_price(settle):
    files = SIX_OVER_THEN_FOUR_SHORT | round_prices("C2", 70) | round_prices("C3", 105)
    results = settle(DAY, files | imbalances("C2", 420, 300) | imbalances("C3", 630, 420))
    assert results.statuses("DCDESV", round="C2") == {(1, "BGEN"): "matched"}
    assert results.claims(round="C2") == {(2, "BGEN", "OPDESV"): 20}
    assert results.statuses("OPDESV", round="C3") == {(2, "BGEN"): "matched"}
    assert results.claims(round="C3") == {}


def test_the_prices_of_other_rounds_back_no_claim(settle):
    others = round_prices("C1", 90) | round_prices("C3", 105)
    assert settle(DAY, SIX_OVER_THEN_FOUR_SHORT | others | imbalances("C2", 420, 280)).claims() == {}


def test_a_statement_is_judged_on_its_own_rounds_readings(settle, cuadre):
    settle(DAY, SIX_OVER_THEN_FOUR_SHORT | round_prices("C2", 70) | imbalances("C2", 420, 280))
    cuadre("rounds", DAY, "--name", "C2")
    corrected = table("meter_readings", "unit,period,mwh", "GEN,1,29", "GEN,2,16", day=DAY)
    results = settle(DAY, corrected | round_prices("C3", 70) | imbalances("C3", 630, 280))
    for settlement_round in ("C2", "C3"):
        assert results.statuses("DCDESV", round=settlement_round) == {(1, "BGEN"): "matched"}


def test_a_code_that_is_mapped_in_part_is_not_compared_beside_unmapped_lines(settle):
    """A direct activation of 90 MW from minute 5 is 15 MWh in its own period and 22.5 in the next, at 40 €."""
    offers = [f"{period},up,{block}" for period in (1, 2, 9) for block in ("U,1,90,40", "V,1,90,70")]
    needs = [f"{period},5,up,90,direct" for period in (1, 2, 9)]
    first = [(1, "U", "FIRST", 600), (2, "U", "FIRST", 600), (9, "U", "FIRST", 550)]
    second = [(period, "U", "SECOND", 900) for period in (2, 3, 10)]
    results = settle(
        BEFORE_MARI,
        table("tertiary_offers", TERTIARY, *offers, day=BEFORE_MARI)
        | table("tertiary_needs", "period,minute,direction,mw,activation", *needs, day=BEFORE_MARI)
        | complete(BEFORE_MARI)
        | table("statement_codes", "entry_code,code", "FIRST,DCTERD")
        | statement(BEFORE_MARI, *first, *second),
    )
    statuses = results.statuses("DCTERD")
    assert [statuses[period, "U"] for period in (1, 2, 3)] == ["matched", "not_compared", "not_compared"]
    assert results.claims() == {(9, "U", "DCTERD"): 50}


def test_reserve_that_an_unmapped_line_could_hold_is_not_claimed(settle):
    lines = [(1, "P", "DCRSS", 120), (1, "P", "REST", 80), (2, "P", "REST", 200), (3, "P", "DCRSS", 120)]
    held = reserve_sheet(5, DAY, {"P": {1: 25, 2: 25, 3: 25}}) | indicators(DAY, {2130: [8, 8, 8]})
    results = settle(DAY, held | statement(DAY, *lines))
    assert results.statuses("DCRSS") == {(1, "P"): "not_compared", (2, "P"): "not_compared", (3, "P"): "different"}
    assert results.claims() == {(3, "P", "DCRSS"): 80}


def test_a_penalty_and_an_imbalance_that_are_not_due_are_claimed_once_the_readings_show_it(settle):
    """The unit gave all that it was assigned."""
    assigned = ("1,GEN,mFRR,up,14,90", "3,GEN,real_time,up,6,120", "4,GEN,mFRR,down,5,20")
    files = balance(DAY, {("GEN", 1): 34, ("GEN", 3): 26, ("GEN", 4): 15}, *assigned)
    charged = [
        (1, "BGEN", "OPEINCLEBALS", -252),
        (2, "BGEN", "OPDESV", -2100),
        (3, "GEN", "OPEINCLTR", -420),
        (4, "BGEN", "OPEINCLEBALB", -250),
    ]
    due = [(1, "GEN", "DCTERP", 1260), (3, "GEN", "DCERTRS", 720), (4, "GEN", "OPTERP", -100)]
    known = prices(DAY, PMD=50, PDESVS=70, PDESVB=70, PCFBAN=0, PCFSRAD=0) | statement(DAY, *charged, *due)
    assert settle(DAY, without(files, "meter_readings") | known).claims() == {}
    assert settle(DAY, files).claims() == {(period, party, code): -euros for period, party, code, euros in charged}


def test_penalties_for_offers_that_were_made_are_claimed(settle):
    results = settle(
        DAY,
        reserve_sheet(5, DAY, {"P": {1: 25}, "Q": {1: 600}})
        | reserve_sheet(28, DAY, {"Q": {1: 5}})
        | indicators(DAY, {2130: [8]})
        | energy_offers(DAY, [1], "P,25,35")
        | table("backup_offers", "period,direction,provider,mw", "1,up,P,25", day=DAY)
        | statement(DAY, (1, "P", "DCRSS", 200), (1, "P", "OPRSS", -300), (1, "P", "OPRSSRES", -30)),
    )
    assert results.claims() == {(1, "P", "OPRSS"): 300, (1, "P", "OPRSSRES"): 30}


def test_energy_that_ree_published_and_did_not_pay_is_claimed_under_mari(settle):
    published = tertiary_sheet(DAY, {"U": {1: 20}}) | tertiary_price_sheet(DAY, {1: 60})
    assert settle(DAY, published | statement(DAY, (1, "U", "DCTERP", 1100))).claims() == {(1, "U", "DCTERP"): 100}
