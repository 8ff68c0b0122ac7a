"""Rules that are easy to miss, and inputs that must be applied as they are given."""

import pytest

from tests.cases.inputs import (
    QUARTERS,
    balance,
    complete,
    energy_offers,
    indicators,
    parameters,
    prices,
    reserve_needs,
    reserve_sheet,
    sheet,
    table,
    telemetry,
    tertiary_price_sheet,
    tertiary_sheet,
    without,
)

DAY, HOURLY_METERS, HOURLY_DAY = "2025-02-11", "2024-11-27", "2017-05-10"
SYSTEM = "target_mw,price_up,price_down"
PROVIDER = "provider,state,mode,output_mw,ptr_mw,setpoint_mw,reserve_up_mw,reserve_down_mw"
IMBALANCE = ("DCDESV", "OPDESV", "OPEINC*")


@pytest.mark.parametrize("given", [False, True], ids=["set-points worked out", "set-points given"])
@pytest.mark.first_case
def test_a_frozen_regulator_holds_the_set_points_when_the_merit_order_changes(settle, given):
    periods = (20, 21, 22)
    offers = [f"{p},up,{block}" for p in periods for block in (f"P,1,250,{90 if p == 22 else 35}", "Q,1,250,55")]

    def regulator(_, time):
        return "120,FROZEN" if f"{time:%H:%M}" >= "05:10" else "120,NORMAL"

    providers = f"P,ON,,520,400,{120 if given else ''},250,250", f"Q,ON,,400,400,{0 if given else ''},250,250"
    results = settle(
        DAY,
        table("afrr_offers", "period,direction,provider,block,mw,price", *offers, day=DAY)
        | reserve_needs(DAY, periods, 500)
        | complete(DAY)
        | parameters(supervision=True)
        | telemetry("afrr_system_cycles", DAY, periods, "target_mw,regulator_mode", regulator)
        | telemetry("afrr_provider_cycles", DAY, periods, PROVIDER, *providers),
    )
    assert results.amounts("OP*") == {}
    assert results.findings() == set()
    assert results.amounts("DCSEC", period=21) == {(21, "P", "DCSEC"): 30 * 35}


def regulating(*providers):
    """Each provider offers 20 MW for an hour, at a marginal price of 80 €."""
    periods = range(20, 24)
    return (
        energy_offers(
            DAY, periods, *(f"{row.partition(',')[0] if isinstance(row, str) else 'FAST'},20,35" for row in providers)
        )
        | telemetry("afrr_system_cycles", DAY, periods, SYSTEM, "250,80,0")
        | telemetry("afrr_provider_cycles", DAY, periods, PROVIDER, *providers)
    )


def test_a_provider_that_ree_switched_off_pays_nothing_whichever_column_says_so(settle):
    providers = ("MODE,OFF,OFF_REE,70,70,0,0,0", "STATE,OFF_REE,,70,70,0,0,0", "OWN,OFF,OFF,70,70,0,0,0")
    assert settle(DAY, regulating(*providers)).amounts(period=23) == {(23, "OWN", "OPOFFS"): -5 * 80 * 1.5}


def test_a_partys_own_coefficients_apply_to_it_alone(settle):
    kinds = {"RI": "ON,MALA_RESPUESTA,74,70,20,20,0", "OFF": "OFF,OFF,70,70,0,0,0", "RITR": "ON,ACTIVO,70,70,0,4,0"}
    providers = [f"{whose}{kind},{row}" for whose in ("OWN", "ANY") for kind, row in kinds.items()]
    own = parameters("KRI,1,OWNRI", "KOFF,1,OWNOFF", "KRITR,1,OWNRITR")
    # They lack 16, 20 and 16 MW for a quarter of an hour, at 80 €.
    at_one = {("RI", "OPRIS"): -320, ("OFF", "OPOFFS"): -400, ("RITR", "OPRITRS"): -320}
    assert settle(DAY, regulating(*providers) | own).amounts("OP*", period=23) == {
        (23, whose + kind, code): euros * coefficient
        for whose, coefficient in (("OWN", 1), ("ANY", 1.5))
        for (kind, code), euros in at_one.items()
    }


def test_a_partys_own_time_constant_applies(settle):
    """With T of one cycle, all 18 MW are expected from the cycle after they are asked for: 224 cycles of 225."""

    def ignoring_a_step(period, _):
        return f"FAST,ON,MALA_RESPUESTA,70,70,{18 if period == 23 else 0},20,0"

    results = settle(DAY, regulating(ignoring_a_step) | parameters("T,4,FAST"))
    assert results.amounts("OPRIS") == {(23, "FAST", "OPRIS"): -537.6}  # 18 MW × 224 / 900 h × 80 € × 1.5


def test_a_partys_own_coefficient_in_the_settlement_is_applied_or_named(settle):
    results = settle(
        DAY,
        reserve_sheet(5, DAY, {"P": {1: 25}})
        | indicators(DAY, {2130: [8]})
        | energy_offers(DAY, [1], "P,15,35")
        | parameters("KI_OFFERS,1,P"),
    )
    assert results.amounts("OPRSS") == {(1, "P", "OPRSS"): -80} or "KI_OFFERS" in results.said


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), ("2025-03-30", 23)])
def test_a_day_of_hourly_day_ahead_prices_is_read_as_hours(settle, day, hours):
    hourly = table(
        "settlement_prices", "period,name,price", *(f"{h},PMD,{40 + h}" for h in range(1, hours + 1)), day=day
    )
    assigned = ("14,GEN,phase_1,down,30,", "70,GEN,phase_1,down,30,")
    results = settle(
        day,
        table("party_map", "kind,code,valid_from,brp,role", "unit,GEN,2015-01-01,BGEN,sale")
        | table("redispatches", "period,unit,service,direction,mwh,price", *assigned, day=day)
        | hourly,
    )
    assert results.firm() == {(14, "GEN", "OPERPVPV"): -30 * 44, (70, "GEN", "OPERPVPV"): -30 * 58}


def test_a_day_of_hourly_imbalance_prices_is_read_as_hours(settle):
    rows = (f"{hour},{name},{40 + hour}" for hour in range(1, 25) for name in ("PDESVS", "PDESVB"))
    hourly = table("settlement_prices", "period,name,price", *rows, day=HOURLY_METERS)
    results = settle(HOURLY_METERS, balance(HOURLY_METERS, {("GEN", 14): 25}) | hourly)
    assert results.firm(*IMBALANCE) == {(4, "BGEN", "DCDESV"): 5 * 44}


def test_a_programme_headed_mw_is_power(settle):
    day = "2026-05-12"
    programme = sheet(36, day, "MW", "Unidad de Programación;Tipo Oferta", {"GEN;1": dict.fromkeys(QUARTERS, 80)})
    files = without(balance(day, {("GEN", 7): 23}), "unit_programs") | prices(day, PMD=50, PDESVS=70, PDESVB=70)
    assert settle(day, files | programme).amounts(*IMBALANCE) == {(7, "BGEN", "DCDESV"): 210}


def test_tertiary_and_restrictions_headed_mw_are_power(settle):
    day = "2026-05-12"
    keys = "Redespacho;Tipo;Sentido;Unidad de Programación;Tipo Oferta;Tipo cálculo;Tipo Restricción"
    results = settle(
        day,
        balance(day, {("GEN", 1): 32, ("GEN", 5): 26, ("GEN", 7): 23}, silent_on=["mFRR", "real_time"])
        | prices(day, PMD=50, PDESVS=70, PDESVB=70)
        | tertiary_sheet(day, {"GEN": {1: 48}}, "MW")
        | tertiary_price_sheet(day, {1: 110})
        | sheet(8, day, "MW", keys, {"Restricciones Técnicas;UPOTROR;Subir;GEN;1;Simple;RTD": {5: 24}}),
    )
    assert results.amounts("DCTERP", *IMBALANCE) == {(1, "GEN", "DCTERP"): 12 * 110, (7, "BGEN", "DCDESV"): 210}


def consumer(day):
    """It takes 6 MWh a quarter-hour, and in the first hour 9 more that a restriction ordered."""
    metered = {("LOAD", period): -15 for period in (1, 2, 3, 4)}
    services = ("real_time", "real_time", "phase_1", "phase_1")
    ordered = [f"{period},LOAD,{service},down,9,5" for period, service in enumerate(services, 1)]
    return balance(day, metered, *ordered, programme=-6, units=["LOAD"], role="demand") | prices(day, PCDEM=12, PMD=50)


def test_consumption_that_a_restriction_ordered_bears_no_cost(settle):
    files = consumer(HOURLY_METERS)
    assert settle(HOURLY_METERS, without(files, "redispatches")).firm("OPCSA", period=1) == {}
    results = settle(HOURLY_METERS, files)
    assert [results.firm("OPCSA")[hour, "LOAD", "OPCSA"] for hour in (1, 2)] == [-24 * 12] * 2


def test_under_the_later_texts_one_price_for_all_costs_cannot_settle_ordered_consumption(settle):
    """It is spared only the cost of restrictions, and PCDEM does not say how much of it that is."""
    firm = settle(DAY, consumer(DAY)).firm("OPCSA")
    assert (1, "LOAD", "OPCSA") not in firm
    assert (20, "LOAD", "OPCSA") in firm


@pytest.mark.parametrize(("day", "due"), [("2025-12-31", {}), ("2026-01-01", {(3, "GEN", "OPQBIN"): -320})])
def test_the_basic_voltage_penalty_starts_in_2026(settle, day, due):
    results = settle(day, table("other_concepts", "period,party,concept,value", "3,GEN,QBIN,320", day=day))
    assert results.amounts() == results.firm() == due


def test_energies_have_three_decimals(settle):
    metered = {("GEN", 1): "20.0004", ("GEN", 2): "20.0126", ("GEN", 3): "21.235"}
    results = settle(
        DAY, balance(DAY, metered, "3,GEN,real_time,up,1.2346,1000") | prices(DAY, PMD=50, PDESVS=1000, PDESVB=1000)
    )
    assert results.amounts("DCERTRS", *IMBALANCE) == {(2, "BGEN", "DCDESV"): 13, (3, "GEN", "DCERTRS"): 1235}


def test_an_hourly_reading_keeps_its_third_decimal_when_it_is_given_in_quarters(settle):
    metered = {("GEN", period): "20.00025" for period in (1, 2, 3, 4)}
    results = settle(HOURLY_METERS, balance(HOURLY_METERS, metered) | prices(HOURLY_METERS, PDESVS=1000, PDESVB=1000))
    assert results.amounts(*IMBALANCE) == {(1, "BGEN", "DCDESV"): 1}


@pytest.mark.parametrize(("direction", "best", "next_best"), [("up", 25, 60), ("down", 60, 25)])
def test_an_all_or_nothing_block_gets_all_its_hours_or_none(settle, direction, best, next_best):
    """Three sessions of three hours. The middle one needs nothing, is not listed, and needs as much as the others."""
    needs = {1: {5: 350, 6: 0, 7: 350}, 2: {10: 350, 12: 350}, 3: {15: 350, 16: 350, 17: 350}}
    blocks = (f"WHOLE,1,150,{best},1", f"ANY,1,600,{next_best},0")
    offers = [
        f"{hour},{session},{direction},{block}"
        for session, hours in needs.items()
        for hour in range(min(hours), max(hours) + 1)
        for block in blocks
    ]
    rows = [f"{hour},{session},{direction},{mwh}" for session, hours in needs.items() for hour, mwh in hours.items()]
    results = settle(
        HOURLY_DAY,
        table(
            "deviation_offers", "period,session,direction,unit,block,mwh,price,all_or_nothing", *offers, day=HOURLY_DAY
        )
        | table("deviation_requirements", "period,session,direction,mwh", *rows, day=HOURLY_DAY),
    )
    assert {hour for hour, _, _ in results.firm(party="WHOLE")} == {15, 16, 17}
    assert [abs(euros) for euros in results.amounts(party="ANY", period=5).values()] == [350 * next_best]


# 178 MW are cheap. Fifty equal blocks share the other 22, and each one's 0.44 MW is rounded away.
SMALL_SHARES = [("BIG", 178, 4), *((f"S{number}", 10, 15) for number in range(50))]


def test_a_band_that_rounding_leaves_under_nine_tenths_is_a_shortage(settle):
    offers = (f"1,{unit[0]},{unit},1,{mw},{mw},{price}" for unit, mw, price in SMALL_SHARES)
    files = table("band_offers", "period,zone,unit,block,up_mw,down_mw,price", *offers, day=HOURLY_DAY)
    auctions = settle(HOURLY_DAY, files | reserve_needs(HOURLY_DAY, [1], 200, 200)).table("reserve_prices")
    assert auctions.select("mw", "outcome").rows() == [(178, "shortage")] * 2


def test_so_is_such_a_reserve(settle):
    offers = (f"1,up,{provider},1,{mw},{price}" for provider, mw, price in SMALL_SHARES)
    files = table("reserve_offers", "period,direction,provider,block,mw,price", *offers, day=DAY)
    auctions = settle(DAY, files | reserve_needs(DAY, [1], 200)).table("reserve_prices")
    assert auctions.select("mw", "outcome").rows() == [(178, "shortage")]
