"""What is asked of e·sios, and when, against what is known of how REE publishes."""

import csv
import html
import re
from datetime import date, datetime, time, timedelta

import pytest

from pipelines.sources import feeds, timetable
from tests.samples import MADRID, indicator, resolution, settlement_file, zipped
from tests.sources.test_esios import book
from transforms.market_time import days_between

DAY, NEXT = date(2026, 6, 27), date(2026, 6, 28)
JUNE = date(2026, 6, 1)


def round_zip(name, value, day=1):
    rows = [f"{day:02}/06/2026;1;1;{value};"]
    return zipped({f"{name}_prdvsuqh_20260601_202606{day:02}": settlement_file("prdvsuqh", rows)})


def test_the_timetable_follows_rees_own_descriptions(real):
    with (real / "codes/esios_indicator_catalogue.csv").open(encoding="utf-8-sig") as file:
        texts = {int(row["id"]): html.unescape(row["description"]) for row in csv.DictReader(file)}
    timed = 0
    for feed in feeds.INDICATORS:
        said = texts[feed.number].rpartition("Publicación")[2]
        assert feed.revised == ("calendario de liquidaciones" in said), feed.name
        if hour := re.search(r"(\d\d?):(\d\d)", said):
            out = datetime.combine(DAY + timedelta(-1 if "D+1" in said else 1), time(*map(int, hour.groups())), MADRID)
            assert timedelta() <= feed.out_at(DAY) - out <= timedelta(minutes=15), feed.name
            timed += 1
    assert timed >= 29


def test_by_the_schedules_hour_all_of_yesterday_is_out():
    assert [feed.number for feed in feeds.INDICATORS if feed.out_at(DAY) > timetable.clock(NEXT)] == [1841]


def test_a_night_asks_for_nothing_before_rees_hour_and_misses_nothing_that_is_not_due(nights, server):
    numbers = (630, 763, 680, 1839)
    nights.of(*numbers)
    for number in numbers:
        server.publish(DAY, indicator(number, DAY, [1] * 96))
    for hour, due in {"05:30": [630], "07:45": [763], "12:59": [], "13:00": [680], "14:30": [1839]}.items():
        nights.at(NEXT, hour)
        assert [number for number in numbers if nights.asked_about(DAY, f"indicators/{number}")] == due
        assert nights.missing(DAY) == {}


def test_a_fetch_waits_for_the_hour_too_and_what_it_got_early_is_asked_again(nights, server):
    nights.of(682, 686)
    server.publish(DAY, indicator(686, DAY, [1] * 96))
    assert nights.at(NEXT, "09:00", days=[DAY]) == [686]
    assert "hour for them has not come" in nights.report.notices[0]
    server.publish(DAY, indicator(686, DAY, [2] * 96))
    assert nights.at(NEXT, "14:30", days=[DAY]) == [682, 686]
    assert set(nights.values("indicators", DAY)) == {2}
    assert nights.at(NEXT, "15:00", days=[DAY]) == []


def test_the_netting_price_is_asked_for_once_its_month_is_out(nights):
    nights.of(1841)
    assert nights.at(date(2026, 7, 20), days=[DAY]) == []
    assert nights.at(date(2026, 7, 29), days=[DAY]) == [1841]


@pytest.mark.parametrize(("day", "grouped"), [(date(2024, 11, 19), False), (date(2024, 11, 20), True)])
def test_afrr_energy_is_hourly_until_the_srs(nights, server, day, grouped):
    nights.of(680, 681)
    for number in (680, 681):
        server.publish(day, indicator(number, day, [5] * 24, minutes=60))
    nights.at(DAY, days=[day])
    assert set(nights.warehouse.read("series", day).select("period_minutes", "grouped").rows()) == {(60, grouped)}
    assert nights.missing(day) == dict.fromkeys((680, 681) if grouped else (), "incomplete")


def test_an_export_that_was_grouped_by_the_hour_does_not_keep_the_series_from_being_fetched(cuadre, nights, server):
    nights.of(763)
    cuadre.load("763.json", indicator(763, DAY, [4] * 24, minutes=60))
    server.publish(DAY, indicator(763, DAY, [1] * 96))
    assert nights.at(NEXT, days=[DAY]) == [763] and nights.values("indicators", DAY) == [1] * 96


@pytest.mark.parametrize(
    ("number", "values", "area"),
    [(680, [1] * 63 + [None] * 33, 8741), (632, [1, None] + [1] * 94, 8741), (600, [1] * 96, 2), (2197, [1] * 9, 1)],
)
def test_a_series_with_holes_or_of_other_countries_is_incomplete_until_it_fills(nights, server, number, values, area):
    nights.of(number)
    server.publish(DAY, indicator(number, DAY, values, area=area))
    nights.at(NEXT)
    assert nights.missing(DAY) == {number: "incomplete"}
    assert nights.report.incomplete == {f"indicator {number}": [DAY]}
    server.indicators.clear()
    for later in (1, 2):
        nights.at(NEXT + timedelta(later))
        assert nights.missing(DAY) == {number: "incomplete"}
    server.publish(DAY, indicator(number, DAY, [2] * 96, area=3))
    nights.at(NEXT + timedelta(4))
    assert nights.missing(DAY) == {}


def test_a_day_that_a_series_skips_stays_missing_and_is_fetched_when_it_comes(nights, server):
    nights.of(632)
    server.publish(NEXT, indicator(632, NEXT, [1] * 96))
    nights.at(date(2026, 6, 29), days=[DAY, NEXT])
    assert nights.missing(DAY) == {632: "no values"}
    for night in (date(2026, 6, 30), date(2026, 7, 2), date(2026, 7, 8)):
        nights.at(night)
        assert nights.asked_about(DAY, "indicators/632") and 632 in nights.missing(DAY)
    server.publish(DAY, indicator(632, DAY, [3] * 96))
    nights.at(date(2026, 7, 16))
    assert set(nights.values("indicators", DAY)) == {3}


@pytest.mark.parametrize("number", [712, 763])
def test_a_revised_series_is_asked_for_the_day_after_each_round(nights, server, number):
    nights.of(number, 9)
    server.publish(DAY, indicator(number, DAY, [1] * 96))
    nights.at(date(2026, 10, 1), days=[DAY])
    assert nights.at(date(2026, 10, 20), days=[DAY]).count(number) == 0
    # The third round is due on 2 November, and comes late.
    assert nights.at(date(2026, 11, 3), days=[DAY]).count(number) == 1
    server.archives[9, JUNE] = round_zip("C3", 1)
    assert nights.at(date(2026, 11, 9), days=[DAY]) == [9]
    server.publish(DAY, indicator(number, DAY, [2] * 96))
    nights.at(date(2026, 11, 10), days=None if number == 763 else [DAY])
    assert set(nights.values("indicators", DAY)) == {2}
    assert nights.at(date(2026, 11, 11), days=[DAY]) == []


def test_the_first_advance_is_followed_daily_until_it_is_overtaken(nights, server):
    nights.of(2)
    for night in (5, 6, 7):
        server.archives[2, JUNE] = round_zip("A1", night)
        nights.at(date(2026, 6, night))
        assert nights.values("liquicomun", JUNE) == [night]
    assert nights.at(date(2026, 6, 7), "20:00") == []
    server.archives.clear()
    asked = []
    for night in days_between(date(2026, 7, 6), date(2026, 7, 10)):
        nights.at(night)
        asked.append(nights.asked_about(JUNE, "archives/2"))
    assert asked == [True, True, False, False, False]
    assert nights.values("liquicomun", JUNE) == [7] and nights.missing(JUNE) == {}


@pytest.mark.parametrize("refused", [set(), {"archives/2", "archives/3"}])
def test_a_withdrawn_advance_is_asked_for_once_and_is_not_missing(nights, server, refused):
    nights.of(2, 3, 8)
    server.refused = refused
    assert {2, 3, 8} <= set(nights.at(date(2026, 12, 1), days=[DAY]))
    assert nights.missing(DAY) == {8: "not published"}
    assert (list(nights.report.unpublished), nights.report.failures) == (["liquicomun C2"], [])
    assert nights.at(date(2026, 12, 2), days=[DAY]) == [8]


def test_the_later_advances_are_fetched_under_their_own_name(nights, server):
    nights.of(4, 5)
    server.archives[4, JUNE] = round_zip("A3", 1)
    nights.at(date(2026, 10, 25), days=[JUNE])
    assert nights.warehouse.read("liquicomun", JUNE)["round"].to_list() == ["A3"]


@pytest.mark.parametrize("refused", [["archives/34"], ["indicators/600"], ["archives/34", "indicators/600"]])
def test_a_refused_address_stops_nothing_else_and_the_token_is_not_blamed(nights, server, refused):
    nights.of(34, 600, 632)
    server.refused = set(refused)
    server.publish(DAY, indicator(632, DAY, [1] * 96))
    asked = nights.at(date(2026, 12, 1), days=days_between(date(2026, 6, 18), DAY))
    assert len(nights.values("indicators", DAY)) == 96
    assert "refused this address" in nights.report.failures[0] and "token" not in "".join(nights.report.failures)
    assert asked.count(34) == (3 if "archives/34" in refused else 10)


def test_days_that_keep_failing_do_not_keep_the_later_ones_from_their_turn(nights, server):
    nights.of(34)
    days = days_between(date(2026, 6, 24), DAY)
    server.archives[34, DAY] = book()
    for _ in range(2):
        server.faults["archives/34"] = [(403, b"{}")] * 3
        nights.at(date(2026, 12, 1), days=days)
        assert nights.report.failures
    assert nights.asked_about(DAY, "archives/34")


def test_a_bad_token_is_named_once_and_the_archives_are_fetched_without_it(nights, server, monkeypatch):
    monkeypatch.setenv("ESIOS_API_KEY", "an-expired-token")
    nights.of(34, 632, 680)
    server.archives[34, DAY] = book()
    assert nights.at(date(2026, 12, 1), days=[DAY]) == [34, 600, 630, 34]
    (failure,) = nights.report.failures
    assert "refused the token" in failure and sum(nights.values("i90", DAY)) == 3


def test_a_refused_summary_of_the_boe_stops_neither_the_next_nor_the_resolutions(nights, server, monkeypatch):
    monkeypatch.setenv("CUADRE_BOE_URL", server.url)
    nights.of()
    nights.at(JUNE)
    server.boe["BOE-A-2024-11535"] = resolution("BOE-A-2024-11535", "Resolución", "20240606")
    server.faults["datosabiertos/api"] = [(403, b"{}")]
    nights.at(date(2026, 6, 8))
    assert len(nights.report.failures) == 1 and len(server.requests("datosabiertos/api")) == 7
    assert nights.warehouse.read("boe_documents", None).height == 1
    nights.at(date(2026, 6, 8))
    assert len(server.requests("datosabiertos/api")) == 1
