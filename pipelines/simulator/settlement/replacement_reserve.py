"""RR energy in one quarter-hour (P.O. 14.4 §5)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.settlement.entries import (
    SYSTEM_OPERATOR,
    Block,
    Entry,
    downward,
    energy_mwh,
    lump_sum,
    summed,
    upward,
    value_eur,
)


def energy(unit: str, activations: Sequence[Block]) -> list[Entry]:
    """DCRR and OPRR (§5.1 a, §5.2 a). A block's price is PMRR, or its offer's where the platform rounded it in."""
    return summed(unit, "DCRR", "5.1", upward(activations)) + summed(unit, "OPRR", "5.2", downward(activations))


def flow_control(unit: str, offers: Sequence[Block], marginal_price: Decimal) -> list[Entry]:
    """DCRRSCF and OPRRBCF (§5.1 b, §5.2 b): offers activated to control the flow on an interconnection."""
    paid = _at_the_better_price(offers, marginal_price)
    return summed(unit, "DCRRSCF", "5.1", upward(paid)) + summed(unit, "OPRRBCF", "5.2", downward(paid))


def flow_control_overcost(offers: Sequence[Block], marginal_price: Decimal) -> list[Entry]:
    """SCRRCF (§5.3): what all units got beyond PMRR, charged to the operator's account.

    The printed formula is that excess only if ERRBCF is read as a magnitude.
    """
    at_marginal_price = Fraction(energy_mwh(offers)) * Fraction(marginal_price)
    overcost = value_eur(_at_the_better_price(offers, marginal_price)) - at_marginal_price
    return lump_sum(SYSTEM_OPERATOR, "SCRRCF", "5.3", -overcost)


def _at_the_better_price(offers: Sequence[Block], marginal_price: Decimal) -> list[Block]:
    return [Block(offer.mwh, (max if offer.mwh > 0 else min)(offer.price, marginal_price)) for offer in offers]
