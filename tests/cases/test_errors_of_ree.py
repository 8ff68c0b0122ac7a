"""What the rules forbid is a finding, and what they allow is not."""

from tests.cases.inputs import indicators, ladder_sheet, reserve_needs, reserve_sheet, sheet, table, telemetry

DAY, UNDER_PICASSO, HOURLY_DAY = "2025-02-11", "2025-08-12", "2017-05-10"
MERIT_ORDER = ("afrr_setpoint", "afrr_cycle_price")
PERIODS = (20, 21, 22, 23)


def regulation(day, price, set_points):
    """A target of 80 MW, which the cheaper P should get whole at 45 €. REE's figures are given by period."""

    def provider(code):
        def row(period, _):
            mw = set_points.get(period, {"P": 80}).get(code, 0)
            return f"{code},ON,ACTIVO,{400 + mw},400,{mw},300,300"

        return row

    columns = "provider,state,mode,output_mw,ptr_mw,setpoint_mw,reserve_up_mw,reserve_down_mw"
    system = "target_mw,price_up,price_down"
    return (
        reserve_needs(day, PERIODS, 600)
        | telemetry("afrr_system_cycles", day, PERIODS, system, lambda period, _: f"80,{price.get(period, 45)},0")
        | telemetry("afrr_provider_cycles", day, PERIODS, columns, provider("P"), provider("Q"))
    )


def ladder(day):
    return ladder_sheet(38, day, PERIODS, [("P", 300, 45), ("Q", 300, 70)])


def test_a_price_off_the_ladder_and_a_provider_passed_over_are_found_once_the_ladder_is_known(settle):
    own = table(
        "afrr_offers", "period,direction,provider,block,mw,price", *(f"{p},up,P,1,300,45" for p in PERIODS), day=DAY
    )
    files = regulation(DAY, {22: 110}, {23: {"Q": 80}})
    assert settle(DAY, files | own).findings() == set()
    assert settle(DAY, ladder(DAY)).findings(*MERIT_ORDER) == {(22, "afrr_cycle_price"), (23, "afrr_setpoint")}


def test_under_picasso_the_price_is_europes_and_the_set_points_are_still_local(settle):
    files = regulation(UNDER_PICASSO, {22: 110}, {23: {"P": 50, "Q": 30}}) | ladder(UNDER_PICASSO)
    assert settle(UNDER_PICASSO, files).findings(*MERIT_ORDER) == {(23, "afrr_setpoint")}


def test_the_price_tolerance_stops_between_prices_and_never_inside_one(settle):
    """800 MW are required. REE takes 740: in period 1 from the middle of a block, in period 2 at the end of one."""
    offers = ("1,up,P,1,500,3", "1,up,Q,1,500,7", "2,up,P,1,500,3", "2,up,Q,1,240,7", "2,up,R,1,500,60")
    results = settle(
        UNDER_PICASSO,
        table("reserve_offers", "period,direction,provider,block,mw,price", *offers, day=UNDER_PICASSO)
        | reserve_needs(UNDER_PICASSO, (1, 2), 800)
        | reserve_sheet(5, UNDER_PICASSO, {"P": {1: 500, 2: 500}, "Q": {1: 240, 2: 240}}),
    )
    assert {period for period, _ in results.findings()} == {1}
    assert results.firm("DCRSS", period=2) == {(2, "P", "DCRSS"): 3500, (2, "Q", "DCRSS"): 1680}


def test_the_price_tolerance_does_not_part_the_blocks_of_one_price(settle):
    results = settle(
        DAY,
        ladder_sheet(13, DAY, (1, 2), [("P", 500, 3), ("Q", 240, 7), ("R", 240, 7)])
        | reserve_needs(DAY, (1, 2), 800)
        | reserve_sheet(5, DAY, {"P": {1: 500, 2: 500}, "Q": {1: 120, 2: 150}, "R": {1: 120, 2: 150}}),
    )
    assert {period for period, _ in results.findings()} == {1}


def test_the_band_may_stop_within_a_tenth_of_the_requirement_and_no_sooner(settle):
    """700 MW up and 500 down are required. The cheap zone offers 94 % of that in hour 1 and 84 % in hour 2."""
    offers = ("1,Z,U,1,658,470,6", "2,Z,U,1,588,420,6", "1,Y,V,1,140,100,40", "2,Y,V,1,140,100,40")
    results = settle(
        HOURLY_DAY,
        table("band_offers", "period,zone,unit,block,up_mw,down_mw,price", *offers, day=HOURLY_DAY)
        | reserve_needs(HOURLY_DAY, (1, 2), 700, 500)
        | indicators(HOURLY_DAY, {632: [658, 588], 633: [470, 420], 634: [6, 6]}, minutes=60),
    )
    assert results.firm(period=1) == {(1, "U", "DCRSS"): 658 * 6, (1, "U", "DCRSB"): 470 * 6}
    assert {period for period, _ in results.findings()} == {2}


def test_deviation_management_may_stop_within_a_tenth_of_the_requirement_and_no_sooner(settle):
    offers = ("1,1,up,U,1,470,30", "1,1,up,V,1,200,90", "2,2,up,U,1,420,30", "2,2,up,V,1,200,90")
    keys = "Sesión;Sentido;Unidad de Programación;Tipo Oferta"
    results = settle(
        HOURLY_DAY,
        table("deviation_offers", "period,session,direction,unit,block,mwh,price", *offers, day=HOURLY_DAY)
        | table("deviation_requirements", "period,session,direction,mwh", "1,1,up,500", "2,2,up,500", day=HOURLY_DAY)
        | sheet(6, HOURLY_DAY, "MWh", keys, {"1;Subir;U;1": {1: 470}, "2;Subir;U;1": {2: 420}}, hourly=True),
    )
    assert results.findings() == {(2, "deviation_allocation")}
