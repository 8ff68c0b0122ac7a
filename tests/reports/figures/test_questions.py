"""Each query in docs/questions.md against an answer worked out from the stored tables."""

import re
from collections import Counter, defaultdict
from itertools import accumulate
from pathlib import Path

import pytest

from dbt_like_sql import runner
from tests.reports.figures.base_tables import MADRID, PENALTY, SRS, BaseTables
from tests.reports.figures.of_evolution import HELD, VALID
from tests.reports.figures.of_monthly import needs_of
from tests.reports.figures.shown import disagreement
from warehouse.store import Warehouse

QUESTIONS = dict(
    re.findall(
        r"^## ([^\n]+)\n.*?```sql\n(.*?)```",
        (Path(__file__).parents[3] / "docs/questions.md").read_text("utf-8"),
        re.S | re.M,
    )
)
_MONTH = "date_trunc('month', day)::DATE"
_TERTIARY = (
    "(FROM ledger LEFT JOIN unit_parties AS units ON (units.day, unit) = (ledger.day, party) WHERE code LIKE '%TER%')"
)


def _differences(base):
    return base("SELECT check_name, count(*), sum(abs(eur)) FROM findings GROUP BY 1")


def _unchecked(base):
    days = {*base("SELECT check_name, cause, day FROM comparisons WHERE status NOT IN ('match', 'mismatch')")}
    return [(*key, count) for key, count in Counter(row[:2] for row in days).items()]


def _under_assigned(base):
    return base(
        """SELECT party, count(*), sum(lowest - published), sum(eur) FROM comparisons
           WHERE check_name = 'reserve_allocation' AND status = 'mismatch' AND published < lowest GROUP BY 1"""
    )


def _earnings(base):
    return base(
        f"""SELECT {_MONTH}, coalesce(zone, party), sum(if({PENALTY}, 0, amount_eur)),
                   sum(amount_eur) FILTER ({PENALTY}), sum(if(basis = 'estimated', amount_eur, 0))
            FROM ledger LEFT JOIN (SELECT day, period, unit AS party, zone FROM band_allocations)
                USING (day, period, party)
            WHERE regexp_matches(code, '^DCRS|SEC$|^OP(OFF|RI|RS[SB])') GROUP BY 1, 2"""
    )


def _technologies(base):
    return base(f"SELECT {_MONTH}, technology, sum(amount_eur) FROM {_TERTIARY} GROUP BY 1, 2")


def _three_largest(base):
    markets = base(
        f"""SELECT month, market, direction, list(volume ORDER BY volume DESC) FROM (
                SELECT {_MONTH} AS month, market, direction, sum(abs(volume)) AS volume FROM (
                    SELECT day, 'reserve' AS market, direction, provider, mw AS volume FROM {HELD}
                    UNION ALL SELECT day, 'afrr', direction, provider, mwh FROM afrr_energy
                    UNION ALL SELECT day, 'tertiary', if(quantity > 0, 'up', 'down'), coalesce(provider, zone, party),
                        quantity FROM {_TERTIARY}
                ) GROUP BY month, market, direction, provider
            ) GROUP BY ALL"""
    )
    return [
        (
            *key,
            round(100 * sum(sizes[:3]) / sum(sizes), 1),
            round(sum((100 * size / sum(sizes)) ** 2 for size in sizes)),
        )
        for *key, sizes in markets
    ]


def _ladders(base):
    """Each need, with the MW of each provider and where the offers come from."""
    asked = {market: needs_of(base, market) for market in ("reserve", "afrr", "tertiary")}
    ladders, origins = defaultdict(dict), {}
    for *key, provider, mw, origin in base(
        "SELECT market, day, period, direction, provider, sum(mw), min(origin) FROM offered GROUP BY ALL"
    ):
        ladders[*key][provider], origins[*key] = mw, origin
    return [(key, need, mw, origins[key]) for key, mw in ladders.items() if (need := asked[key[0]].get(key[1:]))]


def _pivotal(base):
    times = Counter(
        (key[0], key[3], provider)
        for key, need, offers, origin in _ladders(base)
        for provider, mw in offers.items()
        if origin == "published" and sum(offers.values()) - mw < need
    )
    return [(*key, count) for key, count in times.items()]


def _tightest(base):
    rows = [(*key, need, sum(mw.values()), sum(mw.values()) - need, origin) for key, need, mw, origin in _ladders(base)]
    return sorted(rows, key=lambda row: row[5] / row[4])[:10]


def _dearest_hours(base):
    prices = defaultdict(list)
    for start, *key, price in base(
        "SELECT start_utc, direction, period_minutes, value FROM series WHERE name = 'reserve_price'"
    ):
        prices[start.astimezone(MADRID).hour, *key].append(price)
    return [(*key, sum(paid) / len(paid)) for key, paid in prices.items()]


def _price_setters(base):
    return base(
        """SELECT direction, provider, count(*) FROM (
               SELECT DISTINCT day, period, direction, provider FROM reserve_blocks WHERE mw > 0
               QUALIFY price = max(price) OVER (PARTITION BY day, period, direction)
           ) GROUP BY ALL"""
    )


def _with_100_more(base):
    ladders, rows = defaultdict(list), []
    for day, period, *block in base(
        f"SELECT day, period, price, mw FROM {VALID} WHERE direction = 'up' ORDER BY price"
    ):
        ladders[day, period].append(block)
    for day, period, price, mw in base(
        f"SELECT day, period, price, mw FROM reserve_prices WHERE direction = 'up' AND day >= '{SRS}'"
    ):
        prices, sizes = zip(*ladders[day, period], strict=True)
        enough = [offered for offered, total in zip(prices, accumulate(sizes), strict=True) if total >= mw + 100]
        rows.append((day, period, price, max(price, enough[0]) if enough else None))
    return rows


def _imbalance(base):
    """The small market's prices: 90 and 91 down, 70 and 71 up, and 55 and 56 the day before."""
    return [(base.one("SELECT max(day) FROM series"), 90 - 55, 55 - 70)]


ANSWERS = {
    "Where does REE's result differ most?": _differences,
    "What could not be checked, and why?": _unchecked,
    "Who was assigned less reserve than the rules give?": _under_assigned,
    "What did each provider earn, and lose in penalties?": _earnings,
    "Which technologies earn the tertiary revenue?": _technologies,
    "How much of each market do the three largest hold?": _three_largest,
    "Who is pivotal, and how often?": _pivotal,
    "Which periods were the tightest?": _tightest,
    "At what hour is reserve dearest?": _dearest_hours,
    "Who sets the reserve price?": _price_setters,
    "What would 100 MW more of upward requirement do to the price?": _with_100_more,
    "What did a MWh of imbalance cost against the day-ahead price?": _imbalance,
}


@pytest.fixture(scope="module")
def bases(demo, small):
    warehouses = Warehouse(demo), small._warehouse
    return [BaseTables(held, held.days()) for held in warehouses]


def test_every_question_has_an_answer_worked_out():
    assert set(QUESTIONS) == set(ANSWERS)


@pytest.mark.parametrize("question", ANSWERS)
def test_the_documented_query_gives_that_answer(bases, question):
    base = bases[ANSWERS[question] is _imbalance]
    found, expected = runner.query(base.warehouse, QUESTIONS[question]).rows(), ANSWERS[question](base)
    assert expected
    # One query rounds a mean to the cent.
    assert disagreement(found, expected, within=0.0051) is None
