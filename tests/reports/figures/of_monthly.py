"""The figures of `monthly`, worked out period by period."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from tests.reports.figures.base_tables import QUARTER_HOURS, SRS, hours_in, periods_in
from tests.reports.figures.of_evolution import needs
from tests.reports.figures.shown import covers

_WAYS = ("up", "down")
_JOINED = {"PICASSO": date(2025, 6, 17), "IGCC": date.min, "MARI": date(2024, 12, 10)}


class Period(NamedTuple):
    day: date
    number: int
    direction: str
    need: object
    offered: object
    uncovered: object
    elastic: object = None
    elastic_covered: object = None

    @property
    def hours(self):
        return 0.25 if self.day >= QUARTER_HOURS else 1

    @property
    def above_offers(self):
        return None if None in (self.need, self.offered) else self.need - self.offered


def _by_period(base, sql):
    return {row[:3]: row[3] for row in base(sql)}


def _afrr(base):
    asked = needs(base, "afrr")
    ree = {
        row[:4]: abs(row[4])
        for row in base("SELECT name, day, period, direction, value FROM ree WHERE name LIKE 'afrr%'")
    }
    regulated = {key[:2] for key in asked if ("afrr_need", *key) not in ree}

    def figures(*key):
        mean, activated = ree.get(("afrr_need", *key)), ree.get(("afrr_energy", *key))
        uncovered = None if None in (mean, activated) else 4 * max(mean - activated, 0)
        return asked.get(key, 0 if key[:2] in regulated else None), uncovered

    return figures


def _mfrr(base):
    ree = defaultdict(dict)
    for name, day, period, way, mw in base(
        "SELECT name, day, period, direction, abs(value) FROM ree WHERE name LIKE 'mfrr%'"
    ):
        ree[name.removeprefix("mfrr_"), day, way][period] = mw
    own = "SELECT day, period, direction, {} FROM tertiary_needs WHERE taken_from = 'user' GROUP BY 1, 2, 3"
    asked, elastic = (_by_period(base, own.format(mw)) for mw in ("sum(mw)", "sum(if(limit_price IS NULL, 0, mw))"))
    short = "sum(coalesce(uncovered_mw, greatest(need_mw - mw, 0)))"
    missed = _by_period(
        base,
        f"SELECT day, period, direction, {short} FROM tertiary_prices GROUP BY ALL",
    )
    days, named = {key[0] for key in asked}, {key[:2] for key in asked}

    def figures(day, period, way):
        if day in days:
            key = (day, period, way)
            return (asked.get(key, 0), missed.get(key, 0), elastic.get(key)) if key[:2] in named else (None, None)

        def given(name):
            """e·sios leaves out zeros."""
            return ree[name, day, way].get(period, 0) if (name, day, way) in ree else None

        parts = [given(name) for name in ("scheduled_need_inelastic", "scheduled_need_elastic", "direct_need")]
        if parts == [None] * 3:
            return None, None
        pairs = [
            ((parts[0] or 0) + (parts[1] or 0), given("scheduled_need_covered")),
            (parts[2] or 0, given("direct_need_covered")),
        ]
        unknown = any(need and covered is None for need, covered in pairs)
        uncovered = None if unknown else sum(max(need - (covered or 0), 0) for need, covered in pairs)
        return sum(need for need, _ in pairs), uncovered, parts[1], given("scheduled_elastic_covered")

    return figures


def needs_of(base, market):
    """MW by day, period and direction, where known."""
    if market != "tertiary":
        return needs(base, market)
    figures = _mfrr(base)
    return {key: figures(*key)[0] for key in base("SELECT DISTINCT day, period, direction FROM tertiary_offers")}


def _periods(base, shown):
    market, figures = ("afrr", _afrr(base)) if shown.title.startswith("aFRR") else ("tertiary", _mfrr(base))
    offers = _by_period(
        base, f"SELECT day, period, direction, sum(mw) FROM offered WHERE market = '{market}' GROUP BY ALL"
    )
    days = [day for day in base.days if market == "tertiary" or day >= SRS]
    keys = [(day, period + 1, way) for day in days for period in range(periods_in(day)) for way in _WAYS]
    return [Period(*key, need, offers.get(key), *rest) for key in keys for need, *rest in [figures(*key)]]


def _by_month(periods):
    months = defaultdict(list)
    for period in periods:
        months[f"{period.day:%Y-%m}", period.direction].append(period)
    return months.items()


def _shortfall(period, shown):
    return period.above_offers if "offers" in shown.title else period.uncovered


@covers("needs (above offers|not covered)$", "Month", "Direction")
def shortfalls(base, shown):
    rows = []
    for key, periods in _by_month(_periods(base, shown)):
        known = {period: mw for period in periods if (mw := _shortfall(period, shown)) is not None}
        short = [period.hours for period, mw in known.items() if mw > 0]
        sizes = (len(short), sum(short), max(0, *known.values())) if known else (None,) * 3
        rows.append((*key, len({period.day for period in known}), len(known), len(periods) - len(known), *sizes))
    return rows if any(row[3] for row in rows) else []


@covers("periods (above offers|uncovered)$", "Direction")
def periods_short(base, shown):
    return [(*period[:5], mw) for period in _periods(base, shown) if (mw := _shortfall(period, shown) or 0) > 0]


@covers("each day's highest need")
def highest_needs(base, shown):
    shares = defaultdict(list)
    for period in _periods(base, shown):
        if period.above_offers is not None:
            shares[period.direction.capitalize(), str(period.day)].append(100 * period.need / period.offered)
    return [(*key, max(values)) for key, values in shares.items()]


@covers("^mFRR: elastic needs$", "Month", "Direction")
def elastic_needs(base, shown):
    rows = []
    for key, periods in _by_month(period for period in _periods(base, shown) if period.elastic is not None):
        used = [period for period in periods if period.elastic]
        asked = sum(float(period.elastic) * period.hours for period in used)
        known = all(period.elastic_covered is not None for period in used)
        covered = sum(float(period.elastic_covered) * period.hours for period in used) if known else None
        share = 100 * sum(period.elastic for period in used) / sum(period.need for period in periods)
        days, largest = len({period.day for period in periods}), max(period.elastic for period in periods)
        rows.append((*key, days, len(used), asked, covered, share, largest))
    return rows


@covers("^Hours off the platforms$", "Month", "Platform")
def off_the_platforms(base, _):
    known = {
        row[:2]: (hours_in(row[0]), float(row[2])) for row in base("SELECT day, platform, hours FROM platform_outages")
    }
    for platform in ("PICASSO", "IGCC"):
        for day, cycles, off in base(
            f"""SELECT day, count(*), count_if({platform}_correction_mw IS NULL) AS off FROM afrr_system_cycles
                GROUP BY day HAVING off < count(*) OR count(interchange_deviation_mw) > 0"""
        ):
            known.setdefault((day, platform), (cycles / 900, int(off) / 900))
    rows = []
    for month in {f"{day:%Y-%m}" for day in base.days}:
        days = [day for day in base.days if f"{day:%Y-%m}" == month]
        for platform, joined in _JOINED.items():
            hours, before = sum(map(hours_in, days)), sum(hours_in(day) for day in days if day < joined)
            seen, off = (sum(known.get((day, platform), (0, 0))[at] for day in days) for at in (0, 1))
            rows.append((month, platform, hours, before, hours - before - seen, seen, off if seen else None))
    return rows
