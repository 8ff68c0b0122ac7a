import random
from decimal import Decimal

import fastexcel
import polars as pl
import pytest

from pipelines import Cuadre
from pipelines.simulator.statement import simulate_statement
from tests.disputes.samples import DAY, EIC, line, load_statement, quarters
from tests.samples import NEEDS


def verdicts(cuadre, *columns, **options):
    rows = Cuadre(cuadre.home).reconcile(DAY, **options).rows
    return rows.select(columns or ("period", "party", "status", "difference_eur")).rows()


def test_each_verdict_for_the_statements_parties_only(settled):
    lines = [
        line("00:00", "A", "750.00", quantity="60", price="12.5"),
        line("00:15", "A", "720.00", quantity="60", price="12"),
        line("00:30", "A", "750.00", signs=(-1, 1)),
        line("01:00", "A", "10.00"),
        line("01:15", "A", "20.00"),
    ]
    load_statement(settled, lines)
    assert verdicts(settled) == [
        (1, "A", "matched", 0),
        (2, "A", "different", 30),
        (3, "A", "different", 1500),
        (4, "A", "missing_in_statement", 750),
        (5, "A", "not_computed", None),
        (6, "A", "missing_in_ledger", -20),
    ]
    reasons = [reason for (reason,) in verdicts(settled, "reason")]
    assert reasons[1:3] == ["the price differs", "the sign is the opposite"] and "requirement is missing" in reasons[4]

    assert set(verdicts(settled, "claim")) == {(False,)}
    settled.load("complete_days.csv", f"day,complete\n{DAY},true\n")
    settled("run", DAY, "--offline")
    out = settled("reconcile", "2026-06", "--out", settled.folder / "claim.xlsx").out
    assert "2,280.00 € in your favour, 0.00 € against" in out and "No statement, so not reconciled: 2026-06-01" in out
    book = fastexcel.read_excel(settled.folder / "claim.xlsx")
    claim, sources = (book.load_sheet(name).to_polars() for name in ("claim", "sources"))
    assert claim["difference_eur"].to_list() == [30, 1500, 750]
    assert claim["rule"].str.contains(r"§17.1 \(BOE-A-").sum() == 3
    assert set(sources["file"]) - {"complete_days.csv"} == {
        f"C2_reganecuQH_20260627_{EIC}",
        "reserve_offers.csv",
        "reserve_requirements.csv",
    }


def test_unknown_codes_and_units_make_no_claim_until_they_are_mapped(settled):
    load_statement(settled, quarters("BSP_A", "750.00", "X9") + quarters("B", "500.00", "X9"))
    assert set(verdicts(settled, "party", "status")) == {
        ("BSP_A", "unmapped"),
        ("B", "unmapped"),
        ("B", "not_compared"),
    }
    settled.load("statement_codes.csv", "entry_code,code\nX9,DCRS\n")
    assert "DCRS is not a ledger code" in settled("reconcile", DAY).out
    settled.load("statement_codes.csv", "entry_code,segment,code\nX9,BS,DCRSS\nX9,OTHER,DCRSB\n")
    assert set(verdicts(settled, "party", "status")) == {("BSP_A", "not_computed"), ("B", "matched")}
    settled.load("statement_units.csv", "unit,party\nBSP_A,A\n")
    assert set(verdicts(settled, "party", "status")) == {("A", "matched"), ("B", "matched")}


def test_an_hourly_line_is_set_against_its_four_entries_if_all_were_computed(settled):
    amounts = (("A", 1, "3000.01"), ("B", 1, "1999.00"), ("C", 2, "400.00"))
    load_statement(settled, [line("", unit, eur, hour=hour) for unit, hour, eur in amounts], family="reganecu")
    assert verdicts(settled) == [
        (1, "A", "matched", Decimal("-0.01")),
        (1, "B", "different", 1),
        (2, "C", "not_computed", None),
    ]


def test_a_file_that_is_not_loaded_is_not_an_omission_of_rees(settled):
    load_statement(settled, [line("", "A", "5.00", "DCRSB", hour=9)], family="reganecu")
    assert set(verdicts(settled, "code", "status")) == {("DCRSS", "not_compared"), ("DCRSB", "not_computed")}


def test_an_entry_that_only_an_estimate_denies_is_not_claimed(cuadre):
    """Without their zones the band's clearing is an estimate. It gives B the first hour, and A the second."""
    day, blocks = "2016-03-02", ("1,A,9", "1,B,5", "2,A,5", "2,B,9")
    offers = "".join(f"{day},{block},SZR,1,60,40\n" for block in blocks)
    cuadre.load("band_offers.csv", f"day,period,unit,price,zone,block,up_mw,down_mw\n{offers}")
    cuadre.load("reserve_requirements.csv", NEEDS + "".join(f"{day},{h},up,60\n{day},{h},down,40\n" for h in (1, 2)))
    cuadre("run", day, "--offline")
    load_statement(cuadre, [line("02/03/2016", "A", "540.00", hour=1)], family="reganecu", day="20160302")
    rows = Cuadre(cuadre.home).reconcile(day).rows.filter(period=1)
    assert rows.select("status", "basis", "claim").rows() == [("missing_in_ledger", "estimated", False)]


def test_a_stale_day_makes_no_claim(settled):
    load_statement(settled, quarters("A", "1.00"))
    settled.load("reserve_requirements.csv", f"{NEEDS}{DAY},1,up,50\n")
    assert set(verdicts(settled, "status", "claim")) == {("not_computed", False)}
    assert "Run them first" in settled("reconcile", DAY).out


def test_the_latest_round_is_the_default_and_a_renamed_copy_counts_once(settled):
    load_statement(settled, quarters("A", "700.00"), name="C1")
    load_statement(settled, quarters("A", "750.00"), name="A2")
    load_statement(settled, quarters("A", "750.00", holder="H"), name="A2", eic="copy")
    assert verdicts(settled, "round", "status") == [("A2", "matched")] * 4
    assert verdicts(settled, "difference_eur", round="c1") == [(50,)] * 4
    assert f"C1 of {EIC}" in settled("reconcile", DAY, "--round", "C5", status=2).err


@pytest.mark.parametrize(("seed", "hourly"), [(0, False), (1, False), (2, True), (3, True)])
@pytest.mark.first_case
def test_the_planted_differences_are_found_and_no_others_in_any_order(long_day, tmp_path, seed, hourly):
    cuadre, simulated = Cuadre(long_day.home), long_day.simulated
    reserve = {key: euros for key, euros in simulated.ledger.items() if key[2] in ("DCRSS", "DCRSB")}
    parties, name = sorted({party for _, party, _ in reserve})[seed::3], f"C{seed + 2}"
    statement = simulate_statement(simulated.day, reserve, parties, settlement_round=name, hourly=hourly, seed=seed)
    head, stamp, *lines, end = statement.content.splitlines()
    random.Random(seed).shuffle(lines)
    (tmp_path / statement.name).write_bytes(b"\n".join([head, stamp, *lines, end]))
    cuadre.load(tmp_path / statement.name)
    rows = cuadre.reconcile(simulated.day, round=name).rows.filter(pl.col("code").is_in(["DCRSS", "DCRSB"]))
    period = (pl.col("period") - 1) * pl.col("period_minutes") // (60 if hourly else 15) + 1
    found = rows.filter(pl.col("status") != "matched").group_by(period, "party", "code", "status")
    assert {row[:3]: row[3:] for row in found.agg(pl.sum("difference_eur")).rows()} == statement.planted
    assert rows["ledger_eur"].sum() == sum(euros for (_, party, _), euros in reserve.items() if party in parties)
