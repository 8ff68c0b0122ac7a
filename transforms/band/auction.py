"""One period's band auction (older P.O. 7.2 annex I §1.6, §1.9 and §1.10), in thousandths of a MW."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from itertools import combinations, groupby
from typing import NamedTuple

from transforms.band.zone import WAYS, Level, Zone, share_out
from transforms.reserve.auction import ONE_MW, Reason, nearest_mw


class BandReason(StrEnum):
    """What can befall a block of the band, besides the reserve auction's reasons."""

    TRUNCATED = "truncated_by_ratio"
    POSTPONED = "indivisible_off_ratio"
    COMPLETED = "indivisible_completed"
    BELOW_MINIMUM = "below_minimum_assignment"


class Bid(NamedTuple):
    price: int
    indivisible: bool
    zone: str
    size: tuple[int, int]


@dataclass(frozen=True)
class Limits:
    margin: Fraction
    completion: int
    """An indivisible block that lacks less than this, in one direction, is given it."""
    minimum: int
    """An assignment of less than this, in one direction only, is dropped."""


class BandAuction:
    """Walks a ladder sorted by price, then divisible before indivisible, then size."""

    def __init__(self, ladder: list[Bid], requirement: tuple[int, int], limits: Limits) -> None:
        self.ladder, self._limits = ladder, limits
        self._scale = (requirement[1], requirement[0])
        self._sizes = [(bid.size[0] * self._scale[0], bid.size[1] * self._scale[1]) for bid in ladder]
        self._target = requirement[0] * requirement[1]
        self._zones: dict[str, Zone] = defaultdict(Zone)
        self._admitted: list[int] = []
        self._waiting: list[int] = []
        self._divisible: dict[tuple[str, int], list[int]] = defaultdict(list)
        self.reasons: list[StrEnum] = [Reason.TOO_DEAR] * len(ladder)
        self.closing_price: int | None = None
        """The price at which the requirement was met; None if the ladder ran out."""
        self._cut = Reason.PRO_RATA
        self._walk()
        self.share_covered = Fraction(sum(zone.level for zone in self._zones.values()), self._target)
        """Of the requirement, in both directions alike, before the final adjustments."""
        self.exact = self._exact()
        self.assigned = [self._adjusted(index) for index in range(len(ladder))]

    @property
    def price(self) -> int | None:
        """§8.1: the price of the last block that was needed, wholly or in part."""
        return max((bid.price for bid, size in zip(self.ladder, self.assigned, strict=True) if any(size)), default=None)

    def _walk(self) -> None:
        for price, members in groupby(range(len(self.ladder)), key=lambda index: self.ladder[index].price):
            bands: dict[str, int] = defaultdict(int)
            touched = set()
            for index in members:
                bid = self.ladder[index]
                zone = self._zones[bid.zone]
                touched.add(bid.zone)
                if bid.indivisible:
                    self._waiting.append(index)
                else:
                    self._divisible[bid.zone, price].append(index)
                    zone.offered = [zone.offered[way] + self._sizes[index][way] for way in WAYS]
                    bands[bid.zone] += sum(bid.size)
            before = len(self._admitted)
            while self._admit_one_more(price, touched):
                pass
            if self._most() >= self._target:
                self._close(price, bands, self._admitted[before:])
                return
            for name in touched:
                self._zones[name].raise_to(self._zones[name].most)

    def _most(self) -> int:
        return sum(zone.most for zone in self._zones.values())

    def _least(self) -> Level:
        return sum(zone.least for zone in self._zones.values())

    @property
    def _ceiling(self) -> Fraction:
        return self._target * (1 + self._limits.margin)

    def _candidates(self, zones: set[str]) -> Iterator[tuple[int, ...]]:
        """Each waiting block in merit order; then those that may balance one another: by twos, and all together."""
        waiting = [index for index in self._waiting if self.ladder[index].zone in zones]
        yield from combinations(waiting, 1)
        for name in sorted(zones):
            own = [index for index in waiting if self.ladder[index].zone == name]
            yield from combinations(own, 2)
            if len(own) > 2:
                yield tuple(own)

    def _admit_one_more(self, price: int, zones: set[str]) -> bool:
        """A postponed block is cheaper than the divisible ones of this price; one of this price comes after them."""
        for group in self._candidates(zones):
            name = self.ladder[group[0]].zone
            trial = self._zones[name].with_indivisible(self._sizes[index] for index in group)
            reason: StrEnum = Reason.ASSIGNED
            if not self._keeps_ratio(trial, group):
                reason = BandReason.POSTPONED
            elif (self._most() if self.ladder[group[-1]].price == price else self._least()) >= self._target:
                reason = Reason.INDIVISIBLE_NOT_NEEDED
            elif self._least() - self._zones[name].least + trial.least > self._ceiling:
                reason = Reason.INDIVISIBLE_TOO_LARGE
            if len(group) == 1 or reason != BandReason.POSTPONED:
                for index in group:
                    self.reasons[index] = reason
            if reason == Reason.ASSIGNED:
                self._zones[name] = trial
                self._admitted += group
                self._waiting = [index for index in self._waiting if index not in group]
                return True
        return False

    def _keeps_ratio(self, trial: Zone, group: tuple[int, ...]) -> bool:
        """Exactly, or but for what §1.10 gives an assigned block at the end."""
        allowed = min(self._limits.completion, *(sum(self.ladder[index].size) for index in group))
        return all(not (short := trial.shortfall(way)) or short < allowed * self._scale[way] for way in WAYS)

    def _close(self, price: int, bands: dict[str, int], admitted: list[int]) -> None:
        """Cut to the requirement; or, if an indivisible block of this price was needed, only to the margin."""
        needed_indivisible = any(self.ladder[index].price == price for index in admitted)
        total = min(self._most(), self._ceiling) if needed_indivisible else max(self._target, self._least())
        room = {name: self._zones[name].most - self._zones[name].least for name in bands}
        shares = share_out(total - self._least(), bands, room)
        self.closing_price = price
        if total > self._target:
            self._cut = Reason.DISPLACED
        for name, zone in self._zones.items():
            zone.raise_to(zone.least + shares.get(name, 0))

    def _exact(self) -> list[tuple[Level, Level]]:
        """A zone's divisible power goes to its blocks in merit order, pro rata within a price."""
        exact: list[tuple[Level, Level]] = [(0, 0)] * len(self.ladder)
        left = {name: list(zone.taken) for name, zone in self._zones.items()}
        for (name, price), group in self._divisible.items():
            offered = [sum(self._sizes[index][way] for index in group) for way in WAYS]
            taken = [min(offered[way], left[name][way]) for way in WAYS]
            left[name] = [left[name][way] - taken[way] for way in WAYS]
            up, down = (1 if taken[way] == offered[way] else Fraction(taken[way], offered[way]) for way in WAYS)
            zone = self._zones[name]
            closing = price == self.closing_price and zone.level < zone.most
            for index in group:
                size = self.ladder[index].size
                exact[index] = (size[0] * up, size[1] * down)
                short = self._cut if closing else BandReason.TRUNCATED
                self.reasons[index] = Reason.ASSIGNED if exact[index] == size else short
        lacking = {(name, way) for name, zone in self._zones.items() for way in WAYS if zone.shortfall(way)}
        for index in reversed(self._admitted):
            bid = self.ladder[index]
            exact[index] = bid.size
            if completed := lacking & {(bid.zone, way) for way in WAYS if bid.size[way]}:
                self.reasons[index] = BandReason.COMPLETED
                lacking -= completed
        return exact

    def _adjusted(self, index: int) -> tuple[int, int]:
        """§1.10: the minimum, then whole MW, never above the offer (thesis §3.4.1.5.3)."""
        exact, size = self.exact[index], self.ladder[index].size
        if not any(exact):
            return 0, 0
        if not all(exact) and sum(exact) < self._limits.minimum:
            self.reasons[index] = BandReason.BELOW_MINIMUM
            return 0, 0
        up, down = (min(nearest_mw(exact[way]), size[way] // ONE_MW * ONE_MW) for way in WAYS)
        if not (up or down):
            self.reasons[index] = Reason.ROUNDED_TO_ZERO
        return up, down
