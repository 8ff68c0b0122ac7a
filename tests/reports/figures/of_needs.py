"""The figures of `monthly` on P.O. 1.5, from the stored levels and the record of imbalances."""

from collections import Counter, defaultdict
from statistics import mean

from dbt_like_sql import runner
from tests.reports.figures.base_tables import periods_in
from tests.reports.figures.shown import covers
from transforms.evidence import effect_of

_FIGURES = ("need", "advised", "upper", "required", "offered", "assigned")


def _known(base):
    """By month, reserve and direction; then by figure; then by day and period: the MW, and if it is an estimate."""
    found = defaultdict(lambda: defaultdict(dict))
    for day, period, reserve, direction, figure, mw, basis in base(
        "SELECT day, period, reserve, direction, figure, mw, basis FROM reserve_levels WHERE mw IS NOT NULL"
    ):
        found[f"{day:%Y-%m}", reserve, direction][figure][day, period] = mw, basis == "estimated"
    return found


def _verdicts(base, month, margins, is_short):
    periods = sum(periods_in(day) for day in base.days if f"{day:%Y-%m}" == month)
    estimated, short = sum(estimate for _, estimate in margins), sum(is_short(mw) for mw, _ in margins)
    largest = max(0, *(-mw for mw, _ in margins)) if margins else None
    return len(margins), estimated, periods - len(margins), short if margins else None, largest


def _days_by_reason(rows):
    found = {(day, code) for day, codes in rows for code in (codes or "").split()}
    return [
        (days,) for code, days in Counter(c for _, c in found).items() if effect_of(code) in ("unknown", "estimate")
    ]


@covers("^Levels of reserve$", "Month", "Reserve", "Direction")
def means(base, _):
    return [
        (*key, *(mean(mw for mw, _ in figures[name].values()) if name in figures else None for name in _FIGURES))
        for key, figures in _known(base).items()
    ]


@covers("^Reserve against the needs$", "Month", "Reserve", "Direction", "What", "Against")
def shortfalls(base, _):
    rows = []
    for key, figures in _known(base).items():
        pairs = [("Offered", "Need"), ("Offered", "Required by REE"), *[("Assigned", "Need")] * (key[1] == "secondary")]
        for pair in pairs:
            had, due = (figures[words.split()[0].lower()] for words in pair)
            if margins := [(had[at][0] - due[at][0], had[at][1] or due[at][1]) for at in had.keys() & due.keys()]:
                rows.append((*key, *pair, *_verdicts(base, key[0], margins, lambda mw: mw < 0)))
    return rows


@covers("^Primary response due$")
def primary_response(base, _):
    return [
        (mhz, seconds, float(mw) * share * mhz / 200)
        for (mw,) in base("SELECT DISTINCT mw FROM reserve_levels WHERE reserve = 'primary' AND mw IS NOT NULL")
        for mhz in (200, 100)
        for seconds, share in ((15, 0.5), (22.5, 0.75), (30, 1))
    ]


@covers("^Reserve: what is lacking$")
def lacking(base, _):
    return _days_by_reason(base("SELECT day, doubts FROM reserve_levels"))


def _record(base):
    return runner.query(base.warehouse, "SELECT day, mw FROM system_imbalances")


@covers("^The 99 % rule$", "Month", "Direction")
def cover(base, _):
    """For a record of less than a year that ends in time for all the days."""
    record, known, rows = _record(base), _known(base), []
    for month in {month for month, *_ in known if record.height}:
        for direction, sign in (("up", -1), ("down", 1)):
            sizes = sorted((sign * mw for mw in record["mw"] if sign * mw > 0), reverse=True)
            need, strict = sizes[record.height // 100], sizes[len(sizes) // 100]
            secondary, tertiary = known[month, "secondary", direction]["required"], known[month, "tertiary", direction]
            both = secondary.keys() & tertiary["offered"].keys()
            margins = [(secondary[at][0] + tertiary["offered"][at][0] - need, True) for at in both]
            verdicts = _verdicts(base, month, margins, lambda mw: mw <= 0)
            rows.append((month, direction, record["day"].max(), record.height, need, strict, *verdicts))
    return rows


@covers("^99 % rule: what is lacking$")
def lacking_for_cover(base, _):
    history = "short_history" if _record(base).height else "no_history"
    rows = base(
        """SELECT day, doubts FROM reserve_levels WHERE day >= '2024-11-20'
           AND reserve || ' ' || figure IN ('secondary required', 'tertiary offered')"""
    )
    return _days_by_reason([*rows, *((day, history) for day, _ in rows)])
