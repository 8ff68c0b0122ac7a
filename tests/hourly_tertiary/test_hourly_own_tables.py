"""What the thesis left out, deviation management and secondary energy, worked from the text on a user's tables."""

from decimal import Decimal

import pytest

from pipelines import Cuadre
from tests.samples import indicator

DAY = "2016-03-01"
OFFERS, NEEDS = "period,direction,unit,block,mw,price", "period,minute,direction,mw"
BLOCKS = "SELECT period, unit, mw, reason FROM tertiary_blocks ORDER BY ALL"
SESSION = "period,direction,unit,block,mwh,price"


@pytest.fixture
def give(cuadre):
    def table(name, header, rows, day=DAY, status=0):
        lines = [f"day,{header}", *(f"{day},{row}" for row in rows.split())]
        return cuadre.load(f"{name}.csv", "\n".join(lines), status=status)

    return table


def test_an_energy_limit_cancels_a_block_or_cuts_it(cuadre, give, recompute):
    rows = " ".join(f"{h},up,A,1,40,10,true, {h},up,B,1,80,20,,105 {h},up,C,1,500,30,," for h in (1, 2, 3))
    give("tertiary_offers", f"{OFFERS},energy_limited,max_mwh", rows)
    give("tertiary_needs", NEEDS, "1,0,up,120 2,0,up,120 3,0,up,120")
    recompute(DAY)
    # B gives 80 × 0.875 = 70 MWh in the first hour, and 40 MW use up the other 35.
    assert cuadre.rows(BLOCKS.replace("ORDER", "WHERE unit < 'C' ORDER")) == [
        (1, "A", 40, "assigned"),
        (1, "B", 80, "assigned"),
        (2, "A", 0, "energy_limit"),
        (2, "B", 40, "energy_limit"),
        (3, "A", 0, "energy_limit"),
        (3, "B", 0, "energy_limit"),
    ]
    assert cuadre.rows("SELECT price FROM tertiary_prices ORDER BY period") == [(20,), (30,), (30,)]


def test_limits_truncate_and_only_divisible_blocks_are_taken(cuadre, give, recompute):
    give("tertiary_offers", f"{OFFERS},min_mw", "1,up,A,1,50,1, 1,up,B,1,50,2, 1,up,C,1,50,3,50 1,up,D,1,99,4,")
    give("tertiary_limits", "period,direction,unit,mw", "1,up,A,0 1,up,B,12.5")
    give("tertiary_needs", NEEDS, "1,0,up,60")
    assert "fail validation" in recompute(DAY)
    assert cuadre.rows(BLOCKS) == [
        (1, "A", 0, "unit_limit"),
        (1, "B", 12.5, "truncated"),
        (1, "C", 0, "rejected"),
        (1, "D", 47.5, "partly_assigned"),
    ]


def test_an_assignment_can_end_before_the_hour_does(cuadre, give, recompute):
    give("tertiary_offers", OFFERS, "1,up,A,1,120,50")
    assert "end_minute must be after" in give("tertiary_needs", f"{NEEDS},end_minute", "1,9,up,1,9", status=2).err
    give("tertiary_needs", f"{NEEDS},end_minute", "1,10,up,120,40")
    recompute(DAY)
    assert cuadre.rows("SELECT minute, mw FROM tertiary_allocations ORDER BY 1") == [(10, 120), (40, -120)]
    assert cuadre.rows("SELECT quantity, amount_eur FROM ledger") == [(45, 2250)]
    assert "-120" in cuadre("explain", DAY, 1, "A", "--verbose").out


def test_a_need_that_only_withdraws_makes_no_price_and_needs_no_ladder(cuadre, give, recompute):
    give("tertiary_offers", OFFERS, "1,up,A,1,120,50")
    give("tertiary_needs", NEEDS, "1,0,up,100 1,30,down,40")
    assert "Tertiary offers are missing" not in recompute(DAY)
    assert cuadre.rows("SELECT direction, price FROM tertiary_prices") == [("up", 50)]
    give("tertiary_needs", NEEDS, "1,0,up,100 1,30,down,140")
    assert "offers are missing" in recompute(DAY)


def test_technology_comes_from_the_offer_or_else_from_the_list_of_units(cuadre, give, recompute):
    give(
        "tertiary_offers",
        f"{OFFERS},technology,arrival",
        "1,up,A,1,9,5,,2 1,up,B,1,9,5,,1 1,up,C,1,9,5,cogeneración, 1,up,D,1,9,5,,",
    )
    give("tertiary_needs", NEEDS, "1,0,up,9 1,1,up,9 1,2,up,9 1,3,up,9")
    order = "SELECT string_agg(unit, '' ORDER BY minute) FROM tertiary_allocations"
    assert "unknown technology" in recompute(DAY)
    assert cuadre.rows(order) == [("CBAD",)]
    kinds = {"A": "Hidráulica UGH", "B": "Ciclo Combinado", "C": "Solar térmica", "D": "Eólica terrestre"}
    header = "Código de UP;Tipo de producción;Zona de Regulación;Sujeto del Mercado\n"
    cuadre.load("unidades_2016-01-01.csv", header + "".join(f"{unit};{kind};SZR;X\n" for unit, kind in kinds.items()))
    assert "unknown technology" not in recompute(DAY)
    assert cuadre.rows(order) == [("DCBA",)]


def test_exceptional_energy_takes_the_hours_price_or_else_the_day_ahead_one(cuadre, give, recompute):
    give("tertiary_offers", OFFERS, "1,up,A,1,120,50")
    give("tertiary_needs", NEEDS, "1,0,up,100")
    give("tertiary_exceptional", "period,direction,unit,mwh", "1,up,M,10 1,down,M,10")
    assert "indicator 600" in recompute(DAY)
    cuadre.load("600.json", indicator(600, DAY, [30], minutes=60, area=3))
    recompute(DAY)
    paid = cuadre.rows("SELECT code, amount_eur FROM ledger WHERE party = 'M' ORDER BY 1")
    assert paid == [("DCTERMER", 575), ("OPTERMER", -255)]


@pytest.mark.long
def test_secondary_energy_goes_on_from_the_furthest_that_tertiary_went(cuadre, give, recompute):
    ladders = "1,up,A,1,100,40 1,up,B,1,50,45 1,up,C,1,50,60 1,down,A,1,30,200 1,down,B,1,30,20"
    give("tertiary_offers", OFFERS, ladders)
    give("tertiary_needs", NEEDS, "1,0,up,120 1,30,down,100")
    for number, value in {680: 31, 681: 30, 682: 45, 683: 180.3}.items():
        cuadre.load(f"{number}.json", indicator(number, DAY, [value], minutes=60))
    recompute(DAY)
    prices = "SELECT direction, price FROM secondary_prices ORDER BY 1"
    assert cuadre.rows(prices) == [("down", Decimal("180.3")), ("up", 60)]
    assert cuadre.rows("SELECT check_name, direction, eur FROM findings") == [("secondary_price", "up", 15 * 31)]
    give("secondary_energy", "period,direction,mwh", "1,up,30 1,down,61")
    assert "too short" in recompute(DAY)
    assert cuadre.rows(prices) == [("down", None), ("up", 45)]


def test_a_session_of_deviation_management_is_cleared_settled_and_checked(cuadre, give, recompute):
    blocks = "{h},up,NONE,1,100,{p},,true {h},up,RAMP,1,300,20,, {h},up,LUMP,1,250,30,true, {h},up,REST,1,900,40,,"
    offers = blocks.format(h=21, p=10) + " " + blocks.format(h=22, p=99).replace("1,300,20", "1,300,50")
    give("deviation_offers", f"{SESSION},indivisible,all_or_nothing", offers)
    assert "load deviation_offers and deviation_requirements" in recompute(DAY)
    give("deviation_requirements", "period,direction,mwh", "21,up,310 22,up,400")
    give("deviation_conditions", "direction,unit,ramp_down_mwh", "up,RAMP,80")
    sheet = "Sesión;Sentido;Unidad de Programación;Hora;20-21;21-22\n1;Subir;RAMP;;80;\n1;Subir;LUMP;;250;250\n"
    cuadre.load("I90DIA06_20160301.csv", sheet + "1;Subir;REST;;;140\n")
    recompute(DAY)
    # NONE is too dear in the second hour, and so is RAMP, which must be able to stop by then.
    assert cuadre.rows("SELECT period, unit, mwh, reason FROM deviation_allocations ORDER BY period, price") == [
        (21, "NONE", 0, "all_or_nothing"),
        (21, "RAMP", 80, "ramp"),
        (21, "LUMP", 250, "assigned"),
        (21, "REST", 0, "not_needed"),
        (22, "LUMP", 250, "assigned"),
        (22, "REST", 150, "partly_assigned"),
        (22, "RAMP", 0, "not_needed"),
        (22, "NONE", 0, "all_or_nothing"),
    ]
    assert cuadre.rows("SELECT price, outcome FROM deviation_prices ORDER BY period") == [
        (30, "within_margin"),
        (40, "covered"),
    ]
    assert cuadre.rows("SELECT code, sum(amount_eur) FROM ledger GROUP BY 1") == [("DCRR_GD", 330 * 30 + 400 * 40)]
    assert cuadre.rows("SELECT period, party, eur FROM findings") == [(22, "REST", 400)]
    assert "partly_assigned" in cuadre("explain", DAY, 22, "REST", "--verbose").out


def test_deviation_management_ends_when_rr_begins(cuadre, give, recompute):
    for day in ("2020-03-02", "2020-03-03"):
        give("deviation_offers", SESSION, "1,down,A,1,500,20 1,down,B,1,500,25", day)
        give("deviation_requirements", "period,direction,mwh", "1,down,200", day)
    notes = recompute("2020-03-02", "2020-03-03")
    assert "deviation_offers was not used" in notes and "less than the 300 MW" in notes
    assert cuadre.rows("SELECT day, party, code, amount_eur FROM ledger") == [("2020-03-02", "B", "OPRR_GD", -5000)]


def test_what_if_on_an_hourly_day(cuadre, give):
    give("tertiary_offers", OFFERS, "1,up,A,1,80,50 1,up,B,1,80,60")
    give("tertiary_needs", NEEDS, "1,0,up,80")
    give("deviation_offers", SESSION, "1,up,A,1,500,20 1,up,B,1,500,25")
    give("deviation_requirements", "period,direction,mwh", "1,up,400")
    cuadre.write("new/tertiary_offers.csv", f"day,{OFFERS}\n{DAY},1,up,B,1,80,40\n")
    cuadre.write("new/deviation_offers.csv", f"day,{SESSION}\n{DAY},1,up,B,1,500,10\n")
    revenue = Cuadre(cuadre.home).what_if(DAY, changes=cuadre.folder / "new").revenue
    assert revenue.select("market", "party", "change_eur").rows() == [
        ("tertiary", "A", -3500),
        ("tertiary", "B", 2800),
        ("deviation", "A", -8000),
        ("deviation", "B", 4000),
    ]


@pytest.mark.parametrize(("middle", "basis"), [("22,up,0", "recomputed"), ("", "estimated")])
def test_an_all_or_nothing_block_that_misses_an_hour_gets_none(cuadre, give, recompute, middle, basis):
    blocks = " ".join(f"{hour},up,A,1,200,30,true {hour},up,B,1,500,50," for hour in (21, 22, 23))
    give("deviation_offers", f"{SESSION},all_or_nothing", blocks)
    give("deviation_requirements", "period,direction,mwh", f"21,up,400 {middle} 23,up,400")
    recompute(DAY)
    entries = cuadre.rows("SELECT period, party, amount_eur, basis FROM ledger ORDER BY 1")
    assert entries == [(21, "B", 20000, basis), (23, "B", 20000, basis)]


def test_an_energy_limited_block_depends_on_the_earlier_hours(cuadre, give, recompute):
    give("tertiary_offers", f"{OFFERS},energy_limited", "2,up,A,1,40,10,true 2,up,B,1,80,20,")
    for first_hour, basis in (("", "estimated"), ("1,0,up,0", "recomputed")):
        give("tertiary_needs", NEEDS, f"{first_hour} 2,0,up,40")
        recompute(DAY)
        assert cuadre.rows("SELECT party, amount_eur, basis FROM ledger") == [("A", 350, basis)]


def test_a_tie_that_an_unknown_technology_decides_leaves_only_its_units_in_doubt(cuadre, give, recompute):
    give("tertiary_offers", OFFERS, "1,up,A,1,40,10 1,up,B,1,40,20 1,up,C,1,40,20")
    give("tertiary_needs", NEEDS, "1,0,up,60")
    recompute(DAY)
    assert cuadre.rows("SELECT party, basis FROM ledger ORDER BY 1") == [("A", "recomputed"), ("B", "estimated")]
    assert cuadre.rows("SELECT party FROM coverage WHERE doubts LIKE '%unknown_technology%'") == [("C",)]
