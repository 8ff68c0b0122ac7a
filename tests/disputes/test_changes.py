import pytest

from pipelines import Cuadre
from pipelines.stages import engine
from tests.disputes.samples import DAY, line, load_statement, quarters
from tests.samples import NEEDS, OFFERS, settlement_file

DEARER = OFFERS + "".join(f"{DAY},{period},up,B,1,80,{13 if period == 2 else 12.5},false\n" for period in range(1, 6))


def changes(cuadre, *between):
    found = Cuadre(cuadre.home).changes(DAY, between=between or None)
    return found.entries.select("source", "period", "party", "change_eur", "what").rows(), found.causes.to_dicts()


@pytest.mark.long
def test_a_changed_offer_is_named_with_its_file_and_an_unrelated_load_is_not(settled):
    assert "no two runs differ" in settled("changes", DAY).out
    settled("rounds", DAY, "--name", "a2")
    settled.load("reserve_offers_corrected.csv", DEARER)
    settled.load("qualified_reserve.csv", "provider,direction,valid_from,mw\nB,up,2026-07-01,10\n")
    assert "stale" in settled("rounds", DAY, "--name", "C2", status=2).err
    settled("run", DAY, "--offline")
    entries, (cause,) = changes(settled)
    assert entries == [("reserve", 2, "A", 30, "price"), ("reserve", 2, "B", 20, "price")]
    assert (cause["subject"], cause["detail"]) == ("reserve_offers", "1 row changed; provider B; period 2")
    assert cause["files"].startswith("reserve_offers_corrected.csv")
    assert changes(settled, "A2", "now") == changes(settled, "v2", "v4") == (entries, [cause])
    assert "Removed 2 earlier" in settled("clean", "--older-than", 0).out
    assert changes(settled, "A2", "now") == (entries, [cause])
    assert "already names v2" in settled("rounds", DAY, "--name", "A2", status=2).err
    assert "no run is known as C9" in settled("changes", DAY, "--between", "A2", "C9", status=2).err
    assert (
        "Net change: 30.00 €" in settled("changes", "2026-06", "--party", "A", "--out", settled.folder / "c.xlsx").out
    )


@pytest.mark.long
def test_a_reference_table_a_date_a_parameter_and_the_program_are_causes(settled, monkeypatch):
    settled.load("qualified_reserve.csv", "provider,direction,valid_from,mw\nB,up,2026-01-01,0\n")
    settled("run", DAY, "--offline")
    assert [(c["kind"], c["subject"]) for c in changes(settled)[1]] == [("input", "qualified_reserve")]
    settled.load("parameters.csv", "name,valid_from,value\nSRS,2026-07-01,1\nRESERVE_MARGIN,2026-01-01,0.2\n")
    monkeypatch.setattr(engine, "program_version", lambda: "9.9")
    settled("run", DAY, "--offline")
    causes = {(c["kind"], c["subject"]): c for c in changes(settled)[1]}
    assert causes["parameter", "RESERVE_MARGIN"]["detail"] == "0.1 → 0.2"
    assert causes["rule", "SRS"]["files"].startswith("parameters.csv")
    assert causes["program", "Cuadre's version"]["detail"].endswith("→ 9.9")
    assert [subject for kind, subject in causes if kind == "input"] == []


@pytest.mark.long
def test_two_rounds_are_compared_in_the_statement_in_liquicomun_and_in_the_ledger_as_it_stood(settled):
    load_statement(settled, quarters("A", "750.00", quantity="60", price="12.5"), name="A2")
    load_statement(settled, [line("", "A", "9.00", "X1", hour=1)], name="A2", family="reganecu")
    settled.load(
        "A2_prdvsuqh_20260601_20260630", settlement_file("prdvsuqh", ["27/06/2026;1;1;50;", "27/06/2026;1;2;7;"])
    )
    load_statement(settled, quarters("A", "750.00", quantity="60", price="12.5")[1:], name="C2")
    settled.load(
        "C2_prdvsuqh_20260601_20260630", settlement_file("prdvsuqh", ["27/06/2026;1;1;55;", "27/06/2026;1;2;7;"])
    )
    settled.load(
        "reserve_requirements.csv", NEEDS + "".join(f"{DAY},{p},up,{110 if p == 3 else 100}\n" for p in (1, 2, 3, 4, 6))
    )
    settled("run", DAY, "--offline")
    assert changes(settled, "A2", "C2")[0] == [
        ("reserve", 3, "B", 125, "quantity"),
        ("statement", 1, "A", -750, "gone"),
    ]
    found = Cuadre(settled.home).changes(DAY, between=("A2", "C2"))
    assert found.liquicomun.select("period", "old_value", "new_value").rows() == [(1, 50, 55)]
    out = settled("changes", DAY, "--between", "a2", "c2").out
    assert "REE's statement" in out and "prdvsuqh" in out and "C2 reganecu 18X" in out
    listed = settled("rounds").out
    assert "load: reganecu A2" in listed and "load: liquicomun C2" in listed and listed.count(" run ") == 2
