"""The lines of a provider's statement, with their quantities and prices, and two mistakes to put in them."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from pipelines.simulator.afrr.charges import ENERGY_CODE, OFF_CODE
from pipelines.simulator.afrr.settlement import Settlement
from pipelines.simulator.reserve.settlement import ALLOCATION_CODE, REASSIGNMENT_CODE
from pipelines.simulator.reserve.system_operator import Auctions
from pipelines.simulator.rounding import amount_eur, rounded
from pipelines.simulator.statement import Line
from pipelines.simulator.tertiary.settlement import Entry

UNPAID_MW = 20


class Mistake(NamedTuple):
    right: Line
    wrong: Line

    @property
    def eur(self) -> Decimal:
        """What the provider loses by it."""
        return self.right.eur - self.wrong.eur


def reserve_lines(auctions: Auctions, provider: str) -> Iterator[Line]:
    for (period, direction), auction in auctions.items():
        price = auction.correct.price
        for codes, mw in (
            (ALLOCATION_CODE, auction.correct.mw_by_provider.get(provider, 0)),
            (REASSIGNMENT_CODE, -auction.reassigned_mw.get(provider, 0)),
        ):
            if mw:
                yield Line(period, provider, codes[direction], amount_eur(mw, price), Decimal(mw), price)


def afrr_lines(settlement: Settlement, provider: str) -> Iterator[Line]:
    for (_, period, party, code), entry in settlement.items():
        if party == provider:
            mwh = -entry.mwh if code == ENERGY_CODE["down"] else entry.mwh
            yield Line(period, party, code, entry.amount_eur, rounded(mwh, 6), rounded(entry.price, 6))


def tertiary_lines(entries: Iterable[Entry]) -> Iterator[Line]:
    return (Line(e.period, e.unit, e.code, e.amount_eur, e.mwh, rounded(e.price, 2)) for e in entries)


def short_reserve(lines: Sequence[Line]) -> Mistake:
    """The best-paid upward reserve is paid on fewer MW than were assigned."""
    right = max((line for line in lines if line.code == ALLOCATION_CODE["up"]), key=lambda line: line.eur)
    assert right.quantity and right.price
    mw = right.quantity - UNPAID_MW
    return Mistake(right, right._replace(quantity=mw, eur=amount_eur(mw, right.price)))


def doubled_penalty(lines: Sequence[Line]) -> Mistake:
    """The largest penalty for being OFF is charged on twice its energy."""
    right = min((line for line in lines if line.code in OFF_CODE.values()), key=lambda line: line.eur)
    assert right.quantity
    return Mistake(right, right._replace(quantity=2 * right.quantity, eur=2 * right.eur))
