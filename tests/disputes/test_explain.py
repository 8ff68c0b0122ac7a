import hashlib
import re
from datetime import date

import polars as pl
import pytest

from tests.disputes.samples import DAY
from tests.reports.test_own_tables import BAND, HOURLY_DAY, run
from tests.samples import NEEDS, indicator
from warehouse.catalogue import TABLES
from warehouse.store import Warehouse


def test_an_entry_shows_its_formula_numbers_rule_blocks_and_files(settled):
    out = settled("explain", DAY, 2, "A", "--verbose").out
    for expected in (
        "period 2 (00:15 to 00:30 CEST)",
        "DCRSS = RSS × PMRSS",
        "60.00 MW × 12.50 €/MW = 750.00",
        "P.O. 14.4 §17.1 (BOE-A-2025-13076)",
        "basis    recomputed",
        "set by B block 1",
        "reserve_offers.csv",
        "reserve_requirements.csv",
    ):
        assert expected in out
    assert "STALE" not in out


def test_a_stale_day_says_so_and_names_the_files_that_the_run_read(settled):
    settled.load("reserve_requirements_new.csv", f"{NEEDS}{DAY},1,up,50\n")
    out = settled("explain", DAY, 2, "A", "--verbose").out
    assert "STALE" in out and "reserve_requirements.csv" in out and "_new.csv" not in out


def test_a_party_that_got_nothing_sees_its_blocks(settled):
    out = settled("explain", DAY, 2, "C").out
    assert "No ledger entry in this period; the nearest is in period 6" in out and "30.00" in out


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ((DAY, 1, "a"), "Did you mean A?"),
        ((DAY, 1, "ZZZ"), "There are A, B, C"),
        ((DAY, 97, "A"), "from 1 to 96"),
        ((DAY, "10:15", "A"), "Did you mean 42?"),
        (("2026-06-28", 1, "A"), "cuadre run 2026-06-28"),
    ],
)
def test_an_unknown_party_period_or_day_gets_a_suggestion(settled, arguments, hint):
    assert hint in settled("explain", *arguments, status=2).err


@pytest.mark.long
def test_findings_are_ranked_grouped_and_not_counted_twice(settled):
    # REE pays 12 €/MW in periods 1 and 2, on 100 and 120 MW: the second breaks the band and the volume too.
    price = settled.write("2130.json", indicator(2130, DAY, [12, 12]))
    settled("load", price, settled.write("632.json", indicator(632, DAY, [100, 120])))
    settled.load("qualified_reserve.csv", "provider,direction,valid_from,mw\nB,up,2026-01-01,500\n")
    settled("run", DAY, "--offline")
    ranked = "SELECT check_name, mismatches, eur_at_stake FROM finding_causes WHERE eur_at_stake < 1000 ORDER BY rank"
    assert settled.rows(ranked) == [
        ("reserve_volume", 1, 240),
        ("reserve_band", 1, 120),
        ("reserve_price", 1, 60),
        ("reserve_price", 1, 50),
    ]
    assert settled.rows("SELECT mismatches FROM finding_causes WHERE check_name = 'reserve_minimum'") == [(2,)]
    # Each check has one mismatch a period here, so a period is worth its largest.
    largest = "SELECT period, max(abs(eur)), count(*) FROM findings GROUP BY 1 ORDER BY 2 DESC"
    assert settled.rows("SELECT period, eur_at_stake, mismatches FROM finding_incidents") == settled.rows(largest)
    out = settled("findings", "--top", 2).out
    assert "6 of the 8 values checked differ" in out and "The first 2 of 5" in out
    out = settled("explain", DAY, 1, "A", "--verbose").out
    assert hashlib.sha256(price.read_bytes()).hexdigest()[:16] in out and str(price) in out
    assert "qualified_reserve.csv" in out


@pytest.mark.long
def test_every_code_of_a_simulated_day_is_explained_with_the_simulators_amount(long_day):
    cuadre, simulated = long_day, long_day.simulated
    single = "SELECT period, party, code FROM ledger GROUP BY ALL HAVING count(*) = 1 AND min(basis) = 'recomputed'"
    samples = {key[2]: key for key in sorted(set(cuadre.rows(single)) & set(simulated.ledger))}
    assert {"DCRSS", "DCRSB_DES"} <= set(samples)
    for period, party, code in samples.values():
        out = cuadre("explain", simulated.day, period, party, "--verbose").out
        assert re.search(rf"^{code}, .*: {simulated.ledger[period, party, code]:,.2f} €$", out, re.MULTILINE)
        assert "SIMULATED" in out and "I90DIA_20251026.zip" in out and "not traced" not in out
    finding = next(f for f in simulated.expected_findings if f.party)
    assert finding.check_name in cuadre("explain", simulated.day, finding.period, finding.party).out
    own = cuadre.rows(f"SELECT count(*) FROM findings WHERE party = '{finding.party}'")[0][0]
    assert f": {own} of the" in cuadre("findings", "--party", finding.party).out


def test_a_zone_and_a_unit_see_their_blocks_of_band_and_the_closing_price(cuadre):
    run(cuadre, HOURLY_DAY, **BAND)
    for party, units in (("Z2", ["U2", "U3"]), ("U2", ["U2"])):
        out = cuadre("explain", HOURLY_DAY, 23, party, "--verbose").out
        assert re.findall(r"^ +Z\d +(U\d) ", out, re.MULTILINE) == units
        assert "Closing (marginal) price 15.00 €/MW, set by U4 block 1" in out


def test_a_provider_with_only_a_programme_sees_its_energy(cuadre):
    cuadre.load("provider_programs.csv", "time,provider,category,mw\n2025-10-26T00:00:00+02:00,P,PBA,100\n")
    cuadre("run", "2025-10-26", "--offline")
    assert re.search(r"Real-time programme.*\n(.*\n)+? +user +25\.00", cuadre("explain", "2025-10-26", 12, "P").out)


@pytest.mark.parametrize(
    ("period", "following", "named"), [(5, ("2024-11-25", 6), "period 5."), (96, ("2024-11-26", 1), "period 96 of")]
)
@pytest.mark.first_case
def test_the_qh1_of_a_direct_activation_shows_the_block_of_the_period_before(cuadre, period, following, named):
    day, after = following
    offers = (
        f"day,period,direction,unit,block,mw,price\n2024-11-25,{period},up,X,7,100,40\n{day},{after},up,X,1,90,33\n"
    )
    cuadre.load("tertiary_offers.csv", offers)
    needs = ["period,minute,direction,mw,activation", f"{period},0,up,60,scheduled", f"{period},6,up,30,direct"]
    run(cuadre, "2024-11-25", tertiary_needs=needs)
    cuadre("run", day, "--offline")
    out = cuadre("explain", day, after, "X", "--verbose").out
    assert f"QH1 of a direct activation in {named}" in out and "no_need" not in out
    assert re.search(r"^ +7 +100\.0+ +100\.0+ +40\.0+ +90\.0+ +30\.0+ +partly_assigned", out, re.MULTILINE)


def test_the_hour_with_the_periods_number_is_not_added_to_the_quarter_hours_total(settled):
    warehouse = Warehouse(settled.home)
    draft = warehouse.draft(date.fromisoformat(DAY))
    ledger = draft.read("ledger", "reserve")
    hourly = ledger.filter(party="A", period=1).with_columns(
        period=2, period_minutes=60, start_utc=pl.col("start_utc") + pl.duration(hours=1), amount_eur=9
    )
    draft.put("ledger", "reserve", pl.concat([ledger, TABLES["ledger"].typed(hourly)]))
    warehouse.commit(draft)
    assert "Total: 750.00 €. Total of hour 2: 9.00 €." in settled("explain", DAY, 2, "A").out
    assert "Total: 9.00 €. Money" in settled("explain", DAY, 5, "A").out
