"""Each reading of each open choice, with its euros worked from the text. A cycle is 1/900 h."""

import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

from pipelines.alternatives import recompute_with
from tests.cases.inputs import (
    balance,
    complete,
    energy_offers,
    indicators,
    parameters,
    prices,
    providers_balance,
    reserve_needs,
    reserve_sheet,
    settled_afrr,
    statement,
    table,
    telemetry,
    without,
)
from tests.meters import slices
from transforms.rulebook import Rulebook
from transforms.rulebook.choices import BY_NAME, CHOICES
from transforms.statement.reach import REACH, touched
from transforms.tertiary.prices import last_month
from warehouse.store import Warehouse

DAY, WINTER, BEFORE_MARI, HOURLY = "2025-09-02", "2025-03-25", "2024-12-03", "2016-03-02"


def auction(need, *blocks):
    header = "period,direction,provider,block,mw,price,indivisible"
    offers = table("reserve_offers", header, *(f"1,up,{block}" for block in blocks), day=DAY)
    return offers | reserve_needs(DAY, [1], need) | complete(DAY)


def band(need, *blocks):
    header = "period,zone,unit,block,up_mw,down_mw,price,indivisible"
    offers = table("band_offers", header, *(f"1,{block}" for block in blocks), day=HOURLY)
    return offers | reserve_needs(HOURLY, [1], need, need) | complete(HOURLY)


def tertiary(day, needs, *blocks):
    header = "period,direction,unit,block,mw,price,indivisible"
    return (
        table("tertiary_offers", header, *(f"1,{block}" for block in blocks), day=day)
        | table("tertiary_needs", "period,minute,direction,mw", *(f"1,{need}" for need in needs), day=day)
        | complete(day)
    )


def held(given_back, offered, backup):
    """A holds 50 MW at 10 €/MW."""
    return (
        reserve_sheet(5, DAY, {"A": {1: 50}, "B": {1: 600}})
        | reserve_sheet(28, DAY, {"A": {1: given_back}, "B": {2: 1}})
        | indicators(DAY, {2130: [10] * 96})
        | energy_offers(DAY, [1], f"A,{offered},40")
        | table("backup_offers", "period,direction,provider,mw", f"1,up,A,{backup}", day=DAY)
    )


def regulation(cycle, *, before=None, system="300,60,0", blocks=("20,40",), last=("up",)):
    """A is steady for two hours before period 9, and offers in that one in the directions of `last`.

    A cycle is `state,mode,setpoint_mw,output_mw,reserve_up_mw`, on a PTR of 100 MW.
    """
    header = "provider,ptr_mw,reserve_down_mw,state,mode,setpoint_mw,output_mw,reserve_up_mw"
    offers = [f"{p},up,A,{n},{block}" for p in range(1, 9) for n, block in enumerate(blocks, 1)]
    offers += [f"9,{way},A,{n},{block}" for way in last for n, block in enumerate(blocks, 1)]
    offers += [f"{p},up,A,9,0,0" for p in (9, 10)]

    def row(period, _):
        return f"A,100,99,{cycle if period == 9 else before or cycle}"

    return (
        table("afrr_offers", "period,direction,provider,block,mw,price", *offers, day=DAY)
        | telemetry("afrr_provider_cycles", DAY, range(1, 10), header, row)
        | telemetry("afrr_system_cycles", DAY, range(1, 10), "target_mw,price_up,price_down", system)
    )


def stepping(*assigned):
    """P's programme rises by 48 MW at noon, which moves 1 MWh into period 48. Its unit keeps to the steps."""
    files = providers_balance(WINTER, {}, f"{WINTER} 00:00:00,80", f"{WINTER} 12:00:00,128")
    told = {name: rows for name, rows in balance(WINTER, {}, *assigned).items() if name.startswith("redispatches")}
    return files | told | prices(WINTER, PMD=50, PDESVS=70, PDESVB=70, PMRR=100)


def restricted():
    programmes = (f"GEN,{p},{program},20" for p in range(1, 97) for program in ("PHFC", "PDVP", "PDBF"))
    return (
        balance(DAY, {("GEN", 1): 24, ("GEN", 2): 16}, *(f"{p},GEN,phase_1,down,5," for p in (1, 2, 3, 4)))
        | table("unit_programs", "unit,period,program,mwh", *programmes, day=DAY)
        | prices(DAY, PMD=50)
    )


def responding():
    header = "period,unit,mw,price,unavailable_mw,failed_share"
    return (
        balance(DAY, {}, "42,DEM,SRAD,up,1,", programme=-1, units=("DEM",), role="demand")
        | table("demand_response", header, "11,DEM,8,20,0,0", day=DAY)
        | prices(DAY, PMD=50, PMRADS=90)
    )


def system():
    """Demand takes 20 MWh, two BRPs are 6 MWh long and 2 short, and reserve costs 840 € less 1,260 € of penalties."""
    units = {"DEM": ("demand", -20, -20), "UP": ("sale", 10, 16), "DOWN": ("sale", 10, 8)}
    grid = [(unit, period, *mwh) for unit, (_, *mwh) in units.items() for period in range(1, 97)]
    auctions = [f"{period},{way}" for period in range(1, 97) for way in ("up", "down")]
    offers = (f"{auction},{block}" for auction in auctions for block in ("A,1,42,10", "B,1,9,99"))
    energies = (f"{period},mFRR,up,10,70" for period in range(1, 97))
    return (
        balance(DAY, {}, units=tuple(units))
        | table(
            "party_map", "kind,code,valid_from,brp,role", *(f"unit,{u},{DAY},B{u},{r[0]}" for u, r in units.items())
        )
        | table("unit_programs", "unit,period,mwh", *(f"{u},{p},{mwh}" for u, p, mwh, _ in grid), day=DAY)
        | table("meter_readings", "unit,period,mwh", *(f"{u},{p},{mwh}" for u, p, _, mwh in grid), day=DAY)
        | table("reserve_offers", "period,direction,provider,block,mw,price", *offers, day=DAY)
        | reserve_needs(DAY, range(1, 97), 42, 42)
        | table("afrr_offers", "period,direction,provider,block,mw,price", *(f"{a},A,1,0,0" for a in auctions), day=DAY)
        | table("backup_offers", "period,direction,provider,mw", *(f"{a},A,42" for a in auctions), day=DAY)
        | table("balancing_energies", "period,product,direction,mwh,price", *energies, day=DAY)
        | prices(DAY, PMD=50, PDESVS=70, PDESVB=70)
        | complete(DAY)
    )


STEADY, TWO_WAYS = "ON,ACTIVO,20,120,99", ("up,A,1,100,40,0", "up,B,1,100,50,0", "down,B,1,100,20,0")
OFF_AFTER_OFFERS = regulation("OFF,OFF,0,100,99", before=STEADY, last=())
# By choice and reading: the day, its files, an entry, and its euros under reading 0 and under that one.
CASES = {
    # Two shares of 2.5 MW are 3 + 3, or 5.
    ("RESERVE_ROUNDING", 1): (
        *(DAY, auction(50, "C,1,40,1,0", "A,1,10,5,0", "A,2,10,5,0", "B,1,20,5,0")),
        *((1, "A", "DCRSS"), 30, 25),
    ),
    # 60 MW at C's 9, or the 40 MW that B's 70 leave of 110, at B's 2.
    ("RESERVE_OVERSIZED", 1): (
        *(DAY, auction(100, "A,1,60,1,0", "B,1,70,2,1", "C,1,100,9,0")),
        *((1, "A", "DCRSS"), 540, 80),
    ),
    # C's 6 is 5 above the price at 90 %, and 2.5 above B's.
    ("RESERVE_TOLERANCE_BASE", 1): (
        *(DAY, auction(100, "A,1,90,1,0", "B,1,5,3.5,0", "C,1,50,6,0") | parameters("ABS-TOLPRECRVA,3,")),
        *((1, "A", "DCRSS"), 315, 540),
    ),
    ("SHEET_28_SIGN", 1): (DAY, held(20, 70, 70), (1, "A", "DCRSS_DES"), -200, 200),
    ("BAND_ROUNDING", 1): (
        *(HOURLY, band(50, "X,C,1,40,40,1,0", "Y,A,1,10,10,5,0", "Y,A,2,10,10,5,0", "Z,B,1,20,20,5,0")),
        *((1, "A", "DCRSS"), 30, 25),
    ),
    ("BAND_OVERSIZED", 1): (
        *(HOURLY, band(100, "X,A,1,60,60,1,0", "Y,B,1,70,70,2,1", "Z,C,1,100,100,9,0")),
        *((1, "A", "DCRSS"), 540, 80),
    ),
    # A and C keep the ratio only together, and then leave 20 of the 100 MW to B.
    ("BAND_POSTPONED", 1): (
        *(HOURLY, band(100, "X,A,1,60,20,5,1", "X,C,1,20,60,5,1", "Y,B,1,100,100,8,0")),
        *((1, "B", "DCRSS"), 160, 800),
    ),
    # 30 MW are shared as 120 to 60, or as 30 to 30.
    ("BAND_CLOSING_SHARE", 1): (HOURLY, band(30, "X,A,1,90,30,5,0", "Y,B,1,30,30,5,0"), (1, "A", "DCRSS"), 100, 75),
    # Skipping B costs 1,480 against 1,500 as offered, but 2,200 against 2,100 as paid. A has 15 MWh.
    ("TERTIARY_CUT_COST", 1): (
        *(BEFORE_MARI, tertiary(BEFORE_MARI, ["0,up,100"], "up,A,1,60,10,0", "up,B,1,45,20,1", "up,C,1,100,22,0")),
        *((1, "A", "DCTERP"), 330, 300),
    ),
    # 80 MW for 52.5 minutes, or for 60.
    ("HOURLY_RAMP", 1): (HOURLY, tertiary(HOURLY, ["0,up,80"], *TWO_WAYS), (1, "A", "DCTERP"), 2800, 3200),
    # 80 MW for 30 minutes, or for 22.5.
    ("HOURLY_WITHDRAWAL", 1): (
        *(HOURLY, tertiary(HOURLY, ["0,up,80", "30,down,80"], *TWO_WAYS)),
        *((1, "A", "DCTERP"), 1600, 1200),
    ),
    # The PTR rises 24 MW in the period, and 2 s of that are 0.013 MWh.
    ("PTR_ENERGY", 1): (WINTER, stepping(), (48, "BGEN", "OPDESV"), -70, -70.91),
    # 2.500425 MWh at 2,000.
    ("AFRR_ROUNDING", 1): (
        *(DAY, regulation("ON,ACTIVO,20,110.0017,99", system="300,2000,0")),
        *((9, "A", "DCSEC"), 5000.85, 5000),
    ),
    # 2.5 MWh at 60 and 0.5 at 90.01 are 3 MWh at 65.0017.
    ("AFRR_ROUNDING", 2): (
        *(DAY, regulation("ON,ACTIVO,20,112,99", blocks=("10,40", "10,90.01"))),
        *((9, "A", "DCSEC"), 195.01, 195),
    ),
    # 20 MW at 60 for five minutes, or for fifteen.
    ("AFRR_OFFER_SIDE", 1): (DAY, regulation(STEADY, last=("down",)), (9, "A", "DCSEC"), 100, 300),
    # 2.5 MWh at the block's 90, and 2.5 more at 90 or at 60.
    ("AFRR_EXCESS_PRICE", 1): (DAY, regulation(STEADY, blocks=("10,90",)), (9, "A", "DCSEC"), 450, 375),
    # 10 MW up at 60, as its set-point asks, while the target is down.
    ("AFRR_ALERT_SIDE", 1): (DAY, regulation("ON,ALERTA,20,110,99", system="-300,60,30"), (9, "A", "DCSEC"), 0, 150),
    # After 40 s, 215 or 214 cycles of 20 MW at 1.5 × 60.
    ("AFRR_ALERT_CLOCK", 1): (
        DAY,
        regulation("ON,,20,100,99", before="ON,,20,120,99") | parameters("T2,4,A", supervision=True),
        *((9, "A", "OPRIS"), -430, -428),
    ),
    # 20 MW for five minutes at 1.5 × 60.
    ("AFRR_OFF_VOLUME", 1): (DAY, OFF_AFTER_OFFERS, (9, "A", "OPOFFS"), 0, -150),
    # Nothing is expected of it, and it lacks all 20 MW.
    ("AFRR_PRECEDENCE", 1): (DAY, regulation("ON,MALA_RESPUESTA,0,100,0"), (9, "A", "OPRITRS"), 0, -450),
    # 10 MWh at 100, times 1.15 or its square.
    ("RCP_FACTORS", 1): (
        WINTER,
        table("rcp_fallback", "period,price_up,price_down", "1,100,20", day=WINTER)
        | settled_afrr(WINTER, "A", {1: (10, 115)}),
        *((1, "A", "DCSECS"), 1150, 1322.5),
    ),
    # 50 MW × 10 × 1.5.
    ("BACKUP_OFFER", 1): (DAY, held(0, 0, 50), (1, "A", "OPRSS"), -750, 0),
    # 20 MW × 10, times 0.15 or 1.5.
    ("GIVEN_BACK_OFFERS", 1): (DAY, held(20, 30, 30), (1, "A", "OPRSSRES"), -30, 0),
    ("GIVEN_BACK_OFFERS", 2): (DAY, held(20, 30, 30), (1, "A", "OPRSS"), 0, -300),
    # 0.2 × 30 MWh, at 133.3467 or at 133.35.
    ("MEAN_PRICE_ROUNDING", 1): (
        DAY,
        balance(DAY, {}, "5,GEN,RR,up,10,", "5,GEN,RR_flow,up,20,150.02") | prices(DAY, PMD=50, PMRR=100),
        *((5, "BGEN", "OPEINCLEBALS"), -800.08, -800.1),
    ),
    # After an offer in period 47, the PTR binds the first five minutes of 48, and the ramp is in the last five.
    ("EPTR_MINUTES", 1): (
        WINTER,
        stepping()
        | parameters("PTR_OPTION,1,P")
        | table(
            "afrr_offers",
            "period,direction,provider,block,mw,price",
            *(f"{p},up,P,1,{10 * (p == 47)},40" for p in range(1, 97)),
            day=WINTER,
        ),
        *((48, "BGEN", "OPDESV"), 0, -70),
    ),
    # It falls 3 MWh short, of which 2 were assigned, at 0.2 × 100.
    ("EPTR_CAP", 1): (WINTER, stepping("48,GEN,RR,up,2,"), (48, "P", "OPEINCLEBALS"), -60, -40),
    # 4 MWh too many in one quarter and 4 too few in the next, at 0.2 × 50.
    ("PHASE_1_PERIOD", 1): (DAY, restricted(), (1, "GEN", "OPEINCBPVP"), 0, -40),
    # 1 MWh is missing: 4 MW of a quarter-hour, or 1 MW of the hour, at 20.
    ("SRAD_SHORTFALL", 1): (DAY, responding(), (11, "DEM", "OPBANRAD"), -80, -20),
    # Of the 420 € left over, 6 of 28 MWh, or three quarters of 4 of 24.
    # 600 of the system's 1,000 MWh take 12 of the 20 left over, or of the 20 lacking.
    ("SALDOENE_SIGN", 1): (
        slices.DAY,
        slices.retailer()
        | slices.months("emma_mwh", "0")
        | slices.published("C2", saldoeneqh=20, phlqh=1000, prdvsuqh=50, prdvbaqh=80),
        (1, "BSHOP", "DCDESV"),
        0,
        600,
    ),
    ("COST_SPLIT", 1): (DAY, system(), (1, "BUP", "CFBANDES"), 90, 52.5),
}
QUICK = ("RESERVE_OVERSIZED", "HOURLY_RAMP")
PAID = [(period, "A", "DCSEC", 300) for period in range(1, 9)]
_ENTRY = ("start_utc", "period_minutes", "party", "code")


def test_every_reading_has_a_case_and_every_choice_a_reach():
    readings = {(choice.name, number) for choice in CHOICES for number in range(1, len(choice.readings))}
    assert readings == {*CASES, ("LAST_MONTH", 1)}
    assert set(REACH) == {choice.name for choice in CHOICES}


@pytest.mark.parametrize(
    ("name", "reading"), [pytest.param(*case, marks=[pytest.mark.long] * (case[0] not in QUICK)) for case in CASES]
)
@pytest.mark.first_case
def test_a_statement_that_follows_another_reading_gives_no_claim(cuadre, settle, name, reading):
    day, files, entry, usual, other = CASES[name, reading]
    period, party, code = entry
    hourly = day == HOURLY or code == "OPBANRAD"
    results = settle(day, files | statement(day, (*entry, other), hourly=hourly))
    assert results.amounts().get(entry, 0) == usual

    stored, when = Warehouse(cuadre.home).draft(date.fromisoformat(day)), date.fromisoformat(day)
    ledger = recompute_with(Warehouse(cuadre.home), when, {name: reading}).read("ledger")
    assert ledger.filter(period=period, party=party, code=code)["amount_eur"].sum() == Decimal(str(other))

    sides = (rows.group_by(_ENTRY).agg(pl.col("amount_eur").sum()) for rows in (stored.read("ledger"), ledger))
    moved = pl.concat(sides).unique(keep="none").select(_ENTRY).unique()
    choice = next(choice for choice in CHOICES if choice.name == name)
    assert touched(moved, [choice], stored.read)[name].height == moved.height

    row = results.reconciled().filter(period=period, party=party, code=code).row(0, named=True)
    assert (row["claim"], row["claim_eur"]) == (False, None)
    # What the small system of that case leaves out makes its costs estimates.
    assert name in (row["choices"] or "") or (name, row["basis"]) == ("COST_SPLIT", "estimated")


@pytest.mark.parametrize(
    ("day", "reading", "first", "last"),
    [
        ("2025-03-15", 0, "2025-02-01", "2025-02-28"),
        ("2025-03-15", 1, "2025-02-15", "2025-03-14"),
        ("2025-03-31", 1, "2025-02-28", "2025-03-30"),
    ],
)
def test_last_month(day, reading, first, last):
    days = last_month(Rulebook().on(date.fromisoformat(day)).with_value("LAST_MONTH", Decimal(reading)))
    assert (str(days[0]), str(days[-1])) == (first, last)


def test_choices_that_act_together_are_named_and_closing_them_gives_the_claim_back(cuadre, settle):
    """The penalty exists only under one choice, and another then rounds its 1.6667 MWh up: 1.667 × 90."""
    results = settle(DAY, OFF_AFTER_OFFERS | statement(DAY, (9, "A", "OPOFFS", -200), *PAID))

    def claim():
        return results.reconciled().filter(code="OPOFFS")["difference_eur", "claim_eur", "choices"].row(0)

    assert claim() == (200, Decimal("49.97"), "AFRR_OFF_VOLUME AFRR_ROUNDING")
    printed = cuadre("reconcile", DAY, "--lang", "es", "--claim", cuadre.folder / "claim.xlsx").out
    assert "49,97 € a su favor" in printed
    assert "en parameters (cuadre rules): AFRR_OFF_VOLUME, AFRR_ROUNDING." in printed
    [row] = pl.read_excel(cuadre.folder / "claim.xlsx", sheet_name="Reclamación").to_dicts()
    assert row["Cuantía reclamada (€)"] == 49.97 and "AFRR_OFF_VOLUME" in row["Advertencia"]
    assert list(row).index("Cuantía reclamada (€)") == list(row).index("Diferencia (€)") + 1

    settle(DAY, parameters("AFRR_OFF_VOLUME,0,"))
    assert claim() == (200, 200, None)


def test_each_choice_is_named_in_a_markets_readings():
    pages = [page for page in (Path(__file__).parents[2] / "docs").glob("*.md") if page.stem != "rulebook"]
    named = " ".join(re.findall(r"Choices?: (.*)", "".join(page.read_text("utf-8") for page in pages)))
    assert set(re.findall(r"`(\w+)`", named)) == {choice.name for choice in CHOICES}


@pytest.mark.long
def test_an_entry_that_too_many_readings_can_touch_is_not_claimed(settle, monkeypatch):
    results = settle(DAY, held(0, 0, 0) | statement(DAY, (1, "A", "OPRSS", -1000)))

    def claim():
        return results.reconciled().filter(code="OPRSS", period=1)["claim", "claim_eur"].row(0)

    assert claim() == (True, 250)
    monkeypatch.setattr("pipelines.disputes.open_choices.MOST_COMBINATIONS", 2)
    assert claim() == (False, None)


def test_an_input_that_could_only_lower_a_penalty_is_not_needed_to_claim_an_overcharge(settle):
    """A holds 50 MW at 10 €/MW. With no energy offer 750 € are due at most, and with all of it nothing."""
    files = reserve_sheet(5, DAY, {"A": {1: 50, 2: 50, 3: 50}, "B": {1: 600, 2: 600, 3: 600}})
    files |= reserve_sheet(28, DAY, {"A": {9: 1}, "B": {9: 1}}) | indicators(DAY, {2130: [10] * 96})
    offers = ("1,up,A,1,0,40", "2,up,A,1,50,40", "3,up,A,1,0,40")
    files |= table("afrr_offers", "period,direction,provider,block,mw,price", *offers, day=DAY)
    charged = statement(DAY, (1, "A", "OPRSS", -1000), (2, "A", "OPRSS", -400), (3, "A", "OPRSS", -500))
    claims = settle(DAY, files | charged).claims()
    assert {key[0]: eur for key, eur in claims.items() if key[2] == "OPRSS"} == {1: 250, 2: 400}


@pytest.mark.long
def test_sheet_28_is_not_needed_to_claim_what_no_reserve_given_back_explains(settle):
    """20 MW of backup offer are missing: 30 € at most."""
    files = {name: rows for name, rows in held(0, 50, 30).items() if name not in reserve_sheet(28, DAY, {"A": {1: 0}})}
    assert settle(DAY, files | statement(DAY, (1, "A", "OPRSSRES", -100))).claims()[1, "A", "OPRSSRES"] == 70


def _after_a_smaller_offer():
    """A is asked 20 MW on an offer of 10 until period 9 opens, and then offers 50 and is asked nothing."""
    offers = (f"{period},up,A,1,{10 if period < 9 else 50},90" for period in range(1, 11))
    header = "period,direction,provider,block,mw,price"
    return regulation("ON,ACTIVO,0,120,99", before=STEADY) | table("afrr_offers", header, *offers, day=DAY)


def _between_equal_steps():
    steps = (f"{WINTER} 00:00:00,80", f"{WINTER} 11:45:00,104", f"{WINTER} 12:00:00,128")
    return providers_balance(WINTER, {}, *steps)


def _across_midnight():
    """The direct activation of the last period meets an indivisible block at the cut."""
    eve, header = "2024-12-02", "period,direction,unit,block,mw,price,indivisible,direct"
    blocks = (f"96,up,{block},1" for block in ("A,1,60,10,0", "B,1,45,20,1", "C,1,100,22,0"))
    return (
        table("tertiary_offers", header, *blocks, day=eve)
        | table("tertiary_needs", "period,minute,direction,mw,activation", "96,5,up,100,direct", day=eve)
        | table("complete_days", "day,complete", f"{eve},true", f"{BEFORE_MARI},true")
    )


def _read_as_its_programme():
    """The demand unit B, whose indivisible block is at the cut, meters half its programme (P.O. 14.1 §6.2)."""
    blocks = ("up,A,1,60,10,0", "up,B,1,45,20,1", "up,C,1,100,22,0")
    files = balance(BEFORE_MARI, {}, programme=-50, units=("B",), role="demand", silent_on=("mFRR",))
    points = (f"{period},B,2.0TD,C3,-25" for period in range(1, 97))
    return (
        without(files, "meter_readings")
        | table("boundary_meters", "period,unit,tariff,round,mwh", *points, day=BEFORE_MARI)
        | table("demand_months", "month,brp,metered_mwh,position_mwh", "2024-12-01,BB,-75000,-150000")
        | tertiary(BEFORE_MARI, ["0,up,100"], *blocks)
        | prices(BEFORE_MARI, PMD=50, PCDEM=10)
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "day", "files", "entry"),
    [
        ("PTR_ENERGY", WINTER, _between_equal_steps, (48, "OPDESV")),
        ("AFRR_EXCESS_PRICE", DAY, _after_a_smaller_offer, (9, "DCSEC")),
        ("TERTIARY_CUT_COST", BEFORE_MARI, _across_midnight, (1, "DCTERD")),
        ("TERTIARY_CUT_COST", BEFORE_MARI, _read_as_its_programme, (1, "OPCSA")),
    ],
)
def test_a_choice_reaches_what_it_moves_through_another_period_or_rule(cuadre, settle, name, day, files, entry):
    settle(day, files())
    warehouse, when = Warehouse(cuadre.home), date.fromisoformat(day)
    stored, other = warehouse.draft(when), recompute_with(warehouse, when, {name: 1})
    sides = (draft.read("ledger").select(*_ENTRY, "period", "amount_eur") for draft in (stored, other))
    moved = pl.concat(sides).unique(keep="none").drop("amount_eur").unique()
    assert entry in moved.select("period", "code").rows()
    assert touched(moved, [BY_NAME[name]], stored.read)[name].height == moved.height


def test_a_choice_is_closed_from_its_date_and_only_arises_between_its_milestones():
    rulebook = Rulebook(pl.DataFrame({"name": "RESERVE_ROUNDING", "valid_from": [date(2025, 2, 1)], "value": 1}))

    def state(*day):
        rules = rulebook.on(date(*day))
        return rules.reading("RESERVE_ROUNDING"), any(c.name == "RESERVE_ROUNDING" for c in rules.open_choices)

    assert [state(2024, 11, 19), state(2025, 1, 31), state(2025, 2, 1)] == [(0, False), (0, True), (1, False)]


@pytest.mark.parametrize("row", ["BACKUP_OFFER,2,", "BACKUP_OFFER,0.5,", "BACKUP_OFFER,-1,", "BACKUP_OFFER,1,A"])
def test_a_reading_that_does_not_exist_is_refused_with_those_that_do(cuadre, row):
    refusal = cuadre.load("parameters.csv", parameters(row)["parameters.csv"], status=2).err
    assert "BACKUP_OFFER is a choice" in refusal and "1: no, the backup offer stands" in refusal


def test_rules_and_explain_name_the_open_choices(cuadre, settle):
    settle(DAY, held(0, 0, 50) | parameters("GIVEN_BACK_OFFERS,2,"))
    listed = {line.split()[0]: line.split()[1:3] for line in cuadre("rules", DAY).out.splitlines() if line}
    assert (listed["BACKUP_OFFER"], listed["GIVEN_BACK_OFFERS"]) == (["0", "open"], ["2", "closed"])
    assert "HOURLY_RAMP" not in listed
    assert "Open choices (cuadre rules): BACKUP_OFFER (OPRSS)." in cuadre("explain", DAY, 1, "A").out
