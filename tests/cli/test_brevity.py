"""What the commands say by default, in Spanish, and once they know who the user is."""

import re
import shutil

import pytest

from pipelines import Cuadre
from pipelines.spanish import spanish
from tests.disputes.samples import load_statement, quarters
from tests.disputes.test_spanish import ENGLISH
from tests.samples import NEEDS, OFFERS, indicator
from transforms.band.auction import BandReason
from transforms.reserve.auction import Reason as ReserveReason
from transforms.tertiary.ladder import Reason as TertiaryReason

DAY = "2026-06-27"


@pytest.fixture(scope="module")
def _underpaid(tmp_path_factory):
    """A gets 600 MW and B 400 MW at 12.50 €/MW, and REE publishes 12 €/MW: 300 € and 200 € too little."""
    folder = tmp_path_factory.mktemp("underpaid")
    blocks = ("A,1,600,10,false", "B,1,800,12.5,false", "C,1,500,30,false")
    (folder / "reserve_offers.csv").write_text(OFFERS + "".join(f"{DAY},1,up,{block}\n" for block in blocks))
    (folder / "reserve_requirements.csv").write_text(f"{NEEDS}{DAY},1,up,1000\n")
    (folder / "complete_days.csv").write_text(f"day,complete\n{DAY},true\n")
    (folder / "my_parties.csv").write_text("code\nB\n")
    (folder / "2130.json").write_text(indicator(2130, DAY, [12]))
    (folder / "632.json").write_text(indicator(632, DAY, [1000]))
    cuadre = Cuadre(folder / "warehouse")
    cuadre.load(*folder.glob("*.*"))
    cuadre.run(DAY, offline=True)
    return folder / "warehouse"


@pytest.fixture
def underpaid(cuadre, _underpaid):
    shutil.copytree(_underpaid, cuadre.home)
    return cuadre


def size(text):
    return len(text.splitlines()), max(map(len, text.splitlines()))


def test_a_minimum_that_holds_is_not_called_agreement(cuadre):
    cuadre.load("632.json", indicator(632, DAY, [1000, 1000]))
    for out in (cuadre("run", DAY, "--offline").out, cuadre("findings").out):
        assert "o price, quantity or amount of REE's was recomputed" in out
        assert "Only tested against: a minimum (2)." in out and "agree" not in out


def test_every_command_leads_with_the_users_parties(underpaid):
    out = underpaid("run", DAY, "--offline").out
    assert out.splitlines()[1] == "Your parties (B): 5,000.00 € firm."
    assert "Recomputed: prices (1/1), quantities (0/1)." in out
    out = underpaid("findings").out
    assert out.startswith(f"Your parties (B), {DAY}: 0 findings, and a share in 1 of the system's.")
    assert re.search(r"200\.00 +1 +reserve_price", out.partition("The whole system")[0])
    out = underpaid("explain", DAY, 1).out
    assert out.startswith("Your parties (B)") and "400.00 MW × 12.50 €/MW = 5000.00" in out
    assert "its share is 200.00 €." in out
    assert re.search(rf"^{DAY} +1 / 1 ", underpaid("status").out, re.MULTILINE)
    assert re.search(r"v2 +5,000\.00", underpaid("rounds").out)

    load_statement(underpaid, quarters("A", "7200.00")[:1] + quarters("B", "4800.00")[:1])
    out = underpaid("reconcile", DAY).out
    assert out.startswith("Your parties (B): 200.00 € to claim") and "500.00 € in your favour" in out
    assert re.findall(r"^(\w) +DCRSS", out, re.MULTILINE) == ["B", "A"]
    underpaid.load("reserve_requirements.csv", f"{NEEDS}{DAY},1,up,1100\n")
    underpaid("unload", "complete_days", DAY)
    underpaid("run", DAY, "--offline")
    assert underpaid("changes", DAY, "--no-split").out.startswith("Your parties (B): a net change of ")


def test_another_party_sees_its_own_share_and_nobody_is_no_party(underpaid):
    assert re.search(r"300\.00 +500\.00 +1 +reserve_price", underpaid("findings", "--party", "A", "--verbose").out)
    underpaid("unload", "my_parties")
    assert "my_parties" in underpaid("explain", DAY, 1, status=2).err


@pytest.mark.long
def test_spanish_has_no_english(underpaid):
    for command in (("explain", DAY, 1), ("explain", DAY, 1, "C"), ("findings",), ("run", DAY, "--offline")):
        for length in ((), ("--verbose",)):
            out = underpaid(*command, *length, "--lang", "es").out
            assert not ENGLISH.findall(re.sub(r"\S*[/\\]\S*", "", out)), out
    assert "su parte es 200,00 €" in underpaid("explain", DAY, 1, "--lang", "es").out
    assert {*BandReason, *ReserveReason, *TertiaryReason} <= set(spanish("terms")["outcome"])


@pytest.mark.long
def test_a_whole_market_fits_a_screen_and_what_is_left_out_is_counted(demo, cuadre):
    cuadre.home, days = demo, ("2025-10-25", "2025-10-26")
    out = cuadre("run", *days, "--offline").out
    assert size(out)[0] <= 30 and size(out)[1] <= 100
    between = f"day BETWEEN '{days[0]}' AND '{days[1]}'"
    notes = cuadre.rows(f"SELECT DISTINCT kind, message FROM notes WHERE {between}")
    flat, whole = " ".join(out.split()), cuadre("run", *days, "--offline", "--verbose").out
    counted = sum(map(int, re.findall(r"\((\d+)", flat.partition("Under --verbose:")[2])))
    assert counted == sum(message not in flat for _, message in notes) > 0
    assert all(message in whole for _, message in notes)
    lines, columns = size(cuadre("explain", days[0], 13, "S02").out)
    assert lines <= 45 and columns <= 100
    assert size(cuadre("status").out)[1] <= 100 and "unit_programs" in cuadre("status", "--verbose").out


@pytest.mark.long
def test_a_unit_is_the_users_only_on_the_days_on_which_it_is_linked(cuadre):
    """U delivers 10 MWh at 50 €/MWh on each of two days, and joins the user's provider on the second."""
    days = ("2025-09-02", "2025-09-03")
    cuadre.load("my_parties.csv", "code\nP\n")
    cuadre.load("party_map.csv", f"kind,code,valid_from,provider\nunit,U,2025-01-01,Q\nunit,U,{days[1]},P\n")
    rows = "".join(f"{day},1,U,mFRR,up,scheduled,10\n" for day in days)
    cuadre.load("redispatches.csv", f"day,period,unit,service,direction,activation,mwh\n{rows}")
    for day in days:
        cuadre.load("2197.json", indicator(2197, day, [50]))
    assert "Your parties (P, U): 500.00 € firm." in cuadre("run", *days, "--offline").out
    assert re.findall(r"^2025-09-0. +(\d) / ", cuadre("status").out, re.MULTILINE) == ["0", "1"]
