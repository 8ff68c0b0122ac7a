"""What a sheet does not spell out: the meaning of its own values, and the columns that it leaves out."""

import polars as pl

from pipelines.readers import cells
from pipelines.readers.arrangement import Sheet
from pipelines.readers.dates import parse_day
from pipelines.readers.headers import given_columns, signals_of
from pipelines.readers.mapping import TIME_ZONE, UNKNOWN, Mapping, folded
from warehouse.schema import Table


def translate(sheet: Sheet, mapping: Mapping) -> None:
    """A provider's own rule for a value wins over everyone's."""
    rules = [(rule, rule.signal) for rule in mapping.rules if rule.value and rule.signal and rule.signal in sheet]
    changes: dict[str, pl.Expr] = {}
    for rule, signal in sorted(rules, key=lambda pair: pair[0].provider is not None):
        used = sheet.texts[signal].drop_nulls().unique()
        applies = pl.col(signal).is_in([text for text in used if folded(text) == folded(rule.value or "")])
        if rule.provider and "provider" in sheet:
            applies &= pl.col("provider") == rule.provider
        meant = pl.lit(None if rule.means == UNKNOWN else rule.means, pl.String)
        changes[signal] = pl.when(applies).then(meant).otherwise(changes.get(signal, pl.col(signal)))
    sheet.put(**changes)


def fill_in(sheet: Sheet, table: Table, mapping: Mapping) -> None:
    """From the mapping, the user's only provider, or the sheet's name and title."""
    for signal, text in mapping.constants.items():
        if signal in signals_of(table) and signal != TIME_ZONE:
            sheet.put(**{signal: pl.col(signal).fill_null(text) if signal in sheet else pl.lit(text)})
    sheet.put(**{signal: pl.lit(None, pl.String) for signal in mapping.optional if signal not in sheet})
    lacking = {column.name for column in given_columns(table) if column.required and column.name not in sheet}
    found: dict[str, tuple[object, str]] = {}
    unnamed = "output_mw" in sheet and "provider" not in sheet and "unit" not in table.schema
    if ("provider" in lacking or unnamed) and mapping.provider:
        found["provider"] = mapping.provider, "my_parties"
    if "direction" in lacking and (way := cells.choice(pl.Series([sheet.grid.name]), ("up", "down")).item()):
        found["direction"] = way, "the sheet's name"
    if "day" in lacking and not ("start_time" in sheet and sheet.texts["start_time"].str.len_chars().gt(13).any()):
        titled = {day for row in sheet.grid.top(sheet.header_row) for cell in row if (day := parse_day(cell))}
        if day := parse_day(sheet.grid.name):
            found["day"] = day, "the sheet's name"
        elif len(titled) == 1:
            found["day"] = titled.pop(), "the title"
    for signal, (value, source) in found.items():
        sheet.put(**{signal: pl.lit(str(value))})
        sheet.notices.append(f"it has no column for the {signal}, so {value} was taken from {source}")
