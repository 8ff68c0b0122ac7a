"""What each unit collects or pays for its tertiary energy (P.O. 14.4 §6 and §10)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from pipelines.simulator.clock import MADRID, period_start, shifted
from pipelines.simulator.market_day import SIGN, Direction, Ledger
from pipelines.simulator.rounding import amount_eur
from pipelines.simulator.tertiary.offers import Allocation, dearest
from pipelines.simulator.tertiary.prices import Leg, Prices, Slot

QUARTER_MINUTES, HOUR_MINUTES = 15, 60
ENERGY_STEP_MWH = Decimal("0.001")
MER_PREMIUM, MER_DISCOUNT = Fraction(115, 100), Fraction(85, 100)

SCHEDULED_CODE = {"up": "DCTERP", "down": "OPTERP"}
DIRECT_CODE = {"up": "DCTERD", "down": "OPTERD"}

# MWh by slot and unit, as magnitudes.
Energies = dict[tuple[Slot, str], Decimal]


class Entry(NamedTuple):
    """Energy up and money received are positive (§3.1). A MER price includes its factor, unrounded."""

    day: date
    period: int
    direction: Direction
    leg: Leg | Literal["MER"]
    unit: str
    code: str
    mwh: Decimal
    price: Decimal | Fraction

    @property
    def amount_eur(self) -> Decimal:
        return amount_eur(self.mwh, self.price)


def energies(allocations: Iterable[Allocation]) -> Energies:
    """ETERP and ETERD, to three decimals (§3.2 a). A direct activation runs to the end of the next quarter-hour."""
    mw_minutes: Energies = defaultdict(Decimal)
    for need, block, mw in allocations:
        quarter = need.day, need.period
        if need.activation == "scheduled":
            mw_minutes[(*quarter, need.direction, "scheduled"), block.unit] += mw * QUARTER_MINUTES
        else:
            mw_minutes[(*quarter, need.direction, "QH0"), block.unit] += mw * (QUARTER_MINUTES - need.minute)
            mw_minutes[(*shifted(quarter, 1), need.direction, "QH1"), block.unit] += mw * QUARTER_MINUTES
    return {key: (total / HOUR_MINUTES).quantize(ENERGY_STEP_MWH, ROUND_HALF_UP) for key, total in mw_minutes.items()}


def settle(allocations: Iterable[Allocation], prices: Mapping[Slot, Decimal | Fraction]) -> list[Entry]:
    """§6.1 and §6.2. A negative price turns the amount's sign, and the entry keeps its formula's symbol."""
    entries = []
    for (slot, unit), mwh in sorted(energies(allocations).items()):
        _, _, direction, leg = slot
        code = (SCHEDULED_CODE if leg == "scheduled" else DIRECT_CODE)[direction]
        entries.append(Entry(*slot, unit, code, SIGN[direction] * mwh, prices[slot]))
    return entries


def settle_mer(day: date, period: int, direction: Direction, unit: str, mwh: Decimal, prices: Prices) -> Entry:
    """§6.3, for ``mwh`` as a magnitude. ``prices`` holds the quarter-hour's own and, if it has none, last month's.

    Its own QH0 price is the direct marginal one, PMTERDQ0, before the scheduled price is set against it.
    """
    legs: tuple[Leg, ...] = ("scheduled", "QH0")
    own = [prices[day, period, direction, leg] for leg in legs if (day, period, direction, leg) in prices]
    # The formulas leave out a price of zero; P.O. 7.3 §12.1.3 counts it with the positive ones.
    all_negative = bool(own) and max(own) < 0
    base = Fraction(dearest(direction, *own)) if own else last_month_mean(prices, day, period, direction)
    collects = (direction == "up") != all_negative
    code, factor = ("DCTERMER", MER_PREMIUM) if collects else ("OPTERMER", MER_DISCOUNT)
    return Entry(day, period, direction, "MER", unit, code, SIGN[direction] * mwh, factor * base)


def last_month_mean(prices: Prices, day: date, period: int, direction: Direction) -> Fraction:
    """The plain mean of that clock time's scheduled and direct prices over the previous calendar month (§6.3, §10).

    It is a price, so it has the market's precision (§3.2 c).
    """
    clock_time = period_start(day, period).astimezone(MADRID).time()
    month_end = day.replace(day=1) - timedelta(days=1)
    sample = [
        Fraction(price)
        for (when, number, way, _), price in prices.items()
        if month_end.replace(day=1) <= when <= month_end
        and way == direction
        and period_start(when, number).astimezone(MADRID).time() == clock_time
    ]
    if not sample:
        raise LookupError(f"{month_end:%Y-%m} has no {direction}ward tertiary price in period {period}.")
    return Fraction(amount_eur(Decimal(1), sum(sample, Fraction(0)) / len(sample)))


def with_safeguard(prices: Prices, anomalies: Iterable[tuple[date, int, Direction]]) -> dict[Slot, Decimal | Fraction]:
    """§10: energy that flows in an anomalous quarter-hour and direction settles at last month's mean."""
    legs: tuple[Leg, ...] = ("scheduled", "QH0", "QH1")
    safeguarded: dict[Slot, Decimal | Fraction] = dict(prices)
    for anomaly in anomalies:
        mean = last_month_mean(prices, *anomaly)
        for leg in legs:
            safeguarded[*anomaly, leg] = mean
    return safeguarded


def ledger(entries: Sequence[Entry], day: date) -> Ledger:
    """One day's amounts. A QH0 and a QH1 in the same period share a code: each is rounded, then they add up."""
    amounts: Ledger = defaultdict(Decimal)
    for entry in entries:
        if entry.day == day:
            amounts[entry.period, entry.unit, entry.code] += entry.amount_eur
    return dict(amounts)
