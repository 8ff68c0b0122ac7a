"""One period's band auction (older P.O. 7.2 annex I §1.6, §1.9 and §1.10), in thousandths of a MW."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from itertools import combinations, groupby
from math import inf
from typing import NamedTuple

from transforms.band.zone import WAYS, Level, Zone, share_out
from transforms.reserve.auction import ONE_MW, Reason, nearest_mw, rounded_together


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
    unit: str = ""


@dataclass(frozen=True)
class Limits:
    margin: Fraction
    completion: int
    """An indivisible block that lacks less than this, in one direction, is given it."""
    minimum: int
    """An assignment of less than this, in one direction only, is dropped."""
    by_unit: bool = False
    retried_alone: bool = False
    shared_by_room: bool = False
    displacing: bool = False


class BandAuction:
    """Walks a ladder sorted by price, then divisible before indivisible, then size, up to `last_price`."""

    def __init__(
        self, ladder: list[Bid], requirement: tuple[int, int], limits: Limits, last_price: float = inf
    ) -> None:
        self.ladder, self._limits = ladder, limits
        self._scale = (requirement[1], requirement[0])
        self._sizes = [(bid.size[0] * self._scale[0], bid.size[1] * self._scale[1]) for bid in ladder]
        self._target = requirement[0] * requirement[1]
        self._ceiling = self._target * (1 + limits.margin)
        self._zones: dict[str, Zone] = defaultdict(Zone)
        self._admitted: list[int] = []
        self._waiting: list[int] = []
        self._divisible: dict[tuple[str, int], list[int]] = defaultdict(list)
        self.reasons: list[StrEnum] = [Reason.TOO_DEAR] * len(ladder)
        self.closing_price: int | None = None
        """The price at which the requirement was met; None if the ladder ran out."""
        self._cut, self._displaced = Reason.PRO_RATA, False
        self._levels: list[dict[str, Level]] = []
        """Each zone's after each price, if they may have to be taken back."""
        self.stops: list[int] = []
        """The prices after which it was within the margin, and could have ended (§1.6)."""
        self._walk(last_price)
        self.exact = self._exact()
        self._whole_mw = [self._rounded(way) for way in WAYS]
        self.assigned = [self._adjusted(index) for index in range(len(ladder))]

    @property
    def price(self) -> int | None:
        """§8.1: the price of the last block that was needed, wholly or in part."""
        return max((bid.price for bid, size in zip(self.ladder, self.assigned, strict=True) if any(size)), default=None)

    @property
    def volumes(self) -> list[int]:
        return [sum(size[way] for size in self.assigned) for way in WAYS]

    def _walk(self, last_price: float) -> None:
        for price, members in groupby(range(len(self.ladder)), key=lambda index: self.ladder[index].price):
            if self.closing_price is not None or price > last_price:
                return
            self._assign_price_group(price, list(members))
            if self._limits.displacing and self.closing_price is None:
                self._levels.append({name: zone.level for name, zone in self._zones.items()})
                if any(self._displace(n) for n in self._waiting if self.reasons[n] == Reason.INDIVISIBLE_TOO_LARGE):
                    self.closing_price, self._cut, self._displaced = price, Reason.DISPLACED, True
            if self.closing_price is None and self._least() >= self._target * (1 - self._limits.margin):
                self.stops.append(price)

    def _assign_price_group(self, price: int, group: list[int]) -> None:
        """First the postponed blocks, which are cheaper; then the divisible ones; then the indivisible ones."""
        bands: dict[str, int] = defaultdict(int)
        zones = {self.ladder[index].zone: self._zones[self.ladder[index].zone] for index in group}
        for index in group:
            if not (bid := self.ladder[index]).indivisible:
                self._divisible[bid.zone, price].append(index)
                zones[bid.zone].offer(self._sizes[index])
                bands[bid.zone] += sum(bid.size)
        while self._admit_one(zones, self._least):
            pass
        filled = {name: zone.filled() for name, zone in zones.items()}
        self._waiting += [index for index in group if self.ladder[index].indivisible]
        needed_indivisible = False
        while name := self._admit_one(filled, self._most):
            filled[name], needed_indivisible = filled[name].filled(), True
        if (most := self._most()) >= self._target:
            self.closing_price = price
            # The closing blocks are cut to the requirement; for an indivisible one, only to the margin (§1.9).
            total = self._ceiling if needed_indivisible else max(self._target, self._least())
            if most > total:
                self._cut_to(total, bands)
                return
        self._zones.update(filled)

    def _displace(self, index: int) -> bool:
        """Admit an oversized block, and give the divisible ones what it leaves of the margin, cheapest first."""
        name = self.ladder[index].zone
        zones = {key: Zone(zone.offered, [0, 0], zone.indivisible, admitting=True) for key, zone in self._zones.items()}
        zones[name] = zones[name].with_indivisible([self._sizes[index]])
        levels = {key: zone.least for key, zone in zones.items()}
        if sum(levels.values()) > self._ceiling:
            return False
        last: dict[str, Level] = {name: zones[name].most}
        for then in (*self._levels, last):
            room = {key: level - levels[key] for key, level in then.items() if level > levels[key]}
            for key, share in share_out(self._ceiling - sum(levels.values()), room, room).items():
                levels[key] += share
        for key, zone in zones.items():
            zone.raise_to(levels[key])
        self._zones.update(zones)
        self._admitted.append(index)
        self.reasons[index] = Reason.ASSIGNED
        return True

    def _most(self) -> int:
        return sum(zone.most for zone in self._zones.values())

    def _least(self) -> Level:
        return sum(zone.least for zone in self._zones.values())

    def _candidates(self, zones: Collection[str]) -> Iterator[tuple[int, ...]]:
        """Each waiting block in merit order; then those that may balance one another: by twos, and all together."""
        waiting = [index for index in self._waiting if self.ladder[index].zone in zones]
        yield from combinations(waiting, 1)
        if self._limits.retried_alone:
            return
        yield from (pair for pair in combinations(waiting, 2) if self.ladder[pair[0]].zone == self.ladder[pair[1]].zone)
        for name in sorted(zones):
            if len(every := tuple(index for index in waiting if self.ladder[index].zone == name)) > 2:
                yield every

    def _admit_one(self, zones: dict[str, Zone], covered: Callable[[], Level]) -> str | None:
        """Admit the first candidate that keeps the ratio in `zones` and the margin overall; return its zone."""
        for group in self._candidates(zones):
            name, sizes = self.ladder[group[0]].zone, [self._sizes[index] for index in group]
            trial, firm = zones[name].with_indivisible(sizes), self._zones[name].with_indivisible(sizes)
            reason: StrEnum = Reason.ASSIGNED
            if not self._keeps_ratio(trial):
                reason = BandReason.POSTPONED
            elif covered() >= self._target:
                reason = Reason.INDIVISIBLE_NOT_NEEDED
            elif self._least() - self._zones[name].least + firm.least > self._ceiling:
                reason = Reason.INDIVISIBLE_TOO_LARGE
            if len(group) == 1 or reason == Reason.ASSIGNED:
                for index in group:
                    self.reasons[index] = reason
            if reason == Reason.ASSIGNED:
                zones[name], self._zones[name] = trial, firm
                self._admitted += group
                self._waiting = [index for index in self._waiting if index not in group]
                return name
        return None

    def _keeps_ratio(self, trial: Zone) -> bool:
        """Exactly, or but for what §1.10 gives at the end to a block that has been assigned something."""
        lacking = (Fraction(trial.shortfall(way), self._scale[way]) for way in WAYS if trial.shortfall(way))
        return trial.most > trial.level and all(mw < self._limits.completion for mw in lacking)

    def _cut_to(self, total: Level, bands: dict[str, int]) -> None:
        """Beyond what is firm, the zones share in proportion to the bands that they offer at the closing price."""
        room = {name: self._zones[name].most - self._zones[name].least for name in bands}
        weights = {name: size for name, size in room.items() if size} if self._limits.shared_by_room else bands
        shares = share_out(total - self._least(), weights, room)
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
            closing = (price == self.closing_price or self._displaced) and zone.level < zone.most
            for index in group:
                size = self.ladder[index].size
                exact[index] = (size[0] * up, size[1] * down)
                short = self._cut if closing else BandReason.TRUNCATED
                self.reasons[index] = Reason.ASSIGNED if exact[index] == size else short
        lacking = {(name, way) for name, zone in self._zones.items() for way in WAYS if zone.is_short(way)}
        for index in reversed(self._admitted):
            bid = self.ladder[index]
            exact[index] = bid.size
            if completed := lacking & {(bid.zone, way) for way in WAYS if bid.size[way]}:
                self.reasons[index] = BandReason.COMPLETED
                lacking -= completed
        return exact

    def _rounded(self, way: int) -> list[int]:
        if self._limits.by_unit:
            return rounded_together((bid.unit, mw[way]) for bid, mw in zip(self.ladder, self.exact, strict=True))
        return [nearest_mw(mw[way]) if mw[way] else 0 for mw in self.exact]

    def _adjusted(self, index: int) -> tuple[int, int]:
        """§1.10: the minimum, then integer MW, never above the offer (thesis §3.4.1.5.3)."""
        exact, size = self.exact[index], self.ladder[index].size
        if not any(exact):
            return 0, 0
        if not all(exact) and sum(exact) < self._limits.minimum:
            self.reasons[index] = BandReason.BELOW_MINIMUM
            return 0, 0
        up, down = (min(self._whole_mw[way][index], size[way] // ONE_MW * ONE_MW) for way in WAYS)
        if not (up or down):
            self.reasons[index] = Reason.ROUNDED_TO_ZERO
        return up, down
