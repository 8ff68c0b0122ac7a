"""What a participant sends, against P.O. 3.1 and the balancing conditions. Every figure is invented."""

from datetime import date, datetime
from decimal import Decimal as D
from random import Random

import polars as pl
import pytest

from tests.cases.inputs import table
from transforms.evidence import Cause, Coverage, Doubt, covered
from transforms.market_time import MADRID
from transforms.programmes import duties, nominations, submissions
from transforms.programmes.limits import Bounds, Limits
from transforms.rulebook import Rulebook
from warehouse.catalogue import TABLES
from warehouse.store import Warehouse

EARLY, RULES, LATE = (Rulebook().on(date.fromisoformat(day)) for day in ("2025-01-15", "2025-07-15", "2026-06-15"))


def rows(names, *values):
    exact = [[D(str(cell)) if isinstance(cell, float) else cell for cell in row] for row in values]
    frame = pl.DataFrame(exact, names.split(), orient="row")
    return frame.with_columns(pl.col("^.*mwh?$").cast(pl.Decimal(18, 6)), pl.col("^period$").cast(pl.Int32))


def bounds(*sizes, security=(None, None)):
    """The security limits are the first unit's."""
    return {
        u: Bounds(0, D(size), *(security if u == "A" else (None, None))) for u, size in zip("ABC", sizes, strict=True)
    }


def limits(**brps):
    units = rows("unit role brp max_mw", *((unit, "sale", brps.get(unit, unit), 100) for unit in "AB"))
    return Limits(TABLES["unit_limits"].empty(), units, RULES)


@pytest.mark.parametrize(("result", "shares"), [(130, (100, 30, 0)), (230, (130, 60, 40)), (-130, (-100, -30, 0))])
def test_the_day_ahead_split_fills_the_largest_first(result, shares):
    assert nominations.default_split(D(result), bounds(100, 60, 40), None) == (
        dict(zip("ABC", shares, strict=True)),
        None,
    )


@pytest.mark.parametrize(
    ("result", "after", "doubt"),
    [(60, (90, 60, 10), None), (-40, (50, 10, 0), None), (-60, (50, 0, 0), "split_unplaced:10")],
)
def test_the_intraday_split_keeps_to_the_security_limits(result, after, doubt):
    before = {"A": D(80), "B": D(20), "C": D(0)}
    shares, found = nominations.default_split(D(result), bounds(100, 60, 40, security=(50, 90)), before)
    assert (tuple(before[unit] + shares[unit] for unit in "ABC"), found) == (after, doubt)


def test_a_sale_is_placed_whole_and_only_the_largest_passes_its_power():
    rng = Random(0)
    for _ in range(200):
        sizes, result = sorted(rng.sample(range(1, 99), 3), reverse=True), D(rng.randint(1, 300))
        before = {unit: D(rng.randint(0, size)) for unit, size in zip("ABC", sizes, strict=True)}
        shares, _ = nominations.default_split(result, bounds(*sizes), before)
        assert sum(shares.values()) == result and min(shares.values()) >= 0
        assert before["B"] + shares["B"] <= sizes[1] and before["C"] + shares["C"] <= sizes[2]


def test_a_split_says_what_it_cannot_know():
    assert nominations.default_split(D(50), bounds(60, 60, 40), None)[1] == Doubt.SPLIT_TIED
    unknown = bounds(100, 60, 40) | {"C": Bounds(None, None, None, None)}
    assert nominations.default_split(D(50), unknown, None) == ({}, Doubt.NO_UNIT_LIMITS)


CONTRACTS = "period contract seller buyer mwh other_mwh"


def test_a_bilateral_nominated_differently_takes_the_lesser():
    verdicts = nominations.judge_bilaterals(rows(CONTRACTS, (1, "X", "A", "B", 50, 45)), {}, {"A": "sale"})
    assert [(v.party, v.expected, v.breach) for v in verdicts] == [
        ("A", 45, Cause.BILATERAL_DIFFERS),
        ("B", -45, Cause.BILATERAL_DIFFERS),
    ]


def test_a_retailer_left_selling_loses_its_smallest_contracts():
    sold = {"X": (30, 30), "Y": (90, 20), "Z": (5, 5)}
    contracts = rows(
        CONTRACTS, *((n, name, "R", "S", mwh, mwh) for name in sold for n, mwh in enumerate(sold[name], 1))
    )
    bought, roles = {("R", 1): D(-100), ("R", 2): D(-100)}, dict.fromkeys("RS", "demand")
    own = [v for v in nominations.judge_bilaterals(contracts, bought, roles) if v.party == "R"]
    assert {v.item for v in own if v.breach == Cause.RETAILER_SELLS} == {"X", "Z"}
    assert [sum(v.expected for v in own if v.period == n) - 100 for n in (1, 2)] == [-10, -80]
    blind = nominations.judge_bilaterals(contracts, {}, roles)
    assert {(v.breach, v.doubts) for v in blind} == {(None, "no_term:day_ahead")}


@pytest.mark.parametrize(("second", "breach"), [("39.9", None), ("39.8", Cause.BREAKDOWN_WRONG)])
@pytest.mark.parametrize("rules", [EARLY, RULES], ids=["0.1 MWh in an hour", "0.1 MW"])
def test_a_breakdown_may_be_a_tenth_off(rules, second, breach):
    parts = rows(
        "period unit program mwh", *((n, "A", "PHFC", D(mw) / 4) for n in range(1, 5) for mw in ("60", second))
    )
    verdicts = submissions.judge_breakdowns(parts, {"PHFC": {("A", n): D(25) for n in range(1, 5)}}, rules)
    assert [v.breach for v in verdicts] == [breach] * 4


@pytest.mark.parametrize(
    ("rules", "mwh", "wrong"), [(RULES, 0.025, 0), (RULES, 0.03, 4), (LATE, 0.031, 0), (LATE, 0.0315, 4)]
)
def test_an_hour_has_one_decimal_and_a_quarter_three(rules, mwh, wrong):
    contracts = rows(CONTRACTS, *((n, "X", "A", "B", mwh, mwh) for n in range(1, 5)))
    assert len(list(submissions.judge_decimals(TABLES["nominations"].empty(), contracts, rules))) == wrong


def request(sent=(29, 30), periods=(57, 58, 59, 60), back=-5, fullest=20, rules=RULES, **brps):
    """Sent so many minutes past 13:00, for 14:00 to 15:00. A unit's most is 25 MWh."""
    times = [minute and datetime(*rules.day.timetuple()[:3], 13, minute, tzinfo=MADRID) for minute in sent]
    cells = ((n, "R", u, mwh, time) for n in periods for u, mwh, time in zip("AB", (5, back), times, strict=True))
    final = {(unit, n): D(fullest if n == 60 else 20) for unit in "AB" for n in periods}
    verdicts = submissions.judge_requests(rows("period request unit mwh sent", *cells), final, limits(**brps), rules)
    [outcome] = {(v.breach, v.doubts, v.expected and abs(v.expected)) for v in verdicts}
    return outcome


def test_a_programme_change_is_accepted_or_rejected_whole():
    assert request() == request((29, None), B="A") == (None, None, 5)
    assert request((29, 31)) == request((29, 31), periods=(60,)) == ("sent_late", None, 0)
    assert request(fullest=21) == ("over_limit", None, 0)
    assert request(back=-4) == ("request_unbalanced", None, 0)
    assert request((29, None)) == (None, "no_column:sent,change_requests", None)
    assert request((29, 31), periods=(60,), rules=LATE) == (None, "round_unsure", None)


@pytest.mark.parametrize(
    ("offered", "provider", "origin", "outcome"),
    [
        (50, None, "user", ("room_not_offered:30", None)),
        (80, None, "user", (None, None)),
        (50, "P", "user", ("room_not_offered:30", "maybe_as_afrr")),
        (50, None, "published", ("room_not_offered:30", "room_from_sheets")),
    ],
)
def test_all_the_room_must_be_offered(offered, provider, origin, outcome):
    room = rows("period direction unit provider mw origin", (1, "up", "A", provider, 80, origin)).cast(
        {"provider": str}
    )
    offers = rows("period period_minutes direction unit mw", (1, 15, "up", "A", offered))
    coverage = Coverage([(covered("tertiary_offers", None, offers, RULES, declared=False), RULES)], RULES)
    [verdict] = duties.judge_tertiary_offers(room, offers, TABLES["afrr_offers"].empty(), coverage, RULES)
    assert (verdict.breach, verdict.doubts) == outcome


def test_the_least_sizes_and_the_deviation_to_declare():
    assert [v.party for v in duties.judge_units({"A": D("0.9"), "B": D(1), "C": None}, RULES)] == ["A"]
    qualified = rows("provider direction mw", ("P", "up", 60), ("P", "down", 39), ("Q", "up", 60), ("Q", "down", 40))
    assert {v.party: v.breach for v in duties.judge_providers(qualified, RULES)} == {
        "P": Cause.BELOW_LEAST_SIZE,
        "Q": None,
    }
    readings = rows("period unit mwh doubts", (1, "A", 12.5, None), (2, "A", 12.6, None))
    verdicts = duties.judge_deviations(readings, {("A", 1): D(20), ("A", 2): D(20)}, RULES)
    assert [v.breach for v in verdicts] == [Cause.NOT_DECLARED, None]


def test_ones_own_mistakes_are_validations_and_never_findings(cuadre, recompute):
    day = "2026-06-15"
    tables = {
        "unit_limits": ("period,unit,min_mw,max_mw", "1,A,0,400", "1,B,0,240"),
        "nominations": ("periodo,unidad de oferta,unidad,energía", "1,UO,,130", "1,UO,A,70", "1,UO,B,50"),
        "bilaterals": ("period,contract,seller,buyer,mwh,other_mwh", "1,X,A,D,50,45"),
        "unit_programs": ("period,unit,mwh", "1,A,90", "1,B,30"),
        "breakdowns": ("period,unit,physical_unit,mwh", "1,A,A1,60", "1,A,A2,29"),
        "change_requests": ("period,request,unit,mwh,sent", *(f"1,R,{u},2026-06-14 23:31" for u in ("A,5", "B,-5"))),
        "program_changes": ("period,unit,mwh", "1,A,11"),
        "tertiary_limits": ("period,direction,unit,mw", "1,up,A,80"),
        "tertiary_offers": ("period,direction,unit,block,mw,price", "1,up,A,1,50,90"),
        "reserve_awards": ("period,direction,provider,mw", "1,up,P,20"),
        "afrr_offers": ("period,direction,provider,block,mw,price", "1,up,P,1,20,90"),
    }
    files = {name: text for kind, lines in tables.items() for name, text in table(kind, *lines, day=day).items()}
    cuadre("load", *(cuadre.write(name, text) for name, text in files.items()))
    assert "no error of REE's" in recompute(day)
    assert cuadre.rows(
        "SELECT subject, expected, cause_code FROM validations WHERE party IN ('A', 'P') ORDER BY 1"
    ) == [
        ("afrr_offer", 20, None),
        ("bilateral", 45, "bilateral_differs"),
        ("breakdown", 90, "breakdown_wrong"),
        ("change_request", 0, "sent_late"),
        ("day_ahead_nomination", 100, "split_wrong"),
        ("program_change", None, "over_limit"),
        ("tertiary_offer", 80, "room_not_offered:30"),
    ]
    assert cuadre.rows("FROM findings") == []
    told = " ".join(cuadre("explain", day, 1, "A", "--lang", "es").out.split())
    assert "Su nominación del diario (A, UO): no cumple" in told and "P.O. 3.1 anexo VI.1 (BOE-A-2025-13076)" in told


def test_every_energy_of_an_hourly_row_is_shared_among_its_quarters(cuadre):
    cuadre.load(
        "bilaterals.csv", "day,period,period_minutes,contract,seller,buyer,mwh,other_mwh\n2025-07-15,1,60,X,A,B,40,36"
    )
    assert Warehouse(cuadre.home).read("bilaterals", RULES.day).select("mwh", "other_mwh").rows() == [(10, 9)] * 4
