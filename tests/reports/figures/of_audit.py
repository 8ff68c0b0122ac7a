"""The audit's figures, and those of the last section of every report."""

import hashlib
import re
from collections import defaultdict
from datetime import date

from pipelines.stages import CHECKS
from tests.reports.figures.base_tables import SRS
from tests.reports.figures.shown import covers

_COMPARED = "status IN ('match', 'mismatch')"
# A run leaves a row for every check of the day's rules, and for the RCP's even while it stands by.
_IN_FORCE = f"(check_name NOT LIKE 'rcp%' OR day < '{SRS}' OR day IN (SELECT day FROM rcp_fallback))"


def _concerns(base):
    return f"(party IS NULL OR {base.is_own})"


@covers("^values compared")
def summary(base, _):
    compared, differ = base(
        f"SELECT count(*), count_if(status = 'mismatch') FROM comparisons WHERE {_COMPARED} AND {base.is_own}"
    )[0]
    made = base.one(f"SELECT count(DISTINCT check_name) FROM comparisons WHERE {_COMPARED} AND {_concerns(base)}")
    in_force = base.one(f"SELECT count(DISTINCT check_name) FROM comparisons WHERE {_IN_FORCE}")
    return [(compared, differ, 10_000 * (compared - differ) // compared / 100, made, in_force)]


@covers("^That counts the party's own")
def of_the_system(base, _):
    return base(f"SELECT count_if(status = 'mismatch'), count(*) FROM comparisons WHERE {_COMPARED} AND party IS NULL")


@covers("^The checks with most euros")
def most_euros(base, _):
    return base(
        f"""SELECT check_name, sum(abs(eur)) AS total, total FROM findings WHERE {base.is_own}
            GROUP BY 1 HAVING total > 0 ORDER BY total DESC LIMIT 10"""
    )


@covers("^(Results by check|Checks on the whole system)$", "Check")
def by_check(base, shown):
    return base(
        f"""SELECT check_name, count(DISTINCT (day, period)), count(*), count_if(status = 'mismatch'),
                   10000 * count_if(status = 'match') // count(*) / 100, avg(error), max(error),
                   coalesce(sum(abs(eur)), if(bool_or(status = 'mismatch'), NULL, 0)),
                   count_if(status = 'mismatch' AND eur IS NULL)
            FROM (SELECT *, CASE WHEN published < lowest THEN lowest - published
                                 WHEN published > highest THEN published - highest ELSE 0 END AS error
                  FROM comparisons)
            WHERE {_COMPARED} AND {"party IS NULL" if "system" in shown.title else base.is_own} GROUP BY 1"""
    )


@covers("^What each check tests$", "Check")
def checks_in_force(base, _):
    return base(f"SELECT DISTINCT check_name FROM comparisons WHERE {_IN_FORCE}")


@covers("^Not checked$", "Checks", "Values")
def not_checked(base, _):
    rows = base(
        f"""SELECT check_name, cause, period IS NULL, list_sort(list(DISTINCT day)), count(*) FROM comparisons
            WHERE status = 'not_checked' AND {_IN_FORCE} AND {_concerns(base)} GROUP BY 1, 2, 3
            UNION ALL
            SELECT check_name, NULL, true, list_sort(list(day)), 0 FROM (
                SELECT day, check_name FROM comparisons WHERE {_IN_FORCE}
                GROUP BY ALL HAVING NOT bool_or({_concerns(base)} IS TRUE)
            ) GROUP BY 1"""
    )
    alike = defaultdict(dict)
    for check, cause, whole, days, count in rows:
        alike[cause, whole, tuple(days)][check] = count
    return [("; ".join(sorted(counts)), "all" if key[1] else sum(counts.values())) for key, counts in alike.items()]


@covers("^All findings$", "Check")
def findings(base, _):
    return base(
        f"""SELECT day, period, concat_ws(', ', check_name, item), recomputed, published, eur FROM findings
            WHERE {_concerns(base)}"""
    )


@covers("^Ledger$", "Code")
def ledger(base, _):
    return base(
        f"""SELECT code, count(*), count(warning), sum(amount_eur) FROM ledger WHERE {_concerns(base)}
            GROUP BY code, basis"""
    )


def _finding(base, shown):
    """The comparison that an exhibit's title names."""
    check, when, *rest = shown.exhibit.partition(". ")[2].split(" · ")
    day, period = re.match(r"([\d-]+), period (\d+)", when).groups()
    direction = rest.pop(0) if rest and rest[0] in ("up", "down") else None
    key = {"check_name": check, "day": date.fromisoformat(day), "period": int(period), "direction": direction}
    key["party"] = rest[0] if rest else None
    names = ("item", "recomputed", "published", "lowest", "highest", "eur", "epoch(start_utc)", "period_minutes")
    same = " AND ".join(f"{name} IS NOT DISTINCT FROM ?" for name in key)
    found = base(
        f"SELECT {', '.join(names)} FROM comparisons WHERE status = 'mismatch' AND {same} ORDER BY abs(eur) DESC",
        *key.values(),
    )
    return key | dict(zip(names, found[0], strict=True))


@covers(r"\| by REE \|")
def a_finding(base, shown):
    found = _finding(base, shown)
    limits = dict.fromkeys(round(found[end], 3) for end in ("lowest", "highest") if found[end] is not None)
    return [(*limits, round(found["published"], 3), found["eur"])]


@covers(r"^Ladder of offers (up|down)")
def ladder(base, shown):
    found, direction = _finding(base, shown), re.search("up|down", shown.title)[0]
    market = found["check_name"].partition("_")[0].replace("secondary", "tertiary")
    key, where = (found["day"], found["period"], direction), "(day, period, direction) = (?, ?, ?)"
    sign = -1 if (market, direction) == ("tertiary", "down") or (market, direction) == ("afrr", "down") else 1
    blocks = base(
        f"""SELECT party, provider, mw, price FROM offered WHERE market = '{market}' AND {where}
            ORDER BY {sign} * price, party, block, mw""",
        *key,
    )
    rows, left, party, reach = [], 0, found["party"] or base.party, shown.drawn.reach[1]
    for *owners, mw, price in blocks:
        if float(left) < reach:
            rows.append(("fill-3" if party in owners else "fill-2", left, min(left + mw, reach), 0, price))
        left += mw
    ree = dict(base(f"SELECT name, value FROM ree WHERE {where}", *key))
    if market == "reserve":
        need = base.one(f"SELECT max(mw) FROM reserve_requirements WHERE {where}", *key)
        ours = base.one(f"SELECT max(price) FROM reserve_prices WHERE {where}", *key)
        marks = {"need": need, "volume": ree.get("reserve_allocated"), "rules": ours, "ree": ree.get("reserve_price")}
    else:
        asked = [abs(mw) for name, mw in ree.items() if re.fullmatch("mfrr_.*need(_(in)?elastic)?", name)]
        own = base.one(f"SELECT sum(mw) FROM tertiary_needs WHERE taken_from = 'user' AND {where}", *key)
        marks = {"need": own or (sum(asked) if asked else None), "ree": ree.get("tertiary_scheduled_price")}
    if CHECKS[found["check_name"]].unit.startswith("€/"):
        marks |= {"rules": found["recomputed"], "ree": found["published"]}
    marked = [(f"line-{style}", value, round(value, 3)) for style, value in marks.items() if value is not None]
    return [*rows, *marked, (left,)]


@covers(r"^PTR and response of (\w+)")
def ptr_and_response(base, shown):
    found, provider = _finding(base, shown), re.search(r"of (\w+)", shown.title)[1]
    start = found["epoch(start_utc)"]
    end = start + 60 * found["period_minutes"]
    lines = base(
        """SELECT style, epoch(time), mw FROM (
               SELECT 'line-rules' AS style, time, provider, mw FROM ptr
               UNION ALL SELECT 'line-ree', time, provider, ptr_mw FROM afrr_provider_cycles
               UNION ALL SELECT 'line-output', time, provider, output_mw FROM afrr_provider_cycles
               UNION ALL SELECT 'line-expected', time, provider, ptr_mw + expected_mw FROM afrr_response
           ) WHERE provider = ? AND epoch(time) > ? AND epoch(time) <= ? AND mw IS NOT NULL""",
        *(provider, start - 300, end + 300),
    )
    return [*lines, ("band", start, end)]


@covers("^The values around the period")
def around(base, shown):
    found, key = _finding(base, shown), ("day", "check_name", "direction", "party", "item")
    rows = base(
        f"""SELECT period, recomputed, published FROM comparisons
            WHERE abs(period - ?) <= 8 AND {" AND ".join(f"{name} IS NOT DISTINCT FROM ?" for name in key)}""",
        *(found[name] for name in ("period", *key)),
    )
    steps = [
        (style, period + side, value)
        for period, *values in rows
        for style, value in zip(("line-rules", "line-ree"), values, strict=True)
        for side in (-0.5, 0.5)
        if value is not None
    ]
    return [*steps, ("band", found["period"] - 0.5, found["period"] + 0.5)]


@covers("^Parameters supplied$", "Name")
def parameters(base, _):
    return base(
        f"SELECT name, valid_from, value FROM parameters WHERE valid_from <= ? AND {_concerns(base)}", base.days[-1]
    )


@covers("^Input files$", "SHA-256")
def input_files(base, shown):
    """Each hash is that of the bytes kept."""
    kept = (base.warehouse.raw.path(digest).read_bytes() for _, digest in shown.block.rows)
    return [(hashlib.sha256(content).hexdigest(),) for content in kept]


@covers("^(Assumptions and warnings|Rule versions|Program versions|Deadlines)$")
def words_alone(_, shown):
    """They fail here if they ever get a column of figures. The deadlines' dates are tested with the calendar."""
    return [()] * len(shown.block.rows)
