"""The climb up the band ladder, before any rounding (older P.O. 7.2 annex I §1.6 and §1.9)."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, groupby

from pipelines.simulator.band.zone import Block, Zone
from pipelines.simulator.reserve.auction import BAND_CEILING


def climb(blocks: Iterable[Block], up_mw: Fraction, down_mw: Fraction) -> dict[str, Zone]:
    """Go a price at a time until the requirement is met. Every zone keeps the ratio, so upward MW measure it all."""
    ladder = sorted(blocks, key=lambda block: (block.price, block.band_mw, block.unit, block.block))
    zones = {block.zone: Zone(up_mw / down_mw) for block in ladder}
    postponed: list[Block] = []
    for _, group in groupby(ladder, key=lambda block: block.price):
        missing_mw = up_mw - sum(zone.level for zone in zones.values())
        if missing_mw <= 0:
            break
        step = _Step(zones, list(group), missing_mw, missing_mw + (BAND_CEILING - 1) * up_mw)
        postponed = step.assign(postponed)
        zones |= step.zones
    return zones


class _Step:
    """The blocks of one price. What cheaper prices assigned is ``firm``; only this step's MW can be cut."""

    def __init__(self, zones: Mapping[str, Zone], tied: Sequence[Block], missing_mw: Fraction, most_mw: Fraction):
        self.firm = {block.zone: zones[block.zone] for block in tied}
        self.zones = {name: zone.copy() for name, zone in self.firm.items()}
        self.divisible = [block for block in tied if not block.indivisible]
        self.indivisible = [block for block in tied if block.indivisible]
        self.admitted: list[Block] = []
        self.missing_mw = missing_mw
        self.most_mw = most_mw

    def assign(self, postponed: Sequence[Block]) -> list[Block]:
        """Cheaper postponed blocks, then divisible ones, then indivisible ones. Returns those still postponed."""
        for block in self.divisible:
            self.zones[block.zone].blocks.append(block)
        while self._rise(self._floors()) < self.missing_mw and self._admit_one_of(postponed):
            pass
        self._rise_in_full()

        # The closing block is cut to the requirement, but only to 110 % of it for an indivisible block (§1.9).
        target_mw = max(self.missing_mw, self._rise(self._floors()))
        waiting = [*postponed, *self.indivisible]
        while self._rise(self._levels()) < self.missing_mw and self._admit_one_of(waiting):
            self._rise_in_full()
            target_mw = self.most_mw
        if self._rise(self._levels()) > target_mw:
            self._cut_to(target_mw)
        return [block for block in waiting if block not in self.admitted]

    def _admit_one_of(self, waiting: Sequence[Block]) -> bool:
        """The first block that keeps its zone's ratio and the margin; failing that, a pair; or all of a zone's."""
        blocks = [block for block in waiting if block.zone in self.zones and block not in self.admitted]
        pairs = [pair for pair in combinations(blocks, 2) if pair[0].zone == pair[1].zone]
        by_zone = [tuple(block for block in blocks if block.zone == name) for name in sorted(self.zones)]
        candidates: list[tuple[Block, ...]] = [*((block,) for block in blocks), *pairs, *filter(None, by_zone)]
        for candidate in candidates:
            zone = self.zones[candidate[0].zone]
            if zone.can_take_whole(candidate) and self._rise(self._floors(candidate)) <= self.most_mw:
                zone.blocks += candidate
                self.admitted += candidate
                return True
        return False

    def _rise_in_full(self) -> None:
        for zone in self.zones.values():
            zone.rise_to(zone.reach())

    def _cut_to(self, target_mw: Fraction) -> None:
        """Above what indivisible blocks need, zones share in proportion to the band they offer at this price."""
        floors = self._floors()
        room = {name: zone.level - floors[name] for name, zone in self.zones.items()}
        offered = {
            name: Fraction(sum(block.band_mw for block in self.divisible if block.zone == name)) for name in self.zones
        }
        shares = _pro_rata(target_mw - self._rise(floors), offered, room)
        for name, firm in self.firm.items():
            zone = firm.copy()
            zone.blocks = self.zones[name].blocks
            zone.rise_to(floors[name] + shares.get(name, 0))
            self.zones[name] = zone

    def _floors(self, extra: Sequence[Block] = ()) -> dict[str, Fraction]:
        """The level below which each zone cannot be cut."""
        floors = {}
        for name, firm in self.firm.items():
            new = [block for block in extra if block.zone == name]
            whole = [block for block in self.admitted if block.zone == name] + new
            floors[name] = min(firm.least_level_with(whole), self.zones[name].reach(new)) if whole else firm.level
        return floors

    def _levels(self) -> dict[str, Fraction]:
        return {name: zone.level for name, zone in self.zones.items()}

    def _rise(self, levels: Mapping[str, Fraction]) -> Fraction:
        return sum((levels[name] - firm.level for name, firm in self.firm.items()), Fraction(0))


def _pro_rata(mw: Fraction, weights: Mapping[str, Fraction], room: Mapping[str, Fraction]) -> dict[str, Fraction]:
    """What a zone has no room for goes to the others, so the tightest zone is served first."""
    names = sorted((name for name in weights if weights[name]), key=lambda name: room[name] / weights[name])
    weight_left = sum(weights.values(), Fraction(0))
    shares = {}
    for name in names:
        shares[name] = min(room[name], mw * weights[name] / weight_left)
        mw -= shares[name]
        weight_left -= weights[name]
    return shares
