"""Six places where a slip of one word would change money or its basis, and nothing else would show it."""

from tests.cases.inputs import (
    energy_offers,
    indicators,
    ladder_sheet,
    parameters,
    providers_balance,
    reserve_needs,
    reserve_sheet,
    sheet,
    statement,
    table,
)

DAY, MORROW, HOURLY_DAY = "2025-02-11", "2025-02-12", "2017-05-10"


def test_reserve_given_back_lowers_the_energy_offers_due(settle):
    results = settle(
        DAY,
        reserve_sheet(5, DAY, {"P": {1: 50}})
        | reserve_sheet(28, DAY, {"P": {1: 20}})
        | indicators(DAY, {2130: [4]})
        | energy_offers(DAY, [1], "P,10,35"),
    )
    assert results.firm("OPRSS") == {(1, "P", "OPRSS"): -(50 - 20 - 10) * 4 * 1.5}


def late_programme():
    """The programme is known from 10:30 on. The unit gives 3 MWh too many in hours 11 and 13, at 70 €."""
    metered = {("GEN", period): 23 for period in (*range(41, 45), *range(49, 53))}
    return providers_balance(DAY, metered, f"{DAY} 10:30,80")


def test_an_imbalance_that_rests_on_a_doubtful_ptr_is_not_firm(settle):
    firm = settle(DAY, late_programme()).firm("DCDESV")
    assert (41, "BGEN", "DCDESV") not in firm
    assert firm[44, "BGEN", "DCDESV"] == 210


def test_an_hour_with_one_estimated_quarter_backs_no_claim(settle):
    lines = [(hour, "BGEN", "DCDESV", 800) for hour in (11, 13)]
    results = settle(DAY, late_programme() | statement(DAY, *lines, hourly=True))
    assert results.claims() == {(13, "BGEN", "DCDESV"): 4 * 210 - 800}


def test_a_band_whose_offers_came_with_rounded_prices_is_paid_at_rees_price(settle):
    blocks = {"U": (300, 200, "5,1"), "V": (450, 300, "12,3")}
    offers = (
        ";;;;;;Dia;10/05/2017;10/05/2017\n;;;;;;Hora;00-01;00-01\n"
        "Sentido;Unidad de Programación;Bloque;Nº Oferta;Tipo Oferta;Divisibilidad;Indicadores;MW;€/MW\n"
    ) + "".join(
        f"{way};{unit};1;9;1;Divisible;;{mw};{price}\n"
        for unit, (up, down, price) in blocks.items()
        for way, mw in (("Subir", up), ("Bajar", down))
    )
    held = {f"{way};{unit};9;1": {1: mw} for unit in blocks for way, mw in (("Subir", 300), ("Bajar", 200))}
    results = settle(
        HOURLY_DAY,
        {"I90DIA13_20170510.csv": offers}
        | sheet(5, HOURLY_DAY, "MW", "Sentido;Unidad de Programación;Nm Oferta asignada;Tipo Oferta", held, hourly=True)
        | table("party_map", "kind,code,valid_from,zone", "unit,U,2015-01-01,Y", "unit,V,2015-01-01,Z")
        | reserve_needs(HOURLY_DAY, [1], 600, 400)
        | indicators(HOURLY_DAY, {634: [12.34, 12.34]}, minutes=60),
    )
    assert results.amounts("DCRSS", basis=["published"]) == {(1, "U", "DCRSS"): 3702, (1, "V", "DCRSS"): 3702}


def test_rees_own_ladder_is_the_market_even_where_it_allocated_more_than_was_offered(settle):
    results = settle(
        DAY,
        ladder_sheet(13, DAY, (1, 2), [("P", 500, 3), ("Q", 260, 7)])
        | reserve_needs(DAY, [1], 800)
        | reserve_sheet(5, DAY, {"P": {1: 540}, "Q": {1: 260}}),
    )
    assert (1, "reserve_allocation") in results.findings()
    assert results.firm("DCRSS") == {(1, "P", "DCRSS"): 3500, (1, "Q", "DCRSS"): 1820}


def test_the_last_five_minutes_of_following_the_ptr_depend_on_tomorrows_offers(settle):
    def last_period(results):
        return results.table("ptr_energy").filter(provider="P", period=96)["required_minutes"].to_list()

    today = ("94,up,P,1,10,35", "95,up,P,1,0,35", "96,up,P,1,0,35")
    results = settle(
        DAY,
        table("provider_programs", "provider,category,time,mw", f"P,PBA,{DAY} 00:00,80", f"P,PBA,{MORROW} 00:00,80")
        | table("afrr_offers", "period,direction,provider,block,mw,price", *today, day=DAY)
        | parameters("PTR_OPTION,1,P"),
    )
    assert last_period(results) == [None]
    assert last_period(settle(DAY, energy_offers(MORROW, [1], "P,10,35"))) == [5]
