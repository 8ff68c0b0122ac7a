"""One regulation zone during the auction: how much of its offers the up/down ratio lets through.

Power up is multiplied by RSBAJ and power down by RSSUB. In those units the ratio RSB is one to one, so a zone's
assignment is a single integer, its level.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

Level = int | Fraction
WAYS = (0, 1)
"""Up and down, as positions in a pair."""


@dataclass
class Zone:
    offered: list[int] = field(default_factory=lambda: [0, 0])
    """The divisible blocks reached so far, including what the ratio truncated."""
    taken: list[Level] = field(default_factory=lambda: [0, 0])
    """What is firmly assigned of them."""
    indivisible: list[int] = field(default_factory=lambda: [0, 0])
    """The indivisible blocks admitted."""
    level: Level = 0
    admitting: bool = False
    """An indivisible block has come in since the level was set."""

    @property
    def most(self) -> int:
        """The lesser of ΣRNSsubir and ΣRNSbajar × RSB (annex I §1.6)."""
        return min(self.offered[0] + self.indivisible[0], self.offered[1] + self.indivisible[1])

    @property
    def least(self) -> Level:
        """The level that the firm assignments and the indivisible blocks call for."""
        if not self.admitting:
            return self.level
        return min(self.most, max(self.taken[0] + self.indivisible[0], self.taken[1] + self.indivisible[1]))

    def shortfall(self, way: int) -> Level:
        """What the ratio keeps the indivisible blocks from getting."""
        return max(self.taken[way] + self.indivisible[way] - self.most, 0)

    def is_short(self, way: int) -> bool:
        """Whether the level leaves the indivisible blocks incomplete."""
        return self.taken[way] + self.indivisible[way] > self.level

    def with_indivisible(self, sizes: Iterable[tuple[int, int]]) -> "Zone":
        up, down = self.indivisible
        for size in sizes:
            up, down = up + size[0], down + size[1]
        return Zone(self.offered, self.taken, [up, down], self.level, admitting=True)

    def offer(self, size: tuple[int, int]) -> None:
        self.offered = [self.offered[way] + size[way] for way in WAYS]

    def filled(self) -> "Zone":
        """A copy with all that the ratio allows assigned."""
        zone = Zone(self.offered, self.taken, self.indivisible)
        zone.raise_to(self.most)
        return zone

    def raise_to(self, level: Level) -> None:
        self.level, self.admitting = level, False
        self.taken = [max(self.taken[way], level - self.indivisible[way]) for way in WAYS]


def share_out(amount: Level, weights: Mapping[str, Level], room: dict[str, Level]) -> dict[str, Level]:
    """Pro rata to `weights`. What one has no room for goes to the others.

    >>> {zone: int(share) for zone, share in share_out(60, {"A": 1, "B": 1}, {"A": 10, "B": 90}).items()}
    {'A': 10, 'B': 50}
    """
    shares: dict[str, Level] = {}
    weight = sum(weights.values())
    for name in sorted(weights, key=lambda name: Fraction(room[name], weights[name])):
        shares[name] = min(room[name], Fraction(amount * weights[name], weight))
        amount, weight = amount - shares[name], weight - weights[name]
    return shares
