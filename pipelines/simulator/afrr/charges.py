"""What one provider earns and owes in one cycle (P.O. 7.2 §9.2 and §9.3)."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from pipelines.simulator.afrr.activation import MeritOrder
from pipelines.simulator.afrr.exact import ZERO
from pipelines.simulator.afrr.inputs import Mode, Offer, ProviderCycle, State
from pipelines.simulator.afrr.supervision import offered_margin_mw
from pipelines.simulator.market_day import DIRECTIONS, SIGN, Direction

KOFF = KRI = KRITR = Decimal("1.5")

# P.O. 14.4 §7.
ENERGY_CODE: dict[Direction, str] = {"up": "DCSEC", "down": "OPSEC"}
OFF_CODE = {"up": "OPOFFS", "down": "OPOFFB"}
RESPONSE_CODE = {"up": "OPRIS", "down": "OPRIB"}
RESERVE_CODE = {"up": "OPRITRS", "down": "OPRITRB"}


class Signal(NamedTuple):
    """What the master regulator decided in a cycle: Ptarget and both marginal prices."""

    target_mw: Decimal
    prices: Mapping[Direction, Decimal]


class Response(NamedTuple):
    """The mode (or the state, unless it is ON), and PaFRR as delivered, desired and expected."""

    mode: Mode | State
    delivered_mw: Decimal
    desired_mw: Decimal
    expected_mw: Decimal


class Charge(NamedTuple):
    """A magnitude held for one cycle, at a price that includes any coefficient."""

    code: str
    mw: Decimal
    price: Decimal


def accepted_mw(response: Response, target_mw: Decimal) -> Decimal:
    """PaFRRacepUP, or minus PaFRRacepDW: what was delivered, up to the desired or expected power (§9.2)."""
    mode, delivered_mw, desired_mw, expected_mw = response
    if not (mode in ("ACTIVO", "ERROR") or (mode == "ALERTA" and delivered_mw * target_mw > 0)):
        return ZERO
    if delivered_mw > 0:
        return min(delivered_mw, max(desired_mw, expected_mw, ZERO))
    return max(delivered_mw, min(desired_mw, expected_mw, ZERO))


def energy_charges(mw: Decimal, blocks: Sequence[Offer], marginal_price: Decimal) -> Iterator[Charge]:
    """λLiqaFRR: block by block, the better for the provider of the marginal price and its own (§9.2).

    The blocks are in merit order. The last one also takes whatever exceeds the offer.
    """
    for position, block in enumerate(blocks, start=1):
        taken_mw = mw if position == len(blocks) else min(mw, block.mw)
        if not taken_mw:
            return
        better = max if SIGN[block.direction] > 0 else min
        yield Charge(ENERGY_CODE[block.direction], taken_mw, better(marginal_price, block.price))
        mw -= taken_mw


def penalties(row: ProviderCycle, response: Response, signal: Signal, offers: MeritOrder) -> list[Charge]:
    """At most one of the three breaches is charged: OFF, else bad response, else short reserve (§9.3.4)."""
    mode, delivered_mw, _, expected_mw = response
    asked: Direction = "up" if signal.target_mw > 0 else "down"
    asked_price = abs(signal.prices[asked])
    if mode in ("OFF_REE", "PRUEBAS", "SIN_PARTICIPACION"):
        return []
    if mode == "OFF":
        offered_mw = offers.offered_mw(row.provider, asked)
        return [Charge(OFF_CODE[asked], offered_mw, KOFF * asked_price)] if signal.target_mw and offered_mw else []
    if mode in ("INACTIVO", "MALA_RESPUESTA") or (mode == "ALERTA" and delivered_mw * signal.target_mw < 0):
        missing_mw = min(abs(expected_mw - delivered_mw), abs(expected_mw))
        return [Charge(RESPONSE_CODE[asked], missing_mw, KRI * asked_price)] if signal.target_mw and missing_mw else []
    return list(_short_reserve(row, delivered_mw, signal, offers))


def _short_reserve(row: ProviderCycle, delivered_mw: Decimal, signal: Signal, offers: MeritOrder) -> Iterator[Charge]:
    """§9.3.3. A period without offers has no margin to cover, and a reserve that is not given is not judged."""
    margin_mw = offered_margin_mw(delivered_mw, *(offers.offered_mw(row.provider, way) for way in DIRECTIONS))
    for direction, real_mw in zip(DIRECTIONS, (row.reserve_up_mw, row.reserve_down_mw), strict=True):
        if real_mw is not None and real_mw < margin_mw[direction]:
            price = KRITR * max(abs(price) for price in signal.prices.values())
            yield Charge(RESERVE_CODE[direction], margin_mw[direction] - real_mw, price)
