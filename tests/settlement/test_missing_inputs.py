"""Worked examples, and what happens when an input is absent. Amounts follow from the formulas of P.O. 14.4."""

from decimal import Decimal as D

import pytest

DAY = "2025-07-15"
LEDGER = "SELECT period, party, code, amount_eur FROM ledger WHERE code SIMILAR TO '{}' ORDER BY ALL"


def load(cuadre, name, header, *rows, days=(DAY,)):
    cuadre.load(f"{name}.csv", f"day,{header}\n" + "".join(f"{day},{row}\n" for day in days for row in rows))


def link(cuadre, *rows):
    cuadre.load("party_map.csv", "valid_from,kind,code,role,brp\n" + "".join(f"2024-01-01,unit,{r}\n" for r in rows))


def needs(cuadre, code):
    return cuadre.rows(f"SELECT period, party, needs FROM not_computable WHERE code = '{code}' ORDER BY ALL")


def test_missing_offers_are_penalised_only_where_the_file_speaks_for_the_provider(cuadre):
    offers = (f"{period},up,{offer}" for period in (1, 2, 3) for offer in ("A,1,50,10", "B,1,30,12"))
    load(cuadre, "reserve_offers", "period,direction,provider,block,mw,price", *offers)
    load(cuadre, "reserve_requirements", "period,direction,mw", "1,up,80", "2,up,80", "3,up,80")
    load(cuadre, "afrr_offers", "period,direction,provider,block,mw,price", "1,up,A,1,20,90", "2,up,A,1,70,90")
    load(cuadre, "backup_offers", "period,direction,provider,mw", "1,up,B,0")
    out = cuadre("run", DAY, "--offline", "--verbose").out
    assert cuadre.rows(LEDGER.format("OPRS.*")) == [(1, "A", "OPRSS", -30 * 12 * 1.5), (1, "B", "OPRSSRES", -54)]
    assert [row[:2] for row in needs(cuadre, "OPRSS")] == [(1, "B"), (2, "B"), (3, "A"), (3, "B")]
    assert out.count("settlement_needs") == 1
    assert cuadre.rows("FROM system_costs") == [] and needs(cuadre, "CDEM")


@pytest.mark.long
def test_a_brp_is_settled_only_once_every_term_is_known(cuadre):
    link(cuadre, "G,sale,B", "H,sale,B", "C,demand,B")
    load(cuadre, "meter_readings", "period,unit,mwh", "1,G,54", "1,H,10", "1,C,-21", "2,G,50", "2,C,-20")
    programmes = (f"{period},{row}" for period in (1, 2) for row in ("G,50", "H,10", "C,-20"))
    load(cuadre, "unit_programs", "period,unit,mwh", *programmes)
    assigned = ("1,G,RR,up,10,100", "2,H,RR,up,10,100", "1,G,mFRR,up,0,", "1,G,real_time,up,0,")
    load(cuadre, "redispatches", "period,unit,service,direction,mwh,price", *assigned)
    load(cuadre, "balancing_energies", "period,product,direction,mwh,price", "1,RR,up,10,100", "2,RR,up,10,100")
    cuadre("run", DAY, "--offline")
    assert cuadre.rows(LEDGER.format(".*")) == [(1, "G", "DCRR", 1000), (2, "H", "DCRR", 1000)]
    assert needs(cuadre, "OPEINCLEBALS")[0] == (1, "B", "program_changes (0 for none)")

    load(cuadre, "program_changes", "period,unit,mwh", "1,G,0")
    quarters = (f"{period},PCDEM,12.5" for period in (1, 2, 3, 4))
    load(cuadre, "settlement_prices", "period,name,price", "1,PCFBAN,2", *quarters)
    load(cuadre, "meter_readings", "period,unit,mwh", "1,C,-21", "2,C,-20", "3,C,-20", "4,C,-19")
    cuadre("run", DAY, "--offline")
    assert cuadre.rows(LEDGER.format("OP.*|CF.*")) == [
        (1, "B", "CFBANDES", -7 * 2),
        (1, "B", "OPDESV", -7 * 100),
        (1, "B", "OPEINCLEBALS", -6 * 100 * 0.2),
        (1, "C", "OPCSA", -80 * 12.5),
    ]
    assert "max(-STGS, " in cuadre("explain", DAY, 1, "B", "--verbose").out
    assert needs(cuadre, "OPEINCLEBALS") == [(2, "B", "meter_readings")]
    assert cuadre.rows("SELECT period, imbalance_mwh FROM brp_imbalances") == [(1, -7)]


def test_declaring_a_day_complete_does_not_make_it_so(cuadre):
    link(cuadre, "C,demand,B")
    load(cuadre, "complete_days", "complete", "true")
    for table in ("meter_readings", "unit_programs"):
        load(cuadre, table, "period,unit,mwh", *(f"{period},C,-20" for period in range(1, 97)))
    load(cuadre, "other_concepts", "period,party,concept,value", "1,OS,security_import,900")
    cuadre("run", DAY, "--offline")
    assert cuadre.rows("FROM system_costs") == cuadre.rows(LEDGER.format("OPCSA")) == []
    assert [row[:2] for row in needs(cuadre, "CFBAN")] == [(None, None)]


def test_voltage_control_and_renumbered_sections(cuadre):
    given = ("1,G,QBIN,30", "1,G,QO,100", "1,G,QOIN,10", "1,I,interruptibility,500")
    load(cuadre, "other_concepts", "period,party,concept,value", *given, days=("2025-06-26", "2025-06-27"))
    cuadre("run", "2025-06-26", "2025-06-27", "--offline")
    assert cuadre.rows("SELECT code, amount_eur, rule, period_minutes FROM ledger ORDER BY day, code") == [
        ("CSINT", 500, "P.O. 14.4 §29.2 (BOE-A-2024-20995)", 60),
        ("CSINT", 500, "P.O. 14.4 §30.2 (BOE-A-2025-13076)", 60),
        ("DCQO", 100, "P.O. 14.4 §29.2 (BOE-A-2025-13076)", 60),
        ("OPQOIN", -12, "P.O. 14.4 §29.2 (BOE-A-2025-13076)", 60),
    ]
    assert "correction to other_concepts" in needs(cuadre, "SCT")[0][2]


@pytest.mark.long
def test_last_months_mean_needs_all_of_last_month(cuadre):
    link(cuadre, "G,sale,B")
    load(cuadre, "redispatches", "period,unit,service,direction,mwh,pricing", "1,G,phase_1,up,10,exceptional")
    header = "id;name;geoid;geoname;value;datetime\n"

    def prices(day, value):
        return "".join(f"600;PMD;3;España;{value};{day}T{hour:02}:00:00+02:00\n" for hour in range(24))

    june = [prices(f"2025-06-{number:02}", 2 * number) for number in range(1, 31)]
    cuadre.load("export_600.csv", header + "".join(june[1:]) + prices(DAY, -5))
    cuadre("run", DAY, "--offline")
    assert "all of last month" in needs(cuadre, "DCERPVPVMER")[0][2]
    cuadre.load("export_600.csv", header + june[0])
    cuadre("run", DAY, "--offline")
    assert cuadre.rows(LEDGER.format(".*")) == [(1, "G", "DCERPVPVMER", 10 * D("1.15") * 31)]
