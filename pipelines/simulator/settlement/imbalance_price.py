"""The system's imbalance and the imbalance prices of one hour or quarter-hour (P.O. 14.4 §14)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from pipelines.simulator.settlement.entries import (
    Block,
    NotComputable,
    downward,
    energy_mwh,
    mean_price,
    to_cents,
    total,
    upward,
    weighted_price,
)

FRR_PRODUCTS = ("mFRR", "aFRR", "SRAD")
DUAL_SHARE = Decimal("0.02")


@dataclass(frozen=True)
class Activation:
    """Signed balancing energy, of a Spanish provider or across a border. RR carries its marginal price.

    Energy activated for another TSO and the exchange that carries it away are both marked ``for_other_tso``.
    ``quarter`` tells an hour's quarter-hours apart, because RR is netted within each.
    """

    product: Literal["RR", "mFRR", "aFRR", "SRAD", "IN"]
    mwh: Decimal
    price: Decimal
    quarter: int = 1
    for_other_tso: bool = False


@dataclass(frozen=True)
class ImbalancePrices:
    """PDESVS, PDESVB, and the paragraph that set them."""

    up: Decimal
    down: Decimal
    case: Literal["14.2 a", "14.2 b", "14.2 c i", "14.2 c ii", "14.2 d", "14.3"]

    @property
    def dual(self) -> bool:
        return self.case == "14.3"

    def of(self, mwh: Decimal) -> Decimal:
        """The price of an imbalance with this sign."""
        return self.up if mwh > 0 else self.down


def system_imbalance_mwh(activations: Sequence[Activation]) -> Decimal:
    """DTS (§14.1): negative when the system needed energy up."""
    return -total(row.mwh for row in activations if not row.for_other_tso)


def avoided_activation(rr_up_offers: Sequence[Decimal], rr_down_offers: Sequence[Decimal]) -> Decimal:
    """§14.4: midway between the cheapest upward and the dearest downward RR offer of Spanish providers."""
    if not rr_up_offers or not rr_down_offers:
        raise NotComputable("§14.4 needs RR offers in both directions")
    return to_cents(mean_price([min(rr_up_offers), max(rr_down_offers)]))


def imbalance_prices(
    activations: Sequence[Activation], rr_up_offers: Sequence[Decimal] = (), rr_down_offers: Sequence[Decimal] = ()
) -> ImbalancePrices:
    """The single (§14.2) or dual (§14.3) price. The offers' prices matter only when nothing was activated."""
    own = [row for row in activations if not row.for_other_tso]
    rr = _net_rr(own)
    frr = [Block(row.mwh, row.price) for row in own if row.product in FRR_PRODUCTS]
    minority, majority = sorted((upward(frr), downward(frr)), key=lambda blocks: abs(energy_mwh(blocks)))
    if minority and abs(energy_mwh(minority)) >= DUAL_SHARE * abs(energy_mwh(majority)):
        return ImbalancePrices(_balancing_price(downward(rr + frr)), _balancing_price(upward(rr + frr)), "14.3")

    up, down = upward(rr + majority), downward(rr + majority)
    if not up and not down:
        price = avoided_activation(rr_up_offers, rr_down_offers)
        return ImbalancePrices(price, price, "14.2 d")
    if not down:
        return ImbalancePrices(_balancing_price(up), _balancing_price(up), "14.2 a")
    if not up:
        return ImbalancePrices(_balancing_price(down), _balancing_price(down), "14.2 b")
    system_imbalance = system_imbalance_mwh(activations)
    if system_imbalance < 0:
        return ImbalancePrices(_balancing_price(up), _balancing_price(up), "14.2 c i")
    if system_imbalance > 0:
        return ImbalancePrices(_balancing_price(down), _balancing_price(down), "14.2 c ii")
    raise NotComputable("§14.2 c gives no price when the system's imbalance is zero")


def _balancing_price(blocks: Sequence[Block]) -> Decimal:
    """PBALSUB or PBALBAJ."""
    return to_cents(weighted_price(blocks))


def _net_rr(activations: Sequence[Activation]) -> list[Block]:
    """Each quarter-hour's net RR energy at its marginal price (§14.2, last paragraph)."""
    net = []
    for quarter in sorted({row.quarter for row in activations}):
        rows = [Block(row.mwh, row.price) for row in activations if row.product == "RR" and row.quarter == quarter]
        if mwh := energy_mwh(rows):
            prices = {block.price for block in (upward(rows) if mwh > 0 else downward(rows))}
            if len(prices) > 1:
                raise ValueError(f"RR has more than one marginal price in quarter-hour {quarter}")
            net.append(Block(mwh, prices.pop()))
    return net
