"""P.O. 14.4 annexes II and III and P.O. 14.1 on small frames. Each figure is worked from the text."""

import random
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from pipelines.readers.document import Document
from pipelines.readers.liquicomun import open_envelope, read_liquicomun
from transforms.calendar.invoices import invoiced, opens_post_final, post_final_until
from transforms.exact import FINE
from transforms.market_time import day_start
from transforms.meters.boundary import at_busbars, with_hours_rounded
from transforms.meters.months import Month, below_programme, early_factor, unbought
from transforms.meters.provisional import own_terms, provisional, system_balance
from transforms.meters.telemetry import integrated
from transforms.meters.terms import real_coefficients, system_terms
from transforms.rulebook import Rulebook
from warehouse.catalogue import TABLES

D = Decimal
RULES = Rulebook().on(date(2025, 4, 2)).with_value("CMINOR", D("0.9"))
ANNEX_III = Rulebook().on(date(2024, 11, 25))
NO_SUMS = dict.fromkeys(TABLES["demand_days"].schema)


def frame(columns, *rows, **same):
    """Of period 1 and with no doubts, unless it says otherwise. Numbers but the period are exact."""
    records = [{"period": 1, "doubts": None, **same, **dict(zip(columns.split(), row, strict=True))} for row in rows]
    rows = pl.DataFrame(records, strict=False, infer_schema_length=None)
    rows = rows.cast({name: pl.String for name, dtype in rows.schema.items() if dtype == pl.Null})
    numbers = pl.selectors.numeric() - pl.selectors.by_name("period")
    return rows.with_columns(pl.col("period").cast(pl.Int32), numbers.cast(pl.String).cast(FINE))


def meters(*rows, columns="unit role tariff mwh"):
    return frame(columns, *rows, point=None, point_type=None, unread=False, tariff=None)


def terms(coefficients=(), energies=(), files=None, rules=RULES):
    def table(name, columns, rows):
        return frame(columns, *rows, round=None).drop("doubts") if rows else TABLES[name].empty()

    return system_terms(
        table("loss_coefficients", "name tariff value", coefficients),
        table("system_energies", "name mwh", energies),
        TABLES["liquicomun"].empty() if files is None else files,
        "C3",
        rules,
    )


def read(points, losses=None, borders=None):
    rows = at_busbars(points, *(terms() if each is None else each for each in (losses, borders)))
    return {unit: doubts if mwh is None else mwh for unit, mwh, doubts in rows["unit", "mwh", "doubts"].rows()}


def test_a_plant_reads_the_sum_of_its_points_and_a_generic_unit_nothing():
    rows = ("A", "sale", "1", 12), ("A", "sale", "2", 8), ("G", "generic", "3", 5)
    assert read(meters(*rows, columns="unit role point mwh")) == {"A": 20, "G": 0}


STANDARD = [("CPERN", "2.0TD", 0.15), ("CPERN", "6.1 td", 0.05)]
LOSSES = [("PERTRA", 8), ("PERDIS", 23), ("PEREXP", 1)]
DEMAND = meters(("X", "demand", "20TD", -100), ("Y", "demand", "61TD", -200))


@pytest.mark.parametrize(
    ("coefficients", "energies", "whole"),
    [
        (STANDARD, LOSSES, DEMAND),
        (STANDARD, [*LOSSES, ("PERN", -25)], None),
        ([*STANDARD, ("K", None, 1.2)], [], None),
        ([("CPERREAL", "20TD", 0.18), ("CPERREAL", "61TD", 0.06)], [], None),
    ],
)
def test_demand_is_raised_by_its_losses(coefficients, energies, whole):
    # K = 30 / 25, and the readings add up to the 300 consumed and the 30 lost.
    losses = real_coefficients(terms(coefficients, energies), whole, RULES, intermediate=False)
    assert read(DEMAND, losses) == {"X": -118, "Y": -212} and losses["doubts"].count() == 0


def test_one_brps_meters_do_not_give_k():
    losses = real_coefficients(terms(STANDARD, LOSSES), None, RULES, intermediate=False)
    assert read(DEMAND, losses) == {"X": "no_losses", "Y": "no_losses"}


def test_an_export_bears_its_borders_losses_and_an_import_none():
    rows = meters(("MA", "purchase", "MA", -100), ("FR", "purchase", None, -100), ("IN", "sale", "MA", 40))
    assert read(rows, borders=terms([("CPER", "MA", 0.016)])) == {"MA": D("-101.6"), "FR": -100, "IN": 40}
    assert read(rows)["MA"] == "no_border_losses"


def test_what_could_be_misread_is_unknown():
    losses = terms([("CPERREAL", "20TD", 0.1)])
    wrong = meters(("A", "demand", "20TD", 5), ("B", "demand", None, -5), ("C", None, "20TD", -5))
    assert read(wrong, losses) == {"A": "sign_and_tariff", "B": "sign_and_tariff", "C": "no_role"}
    assert read(meters(("A", "demand", "20TD", -10), ("A", "demand", None, 3)), losses) == {"A": -8}
    holed = meters((1, "1", 5), (1, "2", 5), (2, "1", 5), columns="period point mwh")
    found = at_busbars(holed.with_columns(unit=pl.lit("A"), role=pl.lit("sale")), losses, losses).sort("period")
    assert found["mwh", "doubts"].rows() == [(10, None), (None, "point_missing")]


@pytest.mark.parametrize(
    ("day", "hour", "quarters"),
    [
        (date(2025, 4, 2), "10.003", "2.5 2.5 2.5 2.503"),
        (date(2025, 4, 2), "0.003", "0.003 0 0 0"),
        (date(2025, 7, 2), "0.003", "0 0 0 0.003"),
    ],
)
def test_an_hourly_meter_is_divided_by_four(day, hour, quarters):
    rows = meters(*((period, "A", "sale", float(hour) / 4) for period in (1, 2, 3, 4)), columns="period unit role mwh")
    found = with_hours_rounded(at_busbars(rows, terms(), terms()), Rulebook().on(day)).sort("period")
    assert found["mwh"].to_list() == list(map(D, quarters.split()))


def test_rees_real_forecast_is_in_percent_and_only_gives_an_estimate(real):
    path = real / "esios" / "C3_perd20A_20141001_20141031"
    [batch] = read_liquicomun(open_envelope(Document(path.name, path.name, path.read_bytes())))
    rules = Rulebook().on(date(2014, 10, 1))
    given = terms(files=batch.rows.filter(day=rules.day), rules=rules)
    points = meters(("A", "demand", "20A", -100))
    found = at_busbars(points, real_coefficients(given, None, rules, intermediate=True), terms())
    assert found["mwh", "doubts"].row(0) == (D("-108.9"), "as_published forecast_losses")


def month(held=(), days=30, **given):
    return Month({name: D(value) for name, value in given.items()}, [NO_SUMS | row for row in held], days, 30)


NO_EARLY = frame("unit share mwh", ("", 0, 0)).clear()


def test_the_provisional_readings_of_a_whole_system_add_up_to_nothing():
    # X's programme is 650, of which the 50 settled early are metered as 50.
    demand = frame("unit brp PHL", ("X", "X", -600), ("XE", "X", -50), ("Y", "Y", -400))
    counted = {"values_received": 1, "values_expected": 1, "early_programme_mwh": -36000, "early_metered_mwh": -33000}
    months = {
        "X": month(programme_mwh=-468000, emma_mwh=-400000, **counted),
        "Y": month(programme_mwh=-288000, emma_mwh=-400000),
    }
    own = own_terms(demand, frame("unit share mwh", ("XE", 1, -50)), months, 2880, RULES)
    system = system_balance(own, frame("role MBC", ("sale", 1200), ("purchase", -30)))
    assert system["SALDOENE", "PHL"].row(0) == (20, -1000)
    rows = provisional(own, system, 3)
    assert dict(rows.group_by("brp").agg(pl.col("mwh").sum()).rows()) == {"X": -662, "Y": -508}
    assert rows["doubts"].count() == 0


def test_the_units_of_a_brp_add_up_to_its_rounded_reading():
    pick = random.Random(16)
    programmes = [(period, f"U{n}", -pick.randint(1, 99999) / 1000) for period in range(1, 41) for n in range(3)]
    own = own_terms(frame("period unit PHL", *programmes, brp="B"), NO_EARLY, {"B": month(emma_mwh=0)}, 2880, RULES)
    system = frame("period SALDOENE PHL", *((period, 123.457, -7000) for period in range(1, 41)))
    found = dict(provisional(own, system, 3).group_by("period").agg(pl.col("mwh").sum()).rows())
    for period in range(1, 41):
        programme = sum(D(str(mwh)) for at, _, mwh in programmes if at == period)
        assert abs(found[period] - programme * (1 + D("123.457") / 7000)) <= D("0.0005")


def test_unbought_energy_is_spread_evenly_where_nothing_was_bought():
    months = {"B": month(programme_mwh=0, emma_mwh=-3200)}
    own = own_terms(frame("unit brp PHL", ("A", "B", 0)), NO_EARLY, months, 2880, RULES)
    assert provisional(own, frame("SALDOENE PHL", (20, -1000)), 3)["mwh"].item() == -1


@pytest.mark.parametrize(
    ("figures", "short", "doubts"),
    [
        (month(programme_mwh=-288000, emma_mwh=-400000), -72000, ""),
        (month(days=15, programme_mwh=-144000, emma_mwh=-400000), -36000, ""),
        (month(programme_mwh=-5, emma_mwh=400000), 0, ""),
        (month(programme_mwh=-5), 0, "no_emma"),
        (month([{"programme_mwh": D(-9600)}] * 30, emma_mwh=-400000), -72000, ""),
        (month([{"programme_mwh": D(-9600)}] * 29, emma_mwh=-400000), -72000, "part_of_month"),
        (month([{"programme_mwh": D(-9600)}] * 2, emma_mwh=-20000), 0, ""),
        (month([{"programme_mwh": D(-9600)}] * 1, emma_mwh=-20000), 0, "part_of_month"),
    ],
)
def test_the_months_unbought_energy(figures, short, doubts):
    assert unbought(figures, D(0), RULES)[0] == (short, set(doubts.split()))


def test_cminor_is_only_needed_where_it_can_matter():
    rules = Rulebook().on(RULES.day)
    assert unbought(month(programme_mwh=-400, emma_mwh=-400), D(0), rules)[0] == (0, set())
    assert unbought(month(programme_mwh=-399, emma_mwh=-400), D(0), rules)[0] == (-1, {"no_cminor"})


@pytest.mark.parametrize(("metered", "below"), [(-890, True), (-900, False)])
def test_the_ninety_percent_rule(metered, below):
    assert below_programme(month(metered_mwh=metered, position_mwh=-1000), RULES) == (below, set())


@pytest.mark.parametrize(("received", "mwh"), [(2736, 200), (2592, 0)])
def test_early_settlement_needs_more_than_ninety_percent_of_the_values(received, mwh):
    assert round(190 * early_factor(month(values_received=received, values_expected=2880), RULES).value, 9) == mwh


def power(samples, tariff=None):
    start = day_start(ANNEX_III.day)
    rows = [(start + timedelta(seconds=4 * cycle), mw) for cycle, mw in enumerate(samples, 1) if mw is not None]
    return integrated(frame("time output_mw", *rows, unit="A", tariff=tariff), ANNEX_III)


def test_a_quarter_hour_is_the_integral_of_its_power():
    assert power([80] * 100 + [98] * 125)["period", "mwh", "doubts"].rows() == [(1, D("22.5"), None)]


@pytest.mark.parametrize("missing", [1, 150])
def test_holes_in_the_power_give_an_estimate(missing):
    found = power([80] * 30 + [None] * missing + [80] * (195 - missing))
    assert found["mwh", "doubts"].rows() == [(20, "holes_in_power")]


def test_a_demand_units_power_is_raised():
    points = power([-20] * 225, "6.1TD").with_columns(role=pl.lit("demand"), point=0, point_type=0, unread=False)
    losses = real_coefficients(terms([*STANDARD, ("K", None, 1.2)]), None, ANNEX_III, intermediate=False)
    assert read(points, losses) == {"A": D("-5.3")}


def test_each_round_invoices_the_difference():
    assert invoiced({"C1": D(400), "C2": D(1000), "C3": D(950)}) == {"C1": 400, "C2": 600, "C3": -50}
    assert invoiced({"C1": D(400), "C3": D(950)}) == {"C1": 400, "C3": None}


def test_a_post_final_round_needs_more_than_a_thousandth_within_a_year():
    assert [opens_post_final(D(error), D(200_000_000), RULES) for error in (250_000, 200_000)] == [True, False]
    assert post_final_until(date(2028, 2, 29)) == date(2029, 2, 28)
