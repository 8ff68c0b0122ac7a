"""In `settled`, A has 60 MW and B 40 MW at 12.50 €/MW in periods 1 to 4."""

from decimal import Decimal

import polars as pl
import pytest

from pipelines import Cuadre
from pipelines.stages import engine
from tests.disputes.samples import DAY, line, load_statement
from tests.disputes.test_changes import DEARER
from tests.samples import NEEDS

MORE = NEEDS + "".join(f"{DAY},{period},up,{110 if period == 2 else 100}\n" for period in (1, 2, 3, 4, 6))
QUALIFIED = "provider,direction,valid_from,mw\n"


def split(cuadre, day=DAY, **options):
    found = Cuadre(cuadre.home).changes(day, **options)
    key = ("source", "period", "party", "code")
    sums = found.parts.group_by(key).agg(pl.col("eur").sum()).filter(pl.col("eur") != 0)
    assert sorted(sums.rows()) == sorted(found.entries.select(*key, "change_eur").rows())
    assert found.causes["eur"].sum() == found.entries["change_eur"].sum()
    return found


def euros(found):
    return found.causes.select("subject", "eur").rows()


@pytest.mark.long
def test_two_inputs_are_applied_in_order_and_nothing_is_stored(settled, recompute):
    settled.load("reserve_offers.csv", DEARER)
    settled.load("reserve_requirements.csv", MORE)
    recompute(DAY)
    before = settled.snapshot()
    found = split(settled)
    # 0.50 € more on 100 MW, then 10 MW more at 13 €.
    assert euros(found) == [("reserve_offers", 50), ("reserve_requirements", 130)]
    assert found.parts.select("party", "subject", "eur").rows() == [
        ("A", "reserve_offers", 30),
        ("B", "reserve_offers", 20),
        ("B", "reserve_requirements", 130),
    ]
    assert euros(found.of_party("A")) == [("reserve_offers", 30), ("reserve_requirements", 0)]
    out = settled("changes", DAY, "--party", "B", "--out", settled.folder / "c.xlsx").out
    assert "B DCRSS input reserve_requirements 130.00" in " ".join(out.split())
    assert pl.read_excel(settled.folder / "c.xlsx", sheet_name="split")["eur"].to_list() == [20, 130]
    assert euros(split(settled, split=False)) == [
        ("reserve_offers", None),
        ("reserve_requirements", None),
        ("not replayed", 180),
    ]
    assert settled.snapshot() == before


def test_parameters_and_rules_come_after_inputs_even_from_one_file(settled, recompute):
    settled.load("reserve_offers.csv", DEARER)
    settled.load("parameters.csv", "name,valid_from,value\nSRS,2026-07-01,1\nRESERVE_MARGIN,2026-01-01,0.2\n")
    recompute(DAY)
    found = dict(euros(split(settled)))
    # Without SRS there is no such auction: 4 × 1,250 €, the 50 € just added and period 6's 300 € all go.
    assert (found["reserve_offers"], found["RESERVE_MARGIN"], found["SRS"]) == (50, 0, -5350)


def test_what_another_program_did_is_a_remainder(settled, recompute, monkeypatch):
    stored = engine._stored_rows

    def one_euro_more(stage, context):
        tables = stored(stage, context)
        if stage.name == "reserve":
            tables["ledger"] = tables["ledger"].with_columns(pl.col("amount_eur") + 1)
        return tables

    with monkeypatch.context() as later:
        later.setattr(engine, "program_version", lambda: "9.9")
        later.setattr(engine, "_stored_rows", one_euro_more)
        settled.load("reserve_offers.csv", DEARER)
        recompute(DAY)
        found = split(settled)
        assert euros(found) == [("Cuadre's version", None), ("not replayed", 9), ("reserve_offers", 50)]
        assert "another version of Cuadre" in found.causes["detail"][1]
    # This program does not give the newer run, so it cannot say what the offer did in it.
    assert euros(split(settled)) == [("Cuadre's version", None), ("reserve_offers", None), ("not replayed", 59)]


@pytest.mark.long
def test_an_input_that_was_cleaned_away_is_a_remainder(settled, recompute):
    settled.load("qualified_reserve.csv", QUALIFIED + "B,up,2026-01-01,0\n")
    recompute(DAY)
    settled.load("qualified_reserve.csv", QUALIFIED + "B,up,2026-01-01,500\n")
    settled.load("reserve_requirements.csv", MORE)
    recompute(DAY)
    # With B back, four periods of 100 MW fall from C's 30 € to 12.50 €; then come 10 MW more.
    assert euros(split(settled)) == [("qualified_reserve", -7000), ("reserve_requirements", 125)]
    max((settled.home / "history" / "reference").glob("*.json")).unlink()
    found = split(settled)
    assert [row for row in euros(found) if row[1] is not None] == [
        ("not replayed", -7000),
        ("reserve_requirements", 125),
    ]
    assert "no longer kept" in found.causes.filter(kind="remainder")["detail"].item()


@pytest.mark.long
def test_an_input_of_the_day_before_is_replayed(cuadre, recompute):
    days = ("2026-06-26", DAY)

    def load(mw, price):
        offers = "".join(
            f"{d},{p},up,U,1,100,{price if d == DAY else 50}\n" for d, p in zip(days, (96, 1), strict=True)
        )
        cuadre.load("tertiary_offers.csv", "day,period,direction,unit,block,mw,price\n" + offers)
        needs = f"{days[0]},96,5,up,{mw},direct\n{DAY},1,0,up,8,scheduled\n"
        cuadre.load("tertiary_needs.csv", "day,period,minute,direction,mw,activation\n" + needs)
        recompute(*days)

    load(20, 40)
    load(40, 44)
    found = dict(euros(split(cuadre)))
    # The direct activation's second quarter-hour grows by 5 MWh at 50 €; the 2 MWh scheduled earn 4 € more.
    assert found == {"tertiary_needs of 2026-06-26": 250, "tertiary_offers": 8}


def test_two_statements_are_split_into_quantity_price_new_and_gone(settled):
    def lines(*entries):
        return [
            line(stamp, "A", amount, code, quantity=quantity, price=price, signs=(-1 if code == "OPRSS" else 1, 1))
            for stamp, code, quantity, price, amount in entries
        ]

    old = lines(
        ("00:00", "DCRSS", "60", "12.5", "750.00"),
        ("00:15", "OPRSS", "10", "20", "200.00"),
        ("00:30", "DCRSS", "1", "7", "7.00"),
        ("01:00", "DCRSS", "2", "5", "10.00"),
    )
    new = lines(
        ("00:00", "DCRSS", "70", "13", "910.00"),
        ("00:15", "OPRSS", "12", "19", "228.00"),
        ("00:45", "DCRSS", "3", "3.1", "9.30"),
        ("01:00", "DCRSS", "3", "5", "99.00"),
    )
    load_statement(settled, old, name="A2")
    load_statement(settled, new, name="C2")
    assert split(settled, between=("A2", "C2")).parts.select("period", "kind", "eur").rows() == [
        (1, "quantity", 125),
        (1, "price", 35),
        (2, "quantity", -40),
        (2, "price", 12),
        (3, "gone", -7),
        (4, "new", Decimal("9.30")),
        (5, "remainder", 89),
    ]
    assert "The statement's change by cause" in settled("changes", DAY, "--between", "A2", "C2").out
