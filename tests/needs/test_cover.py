"""The record of imbalances behind the 99 % rule."""

import random

import duckdb
import pytest

from dbt_like_sql.models import built_in_models

TOY = [*range(10, 1001, 10), *range(-5, -501, -5)]
# Quarter-hours from Madrid's midnight, numbered from 0 in `n`.
QUARTERS = """
    SELECT timezone('Europe/Madrid', at_utc)::DATE AS day, 15 AS period_minutes,
        row_number() OVER (ORDER BY at_utc) - 1 AS n,
        row_number() OVER (PARTITION BY day ORDER BY at_utc) AS period
    FROM range(timezone('Europe/Madrid', TIMESTAMP '2024-07-01'), timezone('Europe/Madrid', TIMESTAMP '2025-08-01'),
        INTERVAL 15 MINUTE) AS stamps (at_utc)"""


@pytest.fixture(scope="module")
def needs():
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute(f"SET TimeZone = 'UTC'; CREATE TABLE quarters AS {QUARTERS}")

        def of(day, own="SELECT *, 0 AS mw FROM quarters WHERE false", published="false"):
            """Up and down: the need, the strict need, the record's last day, its samples and the doubts."""
            connection.execute(
                f"""CREATE OR REPLACE VIEW system_imbalances AS {own};
                CREATE OR REPLACE VIEW series AS
                    SELECT *, 'net_balancing_energy' AS name, 25 AS value FROM quarters WHERE {published};
                CREATE OR REPLACE VIEW cover_terms AS
                    SELECT DATE '{day}' AS day, 0.99 AS share, 12 AS history_months, 6 AS age_months"""
            )
            return connection.sql(
                f"""SELECT need_mw, strict_need_mw, history_to::VARCHAR, samples, doubts
                    FROM ({built_in_models()["stg_imbalance_needs"].sql}) ORDER BY direction DESC"""
            ).fetchall()

        yield of


def listed(values):
    return f"SELECT *, {values}[n + 1] AS mw FROM quarters WHERE n < {len(values)}"


def year(where="true"):
    """35,040 samples, of which 350 may exceed: +1 to +17,520 and −0.5 to −8,760."""
    return f"SELECT *, if(n % 2 = 0, n // 2 + 1, -(n // 2 + 1) / 2) AS mw FROM quarters WHERE n < 35040 AND {where}"


def test_two_of_200_samples_may_exceed_and_so_few_make_an_estimate(needs):
    rest = ("2024-07-03", 200, "short_history")
    assert needs("2024-12-01", listed(TOY)) == [(490, 495, *rest), (980, 990, *rest)]


@pytest.mark.parametrize("day", ["2025-07-01", "2026-01-01"])
def test_a_whole_year_that_ends_in_time_is_firm(needs, day):
    rest = ("2025-06-30", 35040, None)
    assert needs(day, year()) == [(8585, 8672.5, *rest), (17170, 17345, *rest)]


def test_a_record_that_ended_more_than_six_months_before_is_not_used(needs):
    assert needs("2026-01-02", year()) == []


def test_a_gap_or_a_day_not_yet_past_makes_an_estimate(needs):
    assert needs("2025-07-01", year("n <> 9000"))[0][3:] == (35039, "short_history")
    assert needs("2025-06-30", year())[0][2:] == ("2025-06-29", 34944, "short_history")


def test_net_balancing_energy_up_stands_in_for_a_short_system_but_not_for_a_whole_record(needs):
    rest = ("2025-07-31", 35040, "imbalance_proxy")
    assert needs("2025-09-01", published="true") == [(100, 100, *rest), (0, 0, *rest)]
    assert needs("2025-09-01", year(), published="true")[0] == (8585, 8672.5, "2025-06-30", 35040, None)


@pytest.mark.parametrize("seed", range(3))
def test_the_need_is_the_least_that_covers_99_percent(needs, seed):
    draw = random.Random(seed)
    values = [round(draw.gauss(0, 400)) for _ in range(draw.randrange(50, 700))]
    for (need, *_), sign in zip(needs("2024-12-01", listed(values)), (-1, 1), strict=True):
        covered = [sum(sign * value <= mw for value in values) for mw in (need - 1, need)]
        assert 100 * covered[0] < 99 * len(values) <= 100 * covered[1]
