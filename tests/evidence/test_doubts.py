"""What follows from a row's doubts, as the table in docs/evidence.md gives it."""

from datetime import date
from itertools import permutations

import polars as pl
import pytest

from transforms.evidence import (
    Doubt,
    Results,
    accounts,
    all_doubts,
    backs_claim,
    basis,
    doubts,
    first_reason,
    handed_on,
    has,
    is_firm,
    is_known,
    not_firm,
    note_rows,
    of_round,
    round_order,
    without,
    worded,
)
from transforms.evidence.wording import capitalised
from transforms.rulebook import Rulebook

REMARK, WARNING, UNCONFIRMED = Doubt.SAFEGUARD, Doubt.SHEET_28_SIGN, Doubt.USERS_LADDER
PUBLISHED, ESTIMATE, UNKNOWN = Doubt.AS_PUBLISHED, Doubt.LONE_LADDER, Doubt.NO_METER


def rows(*codes):
    return pl.DataFrame({"doubts": [" ".join(map(str, codes)) or None]}, {"doubts": pl.String})


def value(expression, *codes):
    return rows(*codes).select(expression).item()


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ((), ("recomputed", True, True, True)),
        ((REMARK, WARNING), ("recomputed", True, True, True)),
        ((PUBLISHED, REMARK), ("published", True, True, True)),
        ((UNCONFIRMED,), ("recomputed", True, True, False)),
        ((UNCONFIRMED, PUBLISHED), ("published", True, True, False)),
        ((ESTIMATE, PUBLISHED, REMARK), ("estimated", True, False, False)),
        ((UNKNOWN, PUBLISHED), ("estimated", False, False, False)),
    ],
)
def test_the_worst_doubt_decides_in_any_order(codes, expected):
    for order in permutations(codes):
        assert tuple(value(asked, *order) for asked in (basis(), is_known(), is_firm(), backs_claim())) == expected


def test_a_code_is_not_mistaken_for_a_longer_one_or_for_a_value():
    assert value(has(Doubt.NO_MODE), Doubt.NO_MODE("K1"))
    assert not value(has(Doubt.NO_MODE), Doubt.NO_MODE_TO_COMPARE, Doubt.NO_ROWS("x no_mode"))
    assert value(without(Doubt.NO_SHEET), Doubt.NO_SHEET("05"), REMARK) == "safeguard"
    assert value(without(REMARK), REMARK) is None


def test_only_the_cases_that_hold_count():
    assert value(doubts((True, REMARK), (False, UNKNOWN), None, pl.col("doubts")), ESTIMATE) == "safeguard lone_ladder"
    assert value(doubts()) is None
    assert value(first_reason((False, REMARK), (True, ESTIMATE), (True, UNKNOWN))) == "lone_ladder"
    assert value(first_reason((False, REMARK), otherwise=UNKNOWN)) == "no_meter"
    group = pl.concat([rows(UNKNOWN, REMARK), rows(), rows(UNKNOWN, ESTIMATE)])
    assert group.select(all_doubts()).item() == "lone_ladder no_meter safeguard"


def test_a_term_hands_on_only_what_limits_it():
    every = (REMARK, WARNING, PUBLISHED, UNCONFIRMED, ESTIMATE, UNKNOWN)
    assert value(handed_on(), *every) == "users_ladder lone_ladder no_meter"
    assert [value(not_firm(), *every[:n]) for n in (4, 5, 6)] == [None, "lone_ladder", "no_meter"]


def test_the_warning_says_each_doubt_once_with_its_remedy():
    assert worded(rows(UNKNOWN, PUBLISHED, Doubt.NO_SHEET("05"), UNKNOWN)).row(0, named=True) == {
        "doubts": "as_published no_meter no_sheet:05",
        "warning": "A meter reading is missing: load meter_readings. I90 sheet 05 is not loaded",
        "basis": "estimated",
    }
    assert worded(rows(PUBLISHED))["warning"].item() is None
    assert list(map(capitalised, ("aFRR is", "liquicomun is", "the day"))) == ["aFRR is", "liquicomun is", "The day"]


@pytest.mark.parametrize(("codes", "shown"), [("FEDCBA", "A, B, C, D, E, F"), ("GFEDCBA", "A, B, C, D, E, F…")])
def test_a_long_list_is_cut_short(codes, shown):
    assert worded(rows(Doubt.NO_SHEET(set(codes))))["warning"].item() == f"I90 sheet {shown} is not loaded"


def test_the_days_notes_are_its_doubts():
    results, other = Results(), Results()
    results.note(REMARK, (0, ESTIMATE), (1, WARNING))
    other.post(rows(UNKNOWN, PUBLISHED), rows().clear())
    results.add(other)
    assert note_rows(results.notes)["doubts", "kind"].rows() == [
        ("no_meter", "not_computed"),
        ("safeguard", "assumption"),
        ("sheet_28_sign", "warning"),
    ]
    assert [frame.height for frame in results.tables["ledger"]] == [1]


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 9, 2), 24), (date(2025, 10, 26), 25)])
def test_nothing_due_is_kept_apart_from_not_computed(day, hours):
    entries = [(1, 15, "A", "X", -2, None), (1, 15, "B", "X", 0, None), (1, 15, "C", "X", 5, f"{UNKNOWN} {REMARK}")]
    entries += [(n, 60, party, "Y", 0, None) for n in range(1, hours + 1) for party in (None, "A")]
    entries += [(n, 15, None, "Z", 0, None) for n in range(1, hours + 1)]
    entries += [(n, 15, None, "W", 0, None) for n in range(1, 4 * hours + 1)]
    frame = pl.DataFrame(entries, ["period", "period_minutes", "party", "code", "quantity", "doubts"], orient="row")
    tables = accounts(frame.with_columns(rule=pl.lit("§1")), Rulebook().on(day))
    assert tables["ledger"]["party"].to_list() == ["A"]
    assert tables["not_computable"]["party", "needs"].rows() == [("C", "meter_readings")]
    counts = tables["coverage"].group_by("topic", "party").agg(pl.col("period").count())
    assert set(counts.rows()) == {
        ("X", "B", 1),
        ("X", "C", 1),
        ("Y", None, 0),
        ("Y", "A", hours),
        ("Z", None, hours),
        ("W", None, 0),
    }


def test_a_round_takes_its_rows_else_those_of_no_round_else_the_latest_with_a_doubt():
    assert sorted(["C3", "C2", "A3", "A2", "C1"], key=round_order) == ["C1", "A2", "C2", "A3", "C3"]
    held = {"A": ["C2", None, "C3"], "B": ["C3", None], "C": ["C1", "A3"]}
    frame = pl.DataFrame([(unit, n) for unit, names in held.items() for n in names], ["unit", "round"], orient="row")
    assert of_round(frame, "C2", "unit").rows() == [("A", "C2", None), ("B", None, None), ("C", "A3", "other_round")]
