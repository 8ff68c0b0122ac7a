"""Dates and instants as REE and people write them. A numeric date is day first unless it starts with the year."""

import re
from datetime import date, timedelta
from functools import lru_cache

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
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?$")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)", re.ASCII)
_DAY_FIRST = re.compile(r"(\d\d?)(?:[-/. ]| de )([a-z]+|\d\d?)\.?(?:[-/. ]| de )(\d{4}|\d\d)", re.ASCII)
_EXCEL_EPOCH = date(1899, 12, 30)


@lru_cache(maxsize=4096)
def parse_day(text: str | None, *, serials: bool = False) -> date | None:
    """None if it is not a date. `serials` also takes Excel's day numbers.

    >>> parse_day("27-junio-2026"), parse_day("11/08/2026"), parse_day("31/02/2026")
    (datetime.date(2026, 6, 27), datetime.date(2026, 8, 11), None)
    """
    text = _MIDNIGHT.sub("", text or "").lower()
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


def _standard(text: pl.Expr) -> pl.Expr:
    return (
        text.str.replace(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})", "$3-$2-$1")
        .str.replace(r"^(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+", "$1-$2-$3 ")
        .str.replace(r"^([^ ]+ \d\d?:\d\d)($|[^:\d])", "$1:00$2")
        .str.replace(r" ?(Z|UTC)$", "+00:00")
        .str.replace(r" ([-+][\d:]+)$", "$1")
    )


def _local(text: pl.Expr) -> pl.Expr:
    return _standard(text).str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)


def parse_instants(texts: pl.Series) -> pl.Series:
    """UTC instants; null where unreadable, or where Madrid time without an offset names no single instant."""
    text = pl.col("text")
    with_offset = _standard(text).str.to_datetime("%Y-%m-%d %H:%M:%S%.f%#z", time_unit="us", strict=False)
    in_madrid = _local(text).dt.replace_time_zone(ZONE, ambiguous="null", non_existent="null")
    instant = pl.coalesce(with_offset.dt.convert_time_zone("UTC"), in_madrid.dt.convert_time_zone("UTC"))
    given = texts.to_frame("text")
    known = (
        given.unique().with_columns(instant=instant).filter(pl.col("instant").dt.date().is_between(EARLIEST, LATEST))
    )
    return given.join(known, on="text", how="left", maintain_order="left")["instant"].alias(texts.name)


def instant_problem(text: str) -> str:
    if pl.select(_local(pl.lit(text)).dt.date().is_between(EARLIEST, LATEST)).item():
        return f"'{text}' is ambiguous or missing in Madrid time, as the clocks change. Add its offset, such as +02:00"
    return f"'{text}' is not a time. Write it as 2026-06-27T10:15:00+02:00"
