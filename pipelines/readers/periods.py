"""A row's period, however a back office gives it: hour and quarter, a start time, or a label such as H10Q3."""

from collections.abc import Callable
from datetime import date

import polars as pl

from pipelines.readers.arrangement import Sheet
from pipelines.readers.dates import parse_days
from pipelines.readers.headed import ROW, refuse_rows
from pipelines.readers.mapping import TIME_ZONE, Mapping
from pipelines.readers.stamps import clock_of, read_instants, stamp_texts
from transforms.market_time import market_day, midnight_utc, period_count
from warehouse.schema import Table

_WHOLE = r"^([0-9]{1,3})(?:[.,]0+)?$"
_RANGE = r"^(\d\d?)(:\d\d)?(?::00)? ?[-–] ?(\d\d?)(:\d\d)?(?::00)?$"
_STATE_IT = "If they are not, add a column period_minutes with {}"
# With fewer steps of one hour, times that are all on the hour may be quarter-hours.
_STEPS_THAT_SHOW_HOURS = 3


def number_periods(sheet: Sheet, table: Table, minutes_on: Callable[[date], int], mapping: Mapping) -> None:
    """Leave `day`, `period` and, where the sheet shows it, `period_minutes` as the table's own columns would be."""
    _sort_out_labels(sheet)
    if "start_time" in sheet or "end_time" in sheet:
        if _numbers_its_hours(sheet):
            _put_periods(sheet, _whole(sheet, "period"), 60)
        elif "period" in sheet and (_whole(sheet, "period") > 4).any():
            _ignore(sheet, "start_time", "end_time", "hour", "quarter", TIME_ZONE)
        else:
            _from_times(sheet, table, minutes_on, mapping)
    elif "day" in sheet and (sheet.across or any(signal in sheet for signal in ("hour", "quarter", TIME_ZONE))):
        zones = sheet.texts[TIME_ZONE] if TIME_ZONE in sheet else pl.Series([""])
        if zones.str.contains("(?i)utc|gmt").any() or "utc" in sheet.labels.get("hour", "").lower():
            raise sheet.grid.error(sheet.header_row, "periods count from midnight in Madrid. For UTC, give start times")
        days = parse_days(sheet.texts["day"])
        minutes = days.replace_strict({day: minutes_on(day) for day in days.drop_nulls().unique()}, default=15)
        if sheet.across:
            _check_width(sheet, days)
        if "hour" in sheet:
            _from_hours(sheet, days, minutes)
        else:
            _ignore(sheet, "quarter")


def _whole(sheet: Sheet, signal: str) -> pl.Series:
    return sheet.texts[signal].str.extract(_WHOLE).cast(pl.Int32)


def _numbers_its_hours(sheet: Sheet) -> bool:
    """Period 1 starts at 00:00, period 2 at 01:00, and so on."""
    if "period" not in sheet or "start_time" not in sheet:
        return False
    period = _whole(sheet, "period")
    hour = clock_of(pl.col("start_time")).str.extract(r"(?:^|[ T])([0-9]{1,2}):00(?::00)?$").cast(pl.Int32)
    return (period > 1).any() and sheet.texts.select(hour + 1).to_series().eq_missing(period).all()


def _ignore(sheet: Sheet, *signals: str) -> None:
    if labels := dict.fromkeys(sheet.labels[s] for s in signals if s in sheet and s in sheet.labels):
        sheet.notices.append(f"ignored the column {', '.join(labels)}")


def _move(sheet: Sheet, signal: str, **parts: pl.Expr) -> None:
    sheet.labels |= dict.fromkeys(parts, sheet.labels.get(signal, signal))
    sheet.put(**parts)
    if signal not in parts:
        sheet.texts = sheet.texts.drop(signal)


def _sort_out_labels(sheet: Sheet) -> None:
    """What a column holds says more than its header: `Hora` and `Periodo` are used for all of these."""

    def all_like(signal: str, pattern: str) -> bool:
        texts = sheet.texts[signal].drop_nulls() if signal in sheet else pl.Series(dtype=pl.String)
        return texts.head(1).str.contains(pattern).any() and texts.str.contains(pattern).all()

    for signal in ("period", "hour", "quarter"):
        number = pl.col(signal).str.extract(r"(\d+)")
        if all_like(signal, r"(?i)^h\d\d?[-_ ]?q[1-4]$"):
            _move(sheet, signal, hour=number, quarter=pl.col(signal).str.tail(1))
        elif all_like(signal, r"(?i)^h(ora)? ?\d\d?$"):
            _move(sheet, signal, hour=number)
        elif all_like(signal, r"(?i)^qh? ?\d+$"):
            _move(sheet, signal, **{signal: number})
        elif all_like(signal, rf"\d:\d\d|{_RANGE}") and "start_time" not in sheet:
            _move(sheet, signal, start_time=pl.col(signal))
    if "quarter" in sheet and "period" in sheet and "hour" not in sheet:
        # Unless the quarters are those of the periods, each period is an hour.
        period = _whole(sheet, "period")
        if (period <= 25).all() and ((period - 1) % 4 + 1 != _whole(sheet, "quarter")).any():
            _move(sheet, "period", hour=pl.col("period"))
    if "quarter" in sheet and "period" not in sheet:
        _move(sheet, "quarter", period=pl.col("quarter"))
    if all_like("start_time", _RANGE):
        start, end = (
            pl.col("start_time").str.extract(_RANGE, at)
            + pl.col("start_time").str.extract(_RANGE, at + 1).fill_null(":00")
            for at in (1, 3)
        )
        _move(sheet, "start_time", start_time=start, end_time=end)
    if "day" in sheet and not any(signal in sheet for signal in ("period", "hour", "start_time", "end_time")):
        clocks = sheet.texts["day"].str.extract(r"(\d\d?:\d\d)")
        if clocks.str.contains("[1-9]").any():
            _move(sheet, "day", start_time=pl.col("day"))


def _check_width(sheet: Sheet, days: pl.Series) -> None:
    """A column for each period runs through the whole day, so their number gives their length."""
    width = len(sheet.across)
    is_numbered = "period" in sheet and "hour" not in sheet and (_whole(sheet, "period") <= width).all()
    if width in (23, 24, 25) and is_numbered and "period_minutes" not in sheet:
        sheet.put(period_minutes=pl.lit("60"))
        sheet.notices.append(f"its {width} columns of periods were read as hours. {_STATE_IT.format(15)}")
    if width in (24, 96):
        long_days = [day for day in days.drop_nulls().unique() if period_count(day, 60) == 25]
        refuse_rows(
            sheet.grid,
            sheet.texts.filter(days.is_in(long_days)).unique(ROW),
            lambda row: f"{row['day']} has 25 hours, and {width} columns cannot hold them",
        )


def _from_hours(sheet: Sheet, days: pl.Series, minutes: pl.Series) -> None:
    hour, label = _whole(sheet, "hour"), sheet.labels["hour"]
    period = _whole(sheet, "period") if "period" in sheet else None
    if period is not None and (period.has_nulls() or ((minutes == 60).all() and not _are_quarters(period, hour))):
        _ignore(sheet, "hour", "quarter")
        return
    refuse_rows(
        sheet.grid,
        sheet.texts.filter(hour.is_null()),
        lambda row: f"column {label}: '{row['hour'] or ''}' is not an hour, such as 10 or 09:00",
    )
    if period is not None and (period > 4).any() and not (period == hour).all():
        # The clock is up to an hour ahead of the count, or behind it, on the days when it changes.
        apart = ((period - 1) // 4 - hour).is_between(-2, 1).not_()
        refuse_rows(
            sheet.grid, sheet.texts.filter(apart), lambda row: f"period {row['period']} is not in hour {row['hour']}"
        )
        return
    if (hour == 0).any():
        changing = [day for day in days.drop_nulls().unique() if period_count(day, 60) != 24]
        refuse_rows(
            sheet.grid,
            sheet.texts.filter(days.is_in(changing)).unique("day"),
            lambda row: f"the clocks change on {row['day']}: count its hours from 1, or give start times",
        )
        hour += 1
        sheet.notices.append(f"{label} has a 0, so hour 0 was read as 00:00 to 01:00")
    elif not (hour >= 24).any():
        sheet.notices.append(f"{label} was counted from 1, as REE does: hour 1 is 00:00 to 01:00")
    if period is None or (period > 4).any():
        _put_periods(sheet, hour, 60)
        return
    refuse_rows(sheet.grid, sheet.texts.filter(period == 0), lambda _: "the quarters of an hour are 1 to 4, not 0")
    _put_periods(sheet, (hour - 1) * 4 + period, 15)


def _are_quarters(period: pl.Series, hour: pl.Series) -> bool:
    return (period <= 4).all() and not (period - hour).is_between(0, 1).all()


def _put_periods(sheet: Sheet, periods: pl.Series, minutes: int | pl.Series) -> None:
    sheet.put(period=periods.cast(pl.String), length=pl.lit(minutes).cast(pl.String))
    if "period_minutes" in sheet:
        refuse_rows(
            sheet.grid,
            sheet.texts.filter(_whole(sheet, "period_minutes").cast(pl.String) != pl.col("length")),
            lambda row: f"period_minutes is {row['period_minutes']}, but the row is {row['length']} minutes long",
        )
    sheet.put(period_minutes=pl.col("length"))


def _from_times(sheet: Sheet, table: Table, minutes_on: Callable[[date], int], mapping: Mapping) -> None:
    """Beside times that are all on the hour, `period` is the quarter within it."""
    signal = "start_time" if "start_time" in sheet else "end_time"
    label = sheet.labels.get(signal, signal)
    series = [name for name in table.key if name in sheet and name not in ("day", "mwh", "price")]
    by_quarter = "period" in sheet and sheet.texts[signal].str.contains(r"(^|[ T])\d\d?:00").all()
    series = series if by_quarter else [name for name in series if name != "period"]
    stamps = read_instants(sheet, signal, stamp_texts(sheet, signal), series, mapping)
    rows = sheet.texts.with_columns(start=stamps, length=15 if by_quarter else _lengths(sheet, stamps, minutes_on))
    start, length = pl.col("start"), pl.col("length")
    if signal == "end_time":
        start -= pl.duration(minutes=60 if by_quarter else length)
    if by_quarter:
        start += pl.duration(minutes=pl.lit(_whole(sheet, "period") - 1) * 15)
    elapsed, step = (
        (start - midnight_utc(market_day(start))).dt.total_microseconds(),
        length.cast(pl.Int64) * 60 * 10**6,
    )
    rows = rows.with_columns(day=market_day(start), period=elapsed // step + 1, fits=elapsed % step == 0)
    refuse_rows(
        sheet.grid,
        rows.filter(~(length.is_in([15, 60]) & pl.col("fits")).fill_null(False)),
        lambda row: f"column {label}: '{row[signal]}' does not mark one quarter-hour or one hour",
    )
    periods = rows.sort("start")["period"]
    if "end_time" not in sheet and (periods[0], periods[-1]) == (2, 1) and periods.n_unique() >= 23:
        cause = f"{label} runs up to midnight, so it seems to be each period's end. If so, head it end_time"
        raise sheet.grid.error(sheet.header_row, cause)
    _ignore(sheet, "hour", *(() if by_quarter else ("period",)))
    _put_periods(sheet, rows["period"], rows["length"])
    sheet.put(day=rows["day"].cast(pl.String))


def _lengths(sheet: Sheet, stamps: pl.Series, minutes_on: Callable[[date], int]) -> pl.Series:
    if "start_time" in sheet and "end_time" in sheet:
        return _between(sheet)
    days = pl.select(market_day(pl.lit(stamps))).to_series()
    usual = days.replace_strict({day: minutes_on(day) for day in days.unique()}, return_dtype=pl.Int32)
    if "period_minutes" in sheet:
        return _whole(sheet, "period_minutes").fill_null(usual)
    if (usual == 60).all() or (stamps.dt.minute() != 0).any():
        return usual
    hourly = (stamps.unique().sort().diff().dt.total_minutes() == 60).sum() >= _STEPS_THAT_SHOW_HOURS
    taken, other = ("hours", 15) if hourly else ("quarter-hours", 60)
    sheet.notices.append(f"its times are all on the hour, and the rows were read as {taken}. {_STATE_IT.format(other)}")
    return usual.clip(lower_bound=60) if hourly else usual


def _between(sheet: Sheet) -> pl.Series:
    """Minutes by the clock, which gains or loses an hour at the end of one period when it changes."""

    def minute(signal: str) -> pl.Expr:
        parts = clock_of(pl.col(signal)).str.extract_groups(r"(\d\d?):(\d\d)").struct
        return parts[0].cast(pl.Int32, strict=False) * 60 + parts[1].cast(pl.Int32, strict=False)

    start = minute("start_time")
    length = (minute("end_time") - start) % 1440
    days = parse_days(stamp_texts(sheet, "start_time").str.extract(r"^(.+?)[T ]\d\d?:"))
    changing = days.is_in([day for day in days.drop_nulls().unique() if period_count(day, 60) != 24])
    at_change = pl.lit(changing) & start.is_between(60, 179)
    mended = length.replace({75: 15, 120: 60, 1395: 15, 0: 60})
    return sheet.texts.select(pl.when(at_change).then(mended).otherwise(length).fill_null(0)).to_series()
