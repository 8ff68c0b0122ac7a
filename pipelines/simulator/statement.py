"""A participant's simulated statement (reganecu, reganecuQH), with planted differences from the ledger.

The simulator's ledger has amounts only, so its lines have no quantity or price. The entry codes are the ledger's.
"""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pipelines.simulator.clock import MADRID, PERIODS_PER_HOUR, period_start
from pipelines.simulator.market_day import Ledger
from pipelines.simulator.publications.settlement_files import settlement_file

PARTICIPANT = "00XSIMULATED---0"
_FIELDS = 24


class Line(NamedTuple):
    period: int
    party: str
    code: str
    eur: Decimal
    quantity: Decimal | None = None
    price: Decimal | None = None


@dataclass(frozen=True)
class SimulatedStatement:
    name: str
    content: bytes
    planted: dict[tuple[int, str, str], tuple[str, Decimal]]
    """By (period, party, code): what a reconciliation must say, and the ledger's euros less the statement's."""


def simulate_statement(
    day: date,
    ledger: Ledger,
    parties: Collection[str],
    *,
    settlement_round: str = "C2",
    participant: str = PARTICIPANT,
    hourly: bool = False,
    errors: bool = True,
    seed: int = 0,
) -> SimulatedStatement:
    """With ``errors``, one amount is changed, one has its sign turned, one is left out and one is made up."""
    per_line = PERIODS_PER_HOUR if hourly else 1
    amounts: Ledger = defaultdict(Decimal)
    others = set()
    for (period, party, code), euros in ledger.items():
        if party in parties:
            amounts[(period - 1) // per_line + 1, party, code] += euros
        else:
            others.add(((period - 1) // per_line + 1, code))
    planted = _plant(amounts, others, random.Random(f"{day} {seed}")) if errors else {}

    lines = [Line(*entry, euros) for entry, euros in amounts.items()]
    return SimulatedStatement(*statement_file(day, lines, settlement_round, participant, hourly=hourly), planted)


def statement_file(
    day: date, lines: Iterable[Line], settlement_round: str, participant: str = PARTICIPANT, *, hourly: bool = False
) -> tuple[str, bytes]:
    """Its name and its bytes."""
    family = "reganecu" if hourly else "reganecuQH"
    rows = []
    for period, party, code, euros, quantity, price in sorted(lines, key=lambda line: line[:3]):
        stamp = f"{day:%d/%m/%Y}" if hourly else f"{period_start(day, period).astimezone(MADRID):%d/%m/%Y %H:%M:%S}"
        hour = period if hourly else (period - 1) // PERIODS_PER_HOUR + 1
        fields = {
            1: stamp,
            2: hour,
            3: party,
            8: f"{abs(euros):.2f}",
            15: -1 if euros < 0 else 1,
            17: participant,
            20: code,
        }
        if quantity is not None:
            fields |= {4: f"{abs(quantity):f}", 6: f"{price:f}", 16: -1 if quantity < 0 else 1}
        rows.append("".join(f"{fields.get(position, '')};" for position in range(1, _FIELDS + 1)))
    return f"{settlement_round}_{family}_{day:%Y%m%d}_{participant}_simulated", settlement_file(day, family, rows)


def _plant(
    amounts: Ledger, others: set[tuple[int, str]], dice: random.Random
) -> dict[tuple[int, str, str], tuple[str, Decimal]]:
    changed, turned, dropped = dice.sample(sorted(key for key, euros in amounts.items() if abs(euros) > 1), 3)
    gap = Decimal(dice.randint(100, 5000)) / 100
    planted = {
        changed: ("different", gap),
        turned: ("different", 2 * amounts[turned]),
        dropped: ("missing_in_statement", amounts[dropped]),
    }
    # A made-up entry is of a kind that the party gets, in a period in which only others got it.
    kinds = {(party, code) for _, party, code in amounts}
    free = sorted(
        {(period, party, code) for period, code in others for party, own in kinds if own == code} - set(amounts)
    )
    amounts[changed] -= gap
    amounts[turned] *= -1
    del amounts[dropped]
    if free:
        invented = dice.choice(free)
        amounts[invented] = gap
        planted[invented] = ("missing_in_ledger", -gap)
    return planted
