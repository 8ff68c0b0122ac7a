"""Cutting offers to what the unit can do (P.O. 7.3 annex I §3.2)."""

from collections import defaultdict
from typing import NamedTuple

import polars as pl

from transforms.tertiary.terms import OFFER, thousandths, typed


class _Block(NamedTuple):
    position: int
    size: int
    minimum: int
    exclusive: str | None
    multipart: str | None


def truncate(blocks: pl.DataFrame, limits: pl.DataFrame | None) -> pl.DataFrame:
    """Add `size` and `direct_size`: the thousandths of a MW that each kind of activation may take.

    `blocks` is in merit order, numbered in `position`. `limits` has period, direction, unit and mw, and may
    reach into the next day's first period. A direct activation must fit both its quarter-hours (§3.2.2).
    """
    blocks = blocks.with_columns(size=pl.when("rejected").then(0).otherwise(thousandths("mw")))
    room = None if limits is None or limits.is_empty() else typed(limits, {}, ("mw",))
    if room is not None:
        room = room.select(*OFFER, room=thousandths("mw"))
        blocks = blocks.with_columns(_within(blocks, room, "size"))
    blocks = blocks.with_columns(direct_size=pl.when("direct").then("size").otherwise(0))
    if room is not None:
        blocks = blocks.with_columns(_within(blocks, room.with_columns(pl.col("period") - 1), "direct_size"))
    return blocks


def _within(blocks: pl.DataFrame, room: pl.DataFrame, column: str) -> pl.Series:
    size = pl.col(column)
    over = (
        blocks.select(*OFFER, "position", column, thousandths("min_mw"), "exclusive_group", "multipart_group")
        .join(room, on=OFFER)
        .filter(size > 0, size.sum().over(OFFER) > pl.col("room"))
        .sort("position")
    )
    offers: dict[tuple[int, str, str, int], list[_Block]] = defaultdict(list)
    for period, direction, unit, *block, limit in over.iter_rows():
        offers[period, direction, unit, limit].append(_Block(*block))
    sizes = {position: left for key, offer in offers.items() for position, left in _cut(offer, key[-1]).items()}
    return blocks[column].clone().scatter(list(sizes), list(sizes.values())) if sizes else blocks[column]


def _cut(offer: list[_Block], room: int) -> dict[int, int]:
    """§3.2.1: the cheapest blocks get the room. A block that is rejected leaves its share to the next."""
    sizes: dict[int, int] = {}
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
