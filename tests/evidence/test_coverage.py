"""What each input speaks for, and when offers are the market, as the tables in docs/evidence.md give them."""

from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from transforms.evidence import (
    TOPICS,
    Coverage,
    Doubt,
    confirmed,
    covered,
    judge_ladders,
    speaks_for,
    unless_given_back,
)
from transforms.evidence.coverage import SCHEMA
from transforms.market_time import midnight_utc, period_start
from transforms.rulebook import Rulebook

DAY = date(2025, 9, 2)
RULES = Rulebook().on(DAY)
OWNERS = {"party": pl.String, "zone": pl.String, "provider": pl.String, "brp": pl.String, "mine": pl.Boolean}


def timed(*rows, party="unit", **columns):
    frame = pl.DataFrame(list(rows), {"period": pl.Int32, party: pl.String}, orient="row")
    frame = frame.with_columns(day=DAY, period_minutes=15, **{name: pl.lit(text) for name, text in columns.items()})
    return frame.with_columns(period_start(midnight_utc(pl.col("day"))))


def spoken(topic, sheet, own, *, declared=False, rules=RULES):
    sheet = None if sheet is None else timed(*sheet, party="party")
    return set(covered(topic, sheet, own, rules, declared=declared).drop("topic").rows())


def coverage(*rows, topic="mFRR"):
    return Coverage([(frame(*rows, topic=topic), RULES)], RULES)


def frame(*rows, topic="mFRR"):
    return pl.DataFrame([(period, topic, *rest) for period, *rest in rows], SCHEMA, orient="row")


def test_offers_speak_for_the_parties_and_periods_that_they_name():
    own = timed((1, "A"), (2, "B"))
    assert spoken("tertiary_offers", None, own) == {(n, unit, "user", None) for n in (1, 2) for unit in "AB"}
    assert spoken("tertiary_offers", None, timed()) == set()
    assert spoken("tertiary_offers", [(3, "A")], timed()) == {(3, None, "published", None)}
    assert spoken("tertiary_offers", [(1, "A"), (2, "A"), (3, "B")], timed((1, "A"))) == {
        *((n, None, "published", None) for n in (1, 2, 3)),
        (1, "A", "user", None),
        (2, "A", "user", "replaced"),
    }


def test_each_topic_is_told_by_the_sheet_that_ree_numbers_so():
    """From the I90's index. Offers, needs and sheet 05 speak only for the periods that have rows."""
    by_period = {
        "reserve_offers": 13,
        "band_offers": 13,
        "reserve_assigned": 5,
        "tertiary_offers": 15,
        "afrr_offers": 38,
    }
    by_period |= dict.fromkeys(("tertiary_needs", "deviation_offers", "backup_offers", "day_ahead"))
    all_day = {"PDVP": 1, "phase_1": 3, "phase_2": 3, "RR": 6, "mFRR": 7, "tertiary_exceptional": 7, "real_time": 8}
    all_day |= {
        "rr_prices": 11,
        "PDBF": 26,
        "reserve_given_back": 28,
        "tertiary_prices": 30,
        "PHFC": 36,
        "afrr_energy": 37,
    }
    assert {name: topic.sheet for name, topic in TOPICS.items() if not topic.events} == by_period
    assert {name: topic.sheet for name, topic in TOPICS.items() if topic.events and topic.sheet} == all_day


def test_a_list_of_events_speaks_for_the_whole_day_of_its_service():
    own = timed((5, "A"), service="mFRR")
    assert spoken("mFRR", None, own) == {(None, "A", "user", None)}
    assert spoken("real_time", None, own) == set()
    assert spoken("mFRR", [(1, None), (2, "A")], own) == {
        (None, "A", "user", None),
        (1, None, "published", None),
        (2, "A", "published", None),
    }


def test_there_is_no_rr_once_it_has_ended():
    assert spoken("RR", None, timed(service="RR"), rules=Rulebook().on(date(2026, 6, 1))) == {
        (None, None, "rules", None)
    }
    assert spoken("RR", None, timed(service="RR")) == set()


@pytest.mark.parametrize(
    ("topic", "own", "expected"),
    [
        ("tertiary_offers", timed((1, "A")), [(1, None)]),
        ("tertiary_offers", timed(), []),
        ("tertiary_needs", timed((1, "A")), [(None, None)]),
        ("tertiary_prices", pl.DataFrame(), []),
        ("reserve_given_back", pl.DataFrame(), [(None, None)]),
        ("start_ups", timed(), [(None, "assumed_none:start_ups")]),
        ("SRAD", timed((1, "A"), service="mFRR"), [(None, None)]),
        ("real_time", timed((1, "A"), service="mFRR"), [(None, "assumed_none:real_time")]),
    ],
)
def test_a_day_declared_complete_speaks_for_everyone(topic, own, expected):
    found = spoken(topic, None, own, declared=True)
    assert [(period, why) for period, party, origin, why in found if origin == "declared" and not party] == expected


def test_a_party_is_known_by_its_row_or_by_everyones():
    known = coverage((1, None, "published", None), (None, "A", "user", None), (1, "B", "user", "replaced"))
    asked = timed((1, "A"), (96, "A"), (97, "A"), (1, "B"), (1, "C"), (2, "C"))
    answers = [None, None, "no_meter", "replaced", None, "no_meter"]
    assert asked.select(known.doubts("mFRR", Doubt.NO_METER, "unit")).to_series().to_list() == answers
    assert asked.filter(known.knows("mFRR"))["unit"].to_list() == ["A", "B", "C"]
    assert asked.filter(known.told_by("user").knows("mFRR", "unit"))["unit"].to_list() == ["A", "A"]
    assert asked.filter(known.knows("RR", "unit")).is_empty()
    assert set(known.scope("mFRR").rows()) == {(1, None, None), (None, "A", None)}


@pytest.mark.parametrize(("day", "expected"), [("2025-10-27", [-99, 1, 97]), ("2025-10-26", [-95, 1, 101])])
def test_the_neighbours_periods_are_numbered_on_across_a_clock_change(day, expected):
    rules = [Rulebook().on(date.fromisoformat(day) + timedelta(days=n)) for n in (-1, 0, 1)]
    known = Coverage([(frame((1, None, "published", None)), each) for each in rules], rules[1])
    assert known.rows["period"].to_list() == expected
    assert known.scope("mFRR")["period"].to_list() == [1]
    last = Coverage([(frame((1 - expected[0], None, "published", None)), rules[0])], rules[1])
    assert (last.rows["period"].item(), last.scope("mFRR").height) == (0, 0)


def test_a_units_events_are_its_whole_brps_but_its_offers_are_not():
    units = pl.DataFrame({"unit": ["A", "B", "C"], "brp": ["X", "X", "Y"]})
    for topic, origin, expected in (
        ("mFRR", "user", "AB"),
        ("mFRR", "published", "A"),
        ("tertiary_offers", "user", "A"),
    ):
        shared = coverage((1, "A", origin, None), topic=topic).shared_within(units)
        assert "".join(shared.rows["party"].sort()) == expected


def parties(*, mine="", brp="", linked="ABCDEFG"):
    rows = [(code, None, None, "X" if code in brp else code, code in mine) for code in linked]
    return pl.DataFrame(rows, OWNERS, orient="row")


def test_one_partys_period_on_a_day_of_several_needs_rees_volume_to_be_its_offers():
    offers = pl.DataFrame({"period": [1, 1, 2, 3], "party": [*"ABAA"], "direction": "up", "mw": 0.5, "origin": "user"})
    offers = offers.cast({"period": pl.Int32})
    demand = offers.select("period", "direction", need_mw="mw", taken_mw=pl.when(period=2).then("mw")).unique()
    judged = judge_ladders(offers, demand, pl.Series(dtype=pl.String), parties(), coverage(), "offers")
    assert judged.sort("period")["doubts"].to_list() == ["users_ladder", "users_ladder", "lone_ladder"]


def verdict(bidders, origin="user", need=None, taken=None, active="", known=(), first=None, **owners):
    """Each bidder offers 10 MW, and Z offers nothing. The `first` bidder's rows may be of another origin."""
    offers = pl.DataFrame({"party": [*bidders, "Z"], "mw": [10] * len(bidders) + [0]})
    ladder = {"period": pl.lit(1, pl.Int32), "direction": pl.lit("up")}
    offers = offers.with_columns(**ladder, origin=pl.Series([first or origin, *[origin] * len(bidders)]))
    demand = pl.select(**ladder, need_mw=pl.lit(need, pl.Int32), taken_mw=pl.lit(taken, pl.Int32))
    shown, told = pl.Series(list(active), dtype=pl.String), coverage(*known, topic="offers")
    return judge_ladders(offers, demand, shown, parties(**owners), told, "offers")["doubts"].item()


@pytest.mark.parametrize(
    ("bidders", "given", "expected"),
    [
        ("AB", {"need": 50, "taken": 20, "active": "AB"}, "users_ladder"),
        ("AB", {"known": [(1, None, "declared", None)]}, None),
        ("AB", {"known": [(2, None, "declared", None), (1, "A", "user", None)]}, "users_ladder"),
        ("AB", {"taken": 21}, "not_the_market"),
        ("AB", {"active": "ABC"}, "not_the_market"),
        ("AB", {"known": [(1, "A", "user", "replaced")]}, "not_the_market"),
        ("A", {"need": 10}, "lone_ladder"),
        ("A", {"need": 9, "taken": 9}, "lone_ladder"),
        ("A", {"need": 11}, "not_the_market"),
        ("AB", {"brp": "AB"}, "lone_ladder"),
        ("AB", {"mine": "AB"}, "lone_ladder"),
        ("AB", {"mine": "A"}, "users_ladder"),
        ("XY", {}, "users_ladder"),
        ("AB", {"origin": "published", "taken": 99, "active": "ABCD", "mine": "AB"}, None),
        ("AB", {"origin": "published", "active": "C"}, None),
        ("AB", {"origin": "published", "active": "CD"}, "not_the_market"),
        ("AB", {"origin": "published", "active": "ABCDE"}, "not_the_market"),
        ("A", {"origin": "published"}, "lone_ladder"),
        ("AB", {"origin": "published", "first": "user", "taken": 99}, "users_ladder"),
    ],
)
def test_when_a_ladder_is_the_market(bidders, given, expected):
    assert verdict(bidders, **given) == expected


@pytest.mark.parametrize(
    ("named", "bidders", "owners", "expected"),
    [
        ("A", "ABCDE", {}, [None]),
        ("A", "ABCDEF", {}, ["A"]),
        ("AB", "ABCDEFG", {}, [None]),
        ("AB", "ABCDEFG", {"brp": "AB"}, ["A", "B"]),
        ("ABCDEF", "ABCDEF", {"brp": "ABCDEF"}, [None]),
        ("", "ABCDEFG", {"mine": "ABCDEFG"}, [None]),
        ("A", "A", {"mine": "AB"}, ["A", "B"]),
        ("A", "AC", {"mine": "AB"}, [None]),
    ],
)
def test_when_a_sheet_of_results_is_an_excerpt(named, bidders, owners, expected):
    assert spoken_for(named, bidders, **owners) == expected


def spoken_for(named, bidders="", volumes=(), assigned="", programmed=0, **owners):
    sheet = timed(*((1, code) for code in named), party="party", direction="up").with_columns(value=10)
    columns = {"period": pl.Int32, "period_minutes": pl.Int32, "direction": pl.String, "value": pl.Decimal(18, 2)}
    totals, offered = pl.DataFrame(list(volumes), columns, orient="row"), pl.Series(list(bidders), dtype=pl.String)
    assigned = pl.Series(list(assigned), dtype=pl.String)
    return speaks_for(sheet, offered, totals, assigned, parties(**owners), programmed)["party"].sort().to_list()


def test_one_owners_sheet_is_an_excerpt_if_rees_programmes_name_many_units():
    assert (spoken_for("A", programmed=6), spoken_for("A", programmed=5)) == (["A"], [None])
    assert [spoken_for("AB", programmed=900, linked=linked) for linked in ("", "AB")] == [["A", "B"], [None]]
    assert spoken_for("ABCDEF", programmed=900, linked="") == [None]


def test_one_owners_sheet_is_an_excerpt_if_it_lacks_energy_that_rees_totals_show():
    assert spoken_for("A", volumes=[(1, 15, "up", 9), (2, 15, "up", 0), (2, 60, "up", 9)]) == [None]
    assert spoken_for("A", volumes=[(1, 15, "down", 1)]) == ["A"]
    assert (spoken_for("A", assigned="AB"), spoken_for("A", assigned="BC")) == ([None], ["A"])
    assert spoken_for("AB", volumes=[(1, 15, "down", 1)]) == [None]


@pytest.mark.parametrize(
    ("totals", "linked", "expected"),
    [
        ((20, 0), "", [None]),
        ((21, 0), "", [None]),
        ((20, 5), "", [None]),
        ((21, 5), "", ["A", "B"]),
        ((80, 5), "", [None]),
        ((21, 5), "A", ["A", "B"]),
        ((21, 5), "AB", [None]),
    ],
)
def test_a_sheet_of_unknown_owners_is_an_excerpt_if_it_falls_short_of_most_totals(totals, linked, expected):
    """The sheet holds 20 MWh in the first quarter-hour, which is 80 MW, and nothing in the second."""
    assert spoken_for("AB", volumes=[(n, 15, "up", mwh) for n, mwh in enumerate(totals, 1)], linked=linked) == expected


@pytest.mark.parametrize(("total", "expected"), [("20.05", [None]), ("80.05", [None]), ("20.06", ["A", "B"])])
def test_a_sheet_of_one_decimal_is_not_short_by_its_rounding(total, expected):
    assert spoken_for("AB", volumes=[(1, 15, "up", Decimal(total)), (2, 15, "up", 5)], linked="") == expected


def test_an_empty_sheet_speaks_for_no_one_where_rees_totals_show_energy():
    assert spoken_for("", volumes=[(1, 15, "up", 9), (2, 15, "up", 9)]) == []


def test_only_rees_agreement_confirms_a_ladder_and_only_rees_reserve_may_have_been_given_back():
    rows = pl.DataFrame({"period": [1, 2, 2], "doubts": ["users_ladder safeguard", "users_ladder", None]})
    assert rows.select(confirmed(pl.col("period") == 1))["doubts"].to_list() == ["safeguard", "users_ladder", None]
    assert rows.select(unless_given_back(coverage(), Doubt.GIVEN_BACK))["doubts"].to_list() == [
        None,
        None,
        "given_back",
    ]
