"""e·sios indicators: the API's JSON and the website's export."""

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers import limits
from pipelines.readers.dates import instant_problem, parse_instants
from pipelines.readers.document import PUBLISHED, SIMULATED_MARK, Batch, Document
from pipelines.readers.grid import Grid
from pipelines.readers.headed import ROW, find_header, read_headed
from pipelines.readers.text import decode, plain
from transforms.codes import reading
from transforms.market_time import market_day, midnight_utc
from transforms.rulebook import Rulebook
from transforms.rulebook.series import SERIES, Series
from warehouse.schema import INSTANT, INTEGER, MILLIONTHS, TEXT, Column

_EXPORT = (
    Column("id", INTEGER, "Indicator."),
    Column("name", TEXT, "Its name.", nullable=True),
    Column("geoid", INTEGER, "Area.", nullable=True),
    Column("geoname", TEXT, "Its name.", nullable=True),
    Column("value", MILLIONTHS, "Value; blank where there is none.", nullable=True),
    Column("datetime", INSTANT, "Start of the interval."),
)
_STEPS = (60, 15, 10, 5, 1)
# With fewer one-hour steps than this, stamps all on the hour may be quarter-hours whose zeros were left out.
_STEPS_THAT_SHOW_HOURS = 3


def parse_json(document: Document) -> Any:
    items = sum(map(document.content.count, (b",", b"[", b"{")))
    limits.check_count(document.place, items, "values", limits.MAX_ITEMS)
    try:
        return json.loads(decode(document), parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise document.error(f"the JSON is damaged or cut short ({error.msg})", f"line {error.lineno}") from error
    except (RecursionError, ValueError, ArithmeticError) as error:
        raise document.error("the JSON is nested too deep, or has a number too long") from error


def is_export(grid: Grid) -> bool:
    row = find_header(grid, _EXPORT)
    return row is not None and {"id", "value", "datetime"} <= set(map(plain, grid.cells.row(row)))


def read_export(grid: Grid, rulebook: Rulebook) -> Iterator[Batch]:
    rows = read_headed(grid, _EXPORT).rows.rename({"id": "indicator", "geoid": "geo_id", "datetime": "start_utc"})
    simulated = rows["name"].str.to_lowercase().str.contains(SIMULATED_MARK).any()
    rows = rows.with_columns(position=pl.format("row {}", pl.col(ROW) + 1))
    return _batches(grid.place, rows, rulebook, simulated=bool(simulated))


def read_response(document: Document, indicator: Any, rulebook: Rulebook) -> Iterator[Batch]:
    """`indicator` is the response's member of that name."""
    if not (isinstance(indicator, dict) and _is_id(indicator.get("id")) and isinstance(indicator.get("values"), list)):
        raise document.error("`indicator` lacks its `id` or its `values`")
    entries = [_entry(document, number, entry) for number, entry in enumerate(indicator["values"], 1)]
    schema = {"position": TEXT, "geo_id": INTEGER, "value": MILLIONTHS, "stamp": TEXT}
    rows = pl.DataFrame(entries, schema=schema, orient="row").with_columns(indicator=pl.lit(indicator["id"], INTEGER))
    # `datetime_utc` repeats an hour on the 25-hour day; `datetime` is right.
    rows = rows.with_columns(start_utc=parse_instants(rows["stamp"]))
    for position, stamp in rows.filter(pl.col("start_utc").is_null()).select("position", "stamp").head(1).rows():
        raise document.error(instant_problem(stamp), position)
    simulated = SIMULATED_MARK in str(indicator.get("name")).lower()
    steps = indicator["tiempo"] if isinstance(indicator.get("tiempo"), list) else ()
    by_quarter = any(isinstance(step, dict) and reading("step", str(step.get("name"))) == "15" for step in steps)
    return _batches(document.place, rows, rulebook, simulated=simulated, by_quarter=by_quarter)


def _is_id(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**31


def _entry(document: Document, number: int, entry: Any) -> tuple[str, int | None, Decimal | None, str]:
    position = f"value {number}"
    if not (isinstance(entry, dict) and isinstance(entry.get("datetime"), str) and "value" in entry):
        raise document.error("it lacks `value` or `datetime`", position)
    value, area = entry["value"], entry.get("geo_id")
    if value is not None and (type(value) not in (int, Decimal) or not -(10**11) < value < 10**11):
        raise document.error(f"'{value}' is not a number", position)
    if area is not None and not _is_id(area):
        raise document.error(f"'{area}' is not an area's id", position)
    stamp = entry["datetime"].encode(errors="replace").decode()
    return position, area, None if value is None else round(Decimal(value), 6), stamp


def _batches(
    place: str, rows: pl.DataFrame, rulebook: Rulebook, *, simulated: bool, by_quarter: bool = False
) -> Iterator[Batch]:
    key = ("indicator", "geo_id", "start_utc")
    rows = rows.drop_nulls("value").unique((*key, "value"), keep="first", maintain_order=True)
    if rows.is_empty():
        raise BadInputError(place, "the indicator has no values; REE may not have published them yet")
    for position, start in (
        rows.filter(~pl.struct(key).is_first_distinct()).select("position", "start_utc").head(1).rows()
    ):
        raise BadInputError(f"{place}, {position}", f"a second, different value for {start:%Y-%m-%d %H:%M} UTC")
    for (indicator,), values in rows.group_by("indicator", maintain_order=True):
        known = next((series for series in SERIES if series.indicator == indicator), None)
        periods = _with_periods(place, values, known, rulebook, by_quarter)
        ends = pl.col("start_utc") + pl.duration(minutes=pl.col("period_minutes"))
        span = periods.select(first=pl.col("start_utc").min(), end=ends.max()).row(0)
        # A series that leaves out its zeros speaks for whole days, or a withdrawn value would outlive its reissue.
        yield Batch(
            "indicators", PUBLISHED, periods, span=None if known and known.sparse else span, simulated=simulated
        )


def _with_periods(
    place: str, rows: pl.DataFrame, known: Series | None, rulebook: Rulebook, by_quarter: bool
) -> pl.DataFrame:
    """The step changes within an id over the years and between areas, so each is read off its own stamps."""
    seconds, area_day = pl.col("seconds"), ("day", "geo_id")
    rows = rows.with_columns(day=market_day(pl.col("start_utc"))).with_columns(
        seconds=(pl.col("start_utc") - midnight_utc(pl.col("day"))).dt.total_seconds()
    )
    for (position,) in rows.filter(seconds % 60 != 0).select("position").head(1).rows():
        raise BadInputError(f"{place}, {position}", "the time is not on a whole minute")
    if _grouped_by_day(rows, known):
        raise BadInputError(place, f"indicator {rows['indicator'][0]} is grouped by day or longer; export it ungrouped")
    since = known.quarter_hourly_since if known else None
    expects_quarters = pl.col("day") >= rulebook.dates[since] if since else pl.lit(by_quarter)
    hourly_steps = (seconds.unique().sort().diff() == 3600).sum().over(area_day)
    widest = pl.coalesce(pl.when((seconds % (60 * step) == 0).all().over(area_day)).then(step) for step in _STEPS)
    # A series with a value in every period does not skip three quarter-hours by chance.
    steps_needed = 1 if known and not known.sparse else _STEPS_THAT_SHOW_HOURS
    by_chance = (widest == 60) & (hourly_steps < steps_needed) & expects_quarters
    rows = rows.with_columns(period_minutes=pl.when(by_chance).then(15).otherwise(widest))
    return rows.with_columns(period=seconds // (60 * pl.col("period_minutes")) + 1)


def _grouped_by_day(rows: pl.DataFrame, known: Series | None) -> bool:
    days_that_show_it = _STEPS_THAT_SHOW_HOURS + 1 if known and known.sparse else 2
    return rows["day"].n_unique() >= days_that_show_it and (rows["seconds"] == 0).all()
