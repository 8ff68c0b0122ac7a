"""Auditing drafts before they are committed, several days at a time because a suite has a fixed cost."""

from datetime import date

import polars as pl

from pipelines.checks.structure import checked_columns, problems_in, profile
from warehouse.catalogue import TABLES
from warehouse.store import Draft


def structural_problems(drafts: dict[date, Draft]) -> dict[date, list[str]]:
    """By day; a day whose tables are all well formed is left out."""
    problems = _problems(list(drafts.values()))
    if not problems or len(drafts) == 1:
        return dict.fromkeys(drafts, problems) if problems else {}
    return {day: found for day, draft in drafts.items() if (found := _problems([draft]))}


def _checked_columns(draft: Draft, name: str) -> pl.DataFrame:
    return draft.read(name, columns=checked_columns(TABLES[name]))


def _problems(drafts: list[Draft]) -> list[str]:
    names = {slot.partition("/")[0] for draft in drafts for slot, file in draft.manifest.files.items() if file.rows}
    tables = ((TABLES[name], pl.concat(_checked_columns(draft, name) for draft in drafts)) for name in sorted(names))
    return problems_in(observation for table, rows in tables for observation in profile(table, rows))
