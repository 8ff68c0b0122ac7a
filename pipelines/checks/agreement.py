"""Whether what REE published lies within what the rules allow."""

from collections import Counter
from dataclasses import dataclass

import polars as pl

from pipelines.checks.validator import Expectation, unexpected_rows
from transforms.comparison import PUBLISHED

_SUITE: list[Expectation] = [("ExpectColumnValuesToBeBetween", {"column": "beyond", "max_value": 0})]


@dataclass(frozen=True)
class Agreement:
    checked: int = 0
    mismatches: int = 0
    not_checked: int = 0

    def __add__(self, other: "Agreement") -> "Agreement":
        return Agreement(
            self.checked + other.checked, self.mismatches + other.mismatches, self.not_checked + other.not_checked
        )


def agreements(comparisons: pl.DataFrame) -> dict[str, Agreement]:
    """By check. The suite judges the values themselves, not the `status` that the rules gave them."""
    beyond = pl.max_horizontal(pl.col("lowest") - PUBLISHED, PUBLISHED - pl.col("highest"), 0)
    compared = comparisons.filter(pl.col("status") != "not_checked").select(
        "check_name", beyond=beyond.cast(pl.Float64)
    )
    differing = (
        unexpected_rows("agreement", _SUITE, {"beyond": compared["beyond"].to_numpy()}) if compared.height else []
    )
    names = (comparisons["check_name"], compared["check_name"], compared["check_name"].gather(differing))
    held, checked, mismatches = (Counter(dict(series.value_counts().iter_rows())) for series in names)
    return {name: Agreement(checked[name], mismatches[name], held[name] - checked[name]) for name in held}
