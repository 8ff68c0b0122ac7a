"""One programme per provider around a day, from a user's rows and the publications, and where it is in doubt."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import polars as pl

from transforms.cycles import Cycles
from transforms.market_time import ONE_DAY, day_start, period_count
from transforms.ptr import published
from transforms.ptr.ramps import BASE
from transforms.rulebook import DayRules

_STEP = ("time", "provider", "category", "mw")
DIRECT = "The start of a direct tertiary activation is not published, so the PTR around it is approximate"
EDGE = "The neighbouring day's programme is not loaded, so the PTR has no ramp at midnight"
EARLY = "The PTR is held at the first PBA row, which comes later"


@dataclass(frozen=True)
class Programmes:
    steps: pl.DataFrame
    """time, provider, category, mw, reaching into both neighbouring days."""
    parties: pl.DataFrame
    """provider, party_kind, source: those that have a PTR on the day."""
    doubts: pl.DataFrame
    """provider, period, warning: where the PTR may not be REE's although REE made no mistake."""
    without_base: list[str]
    """A user's providers that have no PBA."""


def assemble(
    own: pl.DataFrame, days: list[published.UnitProgrammes], units: pl.DataFrame, rules: DayRules
) -> Programmes:
    """`own` is a user's rows up to the next day's; `days` are the published programmes of the day and its neighbours.

    On each day a user's rows win, then that day's publication, then a user's rows that hold from before.
    """
    today, spans, frames = rules.day, {}, [own.select(_STEP)]
    for found in days:
        replaced = own.filter(day=found.day)
        spans[found.day] = published.by_party(found.spans, units).join(replaced, on="provider", how="anti")
    parties = own.filter(pl.col("day") <= today).select(
        "provider", party_kind=pl.lit("provider"), source=pl.lit("user")
    )
    doubts = []
    for found in days:
        if found.day == today:
            named = spans[today].group_by("provider").agg(pl.col("party_kind").min(), source=pl.lit(found.source))
            parties = pl.concat([named, parties.join(named, on="provider", how="anti")])
            doubts = _published_doubts(found, spans, named, own, rules)
    for day, rows in spans.items():
        if day < today:
            # A published value ends with its day, so it must not run on under a user's rows.
            rows = rows.join(parties.filter(source="user"), on="provider", how="anti")
        # A published party that a neighbouring day does not mention has no programme then.
        absent = parties.filter(pl.col("source") != "user").join(own.filter(day=day), on="provider", how="anti")
        frames.append(published.steps(pl.concat([rows, absent.select("provider")], how="diagonal"), day))
    steps = pl.concat(frames, how="vertical_relaxed").join(parties, on="provider", how="semi")
    first = steps.filter(category=BASE).group_by("provider").agg(end=pl.col("time").min())
    doubts.append(first.select("provider", start=pl.lit(day_start(today)), end="end", warning=pl.lit(EARLY)))
    return Programmes(
        steps,
        parties.unique().join(first, on="provider", how="semi"),
        _by_period(pl.concat(doubts), rules),
        sorted(set(parties["provider"]) - set(first["provider"])),
    )


def _published_doubts(
    found: published.UnitProgrammes,
    spans: dict[date, pl.DataFrame],
    named: pl.DataFrame,
    own: pl.DataFrame,
    rules: DayRules,
) -> list[pl.DataFrame]:
    half = timedelta(seconds=int(rules.value("PTR_RAMP_SECONDS")) / 2)
    start, end = day_start(found.day), day_start(found.day + ONE_DAY)

    def during(parties: pl.DataFrame, first: datetime, last: datetime, warning: str) -> pl.DataFrame:
        return parties.select("provider", start=pl.lit(first), end=pl.lit(last), warning=pl.lit(warning))

    direct = pl.concat(spans.values()).filter("direct").join(named, on="provider", how="semi")
    doubts = [direct.select("provider", pl.col("start") - half, pl.col("end") + half, warning=pl.lit(DIRECT))]
    if found.lacking:
        doubts.insert(0, during(named, start, end, lacking_sheets(found)))
    for neighbour, midnight in ((found.day - ONE_DAY, start), (found.day + ONE_DAY, end)):
        if neighbour not in spans:
            alone = named.join(own.filter(day=neighbour), on="provider", how="anti")
            doubts.append(during(alone, midnight - half, midnight + half, EDGE))
    return doubts


def lacking_sheets(found: published.UnitProgrammes) -> str:
    return f"The PTR leaves out what is not loaded: I90 sheet {', '.join(f'{n:02}' for n in found.lacking)}"


def _by_period(doubts: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    cycles, length = Cycles(rules.day), rules.period_minutes * 60 * 10**6
    first, last = cycles.elapsed("start") // length + 1, (cycles.elapsed("end") - 1) // length + 1
    return (
        doubts.filter(pl.col("start") < pl.col("end"))
        .select("provider", "warning", period=pl.int_ranges(first, last + 1, dtype=pl.Int32))
        .explode("period")
        .filter(pl.col("period").is_between(1, period_count(rules.day, rules.period_minutes)))
        .unique(("provider", "period"), keep="first", maintain_order=True)
    )
