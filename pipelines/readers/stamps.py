"""The instants of a user's sheet: date and time together or apart, in any zone, through the hour that repeats."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from pipelines.readers import dates
from pipelines.readers.arrangement import Sheet
from pipelines.readers.headed import ROW, refuse_rows
from pipelines.readers.headers import zone_in
from pipelines.readers.mapping import DATE_ORDER, TIME_ZONE, Mapping
from transforms.market_time import ZONE

DAY_FIRST = "dates were read day first"
CLOCK = r"^\d\d?:\d\d"
_NUMERIC_DATE = r"^(\d\d?)([-/.])(\d\d?)([-/.](?:\d{4}|\d\d)\b)"
# Excel adds up a column of stamps in fractions of a day, and is 7 ms out after one day of cycles.
_DRIFT_MICROSECONDS = 50_000


def settle_date_order(sheet: Sheet, signals: Sequence[str], mapping: Mapping) -> None:
    """Dates are day first unless the mapping says otherwise. A file that could be either is told so."""
    order, present = mapping.constants.get(DATE_ORDER), [signal for signal in signals if signal in sheet]
    if order == "month_first":
        sheet.put(**{signal: pl.col(signal).str.replace(_NUMERIC_DATE, "${3}${2}${1}${4}") for signal in present})
    if order or not present:
        return
    openings = pl.concat([sheet.texts[signal].str.head(10).unique(maintain_order=True) for signal in present])
    written = [match for text in openings.drop_nulls() if (match := re.match(_NUMERIC_DATE, text))]
    if all(int(match[1]) <= 12 for match in written):
        for match in [match for match in written if int(match[1]) != int(match[3])][:1]:
            if day := dates.parse_day(match[0]):
                sheet.notices.append(f"{DAY_FIRST}: {match[0]} is {day.day} {day:%B %Y}")


def clock_of(text: pl.Expr) -> pl.Expr:
    """Excel gives a time of day a date of its own, on which 24:00 is the next day."""
    return text.str.replace(r"^1899-12-3[01] ", "").str.replace(r"^1900-01-01 00:00:00$", "24:00")


def stamp_texts(sheet: Sheet, signal: str) -> pl.Series:
    """A bare time of day is joined to its row's date."""
    if "day" not in sheet:
        return sheet.texts[signal]
    clock, day = clock_of(pl.col(signal)), pl.col("day").str.replace(dates.MIDNIGHT, "")
    joined = pl.when(clock.str.contains(CLOCK)).then(pl.concat_str(day, clock, separator=" ")).otherwise(signal)
    return sheet.texts.select(joined).to_series()


def read_instants(sheet: Sheet, signal: str, texts: pl.Series, series: Sequence[str], mapping: Mapping) -> pl.Series:
    """`series` are the signals within which the rows run in order of time."""
    label = sheet.labels.get(signal, signal)
    said = mapping.constants.get(TIME_ZONE) or zone_in(label) or zone_in(sheet.labels.get("day", ""))
    zone = pl.coalesce(*([TIME_ZONE] if TIME_ZONE in sheet else []), pl.lit(said, pl.String))
    subject = {f"series {name}": pl.col(name) for name in series}
    rows = sheet.texts.with_columns(text=texts).select(ROW, "text", stated=zone, **subject)
    rows = rows.hstack(dates.split_stamps(_with_midnights(rows["text"])))
    if sheet.grid.from_excel or rows["text"].head(1).str.contains(dates.SERIAL).any():
        rows = _without_drift(sheet, rows)
    rows = rows.with_columns(zone=pl.coalesce("zone", "stated"))
    above = (cell for row in sheet.grid.top(sheet.header_row) for cell in row if cell)
    if rows["zone"].null_count() and any(re.search(r"\b(UTC|GMT)\b", cell) for cell in above):
        sheet.notices.append(f"its title mentions UTC, but times were read as Madrid's. If wrong, map its {TIME_ZONE}")
    rows = rows.hstack(dates.in_utc(rows["local"], rows["zone"].fill_null(ZONE)))
    instants = _by_row_order(rows, list(subject))
    refuse_rows(
        sheet.grid,
        rows.filter(instants.is_null()),
        lambda row: (
            f"column {label}: "
            + ("the cell is empty" if row["text"] is None else dates.instant_problem(row["text"], row["zone"]))
        ),
    )
    return instants


def _with_midnights(texts: pl.Series) -> pl.Series:
    """Some programs write midnight as the date alone."""
    short = texts.filter(texts.str.len_bytes() <= 11)
    if len(short) * 2 >= len(texts):
        return texts
    return texts.replace({text: f"{text} 00:00" for text in short.unique() if dates.parse_day(text)})


def _without_drift(sheet: Sheet, rows: pl.DataFrame) -> pl.DataFrame:
    whole = pl.col("local").dt.round("1s")
    drift = rows.select((pl.col("local") - whole).dt.total_microseconds().abs().max()).item()
    if not drift or drift > _DRIFT_MICROSECONDS:
        return rows
    if drift >= 1000:
        sheet.notices.append(f"Excel's drift of up to {drift // 1000} ms was rounded off the times")
    return rows.with_columns(local=whole)


def _by_row_order(rows: pl.DataFrame, series: Sequence[str]) -> pl.Series:
    """In the hour that repeats, the clock steps back once: rows before that are summer time. Else they stay null."""
    first, last = pl.col("earliest"), pl.col("latest")
    instants = rows.select(pl.when(first == last).then(first)).to_series()
    if not (rows["earliest"] != rows["latest"]).any():
        return instants
    dated = rows.with_row_index("position").drop_nulls("earliest").with_columns(date=pl.col("local").dt.date())
    for day in dated.filter((first != last).any().over(*series, "date")).partition_by(*series, "date"):
        steps = np.sign(np.diff(day["local"].to_physical().to_numpy()))
        day = day.reverse() if steps.sum() < 0 else day
        twice = day.filter(first != last)
        steps = np.diff(twice["local"].to_physical().to_numpy())
        back = np.flatnonzero(steps <= 0 if len(steps) == 1 else steps < 0)
        if len(back) == 1:
            turn = int(back[0]) + 1
            instants.scatter(twice["position"], pl.concat([twice["earliest"][:turn], twice["latest"][turn:]]))
    return instants
