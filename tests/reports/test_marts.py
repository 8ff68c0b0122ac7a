import re
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from dbt_like_sql import runner
from dbt_like_sql.models import built_in_models, sql_tests
from pipelines import Cuadre
from pipelines.cli.demo import AUDITED
from pipelines.simulator.demo_days import DAYS, demo_day
from pipelines.stages import CONCEPTS
from tests.reports.small_market import DAY, HOURLY_DAY, NEXT_DAY, ODD_NAME
from warehouse.catalogue import INPUT_TABLES
from warehouse.store import Warehouse


def test_ladders_are_in_merit_order_and_downward_energy_starts_at_the_highest_price(small):
    ladder = """SELECT party, provider, cumulative_mw FROM offer_curves
                WHERE day = ? AND period = 1 AND market = ? ORDER BY step"""
    assert small.sql(ladder, [DAY, "reserve"]).rows() == [
        ("A", "A", 60),
        ("B", "B", 90),
        (ODD_NAME, ODD_NAME, 130),
        ("B", "B", 150),
    ]
    assert small.sql(ladder, [DAY, "tertiary"]).rows() == [("U2", "A", 30), ("U1", "A", 50), ("U3", "U3", 60)]


def test_the_hourly_band_is_reserve_and_its_providers_are_zones(demo):
    day, cuadre = min(DAYS), Cuadre(demo)
    offered = "SELECT provider, sum(mw) FROM offer_curves WHERE (day, market, direction) = (?, 'reserve', 'down')"
    by_zone = "SELECT zone, sum(down_mw) FROM band_offers WHERE day = ? GROUP BY 1"
    assert dict(cuadre.sql(f"{offered} GROUP BY 1", [day]).rows()) == dict(cuadre.sql(by_zone, [day]).rows()) != {}
    held = "SELECT provider, volume FROM market_shares WHERE (month, market, direction) = (?, 'reserve', 'up')"
    assigned = "SELECT zone, sum(up_mw) FROM band_allocations WHERE day = ? GROUP BY 1"
    assert dict(cuadre.sql(held, [day.replace(day=1)]).rows()) == dict(cuadre.sql(assigned, [day]).rows())


def test_every_table_of_offers_has_its_ladder():
    offers = {name for name, table in INPUT_TABLES.items() if name.endswith("_offers") and "price" in table.schema}
    # Deviation management is offered in MWh, by session.
    assert offers - built_in_models()["stg_offers"].words == {"deviation_offers"}


def test_outcomes_stand_beside_rees_on_hourly_days_too_and_leave_out_sums_of_quarters(small):
    outcomes = """SELECT market, period_minutes, volume, published_volume, price, published_price FROM market_outcomes
                  WHERE day = ? AND period = 1 AND (direction = 'up' OR volume > 0) ORDER BY market"""
    assert small.sql(outcomes, [DAY]).rows() == [
        ("reserve", 15, 100, 100, 5, 6),
        ("tertiary_scheduled", 15, 10, None, 30, None),
    ]
    assert small.sql(outcomes, [NEXT_DAY]).filter(market="afrr").rows() == [("afrr", 15, None, 4, None, None)]
    assert small.sql(outcomes, [HOURLY_DAY]).rows() == [("reserve", 60, None, 600, None, 10)]


def test_revenue_goes_to_the_units_provider_and_is_never_split_by_guess(small):
    revenue = """SELECT service, provider, technology, revenue_eur, penalties_eur FROM monthly_revenue
                 WHERE service = 'reserve' OR technology = 'Wind' ORDER BY ALL"""
    assert small.sql(revenue).rows() == [
        ("reserve", ODD_NAME, None, 10 * 5, None),
        ("reserve", "A", "mixed", 60 * 5 + 50 * 4, None),
        ("reserve", "B", None, 30 * 5, None),
        ("tertiary", "A", "Wind", -30 * 30 / 4, None),
    ]


def test_penalties_are_those_that_the_simulator_charged(demo):
    charged = Counter()
    for day in AUDITED:
        for (_, party, code), eur in demo_day(day).ledger.items():
            charged[party] += eur if code.startswith(("OPOFF", "OPRI")) else 0
    found = Cuadre(demo).sql(
        "SELECT provider, sum(penalties_eur) FROM monthly_revenue WHERE service = 'afrr' AND month <= ? GROUP BY 1",
        AUDITED[:1],
    )
    assert (
        {party: eur for party, eur in found.rows() if eur}
        == {party: eur for party, eur in charged.items() if eur}
        != {}
    )


def test_every_ledger_code_is_a_penalty_if_its_concept_says_so_and_has_its_markets_service(tmp_path):
    with runner.connect(Warehouse(tmp_path), ["stg_ledger"]) as connection:
        connection.execute("CREATE TABLE coded AS FROM ledger")
        connection.execute("INSERT INTO coded (code) SELECT unnest(?)", [list(CONCEPTS)])
        connection.execute("CREATE OR REPLACE VIEW ledger AS FROM coded")
        classes = connection.sql("SELECT code, service, is_penalty FROM stg_ledger").pl().rows()
    penalty = "(?i)penalt|undelivered|unavailable|not performed|not met|in OFF|short of"
    assert {code for code, _, is_penalty in classes if is_penalty} == {
        code for code, concept in CONCEPTS.items() if re.search(penalty, concept.description)
    }
    words = {"ward secondary": "reserve", "aFRR": "afrr", "tertiary energy": "tertiary", "restriction": "restrictions"}
    for word, market in words.items():
        assert {kind for code, kind, charge in classes if word in CONCEPTS[code].description and not charge} == {market}


def test_shares_and_the_months_hhi(small):
    shares = "SELECT provider, volume, share, rank, hhi FROM market_shares WHERE market = 'reserve' ORDER BY rank"
    hhi = round(10_000 * (110**2 + 30**2 + 10**2) / 150**2)
    assert small.sql(shares).rows() == [
        ("A", 110 / 4, 0.733333, 1, hhi),
        ("B", 30 / 4, 0.2, 2, hhi),
        (ODD_NAME, 10 / 4, 0.066667, 3, hhi),
    ]


def test_a_provider_is_pivotal_only_if_the_others_fall_short(small):
    rows = small.sql(
        """SELECT providers, unlinked_units, hhi, residual_supply, pivotal_providers FROM market_concentration
           WHERE day = ? AND period = 1 ORDER BY market""",
        [DAY],
    )
    # Without B, exactly the requirement is left.
    assert rows.rows() == [
        (3, 0, round(10_000 * (60**2 + 50**2 + 40**2) / 150**2), 0.9, ["A"]),
        (2, 1, round(10_000 * (50**2 + 10**2) / 60**2), 0.25, ["A"]),
    ]


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        (("reserve", DAY, 2, "up"), (80, -30, 30, None, "user")),
        (("reserve", HOURLY_DAY, 2, "up"), (700, None, 50, None, "published")),
        (("tertiary", DAY, 1, "down"), (40, 20, 0, 0, "user")),
        (("tertiary", NEXT_DAY, 1, "up"), (140, -30, 20, 40, "published")),
        # The covered need is loaded, and omits this period's zero. The offers are unknown.
        (("tertiary", NEXT_DAY, 3, "up"), (50, None, 50, 0, "published")),
        (("afrr", NEXT_DAY, 1, "up"), (40, None, 24, None, "published")),
        # The cycle stamped 00:15:00 is the first period's.
        (("afrr", DAY, 1, "up"), (50, None, None, None, "cycles")),
        (("afrr", DAY, 2, "down"), (20, None, None, None, "cycles")),
    ],
)
def test_scarcity(small, key, expected):
    found = """SELECT need_mw, margin_mw, uncovered_mw, elastic_mw, need_from FROM scarcity
               WHERE market = ? AND day = ? AND period = ? AND direction = ?"""
    assert small.sql(found, key).rows() == [expected]


def test_the_settled_imbalance_price_wins_over_the_provisional_one(small):
    found = "SELECT day, published_up, published_down, provisional, day_ahead_price FROM imbalance_outcomes"
    assert small.sql(f"{found} WHERE period = 2").rows() == [(date(2026, 6, 28), 71, 91, True, 56)]


def test_the_rules_imbalance_price_stands_beside_rees_and_differs_only_where_an_error_was_planted(demo):
    differing = """SELECT day, period FROM imbalance_outcomes
                   WHERE day IN (?, ?) AND (price_up, price_down) IS DISTINCT FROM (published_up, published_down)"""
    findings = (finding for day in AUDITED for finding in demo_day(day).expected_findings)
    planted = {tuple(finding)[:2] for finding in findings if "imbalance_indicator" in tuple(finding)}
    assert set(Cuadre(demo).sql(differing, AUDITED).rows()) == planted != set()


def test_an_error_is_the_distance_from_what_the_rules_allow(small):
    errors = (
        "SELECT checked, mismatches, total_error, largest_error FROM check_coverage WHERE day = ? AND check_name = ?"
    )
    assert small.sql(errors, [DAY, "reserve_price"]).rows() == [(2, 1, 1, 1)]
    assert small.sql(errors, [DAY, "reserve_band"]).rows() == [(2, 1, 72 - 50, 72 - 50)]
    assert small.sql(errors, [HOURLY_DAY, "reserve_band"]).rows() == [(2, 0, Decimal(0), 0)]


@pytest.mark.parametrize(
    ("test", "table"), [("marts_keep_their_totals", "unit_parties"), ("marts_by_period_are_sound", "reserve_prices")]
)
def test_the_sql_tests_catch_a_join_that_repeats_rows(demo, test, table):
    model = next(model for model in sql_tests() if model.name == test)
    with runner.connect(Warehouse(demo), model.words) as connection:
        assert connection.sql(model.sql).pl().is_empty()
        connection.execute(f"CREATE TABLE twice AS FROM {table} UNION ALL FROM {table}")
        connection.execute(f"CREATE OR REPLACE VIEW {table} AS FROM twice")
        assert not connection.sql(model.sql).pl().is_empty()


def test_every_column_of_every_model_is_described_in_sql(small):
    columns = small.sql("SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal")
    for name, model in built_in_models().items():
        assert {column: text for _, column, text in columns.filter(table_name=name).rows()} == model.columns, name
