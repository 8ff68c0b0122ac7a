"""The times of P.O. 3.1's annexes I and IV, and the delays of P.O. 9.1."""

import json

import pytest


@pytest.fixture
def times(cuadre):
    def times(*arguments):
        rows = json.loads(cuadre("timetable", *arguments, "--format", "json").out)
        return lambda *steps: [next(row["by"][5:16] for row in rows if row["step"] == step) for step in steps]

    return times


STEPS = ("nominations", "pdbf", "restriction_offers", "pdvp", "reserve_offers", "reserve_allocation")


@pytest.mark.parametrize(
    ("day", "options", "expected"),
    [
        ("2025-01-15", (), "13:30 13:40 13:55 14:55 16:10 16:40"),
        ("2025-07-15", (), "13:30 13:40 13:55 14:45 17:00 17:30"),
        ("2025-11-15", (), "13:30 13:40 13:55 14:55 17:10 17:40"),
        ("2026-06-15", (), "13:20 13:25 13:40 14:45 17:00 17:30"),
        ("2026-06-15", ("--backup-auction",), "13:30 13:35 13:50 14:50 17:05 17:35"),
    ],
)
def test_late_results_move_the_steps_after_them(times, day, options, expected):
    found = times(day, "--at", "results=13:10", *options)(*STEPS)
    assert found == [f"{day[5:8]}14T{clock}" for clock in expected.split()]


def test_the_other_terms_of_a_day(times):
    asked = ("--at", "reserve_allocation=16:20", "--period", 42, "--filed", "2025-04-16", "--told", "2025-03-10")
    by = times("2025-01-15", *asked)
    assert by("reserve_claims", "backup_offers", "tertiary_offers") == ["01-14T16:50", "01-14T20:00", "01-14T23:00"]
    assert by("auction_1_phf", "auction_6_nominations") == ["01-14T15:27", "01-15T10:12"]
    assert by("offer_updates", "programme_changes", "totals") == ["01-15T09:50", "01-15T09:30", "01-15T11:00"]
    assert by("by_technology", "by_participant", "by_unit") == ["01-18", "02-15", "04-15"]
    assert by("answer", "disagreement", "mend") == ["04-25", "04-30", "04-10"]
    assert times("2025-12-10")("offer_errors", "auction_3_phf") == ["01-07", "12-10T10:40"]


def test_the_table_is_in_spanish_and_a_wrong_step_is_named(cuadre):
    told = cuadre("timetable", "2026-10-25", "--period", 13, "--assessed", "2024-02-29", "--lang", "es").out
    assert "subasta 2: REE publica el PHF" in told and "2029-02-28" in told and "annex" not in told
    assert "pdbf" in cuadre("timetable", "2026-06-15", "--at", "pbdf=13:10", status=2).err
    assert "results=13:10" in cuadre("timetable", "2026-06-15", "--at", "results=25:00", status=2).err
