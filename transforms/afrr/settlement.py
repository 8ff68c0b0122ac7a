"""From cycles to quarter-hours and ledger entries: P.O. 7.2 §9.2.1 to §9.3.3, and P.O. 14.4 §7."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.afrr.response import Charge, Response
from transforms.columns import takes
from transforms.cycles import PER_HOUR, PER_PERIOD, POWER_DECIMALS, PRICE_DECIMALS, Cycles, Ints, decimal
from transforms.evidence import DOUBTS, Doubt, doubts, is_firm, is_known
from transforms.exact import euros, number, quotient, rounded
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


def _concept(code: str, what: str, section: str, quantity: str, price: str, sign: int = 1) -> Concept:
    cost = "SALDOLIQ" if sign > 0 else "OPINSECTR"
    return Concept(code, what, section, quantity, price, "MWh", sign=sign, cost=cost, needs=Doubt.NO_CYCLE_PRICE)


def _penalties(symbol: str, what: str, section: str, charge: Callable[[Response, str], Charge]) -> list[Item]:
    return [
        Item(_concept(f"OP{name}", f"{what}, {way}", section, f"E{name}", f"P{name}", -1), way, charge, f"K{symbol}")
        for way, name in (("up", f"{symbol}S"), ("down", f"{symbol}B"))
    ]


ENERGY = (
    Item(_concept("DCSEC", "Upward aFRR energy", "§7.1", "ESECS", "PMSECS"), "up", Response.accepted),
    Item(_concept("OPSEC", "Downward aFRR energy", "§7.2", "ESECB", "PMSECB"), "down", Response.accepted),
)
PENALTIES = (
    *_penalties("OFF", "Penalty for being OFF", "§7.3.1", Response.while_off),
    *_penalties("RI", "Penalty for an inadequate response", "§7.3.2", Response.badly_followed),
    *_penalties("RITR", "Penalty for insufficient reserve", "§7.3.3", Response.reserve_short),
)
ITEMS = (*ENERGY, *PENALTIES)
CONCEPTS = tuple(item.concept for item in ITEMS)
CODES = pl.DataFrame([(i.concept.code, i.direction) for i in ITEMS], ("code", "direction"), orient="row")
IS_ENERGY = pl.col("code").is_in([item.concept.code for item in ENERGY])
_ENDS = ("least", "likely", "most")
SUMS = tuple(f"{name}_{end}" for name in ("power", "upper", "lower") for end in _ENDS)
_HALF_BITS = 32
_MILLION = 10**POWER_DECIMALS
_FILTERS_SLACK_WH = 10
"""Rounded to the watt in each cycle, two runs of a filter can stay a few watts apart for ever."""


def sums(charge: Charge, cycles: Cycles) -> Ints:
    """SUMS by quarter-hour. Power × price is added in two halves, since the total may not fit 64 bits."""
    totals = np.zeros((3, len(_ENDS), cycles.periods), np.int64)
    if len(charge.at):
        periods = charge.at // PER_PERIOD
        starts = np.flatnonzero(np.diff(periods, prepend=-1))
        terms = (charge.power, charge.value >> _HALF_BITS, charge.value & (2**_HALF_BITS - 1))
        for total, term in zip(totals, terms, strict=True):
            total[:, periods[starts]] = np.add.reduceat(term, starts, axis=1)
    return totals.reshape(len(SUMS), -1)


def factor(item: Item, rules: DayRules, provider: str) -> int:
    """Its coefficient, in millionths."""
    return int(_MILLION * rules.value(item.coefficient, provider)) if item.coefficient else _MILLION


def amounts(totals: pl.DataFrame) -> pl.DataFrame:
    """From SUMS, code, factor and the texts of `assess`: mwh, the mean price, the exact amount, and their doubts.

    An amount is firm where both ends give the same cents, and an energy where they give the same kWh.
    """
    energy, pricing, power = pl.col("energy_doubts"), pl.col("price_doubts"), pl.col("power_likely")
    sign = pl.col("code").replace_strict({i.concept.code: i.energy_sign * i.concept.sign for i in ITEMS}, default=1)
    values = [(pl.col(f"upper_{end}").cast(pl.Int128) * 2**_HALF_BITS + pl.col(f"lower_{end}")) for end in _ENDS]
    per_cent = PER_HOUR * _MILLION * 10 ** (POWER_DECIMALS + PRICE_DECIMALS - 2)
    rows = totals.with_columns(
        **{end: quotient(value * pl.col("factor"), per_cent) for end, value in zip(_ENDS, values, strict=True)},
        doubts=doubts(energy, pricing),
    )
    least, usual, most = map(pl.col, _ENDS)
    low, mwh, high = (quotient(pl.col(f"power_{end}"), PER_HOUR) for end in _ENDS)
    loose = (high - low > _FILTERS_SLACK_WH) | (quotient(low, 1000) != quotient(high, 1000))
    return rows.with_columns(
        doubts(DOUBTS, (is_known() & (least != most), pl.col("why_loose"))),
        energy_doubts=doubts(energy, (is_known(energy) & loose, pl.col("why_loose"))),
        mwh=pl.when(is_known(energy)).then(decimal(mwh)),
        margin_mwh=pl.when(is_firm(energy), loose).then(decimal(pl.max_horizontal(high - mwh, mwh - low))),
        price=pl.when(is_known()).then(decimal(quotient(values[1] * pl.col("factor"), power * 10**PRICE_DECIMALS))),
        amount_eur=pl.when(is_known()).then(decimal(usual * sign, 2)),
        margin_eur=pl.when(is_firm(), least != most).then(decimal(pl.max_horizontal(most - usual, usual - least), 2)),
    ).drop(*SUMS, *_ENDS, "factor", "price_doubts", "why_loose")


@takes(rows="period provider code mwh[MWh] price[€/MWh] doubts")
def ledger_entries(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A row may bring margin_eur, and amount_eur where it is known exactly."""
    quantity, rows = pl.col("mwh").alias("quantity"), rows.rename({"provider": "party"})
    posted = (
        post(item.concept, rows.filter(code=item.concept.code).with_columns(quantity * item.energy_sign), rules)
        for item in ITEMS
    )
    return rounded_first(pl.concat(posted), rules)


def rounded_first(entries: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The entries under AFRR_ROUNDING, from those whose amounts are exact. The RCP's have an `item`, and stay."""
    reading = rules.reading("AFRR_ROUNDING")
    if not reading:
        return entries
    quantity, price = rounded(pl.col("quantity"), 3), rounded(pl.col("price"), 2 if reading == 2 else 6)
    new = {"quantity": quantity, "price": price, "amount_eur": euros(quantity, price, pl.col("factor"))}
    # An energy of six decimals that ends in 500 may itself have been rounded up to that half.
    on_half = (quantity - pl.col("quantity")).abs() == number("0.0005")
    either_way = pl.col("margin_eur").fill_null(0) + euros(price.abs(), number("0.001")) + number("0.01")
    new["margin_eur"] = pl.when(on_half).then(either_way).otherwise("margin_eur")
    return entries.with_columns(
        pl.when(pl.col("item").is_null()).then(value).otherwise(name).cast(entries.schema[name]).alias(name)
        for name, value in new.items()
    )
