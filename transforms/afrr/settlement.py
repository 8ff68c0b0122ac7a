"""From cycles to quarter-hours and ledger entries: P.O. 7.2 §9.2.1 to §9.3.3, and P.O. 14.4 §7."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.afrr.response import Charge, Response
from transforms.cycles import PER_HOUR, PER_PERIOD, POWER_DECIMALS, PRICE_DECIMALS, Cycles, Ints, decimal
from transforms.exact import quotient
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, post


@dataclass(frozen=True)
class Item:
    concept: Concept
    direction: str
    charge: Callable[[Response, str], Charge]
    coefficient: str | None = None
    """A penalty's K, which P.O. 7.2 puts inside the mean price."""

    @property
    def energy_sign(self) -> int:
        """P.O. 14.4 takes ESECB as negative, and a penalty's energy as a magnitude."""
        return -1 if self.direction == "down" and not self.coefficient else 1


def _penalties(symbol: str, what: str, section: str, charge: Callable[[Response, str], Charge]) -> list[Item]:
    return [
        Item(
            Concept(
                f"OP{symbol}{end}", f"{what}, {way}", section, f"E{symbol}{end}", f"P{symbol}{end}", "MWh", sign=-1
            ),
            way,
            charge,
            f"K{symbol}",
        )
        for way, end in (("up", "S"), ("down", "B"))
    ]


ENERGY = (
    Item(Concept("DCSEC", "Upward aFRR energy", "§7.1", "ESECS", "PMSECS", "MWh"), "up", Response.accepted),
    Item(Concept("OPSEC", "Downward aFRR energy", "§7.2", "ESECB", "PMSECB", "MWh"), "down", Response.accepted),
)
RESERVE_PENALTIES = _penalties("RITR", "Penalty for insufficient reserve", "§7.3.3", Response.reserve_short)
PENALTIES = (
    *_penalties("OFF", "Penalty for being OFF", "§7.3.1", Response.while_off),
    *_penalties("RI", "Penalty for an inadequate response", "§7.3.2", Response.badly_followed),
    *RESERVE_PENALTIES,
)
ITEMS = (*ENERGY, *PENALTIES)
CONCEPTS = tuple(item.concept for item in ITEMS)
SUMS = ("power", "value_high", "value_low", "unpriced")
_HALF_BITS = 32


def sums(charge: Charge, cycles: Cycles) -> Ints:
    """SUMS by quarter-hour. Power × price is added in two halves, since the total may not fit 64 bits."""
    totals = np.zeros((len(SUMS), cycles.periods), np.int64)
    if len(charge.at):
        periods = charge.at // PER_PERIOD
        starts = np.flatnonzero(np.diff(periods, prepend=-1))
        terms = (charge.power, charge.value >> _HALF_BITS, charge.value & (2**_HALF_BITS - 1), charge.unpriced)
        totals[:, periods[starts]] = np.add.reduceat(np.array(terms), starts, axis=1)
    return totals


def amounts(totals: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """From SUMS and `item`, a position in ITEMS: code, direction, mwh, the mean price and the exact amount."""
    million = 10**POWER_DECIMALS
    items = pl.DataFrame(
        {
            "item": range(len(ITEMS)),
            "code": [item.concept.code for item in ITEMS],
            "direction": [item.direction for item in ITEMS],
            "millionths": [int(million * rules.value(i.coefficient)) if i.coefficient else million for i in ITEMS],
            "sign": [item.energy_sign * item.concept.sign for item in ITEMS],
        }
    )
    total = pl.col("value_high").cast(pl.Int128) * 2**_HALF_BITS + pl.col("value_low")
    value = pl.when(pl.col("unpriced") == 0).then(total * pl.col("millionths"))
    per_cent = PER_HOUR * million * 10 ** (POWER_DECIMALS + PRICE_DECIMALS - 2)
    return (
        totals.join(items, on="item")
        .with_columns(
            mwh=decimal(quotient(pl.col("power"), PER_HOUR)),
            price=decimal(quotient(value, pl.col("power") * 10**PRICE_DECIMALS)),
            amount_eur=decimal(quotient(value * pl.col("sign"), per_cent), 2),
        )
        .filter(pl.col("mwh") > 0)
        .drop(*SUMS, "item", "millionths", "sign")
    )


def ledger_entries(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """`rows` has period, provider, code, mwh, price, basis and warning, and amount_eur where it is known exactly."""
    rows = rows.rename({"provider": "party"})
    return pl.concat(
        post(
            item.concept,
            rows.filter(code=item.concept.code).with_columns(quantity=pl.col("mwh") * item.energy_sign),
            rules,
        )
        for item in ITEMS
    )
