"""The merit order, and one cycle's activation against it (P.O. 7.2 §6.3, annex III §7)."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from pipelines.simulator.afrr.exact import CYCLE_DECIMALS, ZERO, divided
from pipelines.simulator.afrr.inputs import Offer
from pipelines.simulator.market_day import DIRECTIONS, SIGN, Direction

SETPOINT_DECIMALS = 1


class Activation(NamedTuple):
    """PaFRRset by provider, positive upwards, and the local marginal prices λMEaFRRUP and λMEaFRRDW."""

    setpoints_mw: dict[str, Decimal]
    prices: dict[Direction, Decimal]


class MeritOrder:
    """LMOL: one quarter-hour's offers, upward ones cheapest first and downward ones dearest first."""

    def __init__(self, offers: Iterable[Offer]) -> None:
        self.ladders: dict[Direction, list[Offer]] = {direction: [] for direction in DIRECTIONS}
        self._own: dict[tuple[str, Direction], list[Offer]] = defaultdict(list)
        for offer in sorted(offers, key=lambda offer: (SIGN[offer.direction] * offer.price, offer)):
            if offer.mw:
                self.ladders[offer.direction].append(offer)
                self._own[offer.provider, offer.direction].append(offer)
        self._offered_mw = {key: sum((block.mw for block in blocks), ZERO) for key, blocks in self._own.items()}

    def blocks(self, provider: str, direction: Direction) -> Sequence[Offer]:
        return self._own.get((provider, direction), ())

    def offered_mw(self, provider: str, direction: Direction) -> Decimal:
        """REOFUP or REOFDW, whatever the provider's state (annex III §9.2)."""
        return self._offered_mw.get((provider, direction), ZERO)

    def has_offers(self, provider: str) -> bool:
        return (provider, "up") in self._own or (provider, "down") in self._own

    def activate(self, target_mw: Decimal, unavailable: Collection[str] = ()) -> Activation:
        """Share Ptarget out. The price is that of the last block given anything; the other direction's is zero.

        With no block left on the ladder the text gives no price, and zero stands in so that a simulation can go on.
        """
        direction: Direction = "up" if target_mw > 0 else "down"
        valid = (offer for offer in self.ladders[direction] if offer.provider not in unavailable)
        activation = Activation({}, dict.fromkeys(DIRECTIONS, ZERO))
        for offer, mw in _climb(valid, abs(target_mw), SETPOINT_DECIMALS):
            if mw:
                so_far_mw = activation.setpoints_mw.get(offer.provider, ZERO)
                activation.setpoints_mw[offer.provider] = so_far_mw + SIGN[direction] * mw
                activation.prices[direction] = offer.price
        return activation

    def expected_allocation_mw(self, provider: str, direction: Direction, requirement_mw: Decimal) -> Decimal:
        """VAE: the provider's part of the ladder below the system's reserve requirement (annex III §8.5)."""
        shares = _climb(self.ladders[direction], requirement_mw, CYCLE_DECIMALS)
        return sum((mw for offer, mw in shares if offer.provider == provider), ZERO)


def _climb(ladder: Iterable[Offer], wanted_mw: Decimal, decimals: int) -> Iterator[tuple[Offer, Decimal]]:
    """Whole blocks, then those of the closing price pro rata. Each share is rounded on its own."""
    for _, group in groupby(ladder, key=lambda offer: offer.price):
        tied = list(group)
        tied_mw = sum((offer.mw for offer in tied), ZERO)
        if tied_mw > wanted_mw:
            yield from ((offer, divided(wanted_mw * offer.mw, tied_mw, decimals)) for offer in tied)
            return
        yield from ((offer, offer.mw) for offer in tied)
        wanted_mw -= tied_mw
