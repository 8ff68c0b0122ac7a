"""One programme per provider around a day, from a user's rows and the publications, and where it is in doubt."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from transforms.columns import takes
from transforms.cycles import Cycles
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts, first_reason
from transforms.market_time import ONE_DAY, day_start, period_count
from transforms.ptr import published
from transforms.ptr.ramps import BASE
from transforms.rulebook import DayRules

_KEY = ("provider", "category")
_PROVIDER, _USERS = pl.col("provider"), pl.col("source") == "user"


@dataclass(frozen=True)
class Programmes:
    steps: pl.DataFrame
    """time, provider, category, mw, reaching into both neighbouring days."""
    parties: pl.DataFrame
    """provider, party_kind, source: those that have a PTR on the day."""
    doubts: pl.DataFrame
    """provider, period, doubts: where the PTR may not be REE's although REE made no mistake."""
    without_base: list[str]
    """A user's providers that have no PBA."""


def _in(rows: pl.DataFrame) -> pl.Expr:
    return _PROVIDER.is_in(rows["provider"].unique().implode())


@takes(own="day time provider category mw[MW]", units="unit provider party_kind provider_basis")
def assemble(
    own: pl.DataFrame, days: dict[date, published.UnitProgrammes], units: pl.DataFrame, rules: DayRules
) -> Programmes:
    """`own` is a user's rows up to the next day's; `days` are the published programmes of the day and its neighbours.

    On each day a user's rows win, then that day's publication, then a user's rows that hold from before.
    """
    today, spans = rules.day, {day: published.by_party(found.spans, units) for day, found in days.items()}
    parties = own.filter(pl.col("day") <= today).select(_PROVIDER, party_kind=pl.lit("provider"), source=pl.lit("user"))
    if today in spans:
        named = spans[today].filter(~_in(own.filter(day=today))).group_by(_PROVIDER)
        parties = pl.concat([named.agg(pl.col("party_kind").min(), source=pl.lit(days[today].source)), parties])
    parties = parties.unique("provider", keep="first")
    frames, doubtful = [own.select("time", *_KEY, "mw")], []
    for day in (today - ONE_DAY, today, today + ONE_DAY):
        others = parties.filter(~_in(own.filter(day=day)))
        if day in spans:
            # A published PBA must not run on under a user's rows. A published party left out has no programme.
            takes_over = _in(own.filter(category=BASE, time=day_start(today))) | (day > today)
            taken = others.filter(~_USERS | (_in(spans[day]) & takes_over)).select(_PROVIDER)
            rows, others = spans[day].filter(_in(taken)), others.filter(~_in(taken))
            ending = taken.filter(_in(own.filter(day=day + ONE_DAY)))
            frames.append(published.steps(pl.concat([rows, taken], how="diagonal"), ending, day))
            gaps = days[day].gaps.with_columns(doubts(DOUBTS if day == today else Doubt.PTR_MIDNIGHT))
            doubtful += [rows, taken.join(gaps, how="cross"), published.loose_units(spans[day], taken, units)]
        lacking = doubts(Doubt.PTR_HELD if day == today else Doubt.PTR_MIDNIGHT)
        doubtful += [others.with_columns(lacking, start=day_start(day), end=day_start(day + ONE_DAY))]
        doubtful += [_openings(own, day)]
    steps = pl.concat(frames, how="vertical_relaxed").filter(_in(parties)).unique(("time", *_KEY), keep="first")
    based = _in(steps.filter(category=BASE))
    return Programmes(steps, parties.filter(based), _by_period(doubtful, rules), [*parties.filter(~based)["provider"]])


def _openings(own: pl.DataFrame, day: date) -> pl.DataFrame:
    """Until a category's first row of a day, only the user's rows of the day before tell its value.

    Without them PC2 and PC3 are zero, unless an older value still holds or that first row is a return to zero.
    """
    rows, before = own.sort("time"), day - ONE_DAY
    first = rows.filter(day=day).unique(_KEY, keep="first")
    held = rows.filter(pl.col("day") < day).unique(_KEY, keep="last").select(*_KEY, held_from="day", held_mw="mw")
    running = ~_in(own.filter(day=before)) & ((pl.col("mw") == 0) | (pl.col("held_mw") != 0))
    unknown = pl.when(category=BASE).then(pl.col("held_from").ne_missing(before)).otherwise(running)
    return (
        first.select(_PROVIDER.unique())
        .join(published.CATEGORIES, how="cross")
        .join(first, on=_KEY, how="left")
        .join(held, on=_KEY, how="left")
        .select(
            _PROVIDER,
            start=day_start(day),
            end=pl.col("time").fill_null(day_start(day + ONE_DAY)),
            doubts=first_reason((unknown, Doubt.PTR_OPENING)),
        )
    )


def _by_period(spans: list[pl.DataFrame], rules: DayRules) -> pl.DataFrame:
    """A doubt about a stretch of the programme reaches half a ramp beyond it."""
    cycles, length = Cycles(rules.day), rules.period_minutes * 60 * 10**6
    half = int(rules.value("PTR_RAMP_SECONDS")) * 10**6 // 2
    first, last = (cycles.elapsed("start") - half) // length + 1, (cycles.elapsed("end") + half - 1) // length + 1
    return (
        pl.concat(rows.select(_PROVIDER, "start", "end", DOUBTS).drop_nulls() for rows in spans)
        .filter(pl.col("start") < pl.col("end"))
        .select(_PROVIDER, DOUBTS, period=pl.int_ranges(first, last + 1, dtype=pl.Int32))
        .explode("period")
        .filter(pl.col("period").is_between(1, period_count(rules.day, rules.period_minutes)))
        .group_by("provider", "period")
        .agg(all_doubts())
    )
