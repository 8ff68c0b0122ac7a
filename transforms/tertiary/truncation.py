"""Cutting offers to what the unit can do (P.O. 7.3 annex I §3.2)."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from transforms.tertiary.ladder import Step
from transforms.tertiary.terms import OFFER, thousandths

OfferKey = tuple[int, str, str]
"""Period, direction and unit."""


def truncate(offer: Sequence[Step], room: int) -> dict[int, int]:
    """§3.2.1: what `room` leaves of one unit's blocks, by position.

    The cheapest get it first, and a block that is rejected leaves its share to the next.

    >>> truncate([Step(0, 10, 0, 30), Step(1, 20, 25, 25), Step(2, 30, 5, 40)], 50)
    {0: 30, 1: 0, 2: 20}
    """
    sizes: dict[int, int] = {}
    room = max(room, 0)
    for block in offer:
        if block.position in sizes:
            continue
        if block.exclusive is None and block.multipart is None:
            sizes[block.position] = min(block.size, room) if block.minimum <= room else 0
            room -= sizes[block.position]
            continue
        parts = [part for part in offer if (part.exclusive, part.multipart) == (block.exclusive, block.multipart)]
        # Exclusive blocks are alternatives, so they do not add up.
        reach = sum(part.size for part in parts) if block.exclusive is None else max(part.size for part in parts)
        fits = reach <= room
        sizes |= {part.position: part.size if fits else 0 for part in parts}
        room -= reach if fits else 0
    return sizes


def available_sizes(blocks: pl.DataFrame, limits: pl.DataFrame) -> pl.Series:
    """What the limits leave of each block's `size` before any activation. `blocks` is numbered in `position`."""
    size = pl.col("size")
    over = (
        blocks.select(*OFFER, "position", "cost", thousandths("min_mw"), size, "exclusive_group", "multipart_group")
        .join(limits.select(*OFFER, room=thousandths("mw")), on=OFFER)
        .filter(size > 0, size.sum().over(OFFER) > pl.col("room"))
        .sort("position")
    )
    offers: dict[tuple[int, str, str, int], list[Step]] = defaultdict(list)
    for period, direction, unit, *block, room in over.iter_rows():
        offers[period, direction, unit, room].append(Step(*block))
    sizes = {position: left for key, offer in offers.items() for position, left in truncate(offer, key[-1]).items()}
    return blocks["size"].clone().scatter(list(sizes), list(sizes.values())) if sizes else blocks["size"]


class Rooms:
    """Each unit's limits, less what has been activated against them so far."""

    def __init__(self, limits: pl.DataFrame) -> None:
        self._left: dict[OfferKey, int] = {row[:3]: row[3] for row in limits.select(*OFFER, thousandths("mw")).rows()}

    def left(self, offer: OfferKey, activation: str) -> int | None:
        """None if no limit is known. A direct activation must fit both its quarter-hours (§3.2.2)."""
        return min((self._left[key] for key in self._spanned(offer, activation)), default=None) if self._left else None

    def use(self, offer: OfferKey, activation: str, size: int) -> None:
        for key in self._spanned(offer, activation):
            self._left[key] -= size

    def _spanned(self, offer: OfferKey, activation: str) -> list[OfferKey]:
        keys = (offer, (offer[0] + 1, offer[1], offer[2])) if activation == "direct" else (offer,)
        return [key for key in keys if key in self._left]
