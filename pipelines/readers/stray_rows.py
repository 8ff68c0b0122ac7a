"""Rows of a user's sheet that are not what they seem: totals, and one code spelt two ways."""

import re

import polars as pl

from pipelines.readers.arrangement import Sheet
from pipelines.readers.headed import ROW, refuse_rows
from pipelines.readers.mapping import Mapping

PARTIES = ("provider", "unit", "zone", "party", "brp")
TOTAL = r"(?:sub|gran |grand )?total(?:es|s| general)?|sumas?|sum"
_WHEN = ("day", "time", "period", "hour", "quarter", "start_time", "end_time", "direction", "block", "service", "name")
_ROWS_NAMED = 5


def drop_totals(sheet: Sheet) -> None:
    found = {}
    for signal in (name for name in (*_WHEN, *PARTIES) if name in sheet):
        texts = sheet.texts[signal].drop_nulls().unique()
        totals = texts.filter(texts.str.contains(rf"(?i)\b(?:{TOTAL})\b")).to_list()
        if signal in PARTIES:
            # A firm can have the word in its name, or be the only one in the file.
            rests = {"", *texts} if len(texts) > 1 else set()
            totals = [text for text in totals if re.sub(rf"(?i)\b(?:{TOTAL})\b", "", text).strip(" :") in rests]
        if totals:
            found[signal] = totals
    if not found:
        return
    is_total = pl.any_horizontal(pl.col(signal).is_in(totals) for signal, totals in found.items()).fill_null(False)
    rows = sheet.texts.filter(is_total)[ROW].unique().sort()
    more = f" and {len(rows) - _ROWS_NAMED:,} more" if len(rows) > _ROWS_NAMED else ""
    sheet.notices.append(f"left out the totals in row {', '.join(str(row + 1) for row in rows[:_ROWS_NAMED])}{more}")
    sheet.texts = sheet.texts.filter(~is_total)


def check_codes(sheet: Sheet, mapping: Mapping) -> None:
    """`ax2` would be a party of its own, which nothing of REE's would ever match."""
    for signal in (name for name in PARTIES if name in sheet):
        codes = sheet.texts[signal].drop_nulls().unique(maintain_order=True).to_list()
        first = {code.upper(): code for code in reversed((*mapping.codes, *codes))}
        if others := {code: first[code.upper()] for code in codes if code not in (first[code.upper()], *mapping.codes)}:
            rows = sheet.texts.filter(pl.col(signal).is_in(list(others))).unique(signal, keep="first")
            refuse_rows(
                sheet.grid,
                rows.select(ROW, code=signal, other=pl.col(signal).replace(others)),
                lambda row: f"'{row['code']}' and '{row['other']}' would be two parties. Spell the code one way",
            )
        for code in [code for code in codes if code != code.upper() and code not in mapping.codes][:1]:
            sheet.notices.append(f"'{code}' will not match REE's codes, which are in capitals")
