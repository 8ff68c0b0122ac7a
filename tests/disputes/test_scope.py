"""Whom and what a statement can be judged on, with the day's results written by the test."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from pipelines.disputes.history import statements_in
from pipelines.disputes.reconciliation import Reconciliation, StatementScope
from pipelines.disputes.statements import mapped_lines
from pipelines.stages.workspace import Workspace
from tests.disputes.samples import DAY, line, load_statement
from transforms.market_time import midnight_utc, period_start
from warehouse.store import Warehouse

TODAY = date.fromisoformat(DAY)
ENTRY = {"quantity": 1, "price": 5, "factor": 1, "amount_eur": 5, "rule": "§", "basis": "recomputed"}


def judged(cuadre, *results):
    """Each result is a table, the stage that wrote it, and its one row."""
    warehouse = Warehouse(cuadre.home)
    workspace = Workspace(warehouse)
    draft = workspace.draft(TODAY)
    for table, stage, row in results:
        rows = pl.DataFrame([{"day": TODAY, "period": 1, "period_minutes": 15, "stage": stage} | row])
        draft.put(table, stage, rows.with_columns(period_start(midnight_utc(pl.col("day")))))
    held = statements_in(draft.manifest)
    scope = StatementScope(workspace, [TODAY], mapped_lines(warehouse, {TODAY: held}))
    return scope.reconcile(draft, "C2", held, None)


def nothing_due(code, stage):
    return "coverage", stage, {"topic": code, "origin": "computed"}


def entry(party, code, stage, **row):
    return "ledger", stage, {"party": party, "code": code, **ENTRY, **row}


@pytest.mark.parametrize(
    ("named_in", "status"),
    [
        (entry("A", "OPTERP", "tertiary", period=2), "missing_in_ledger"),
        (("unit_parties", "parties", {"unit": "A"}), "missing_in_ledger"),
        (entry("A", "DCRSS", "reserve", period=2), "not_computed"),
        (entry("B", "OPTERP", "tertiary", period=2), "not_computed"),
    ],
)
def test_nothing_is_due_only_to_a_party_that_the_codes_own_market_or_the_units_name(cuadre, named_in, status):
    """A provider may have a unit's code, so being known to the reserve says nothing of its tertiary."""
    load_statement(cuadre, [line("00:00", "A", "5.00", "DCTERP")])
    rows = judged(cuadre, nothing_due("DCTERP", "tertiary"), named_in)
    assert rows.filter(code="DCTERP")["status"].to_list() == [status]


@pytest.mark.parametrize(
    ("family", "minutes", "status"),
    [
        ("reganecuQH", 15, "missing_in_statement"),
        ("reganecuQH", 60, "not_compared"),
        ("reganecu", 15, "not_compared"),
        ("reganecu", 60, "missing_in_statement"),
    ],
)
def test_a_code_that_no_statement_has_is_missed_only_in_the_file_of_its_periods_length(cuadre, family, minutes, status):
    other = line("", "A", "5.00", "DCRSB", hour=9) if family == "reganecu" else line("09:00", "A", "5.00", "DCRSB")
    load_statement(cuadre, [other], family=family)
    rows = judged(cuadre, entry("A", "DCRSS", "reserve", period_minutes=minutes))
    assert rows.filter(code="DCRSS")["status"].to_list() == [status]


def test_a_line_that_was_not_computed_says_what_its_own_stage_lacked(cuadre):
    load_statement(cuadre, [line("00:00", "A", "5.00")])
    lacking = {"kind": "not_computed", "message": "", "doubts": "no_reserve_offers"}
    elsewhere = ("notes", "afrr", lacking | {"doubts": "no_afrr_energy"})
    rows = judged(cuadre, entry("A", "DCRSB", "reserve"), ("notes", "reserve", lacking), elsewhere)
    assert rows.filter(code="DCRSS")["doubts"].to_list() == ["no_reserve_offers not_worked_out"]


def test_a_total_of_one_row_is_its_amount_and_a_total_of_nothing_known_is_empty():
    amounts = {"statement_eur": [Decimal(5)], "ledger_eur": [None], "difference_eur": [None]}
    rows = pl.DataFrame(amounts, dict.fromkeys(amounts, pl.Decimal(18, 2))).with_columns(status=pl.lit("not_computed"))
    totals = Reconciliation(rows, rows.clear(), [], {}, [], {}, False, {}).totals()
    assert totals.rows() == [("not_computed", 1, 5, None, None)]
