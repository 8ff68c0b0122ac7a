"""Auditing drafts before they are committed, several days at a time because each suite has a fixed cost."""

from collections import defaultdict
from datetime import date

import polars as pl

from pipelines.checks.agreement import Agreement
from pipelines.checks.structure import structural_problems
from warehouse.catalogue import TABLES
from warehouse.store import Draft, Warehouse


class Audit:
    def __init__(self) -> None:
        self.problems: dict[date, list[str]] = {}
        """Structural faults, by the day that they kept from being committed."""
        self.agreement: dict[str, Agreement] = defaultdict(Agreement)

    def sound(self, drafts: dict[date, Draft]) -> list[date]:
        """The days whose tables are all well formed."""
        problems = _problems(list(drafts.values()))
        if not problems:
            return list(drafts)
        if len(drafts) == 1:
            self.problems.update(dict.fromkeys(drafts, problems))
            return []
        return [day for day, draft in drafts.items() if self.sound({day: draft})]

    def compare(self, warehouse: Warehouse, days: list[date]) -> None:
        columns = ("check_name", "status", "published", "lowest", "highest")
        comparisons = pl.concat(warehouse.read("comparisons", day).select(columns) for day in days)
        for (name,), rows in comparisons.group_by("check_name"):
            self.agreement[name].add(name, rows)


def _problems(drafts: list[Draft]) -> list[str]:
    names = {slot.partition("/")[0] for draft in drafts for slot in draft.manifest.files}
    problems = []
    for name in sorted(names):
        rows = pl.concat(draft.read(name) for draft in drafts)
        if not rows.is_empty():
            problems += structural_problems(TABLES[name], rows)
    return problems
