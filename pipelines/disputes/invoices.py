"""What each round of a participant's statements invoices, by REE's amounts and by Cuadre's."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from pipelines.disputes.history import statements_in
from pipelines.disputes.reconciliation import reconcile
from transforms.calendar import ROUNDS, rounds_covering
from transforms.calendar.invoices import invoiced
from transforms.evidence import is_firm
from warehouse.store import Warehouse


class Invoice(NamedTuple):
    month: date
    participant: str
    round: str
    days: int
    statement_eur: Decimal
    invoiced_eur: Decimal | None
    """None unless the round before is loaded with the same days and files."""
    recomputed_eur: Decimal | None
    """The same, with Cuadre's firm amounts in place of the statements'."""
    unchecked_eur: Decimal
    """The size of the statement's lines that have no firm amount beside them."""


def invoices(warehouse: Warehouse, days: list[date]) -> Iterator[Invoice]:
    """Advances are not invoiced, so only closes count."""
    files: dict[tuple[date, str], dict[str, set[tuple[date, str]]]] = {}
    for day in days:
        for statement in statements_in(warehouse.manifest(day)):
            if statement.round in rounds_covering(day):
                of_month = files.setdefault((day.replace(day=1), statement.participant), {})
                of_month.setdefault(statement.round, set()).add((day, statement.family))
    for (month, participant), held in sorted(files.items()):
        checked = is_firm() & pl.col("difference_eur").is_not_null()
        sums = {
            name: reconcile(warehouse, sorted({day for day, _ in held[name]}), name, participant)
            .rows.select(
                stated=pl.col("statement_eur").sum(),
                right=pl.col("statement_eur").sum() + pl.col("difference_eur").filter(checked).sum(),
                unchecked=pl.col("statement_eur").filter(~checked).abs().sum(),
            )
            .row(0)
            for name in sorted(held)
        }
        theirs, ours = (invoiced({name: row[side] for name, row in sums.items()}) for side in (0, 1))
        for name, (stated, _, unchecked) in sums.items():
            before = ROUNDS[ROUNDS.index(name) - 1]
            due = {file for file in held[name] if before in rounds_covering(file[0])}
            alike = name == ROUNDS[0] or held.get(before, set()) == due
            # With no day of the first fortnight, the second round has nothing to take off.
            amounts = (theirs[name], ours[name]) if due or name == ROUNDS[0] else sums[name][:2]
            charged, right = amounts if alike else (None, None)
            count = len({day for day, _ in held[name]})
            yield Invoice(month, participant, name, count, stated, charged, right, unchecked)
