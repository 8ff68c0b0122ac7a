"""One auction: one period, one direction (P.O. 7.2 §5.3 and annex I §1.2.2).

Power and prices are integer thousandths here, so that every comparison is exact.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

DECIMALS = 3
ONE_MW: int = 10**DECIMALS


class Reason(StrEnum):
    ASSIGNED = "assigned"
    PRO_RATA = "pro_rata"
    ROUNDED_TO_ZERO = "rounded_to_zero"
    DISPLACED = "displaced_by_indivisible"
    INDIVISIBLE_NOT_NEEDED = "indivisible_not_needed"
    INDIVISIBLE_TOO_LARGE = "indivisible_too_large"
    PRICE_TOLERANCE = "price_tolerance"
    TOO_DEAR = "above_marginal_price"
    REJECTED = "rejected"


class Bid(NamedTuple):
    price: int
    indivisible: bool
    size: int
    provider: str = ""


@dataclass(frozen=True)
class PriceTolerance:
    """TOLPRECRVA as a share, and ABS-TOLPRECRVA."""

    share: Fraction
    threshold: Fraction
    from_last_price: bool = False

    def refuses(self, price: int, reference: int) -> bool:
        increase = price - reference
        return increase > self.threshold and increase > self.share * abs(reference)


def nearest_mw(exact: Fraction | int) -> int:
    """To the nearest MW, a half upwards."""
    return int((exact + ONE_MW // 2) // ONE_MW) * ONE_MW


def rounded_together(exact: Iterable[tuple[Hashable, Fraction | int]]) -> list[int]:
    """Whole MW for each size, such that those of one owner add up to their rounded total."""
    totals: dict[Hashable, Fraction | int] = defaultdict(int)
    sizes = []
    for owner, size in exact:
        sizes.append(nearest_mw(totals[owner] + size) - nearest_mw(totals[owner]))
        totals[owner] += size
    return sizes


def outcome_of(sizes: Iterable[tuple[int, int]], margin: Fraction, stopped_by: str | None) -> str:
    """From each direction's volume, after rounding, and its requirement."""
    share = min(Fraction(volume, requirement) if requirement else 1 for volume, requirement in sizes)
    return "shortage" if share < 1 - margin else stopped_by or ("covered" if share >= 1 else "within_margin")


class Auction:
    """Walks a ladder sorted by price, then divisible before indivisible, then size, then arrival."""

    def __init__(
        self,
        ladder: list[Bid],
        requirement: int,
        margin: Fraction,
        tolerance: PriceTolerance | None = None,
        target: int | None = None,
        *,
        by_provider: bool = False,
        displacing: bool = False,
    ) -> None:
        self.ladder, self._by_provider, self._displacing = ladder, by_provider, displacing
        self.floor = requirement * (1 - margin)
        self.ceiling = requirement * (1 + margin)
        self.target = requirement if target is None else target
        self.reasons = [Reason.TOO_DEAR] * len(ladder)
        self.reference_price: int | None = None
        """The price at which 90 % of the requirement was reached."""
        self.next_price: int | None = None
        """The first price that was not reached."""
        self.stops: dict[int, int] = {}
        """The volume after each price at which a tolerance could have ended the auction."""
        self._exact: list[Fraction | int] = [0] * len(ladder)
        self._total: Fraction | int = 0
        self._walk(tolerance)
        self.assigned = self._rounded()
        self._mark([n for n, mw in enumerate(self.assigned) if self._exact[n] and not mw], Reason.ROUNDED_TO_ZERO)

    @property
    def volume(self) -> int:
        return sum(self.assigned)

    @property
    def price(self) -> int | None:
        """PMRSS or PMRSB: the price of the dearest block assigned."""
        return max((bid.price for bid, size in zip(self.ladder, self.assigned, strict=True) if size), default=None)

    def _walk(self, tolerance: PriceTolerance | None) -> None:
        for price, members in groupby(range(len(self.ladder)), key=lambda index: self.ladder[index].price):
            group = list(members)
            reached = self._total >= self.target
            refused = tolerance and self.reference_price is not None and tolerance.refuses(price, self.reference_price)
            if reached or refused:
                self.next_price = price
                if not reached:
                    self._mark(group, Reason.PRICE_TOLERANCE)
                return
            self._assign_price_group(group)
            if self._total >= self.floor and (
                self.reference_price is None or (tolerance and tolerance.from_last_price)
            ):
                self.reference_price = price
            if tolerance is None and self.floor <= self._total < self.target:
                self.stops[price] = sum(self._rounded())

    def _assign_price_group(self, group: list[int]) -> None:
        divisible = [index for index in group if not self.ladder[index].indivisible]
        offered = sum(self.ladder[index].size for index in divisible)
        taken: Fraction | int = min(offered, self.target - self._total)
        reason = Reason.ASSIGNED if taken == offered else Reason.PRO_RATA
        self._total += taken
        for index in group[len(divisible) :]:
            size = self.ladder[index].size
            excess = max(self._total + size - self.ceiling, Fraction(0))
            if self._total >= self.target:
                self.reasons[index] = Reason.INDIVISIBLE_NOT_NEEDED
            elif excess > taken and not (self._displacing and self._displace(group[0], excess - taken)):
                self.reasons[index] = Reason.INDIVISIBLE_TOO_LARGE
            else:
                self._exact[index], self.reasons[index] = size, Reason.ASSIGNED
                self._total += size - excess
                taken -= min(excess, taken)
                reason = Reason.DISPLACED if excess else reason
        self._mark(divisible, reason)
        for index in divisible:
            size = self.ladder[index].size
            self._exact[index] = size if taken == offered else Fraction(size * taken, offered)

    def _displace(self, before: int, excess: Fraction | int) -> bool:
        """Take `excess` off the cheaper divisible blocks, dearest first and pro rata, if they hold that much."""
        cheaper = [
            index for index in reversed(range(before)) if self._exact[index] and not self.ladder[index].indivisible
        ]
        if sum(self._exact[index] for index in cheaper) < excess:
            return False
        for _, members in groupby(cheaper, key=lambda index: self.ladder[index].price):
            group = list(members)
            held = sum(self._exact[index] for index in group)
            cut = min(held, excess)
            excess -= cut
            for index in group if cut else ():
                self._exact[index] *= 1 - Fraction(cut) / held
                self.reasons[index] = Reason.DISPLACED
        return True

    def _mark(self, indexes: list[int], reason: Reason) -> None:
        for index in indexes:
            self.reasons[index] = reason

    def _rounded(self) -> list[int]:
        if self._by_provider:
            return rounded_together((bid.provider, mw) for bid, mw in zip(self.ladder, self._exact, strict=True))
        return [nearest_mw(mw) if mw else 0 for mw in self._exact]
