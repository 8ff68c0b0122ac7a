"""Dates and instants as REE and people write them. A numeric date is day first unless it starts with the year."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal
from zoneinfo import available_timezones

import polars as pl

from pipelines.readers.text import plain
from transforms.market_time import ZONE

EARLIEST = date(1998, 1, 1)
LATEST = date(2099, 12, 31)
_MONTH_NAMES = (
    "enero january",
    "febrero february",
    "marzo march",
    "abril april",
    "mayo may",
    "junio june",
    "julio july",
    "agosto august",
    "septiembre setiembre september sept",
    "octubre october",
    "noviembre november",
    "diciembre december",
)
_MONTHS = {
    form: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split() for form in (name, name[:3])
}
MIDNIGHT = r"[T ]0?0:00(:00(\.0+)?)?$"
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)", re.ASCII)
_DAY_FIRST = re.compile(r"(\d\d?)(?:[-/. ]| de )([a-z]+|\d\d?)\.?(?:[-/. ]| de )(\d{4}|\d\d)", re.ASCII)
_EXCEL_EPOCH = date(1899, 12, 30)
SERIAL = r"^[0-9]{5}([.,][0-9]+)?$"
_STAMP = (
    r"^(?<date>.+?)(?:[T_]|,? )[ T]*(?<hour>[0-9]{1,2})[:.](?<minute>[0-9]{1,2})"
    r"(?:[:.](?<second>[0-9]{1,2})(?:[.,:](?<fraction>[0-9]+))?)?"
    r"(?:\s?(?<half>[aApP])\.?\s?[mM]\.?)? ?(?<zone>[-+A-Za-z].*)?$"
)
_DAY_MICROSECONDS = 86_400 * 10**6
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])([01]?\d|2[0-3])(?::?([0-5]\d))?", re.ASCII | re.IGNORECASE)
_ZONE_WORDS = {
    **dict.fromkeys(("z", "utc", "gmt", "etcutc"), "+00"),
    **dict.fromkeys(("cet", "invierno"), "+01"),
    **dict.fromkeys(("cest", "verano"), "+02"),
    **dict.fromkeys(("local", "horalocal", "peninsular", "madrid", "europemadrid", "cetcest"), ZONE),
}
_MOST_ZONES = 100


@lru_cache(maxsize=4096)
def parse_day(text: str | None, *, serials: bool = False) -> date | None:
    """None if it is not a date. `serials` also takes Excel's day numbers.

    >>> parse_day("27-junio-2026"), parse_day("11/08/2026"), parse_day("31/02/2026")
    (datetime.date(2026, 6, 27), datetime.date(2026, 8, 11), None)
    """
    text = re.sub(MIDNIGHT, "", text or "").lower()
    try:
        if serials and re.fullmatch(r"[0-9]{5}([.,]0+)?", text):
            day = _EXCEL_EPOCH + timedelta(days=int(text[:5]))
        elif (match := _YEAR_FIRST.fullmatch(text)) and (match[2] or len(text) == 8):
            day = date(int(match[1]), int(match[3]), int(match[4]))
        elif match := _DAY_FIRST.fullmatch(text):
            month = _MONTHS.get(plain(match[2])) or int(match[2])
            day = date(int(match[3]) + (2000 if len(match[3]) == 2 else 0), month, int(match[1]))
        else:
            return None
    except ValueError:
        return None
    return day if EARLIEST <= day <= LATEST else None


def parse_days(texts: pl.Series) -> pl.Series:
    days = {text: parse_day(text, serials=True) for text in texts.drop_nulls().unique()}
    return texts.replace_strict(days, default=None, return_dtype=pl.Date)


def day_problem(text: str) -> str:
    return f"'{text}' is not a date. Write it as 2026-06-27 or, day first, 27/06/2026"


def split_stamps(texts: pl.Series) -> pl.DataFrame:
    """`local`, the time as its clock showed it, null where unreadable; and `zone`, if the stamp names one."""
    text = pl.col("text")
    spaced = text.str.replace(r"^([0-9]{8})[T _]?([0-9]{2})([0-9]{2})([0-9]{2})", "$1 $2:$3:$4")
    parts = texts.to_frame("text").unique().with_columns(parts=spaced.str.extract_groups(_STAMP)).unnest("parts")
    parts = parts.with_columns(
        pl.col("hour", "minute", "second").cast(pl.Int64),
        pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64),
        date=parse_days(parts["date"]),
    )
    hour, minute, half = pl.col("hour"), pl.col("minute"), pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    second = pl.col("second").fill_null(0)
    elapsed = ((hour * 60 + minute) * 60 + second) * 10**6 + pl.col("fraction").fill_null(0)
    on_clock = (minute < 60) & (second <= 60) & (elapsed <= _DAY_MICROSECONDS)
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    is_unix = text.str.contains(r"^1[0-9]{9}([.,][0-9]+|[0-9]{3})?$")
    milliseconds = (
        pl.when(text.str.contains(SERIAL))
        .then((number + (_EXCEL_EPOCH - date(1970, 1, 1)).days) * (_DAY_MICROSECONDS // 1000))
        .when(is_unix)
        .then(pl.when(number < 10**10).then(number * 1000).otherwise(number))
    )
    local = pl.coalesce(
        pl.when(on_clock).then(pl.col("date").cast(pl.Datetime("us")) + pl.duration(microseconds=elapsed)),
        (milliseconds.round().cast(pl.Int64) * 1000).cast(pl.Datetime("us")),
    )
    known = parts.select(
        "text",
        local=pl.when(local.dt.date().is_between(EARLIEST, LATEST)).then(local),
        zone=pl.when(is_unix).then(pl.lit("UTC")).otherwise("zone"),
    )
    return texts.to_frame("text").join(known, on="text", how="left", maintain_order="left").drop("text")


@lru_cache(maxsize=256)
def _zone(name: str) -> timedelta | str | None:
    """An offset, or a zone of the tz database."""
    name = _ZONE_WORDS.get(plain(name), name) if not re.search(r"\d", name) else name
    if match := _OFFSET.fullmatch(name):
        return timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * (-1 if match[1] == "-" else 1)
    return name if name == ZONE or (re.match("Europe/|Atlantic/", name) and name in available_timezones()) else None


def is_zone(name: str) -> bool:
    return _zone(name) is not None


def in_utc(local: pl.Series, zones: pl.Series) -> pl.DataFrame:
    """The `earliest` and `latest` instant that each time can be. They differ in the hour that repeats."""
    given, time = pl.DataFrame({"local": local, "zone": zones}), pl.col("local")
    names = zones.drop_nulls().unique(maintain_order=True).head(_MOST_ZONES)

    def instant(name: str, which: Literal["earliest", "latest"]) -> pl.Expr:
        zone = _zone(name)
        if not isinstance(zone, timedelta):
            return time.dt.replace_time_zone(zone, ambiguous=which, non_existent="null").dt.convert_time_zone("UTC")
        utc = (time - zone).dt.replace_time_zone("UTC")
        # In summer, some write CET for Madrid's time and some for an hour less.
        in_winter = utc.dt.convert_time_zone(ZONE).dt.dst_offset() == timedelta(0)
        return pl.when(in_winter).then(utc) if plain(name) == "cet" else utc

    def column(which: Literal["earliest", "latest"]) -> pl.Expr:
        cases = (pl.when(pl.col("zone") == name).then(instant(name, which)) for name in names if is_zone(name))
        return pl.coalesce(*cases, pl.lit(None, pl.Datetime("us", "UTC"))).alias(which)

    known = given.unique().with_columns(column("earliest"), column("latest"))
    return given.join(known, on=given.columns, how="left", maintain_order="left").drop(given.columns)


def parse_instants(texts: pl.Series) -> pl.Series:
    """UTC instants; null where unreadable, or where Madrid time without an offset names no single instant."""
    stamps = split_stamps(texts)
    both = in_utc(stamps["local"], stamps["zone"].fill_null(ZONE))
    return both.select(pl.when(pl.col("earliest") == pl.col("latest")).then("earliest").alias(texts.name)).to_series()


def instant_problem(text: str, zone: str | None = None) -> str:
    local, own_zone = split_stamps(pl.Series([text])).row(0)
    zone = own_zone or zone
    if local is None:
        return f"'{text}' is not a time. Write it as 2026-06-27T10:15:00+02:00"
    if zone and not is_zone(zone):
        return f"'{text}' is not a time: '{zone}' is no time zone, such as UTC, Europe/Madrid or +02:00"
    if plain(zone) == "cet":
        return f"'{text}' is in summer, when CET could mean Europe/Madrid or +01:00. Say which"
    return f"'{text}' is ambiguous or missing in Madrid time, as the clocks change. Add its offset, such as +02:00"
