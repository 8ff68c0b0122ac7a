from decimal import Decimal

import pytest

from tests.samples import NEEDS, indicator, unit_list

DAY, QUARTER_DAY = "2016-03-02", "2024-01-01"
OFFERS = "day,period,zone,unit,block,up_mw,down_mw,price\n"
# With 600 up and 400 down: A 300/100 and C 0/100 in zone X, B 300/200 in zone Y, at 12 €/MW.
LADDER = [("X", "A", 300, 100, 5), ("X", "C", 0, 100, 8), ("Y", "B", 450, 300, 12)]
RESULT = {"A": (300, 100), "B": (300, 200), "C": (0, 100)}
ZONES = "kind,code,valid_from,zone\n" + "".join(f"unit,{unit},2015-01-01,{zone}\n" for zone, unit, *_ in LADDER)


def own_tables(cuadre, day=DAY):
    rows = "".join(f"{day},1,{zone},{unit},1,{up},{down},{price}\n" for zone, unit, up, down, price in LADDER)
    needs = f"{NEEDS}{day},1,up,600\n{day},1,down,400\n"
    return cuadre.write("band_offers.csv", OFFERS + rows), cuadre.write("reserve_requirements.csv", needs)


def publications(cuadre, day=DAY, result=RESULT, price=12, cost=None, edit=("", "")):
    """The first hour: hourly offers, and results in the day's own periods."""
    count, minutes = (1, 60) if day == DAY else (4, 15)
    stamp, compact = "/".join(reversed(day.split("-"))), day.replace("-", "")
    offers = (
        f";;;;;;Dia;{stamp};{stamp}\n;;;;;;Hora;00-01;00-01\n"
        "Sentido;Unidad de Programación;Bloque;Nº Oferta;Tipo Oferta;Divisibilad;Indicadores;MW;€/MWh\n"
    ) + "".join(
        f"{way};{unit};1;77;1;Divisible;;{mw};{cents},00\n"
        for _, unit, up, down, cents in LADDER
        for way, mw in (("Subir", up), ("Bajar", down))
    )
    labels = "00-01" if count == 1 else "1;2;3;4"
    allocations = (
        f";;;{';MW' * count}\n;;;{f';{stamp}' * count}\n"
        f"Sentido;Unidad de Programación;Nm Oferta asignada;Tipo Oferta;{labels}\n"
    ) + "".join(
        f"{way};{unit};77;1{f';{mw}' * count}\n"
        for unit, sizes in result.items()
        for way, mw in zip(("Subir", "Bajar"), sizes, strict=True)
    )
    values = {630: 600, 631: 400, 632: 600, 633: 400, 634: price} | ({} if cost is None else {899: cost})
    return [
        cuadre.write(f"I90DIA13_{compact}.csv", offers.replace(*edit)),
        cuadre.write(f"I90DIA05_{compact}.csv", allocations),
        *(cuadre.write(f"{n}.json", indicator(n, day, [value] * count, minutes)) for n, value in values.items()),
    ]


def run(cuadre, *files, day=DAY):
    cuadre("load", *files)
    return cuadre("run", day, "--offline", "--verbose").out


def paid(cuadre, where="period = 1"):
    return cuadre.rows(f"SELECT party, sum(amount_eur), min(basis) FROM ledger WHERE {where} GROUP BY 1 ORDER BY 1")


def test_a_users_tables_alone_give_allocations_prices_coefficients_and_entries(cuadre):
    run(cuadre, *own_tables(cuadre))
    allocated = cuadre.rows("SELECT unit, up_mw, down_mw FROM band_allocations")
    assert {unit: tuple(sizes) for unit, *sizes in allocated} == RESULT
    assert cuadre.rows("SELECT direction, price, mw FROM reserve_prices ORDER BY 1") == [
        ("down", 12, 400),
        ("up", 12, 600),
    ]
    assert cuadre.rows("SELECT zone, coefficient FROM band_zones ORDER BY 1") == [("X", 50), ("Y", 50)]
    assert cuadre.rows("SELECT DISTINCT doubts FROM band_zones") == [("users_ladder",)]
    assert paid(cuadre) == [("A", 4800, "recomputed"), ("B", 6000, "recomputed"), ("C", 1200, "recomputed")]
    assert cuadre.rows("FROM findings") == []


def test_a_wrong_price_and_a_wrong_allocation_are_found_once_each(cuadre):
    files = publications(cuadre, result=RESULT | {"A": (290, 100), "B": (310, 200)}, price=13)
    run(cuadre, *files, cuadre.write("party_map.csv", ZONES))
    assert cuadre.rows("SELECT check_name, direction, party, eur FROM findings ORDER BY ALL") == [
        ("reserve_allocation", "up", "A", 130),
        ("reserve_allocation", "up", "B", -130),
        ("reserve_price", "up", None, -1000),
    ]
    assert cuadre.rows("SELECT zone, up_mw FROM band_zones ORDER BY 1") == [("X", 290), ("Y", 310)]
    assert cuadre.rows("SELECT DISTINCT zone FROM band_offers ORDER BY 1") == [("X",), ("Y",)]


@pytest.mark.parametrize(
    ("cost", "factor", "decided_by", "basis"),
    [
        (3000, "0.25", "indicator_899", "recomputed"),
        (12000, "1", "indicator_899", "recomputed"),
        (None, "1", "assumed", "estimated"),
        (6000, "1", "assumed", "estimated"),
    ],
)
@pytest.mark.first_case
def test_hourly_offers_serve_each_quarter_and_the_cost_decides_the_factor(cuadre, cost, factor, decided_by, basis):
    run(cuadre, *publications(cuadre, QUARTER_DAY, cost=cost), cuadre.write("party_map.csv", ZONES), day=QUARTER_DAY)
    assert cuadre.rows("SELECT factor, basis FROM band_period_factor") == [(Decimal(factor), decided_by)]
    assert paid(cuadre, "party = 'A'") == [("A", 4 * 4800 * Decimal(factor), basis)]
    statuses = (
        "SELECT status, count(*) FROM comparisons WHERE check_name = 'reserve_allocation' AND period < 5 GROUP BY 1"
    )
    assert cuadre.rows(statuses) == [("match", 20)]
    assert cuadre.rows("FROM findings") == []


def test_unknown_zones_give_no_finding_and_leave_the_ledger_to_ree(cuadre):
    summary = run(cuadre, *publications(cuadre))
    assert "unknown zone" in summary
    assert cuadre.rows("FROM findings") == []
    assert cuadre.rows("FROM band_allocations WHERE warning IS NULL") == []
    assert paid(cuadre) == [("A", 4800, "published"), ("B", 6000, "published"), ("C", 1200, "published")]


@pytest.mark.parametrize(("zone_of_c", "basis"), [("X", "recomputed"), ("Y", "published")])
@pytest.mark.first_case
def test_zones_from_a_later_list_give_no_finding_and_are_firm_only_if_sheet_05_agrees(cuadre, zone_of_c, basis):
    units = cuadre.write("units.json", unit_list([("A", "X", "P"), ("B", "Y", "Q"), ("C", zone_of_c, "P")]))
    run(cuadre, *publications(cuadre), units)
    assert cuadre.rows("FROM findings") == []
    assert paid(cuadre) == [("A", 4800, basis), ("B", 6000, basis), ("C", 1200, basis)]
    assert cuadre.rows("SELECT bool_and(doubts LIKE '%later_zones%') FROM band_zones") == [(True,)]
    run(cuadre, cuadre.write("party_map.csv", ZONES))
    assert cuadre.rows("SELECT DISTINCT basis FROM reserve_prices") == [("recomputed",)]


def test_a_published_ladder_of_one_brps_units_is_not_the_market(cuadre):
    units = cuadre.write("units.json", unit_list([(unit, zone, "P") for zone, unit, *_ in LADDER]))
    run(cuadre, *publications(cuadre), units, cuadre.write("party_map.csv", ZONES))
    assert cuadre.rows("SELECT DISTINCT doubts FROM reserve_prices") == [("lone_ladder",)]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [(("100;5,00", "100;6,00"), "one price up and another down"), (("Divisible;;450", "S;;450"), "divisibility")],
)
@pytest.mark.first_case
def test_a_sheet_that_does_not_fit_the_layout_is_not_guessed_at(cuadre, edit, cause):
    assert cause in run(cuadre, *publications(cuadre, edit=edit), cuadre.write("party_map.csv", ZONES))
    assert cuadre.rows("FROM band_allocations") == []
    assert {basis for *_, basis in paid(cuadre)} == {"published"}


def test_a_reduction_is_capped_and_the_zone_gives_back_its_dearest_band_to_keep_the_ratio(cuadre):
    request = f"day,period,unit,up_mw,down_mw,lost_up_mw\n{DAY},1,A,200,0,180\n"
    run(cuadre, *own_tables(cuadre), cuadre.write("band_reduction_requests.csv", request))
    assert cuadre.rows("SELECT unit, direction, cause, mw FROM band_reductions ORDER BY ALL") == [
        ("A", "down", "ratio", 20),
        ("A", "up", "requested", 180),
        ("C", "down", "ratio", 100),
    ]
    assert paid(cuadre, "code LIKE '%DES'") == [("A", -2400, "recomputed"), ("C", -1200, "recomputed")]
    assert cuadre.rows("SELECT final_up_mw, final_down_mw, participation FROM band_zones WHERE zone = 'X'") == [
        (120, 80, Decimal("0.285714"))
    ]


def test_without_the_offers_a_reduction_both_ways_is_an_estimate_and_a_stray_request_is_named(cuadre):
    request = cuadre.write(
        "band_reduction_requests.csv", f"day,period,unit,up_mw,down_mw\n{DAY},1,A,180,10\n{DAY},1,Q,5,0\n"
    )
    run(cuadre, *publications(cuadre)[1:], request, cuadre.write("party_map.csv", ZONES))
    assert paid(cuadre, "code = 'DCRSB_DES'") == [("A", -120, "estimated")]
    assert cuadre.rows("SELECT doubts FROM notes WHERE doubts LIKE 'unmatched%'") == [
        ("unmatched:band_reduction_requests,Q",)
    ]


@pytest.mark.long
def test_exceptional_band_gets_the_marginal_price_or_the_weeks_highest_and_15_percent(cuadre):
    exceptional = cuadre.write("band_exceptional.csv", f"day,period,unit,up_mw,down_mw\n{DAY},1,M,6,4\n{DAY},2,M,6,4\n")
    week = [20] * 8 * 24
    week[1], week[24 + 1], week[48 + 2] = 90, 40, 70
    run(cuadre, *own_tables(cuadre), exceptional, cuadre.write("634.json", indicator(634, "2016-02-23", week, 60)))
    assert paid(cuadre, "party = 'M' AND period = 1") == [("M", 138, "recomputed")]
    assert paid(cuadre, "party = 'M' AND period = 2") == [("M", 460, "estimated")]
    no_auction = (cuadre.write(f"{n}.json", indicator(n, DAY, [mw, 0], 60)) for n, mw in ((632, 600), (633, 400)))
    run(cuadre, *no_auction)
    assert paid(cuadre, "party = 'M' AND period = 2") == [("M", 460, "published")]


def test_a_price_that_esios_added_up_by_the_hour_is_not_the_weeks_highest(cuadre):
    """Older P.O. 7.2 §8.1: 10 MW at 1.15 times the highest price, which is 30 € and not four quarters of 20 €."""
    exceptional = cuadre.write("band_exceptional.csv", f"day,period,unit,up_mw,down_mw\n{QUARTER_DAY},1,M,6,4\n")
    earlier = {
        "dearest.json": indicator(634, "2023-12-30", [30] * 4),
        "630.json": indicator(630, "2023-12-31", [600] * 96),
        "632.json": indicator(632, "2023-12-31", [4 * 600] * 24, 60),
        "summed.json": indicator(634, "2023-12-31", [4 * 20] * 24, 60),
    }
    run(cuadre, exceptional, *(cuadre.write(*file) for file in earlier.items()), day=QUARTER_DAY)
    assert paid(cuadre) == [("M", 345, "estimated")]


def test_offers_of_the_other_era_are_reported_unused(cuadre):
    assert "band_offers was not used" in run(cuadre, *own_tables(cuadre, "2025-01-15"), day="2025-01-15")
