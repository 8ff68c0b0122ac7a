"""A sheet of a user's own, as the rows of an input table."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import polars as pl

from pipelines.errors import EmptyTableError
from pipelines.readers import settings, shares
from pipelines.readers.arrangement import Sheet, a_column_per_measure, arrange
from pipelines.readers.grid import Grid
from pipelines.readers.headed import ROW, check_present, check_unique, read_headed, refuse, typed_rows
from pipelines.readers.headers import PROVIDER_CYCLES, SYSTEM_CYCLES, given_columns, signals_of, tables_beside
from pipelines.readers.hours import in_quarters
from pipelines.readers.mapping import MAPPING, Mapping
from pipelines.readers.periods import number_periods
from pipelines.readers.signal_values import fill_in, translate
from pipelines.readers.stamps import read_instants, settle_date_order, stamp_texts
from pipelines.readers.stray_rows import check_codes, drop_totals
from transforms.market_time import market_day, midnight_utc, period_count, period_start
from transforms.rulebook import Rulebook
from warehouse.schema import DATE, Table, has_repeats

Found = tuple[Table, pl.DataFrame] | str
"""A table's rows, or something that the user should know."""
# A plant's own frequency, say, does not make its export the system's.
_SHOWN_BY = {PROVIDER_CYCLES.name: ("output_mw",), SYSTEM_CYCLES.name: ("target_mw", "price_up", "price_down")}


def read_sheet(grid: Grid, header_row: int, table: Table, rulebook: Rulebook, mapping: Mapping) -> Iterator[Found]:
    sheet = arrange(grid, header_row, table, mapping)
    if table.by_day:
        drop_totals(sheet)
    if sheet.texts.is_empty():
        raise EmptyTableError(grid.where(header_row), "there are no rows under the header")
    if "measure" in sheet:
        a_column_per_measure(sheet, table)
    fill_in(sheet, table, mapping)
    translate(sheet, mapping)
    check_codes(sheet, mapping)
    dated = [column.name for column in table.columns if column.dtype == DATE]
    settle_date_order(sheet, [*dated, "time", "start_time", "end_time"], mapping)
    if "period" in table.schema:
        number_periods(sheet, table, partial(_minutes_on, table, rulebook), mapping)
    if "time" in table.schema:
        _read_times(sheet, table, mapping)
    for filled in _tables_in(sheet, table, mapping):
        columns = given_columns(filled)
        check_present(grid, header_row, columns, sheet.texts.columns)
        # In telemetry, a blank is a value that is not known.
        columns = [column.but(demanded=False) for column in columns] if filled.stamped_at_end else columns
        rows = typed_rows(grid, sheet.texts, sheet.labels, columns)
        yield from _completed(grid, _without_repeats(sheet, rows, filled), filled, rulebook)
    yield from sheet.notices


def read_plain_sheet(grid: Grid, table: Table, rulebook: Rulebook) -> Iterator[Found]:
    """Only the catalogue's own headers count, and every row under them is a record."""
    return _completed(grid, read_headed(grid, given_columns(table)).rows, table, rulebook)


def _read_times(sheet: Sheet, table: Table, mapping: Mapping) -> None:
    if "time" not in sheet and "day" in sheet:
        sheet.texts, sheet.labels["time"] = sheet.texts.rename({"day": "time"}), sheet.labels.get("day", "day")
    if "time" in sheet:
        series = [name for name in ("provider", "zone", "unit", "tariff", "category") if name in sheet]
        sheet.put(time=read_instants(sheet, "time", stamp_texts(sheet, "time"), series, mapping))


def _tables_in(sheet: Sheet, table: Table, mapping: Mapping) -> list[Table]:
    """Telemetry goes to the provider's table, the system's, or both."""
    if len(tables := tables_beside(table)) == 1:
        return [table]
    mapped = {rule.signal for rule in mapping.headers.values()}
    own = {one.name: [s for s in one.schema if s in sheet and s not in ("day", "time", "provider")] for one in tables}
    filled = [
        one
        for one in tables
        if any(signal in mapped or signal in _SHOWN_BY[one.name] or one is table for signal in own[one.name])
    ]
    if not filled:
        raise sheet.grid.error(sheet.header_row, f"missing column: {' or '.join(_SHOWN_BY[table.name])}")
    # Columns left blank must not replace what another export gave.
    filled = [one for one in filled if one is table or any(sheet.texts[s].count() for s in own[one.name])] or filled
    stored = {"day", "time_zone", *(name for one in filled for name in one.schema)}
    if ignored := [label for signal, label in sheet.labels.items() if signal in signals_of(table).keys() - stored]:
        sheet.notices.append(f"ignored the column {', '.join(ignored)}")
    for other in filled:
        if other is not table and mapped.isdisjoint(own[other.name]):
            labels = ", ".join(sheet.labels.get(signal, signal) for signal in own[other.name])
            sheet.notices.append(f"{labels} went to {other.name}")
    return filled


def _without_repeats(sheet: Sheet, rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Exports overlap, and the system's signals stand in every provider's row."""
    key = [name for name in table.key if name != "day"]
    if not table.stamped_at_end or not has_repeats(rows[key]):
        return rows
    distinct = rows.unique(rows.drop(ROW).columns, keep="first", maintain_order=True)
    if "provider" in table.schema or "provider" not in sheet:
        sheet.notices.append(f"left out {rows.height - distinct.height:,} of its rows, which repeat others exactly")
    return distinct


def _completed(grid: Grid, rows: pl.DataFrame, table: Table, rulebook: Rulebook) -> Iterator[Found]:
    if "time" in table.schema:
        # A cycle stamped at midnight closes the day before.
        owner = pl.col("time") - pl.duration(microseconds=int(table.stamped_at_end))
        rows = rows.with_columns(day=market_day(owner))
    if "period" in table.schema:
        rows, notices = _with_periods(grid, rows, table, rulebook)
        yield from notices
    if table.name == "parameters":
        rows = settings.with_known_parameters(grid, rows, rulebook)
        yield from settings.doubts_about_parameters(rows)
    if table.name == "party_map":
        rows = shares.with_co_owners(grid, rows)
    if table.name == "loss_coefficients":
        shares.check_coefficients(grid, rows)
    if table.name == MAPPING:
        rows = settings.with_known_signals(grid, rows)
    if table.key:
        check_unique(grid, rows, [name for name in table.key if name != "simulated"])
    yield table, rows


def _minutes_on(table: Table, rulebook: Rulebook, day: date) -> int:
    since = table.quarter_hourly_since
    return 15 if since and rulebook.on(day).since(since) else 60


def _with_periods(grid: Grid, rows: pl.DataFrame, table: Table, rulebook: Rulebook) -> tuple[pl.DataFrame, list[str]]:
    minutes = {day: _minutes_on(table, rulebook, day) for day in rows["day"].unique()}
    counts = {day: period_count(day, step) for day, step in minutes.items()}
    step = pl.col("day").replace_strict(minutes, return_dtype=pl.Int32)
    rows, notices = in_quarters(rows, table, step)
    wrong = rows.filter((pl.col("period") > pl.col("day").replace_strict(counts)) | (pl.col("period_minutes") != step))
    if not wrong.is_empty():
        problems = [
            (
                row,
                f"period {period} does not fit {day}, which has {counts[day]} periods of {minutes[day]} minutes",
            )
            for row, day, period in wrong.select(ROW, "day", "period").head(20).rows()
        ]
        raise refuse(grid, problems, wrong.height)
    late = rows.filter(pl.col("minute") >= step) if "minute" in table.schema else rows.clear()
    if not late.is_empty():
        problems = [
            (row, f"minute {minute} is not within a period of {minutes[day]} minutes; count from the period's start")
            for row, day, minute in late.select(ROW, "day", "minute").head(20).rows()
        ]
        raise refuse(grid, problems, late.height)
    if "end_minute" in table.schema:
        backwards = rows.filter(pl.col("end_minute") <= pl.col("minute"))[ROW]
        if len(backwards):
            raise refuse(grid, [(row, "end_minute must be after minute") for row in backwards])
    return rows.with_columns(period_minutes=step).with_columns(period_start(midnight_utc(pl.col("day")))), notices
