from datetime import date
from itertools import pairwise

import pytest

from pipelines.sources import http
from tests.samples import allocation_sheet, indicator, zipped
from tests.sources.stand_in import FIREWALL, TOKEN

DAY = date(2026, 6, 27)
TOTAL = "SELECT sum(value) FROM i90"


def book(day=DAY, mw=3):
    return zipped({f"I90DIA05_{day:%Y%m%d}.csv": allocation_sheet(str(day), [f"Subir;A;6;{mw},0;0,0"])})


@pytest.fixture
def server(server):
    server.archives[34, DAY] = book()
    return server


@pytest.mark.whole_stack
def test_run_fetches_politely_and_the_token_goes_to_the_api_alone(cuadre, server):
    server.publish(DAY, indicator(630, DAY, [600] * 96))
    server.publish(DAY, indicator(632, DAY, [600] * 95 + [700]))
    outcome = cuadre("run", DAY)
    assert cuadre.rows("SELECT period, check_name FROM findings") == [(96, "reserve_band")]
    (asked,), (redirected,) = server.requests("archives/34"), server.requests("storage/34")
    assert asked.headers["x-api-key"] == TOKEN and "esios-api-v1" in asked.headers["accept"]
    assert asked.headers["user-agent"].startswith("Cuadre/")
    assert "x-api-key" not in redirected.headers and "esios" not in redirected.headers["accept"]
    assert all("time_trunc" not in seen.query for seen in server.seen)
    assert TOKEN not in outcome.out + outcome.err
    assert not any(TOKEN.encode() in content for content in cuadre.snapshot().values())


def test_indicators_are_asked_a_month_at_a_time_and_nothing_held_is_asked_again(cuadre, server):
    for day in ("2026-05-30", "2026-05-31", "2026-06-01"):
        server.publish(day, indicator(630, day, [1] * 96))
    for _ in range(2):
        cuadre("fetch", "2026-05-30", "2026-06-01")
    assert [(seen.query["start_date"], seen.query["end_date"]) for seen in server.requests("indicators/630")] == [
        ("2026-05-30T00:00:00+02:00", "2026-05-31T23:59:59+02:00"),
        ("2026-06-01T00:00:00+02:00", "2026-06-01T23:59:59+02:00"),
    ]


@pytest.mark.parametrize(
    ("where", "fault"),
    [
        ("archives/34", (503,)),
        ("archives/34", "hang"),
        ("archives/34", "drop"),
        ("storage/34", "cut"),
        ("storage/34", (404, b"<Error><Code>NoSuchKey</Code></Error>")),
    ],
)
@pytest.mark.first_case
def test_a_passing_fault_is_retried_from_the_first_request(cuadre, server, monkeypatch, where, fault):
    monkeypatch.setenv("CUADRE_REQUEST_TIMEOUT", "0.5")
    server.faults[where] = [fault]
    cuadre("fetch", DAY)
    assert len(server.requests("archives/34")) >= 2
    assert cuadre.rows(TOTAL) == [(3,)]


def test_the_pace_the_backoff_and_retry_after_are_kept(server, monkeypatch):
    waits = []
    monkeypatch.setenv("CUADRE_REQUEST_GAP", "1")
    monkeypatch.setattr(http.Client, "_wait_at_least", lambda _, seconds: waits.append(seconds))
    server.faults["archives/1"] = [(500,), (500,), (429, b"", {"Retry-After": 30}), (200, b"data")]
    assert http.Client("e·sios").get(f"{server.url}/archives/1", {}).content == b"data"
    assert waits == [1, 2, 1, 4, 1, 30, 1]


def test_requests_are_a_gap_apart(server, monkeypatch):
    monkeypatch.setenv("CUADRE_REQUEST_GAP", "0.05")
    server.faults["archives/1"] = [(200, b"data")] * 3
    client = http.Client("e·sios")
    for _ in range(3):
        client.get(f"{server.url}/archives/1", {})
    assert all(later.at - earlier.at >= 0.05 for earlier, later in pairwise(server.seen))


@pytest.mark.parametrize("answer", [(404,), (200, b'{"message":"No values for specified archive"}'), (200, zipped({}))])
@pytest.mark.first_case
def test_not_published_yet_is_no_failure_and_is_asked_again(cuadre, server, answer):
    server.faults["archives/34"] = [answer]
    assert "Not published yet for 2026-06-27: I90" in cuadre("fetch", DAY).err
    assert "(not published)" in cuadre("status", DAY).out
    cuadre("fetch", DAY)
    assert cuadre.rows(TOTAL) == [(3,)]


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ([(500,)] * http.ATTEMPTS, "answered 500"),
        ([(200, book()[:-40])], "damaged or cut short"),
        ([(200, b"")], "empty"),
        ([(200, book(date(2026, 6, 1)))], "something else than was asked for"),
        ([(200, FIREWALL)], "firewall"),
        ([(403, FIREWALL)], "firewall"),
        ([(403, b'{"message": "Forbidden"}')], "refused this address"),
        ([(429, b"", {"Retry-After": 3600})], "asks to wait 3600 s"),
    ],
)
def test_a_failed_day_never_passes_as_an_empty_one(cuadre, server, faults, cause):
    server.faults["archives/34"] = list(faults)
    assert cause in cuadre("fetch", DAY, status=3).err
    assert "I90 (failed" in cuadre("status", DAY).out
    assert not (cuadre.home / "raw").exists()
    if cause in ("firewall", "asks to wait 3600 s"):
        assert server.seen[-1].name == "archives/34"


def test_an_interrupted_backfill_resumes(cuadre, server):
    later = date(2026, 6, 28)
    server.archives[34, later] = book(later)
    server.faults["storage/34"] = [(200, book()), (200, FIREWALL)]
    assert "the next run resumes" in cuadre("fetch", DAY, later, status=3).err
    cuadre("fetch", DAY, later)
    assert [seen.query["start_date"][8:10] for seen in server.requests("archives/34")] == ["27", "28", "28"]
    assert cuadre.rows(TOTAL) == [(6,)]


@pytest.mark.parametrize("etags", [True, False])
@pytest.mark.first_case
def test_refresh_keeps_a_reissue_and_only_a_reissue(cuadre, server, etags):
    server.etags = etags
    cuadre("fetch", DAY)
    assert "Downloaded 0 files. Nothing changed" in cuadre("fetch", DAY, "--refresh").out
    server.archives[34, DAY] = book(mw=4)
    cuadre("fetch", DAY, "--refresh")
    assert cuadre.rows(TOTAL) == [(4,)]


def test_without_a_token_it_takes_the_archives_and_says_how_to_get_one(cuadre, server, monkeypatch):
    monkeypatch.delenv("ESIOS_API_KEY")
    assert "consultasios@ree.es" in cuadre("fetch", DAY).err
    assert cuadre.rows(TOTAL) == [(3,)]
    assert not any(seen.name.startswith("indicators") for seen in server.seen)


@pytest.mark.whole_stack
@pytest.mark.long
def test_run_computes_what_it_holds_when_the_source_is_down(cuadre):
    cuadre.load("book.zip", book())
    outcome = cuadre("run", DAY, status=3)
    assert "could not be reached" in outcome.err and "1 day recomputed" in outcome.out
