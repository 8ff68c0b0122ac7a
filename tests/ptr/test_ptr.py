"""The PTR against annex II's arithmetic, the simulator and REE's real P48."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal as D
from fractions import Fraction
from random import Random

import polars as pl
import pytest

from pipelines.benchmarks.afrr import as_tables
from pipelines.simulator.afrr.cycles import Quarter
from pipelines.simulator.afrr.inputs import Inputs, Program
from pipelines.simulator.afrr.ptr import Ptr
from tests.computing import load_and_compute
from tests.samples import time_series, unit_list
from transforms.evidence import DOUBTS, Doubt, has
from transforms.market_time import day_start
from transforms.ptr.published import unit_programmes
from transforms.ptr.ramps import ramp_energies, ramp_programmes
from transforms.rulebook import Rulebook
from warehouse.catalogue import TABLES

HEADER = "time,provider,category,mw\n"
UNIT, I90_DAY = "Unidad de Programación", date(2026, 2, 3)


def offers(day, sizes):
    rows = (f"{day},{period},up,A,1,{mw},9\n" for period, mw in sizes.items())
    return "day,period,direction,provider,block,mw,price\n" + "".join(rows)


def doubted(energies, doubt, provider="A"):
    return energies.filter(has(doubt), provider=provider)["period"].to_list()


@pytest.mark.parametrize(("day", "periods"), [(date(2025, 3, 30), 92), (date(2025, 10, 26), 100)])
def test_superposed_ramps_match_the_simulator_through_both_clock_changes(day, periods):
    rng, start = Random(periods), Quarter(day, 1).start
    rows = [
        Program(start + timedelta(minutes=minute), "A", category, D(rng.randint(-(10**6), 10**6)) / 1000)
        for category in ("PBA", "PC2", "PC3")
        for minute in {-3, 15 * periods + 2, *rng.sample(range(-30, 15 * periods + 30), 60)}
    ]
    steps, rules, oracle = as_tables(Inputs(rows))["provider_programs"].reverse(), Rulebook().on(day), Ptr(rows)
    times = [time for period in range(1, periods + 1) for time in Quarter(day, period).cycles()]
    assert ramp_programmes(steps, rules)["time", "mw"].rows() == [(time, oracle.mw(time)) for time in times]
    energies = ramp_energies(steps, rules)["period", "eptr_mwh"].rows()
    assert len(energies) == periods
    for period, mwh in energies:
        assert abs(Fraction(mwh) - oracle.eptr_mwh(Quarter(day, period))) <= Fraction(1, 2_000_000)


@pytest.mark.long
def test_a_programme_holds_into_days_without_a_file(cuadre):
    cuadre.load("provider_programs.csv", f"{HEADER}2025-03-03 10:00,A,PBA,100\n2025-03-03 23:58,A,PC2,150\n")
    cuadre("run", "2025-03-02", "2025-03-06", "--offline")
    assert cuadre.rows("SELECT count(*), min(mw), max(mw) FROM ptr GROUP BY day ORDER BY day") == [
        (21600, 100, 205),
        (21600, 206, 250),
        (21600, 250, 250),
        (21600, 250, 250),
    ]
    cuadre.load("provider_programs.csv", f"{HEADER}2025-03-05 00:00,A,PBA,148\n")
    assert "stale" in cuadre("status", "2025-03-06").out
    cuadre("run", "2025-03-04", "2025-03-06", "--offline")
    moved = cuadre.rows("SELECT day, period, eptr_mwh FROM ptr_energy WHERE abs(eptr_mwh) = 1 ORDER BY day")
    assert moved == [("2025-03-04", 96, 1), ("2025-03-05", 1, -1)]
    assert cuadre.rows("SELECT DISTINCT mw FROM ptr WHERE day = '2025-03-06'") == [(298,)]


@pytest.mark.parametrize(
    ("day", "option", "expected"),
    [
        (date(2025, 10, 21), 1, [0, 5, 15, 10, 15, 5, 0]),
        (date(2025, 10, 22), 1, [0, 5, 15, 10, 15, 5, 15]),
        (date(2025, 10, 22), 2, [15] * 7),
        (date(2026, 1, 19), None, [None, None, 15, None, 15, None, 15]),
        (date(2026, 1, 20), 1, [15] * 7),
    ],
)
def test_when_the_ptr_must_be_followed(cuadre, day, option, expected):
    steps = ((day, "00:00", 0), (day, "00:30", 96), (day, "00:45", 144))
    contents = {
        "provider_programs.csv": HEADER + "".join(f"{d} {time},A,PBA,{mw}\n" for d, time, mw in steps),
        "afrr_offers.csv": offers(day, {period: 5 * (period in (4, 6)) for period in range(1, 10)}),
        "ptr_orders.csv": f"day,period,provider\n{day},8,A\n",
    }
    if option:
        contents["parameters.csv"] = f"name,valid_from,value,party\nPTR_OPTION,2025-01-01,{option},A\n"
    energies = load_and_compute(cuadre, day, contents)("ptr_energy")
    assert energies["required_minutes"][1:8].to_list() == expected
    # Period 3 gives 2 MWh to the ramp that opens it and takes 1 from the one that closes it.
    assert energies["eptr_mwh", "required_eptr_mwh"].row(2) == (-1, {5: 1, 15: -1, None: None}[expected[1]])


def sheet(keys, *rows):
    blank = ";" * (keys.count(";") + 1)
    return f"{blank}MWh;MWh;MWh;MWh\n{blank}{';'.join(['03/02/2026'] * 4)}\n{keys};1;2;3;4\n" + "\n".join(rows)


@pytest.mark.long
def test_the_programmes_from_the_i90(cuadre):
    contents = {
        "units.json": unit_list([("U1", "Z1", "B"), ("U2", "Z1", "B"), ("U3", "Z2", "B"), ("U4", "SZR", "B")]),
        "party_map.csv": "kind,code,valid_from,provider\nzone,Z1,2026-01-01,A\n",
        "I90DIA36_20260203.csv": sheet(
            f"{UNIT};Tipo Oferta", "U1;1;25;25;25;25", "U2;1;-5;-5;;", "U3;1;1;1;1;1", "U4;1;2;;;"
        ),
        "I90DIA07_20260203.csv": sheet(
            f"Redespacho;Sentido;{UNIT}", "TERPRO;Bajar;U1;-1;;;", "TERDIR;Subir;U2;;3;7,5;"
        ),
        "I90DIA08_20260203.csv": sheet(
            f"Redespacho;Tipo;Sentido;{UNIT}",
            "Indisponibilidad;INDIS;Bajar;U1;;;;-10",
            "Restricciones Técnicas;UPOTROR;Subir;U1;;;2;",
        ),
    }
    read = load_and_compute(cuadre, date(2026, 2, 3), contents)
    minute = (pl.col("time") - pl.col("time").min()).dt.total_minutes()
    assert read("provider_programs").filter(provider="A").select("category", minute, "mw").rows() == [
        *(("PBA", at, mw) for at, mw in ((0, 80), (30, 100), (45, 60), (60, 0))),
        # 30 MW for six minutes are the direct activation's first 3 MWh.
        *(("PC2", at, mw) for at, mw in ((0, -4), (15, 0), (24, 30), (45, 0))),
        *(("PC3", at, mw) for at, mw in ((0, 0), (30, 8), (45, 0))),
    ]
    energies = read("ptr_energy")
    assert energies.filter(period=1)["provider", "party_kind", "programme_mwh"].rows() == [
        ("A", "provider", 19),
        ("UNASSIGNED", "unassigned", 2),
        ("Z2", "zone", 1),
    ]
    assert doubted(energies, Doubt.PTR_DIRECT) == [2, 3, 4]
    own = load_and_compute(cuadre, date(2026, 2, 3), {"provider_programs.csv": f"{HEADER}2026-02-03 00:00,A,PBA,7\n"})
    assert own("ptr").filter(provider="A")["mw"].unique().to_list() == [7]


def test_a_p48_ramps_into_the_next_days(cuadre):
    def p48(start, end, mwh):
        points = dict.fromkeys(range(1, 25), f'<Ctd v="{mwh}"/>')
        return time_series("P48Cierre", start, end, [('<UPEntrada v="U1"/><UnidadMedida v="MWH"/>', points)], "PT60M")

    contents = {
        "first.xml": p48("2025-03-02T23:00Z", "2025-03-03T23:00Z", 100),
        "second.xml": p48("2025-03-03T23:00Z", "2025-03-04T23:00Z", 148),
    }
    first, second = (load_and_compute(cuadre, date(2025, 3, day), contents)("ptr_energy") for day in (3, 4))
    assert (first["eptr_mwh"][95], second["eptr_mwh"][0]) == (1, -1)
    assert len(doubted(first, Doubt.PTR_FROM_P48, "UNASSIGNED")) == 96


def programme(cuadre, *rows, day=I90_DAY, **files):
    contents = {"provider_programs.csv": HEADER + "".join(f"2026-02-{row}\n" for row in rows)} if rows else {}
    return load_and_compute(cuadre, day, contents | files)("ptr_energy")


def test_a_users_midnight_is_in_doubt_until_the_neighbour_names_the_provider(cuadre):
    energies = programme(cuadre, "03 00:00,A,PBA,100", "02 00:00,A,PBA,52", "04 00:00,B,PBA,7")
    assert energies.filter(DOUBTS.is_not_null())["period", "doubts"].rows() == [(96, "ptr_midnight")]
    assert energies["eptr_mwh"][0] == -1
    assert programme(cuadre, "04 00:00,A,PBA,148")["eptr_mwh", "doubts"].row(95) == (1, None)
    assert len(doubted(programme(cuadre, "04 00:00,A,PBA,9", day=date(2026, 2, 5)), Doubt.PTR_HELD)) == 96


def test_a_first_row_that_returns_to_zero_shows_what_ran_since_the_day_before(cuadre):
    energies = programme(cuadre, "03 00:00,A,PBA,100", "03 00:15,A,PC2,0", "03 01:00,A,PC3,0", "03 09:00,A,PC2,5")
    assert doubted(energies, Doubt.PTR_OPENING) == [1, 2, 3, 4, 5]
    assert doubted(programme(cuadre, "02 00:00,A,PBA,100", "02 23:50,A,PC2,30"), Doubt.PTR_OPENING) == []


def whole_sheet(number, day, keys, *rows):
    """Each row has one value, for every quarter-hour."""
    blank = ";" * (keys.count(";") + 1)
    head = [blank + ";".join(["MWh"] * 96), blank + ";".join([f"{day:02}/02/2026"] * 96)]
    lines = [*head, ";".join([keys, *map(str, range(1, 97))]), *(row + f";{row.split(';')[-1]}" * 95 for row in rows)]
    return {f"I90DIA{number:02}_202602{day:02}.csv": "\n".join(lines)}


def i90(day, *rows):
    idle = whole_sheet(7, day, f"Redespacho;Sentido;{UNIT}", "TERPRO;Subir;U1;0")
    idle |= whole_sheet(8, day, f"Redespacho;Tipo;Sentido;{UNIT}", "Restricciones Técnicas;UPOTROR;Subir;U1;0")
    return whole_sheet(36, day, f"{UNIT};Tipo Oferta", *rows), idle


LINKS = {"party_map.csv": "kind,code,valid_from,provider\nunit,U1,2026-01-01,A\n"}


def test_a_published_neighbour_counts_only_with_all_its_sheets(cuadre):
    phfc, assigned = i90(2, "U1;1;13")
    assert doubted(programme(cuadre, "03 00:00,A,PBA,100", **phfc, **LINKS), Doubt.PTR_MIDNIGHT) == [1, 96]
    assert programme(cuadre, **assigned)["eptr_mwh", "doubts"].row(0) == (-1, None)


@pytest.mark.long
def test_a_unit_that_nothing_places_may_be_the_providers(cuadre):
    phfc, assigned = i90(3, "U1;1;13", "U2;1;5")
    assert len(doubted(programme(cuadre, **phfc, **assigned, **LINKS), Doubt.PTR_LOOSE_UNITS)) == 96
    listed = programme(cuadre, **{"units.json": unit_list([("U1", "Z1", "B"), ("U2", "Z2", "B")])})
    assert listed.filter(DOUBTS.is_not_null(), provider="A")["period"].to_list() == [1, 96]


@pytest.mark.long
def test_the_p48_is_firm_where_sheet_07_shows_no_direct_activation(cuadre):
    p48 = whole_sheet(2, 3, f"{UNIT};Tipo Oferta", "U1;1;13")
    assert len(doubted(programme(cuadre, **p48, **LINKS), Doubt.PTR_FROM_P48)) == 96
    energies = programme(cuadre, **i90(3)[1])
    assert energies.filter(DOUBTS.is_not_null())["period"].to_list() == [1, 96]


def test_following_is_unknown_beside_periods_that_no_offers_speak_for(cuadre):
    day = date(2025, 11, 4)
    contents = {
        "provider_programs.csv": f"{HEADER}{day} 00:00,A,PBA,5\n",
        "afrr_offers.csv": offers(day, dict.fromkeys((1, 2, 3, 94, 95, 96), 0)),
        "parameters.csv": "name,valid_from,value,party\nPTR_OPTION,2025-01-01,1,A\n",
        "ptr_orders.csv": f"day,period,provider\n{day},8,B\n",
    }
    read = load_and_compute(cuadre, day, contents)
    assert read("ptr_energy").filter(~has(Doubt.NO_ROWS))["period", "required_minutes"].rows() == [(2, 0), (95, 0)]
    assert Doubt.UNMATCHED("ptr_orders", "B") in read("notes")["doubts"]
    contents = {"afrr_offers.csv": offers(day + timedelta(days=1), {1: 5})}
    assert load_and_compute(cuadre, day, contents)("ptr_energy")["required_minutes"][95] == 5


@pytest.mark.long
def test_the_real_p48_days_conserve_energy(cuadre, real):
    cuadre("load", *real.glob("esios/p48cierre_*.xml"), real / "esios/archive_111_programming_units.json")
    for day, hours in (("2019-10-27", 25), ("2020-03-29", 23)):
        assert "did not exist" in cuadre("run", day, "--offline", "--verbose").out
        where = f"WHERE day = '{day}'"
        [(published,)] = cuadre.rows(f"SELECT sum(mwh) FROM p48 {where}")
        [(stepped, moved)] = cuadre.rows(f"SELECT sum(programme_mwh), sum(eptr_mwh) FROM ptr_energy {where}")
        assert stepped == published and abs(moved) < D("0.0001")
        # Cycles stamped at their end count half a cycle too much of the day's last value, and too little of its first.
        ramped = cuadre.rows(
            f"""SELECT count(*), sum(mw) - (arg_max(mw, time) - arg_min(mw, time)) * 0.5 FROM ptr {where}
                GROUP BY provider"""
        )
        assert {cycles for cycles, _ in ramped} == {900 * hours} and len(ramped) > 1
        assert abs(sum(total for _, total in ramped) / 900 - published) < D("0.0001")


def test_a_providers_code_may_be_a_number():
    steps = pl.DataFrame({"time": [datetime(2025, 1, 14, 23, tzinfo=UTC)], "provider": 7, "category": "PBA", "mw": 5})
    ptr = ramp_programmes(steps, Rulebook().on(date(2025, 1, 15)))
    assert ptr["provider", "mw"].unique().rows() == [("7", 5)]


@pytest.mark.parametrize("number", [36, 2])
def test_a_period_in_which_no_unit_has_a_programme_is_a_gap(number):
    rules = Rulebook().on(date(2025, 7, 15))
    start, quarter = day_start(rules.day), timedelta(minutes=15)
    filled = [start + n * quarter for n in range(96) if n not in (0, 40, 41)]
    rows = pl.DataFrame({"party": "A", "start_utc": filled, "period_minutes": 15, "value": 5})
    gaps = unit_programmes({number: rows}, TABLES["i90_sheets"].empty(), TABLES["p48"].empty(), rules).gaps
    assert gaps.filter(doubts=f"ptr_lacks_sheet:{number:02}").select("start", "end").sort("start").rows() == [
        (start, start + quarter),
        (start + 40 * quarter, start + 42 * quarter),
    ]
