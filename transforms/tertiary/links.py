"""How earlier activations make a block available or not (P.O. 7.3 §8.2)."""

from collections import defaultdict

import polars as pl

from transforms.tertiary.ladder import Reason

BlockKey = tuple[int, str, str, int]
"""Period, direction, unit and block."""
ENABLING = ("available", "direct")
"""The effects that make a block start out unavailable."""
REACH = 2
"""How many periods back a link can look."""

_ACTIVATIONS = {
    "unavailable": ("scheduled", "direct"),
    "available": ("scheduled", "direct"),
    "no_direct": ("direct",),
    "direct": ("direct",),
}


class Links:
    """A day's conditional links, and the activations so far. The day before ends in period 0."""

    def __init__(self, conditional: pl.DataFrame | None) -> None:
        self._conditions: dict[BlockKey, list[tuple[str, str, BlockKey]]] = defaultdict(list)
        self._activated: dict[BlockKey, set[str]] = defaultdict(set)
        self._running: set[tuple[int, str, str]] = set()
        for link in [] if conditional is None else conditional.to_dicts():
            period, unit = link["period"], link["unit"]
            effect, _, event = link["condition"].partition("_if_")
            linked = (period - link["periods_before"], link["linked_direction"], unit, link["linked_block"])
            self._conditions[period, link["direction"], unit, link["block"]].append((effect, event, linked))

    def record(self, block: BlockKey, activation: str, technical_link: str | None) -> None:
        self._activated[block].add(activation)
        if activation == "direct" and technical_link is not None:
            self._running.add((block[0] + 1, block[2], technical_link))

    def bar(self, block: BlockKey, activation: str, technical_link: str | None) -> Reason | None:
        """Why this kind of activation cannot take the block, if a link forbids it."""
        if (block[0], block[2], technical_link) in self._running:
            return Reason.TECHNICAL_LINK
        conditions = self._conditions.get(block)
        if not conditions:
            return None
        in_effect = [
            effect
            for effect, event, linked in conditions
            if activation in _ACTIVATIONS[effect] and self._happened(event, linked)
        ]
        forbidden = any(effect not in ENABLING for effect in in_effect)
        waiting = any(effect in ENABLING for effect, _, _ in conditions) and not in_effect
        return Reason.CONDITIONAL_LINK if forbidden or waiting else None

    def _happened(self, event: str, block: BlockKey) -> bool:
        activations = self._activated.get(block, set())
        return {"activated": bool(activations), "rejected": not activations}.get(event, event in activations)
