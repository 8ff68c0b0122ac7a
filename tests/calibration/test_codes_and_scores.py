from datetime import date
from decimal import Decimal as D

import polars as pl
import pytest

from pipelines.calibration.days import Split
from transforms.calibration.codes import propose, trial_pairs
from transforms.calibration.readings import Score, score, verdicts
from transforms.evidence import Doubt, doubts
from warehouse.catalogue import TABLES

DAY, EUROS = date(2026, 6, 1), pl.Decimal(18, 2)
UP, DOWN = [D(100 + 7 * n) for n in range(24)], [D(50 + 3 * n) for n in range(24)]


def amounts(values, minutes=15, **labels):
    rows = pl.DataFrame({"amount_eur": values}, {"amount_eur": EUROS}).with_columns(
        period=pl.int_range(1, pl.len() + 1)
    )
    texts = {name: pl.lit(text, pl.String) for name, text in labels.items()}
    return rows.drop_nulls().with_columns(day=DAY, period_minutes=minutes, party=pl.lit("A"), **texts)


def line(entry_code, values, minutes=15, code=None):
    return amounts(values, minutes, entry_code=entry_code, segment=None, code=code, maps_to=None)


def entry(code, values, doubts=None):
    return amounts(values, code=code, doubts=doubts).with_columns(margin_eur=pl.lit(None, EUROS))


def proposed(lines, entries):
    return {one.entry_code: one.code for one in propose(trial_pairs(pl.concat(lines), pl.concat(entries)))}


def test_amounts_that_agree_give_the_code_despite_an_error_and_by_the_hour_too():
    hourly = [sum(DOWN[at : at + 4]) + D("0.01") for at in range(0, 24, 4)]
    lines = [line("X", [D(1), *UP[1:]]), line("Y", hourly, 60), line("Z", [-value for value in UP])]
    assert proposed(lines, [entry("DCRSS", UP), entry("DCRSB", DOWN)]) == {"X": "DCRSS", "Y": "DCRSB"}


@pytest.mark.parametrize(
    ("lines", "entries", "expected"),
    [
        ([line("X", UP)], [entry("DCRSS", UP), entry("DCRSB", UP)], {"X": None}),
        ([line("X", UP), line("Y", UP)], [entry("DCRSS", UP)], {"X": None, "Y": None}),
        ([line("X", UP)], [entry("DCRSS", UP, "lone_ladder")], {}),
        ([line("X", UP[:4])], [entry("DCRSS", UP)], {}),
        ([line("X", UP[:1] * 24)], [entry("DCRSS", UP[:1] * 24)], {}),
        ([line("X", UP[:12] + DOWN[12:])], [entry("DCRSS", UP[:12]), entry("DCRSB", [None] * 12 + DOWN[12:])], {}),
        ([line("X", UP), line("DCRSS", UP, code="DCRSS")], [entry("DCRSS", UP)], {}),
    ],
    ids=["twin entries", "twin lines", "estimates", "few", "one amount", "two codes in one", "taken"],
)
def test_amounts_that_cannot_decide_give_no_code(lines, entries, expected):
    assert proposed(lines, entries) == expected


@pytest.mark.parametrize(
    ("only_first", "only_second", "neither", "winner"),
    [(0, 5, 0, 1), (20, 2, 1, 0), (0, 4, 0, None), (10, 12, 0, None), (0, 9, 30, None), (0, 0, 0, None)],
)
def test_a_reading_must_be_clearly_ahead_and_fit_most_periods(only_first, only_second, neither, winner):
    periods = [(True, False)] * only_first + [(False, True)] * only_second + [(False, False)] * neither
    assert Score(tuple(periods)).winner == winner


def test_two_of_three_readings_that_always_agree_are_not_told_apart():
    assert Score(((False, True, True),) * 50).winner is None


def judged(published, stated=(), doubt=None):
    """Each is (period, Cuadre's value, status)."""
    rows = pl.DataFrame([*published, *stated], ["period", "value", "status"], orient="row").with_columns(
        period_minutes=15, recomputed="value", ledger_eur="value", party=pl.lit("A"), code=pl.lit("OPRIS")
    )
    rows = pl.concat([TABLES["comparisons"].empty(), rows], how="diagonal_relaxed").with_columns(
        doubts(*filter(None, [doubt])), entry_code="code"
    )
    return verdicts(rows.head(len(published)), rows.slice(len(published)))


def test_only_firm_results_on_which_the_readings_part_are_scored():
    first = [(1, 5, "match"), (2, 5, "mismatch"), (3, 5, "mismatch"), (4, 5, "match"), (5, 5, "mismatch")]
    second = [(1, 5, "match"), (2, 5, "mismatch"), (3, 6, "match"), (4, 6, "not_checked"), (5, 6, "mismatch")]
    charged = [(6, -9, "missing_in_statement"), (7, -9, "not_computed")]
    assert score([judged(first, charged), judged(second)]).periods == ((False, True), (False, False), (False, True))


@pytest.mark.parametrize(("doubt", "periods"), [(None, 1), (Doubt.ESTIMATED_PRICE, 0), (Doubt.NO_ROUND, 0)])
def test_what_backs_no_claim_closes_no_choice(doubt, periods):
    first, second = ([], [(2, -9, "different")]), ([], [(2, -8, "matched")])
    assert len(score([judged(*first, doubt), judged(*second, doubt)]).periods) == periods


def test_a_reading_of_rees_own_figure_is_scored_too():
    row = {"period": 1, "period_minutes": 15, "recomputed": 188}
    signs = ({"published": -34, "status": "mismatch"}, {"published": 34, "status": "match"})
    as_read = [verdicts(pl.DataFrame([row | sign], TABLES["comparisons"].schema), None) for sign in signs]
    assert score(as_read).periods == ((False, True),)


def test_the_split_depends_on_the_dates_alone():
    days = [date(2026, 6, number) for number in (9, 1, 2, 3, 5)]
    assert [day.day for day in Split.of(days).held_out] == [2, 9]
    assert Split.of(days[:1]) == (days[:1], [])
