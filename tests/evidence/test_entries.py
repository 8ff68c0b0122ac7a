"""From facts to ledger entries. The roundings are those of P.O. 14.4 §3.2, worked from the text."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from transforms.evidence import Doubt
from transforms.rulebook import Rulebook
from transforms.settlement.entries import gaps, settle
from transforms.settlement.ledger import Concept, account_for, by_code, post
from transforms.settlement.terms import doubts_of

RULES = Rulebook().on(date(2025, 9, 2))
PLAIN = Concept("X", "A payment", "§1", "E", "P", "MWh", kind="k", needs=Doubt.NO_METER)
PENALTY = replace(PLAIN, coefficient="KRES", sign=-1, unit="MW", definition="max(0, A - B)", when="A > 1")
PAST = replace(PLAIN, section="§0", until="SRS")
RESULT = ["quantity", "amount_eur", "doubts"]


def facts(**columns):
    numbers = {name: [None if v is None else Decimal(str(v)) for v in values] for name, values in columns.items()}
    rows = pl.DataFrame(numbers, dict.fromkeys(numbers, pl.Decimal(38, 9)))
    text = {"party": "A", "kind": "k", "doubts": None, "item": None}
    return rows.with_columns(period=1, period_minutes=15, **{name: pl.lit(v, pl.String) for name, v in text.items()})


def test_an_entry_is_rounded_once_and_half_away_from_zero():
    entries = post(PLAIN, facts(quantity=[0.5, -0.5, 1], price=[0.01, 0.01, 0.004]), RULES)
    assert entries["amount_eur"].to_list() == [Decimal("0.01"), Decimal("-0.01"), 0]
    penalty = post(PENALTY, facts(quantity=[10], price=[4]), RULES, times=Decimal("0.25"))
    assert penalty["factor", "amount_eur"].row(0) == (Decimal("-0.0375"), Decimal("-1.50"))
    assert post(PLAIN, facts(quantity=[3], price=[1], amount_eur=[3.01]), RULES)["amount_eur"].item() == Decimal("3.01")


def test_a_missing_value_is_unknown_and_a_zero_needs_no_price():
    rows, noted = facts(quantity=[None, 2, 0, -2], price=[5, None, None, 5]), replace(PLAIN, caveat=Doubt.SAFEGUARD)
    assert post(noted, rows, RULES)["doubts"].to_list() == ["no_meter safeguard"] * 2 + [None, "safeguard"]
    explained = rows.head(1).with_columns(doubts=pl.lit("no_role"))
    assert post(PLAIN, explained, RULES)["doubts"].item() == "no_role"


@pytest.mark.parametrize("rule", [lambda rows: post(PLAIN, rows, RULES), lambda rows: settle([PLAIN], rows, RULES)])
def test_rows_must_bring_their_doubts(rule):
    with pytest.raises(ValueError, match="lacks the column doubts"):
        rule(facts(quantity=[1], price=[1], P=[1]).drop("doubts"))


def test_an_unknown_symbol_is_a_fault_and_not_the_price():
    with pytest.raises(ValueError, match="X uses P"):
        settle([PLAIN], facts(quantity=[1], price=[1]), RULES)


@pytest.mark.parametrize(
    ("concept", "quantity", "eur"),
    [
        (PLAIN, "4.978", "9956.00"),
        (replace(PLAIN, shared=True), "4.978222", "9956.44"),
        (replace(PLAIN, unit="MW"), "4.978222", "9956.44"),
    ],
)
def test_energy_has_three_decimals_before_it_is_priced(concept, quantity, eur):
    entries = settle([concept], facts(quantity=[4.9782224], P=[2000]), RULES)
    assert entries[RESULT].row(0) == (Decimal(quantity), Decimal(eur), None)


def test_nothing_due_rests_only_on_what_shows_it():
    rows = facts(A=[30, 30, 1, 30, 30, None], B=[10, 40, None, None, 10, 10], P=[4, None, None, 4, None, 4])
    marks = {"A": "safeguard", "B": "lone_ladder", "P": "part_month"}
    entries = settle([PENALTY], rows.with_columns(pl.lit(v).alias(doubts_of(s)) for s, v in marks.items()), RULES)
    assert [(eur, set(codes.split())) for eur, codes in entries["amount_eur", "doubts"].rows()] == [
        (-12, {*marks.values()}),
        (None, {"safeguard", "lone_ladder"}),
        (None, {"safeguard"}),
        *[(None, {*marks.values(), "no_meter"})] * 3,
    ]
    assert entries["quantity"].to_list() == [20, 0, 0, None, 20, None]


def test_a_sum_is_rounded_once_and_is_unknown_if_a_term_is():
    summed = replace(PLAIN, summed=True)
    entry = settle([summed], facts(quantity=[1, 2, -1, 0], P=[0.004, 0.002, 0.003, None]), RULES)
    assert entry["quantity", "price", "amount_eur", "doubts"].rows() == [(2, Decimal("0.0025"), Decimal("0.01"), None)]
    assert settle([summed], facts(quantity=[1, None], P=[5, 5]), RULES)[RESULT].rows() == [(None, None, "no_meter")]
    unsure = facts(quantity=[0], P=[5]).with_columns(doubts=pl.lit("no_role"))
    assert settle([summed], unsure, RULES)["doubts"].to_list() == ["no_role"]


def test_a_concept_applies_to_its_kind_while_it_is_in_force():
    rows = facts(quantity=[1], P=[1])
    assert settle([PAST, replace(PLAIN, kind="k2"), replace(PLAIN, code="Y")], rows, RULES)["code"].to_list() == ["Y"]
    nothing = account_for([PAST, replace(PLAIN, code="Y")], rows, RULES)
    assert nothing["code", "party", "quantity", "amount_eur"].rows() == [("Y", "A", 0, None)]
    assert account_for([PAST], rows, RULES).is_empty()
    assert gaps("T", "§2", Doubt.NO_ROLE, RULES)["code", "period", "period_minutes", "doubts"].rows() == [
        ("T", None, 15, "no_role")
    ]
    assert gaps("T", "§2", Doubt.NO_ROLE, RULES, rows)["period", "party"].rows() == [(1, "A")]


def test_the_citation_and_the_formula_come_from_the_concept():
    assert PENALTY.formula == "X = −E × P × KRES if A > 1, where E = max(0, A - B)"
    assert replace(PLAIN, renumbered=(("SRS", "§7"), ("RR_END", "§8"))).section_on(RULES) == "§7"
    assert PLAIN.rule(RULES).startswith("P.O. 14.4 §1 (BOE-A-")
    assert replace(PLAIN, older=True).rule(RULES) == "P.O. 14.4 §1 (the text before SRS)"
    both, alone = by_code(
        [replace(PAST, coefficient="KRES"), replace(PLAIN, code="Y"), replace(PLAIN, price="Q", description="Later")]
    )
    assert (PLAIN.formula, both.description) == ("X = E × P", "A payment")
    assert (alone.cases, both.section, both.price, both.coefficient) == ((), "§0, §1", "P or Q", None)
    assert (both.formula, both.rule(RULES)) == ("X = E × P × KRES; X = E × Q", PLAIN.rule(RULES))
    assert by_code([PENALTY, replace(PENALTY, price="Q")])[0].factor(RULES) == Decimal("-0.15")


def test_a_condition_may_be_a_yes_or_a_no():
    rows = facts(quantity=[1, 1], P=[5, 5]).with_columns(late=pl.Series([True, False]))
    assert settle([replace(PLAIN, when="NOT late")], rows, RULES)["quantity"].to_list() == [0, 1]
