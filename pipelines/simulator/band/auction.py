"""The band auction of one period, from the offers to the payments (older P.O. 7.2 annex I, §8.1)."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pipelines.simulator.band.ladder import climb
from pipelines.simulator.band.zone import Block, Zone
from pipelines.simulator.market_day import Direction
from pipelines.simulator.rounding import amount_eur, rounded

DROP_BELOW_MW = 1


class Band(NamedTuple):
    up_mw: int
    down_mw: int

    def mw(self, direction: Direction) -> int:
        return self.up_mw if direction == "up" else self.down_mw


@dataclass(frozen=True)
class Outcome:
    """``assigned`` holds only the blocks that won something; ``exact`` is their (up, down) before §1.10."""

    requirement: Band
    assigned: dict[Block, Band]
    exact: dict[Block, tuple[Fraction, Fraction]]
    rejected: set[Block]

    @property
    def price(self) -> Decimal | None:
        """That of the dearest block assigned (§8.1)."""
        return max((block.price for block in self.assigned), default=None)

    @property
    def total(self) -> Band:
        return added(self.assigned.values())

    @property
    def by_unit(self) -> dict[str, Band]:
        return self._totals(lambda block: block.unit)

    @property
    def by_zone(self) -> dict[str, Band]:
        return self._totals(lambda block: block.zone)

    @property
    def zone_coefficients(self) -> dict[str, Fraction]:
        """KZR = ΣRsubir / RSSUB * 100. It is a share of the requirement, so they need not add up to 100."""
        return {zone: Fraction(100 * band.up_mw, self.requirement.up_mw) for zone, band in self.by_zone.items()}

    @property
    def payments_eur(self) -> dict[str, Decimal]:
        """Each unit's up plus down MW at the marginal price, for an hour."""
        price = self.price
        return {} if price is None else {unit: amount_eur(sum(band), price) for unit, band in self.by_unit.items()}

    def _totals(self, key: Callable[[Block], str]) -> dict[str, Band]:
        names = sorted({key(block) for block in self.assigned})
        return {name: added(band for block, band in self.assigned.items() if key(block) == name) for name in names}


def clear(
    blocks: Iterable[Block],
    up_mw: int,
    down_mw: int,
    *,
    min_band_mw: Decimal | int = 0,
    max_band_mw: Decimal | int | None = None,
) -> Outcome:
    """Clear against RSSUB and RSBAJ. A block below RSBANmín or above RSBANmáx is rejected; one of 0 MW is no offer."""
    if up_mw <= 0 or down_mw <= 0:
        raise ValueError("The up/down ratio needs a requirement in both directions.")
    offered = [block for block in blocks if block.band_mw]
    if len({(block.unit, block.block) for block in offered}) < len(offered):
        raise ValueError("The same block is offered twice.")
    rejected = {
        block
        for block in offered
        if block.band_mw < min_band_mw or (max_band_mw is not None and block.band_mw > max_band_mw)
    }
    zones = climb((block for block in offered if block not in rejected), Fraction(up_mw), Fraction(down_mw))
    exact = {block: held for zone in zones.values() for block in zone.blocks if any(held := _held(zone, block))}
    assigned = {block: band for block, held in exact.items() if any(band := _finished(block, *held))}
    return Outcome(Band(up_mw, down_mw), assigned, exact, rejected)


def added(bands: Iterable[Band]) -> Band:
    parts = list(bands)
    return Band(sum(band.up_mw for band in parts), sum(band.down_mw for band in parts))


def _held(zone: Zone, block: Block) -> tuple[Fraction, Fraction]:
    return zone.held_mw(block, "up"), zone.held_mw(block, "down")


def _finished(block: Block, up_mw: Fraction, down_mw: Fraction) -> Band:
    """Annex I §1.10: the 2 MW rule, the 1 MW rule, then rounding."""
    if block.indivisible:
        # It was only let in lacking less than 2 MW, in one direction.
        up_mw, down_mw = Fraction(block.up_mw), Fraction(block.down_mw)
    if not (up_mw and down_mw) and up_mw + down_mw < DROP_BELOW_MW:
        return Band(0, 0)
    return Band(_whole_mw(up_mw, block.up_mw), _whole_mw(down_mw, block.down_mw))


def _whole_mw(mw: Fraction, offered_mw: Decimal) -> int:
    """The nearest whole number that is not more than was offered (thesis §3.4.1.5.3)."""
    return min(int(rounded(mw, 0)), math.floor(offered_mw))
