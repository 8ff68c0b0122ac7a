from datetime import date, timedelta
from decimal import Decimal

import pytest

from tests.band.test_band_day import DAY, own_tables, run
from tests.samples import NEEDS, OFFERS, indicator
from transforms.evidence import Doubt
from transforms.market_time import day_start

FALLBACK_DAY = "2024-12-03"
ZONES = "time,zone,situation,nid,pgc,pgcsup,pgcinf,state,crr\n"


def stamps(day, numbers):
    return [(day_start(date.fromisoformat(day)) + timedelta(seconds=4 * number)).isoformat() for number in numbers]


def cycles(day, numbers, row):
    return "".join(f"{stamp},{row}\n" for stamp in stamps(day, numbers))


def ledger(cuadre, where):
    return cuadre.rows(f"SELECT code, amount_eur, basis FROM ledger WHERE {where} ORDER BY ALL")


def doubts(cuadre, rows="notes"):
    return {code for (codes,) in cuadre.rows(f"SELECT doubts FROM {rows}") for code in (codes or "").split()}


def complete(cuadre, *days):
    """A complete day without sheet 28 had no reductions."""
    return cuadre.write("complete_days.csv", "day,complete\n" + "".join(f"{day},yes\n" for day in days))


def prices(cuadre, **values):
    return [cuadre.write(f"{name}.json", indicator(int(name[1:]), DAY, [v], 60)) for name, v in values.items()]


def test_a_zones_own_telemetry_and_states_settle_an_hour(cuadre):
    """X holds 300 up and 200 down at 12 €/MW. Its residual reserve is 330 up and 180 down."""
    telemetry = (
        cycles(DAY, range(1, 451), "X,ON,-90,590,830,320,ACTIVO,50")
        + cycles(DAY, range(451, 541), "X,ON,-60,560,830,320,EMERGENCIA,50")
        + cycles(DAY, range(541, 631), "X,ON,-60,560,830,320,EMERGENCIA,-50")
        + cycles(DAY, range(631, 811), "X,OFF,,,,,,")
        + cycles(DAY, range(811, 901), "X,OFF_REE,,,,,,")
    )
    run(cuadre, *own_tables(cuadre), cuadre.write("rcp_zone_cycles.csv", ZONES + telemetry), *prices(cuadre, i682=50))
    assert doubts(cuadre, "ledger WHERE code = 'OPOFF'") >= {str(Doubt.USERS_LADDER)}
    run(cuadre, complete(cuadre, DAY))
    assert ledger(cuadre, "party = 'X'") == [
        ("DCRRS", Decimal("0.7") * 30 * 12 * Decimal("1.5"), "estimated"),
        ("DCSEC", (45 + 6) * 50, "published"),
        ("OPOFF", Decimal("-0.2") * 500 * 12 * Decimal("1.5"), "recomputed"),
        ("OPRRI", Decimal("-0.7") * 20 * 12 * Decimal("1.5"), "estimated"),
    ]
    assert cuadre.rows("SELECT direction, mwh, price FROM afrr_energy") == [("up", 51, 50)]
    assert cuadre.rows("FROM findings") == []


def test_energy_is_not_settled_on_unknown_states(cuadre):
    telemetry = cuadre.write("rcp_zone_cycles.csv", ZONES + cycles(DAY, range(1, 451), "X,ON,-90,590,800,300,,"))
    run(cuadre, *own_tables(cuadre), telemetry, *prices(cuadre, i682=50))
    assert doubts(cuadre, "not_computable WHERE code = 'DCSEC'") == {"rcp_no_state", "rcp_partial"}
    assert cuadre.rows("FROM coverage WHERE topic = 'ESEC'") == []
    assert ledger(cuadre, "party = 'X'") == []


@pytest.mark.long
def test_the_replay_runs_across_midnight_and_is_compared_with_rees_states_and_energy(cuadre):
    """Both zones deliver 50 MW against a fault that leaves no deviation, so the PRR asks them to stay there."""
    span = range(-200, 901)
    system = "time,frequency_hz,france_flow_mw,france_programme_mw,nidp\n" + cycles(DAY, span, "50,700,700,0")
    telemetry = (
        cycles(DAY, span, "X,ON,-50,550,800,300,ACTIVO,")
        + cycles(DAY, span[:-9], "Y,ON,-50,550,800,300,ACTIVO,")
        + cycles(DAY, span[-9:], "Y,ON,-50,550,800,300,EMERGENCIA,")
    )
    earlier = "day,period,zone,up_mw,down_mw\n2016-03-01,24,X,300,200\n2016-03-01,24,Y,300,200\n"
    files = {"rcp_system_cycles": system, "rcp_zone_cycles": ZONES + telemetry, "rcp_zone_bands": earlier}
    written = [cuadre.write(f"{name}.csv", text) for name, text in files.items()]
    run(cuadre, *own_tables(cuadre), *written, *prices(cuadre, i680=90, i681=0, i682=50))
    assert cuadre.rows("SELECT mode, prr_mw, count(*) FROM rcp_regulator GROUP BY ALL") == [("NORMAL", 20, 900)]
    assert cuadre.rows("SELECT DISTINCT state, crr_mw, participation FROM rcp_response") == [("ACTIVO", 10, 0.5)]
    assert doubts(cuadre, "rcp_regulator") >= {str(Doubt.USERS_LADDER)}
    assert cuadre.rows("SELECT check_name, party, recomputed, published, eur FROM findings ORDER BY 1") == [
        ("rcp_energy", None, 100, 90, 500),
        ("rcp_state", "Y", 900, 891, None),
    ]


def test_the_replay_names_what_it_lacks(cuadre):
    system = cuadre.write("rcp_system_cycles.csv", "time,frequency_hz,nidf\n" + cycles(DAY, [1], "50.01,0"))
    run(cuadre, system)
    assert Doubt.RCP_NO_REPLAY("BIAS, portugal_deviation_mw") in doubts(cuadre)


def steady_hour(cuadre, bands, *telemetry):
    system = "time,frequency_hz,nidf,nidp\n" + cycles(DAY, range(-200, 901), "50,0,0")
    rows = "".join(f"{hour},{zone},300,200\n" for zone in bands for hour in ("2016-03-01,24", f"{DAY},1"))
    files = {
        "rcp_system_cycles": system,
        "rcp_zone_cycles": ZONES + "".join(telemetry),
        "rcp_zone_bands": "day,period,zone,up_mw,down_mw\n" + rows,
    }
    run(cuadre, *(cuadre.write(f"{n}.csv", text) for n, text in files.items()), *prices(cuadre, i680=90, i682=50))


@pytest.mark.long
def test_a_users_bands_alone_are_not_the_system(cuadre):
    x, y = (cycles(DAY, range(-200, 901), f"{zone},ON,-50,550,800,300,EMERGENCIA,40") for zone in "XY")
    steady_hour(cuadre, "X", x)
    assert cuadre.rows("FROM rcp_regulator") == []
    assert ledger(cuadre, "code = 'DCSEC'") == [("DCSEC", 2500, "published")]
    steady_hour(cuadre, "XY", x, y)
    assert doubts(cuadre, "rcp_response") == {str(Doubt.RCP_USERS_BANDS)}


def test_a_column_that_only_the_day_before_has_makes_no_zone_inactive(cuadre):
    before = cycles(DAY, range(-200, 1), "X,ON,-50,550,800,300,,")
    steady_hour(cuadre, "X", before, cycles(DAY, range(1, 901), "X,ON,-50,550,,,,"))
    assert cuadre.rows("SELECT net_mwh, deficit_up FROM rcp_periods") == [(None, None)]


def test_a_crr_no_larger_than_the_zones_own_term_does_not_show_the_prr(cuadre):
    """With NID = −50 and G = 5, a PRR of −2 MW also gives a CRR of 8 MW at K = 1."""
    steady_hour(cuadre, "X", cycles(DAY, range(1, 901), "X,ON,-50,550,800,300,EMERGENCIA,8"))
    assert doubts(cuadre, "rcp_periods") == {str(Doubt.RCP_CRR_SIGN)}


def test_nothing_due_is_firm_only_for_a_complete_period(cuadre):
    rows = (cycles(DAY, range(1, last), f"{z},ON,0,500,800,300,ACTIVO,") for z, last in (("X", 901), ("Y", 890)))
    steady_hour(cuadre, "X", *rows)
    for topic in ("ESEC", "DCSEC", "OPOFF"):
        told = cuadre.rows(f"SELECT party, doubts FROM coverage WHERE topic = '{topic}' AND period = 1 ORDER BY 1")
        assert told == [("X", None), ("Y", "rcp_partial")]


def srs_tables(cuadre):
    """P holds 60 up at 10 €/MW and 40 down at 5, and under SRS is OFF in the first two quarter-hours."""
    ways = [(period, way, mw, price) for period in (1, 2, 3, 4) for way, mw, price in (("up", 60, 10), ("down", 40, 5))]
    files = {
        "reserve_offers": OFFERS
        + "".join(f"{FALLBACK_DAY},{p},{w},P,1,{mw},{eur},no\n" for p, w, mw, eur in ways)
        + "".join(f"{FALLBACK_DAY},{p},{w},Q,1,10,99,no\n" for p, w, *_ in ways),
        "reserve_requirements": NEEDS + "".join(f"{FALLBACK_DAY},{p},{w},{mw}\n" for p, w, mw, _ in ways),
        "afrr_offers": "day,period,direction,provider,block,mw,price\n"
        + "".join(f"{FALLBACK_DAY},{period},up,P,1,60,70\n" for period in (1, 2)),
        "afrr_system_cycles": "time,target_mw,price_up,price_down\n" + cycles(FALLBACK_DAY, range(1, 451), "30,70,30"),
        "afrr_provider_cycles": "time,provider,state,output_mw,ptr_mw\n"
        + cycles(FALLBACK_DAY, range(1, 451), "P,OFF,100,100"),
    }
    return [cuadre.write(f"{name}.csv", text) for name, text in files.items()]


def fallback_telemetry(cuadre):
    rows = cycles(FALLBACK_DAY, range(226, 406), "P,ON,-50,150,160,60,ACTIVO,") + cycles(
        FALLBACK_DAY, range(406, 451), "P,OFF,,,,,,"
    )
    return cuadre.write("rcp_zone_cycles.csv", ZONES + rows)


@pytest.mark.long
def test_in_a_marked_quarter_hour_the_rcps_entries_replace_those_of_srs(cuadre):
    real_time = "code NOT LIKE '__RS_' AND period = "
    run(cuadre, *srs_tables(cuadre), fallback_telemetry(cuadre), complete(cuadre, FALLBACK_DAY), day=FALLBACK_DAY)
    assert str(Doubt.RCP_UNMARKED) in doubts(cuadre)
    under_srs = ledger(cuadre, real_time + "1")
    assert [code for code, *_ in ledger(cuadre, real_time + "2")] == ["OPOFFS"]
    run(cuadre, cuadre.write("rcp_fallback.csv", f"day,period,price_up\n{FALLBACK_DAY},2,80\n"), day=FALLBACK_DAY)
    assert ledger(cuadre, real_time + "1") == under_srs
    assert ledger(cuadre, real_time + "2") == [
        ("DCSECS", 10 * 80 * Decimal("1.15"), "recomputed"),
        ("OPOFF", Decimal("-0.2") * (60 * 10 + 40 * 5) * Decimal("1.5"), "recomputed"),
    ]
    assert cuadre.rows("SELECT period, mwh, price FROM afrr_energy") == [(2, 10, 92)]


@pytest.mark.long
def test_the_fallback_price_is_the_dearest_tertiary_activation_or_last_months_mean(cuadre):
    marked = cuadre.write("rcp_fallback.csv", f"day,period\n{FALLBACK_DAY},2\n")
    run(cuadre, marked, fallback_telemetry(cuadre), day=FALLBACK_DAY)
    assert doubts(cuadre, "not_computable WHERE code = 'OPSECS'") == {str(Doubt.RCP_NO_PRICE)}
    offers = "day,period,direction,unit,block,mw,price\n" + "".join(
        f"{FALLBACK_DAY},{period},up,U{block},{block},50,{price}\n"
        for period in (2, 9)
        for block, price in ((1, 40), (2, 60))
    )
    needs = "day,period,minute,direction,mw,activation\n"
    november = [
        cuadre.write(f"{n}.json", indicator(677, f"2024-11-{n}", [1, price])) for n, price in ((25, 20), (26, 40))
    ]
    idle = cuadre.write("tertiary_needs.csv", f"{needs}{FALLBACK_DAY},9,0,up,50,scheduled\n")
    run(cuadre, cuadre.write("tertiary_offers.csv", offers), idle, *november, day=FALLBACK_DAY)
    assert ledger(cuadre, "party = 'P'") == []
    run(cuadre, complete(cuadre, FALLBACK_DAY), day=FALLBACK_DAY)
    assert ledger(cuadre, "party = 'P'") == [("DCSECS", 10 * 30 * Decimal("1.15"), "estimated")]
    busy = f"{needs}{FALLBACK_DAY},2,0,up,50,scheduled\n{FALLBACK_DAY},2,5,up,50,direct\n"
    run(cuadre, cuadre.write("tertiary_needs.csv", busy), day=FALLBACK_DAY)
    assert ledger(cuadre, "party = 'P'") == [("DCSECS", 10 * 60 * Decimal("1.15"), "recomputed")]


@pytest.mark.long
def test_scheduled_prices_alone_give_no_firm_fallback_price(cuadre):
    marked = cuadre.write("rcp_fallback.csv", f"day,period\n{FALLBACK_DAY},2\n")
    scheduled = cuadre.write("677.json", indicator(677, FALLBACK_DAY, [1, 40]))
    run(cuadre, marked, fallback_telemetry(cuadre), scheduled, day=FALLBACK_DAY)
    assert ledger(cuadre, "party = 'P'") == [("DCSECS", 10 * 40 * Decimal("1.15"), "estimated")]
    header = ";;;€/MWh;€/MWh\n;;;03/12/2024;03/12/2024\nRedespacho;Sentido;Tipo QH;1;2\n"
    sheet = cuadre.write("I90DIA30_20241203.csv", header + "TERPRO;Subir;;1;40\nTERDIR;Subir;QH0;;60\n")
    run(cuadre, sheet, day=FALLBACK_DAY)
    assert ledger(cuadre, "party = 'P'") == [("DCSECS", 10 * 60 * Decimal("1.15"), "published")]


@pytest.mark.long
def test_a_provider_without_rcp_telemetry_gets_its_published_energy_at_the_fallback_price(cuadre):
    header = ";;MWh;MWh\n;;03/12/2024;03/12/2024\nSentido;Participante del Mercado;1;2\n"
    sheet = cuadre.write("I90DIA37_20241203.csv", header + "Bajar;Q;3,0;4,0\n")
    marked = cuadre.write("rcp_fallback.csv", f"day,period,price_down\n{FALLBACK_DAY},2,-10\n")
    run(cuadre, sheet, marked, day=FALLBACK_DAY)
    assert ledger(cuadre, "party = 'Q'") == [("DCSEC", 46, "estimated")]
    assert cuadre.rows("SELECT period, mwh FROM afrr_energy ORDER BY 1") == [(1, 3), (2, 4)]


@pytest.mark.long
def test_reserve_indicators_that_esios_added_up_by_the_hour_price_no_charge(cuadre):
    """P.O. 14.4 annex I §7.3.1: P is OFF for a fifth of the quarter-hour, on 60 MW at 10 € and 40 MW at 5 €."""
    own = [
        cuadre.write("rcp_fallback.csv", f"day,period,price_up\n{FALLBACK_DAY},2,80\n"),
        cuadre.write("rcp_zone_bands.csv", f"day,period,zone,up_mw,down_mw\n{FALLBACK_DAY},2,P,60,40\n"),
        fallback_telemetry(cuadre),
    ]
    summed = [cuadre.write(f"{n}.json", indicator(n, FALLBACK_DAY, [v] * 24, 60)) for n, v in ((2130, 40), (634, 20))]
    run(cuadre, *own, *summed, day=FALLBACK_DAY)
    assert ledger(cuadre, "code = 'OPOFF'") == []
    assert doubts(cuadre, "not_computable WHERE code = 'OPOFF'") >= {str(Doubt.NO_RESERVE_PRICE)}
    quarters = [cuadre.write(f"{n}.json", indicator(n, FALLBACK_DAY, [v] * 96)) for n, v in ((2130, 10), (634, 5))]
    run(cuadre, *quarters, day=FALLBACK_DAY)
    assert str(Doubt.RCP_NO_TOTALS) in doubts(cuadre, "ledger WHERE code = 'OPOFF'")
    totals = [cuadre.write(f"{n}.json", indicator(n, FALLBACK_DAY, [mw] * 96)) for n, mw in ((632, 900), (633, 600))]
    run(cuadre, *totals, day=FALLBACK_DAY)
    assert ledger(cuadre, "code = 'OPOFF'") == [("OPOFF", -(60 * 10 + 40 * 5) * Decimal("0.3"), "published")]
