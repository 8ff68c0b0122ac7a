"""What each input speaks for. Only there does a missing row mean zero."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace

import polars as pl

from transforms.evidence.doubt import Doubt
from transforms.evidence.rows import DOUBTS, Codes, all_doubts, doubts, is_known
from transforms.market_time import in_periods_of, period_count, periods_of
from transforms.rulebook import DayRules

SCHEMA = pl.Schema({"period": pl.Int32(), **dict.fromkeys(("topic", "party", "origin", "doubts"), pl.String())})
_NOTHING, _PERIOD = SCHEMA.to_frame(), pl.col("period")


@dataclass(frozen=True)
class Topic:
    """Something that REE's I90 `sheet` or a user's `table` can tell."""

    sheet: int | None
    table: str | None
    party: str | None = "unit"
    events: bool = True
    """It lists only what happened, so it speaks for whole days. Otherwise, for the periods that have rows."""
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    until: str | None = None
    """From this milestone there is none."""
    rare: bool = False
    """On a day declared complete, no sheet means none."""
    offers: str | None = None
    """The table of the offers that its sheet is the result of."""
    total: str | None = None
    """The series that its sheet adds up to, or beyond."""
    unbroken: bool = False
    """The system is never without it, so a period in which its sheet has no value is a hole."""
    shared: bool = True
    """A user's events for one unit speak for the others of its BRP, and on a complete day for everyone."""


_MFRR = Topic(
    7, "redispatches", where={"service": ("mFRR",)}, offers="tertiary_offers", total="tertiary_scheduled_volume"
)
TOPICS = {
    "reserve_offers": Topic(13, "reserve_offers", "provider", events=False),
    "band_offers": Topic(13, "band_offers", events=False),
    "reserve_assigned": Topic(5, None, None, events=False),
    "reserve_given_back": Topic(28, None, None, rare=True),
    "tertiary_offers": Topic(15, "tertiary_offers", events=False),
    "tertiary_needs": Topic(None, "tertiary_needs", None, events=False),
    "tertiary_prices": Topic(30, None, None),
    "tertiary_exceptional": replace(_MFRR, table="tertiary_exceptional", where={}),
    "deviation_offers": Topic(None, "deviation_offers", events=False),
    "afrr_offers": Topic(38, "afrr_offers", "provider", events=False),
    "afrr_energy": Topic(37, None, None),
    "backup_offers": Topic(None, "backup_offers", "provider", events=False),
    "rr_prices": Topic(11, None, None),
    "RR": Topic(6, "redispatches", where={"service": ("RR", "RR_flow")}, until="RR_END", offers="deviation_offers"),
    "mFRR": _MFRR,
    **{
        service: Topic(sheet, "redispatches", where={"service": (service,)})
        for service, sheet in {"real_time": 8, "phase_1": 3, "phase_2": 3}.items()
    },
    **{name: Topic(None, "redispatches", where={"service": (name,)}) for name in ("SRAD", "reduction", "balearic")},
    **{
        program: Topic(sheet, "unit_programs", where={"program": (program,)}, unbroken=True)
        for program, sheet in {"PHFC": 36, "PDVP": 1, "PDBF": 26}.items()
    },
    **{name: Topic(None, name) for name in ("program_changes", "start_ups", "demand_response")},
    **{
        term: Topic(None, "program_terms", events=term != "day_ahead", where={"term": (term,)}, shared=False)
        for term in ("day_ahead", "bilateral", "auction", "continuous", "outage")
    },
    "exchanges": Topic(None, "exchanges", None),
    "other_concepts": Topic(None, "other_concepts", "party"),
}


def covered(
    name: str, sheet: pl.DataFrame | None, own: pl.DataFrame, rules: DayRules, *, declared: bool
) -> pl.DataFrame:
    """A topic's rows of `coverage` on one day. No period means all day, and no party everyone.

    `sheet` has the period, period_minutes and party of REE's values or, for events, the periods of its columns and
    whom it `speaks_for`. `own` is the user's table. On a day `declared` complete, it speaks for everyone.
    """
    topic, day = TOPICS[name], pl.DataFrame({"period": [None]}, {"period": pl.Int32})
    if sheet is None and own.is_empty() and not (declared or topic.until):
        return _NOTHING
    rows = own.filter(True, *(pl.col(column).is_in(values) for column, values in topic.where.items()))
    named = day if topic.events or rows.is_empty() else in_periods_of(rows, rules.period_minutes)
    named, parties = named.select("period").unique(), rows.select(party=topic.party or pl.lit(None)).unique()
    found = [named.join(parties, how="cross").with_columns(origin=pl.lit("user"))] if rows.height else []
    if topic.until and rules.since(topic.until):
        found.append(day.with_columns(origin=pl.lit("rules")))
    elif sheet is not None:
        sheet = in_periods_of(sheet, rules.period_minutes)
        found.append(
            sheet.select("period", *["party"] * topic.events).unique().with_columns(origin=pl.lit("published"))
        )
        if rows.height and not topic.events:
            lost = sheet.join(parties, on="party", how="semi").join(named, on="period", how="anti")
            found.append(lost.with_columns(doubts(Doubt.REPLACED), origin=pl.lit("user")))
    elif declared and topic.shared and (topic.rare or (topic.table and (topic.events or rows.height))):
        told = topic.rare or (rows if topic.sheet else own).height > 0
        named = named if topic.party else day
        found.append(named.with_columns(doubts((not told, Doubt.ASSUMED_NONE(name))), origin=pl.lit("declared")))
    every = pl.concat([_NOTHING, *found], how="diagonal_relaxed")
    return every.with_columns(topic=pl.lit(name)).select(SCHEMA.names())


class Coverage:
    """Rows of `coverage`, to be asked about. The days on either side have their periods numbered on from this one's."""

    def __init__(self, days: Iterable[tuple[pl.DataFrame, DayRules]], rules: DayRules) -> None:
        frames = [_NOTHING]
        for rows, then in days:
            periods = periods_of(then.day, rules.period_minutes)
            earlier = periods if then.day < rules.day else periods_of(rules.day, rules.period_minutes)
            all_day = rows.filter(_PERIOD.is_null()).drop("period").join(periods, how="cross")
            both = pl.concat(part.select(SCHEMA.names()) for part in (rows.drop_nulls("period"), all_day))
            frames.append(both.with_columns(_PERIOD + (then.day - rules.day).days * earlier.height))
        self.rows, self._count = pl.concat(frames), period_count(rules.day, rules.period_minutes)

    def doubts(
        self, topic: str, missing: Codes, party: str | pl.Expr | None = None, period: pl.Expr = _PERIOD
    ) -> pl.Expr:
        """Null where the topic is known for that party, or for everyone; `missing` where nothing speaks for it."""
        key = pl.concat_str("period", "party", separator=" ", ignore_nulls=True)
        if (held := self.rows.filter(topic=topic)).is_empty():
            return doubts(missing)
        held = held.group_by(key).agg(all_doubts().fill_null(""))

        def of(key: pl.Expr) -> pl.Expr:
            return key.replace_strict(held["period"], held["doubts"], default=None, return_dtype=pl.String)

        own = [] if party is None else [of(pl.concat_str(period, party, separator=" "))]
        return doubts(pl.coalesce(*own, of(period.cast(pl.String)), doubts(missing)))

    def knows(self, topic: str, party: str | pl.Expr | None = None, period: pl.Expr = _PERIOD) -> pl.Expr:
        return is_known(self.doubts(topic, Doubt.NOT_RECOMPUTED, party, period))

    def scope(self, topic: str) -> pl.DataFrame:
        """period, party and doubts of what is known of a topic on the day itself, with no period for all of it."""
        rows = self.rows.filter(is_known(), _PERIOD.is_between(1, self._count), topic=topic)
        all_day = _PERIOD.n_unique().over("party", "doubts") == self._count
        return rows.select(pl.when(~all_day).then(_PERIOD), "party", DOUBTS).unique()

    def told_by(self, origin: str) -> "Coverage":
        return self._of(self.rows.filter(origin=origin))

    def shared_within(self, units: pl.DataFrame) -> "Coverage":
        """A user's events for one unit are all that its BRP had. `units` has unit and brp."""
        groups = units.select("brp", party="unit")
        events = pl.col("topic").is_in([name for name, topic in TOPICS.items() if topic.events and topic.shared])
        brps = self.rows.filter(events, origin="user").join(groups, on="party").drop("party").unique()
        return self._of(pl.concat([self.rows, brps.join(groups, on="brp").select(SCHEMA.names())]).unique())

    def _of(self, rows: pl.DataFrame) -> "Coverage":
        other = copy(self)
        other.rows = rows
        return other
