"""Which statement is reconciled, and against which round's readings."""

from datetime import date

import pytest

from pipelines import Cuadre
from pipelines.disputes.rounds import at_round
from tests.disputes.samples import DAY, EIC, line, load_statement, quarters
from warehouse.store import Warehouse

OTHER = "18XOTHER------AB"


def test_each_participant_is_reconciled_at_its_latest_round(settled):
    load_statement(settled, quarters("A", "750.00"), name="C3")
    load_statement(settled, quarters("B", "499.00", holder=OTHER), name="C2", eic=OTHER)
    cuadre = Cuadre(settled.home)
    both = cuadre.reconcile(DAY, "2026-06-28")
    assert both.totals("participant", "round").rows() == [
        (OTHER, "C2", "different", 4, 1996, 2000, 4),
        (EIC, "C3", "matched", 4, 3000, 3000, 0),
    ]
    assert (both.days_without, both.simulated, both.not_current) == ([date(2026, 6, 28)], False, {})
    assert set(cuadre.reconcile(DAY, participant=OTHER).rows["party"]) == {"B"}


def test_a_party_of_another_day_of_the_month_is_owed_its_entries(settled):
    load_statement(settled, quarters("A", "750.00"))
    load_statement(settled, [line("02/06/2026 00:00", "B", "5.00")], day="20260602")
    load_statement(settled, [line("31/05/2026 00:00", "C", "5.00")], day="20260531")
    totals = Cuadre(settled.home).reconcile(DAY).totals("party")
    assert totals.rows() == [("A", "matched", 4, 3000, 3000, 0), ("B", "missing_in_statement", 4, None, 2000, 2000)]


def test_a_code_that_stands_in_the_hourly_file_is_not_missed_in_the_other(settled):
    load_statement(settled, [line("00:00", "A", "5.00", "DCRSB")])
    load_statement(settled, [line("02/06/2026", "A", "5.00", hour=1)], family="reganecu", day="20260602")
    assert set(Cuadre(settled.home).reconcile(DAY).rows.filter(code="DCRSS")["status"]) == {"not_compared"}


def read(cuadre, mwh):
    cuadre.load("meter_readings.csv", f"day,period,unit,mwh\n{DAY},1,A,{mwh}\n")


def readings_of(cuadre, name):
    draft, earlier = at_round(Warehouse(cuadre.home), date.fromisoformat(DAY), name)
    return *draft.read("meter_readings")["mwh", "round"].row(0), list(earlier)


def test_readings_without_a_round_are_taken_as_they_stood_in_it(cuadre):
    read(cuadre, 10)
    load_statement(cuadre, quarters("A", "1.00"), name="C1")
    load_statement(cuadre, quarters("A", "1.00"), name="C2")
    assert readings_of(cuadre, "C1") == (10, None, [])
    read(cuadre, 20)
    assert readings_of(cuadre, "C1") == (10, None, ["meter_readings"])
    assert readings_of(cuadre, "C2") == (20, None, [])
    load_statement(cuadre, quarters("A", "1.00"), name="C3")
    assert readings_of(cuadre, "C2") == (20, "C3", ["meter_readings"])


@pytest.mark.long
def test_a_named_run_says_which_readings_were_the_rounds(cuadre, recompute):
    read(cuadre, 10)
    load_statement(cuadre, quarters("A", "1.00"), name="C2")
    recompute(DAY)
    cuadre("rounds", DAY, "--name", "C2")
    read(cuadre, 20)
    load_statement(cuadre, quarters("A", "1.00"), name="C3")
    recompute(DAY)
    assert readings_of(cuadre, "C2") == (10, None, ["meter_readings"])
    draft, _ = at_round(Warehouse(cuadre.home), date.fromisoformat(DAY), "C2")
    assert draft.manifest.stages != Warehouse(cuadre.home).manifest(date.fromisoformat(DAY)).stages
