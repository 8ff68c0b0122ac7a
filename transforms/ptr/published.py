"""Providers' stepped programmes from what REE publishes by unit: P.O. 7.2 annex II §1 and §2."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from transforms.codes import DETAIL, SERVICE, with_service
from transforms.columns import takes
from transforms.cycles import decimal, watts
from transforms.evidence import Doubt, doubts, first_reason
from transforms.exact import quotient
from transforms.market_time import ONE_DAY, day_start
from transforms.parties import NO_ZONE
from transforms.published import sheet_periods
from transforms.rulebook import DayRules

CATEGORIES = pl.DataFrame({"category": ["PBA", "PC2", "PC3"]})
P48, RR, TERTIARY, RESTRICTIONS, PHFC = 2, 6, 7, 8, 36
SHEETS = (P48, RR, TERTIARY, RESTRICTIONS, PHFC)
_END = pl.col("start_utc") + pl.duration(minutes=pl.col("period_minutes"))


@dataclass(frozen=True)
class UnitProgrammes:
    source: str
    spans: pl.DataFrame
    """unit, category, start, end, watts, doubts."""
    gaps: pl.DataFrame
    """start, end, doubts: what holds for every unit."""


def columns_used(sheet: int) -> tuple[str, ...]:
    kinds = () if sheet in (P48, PHFC) else ("direction", "redispatch", "redispatch_type")
    return ("party", "period", "period_minutes", "start_utc", "value", *kinds)


@takes(links="unit zone provider provider_basis", listed="unit zone")
def stand_ins(links: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """The units whose place is known. A zone stands for its provider where that is not, and some have neither."""
    provider, zone = pl.col("provider"), pl.when(pl.col("zone") != NO_ZONE).then("zone")
    placed = pl.concat([links.filter(provider.is_not_null() | zone.is_not_null()), listed], how="diagonal")
    kind = first_reason((provider.is_not_null(), "provider"), (zone.is_not_null(), "zone"), otherwise="unassigned")
    rows = placed.unique("unit", keep="first")
    return rows.select("unit", "provider_basis", provider=pl.coalesce(provider, zone), party_kind=kind)


@takes(listed="sheet first_period last_period period_minutes", p48="unit start_utc period_minutes mwh[MWh]")
def unit_programmes(
    sheets: dict[int, pl.DataFrame], listed: pl.DataFrame, p48: pl.DataFrame, rules: DayRules
) -> UnitProgrammes | None:
    """The PHFC and what was assigned after it, else the P48. `sheets` holds those that are loaded."""
    day = pl.lit(day_start(rules.day)), pl.lit(day_start(rules.day + ONE_DAY))

    def outside(first: pl.Expr, last: pl.Expr, doubt: str, rows: pl.DataFrame) -> pl.DataFrame:
        sides = (rows.select(doubts(doubt), start=start, end=end) for start, end in ((day[0], first), (last, day[1])))
        return pl.concat(sides).filter(pl.col("start") < pl.col("end"))

    def untold(number: int, doubt: str) -> pl.DataFrame:
        """A sheet speaks for the periods that it has columns for."""
        periods, period = sheet_periods(listed.filter(sheet=number), rules.day), pl.col("period").cast(pl.Int64)
        length = pl.duration(minutes=pl.col("period_minutes").first() * (number in sheets))
        return outside(day[0] + length * (period.min() - 1), day[0] + length * period.max(), doubt, periods)

    def holes(number: int, rows: pl.DataFrame) -> pl.DataFrame:
        """The system always has a programme, so a period without any value is not one of zero."""
        doubt, start, end = Doubt.PTR_LACKS_SHEET(f"{number:02}"), pl.col("start"), pl.col("end")
        filled = rows.drop_nulls("value").select(start="start_utc", end=_END).unique().sort(start)
        within = filled.select(doubts(doubt), start=end.shift(), end=start).filter(start < end)
        return pl.concat([within, outside(start.min(), end.max(), doubt, filled)])

    closing = sheets[P48] if P48 in sheets and sheets[P48].height else p48.rename({"unit": "party", "mwh": "value"})
    later = (TERTIARY, RESTRICTIONS) if rules.since("RR_END") else (RR, TERTIARY, RESTRICTIONS)
    assigned = [_assigned(number, with_service(sheets[number], number, rules)) for number in later if number in sheets]
    gaps = pl.concat(untold(number, Doubt.PTR_LACKS_SHEET(f"{number:02}")) for number in later)
    if PHFC in sheets and sheets[PHFC].height:
        gaps = pl.concat([gaps, holes(PHFC, sheets[PHFC])])
        if closing.is_empty() or gaps.is_empty():
            return UnitProgrammes("PHFC", pl.concat([_spans(sheets[PHFC], pl.lit("PBA")), *assigned]), gaps)
    if closing.is_empty():
        return None
    # The P48 hides only the steps within its periods: direct activations, and quarter-hours if it is hourly.
    hidden = pl.col("period_minutes") > rules.period_minutes
    direct = (rows.drop_nulls("doubts").with_columns(pl.col("watts") * 0) for rows in assigned)
    spans = pl.concat([_spans(closing, pl.lit("PBA"), doubts((hidden, Doubt.PTR_FROM_P48))), *direct])
    return UnitProgrammes("P48", spans, pl.concat([holes(P48, closing), untold(TERTIARY, str(Doubt.PTR_FROM_P48))]))


def _spans(rows: pl.DataFrame, category: pl.Expr, doubt: pl.Expr | None = None) -> pl.DataFrame:
    """Energy as constant power from `minute`, if the rows have one, to the end of its period."""
    minute = pl.col("minute") if "minute" in rows.columns else pl.lit(0)
    return rows.drop_nulls("value").select(
        doubts(doubt),
        unit="party",
        category=category,
        start=pl.col("start_utc") + pl.duration(minutes=minute),
        end=_END,
        watts=quotient(watts("value") * 60, pl.col("period_minutes") - minute).cast(pl.Int64),
    )


def _assigned(number: int, sheet: pl.DataFrame) -> pl.DataFrame:
    unknown = doubts((SERVICE.is_null() & (pl.col("value") != 0), Doubt.BESIDE_UNKNOWN_CODE))
    if number == RESTRICTIONS:
        return _spans(sheet, first_reason((SERVICE == "outage", "PBA"), otherwise="PC3"), unknown)
    value = pl.col("value")
    signed = sheet.with_columns(value=pl.when(direction="down").then(-value.abs()).otherwise(value))
    if number == RR:
        return _spans(signed, pl.lit("PBA"), unknown)
    direct = DETAIL.eq_missing("direct")
    started = _with_start_minutes(signed.filter(direct, value != 0))
    approximate = _spans(started, pl.lit("PC2"), doubts(Doubt.PTR_DIRECT))
    return pl.concat([_spans(signed.filter(~direct), pl.lit("PC2"), unknown), approximate])


def _with_start_minutes(direct: pl.DataFrame) -> pl.DataFrame:
    """A direct activation runs to the end of the next quarter-hour, so its two energies tell when it began.

    That holds for one that stands alone. Activations that overlap are spread over their periods.
    """
    unit, period, minutes = ("party", "direction"), pl.col("period"), pl.col("period_minutes")
    rows = direct.group_by(*unit, "period", "period_minutes", "start_utc").agg(pl.col("value").sum()).sort("period")

    def active(offset: int) -> pl.Expr:
        return period.shift(-offset).over(unit).eq_missing(period + offset)

    energy = watts("value").abs()
    lasted = quotient(energy * minutes, energy.shift(-1).over(unit)).cast(pl.Int64).clip(1, minutes)
    return rows.with_columns(minute=pl.when(~active(-1) & active(1) & ~active(2)).then(minutes - lasted).otherwise(0))


def by_party(spans: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    kind = pl.col("party_kind")
    return spans.join(units, on="unit", how="left").with_columns(
        pl.col("provider").fill_null("UNASSIGNED"), kind.fill_null("unassigned"), placed=kind.is_not_null()
    )


def loose_units(spans: pl.DataFrame, providers: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """A unit of no known place may be anyone's. A zone without a provider may be that of any that no map names."""
    mapped = pl.col("provider").is_in(units.filter(provider_basis="user")["provider"].implode())
    guessed = pl.col("provider").is_in(units.filter(provider_basis="same_code")["provider"].implode()) & ~mapped
    loose = spans.filter(pl.col("watts") != 0).select("start", "end", "placed", "party_kind").unique()
    may_belong = ~pl.col("placed") | (guessed & (pl.col("party_kind") == "zone"))
    return providers.join(loose, how="cross").with_columns(doubts((may_belong, Doubt.PTR_LOOSE_UNITS)))


def steps(spans: pl.DataFrame, ending: pl.DataFrame, day: date) -> pl.DataFrame:
    """time, provider, category and mw: a row at midnight for every category, and one at each change.

    PC2 and PC3 return to zero with the day for the providers `ending`, whose next day is a user's.
    """
    totals = spans.group_by("provider", "category", "start", "end").agg(pl.col("watts").sum())
    midnight = totals.select("provider").unique().join(CATEGORIES, how="cross")
    changes = pl.concat(
        [
            midnight.with_columns(time=day_start(day), change=pl.lit(0, pl.Int64)),
            totals.select("provider", "category", time="start", change="watts"),
            totals.select("provider", "category", time="end", change=-pl.col("watts")),
        ]
    )
    time = pl.col("time")
    ends = pl.col("provider").is_in(ending["provider"].implode()) & (pl.col("category") != "PBA")
    return (
        changes.group_by("provider", "category", "time")
        .agg(pl.col("change").sum())
        .filter((time < day_start(day + ONE_DAY)) | ends, (pl.col("change") != 0) | (time == day_start(day)))
        .sort("time")
        .select("time", "provider", "category", mw=decimal(pl.col("change").cum_sum().over("provider", "category")))
    )
