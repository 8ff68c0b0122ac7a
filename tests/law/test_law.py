"""Take inputs away, and a result may vanish or become an estimate. It never becomes another answer.

This is the quick sweep, over some of the worlds; `make sweep` is the long one. `withholding.py` says what counts as
less data rather than another statement. Replay a slice with `python -m tests.law.sweep --world NAME --seed N`.
"""

from collections import Counter
from datetime import timedelta
from decimal import Decimal
from functools import cache

import polars as pl
import pytest

from pipelines.alternatives import Alternatives
from pipelines.disputes.reconciliation import reconcile
from pipelines.readers.reganecu import QUARTERLY, Statement
from pipelines.simulator.clock import period_start
from pipelines.simulator.statement import PARTICIPANT
from tests.law.breaches import FIRM, breaches, by_code, trial, whole_trial
from tests.law.slices import Loaded
from tests.law.withholding import Withholder
from transforms.statement.reach import touched

NIGHT = "picasso-published"
SLICES = {
    "2016-published": 3,
    "2016-own": 3,
    "rcp-fallback": 3,
    "reserve-published": 3,
    "tertiary-local-own": 3,
    "rounds": 3,
    "before-mari-own": 2,
    NIGHT: 3,
}
POSITIONS = ("party_map", "meter_readings", "unit_programs", "program_changes", "redispatches")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    return cache(lambda name: Loaded(name, tmp_path_factory.mktemp(name)))


@pytest.mark.parametrize("name", SLICES)
def test_whole_inputs_agree_with_the_simulator_and_are_firm(load, name):
    outcome = whole_trial(load(name))
    assert not outcome.breaches, outcome.report()


@pytest.mark.parametrize(("name", "seed"), [(name, seed) for name, count in SLICES.items() for seed in range(count)])
def test_less_data_gives_no_other_amount_no_finding_and_no_claim(load, name, seed):
    outcome = trial(load(name), seed)
    assert not outcome.breaches, outcome.report()


def without_tertiary(take):
    take.files("sheet 07", "sheet 15", "sheet 30")


def without_reserve_and_settlement(take):
    take.files("sheet 05", "sheet 13", "sheet 28", "meter_readings", "unit_programs", "backup_offers")


def without_the_others_telemetry(take):
    take.party("S02", "afrr_provider_cycles")


def without_the_first_hour(take):
    first = take.world.hour_starts()[0]
    take.stretch(first, first + timedelta(hours=1))


def without_another_brps_meter(take):
    take.party("SSOLAR", "meter_readings")


def without_the_links_and_the_other_brps_tertiary(take):
    take.parties_but("SU001", "sheet 07")
    take.files("party_map")


AFRR = pl.col("code").str.contains("^(DCSEC|OPSEC|OPOFF|OPRI)")
RESERVE, TERTIARY = pl.col("code").is_in(("DCRSS", "DCRSB")), pl.col("code").str.contains("^..TER")
UNRELATED = [
    (NIGHT, without_tertiary, RESERVE | AFRR),
    (NIGHT, without_reserve_and_settlement, TERTIARY | AFRR),
    (NIGHT, without_the_others_telemetry, RESERVE | TERTIARY | (AFRR & (pl.col("party") == "S01"))),
    (NIGHT, without_the_links_and_the_other_brps_tertiary, RESERVE | AFRR),
    (NIGHT, without_the_first_hour, RESERVE | TERTIARY | AFRR),
    ("2016-published", without_tertiary, RESERVE),
    ("2016-own", without_the_first_hour, RESERVE & (pl.col("period") > 18)),
    ("rounds", without_another_brps_meter, pl.col("party") == "SBRP1"),
]


@pytest.mark.parametrize(
    ("name", "withhold", "unrelated"), UNRELATED, ids=[f"{name} {how.__name__}" for name, how, _ in UNRELATED]
)
def test_what_does_not_rest_on_the_missing_input_stays_firm(load, name, withhold, unrelated):
    loaded = load(name)
    world, day = loaded.world, loaded.world.days[-1]
    with loaded.copy() as warehouse:
        withhold(Withholder(warehouse, world))
        warehouse.run([day])
        left = by_code(warehouse.read("ledger", day).filter(FIRM), world)
        assert breaches(loaded, warehouse, [day]) == []
    expected = by_code(loaded.whole.read("ledger", day).filter(FIRM, unrelated), world)
    assert expected
    assert sorted(expected.keys() - left.keys()) == []


def own_regulation(take):
    """Like the next four, it keeps what suffices, and returns a party, the codes of its entries and an undue code."""
    take.files_but("afrr_provider_cycles", "afrr_system_cycles", "afrr_offers")
    take.parties_but("S01")
    return "S01", ("DCSEC", "OPSEC"), "OPOFFS"


def own_imbalance(take):
    take.files_but(*POSITIONS, "sheet 07", "indicators", "liquicomun C2", "liquicomun C3")
    take.parties_but("SBRP1", *POSITIONS, whole_brp=True)
    return "SBRP1", ("DCDESV", "OPDESV"), "OPDESV"


def own_delivery(take):
    take.files_but(*POSITIONS, "sheet 07", "sheet 30", "indicators")
    take.parties_but("SBRP3", *POSITIONS, whole_brp=True)
    return "SBRP3", (), "OPEINCLEBALS"


def published_reserve(take):
    take.files_but("sheet 05", "sheet 28", "indicators")
    return "S01", ("DCRSS", "DCRSB"), "DCRSS_DES"


def published_tertiary(take):
    take.files_but("sheet 07", "sheet 30", "indicators")
    due = take.world.due[take.world.days[0], "C2"]
    [(unit, _)] = Counter(party for _, party, code in due if code == "DCTERP").most_common(1)
    return unit, ("DCTERP", "OPTERP"), "OPTERP"


@pytest.mark.parametrize(
    ("name", "suffices", "first_period"),
    [
        ("before-mari-own", own_regulation, 92),
        ("rounds", own_imbalance, 1),
        (NIGHT, own_delivery, 1),
        ("reserve-published", published_reserve, 1),
        (NIGHT, published_tertiary, 1),
    ],
)
def test_an_overcharge_is_claimed_when_the_participants_data_shows_it(load, name, suffices, first_period):
    """REE pays 12.34 € too little on one entry, leaves out a payment, and charges 400 € that are not due."""
    loaded = load(name)
    world, day = loaded.world, loaded.world.days[0]
    due, periods = world.due[day, "C2"], [period for period in world.quarters(day) if period >= first_period]
    with loaded.copy() as warehouse:
        party, codes, undue = suffices(Withholder(warehouse, world))
        planted = {(next(p for p in periods if (p, party, undue) not in due), party, undue): Decimal(400)}
        if codes:
            own = sorted(key for key in due if key[0] in periods and key[1] == party and key[2] in codes)
            left_out = next(key for key in own if due[key] > 1)
            planted |= {left_out: due[left_out], next(key for key in own if key != left_out): Decimal("12.34")}
        part = Statement("C2", QUARTERLY, PARTICIPANT).part
        warehouse.edit(day, "reganecu", part, lambda lines: overcharged(lines, planted))
        warehouse.run([day])
        claims = reconcile(warehouse, [day], "C2").rows.filter("claim")
    assert {row[:3]: row[3] for row in claims["period", "party", "code", "difference_eur"].rows()} == planted
    for claim in claims.to_dicts():
        # Half a kWh, half a cent of the price and the cents of both amounts are all that a reading explains.
        price, quantity = (abs(Decimal(claim[f"ledger_{name}"] or 0)) for name in ("price", "quantity"))
        rounding = price / 2000 + quantity / 200 + Decimal("0.01")
        assert claim["choices"] in (None, "AFRR_ROUNDING"), claim
        assert 0 <= claim["difference_eur"] - claim["claim_eur"] <= (rounding if claim["choices"] else 0), claim


def overcharged(lines, planted):
    """The statement with each planted entry that many euros lower. A line that comes to nothing is left out."""
    rows = {(row["period"], row["unit"], row["entry_code"]): row for row in lines.to_dicts()}
    for number, (key, eur) in enumerate(planted.items(), lines["line"].max() + 1):
        period, unit, code = key
        blank = lines.row(0, named=True) | {"line": number, "unit": unit, "entry_code": code, "amount_eur": 0}
        row = rows.pop(key, blank | {"period": period, "start_utc": period_start(blank["day"], period)})
        if row["amount_eur"] != eur:
            rows[key] = row | {"amount_eur": row["amount_eur"] - eur}
    return pl.DataFrame(list(rows.values()), lines.schema)


@pytest.mark.long
@pytest.mark.parametrize("name", ["rcp-fallback", "before-mari-own", NIGHT, "complete-day"])
def test_no_reading_moves_a_firm_amount_beyond_its_choices_reach(load, name):
    """Claims are judged again only within that reach."""
    loaded, entry = load(name), ("start_utc", "period_minutes", "party", "code")
    day = loaded.world.days[0]
    alternatives, stored, moves = Alternatives(loaded.whole, day), loaded.whole.draft(day), 0
    for choice in alternatives.rules.open_choices:
        for reading in range(1, len(choice.readings)):
            ledgers = (draft.read("ledger") for draft in (stored, alternatives.under({choice.name: reading})))
            sides = [rows.filter(FIRM).group_by(entry).agg(pl.col("amount_eur").sum()) for rows in ledgers]
            moved = pl.concat(sides).unique(keep="none").select(entry).unique()
            reached = touched(moved, [choice], stored.read).get(choice.name, moved.clear())
            assert moved.join(reached, on=entry, how="anti").rows() == [], choice.name
            moves += moved.height
    assert moves
