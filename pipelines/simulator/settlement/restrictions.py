"""What a unit gets or pays for technical restrictions, day-ahead (P.O. 14.4 §20) and in real time (§21)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from pipelines.simulator.rounding import Exact
from pipelines.simulator.settlement.entries import (
    ZERO,
    Block,
    Entry,
    NotComputable,
    lump_sum,
    priced,
    to_cents,
    value_eur,
)
from pipelines.simulator.settlement.texts import Text

UP, DOWN = 1, -1
HIGH, LOW = Fraction("1.15"), Fraction("0.85")


class Rate(NamedTuple):
    """A symbol and the factor on PMD, or on last month's mean PMED."""

    code: str
    factor: Exact = 1
    on_last_month: bool = False


# Section: direction, symbol.
AT_OFFER_PRICE = {
    "20.1": (UP, "DCERPVPV"),
    "20.5": (DOWN, "OPERPVPV"),
    "20.9": (UP, "DCERECOOSS"),
    "20.12": (DOWN, "OPERECOOSB"),
    "21.1": (UP, "DCERTRS"),
    "21.3": (UP, "DCERTRS"),
    "21.4": (DOWN, "OPERTRS"),
    "21.6": (DOWN, "OPERTRB"),
}
WITH_START_UPS = ("20.1", "21.1")

# Section: direction, the rate when PMD ≥ 0, the rate when PMD < 0.
AT_MARKET_PRICE = {
    "20.2": (UP, Rate("DCERPVPVMER", HIGH), Rate("DCERPVPVMER", HIGH, on_last_month=True)),
    "20.3": (UP, Rate("DCERPVPC"), Rate("DCERPVPC")),
    "20.4": (DOWN, Rate("OPERPVPV"), Rate("OPERPVPV")),
    "20.10": (UP, Rate("DCERECOS", LOW), Rate("OPERECOS", HIGH)),
    "20.11": (UP, Rate("DCERECOMERS", HIGH), Rate("DCERECOMERS", HIGH, on_last_month=True)),
    "20.13": (DOWN, Rate("OPERECOSOB", HIGH), Rate("DCERECOSOB", LOW)),
    "20.14": (DOWN, Rate("OPERECOMERB", LOW), Rate("DCERECOMERB", HIGH)),
    "21.2": (UP, Rate("DCERTRMER", HIGH), Rate("DCERTRMER", HIGH, on_last_month=True)),
    "21.5": (DOWN, Rate("OPERTRMER", LOW), Rate("DCERTRMER", HIGH)),
    "21.7": (DOWN, Rate("OPERTRMER", LOW), Rate("DCERTRMER", HIGH)),
}


@dataclass(frozen=True)
class StartUp:
    """A scheduled cold or hot start: its CAF or CAC, and the periods that required it (NARRF or NARRC)."""

    cost_eur: Decimal
    periods: Sequence[int]


@dataclass(frozen=True)
class FixedCosts:
    """One period's share of the thermal group's starts, of extra gas turbines' starts (DCAA), and ChAA."""

    start_ups_eur: Exact = ZERO
    turbine_start_ups_eur: Exact = ZERO
    turbine_running_eur: Exact = ZERO

    @property
    def total_eur(self) -> Fraction:
        return Fraction(self.start_ups_eur) + Fraction(self.turbine_start_ups_eur) + Fraction(self.turbine_running_eur)


def start_ups_eur(text: Text, start_ups: Sequence[StartUp], period: int, periods_up: Sequence[int]) -> Fraction:
    """A period's share of the day's starts (§20.1, §21.1); ``periods_up`` have restriction energy up (NARR).

    The April 2024 text spreads all starts over all those periods; the later ones, each start over its own.
    """
    share = Fraction(0)
    for start_up in start_ups:
        periods = periods_up if text is Text.APRIL_2024 else start_up.periods
        if period in periods:
            share += Fraction(start_up.cost_eur) / len(periods)
    return share


def turbine_start_ups_eur(turbines: int, cost_eur: Decimal, periods: int) -> Fraction:
    """DCAA = NarrA × CAA / NAA (§20.1, §21.1)."""
    return turbines * Fraction(cost_eur) / periods


def at_offer_price(section: str, unit: str, blocks: Sequence[Block], fixed: FixedCosts | None = None) -> list[Entry]:
    """An entry for each block. The fixed costs are paid once, with the first."""
    direction, code = AT_OFFER_PRICE[section]
    if fixed and (section not in WITH_START_UPS or not blocks):
        raise ValueError("fixed costs go with a block of §20.1 or §21.1")
    entries: list[Entry] = []
    for block in blocks:
        _check_direction(section, direction, block.mwh)
        eur = value_eur([block]) + (fixed.total_eur if fixed and not entries else 0)
        if block.mwh or eur:
            entries.append(Entry(unit, code, section, to_cents(eur), Fraction(block.mwh)))
    return entries


def at_market_price(
    section: str, unit: str, mwh: Decimal, day_ahead_price: Decimal, last_month_price: Exact | None = None
) -> list[Entry]:
    """Energy valued from PMD: without an offer, by the exceptional mechanism, or under §20.3 and §20.4."""
    direction, usual, negative = AT_MARKET_PRICE[section]
    _check_direction(section, direction, mwh)
    rate = usual if day_ahead_price >= 0 else negative
    price = last_month_price if rate.on_last_month else day_ahead_price
    if price is None:
        raise NotComputable(f"§{section} needs last month's mean price when the day-ahead price is negative")
    return priced(unit, rate.code, section, mwh, price, rate.factor)


def missed_start_ups(section: Literal["20.1.1", "21.1.1"], unit: str, missed: FixedCosts) -> list[Entry]:
    """OPINCARR, OPINCDCAA and OPINCChAA: the part of a period's fixed costs that the meters do not bear out."""
    return [
        *lump_sum(unit, "OPINCARR", section, -missed.start_ups_eur),
        *lump_sum(unit, "OPINCDCAA", section, -missed.turbine_start_ups_eur),
        *lump_sum(unit, "OPINCChAA", section, -missed.turbine_running_eur),
    ]


def _check_direction(section: str, direction: int, mwh: Decimal) -> None:
    if mwh * direction < 0:
        raise ValueError(f"§{section} settles energy {'up' if direction == UP else 'down'}, not {mwh} MWh")
