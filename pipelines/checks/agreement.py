"""Whether what REE published lies within what the rules allow, one suite per check."""

from dataclasses import dataclass

import polars as pl

from pipelines.checks.validator import Verdict, between
from transforms.comparison import PUBLISHED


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
    """The suites judge the values themselves, not the `status` that the rules gave them."""
    beyond = pl.max_horizontal(pl.col("lowest") - PUBLISHED, PUBLISHED - pl.col("highest"), 0)
    found = {}
    for (name,), rows in comparisons.group_by("check_name"):
        compared = rows.filter(pl.col("status") != "not_checked").select(beyond.alias("beyond"))
        # A suite passes on no rows, which would read as agreement.
        suite = None if compared.is_empty() else Verdict(name, {"differs": between("beyond", highest=0)}, compared)
        found[name] = (compared.height, suite, rows.height - compared.height)
    return {
        name: Agreement(checked, sum(suite.unmet().values()) if suite else 0, not_checked)
        for name, (checked, suite, not_checked) in found.items()
    }
