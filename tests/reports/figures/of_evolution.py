"""The figures of `afrr-evolution`."""

from collections import defaultdict
from decimal import Decimal
from itertools import accumulate

from tests.reports.figures.base_tables import PENALTY, SRS
from tests.reports.figures.shown import covers

_WAYS = ("up", "down")
HELD = """(SELECT day, period, period_minutes, if(code = 'DCRSS', 'up', 'down') AS direction, quantity AS mw,
                   coalesce(zone, party) AS provider
            FROM ledger LEFT JOIN (SELECT day, period, unit AS party, zone FROM band_allocations)
                USING (day, period, party)
            WHERE code IN ('DCRSS', 'DCRSB'))"""
VALID = """(FROM reserve_offers ANTI JOIN (FROM reserve_blocks WHERE reason = 'rejected')
                 USING (day, period, direction, provider, block, indivisible))"""


def _form(base):
    return "%Y-%m-%d" if len(base.days) <= 31 else "%Y-%m"


def _step(base):
    return f"strftime(day, '{_form(base)}')"


@covers("^Providers$", "Day", "Month")
def providers(base, _=None):
    roles = ("reserve", "held", "afrr", "delivered")
    return base(
        f"""SELECT {_step(base)}, count(DISTINCT day), count(DISTINCT provider),
                   {", ".join(f"nullif(count(DISTINCT provider) FILTER (role = '{role}'), 0)" for role in roles)}
            FROM (SELECT day, provider, market AS role FROM offered WHERE market <> 'tertiary'
                  UNION SELECT day, provider, 'held' FROM {HELD}
                  UNION SELECT day, party, 'delivered' FROM ledger WHERE code IN ('DCSEC', 'OPSEC'))
            GROUP BY 1"""
    )


@covers("^Number of providers$")
def providers_chart(base, _):
    labels = ("Offered reserve", "Were assigned reserve", "Offered energy", "Delivered energy")
    return [(label, row[0], n) for row in providers(base) for label, n in zip(labels, row[3:], strict=True) if n]


def _qualified(base, day):
    return base(
        """SELECT provider, technology, direction, arg_max(mw, valid_from) AS latest FROM qualified_reserve
           WHERE valid_from <= ? GROUP BY 1, 2, 3 HAVING latest > 0""",
        day,
    )


def _recent(base):
    """The last month of REE's offers since SRS, or else of the user's."""
    by_origin = base(
        f"SELECT list(DISTINCT day) FROM reserve_offers WHERE day >= '{SRS}' GROUP BY origin ORDER BY origin"
    )
    (days,) = by_origin[0]
    return [day for day in days if (max(days) - day).days < 31]


def _sizes(base):
    """provider, technology, direction, MW and whether it is a proxy."""
    qualified = _qualified(base, base.days[-1])
    proxies = base(
        f"""SELECT provider, (SELECT CASE count(DISTINCT technology) WHEN 0 THEN 'Unknown' WHEN 1 THEN min(technology)
                                     ELSE 'Several' END
                              FROM unit_parties AS unit WHERE coalesce(unit.provider, zone) = most.provider),
                   direction, max(mw)
            FROM (SELECT day, provider, direction, sum(mw) AS mw FROM {VALID} GROUP BY day, period, provider, direction
                  UNION ALL SELECT day, provider, direction, mw FROM {HELD}) AS most
            WHERE list_contains(?, day) GROUP BY provider, direction""",
        _recent(base),
    )
    named = {row[0] for row in qualified}
    return [(*row, False) for row in qualified] + [(*row, True) for row in proxies if row[0] not in named]


def _summed(rows, key):
    """By key: providers, MW up, MW down and both."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return {
        name: (
            len({row[0] for row in held}),
            *(sum(row[3] for row in held if row[2] == way) or None for way in _WAYS),
            sum(row[3] for row in held),
        )
        for name, held in groups.items()
    }


@covers("^The largest providers")
def largest_providers(base, _):
    totals = sorted((-sums[-1], name) for name, sums in _summed(_sizes(base), lambda row: row[0]).items())
    return [(name, -mw, round(-mw)) for mw, name in totals[:15]]


@covers("^MW by provider$", "Provider", "Technology")
def by_provider(base, _):
    return [(*key, *sums[1:]) for key, sums in _summed(_sizes(base), lambda row: row[:2]).items()]


@covers("^MW by technology$", "Technology")
def by_technology(base, _):
    return [(key[0], *sums) for key, sums in _summed(_sizes(base), lambda row: (row[1], row[4])).items()]


@covers("^Qualified MW over time$", "Day", "Month")
def over_time(base, _):
    ends = {day.strftime(_form(base)): day for day in base.days}
    return [(step, *sums) for step, day in ends.items() for sums in _summed(_qualified(base, day), bool).values()]


@covers("^Providers by size$", worded=["Size (MW)"])
def by_size(base, _):
    sizes = {key: sums[-1] for key, sums in _summed(_sizes(base), lambda row: (row[0], row[4])).items()}
    held = dict(base(f"SELECT provider, sum(mw) FROM {HELD} WHERE list_contains(?, day) GROUP BY 1", _recent(base)))
    rows = []
    for limits in ((0, 100), (100, 200), (200, 500), (500,)):
        inside = {key: mw for key, mw in sizes.items() if limits[0] <= mw and mw < (*limits, 10**9)[1]}
        share = 100 * sum(held.get(provider, 0) for provider, _ in inside) / sum(held.values())
        rows.append((*limits, len(inside), sum(proxy for _, proxy in inside), sum(inside.values()), share))
    return rows


@covers(r"^Possible entrants")
def entrants(base, _):
    return base(
        """SELECT lower, count(mw), coalesce(sum(mw), 0) FROM unnest([75, 50, 25, 10, 1]) AS cases (lower)
           LEFT JOIN (
               SELECT sum(max_mw) FILTER (trade = 'Sale') AS mw FROM programming_units
               GROUP BY brp HAVING bool_and(coalesce(zone, 'SZR') = 'SZR')
           ) ON mw >= lower AND mw < 100 GROUP BY 1"""
    )


def _price_at(blocks, mw):
    reached = accumulate(size for size, _ in blocks)
    return next(price for total, (_, price) in zip(reached, blocks, strict=True) if total >= mw)


@covers("^Effect on the price", "Direction")
def effect_on_the_price(base, _):
    ladders, rows = defaultdict(list), []
    for *auction, mw, price in base(f"SELECT day, period, direction, mw, price FROM {VALID} ORDER BY price"):
        ladders[*auction].append((mw, price))
    for way in _WAYS:
        held = base(
            f"""SELECT day, period, max(value) FILTER (name = 'reserve_allocated'),
                       max(value) FILTER (name = 'reserve_price'), max(mw)
                FROM ree LEFT JOIN reserve_requirements USING (day, period, direction)
                WHERE direction = ? AND day >= '{SRS}' AND name IN ('reserve_allocated', 'reserve_price')
                GROUP BY ALL""",
            way,
        )
        auctions = [
            (ladders[day, period, way], mw, price)
            for day, period, mw, price, need in held
            if sum(size for size, _ in ladders[day, period, way]) >= max(mw, need)
        ]
        paid, bought = sum(mw * price for _, mw, price in auctions), sum(mw for _, mw, _ in auctions)
        for new in (0, 25, 50, 100, 200) if auctions else ():
            cost = sum(
                mw * max(price - _price_at(blocks, mw) + _price_at(blocks, mw - new), 0)
                for blocks, mw, price in auctions
                if new < mw
            )
            saved = paid - cost
            rows.append(
                (way, new, len(auctions), cost / bought, cost, saved, 100 * saved / paid, len(held) - len(auctions))
            )
    return rows


def needs(base, market):
    """MW by day, period and direction."""
    if market == "reserve":
        return {row[:3]: row[3] for row in base("SELECT day, period, direction, mw FROM reserve_requirements")}
    means = base("SELECT day, period, direction, abs(value) * 60 / period_minutes FROM ree WHERE name = 'afrr_need'")
    peaks = base(
        """SELECT day, ceil((epoch(time) - epoch(timezone('Europe/Madrid', day::TIMESTAMP))) / 900)::INTEGER,
                  if(target_mw > 0, 'up', 'down'), max(abs(target_mw))
           FROM afrr_activation WHERE target_mw <> 0 GROUP BY ALL"""
    )
    return {row[:3]: Decimal(str(row[3])) for row in (*means, *peaks)}


def _mean(pairs):
    pairs = [(value, weight) for value, weight in pairs if value is not None]
    return sum(value * weight for value, weight in pairs) / sum(weight for _, weight in pairs) if pairs else None


def _offers(base, market):
    """By step and direction: hours, mean MW, HHI and the time with a pivotal provider."""
    asked, steps = needs(base, market), defaultdict(lambda: defaultdict(list))
    for step, *key, minutes, origin, sizes in base(
        f"""SELECT {_step(base)}, day, period, direction, period_minutes, min(origin), list(mw) FROM (
                SELECT day, period, direction, period_minutes, provider, min(origin) AS origin, sum(mw) AS mw
                FROM offered WHERE market = ? GROUP BY ALL
            ) GROUP BY ALL""",
        market,
    ):
        total, need, alone = sum(sizes), asked.get(tuple(key)), origin == "user" and len(sizes) == 1
        hhi = None if alone else round(sum((100 * mw / total) ** 2 for mw in sizes))
        pivotal = None if alone or need is None else 100 * (total - max(sizes) < need)
        steps[step, key[2]][origin].append((minutes, total, hhi, pivotal))
    kept = {key: origins.get("published") or origins["user"] for key, origins in steps.items()}
    return {
        key: (sum(row[0] for row in rows) / 60, *(_mean((row[at], row[0]) for row in rows) for at in (1, 2, 3)))
        for key, rows in kept.items()
    }


def _side_by_side(*parts):
    """Each part is its figures by step and direction, and how many they are."""
    keys = {key for figures, _ in parts for key in figures}
    return [(*key, *(x for figures, n in parts for x in figures.get(key, [None] * n))) for key in keys]


def _traded(base, volume, price, ours, figures):
    rows = base(
        f"""SELECT {_step(base)}, direction, {figures} FROM (
                SELECT day, direction, period_minutes, coalesce(sold, amount) AS volume, coalesce(paid, price) AS price,
                       estimated AND paid IS NULL AS estimated
                FROM ({ours}) FULL JOIN (
                    SELECT day, period, period_minutes, direction, max(abs(value)) FILTER (name = $1) AS sold,
                           max(value) FILTER (name = $2) AS paid
                    FROM ree WHERE name IN ($1, $2) GROUP BY ALL
                ) USING (day, period, period_minutes, direction)
            ) GROUP BY 1, 2""",
        *(volume, price),
    )
    return {row[:2]: row[2:] for row in rows}


@covers("^Reserve$", "Day", "Month", "Direction")
def reserve(base, _=None):
    asked = base(
        f"SELECT {_step(base)}, direction, weighted_avg(mw, period_minutes) FROM reserve_requirements GROUP BY ALL"
    )
    ours = "SELECT day, period, period_minutes, direction, mw AS amount, price, false AS estimated FROM reserve_prices"
    means = "weighted_avg(volume, period_minutes), weighted_avg(price::DOUBLE, volume * period_minutes)"
    traded = _traded(base, "reserve_allocated", "reserve_price", ours, means)
    return _side_by_side((_offers(base, "reserve"), 4), ({row[:2]: row[2:] for row in asked}, 1), (traded, 2))


@covers("^Energy$", "Day", "Month", "Direction")
def energy(base, _=None):
    ours = """SELECT day, period, period_minutes, direction, sum(mwh) AS amount,
                     weighted_avg(price::DOUBLE, mwh) AS price, bool_or(basis = 'estimated') AS estimated
              FROM afrr_energy GROUP BY ALL"""
    totals = """sum(period_minutes) FILTER (volume IS NOT NULL) / 60, sum(volume),
                weighted_avg(price::DOUBLE, volume), count(*) FILTER (estimated)"""
    return _side_by_side((_offers(base, "afrr"), 4), (_traded(base, "afrr_energy", "afrr_mean_price", ours, totals), 4))


@covers("^Mean (reserve|energy offers)$")
def means_chart(base, shown):
    rows, series = (
        (reserve(base), {"Offered": 3, "Requirement": 6})
        if "reserve" in shown.title
        else (energy(base), {"Offered": 3})
    )
    return [
        (f"{label}, {row[1]}", row[0], row[at]) for row in rows for label, at in series.items() if row[at] is not None
    ]


@covers("^Compliance( by provider)?$", "Day", "Month", "Provider")
def compliance(base, shown):
    modes = ("'ACTIVO', 'INACTIVO'", "'ERROR', 'ALERTA'", "'MALA_RESPUESTA'", "'OFF'")
    key = "provider" if "provider" in shown.title else _step(base)
    return base(
        f"""FROM (SELECT {key} AS key, count(*), {", ".join(f"avg(100 * (mode IN ({m}))::INTEGER)" for m in modes)}
                  FROM afrr_response WHERE mode IN ({", ".join(modes)}) GROUP BY 1)
            FULL JOIN (
                SELECT {key} AS key, sum(-amount_eur) FILTER (code NOT LIKE 'OPRS%'),
                       sum(-amount_eur) FILTER (code LIKE 'OPRS%'), sum(if(basis = 'estimated', -amount_eur, 0))
                FROM (SELECT *, party AS provider FROM ledger) WHERE {PENALTY} AND code NOT LIKE '%INC%' GROUP BY 1
            ) USING (key)"""
    )
