"""Which reading of a choice REE applies, from the periods in which the readings part."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from transforms.columns import takes
from transforms.evidence import backs_claim
from transforms.statement import DISPUTED

FEWEST_PERIODS = 5
"""More than an hour has, since its quarters often repeat one case."""
LEAST_SHARE = 0.8
_STATUS = pl.col("status")
_KEY = ("stated", "minute", "subject")


@dataclass(frozen=True)
class Score:
    periods: tuple[tuple[bool, ...], ...] = ()
    """For each period in which the readings part, whether each of them gives REE's result."""

    def __add__(self, other: "Score") -> "Score":
        return Score(self.periods + other.periods)

    def agreed(self, reading: int) -> int:
        return sum(period[reading] for period in self.periods)

    def bears_out(self, reading: int) -> bool:
        return self.agreed(reading) >= LEAST_SHARE * len(self.periods)

    @property
    def readings(self) -> range:
        return range(len(self.periods[0]) if self.periods else 0)

    @property
    def winner(self) -> int | None:
        """The reading that gives most of REE's results, and is clearly ahead of each of the others."""
        best = max(self.readings, key=self.agreed, default=None)
        if best is None or not self.bears_out(best):
            return None
        return best if all(self._beats(best, other) for other in self.readings if other != best) else None

    def _beats(self, one: int, other: int) -> bool:
        parting = [period[one] for period in self.periods if period[one] != period[other]]
        return sum(parting) >= max(FEWEST_PERIODS, LEAST_SHARE * len(parting))


@takes(
    comparisons="period period_minutes check_name direction party item recomputed published lowest highest status",
    statement="period period_minutes party code entry_code ledger_eur[€] status doubts",
)
def verdicts(comparisons: pl.DataFrame, statement: pl.DataFrame | None) -> pl.DataFrame:
    """The `value` of all that is compared for each result of REE's, and whether it `agrees`.

    That is null unless it is firm and, for an entry, could back a claim: closing a choice releases claims.
    """

    def text(*names: str) -> pl.Expr:
        return pl.concat_str([pl.col(name).cast(pl.String).fill_null("") for name in names], separator="|")

    def listed(rows: pl.DataFrame, subject: pl.Expr, value: pl.Expr, same: str, *differs: str) -> pl.DataFrame:
        return rows.select(
            stated=rows is not comparisons,
            minute=((pl.col("period") - 1) * pl.col("period_minutes")).fill_null(-1),
            subject=subject,
            value=value,
            agrees=pl.when(_STATUS.is_in([same, *differs])).then(same == _STATUS),
        )

    check, values = (
        text("check_name", "direction", "party", "item"),
        text("recomputed", "published", "lowest", "highest"),
    )
    published = listed(comparisons, check, values, "match", "mismatch")
    if statement is None:
        return published
    sure = statement.drop_nulls("code").with_columns(pl.when(backs_claim()).then(_STATUS))
    stated = listed(sure, text("party", "code"), text("ledger_eur"), "matched", *DISPUTED)
    return pl.concat([published, stated], how="vertical_relaxed")


def score(by_reading: Sequence[pl.DataFrame]) -> Score:
    """From one day's `verdicts` under each reading. A result counts only if it is firm under all of them."""
    results = pl.concat(rows.select(_KEY) for rows in by_reading).unique()
    for reading, rows in enumerate(by_reading):
        # With neither a line nor an entry, the statement and the ledger agree that nothing is due.
        nothing_due = pl.col("value").is_null() & pl.col("stated")
        results = (
            results.join(rows, on=_KEY, how="left")
            .with_columns(agrees=pl.when(nothing_due).then(True).otherwise("agrees"))
            .rename({"value": f"value_{reading}", "agrees": f"agrees_{reading}"})
        )
    agrees = [f"agrees_{reading}" for reading in range(len(by_reading))]
    parts = pl.any_horizontal(pl.col("^value_.*$").ne_missing(pl.col("value_0")))
    telling = results.drop_nulls(agrees).filter(parts, ~pl.all_horizontal(agrees))
    return Score(tuple(telling.group_by("minute").agg(pl.col(agrees).all()).sort("minute").select(agrees).rows()))
