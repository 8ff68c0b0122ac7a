"""`cuadre day` and `report provider`. The small day is worked from the text; the regulated one is the simulator's."""

import re
import shutil
import unicodedata
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from pipelines import Cuadre, CuadreError
from pipelines.mine import my_parties
from pipelines.overview.gaps import with_slack
from pipelines.reports import penalty_traces
from pipelines.reports.language import LANGUAGES
from pipelines.reports.scope import Scope
from pipelines.simulator.afrr import simulate_afrr
from pipelines.simulator.day import simulate_day
from pipelines.simulator.statement import simulate_statement
from tests.reports.small_market import DAY, NEXT_DAY, ODD_NAME
from tests.reports.test_reports import Page
from tests.samples import NEEDS, OFFERS, indicator
from transforms import market_time
from warehouse.store import Warehouse

REGULATED = date(2025, 10, 25)
# A sells 60 MW at the margin, 5 €/MW, and then 50 MW at 4 €/MW. REE's first price is 6 €/MW instead.
# It sends backup offers for 40 and 50 MW, so it is 20 MW short once.
RESERVE, BACKUP_PENALTY = 60 * 5 + 50 * 4, -20 * 5 * Decimal("0.15")
FILES = {
    "my_parties.csv": "code\nA\n",
    "reserve_offers.csv": f"{OFFERS}{DAY},1,up,A,1,60,2,false\n{DAY},1,up,B,1,30,3,false\n"
    f"{DAY},1,up,{ODD_NAME},1,40,5,false\n{DAY},2,up,A,1,50,4,false\n{DAY},2,up,C,1,30,3,false\n",
    "reserve_requirements.csv": f"{NEEDS}{DAY},1,up,100\n{DAY},2,up,80\n",
    "backup_offers.csv": "day,period,direction,provider,mw\n"
    f"{DAY},1,up,A,40\n{DAY},2,up,A,50\n{DAY},1,up,{ODD_NAME},0\n",
    "2130.json": indicator(2130, DAY, [6, 4], 15),
    "632.json": indicator(632, DAY, [100, 80], 15),
    # A's unit B has the code of another provider, and A shares its BRP with a stranger.
    "units_2026-06-01.csv": "UP Code;Production Type;Trade;Regulation Zone;BRP Code;Maximum Power Capacity\n"
    "U1;Hydro;Sale;A;SHARED;200\nB;Solar;Sale;A;ALONE;50\nU3;Wind;Sale;SZR;SHARED;60\n",
}


def load(cuadre, folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    cuadre.load(folder)


def statement(day, ledger, parties, name="C2", **options):
    made = simulate_statement(day, ledger, parties, settlement_round=name, **options)
    return made, {made.name: made.content}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("provider")
    load(cuadre := Cuadre(folder / "home"), folder / "files", FILES)
    cuadre.run(DAY, offline=True)
    return folder / "home"


@pytest.fixture(scope="module")
def view(home):
    return Cuadre(home).day(DAY)


@pytest.fixture(scope="module")
def regulated(tmp_path_factory):
    """The provider with the most kinds of penalty, its true ledger, and the errors planted in its latest statement."""
    folder, day = tmp_path_factory.mktemp("regulated"), simulate_day(REGULATED, errors=False, markets=[simulate_afrr])
    party = Counter(party for party, _ in {key[1:] for key in day.ledger}).most_common(1)[0][0]
    _, first = statement(REGULATED, day.ledger, {party}, "A2", seed=1)
    latest, second = statement(REGULATED, day.ledger, {party})
    day.write(folder / "files", "csv")
    load(cuadre := Cuadre(folder / "home"), folder / "files", first | second)
    cuadre.run(REGULATED, offline=True)
    ledger = {(period, code): eur for (period, whose, code), eur in day.ledger.items() if whose == party and eur}
    return cuadre, cuadre.day(REGULATED, party=party), ledger, latest.planted


def line(screen, start):
    return next(" ".join(text.split()) for text in screen.splitlines() if text.strip().startswith(start))


def flat(screen):
    return " ".join(screen.split())


def test_my_parties_include_their_units_but_not_a_brp_that_serves_others(home):
    assert my_parties(Warehouse(home), [date.fromisoformat(DAY)]) == ["A", "ALONE", "B", "U1"]


def test_the_amounts_are_the_partys_own_and_what_is_unknown_is_not_zero(view):
    assert view.earnings.select("service", "amount_eur").rows() == [
        ("reserve", RESERVE),
        ("afrr", None),
        ("tertiary", None),
        ("penalties", BACKUP_PENALTY),
    ]
    screen = view.screen()
    assert line(screen, "Total") == "Total 485.00 INCOMPLETE"
    assert line(screen, "Secondary reserve").endswith("incomplete in 96 of 96 periods")
    assert line(screen, "Secondary energy") == "Secondary energy — not known"
    assert line(screen, "−15.00") == "−15.00 A 00:00–00:15: backup offers below the reserve held, up (OPRSSRES)"
    assert "load your telemetry (afrr_provider_cycles)" in flat(screen)
    assert "None of your own quantities has been compared" in flat(screen)
    assert "SIMULATED" not in screen


def test_a_wrong_price_shows_with_the_partys_share(view):
    assert view.findings.select("check_name", "party", "share_eur").rows() == [("reserve_price", "A", 60 * (5 - 6))]
    assert line(view.screen(), "−60.00").startswith("−60.00 Reserve price, your share, 1 period")


def test_yesterday_in_spanish(cuadre, home, monkeypatch):
    shutil.copytree(home, cuadre.home)
    monkeypatch.setattr(market_time, "today", lambda: date.fromisoformat(NEXT_DAY))
    monkeypatch.setenv("CUADRE_LANG", "es")
    screen = cuadre("day").out
    assert line(screen, "Total") == "Total 485,00 INCOMPLETO"
    assert "ofertas de respaldo inferiores a la reserva" in screen
    assert not re.search(r"\b(the|load|not|your|of)\b", screen)
    assert "No hay datos de este día" in cuadre("day", "hoy").out


def test_a_day_says_when_it_is_undeclared_unrun_or_stale(cuadre, recompute):
    assert "cuadre load my_parties.csv" in flat(cuadre("day", DAY).out)
    assert "my_parties.csv" in cuadre("report", "provider", DAY, "--out", cuadre.folder, status=2).err
    cuadre.load("my_parties.csv", "code\nA\nTYPO\n")
    cuadre.load("reserve_offers.csv", FILES["reserve_offers.csv"])
    unrun = cuadre("day", DAY).out
    assert "has not been run" in unrun
    assert "Total" not in unrun
    recompute(DAY)
    cuadre.load("reserve_requirements.csv", FILES["reserve_requirements.csv"])
    stale = cuadre("day", DAY).out
    assert "STALE" in stale
    assert line(stale, "Total") == "Total — not known"
    assert "in nothing loaded: TYPO" in stale
    assert "'NOBODY'" in cuadre("day", DAY, "--party", "NOBODY", status=2).err


def test_a_limit_that_holds_does_not_pass_for_agreement(view):
    only_limits = replace(view, checked=view.checked.filter(check_name="reserve_minimum").with_columns(differ=0))
    said = flat(only_limits.screen())
    assert "Limits and consistency only (reserve): 2 of 2 agree" in said
    assert "Your own results" not in said


@pytest.mark.parametrize(
    ("margins", "slack", "said"),
    [
        ((3, 4), 0, "ESTIMATE, between 493.00 and 507.00"),
        ((3, 4), 10, "ESTIMATE, between 483.00 and 517.00"),
        ((3, None), 0, "ESTIMATE, no bounds"),
        ((3, 4), None, "ESTIMATE, between 493.00 and 507.00 (some periods taken as 0)"),
    ],
)
def test_bounds_take_in_what_was_estimated_at_nothing(view, margins, slack, said):
    euros = pl.Decimal(18, 2)
    entries = view.entries.filter(service="reserve")
    entries = entries.with_columns(basis=pl.lit("estimated"), margin_eur=pl.Series(margins).cast(euros))
    nothing = view.gaps.filter(part="reserve").head(1)
    nothing = nothing.with_columns(effect=pl.lit("estimate"), has_entry=False, slack_eur=pl.lit(slack).cast(euros))
    screen = replace(view, entries=entries, gaps=nothing).screen()
    assert line(screen, "Secondary reserve") == f"Secondary reserve 500.00 {said}"
    assert line(screen, "Total") == f"Total 500.00 {said}"


def test_codes_estimated_at_nothing_get_what_is_left_of_the_quarter_hours_margin():
    key = {"period": 1, "party": "A"}
    gaps = pl.DataFrame({**key, "part": ["afrr", "reserve"]})
    ledger = pl.DataFrame({**key, "code": ["DCSEC", "DCRSS"], "basis": "estimated", "margin_eur": [3, 50]})
    periods = pl.DataFrame({"period": [1], "provider": "A", "margin_eur": 10})
    assert with_slack(gaps, ledger, periods)["slack_eur"].to_list() == [10 - 3, None]


def test_a_unit_counts_once_however_many_of_its_owners_are_declared(cuadre, recompute):
    rows = "".join(f"{DAY},1,up,mFRR,{unit},scheduled,{mwh},50\n" for unit, mwh in (("U1", 10), ("B", 2), ("U3", 7)))
    files = {
        "my_parties.csv": "code\nA\nU1\nB\nALONE\n",
        "redispatches.csv": f"day,period,direction,service,unit,activation,mwh,price\n{rows}",
        "party_map.csv": "kind,code,valid_from,provider\nzone,A,2026-01-01,A\n",
        "units_2026-06-01.csv": FILES["units_2026-06-01.csv"],
    }
    load(Cuadre(cuadre.home), cuadre.folder / "files", files)
    recompute(DAY)
    screen = cuadre("day", DAY).out
    assert line(screen, "Tertiary energy") == "Tertiary energy 600.00 unconfirmed"
    assert line(screen, "Total") == "Total 600.00 INCOMPLETE"
    assert "the price is the one in your row: load the price indicators" in flat(screen)


def test_the_money_and_the_claim_are_the_simulators(regulated):
    _, view, ledger, planted = regulated
    energy = sum(eur for (_, code), eur in ledger.items() if code.endswith("SEC"))
    amounts = dict(view.earnings.select("service", "amount_eur").rows())
    assert (amounts["afrr"], amounts["penalties"]) == (energy, sum(ledger.values()) - energy)
    assert view.total_eur == sum(ledger.values())
    owed = sum(eur for _, eur in planted.values() if eur > 0)
    assert view.statement.rounds == ["C2"]
    # Rounding the energy and the price first, which is an open reading, explains a few cents of it.
    claims = view.statement.rows.filter("claim", pl.col("difference_eur") > 0)
    assert claims["difference_eur"].sum() == owed and set(claims["choices"]) <= {None, "AFRR_ROUNDING"}
    assert 0 < owed - view.statement.to_claim_eur < Decimal("0.1")
    screen = flat(view.screen())
    assert f"TO CLAIM: {view.statement.to_claim_eur:,.2f} € in your favour" in screen
    assert "SIMULATED" in screen
    assert "2025-10 can be claimed unless claims have closed for C5" in screen


@pytest.mark.parametrize("lang", ["en", "es"])
def test_the_screen_fits_whatever_the_data(regulated, view, lang):
    _, one, *_ = regulated
    codes = [f"{'電力' * 20}\x1b[2J\n{'X' * 200}{number}" for number in range(300)]
    services = ("reserve", "afrr", "tertiary", "rr", "restrictions", "imbalance", "other", "penalties")

    def for_each(rows, **columns):
        for name, values in {"party": codes, **columns}.items():
            rows = rows.drop(name).join(pl.DataFrame({name: values}), how="cross")
        return rows

    large = pl.col("amount_eur") * 10**7
    entries = for_each(one.penalties, service=services).with_columns(
        large, basis=pl.lit("estimated"), margin_eur=-large
    )
    gaps = [one.gaps.with_columns(service=pl.lit(name), main=main) for name in services for main in (True, False)]
    crowded = replace(
        one,
        parties=codes,
        party=codes[0],
        unseen=codes,
        not_current={REGULATED: "stale"},
        entries=entries,
        gaps=pl.concat(gaps),
        findings=for_each(view.findings, check_name=[f"check_{'x' * number}" for number in range(50)]),
        statement=replace(one.statement, rows=for_each(one.statement.rows), of_others=5),
        warnings=pl.DataFrame({"message": ["word " * 300] * 50, "doubts": [None] * 50}),
    )
    lines = crowded.screen(lang).split("\n")
    assert len(lines) <= 40
    assert max(sum(1 + (unicodedata.east_asian_width(c) == "W") for c in text) for text in lines) <= 100
    assert "\x1b" not in "".join(lines)
    # The penalties that are shown and the rest add up to all of them.
    section = re.split(r"^(?:PENAL|AGAINST|FRENTE).*$", "\n".join(lines), flags=re.MULTILINE)[1]
    shown = re.findall(r"^ *−([\d.,]+)  |… .*: −([\d.,]+)", section, re.MULTILINE)
    cents = sum(int(re.sub(r"\D", "", item + rest)) for item, rest in shown)
    assert -cents == 100 * len(codes) * 10**7 * one.penalties["amount_eur"].sum()


@pytest.mark.long
def test_each_real_time_penalty_is_drawn_on_its_telemetry(regulated, tmp_path):
    cuadre, view, ledger, _ = regulated
    page = Page(cuadre.report("provider", REGULATED, out=tmp_path, party=view.party, lang="es"))
    penalties = {key: eur for key, eur in ledger.items() if not key[1].endswith("SEC")}
    sheet = page.sheets()["Cada penalización"]
    assert {
        (period, code): Decimal(str(eur)) for period, code, eur in sheet[["Periodo", "Código", "Importe (€)"]].rows()
    } == penalties
    drawings = re.findall("<article>.*?</article>", page.source, re.DOTALL)
    assert len(drawings) == len({period for period, _ in penalties})
    assert all(re.search(r'class="line-output" d="M[^"]{1000}', drawing) for drawing in drawings)
    assert "DATOS SIMULADOS" in page.text
    assert not re.findall(r"en inglés|\b(?:the|of|and|is|not|up|down|None)\b", page.text)


def test_a_months_report_draws_the_offers_and_counts_days_without_data_as_unknown(home, tmp_path):
    page = Page(Cuadre(home).report("provider", "2026-06-26", DAY, out=tmp_path))
    assert page.row("Earnings by service", "Total") == ["485.00", "INCOMPLETE"]
    assert page.row("Earnings by day", "2026-06-26") == [*["—"] * 5, "not known"]
    assert page.row("Earnings by day", DAY) == ["500.00", "—", "—", "−15.00", "485.00", "incomplete"]
    assert page.sheets()["Earnings by service"]["Amount (€)"].to_list() == [500, None, None, -15, 485]
    heights = {
        style: float(re.search(rf'<article>.*?class="{style}" d="M[^v]*v([\d.]+)', page.source, re.DOTALL)[1])
        for style in ("fill-2", "fill-3")
    }
    assert heights["fill-2"] / heights["fill-3"] == pytest.approx(40 / 20, abs=0.02)


@pytest.mark.parametrize(("code", "title"), [("OPOFF", "Power under control"), ("OPEINCLEBALS", "it has no trace")])
def test_other_penalties_are_drawn_on_the_zones_telemetry_or_on_their_quantity(cuadre, view, code, title):
    rows = "".join(f"{DAY}T00:00:{second:02}+02:00,A,OFF,0,{second}\n" for second in (4, 8, 12))
    cuadre.load("rcp_zone_cycles.csv", f"time,zone,situation,deviation_mw,controlled_mw\n{rows}")
    with Scope(Warehouse(cuadre.home), view.days, None, LANGUAGES["en"], penalty_traces.READS) as scope:
        (exhibit,) = penalty_traces.traces(scope, view.penalties.with_columns(code=pl.lit(code)))
    assert title in exhibit.blocks[-1].title
    assert exhibit.title == f"A · {DAY} · 00:00–00:15 · −15.00\xa0€"


def test_a_partys_code_stays_text(home, tmp_path):
    page = Page(Cuadre(home).report("provider", DAY, out=tmp_path, party=ODD_NAME))
    assert "script" not in page.tags
    assert page.row("Each penalty", DAY)[2] == ODD_NAME
    assert page.sheets()["Each penalty"].select("Party", "Amount (€)").rows() == [(ODD_NAME, -10 * 5 * 0.15)]


def test_a_screen_in_another_language_is_refused(view):
    with pytest.raises(CuadreError, match="en, es"):
        view.screen("fr")
