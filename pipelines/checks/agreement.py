"""Whether what REE published lies within what the rules allow, one suite per check."""

from dataclasses import dataclass

import polars as pl
from great_expectations import expectations as gxe

from pipelines.checks.validator import unmet


@dataclass
class Agreement:
    checked: int = 0
    mismatches: int = 0
    not_checked: int = 0

    def add(self, name: str, comparisons: pl.DataFrame) -> None:
        compared = comparisons.filter(pl.col("status") != "not_checked")
        self.not_checked += comparisons.height - compared.height
        self.checked += compared.height
        # A suite passes on no rows, which would read as agreement.
        if compared.is_empty():
            return
        bounds = compared.select("published", pl.col("lowest", "highest").fill_null(pl.col("published")))
        at_least = gxe.ExpectColumnPairValuesAToBeGreaterThanB
        suite = {
            "too low": at_least(column_A="published", column_B="lowest", or_equal=True),
            "too high": at_least(column_A="highest", column_B="published", or_equal=True),
        }
        self.mismatches += sum(unmet(name, {**suite}, bounds).values())
