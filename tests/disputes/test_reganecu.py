from decimal import Decimal

import pytest

from tests.disputes.samples import EIC, line, load_statement
from tests.samples import settlement_file, zipped

LONG, SHORT = "26/10/2025", "30/03/2025"


def test_signs_come_from_their_own_fields(cuadre):
    lines = [
        line("00:00", "U", "25.00", quantity="2.5", price="10", signs=(-1, 1)),
        line("23:45:00", "U", "25,00", quantity="2,5", price="10", signs=(1, -1)),
        line("10:15", "U", "0", signs=(0, "")),
    ]
    load_statement(cuadre, lines)
    assert cuadre.rows("SELECT period, quantity, amount_eur, round, participant FROM reganecu ORDER BY line") == [
        (1, Decimal("2.5"), -25, "C2", EIC),
        (96, Decimal("-2.5"), 25, "C2", EIC),
        (42, None, 0, "C2", EIC),
    ]


@pytest.mark.parametrize(
    ("family", "stamps", "periods"),
    [
        (
            "reganecuQH",
            [(f"{LONG} 02:15", 3), (f"{LONG} 02:15", 4), (f"{LONG} 23:45", 25)],
            [(10, 15), (14, 15), (100, 15)],
        ),
        ("reganecuQH", [(f"{LONG} 02:15", 14), (f"{LONG} 03:00", 17)], [(14, 15), (17, 15)]),
        ("reganecuQH", [(f"{LONG} 02:15", ""), (f"{LONG} 03:00", "")], [(2, 120), (17, 15)]),
        ("reganecuQH", [(f"{LONG} 02:15", 3), (f"{LONG} 03:00", 4)], [(2, 120), (17, 15)]),
        (
            "reganecuQH",
            [(f"{SHORT} 01:45", 2), (f"{SHORT} 03:00", 3), (f"{SHORT} 23:45", 23)],
            [(8, 15), (9, 15), (92, 15)],
        ),
        ("reganecu", [(LONG, 4), (LONG, 25)], [(4, 60), (25, 60)]),
        ("reganecu", [(SHORT, 4), (SHORT, 24)], [(3, 60), (23, 60)]),
    ],
)
def test_both_clock_changes(cuadre, family, stamps, periods):
    load_statement(cuadre, [line(stamp, "U", "1", hour=hour) for stamp, hour in stamps], family=family)
    assert cuadre.rows("SELECT period, period_minutes FROM reganecu ORDER BY line") == periods


def test_a_reissue_replaces_its_own_file_and_no_other_round_family_or_participant(cuadre):
    load_statement(cuadre, [line("00:00", "U", "1"), line("00:15", "GONE", "1")])
    load_statement(cuadre, [line("00:00", "U", "2")], name="A2")
    load_statement(cuadre, [line("", "U", "3", hour=1)], family="reganecu")
    load_statement(cuadre, [line("00:00", "V", "4")], eic="18XOTHER------AB")
    load_statement(cuadre, [line("00:00", "W", "5", holder="H1")], eic="unnamed")
    load_statement(cuadre, [line("00:00", "X", "6", holder="H2")], eic="unnamed")
    load_statement(cuadre, [line("00:00", "U", "7")])
    assert cuadre.rows("SELECT amount_eur FROM reganecu ORDER BY 1") == [(n,) for n in range(2, 8)]
    assert "no lines" in load_statement(cuadre, []).err
    assert cuadre.rows("SELECT max(amount_eur) FROM reganecu") == [(6,)]


def test_a_reissued_month_drops_a_day_that_it_no_longer_has(cuadre):
    load_statement(cuadre, [line("00:00", "U", "1"), line("28/06/2026 00:00", "U", "2")], day="20260601_20260630")
    load_statement(cuadre, [line("00:00", "U", "1")], day="20260601_20260630")
    assert cuadre.rows("SELECT amount_eur FROM reganecu") == [(1,)]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (line("00:00", "U", "5", signs=("", 1)), "sign in field 15"),
        (line("00:00", "U", "5", signs=("D", 1)), "not 1 or -1"),
        (line("00:00", "U", "-5"), "has a sign"),
        (line("00:00", "U", "1.234,50"), "not a number"),
        (line("00:00", "U", "1.234"), "not an amount in cents"),
        (line("00:00", "U", ""), "field 8"),
        (line("00:00", "U", "5", code=""), "field 20"),
        (line("00:10", "U", "5"), "start of a quarter-hour"),
        (line("01:00", "U", "5", hour=1), "within the hour"),
        (line(f"{SHORT} 02:15", "U", "5"), "does not exist"),
        ("27/06/2026 00:00;1;U;5;", "4 fields"),
    ],
)
def test_a_bad_line_is_named_even_inside_a_zip(cuadre, bad, cause):
    member = settlement_file("reganecuQH", [line("00:00", "U", "1"), bad])
    error = cuadre.load("month.zip", zipped({f"C2_reganecuQH_20260627_{EIC}": member}), status=2).err
    assert "line 4" in error and cause in error
    assert not cuadre.home.exists()


def test_old_line_ends_are_read_and_a_statement_without_its_heading_is_not_skipped_in_a_folder(cuadre):
    content = settlement_file("reganecuQH", [line("00:00", "U", "1")])
    cuadre.load(f"C2_reganecuQH_20260627_{EIC}", content.replace(b"\r\n", b"\r"))
    assert cuadre.rows("SELECT amount_eur FROM reganecu") == [(1,)]
    edited = cuadre.write(f"month/C2_reganecuQH_20260628_{EIC}", content.partition(b"\n")[2])
    assert "a statement opens with" in cuadre("load", edited.parent, status=2).err
