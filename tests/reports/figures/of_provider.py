"""The figures of the provider's report."""

import re
from collections import defaultdict
from datetime import date

from pipelines.stages import CHECKS
from tests.reports.figures.base_tables import PENALTY, periods_in
from tests.reports.figures.shown import covers

_LINES = ("Secondary reserve", "Secondary energy", "Tertiary energy", "Penalties")
_LINE = f"""CASE WHEN {PENALTY} THEN 'Penalties' WHEN code LIKE 'DCRS%' THEN 'Secondary reserve'
                 WHEN code LIKE '%SEC' THEN 'Secondary energy' WHEN code LIKE '%TER%' THEN 'Tertiary energy' END"""
_CODES = {
    "reserve": "DCRSS DCRSB",
    "afrr": "DCSEC OPSEC",
    "tertiary": "DCTERP OPTERP DCTERD OPTERD",
    "real_time": "OPOFFS OPOFFB OPRIS OPRIB OPRITRS OPRITRB",
    "energy_offers": "OPRSS OPRSB",
    "backup_offers": "OPRSSRES OPRSBRES",
    "given_back": "DCRSS_DES DCRSB_DES",
    "delivery": "OPEINCLEBALS OPEINCLEBALB",
    "rr": "DCRR OPRR",
    "restrictions": "DCERPVPV DCERTRS",
    "imbalance": "DCDESV OPDESV",
    "costs": "OPCSA",
}
_PERIOD = "(day, period, provider) = (?, ?, ?)"


def _entries(base):
    return f"(SELECT *, {_LINE} AS line FROM ledger WHERE {base.is_own})"


def _statement(base):
    """The latest round's rows beside the ledger's, and whether the difference is beyond doubt."""
    return f"""(SELECT day, period, party, code, said, due, due - said AS owed, firm FROM (
                    SELECT day, period, unit AS party, entry_code AS code, sum(amount_eur) AS said FROM reganecu
                    WHERE round = (SELECT max(round) FROM reganecu) GROUP BY ALL
                ) FULL JOIN (
                    SELECT day, period, party, code, sum(amount_eur) AS due, bool_and(basis <> 'estimated') AS firm
                    FROM ledger GROUP BY ALL
                ) USING (day, period, party, code) WHERE {base.is_own})"""


def _claimed(base, shown):
    """What the statement overcharges. An open choice of rounding may withhold a few cents, but never adds any."""
    owed = base.one(f"SELECT sum(owed) FROM {_statement(base)} WHERE firm AND owed > 0")
    claimed = shown.rows()[0][-1]
    return claimed if None not in (owed, claimed) and 0 <= 100 * (owed - claimed) <= 5 else owed


@covers("^net total")
def headline(base, shown):
    total, penalties = base(
        f"SELECT sum(amount_eur), sum(amount_eur) FILTER (line = 'Penalties') FROM {_entries(base)}"
    )[0]
    return [(total, penalties, _claimed(base, shown))]


@covers("^Earnings by service$", "Service")
def by_service(base, _):
    amounts = dict(base(f"SELECT line, sum(amount_eur) FROM {_entries(base)} GROUP BY 1"))
    return [*((line, amounts.get(line)) for line in _LINES), ("Total", sum(amounts.values()))]


@covers("^Earnings by day$")
def by_day(base, _):
    sums = ", ".join(f"sum(amount_eur) FILTER (line = '{line}')" for line in _LINES)
    return base(
        f"""SELECT day, {sums}, sum(amount_eur) FROM unnest(?) AS days (day)
            LEFT JOIN {_entries(base)} USING (day) GROUP BY 1""",
        base.days,
    )


@covers(r" by (hour, Madrid time|day)( \(incomplete\))?$(?<!Earnings by day)")
def over_time(base, shown):
    slot = "day::VARCHAR" if len(base.days) > 1 else "strftime(timezone('Europe/Madrid', start_utc), '%H:00')"
    return base(
        f"""SELECT label, {slot}, sum(amount_eur) FROM (
                SELECT *, CASE WHEN basis = 'estimated' THEN 'ESTIMATE' WHEN bool_or(basis = 'estimated') OVER ()
                               THEN 'Firm' ELSE '' END AS label
                FROM {_entries(base)} WHERE line = ?
            ) GROUP BY ALL""",
        shown.title.partition(" by ")[0],
    )


@covers("^Penalties by code$")
def by_code(base, _):
    return base(f"SELECT code, -sum(amount_eur), sum(amount_eur) FROM {_entries(base)} WHERE {PENALTY} GROUP BY 1")


def _with_bounds(rows):
    """The last two figures of each row are an amount and its margin, which is shown as two bounds."""
    return [(*row, amount, *((amount - margin, amount + margin) if margin else ())) for *row, amount, margin in rows]


_MARGIN = "if(basis = 'estimated', margin_eur, NULL)"


@covers("^Each penalty$", "Party", "Code", worded=["Standing"])
def each_penalty(base, _):
    return _with_bounds(
        base(
            f"""SELECT day, period, party, code, abs(quantity), amount_eur, {_MARGIN}
                FROM {_entries(base)} WHERE {PENALTY}"""
        )
    )


@covers("^Entries$", "Party", "Code", worded=["Standing"])
def entries(base, _):
    return _with_bounds(
        base(f"SELECT day, period, party, code, quantity, price, amount_eur, {_MARGIN} FROM {_entries(base)}")
    )


@covers("^By party and code$", "Party", "Code", worded=["Standing"])
def by_party_and_code(base, _):
    return _with_bounds(
        base(
            f"""SELECT party, code, count(*), sum(amount_eur), if(count({_MARGIN}) = count(*), sum(margin_eur), NULL)
                FROM {_entries(base)} GROUP BY party, code, basis"""
        )
    )


@covers("^Statement differences$", "Party", "Code")
def differences(base, _):
    return base(f"SELECT day, period, party, code, said, due, owed FROM {_statement(base)} WHERE firm AND owed <> 0")


@covers(r"^Statement \w+: ")
def statement_verdict(base, shown):
    """The amounts that follow the counts are the headline's."""
    counts = "count_if(owed = 0), count_if(firm AND owed <> 0), count(*)"
    ((agree, differ, every),) = base(f"SELECT {counts} FROM {_statement(base)}")
    return [(agree, differ, every - agree - differ, *shown.rows()[0][3:])]


@covers(r"\): [\d,]+ of [\d,]+ (agree|differ)")
def compared(base, _):
    kinds = base(
        f"""SELECT count_if(status = 'mismatch'), count(*) FROM comparisons
            WHERE status <> 'not_checked' AND (party IS NULL OR {base.is_own})
            GROUP BY if(list_contains($1, check_name), (party IS NULL)::INTEGER, 2)
            ORDER BY min(if(list_contains($1, check_name), (party IS NULL)::INTEGER, 2))""",
        [name for name, check in CHECKS.items() if check.kind.recomputes],
    )
    return [[count for differ, total in kinds for count in (differ or total, total)]]


@covers("^Findings$", "Party")
def findings(base, _):
    """A wrong price of reserve is the only finding on the system that touches these parties."""
    return base(
        f"""SELECT day, period, party, recomputed, published, eur FROM findings WHERE {base.is_own}
            UNION ALL
            SELECT day, period, party, recomputed, published, (recomputed - published) * mw
            FROM (SELECT * EXCLUDE (party) FROM findings WHERE check_name = 'reserve_price')
            JOIN reserve_held USING (day, period, direction) WHERE {base.is_own} AND mw > 0"""
    )


@covers("^Missing data$")
def missing(base, shown):
    """For each doubt that the table names, the periods that carry it or, for silence, that lack some code."""
    told = defaultdict(list)
    for *key, doubts in base(
        f"""SELECT day, period, topic, string_split(coalesce(doubts, ''), ' ') FROM (
                SELECT day, period, code AS topic, party, doubts FROM ledger
                UNION ALL SELECT day, period, topic, party, doubts FROM coverage WHERE origin = 'computed'
            ) WHERE party IS NULL OR {base.is_own}"""
    ):
        told[*key] += doubts
    computed = {day for day, _, _ in told}

    def applies(record, day, period):
        if day not in computed:
            return record["doubt"] == "not_run"
        codes = (code for part in record["parts"] for code in _CODES[part].split())
        said = [told.get((day, period, code), []) + told.get((day, None, code), []) for code in codes]
        silences = {"silent": not all(said), "no_party": True}
        return silences.get(record["doubt"], any(record["doubt"] in doubts for doubts in said))

    periods = [(day, at + 1) for day in base.days for at in range(periods_in(day))]
    return [(sum(applies(record, *key) for key in periods),) for record in shown.block.records]


def _penalised(base, title):
    """The party, day, period, and the start and end in seconds of the penalties of an exhibit's title."""
    party, day, start = re.match(r"(.+) · ([\d-]+) · (\d\d:\d\d)", title).groups()
    ((period, seconds),) = base(
        f"""SELECT DISTINCT period, epoch(start_utc) FROM ledger WHERE {PENALTY} AND (party, day::VARCHAR) = (?, ?)
            AND strftime(timezone('Europe/Madrid', start_utc), '%H:%M') = ?""",
        *(party, day, start),
    )
    return party, date.fromisoformat(day), period, seconds, seconds + 900


@covers(r" · \d\d:\d\d.* €$")
def of_an_exhibit(base, shown):
    party, day, period, *_ = _penalised(base, shown.title)
    return base(
        f"SELECT sum(amount_eur) FROM ledger WHERE {PENALTY} AND (party, day, period) = (?, ?, ?)", party, day, period
    )


def _lines(base, shown, table, party_column, styles):
    party, _, _, start, end = _penalised(base, shown.exhibit)
    rows = [("line-need", start), ("line-need", end)]
    for style, value in styles.items():
        rows += base(
            f"""SELECT 'line-{style}', epoch(time), {value} AS mw FROM {table}
                WHERE {party_column} = ? AND epoch(time) > ? AND epoch(time) <= ? AND mw IS NOT NULL""",
            *(party, start - 300, end + 300),
        )
    return rows


def _bands(base, shown, table, party_column, mode):
    party, _, _, start, end = _penalised(base, shown.exhibit)
    return base(
        f"""SELECT 'band', min(second) - 4, max(second) FROM (
                SELECT {mode} AS said, epoch(time) AS second,
                       row_number() OVER (ORDER BY time) - row_number() OVER (PARTITION BY {mode} ORDER BY time) AS run
                FROM {table} WHERE {party_column} = ? AND epoch(time) > ? AND epoch(time) <= ?
            ) WHERE said IN ('OFF', 'ALERTA', 'MALA_RESPUESTA') GROUP BY said, run""",
        *(party, start - 300, end + 300),
    )


@covers("^Output and expected response$")
def response(base, shown):
    where, lines = (
        (base, shown, "afrr_response", "provider"),
        {"output": "output_mw", "rules": "ptr_mw", "expected": "ptr_mw + expected_mw"},
    )
    return _lines(*where, lines) + _bands(*where, "mode")


@covers("^Power under control")
def zone_response(base, shown):
    where = (base, shown, "rcp_zone_cycles", "zone")
    return _lines(*where, {"output": "controlled_mw", "rules": "low_limit_mw", "ree": "high_limit_mw"}) + _bands(
        *where, "situation"
    )


@covers("^Real reserve (up|down)$")
def real_reserve(base, shown):
    """What is left of the offer is REMOF, of P.O. 7.2 annex III §9.3."""
    way, (party, day, period, start, end) = shown.title.split()[-1], _penalised(base, shown.exhibit)
    ((offer, both),) = base(
        f"SELECT offered_{way}_mw, offered_up_mw + offered_down_mw FROM afrr_periods WHERE {_PERIOD}",
        day,
        period,
        party,
    )
    given = base(
        """SELECT epoch(time), output_mw - ptr_mw AS mw FROM afrr_response
           WHERE provider = ? AND epoch(time) > ? AND epoch(time) <= ? AND mw IS NOT NULL""",
        *(party, start, end),
    )
    left = [("line-rules", second, min(offer - mw if way == "up" else offer + mw, both)) for second, mw in given]
    return left + _lines(base, shown, "afrr_provider_cycles", "provider", {"output": f"reserve_{way}_mw"})


@covers("^Offers against the reserve held, (up|down)$")
def backup_offers(base, shown):
    key = (*_penalised(base, shown.exhibit)[:2], shown.title.split()[-1])
    held = dict(base("SELECT period, mw FROM reserve_held WHERE (party, day, direction) = (?, ?, ?)", *key))
    offers = dict(
        base("SELECT period, sum(mw) FROM backup_offers WHERE (provider, day, direction) = (?, ?, ?) GROUP BY 1", *key)
    )
    return [
        *(("fill-2", at - 1, at, 0, mw) for at, mw in offers.items()),
        *(("fill-3", at - 1, at, mw, held[at]) for at, mw in offers.items() if mw < held[at]),
        *(("line-rules", at + side, mw) for at, mw in held.items() for side in (-1, 0)),
    ]


@covers("^The quantity penalised")
def quantities(base, _):
    return base(f"SELECT 'fill-3', period - 1, period, 0, abs(quantity) FROM {_entries(base)} WHERE {PENALTY}")
