"""Expected dates are counted on a wall calendar from P.O. 14.1 §4.2, §4.3, §6 and §6.7."""

import json
from datetime import date, datetime

import polars as pl
import pytest

from pipelines import Cuadre, CuadreError
from pipelines.api import as_day
from pipelines.disputes.deadlines import deadlines
from pipelines.readers.dates import parse_day
from tests.disputes.samples import DAY, load_statement, quarters
from transforms import market_time
from transforms.calendar import WorkingDays, claim_terms, claims_open
from transforms.rulebook import Rulebook
from warehouse.store import Warehouse

OPERATIONS = ("advance", "close", "invoice", "payment")
GIVEN = "month,round,step,date\n"
RULES = Rulebook().on(date(2025, 4, 16))
day = date.fromisoformat


def madrid(text):
    return datetime.fromisoformat(text).replace(tzinfo=market_time.MADRID)


def dates(cuadre, month, name, steps=OPERATIONS):
    rows = Cuadre(cuadre.home).calendar(month).dates.filter(pl.col("step").is_in(steps), round=name)
    return " ".join(f"{on:%m-%d}" if on else "?" for on in rows["date"])


@pytest.mark.parametrize(
    ("month", "first", "second"),
    [
        ("2025-04", "04-21 04-24 04-25 04-30", "05-07 05-13 05-14 05-20"),
        ("2025-12", "12-17 12-22 12-23 12-30", "01-07 01-13 01-14 01-19"),
        # La Almudena falls on a Sunday, and the city keeps Monday the 10th.
        ("10/2025", "10-17 10-22 10-23 10-28", "11-05 11-12 11-13 11-18"),
    ],
)
def test_the_initial_rounds(cuadre, month, first, second):
    assert (dates(cuadre, month, "C1"), dates(cuadre, month, "C2")) == (first, second)


def test_a_days_entries_and_a_notice_count_working_days_from_the_next():
    assert claims_open(day("2025-04-16"), RULES, WorkingDays()) == day("2025-04-22")
    assert WorkingDays().after(day("2025-05-12"), -5) == day("2025-05-05")


@pytest.mark.parametrize(
    ("received", "terms"),
    [
        (madrid("2025-04-16 14:59"), "04-16 04-25 05-06 05-09 05-14"),
        (madrid("2025-04-16 15:00"), "04-21 04-28 05-07 05-12 05-16"),
        (datetime.fromisoformat("2025-04-16 13:00Z"), "04-21 04-28 05-07 05-12 05-16"),
        (madrid("2025-04-18 09:00"), "04-21 04-28 05-07 05-12 05-16"),
    ],
)
def test_the_terms_of_a_claim(received, terms):
    assert " ".join(f"{on:%m-%d}" for on in claim_terms(received, RULES, WorkingDays())) == terms


def test_rees_days_move_the_dates_and_december_is_still_paid_in_december(cuadre):
    assert "not loaded (non_working_days)" in cuadre("calendar", "2025-04").out
    cuadre.load("non_working_days.csv", "fecha;motivo\n21/04/2025;x\n26/12/2025;y\n01/05/2025;festivo\n")
    assert dates(cuadre, "2025-04", "C1") == "04-22 04-25 04-28 05-05"
    assert Cuadre(cuadre.home).calendar("2025-04").notes == []
    # The ninth working day would be 2 January. The invoice stays three working days before the payment.
    assert dates(cuadre, "2025-12", "C1") == "12-17 12-19 12-22 12-30"
    assert "paid in December" in cuadre("calendar", "2025-12").out
    cuadre.load("non_working_days.csv", "date,working\n2025-04-17,true\n2025-08-14,\n")
    assert dates(cuadre, "2025-04", "C1", ["advance"]) == "04-17"
    assert "All were counted: 2025-04-21, 2025-08-14, 2025-12-26" in cuadre("calendar", "2025-04").out


@pytest.mark.parametrize(
    ("meter_close", "intermediate", "final"), [("2025-08-09", "08-18", "08-28"), ("2025-08-10", "09-15", "09-26")]
)
def test_later_rounds_follow_their_meter_close_and_are_paid_with_an_initial_one(
    cuadre, meter_close, intermediate, final
):
    assert dates(cuadre, "2025-04", "C3") == "? ? ? ?"
    cuadre.load("settlement_dates.csv", GIVEN + "".join(f"2025-04-01,C{n},meter_close,{meter_close}\n" for n in "345"))
    assert [dates(cuadre, "2025-04", f"C{n}", ["payment"]) for n in "345"] == [intermediate, final, final]
    assert dates(cuadre, "2025-04", "C5", ["claims_close", "close"]) == "? ?"


def test_the_terms_are_dated_through_the_rulebook(cuadre):
    cuadre.load("parameters.csv", "name,valid_from,value\nSECOND_PAYMENT_DAYS,2025-05-01,12\n")
    assert [dates(cuadre, month, "C2", ["payment"]) for month in ("2025-03", "2025-04")] == ["04-15", "05-21"]
    cited = Cuadre(cuadre.home).calendar("2024-11").dates.filter(step="close")["rule"]
    assert cited[1] == "P.O. 14.1 §6.1.g (BOE-A-2024-20995)" and "BOE-A-2024-11535" in cited[0]
    cuadre.load("parameters.csv", "name,valid_from,value\nFIRST_CLOSE_DAYS,2025-01-01,2.5\n")
    assert "FIRST_CLOSE_DAYS is 2.5" in cuadre("calendar", "2025-04", status=2).err


def test_what_is_not_known_is_said(cuadre):
    notes = {month: " ".join(Cuadre(cuadre.home).calendar(month).notes) for month in ("2016-03", "2026-03", "2090-03")}
    assert [month for month in notes if "forecast" in notes[month]] == ["2090-03"]
    assert [month for month in notes if "text of 2024" in notes[month]] == ["2016-03"]


@pytest.mark.parametrize(
    ("claimed", "name", "now", "expected"),
    [
        ("2025-04-02", None, "2025-04-14 14:59", ("C1", "claim_for_answer", day("2025-04-14"))),
        ("2025-04-02", None, "2025-04-14 15:00", ("C1", "claim_cut_off", day("2025-04-24"))),
        # Its entries are not posted until the 16th.
        ("2025-04-14", None, "2025-04-14 08:00", ("C1", "claim_cut_off", day("2025-04-24"))),
        ("2025-04-16", None, "2025-04-17 08:00", ("C2", "claim_for_answer", day("2025-05-05"))),
        ("2025-04-16", "A1", "2025-04-22 08:00", ("C2", "claim_for_answer", day("2025-05-05"))),
        ("2025-04-02", "a2", "2025-05-13 09:59", ("C2", "claim_cut_off", day("2025-05-13"))),
        ("2025-04-02", "C2", "2025-05-13 10:00", ("C5", "claims_close", None)),
        ("2025-04-02", "A5", "2026-05-13 10:00", ("C5", "claims_close", None)),
        ("2025-04-02", "C5", "2026-05-13 10:00", None),
        ("2025-04-02", "C6", "2026-05-13 10:00", None),
    ],
)
def test_the_next_deadline(cuadre, claimed, name, now, expected):
    step = deadlines(Warehouse(cuadre.home), day(claimed), name, now=madrid(now)).next
    assert (step and (step.round, step.name, step.day)) == expected


@pytest.mark.long
def test_reconcile_and_the_claim_give_the_rounds_dates_and_whether_claims_are_open(settled):
    load_statement(settled, quarters("A", "700.00"))
    settled.load("settlement_dates.csv", GIVEN + "2026-06-01,C5,claims_close,2099-05-12\n")
    out = settled("reconcile", DAY, "--out", settled.folder / "claim.xlsx").out
    about = dict(pl.read_excel(settled.folder / "claim.xlsx", sheet_name="about").rows())
    for item, text in {
        "Dates of C2, 2026-06": "advance 2026-07-03, close 2026-07-09, invoice 2026-07-10, payment 2026-07-15",
        "Claim upheld, to enter C2": "2026-07-09 before 10:00, passed",
        "Claims close for C5": "2099-05-12 before 15:00, open",
    }.items():
        assert about[item] == text and f"{item}: {text}" in out
    settled.load("settlement_dates.csv", GIVEN + "2026-06-01,C5,claims_close,2026-08-03\n")
    (found,) = Cuadre(settled.home).reconcile(DAY).deadlines
    assert (found.round, found.closed, found.next) == ("C2", True, None)
    assert "have closed with the definitive round (2026-08-03)" in settled("reconcile", DAY).out


def test_the_command_in_both_languages(cuadre, monkeypatch, capsys):
    monkeypatch.setenv("CUADRE_LANG", "es_ES.UTF-8")
    out = cuadre("calendar", "2025-04", "--filed", "2025-04-16 14:59").out
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert "2025-05-20 cobros y pagos §6.1.i" in lines and "2025-04-25 REE resuelve" in lines
    assert "payment" in cuadre("calendar", "2025-04", "--lang", "EN").out
    rows = json.loads(cuadre("calendar", "2025-04", "--format", "json").out)
    assert [row["date"] for row in rows if row["step"] == "invoice"] == ["2025-04-25", "2025-05-14", None, None, None]
    assert "'2025-13' is not a month" in cuadre("calendar", "2025-13", status=2).err
    assert "is not a time" in cuadre("calendar", "2025-04", "--filed", "soon", status=2).err
    monkeypatch.setenv("CUADRE_LANG", "fr")
    with pytest.raises(SystemExit):
        cuadre("calendar", "2025-04")
    assert "CUADRE_LANG" in capsys.readouterr().err


def test_yesterday_and_today_are_days_in_commands_but_not_in_files(settled, monkeypatch):
    monkeypatch.setattr(market_time, "today", lambda: day("2026-06-28"))
    assert [as_day(word).day for word in ("yesterday", " AYER ", "Today", "hoy")] == [27, 27, 28, 28]
    assert Cuadre(settled.home).run("Ayer", "hoy", offline=True).days == [day(DAY), day("2026-06-28")]
    assert settled("explain", "ayer", 1, "A").out == settled("explain", DAY, 1, "A").out
    assert settled("findings", "YESTERDAY").out == settled("findings", DAY).out
    assert Cuadre(settled.home).calendar("hoy").month == day("2026-06-01")
    assert parse_day("ayer") is None
    with pytest.raises(CuadreError):
        as_day("anteayer")
