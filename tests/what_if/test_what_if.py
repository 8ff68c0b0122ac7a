"""What-if on both markets."""

from datetime import date
from decimal import Decimal
from functools import partial

import polars as pl
import pytest

from pipelines import Cuadre
from pipelines.simulator import simulate_day
from pipelines.simulator.tertiary import simulate_tertiary

DAY = "2025-02-03"
TERTIARY = "day,period,direction,unit,block,mw,price\n"
RESERVE = "day,period,direction,provider,block,mw,price\n"
REQUIREMENT = "day,period,direction,mw\n"
AMOUNTS = ("party", "baseline_eur", "scenario_eur", "change_eur")


def test_a_changed_offer_moves_price_and_revenue_and_leaves_the_warehouse_alone(cuadre):
    cuadre.load("tertiary_offers.csv", f"{TERTIARY}{DAY},1,up,A,1,60,50\n{DAY},1,up,B,1,60,80\n{DAY},1,up,C,1,60,90\n")
    cuadre.load("tertiary_needs.csv", f"day,period,minute,direction,mw\n{DAY},1,0,up,100\n")
    before, out = cuadre.snapshot(), cuadre.folder / "out.csv"
    changed = cuadre.write("new/tertiary_offers.csv", f"{TERTIARY}{DAY},1,up,B,1,60,95\n")
    shown = cuadre("what-if", DAY, "--with", changed, "--out", out).out
    assert "Counterfactual" in shown and "-800.00" in shown
    assert pl.read_csv(out).select(AMOUNTS).rows() == [("A", 1200, 1350, 150), ("B", 800, 0, -800), ("C", 0, 900, 900)]
    assert pl.read_csv(cuadre.folder / "out-prices.csv").select("baseline_price", "scenario_price").rows() == [(80, 90)]
    cuadre("what-if", DAY, "--with", changed.parent, "--out", cuadre.folder / "out.xlsx")
    assert pl.read_excel(cuadre.folder / "out.xlsx", sheet_name="prices")["price_change"].to_list() == [10]
    assert cuadre.snapshot() == before


@pytest.mark.long
def test_rees_published_result_does_not_hide_a_change_since_mari(cuadre):
    simulated = simulate_day(date.fromisoformat(DAY), markets=[partial(simulate_tertiary, offer_rows=60)])
    simulated.write(cuadre.folder / "files", "csv")
    cuadre("load", cuadre.folder / "files")
    [(period, mw)] = cuadre.rows("SELECT period, mw FROM tertiary_needs WHERE direction = 'up' AND minute = 0 LIMIT 1")
    changed = cuadre.write("tertiary_offers.csv", f"{TERTIARY}{DAY},{period},up,NEW,1,9999,-900\n")
    result = Cuadre(cuadre.home).what_if(DAY, changes=changed)
    assert result.revenue.filter(party="NEW").select(AMOUNTS[1:3]).row(0) == (0, mw / 4 * -900)
    assert set(result.prices.filter(pl.col("price_change") != 0)["period"]) <= {period, period + 1}


def test_rees_reserve_volume_holds_only_where_nothing_changed(cuadre):
    offers = "".join(f"{DAY},{n},up,A,1,95,2\n{DAY},{n},up,B,1,50,9\n" for n in (1, 2))
    cuadre.load("reserve_offers.csv", RESERVE + offers)
    cuadre.load("reserve_requirements.csv", f"{REQUIREMENT}{DAY},1,up,100\n{DAY},2,up,100\n")
    volumes = "".join(f"632;x;8741;Península;95;{DAY}T00:{minute}:00+01:00\n" for minute in ("00", "15"))
    cuadre.load("export_632.csv", "id;name;geoid;geoname;value;datetime\n" + volumes)
    changed = cuadre.write("new/reserve_requirements.csv", f"{REQUIREMENT}{DAY},1,up,104\n{DAY},2,up,100\n")
    result = Cuadre(cuadre.home).what_if(DAY, changes=[changed])
    assert result.prices.select("baseline_mw", "scenario_mw").rows() == [(100, 104), (95, 95)]
    assert result.revenue.select("party", "change_eur").rows() == [("A", 0), ("B", Decimal(36))]
    short = cuadre.write("short/reserve_requirements.csv", f"{REQUIREMENT}{DAY},1,up,104\n")
    assert "periods that they leave out" in cuadre("what-if", DAY, "--with", short).out


@pytest.mark.long
def test_a_scenario_that_cannot_be_compared_says_why(cuadre):
    offers = cuadre.write("tertiary_offers.csv", f"{TERTIARY}{DAY},1,up,B,1,60,95\n")
    assert "other days" in cuadre("what-if", "2025-02-10", "--with", offers, status=2).err
    assert "nothing can be cleared" in cuadre("what-if", DAY, "--with", offers, status=2).err
    published = cuadre.write("I90DIA30_20250203.csv", "Redespacho;Sentido;Tipo QH;1\nTERPRO;No aplica; ;50\n")
    assert "your own input tables" in cuadre("what-if", DAY, "--with", published, status=2).err
    needs = cuadre.write("tertiary_needs.csv", f"day,period,minute,direction,mw\n{DAY},1,0,up,40\n")
    result = Cuadre(cuadre.home).what_if(DAY, changes=[offers, needs])
    assert result.revenue.select(AMOUNTS).rows() == [("B", None, 950, None)]
    assert not any("was not used" in note for note in result.notes)
    other_market = cuadre.write("afrr_offers.csv", f"{RESERVE}{DAY},1,up,A,1,10,40\n")
    notes = Cuadre(cuadre.home).what_if(DAY, changes=[offers, needs, other_market]).notes
    assert any(note.startswith("afrr_offers was not used") for note in notes)
    assert not cuadre.home.exists()


def test_giving_back_the_published_needs_unchanged_changes_nothing(cuadre):
    day = date(2026, 2, 3)
    simulated = simulate_day(day, markets=[partial(simulate_tertiary, offer_rows=60)])
    book, *_ = simulated.write(cuadre.folder / "files", "csv")
    cuadre("load", book)
    same = cuadre.folder / "tertiary_needs.csv"
    cuadre("sql", "SELECT day, period, minute, direction, mw, activation FROM tertiary_needs", "--out", same)
    assert set(Cuadre(cuadre.home).what_if(day, changes=same).revenue["change_eur"]) == {0}
