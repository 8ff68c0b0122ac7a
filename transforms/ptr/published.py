"""Providers' stepped programmes from what REE publishes by unit: P.O. 7.2 annex II §1 and §2."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from transforms.cycles import decimal, watts
from transforms.evidence import first_reason
from transforms.exact import quotient
from transforms.market_time import ONE_DAY, day_start
from transforms.parties import NO_ZONE

UNASSIGNED = "UNASSIGNED"
P48, RR, TERTIARY, RESTRICTIONS, PHFC = 2, 6, 7, 8, 36
SHEETS = (P48, RR, TERTIARY, RESTRICTIONS, PHFC)
_DIRECT = "TERDIR"
_OUTAGE_OR_DEVIATION = r"(?i)^(indis|descom|desv[ií]o)"
_END = pl.col("start_utc") + pl.duration(minutes=pl.col("period_minutes"))


@dataclass(frozen=True)
class UnitProgrammes:
    day: date
    source: str
    lacking: tuple[int, ...]
    """The sheets that a programme built on the PHFC should have had."""
    spans: pl.DataFrame
    """unit, category, direct, start, end, watts."""


def columns_used(sheet: int) -> tuple[str, ...]:
    kinds = () if sheet in (P48, PHFC) else ("direction", "redispatch", "redispatch_type")
    return ("party", "period", "period_minutes", "start_utc", "value", *kinds)


def stand_ins(links: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """unit, provider and party_kind. A zone stands for its provider where that is not known."""
    unlinked = listed.join(links, on="unit", how="anti").filter(pl.col("zone") != NO_ZONE).select("unit", "zone")
    provider, zone = pl.col("provider"), pl.col("zone")
    return (
        pl.concat([links.select("unit", "zone", "provider"), unlinked], how="diagonal")
        .select(
            "unit",
            provider=pl.coalesce(provider, zone),
            party_kind=first_reason((provider.is_not_null(), "provider"), otherwise="zone"),
        )
        .drop_nulls()
    )


def unit_programmes(
    day: date, sheets: dict[int, pl.DataFrame], p48: pl.DataFrame, *, rr: bool
) -> UnitProgrammes | None:
    """The PHFC and what was assigned after it, else the P48. `sheets` holds those that are loaded."""
    closing = sheets[P48] if P48 in sheets and sheets[P48].height else p48.rename({"unit": "party", "mwh": "value"})
    later = (RR, TERTIARY, RESTRICTIONS) if rr else (TERTIARY, RESTRICTIONS)
    lacking = tuple(number for number in later if number not in sheets)
    if PHFC in sheets and sheets[PHFC].height and (closing.is_empty() or not lacking):
        parts = [_spans(sheets[PHFC], pl.lit("PBA")), *(_assigned(n, sheets[n]) for n in later if n in sheets)]
        return UnitProgrammes(day, "PHFC", lacking, pl.concat(parts))
    return UnitProgrammes(day, "P48", (), _spans(closing, pl.lit("PBA"))) if closing.height else None


def _spans(rows: pl.DataFrame, category: pl.Expr, *, direct: bool = False) -> pl.DataFrame:
    """Energy as constant power from `minute`, if the rows have one, to the end of its period."""
    minute = pl.col("minute") if "minute" in rows.columns else pl.lit(0)
    return rows.drop_nulls("value").select(
        unit="party",
        category=category,
        direct=direct,
        start=pl.col("start_utc") + pl.duration(minutes=minute),
        end=_END,
        watts=quotient(watts("value") * 60, pl.col("period_minutes") - minute).cast(pl.Int64),
    )


def _assigned(number: int, sheet: pl.DataFrame) -> pl.DataFrame:
    if number == RESTRICTIONS:
        outage = pl.any_horizontal(pl.col("redispatch", "redispatch_type").str.contains(_OUTAGE_OR_DEVIATION))
        return _spans(sheet, first_reason((outage, "PBA"), otherwise="PC3"))
    value = pl.col("value")
    signed = sheet.with_columns(value=pl.when(direction="down").then(-value.abs()).otherwise(value))
    if number == RR:
        return _spans(signed, pl.lit("PBA"))
    direct = pl.col("redispatch").eq_missing(_DIRECT)
    started = _with_start_minutes(signed.filter(direct, value != 0))
    return pl.concat([_spans(signed.filter(~direct), pl.lit("PC2")), _spans(started, pl.lit("PC2"), direct=True)])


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


def by_party(spans: pl.DataFrame, parties: pl.DataFrame) -> pl.DataFrame:
    return spans.join(parties, on="unit", how="left").with_columns(
        pl.col("provider").fill_null(UNASSIGNED), pl.col("party_kind").fill_null("unassigned")
    )


def steps(spans: pl.DataFrame, day: date) -> pl.DataFrame:
    """time, provider, category and mw: a row at midnight for every category, and one at each change."""
    totals = spans.group_by("provider", "category", "start", "end").agg(pl.col("watts").sum())
    midnight = totals.select("provider").unique().join(pl.DataFrame({"category": ["PBA", "PC2", "PC3"]}), how="cross")
    changes = pl.concat(
        [
            midnight.with_columns(time=day_start(day), change=pl.lit(0, pl.Int64)),
            totals.select("provider", "category", time="start", change="watts"),
            totals.select("provider", "category", time="end", change=-pl.col("watts")),
        ]
    )
    time = pl.col("time")
    return (
        changes.group_by("provider", "category", "time")
        .agg(pl.col("change").sum())
        .filter(time < day_start(day + ONE_DAY), (pl.col("change") != 0) | (time == day_start(day)))
        .sort("time")
        .select("time", "provider", "category", mw=decimal(pl.col("change").cum_sum().over("provider", "category")))
    )
