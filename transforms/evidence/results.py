"""What a day's rules work out, and the tables that follow from its doubts."""

from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from transforms.evidence.rows import effect_of, is_known, needs_of, said, warning_of, worded
from transforms.evidence.wording import PUBLISHED, UNKNOWN, WARNING, Code
from transforms.market_time import period_count
from transforms.rulebook import DayRules

_KINDS = {UNKNOWN: "not_computed", WARNING: "warning"}


class Results:
    """Frames by table. `ledger` takes all that `post` gives: entries, what is not due, and what is not known."""

    def __init__(self) -> None:
        self.tables: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self.notes: set[str] = set()

    def write(self, table: str, *frames: pl.DataFrame) -> None:
        for rows in frames:
            if not rows.is_empty():
                self.tables[table].append(rows)

    def post(self, *entries: pl.DataFrame) -> None:
        """Write to the ledger, and note each doubt that its rows carry."""
        self.write("ledger", *entries)
        self.note(*(codes for rows in entries for codes in rows["doubts"].drop_nulls().unique()))

    def note(self, *cases: Code | str | tuple[object, Code | str]) -> None:
        """Say something of the day: a doubt, or one whose condition holds."""
        for case in cases:
            holds, codes = case if isinstance(case, tuple) else (True, case)
            self.notes.update(str(codes).split() if holds else ())

    def add(self, other: "Results") -> None:
        self.notes |= other.notes
        for table, frames in other.tables.items():
            self.write(table, *frames)


def note_rows(codes: Iterable[str]) -> pl.DataFrame:
    rows = [
        (_KINDS.get(effect, "assumption"), warning_of(code), code)
        for code in sorted(codes)
        if (effect := effect_of(code)) and effect != PUBLISHED
    ]
    return pl.DataFrame(rows, ("kind", "message", "doubts"), orient="row")


def accounts(entries: pl.DataFrame, rules: DayRules) -> dict[str, pl.DataFrame]:
    """`ledger` has the amounts. The rest is `coverage`, which tells "nothing is due" from `not_computable`."""
    due = is_known() & (pl.col("quantity") != 0)
    rest = worded(entries.filter(~due)).select("period", "period_minutes", "party", "code", "rule", "doubts").unique()
    count = period_count(rules.day, 60) * 60 // pl.col("period_minutes")
    all_day = pl.col("party").is_null() & (pl.col("period").count().over(rest.columns[1:]) == count)
    rest = rest.with_columns(period=pl.when(~all_day).then("period"))
    lacking = rest.filter(~is_known()).unique()
    return {
        "ledger": entries.filter(due),
        "coverage": rest.drop("rule").unique().with_columns(topic="code", origin=pl.lit("computed")),
        "not_computable": lacking.with_columns(needs=said(lacking["doubts"], needs_of)),
    }
