"""A statement's lines against the ledger: each verdict, and what a claim needs."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from transforms.evidence import doubts
from transforms.statement import judge, pair, with_evidence

TEXTS = dict.fromkeys(("party", "code", "doubts", "unit", "entry_code", "segment", "rule", "origin"), pl.String)
NUMBERS = dict.fromkeys(("quantity", "price", "amount_eur", "margin_eur"), pl.Decimal(18, 6))
SCHEMA = {"period": pl.Int32, "period_minutes": pl.Int32, "line": pl.Int32} | TEXTS | NUMBERS


def row(eur=None, **given):
    values = {"period": 1, "period_minutes": 15, "party": "A", "code": "X", "amount_eur": eur} | given
    return {name: Decimal(str(v)) if name in NUMBERS and v is not None else v for name, v in values.items()}


def judged(lines, entries, told=(), *, gap=None, strangers=()):
    lines, entries, told = (
        pl.DataFrame(list(rows), SCHEMA).with_columns(day=date(2025, 9, 2)) for rows in (lines, entries, told)
    )
    pairs = pair(lines, entries).with_columns(participant=pl.lit("P"), unknown_party=pl.col("party").is_in(strangers))
    accounts = pl.concat([entries, told]).rename({"code": "topic"})
    pairs = with_evidence(pairs, accounts, {"X": "TERM"}, doubts("not_worked_out"))
    return judge(pairs.with_columns(statement_gap=pl.lit(gap, pl.String)))


def verdict(*arguments, **named):
    rows = judged(*arguments, **named).filter(party="A", code="X")
    [outcome] = rows["status", "reason_code", "difference_eur", "claim"].rows()
    return outcome


def hour(*amounts, **given):
    return [row(eur, period=period, **given) for period, eur in enumerate(amounts, 5)]


HOUR_2 = {"period": 2, "period_minutes": 60}
EVERYONE = row(party=None, period=None)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (row(-20, quantity=2, price=10), "other_sign"),
        (row(33, quantity=3, price=11), "other_quantity_and_price"),
        (row(10, quantity=1, price=10), "other_quantity"),
        (row(22, quantity=-2, price=11), "other_price"),
        (row(20.01, quantity=2, price=10), "other_amount"),
        (row(21), "other_total"),
    ],
)
def test_a_difference_is_claimed_with_its_cause(line, reason):
    assert verdict([line], [row(20, quantity=2, price=10)]) == ("different", reason, 20 - line["amount_eur"], True)


@pytest.mark.parametrize(
    ("lines", "entries", "told", "expected"),
    [
        ([row(5)], [row(5)], [], ("matched", None, 0, False)),
        ([row(5)], [row(7, margin_eur=2)], [], ("matched", "sums_rounded", 2, False)),
        ([], [row(5)], [], ("missing_in_statement", "entry_left_out", 5, True)),
        ([row(-5)], [], [EVERYONE], ("missing_in_ledger", "entry_not_due", 5, True)),
        ([row(-5)], [], [row()], ("missing_in_ledger", "entry_not_due", 5, True)),
        ([row(-0.01)], [], [row()], ("missing_in_ledger", "entry_not_due", Decimal("0.01"), True)),
        ([row(-5)], [], [row(doubts="lone_ladder")], ("missing_in_ledger", "entry_not_due", 5, False)),
        (
            [row(-5)],
            [],
            [row(period=2), row(party="B"), row(code="TERM")],
            ("not_computed", "not_worked_out", None, False),
        ),
        ([row(0)], [], [], ("not_computed", "not_worked_out", None, False)),
        ([row(-5)], [], [EVERYONE, row(code="TERM", doubts="no_meter")], ("not_computed", "no_meter", None, False)),
        ([row(5)], [row(7, doubts="users_ladder")], [], ("different", "other_total", 2, False)),
        ([row(5)], [row(3), row(4, doubts="lone_ladder")], [], ("different", "other_total", 2, False)),
        ([row(5)], [row(7)], [row(doubts="no_meter")], ("not_computed", "no_meter", None, False)),
        ([row(5)], [row(5)], [row(doubts="no_meter")], ("matched", None, 0, False)),
        ([row(5)], [row(5, doubts="stale")], [], ("not_computed", "stale", None, False)),
        ([], [row(0.01), row(0)], [], ("missing_in_statement", "entry_left_out", Decimal("0.01"), True)),
        ([row(-0.01), row(0)], [], [row()], ("missing_in_ledger", "entry_not_due", Decimal("0.01"), True)),
        ([row(5.01)], [row(5, doubts="start_ups")], [], ("not_computed", "start_ups", None, False)),
        ([row(3)], [row(5, doubts="start_ups")], [], ("different", "other_total", 2, True)),
        ([row(4.5)], [row(5, doubts="start_ups")], [], ("different", "other_total", Decimal("0.5"), True)),
        (
            [row(3)],
            [row(5, margin_eur=2, doubts="filled_cycles")],
            [],
            ("not_compared", "within_filled_bounds", None, False),
        ),
        ([row(-5, period=96)], [], [row(period=96)], ("missing_in_ledger", "entry_not_due", 5, True)),
    ],
)
def test_a_claim_needs_a_firm_amount_and_every_term(lines, entries, told, expected):
    assert verdict(lines, entries, told) == expected


def test_an_hours_line_needs_its_four_quarters_and_may_part_by_their_rounding():
    assert verdict([row(4.02, **HOUR_2)], hour(1, 1, 1, 1))[:2] == ("matched", "sums_rounded")
    assert (
        verdict([row(4.03, quantity=9, price=1, **HOUR_2)], hour(1, 1, 1, 1, quantity=1, price=1))[1] == "other_total"
    )
    assert verdict(hour(1, 1, 1, 1), [row(4.02, **HOUR_2)])[:2] == ("matched", "sums_rounded")
    assert verdict([row(4, **HOUR_2)], hour(1, 1, 1))[0] == "not_computed"
    assert verdict([row(4, **HOUR_2)], hour(1, 1, 1), [row(period=8)])[0] == "different"
    assert verdict([row(-5, period=96)], [], [row(period=96)])[3]
    both = judged([row(4, **HOUR_2), row(1, period=4), row(1, period=9)], [])
    assert set(both["period", "period_minutes"].rows()) == {(2, 60), (4, 15), (9, 15)}


def test_the_worst_basis_of_a_pairs_entries_is_the_pairs():
    entries = [row(1, quantity=1, price=1), row(2, quantity=1, price=2, doubts="as_published")]
    lines = [row(1, quantity=1, price=1, line=8), row(2, price=1, line=7)]
    shown = ["basis", "ledger_quantity", "ledger_price", "statement_quantity", "statement_price", "lines"]
    assert judged(lines, entries)[shown].rows() == [("published", 2, None, None, 1, "7 8")]
    assert judged(lines, [*entries, row(1, doubts="lone_ladder")])["basis"].item() == "estimated"
    assert judged(lines, [])["basis", "ledger_eur", "ledger_quantity"].rows() == [(None, None, None)]


def test_silence_proves_nothing_where_a_file_is_missing_or_the_party_unknown():
    assert verdict([], [row(5)], gap="no_statement_file:x")[:2] == ("not_compared", "no_statement_file:x")
    assert verdict([row(3)], [row(5)], gap="no_statement_file:x")[0] == "different"
    assert verdict([row(-5)], [], [EVERYONE], strangers=["A"])[:2] == ("not_computed", "no_such_party")


@pytest.mark.parametrize(
    ("other", "claimed"),
    [
        (row(5, code=None, entry_code="?"), False),
        (row(5, code=None, entry_code="?", period_minutes=60), False),
        (row(-5, code=None, entry_code="?"), True),
        (row(5, code=None, entry_code="?", period=2), True),
        (row(5, code=None, entry_code="?", party="B"), True),
        (row(5, code=None, entry_code="?", party="NEW"), False),
        (row(5, party="NEW"), False),
        (row(5, party="NEW", code="Y"), True),
        (row(5, party="B"), True),
    ],
)
def test_money_that_another_line_could_hold_is_not_claimed(other, claimed):
    assert verdict([other], [row(5)], strangers=["NEW"])[3] == claimed
    unmapped = judged([other], []).filter(pl.col("code").is_null())
    assert set(unmapped["status"]) == ({"unmapped"} if other["code"] is None else set())


def test_a_party_that_has_lines_of_a_code_goes_by_no_other_name():
    rows = judged([row(5, party="NEW"), row(1, period=2)], [row(5), row(1, period=2)], strangers=["NEW"])
    assert rows.filter("claim")["period", "party"].rows() == [(1, "A")]
