"""What was compared with REE's results and with the user's statement, and what differs."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from pipelines.disputes.deadlines import Deadlines, deadlines
from pipelines.disputes.history import statements_in
from pipelines.disputes.reconciliation import reconcile
from pipelines.stages import CHECKS
from transforms.evidence import round_order
from transforms.statement import DISPUTED
from warehouse.store import Warehouse

MARKET = pl.col("check_name").str.split("_").list.first()
_RECOMPUTED = [name for name, check in CHECKS.items() if check.kind.recomputes]


def checked(comparisons: pl.DataFrame) -> pl.DataFrame:
    """Values compared and values that differ, by check and `kind`: `own`, `system` or `limits`."""
    of_whom = pl.when(pl.col("party").is_null()).then(pl.lit("system")).otherwise(pl.lit("own"))
    kind = pl.when(pl.col("check_name").is_in(_RECOMPUTED)).then(of_whom).otherwise(pl.lit("limits"))
    return (
        comparisons.filter(pl.col("status") != "not_checked")
        .group_by("check_name", kind=kind)
        .agg(compared=pl.len(), differ=(pl.col("status") == "mismatch").sum())
        .sort("kind", "check_name")
    )


@dataclass(frozen=True)
class StatementCheck:
    rows: pl.DataFrame
    """The reconciliation's rows for the user's parties, in each day's latest round."""
    of_others: int
    """The statement's rows that are about other codes."""
    days_without: list[date]
    deadlines: list[Deadlines]

    @property
    def rounds(self) -> list[str]:
        return sorted(set(self.rows["round"]), key=round_order)

    @property
    def differences(self) -> pl.DataFrame:
        rows = self.rows.filter(pl.col("status").is_in(DISPUTED))
        return rows.sort("claim", pl.col("difference_eur").abs(), descending=True, maintain_order=True)

    @property
    def unchecked(self) -> pl.DataFrame:
        return self.rows.filter(~pl.col("status").is_in(["matched", *DISPUTED]))

    @property
    def to_claim_eur(self) -> Decimal:
        return self._claimed(1)

    @property
    def against_eur(self) -> Decimal:
        """What REE paid too much or charged too little."""
        return self._claimed(-1)

    def _claimed(self, sign: int) -> Decimal:
        return sum((max(sign * eur, Decimal(0)) for eur in self.rows.filter("claim")["claim_eur"]), Decimal(0))


def check_statement(warehouse: Warehouse, parties: dict[date, set[str]]) -> StatementCheck | None:
    """None if no statement is loaded for any of the days."""
    days = list(parties)
    if not any(statements_in(warehouse.manifest(day)) for day in days):
        return None
    found = reconcile(warehouse, days)
    own = pl.DataFrame([(day, party) for day in days for party in parties[day]], ("day", "party"), orient="row")
    rows = found.rows.join(own, on=("day", "party"), how="semi", maintain_order="left")
    first_days = rows.group_by(pl.col("day").dt.month_start().alias("month"), "round").agg(pl.col("day").min())
    terms = [deadlines(warehouse, day, name) for day, name in sorted(first_days.select("day", "round").rows())]
    return StatementCheck(rows, found.rows.height - rows.height, found.days_without, terms)
