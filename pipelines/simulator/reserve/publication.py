"""The I90 sheets and e·sios indicators in which the operator publishes the reserve market."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from pipelines.simulator.clock import period_start
from pipelines.simulator.publications.indicators import Series
from pipelines.simulator.publications.sheets import (
    SPANISH_DIRECTION,
    OfferCell,
    OfferSheet,
    ResultSheet,
    RowKey,
    Sheet,
    block_label,
)
from pipelines.simulator.reserve.system_operator import Auctions

REQUIREMENT = {"up": 630, "down": 631}
VOLUME = {"up": 632, "down": 633}
PRICE = {"up": 2130, "down": 634}
COST = {"up": 899, "down": 2129}

RESULT_KEYS = ("Sentido", "Participante del Mercado", "Tipo Oferta")
OFFER_KEYS = ("Sentido", "Participante del Mercado", "Bloque", "Divisibilidad")
# The "Tipo Oferta" that REE's own sheets carry.
ALLOCATION_OFFER_TYPE = 6
REASSIGNMENT_OFFER_TYPE = 1


def sheets(auctions: Auctions) -> list[Sheet]:
    return [_allocations(auctions), _offers(auctions), _reassignments(auctions)]


def indicators(day: date, auctions: Auctions) -> dict[int, Series]:
    """Volumes and costs are the auction's, before any reassignment."""
    series: dict[int, Series] = defaultdict(list)
    for (period, direction), auction in sorted(auctions.items()):
        start = period_start(day, period)
        series[REQUIREMENT[direction]].append((start, Decimal(auction.bids.requirement_mw)))
        series[VOLUME[direction]].append((start, Decimal(auction.published.total_mw)))
        series[PRICE[direction]].append((start, auction.published.price))
        series[COST[direction]].append((start, auction.published.cost_eur))
    return dict(sorted(series.items()))


def _allocations(auctions: Auctions) -> ResultSheet:
    """Sheet 05. A provider that wins anything in the day shows zeros, not blanks, in its other periods."""
    periods = {period for period, _ in auctions}
    rows: dict[RowKey, dict[int, Decimal]] = defaultdict(lambda: dict.fromkeys(periods, Decimal(0)))
    for (period, direction), auction in auctions.items():
        for provider, mw in auction.published.mw_by_provider.items():
            rows[SPANISH_DIRECTION[direction], provider, ALLOCATION_OFFER_TYPE][period] = Decimal(mw)
    title = "Resultado de la asignación de reserva de regulación secundaria"
    return ResultSheet(5, title, RESULT_KEYS, "MW", {key: rows[key] for key in sorted(rows, key=_up_first)})


def _offers(auctions: Auctions) -> OfferSheet:
    """Sheet 13. A block that changes divisibility during the day takes two rows."""
    rows: dict[RowKey, dict[int, OfferCell]] = defaultdict(dict)
    for (period, direction), auction in auctions.items():
        for block in auction.bids.blocks:
            divisibility = "Indivisible" if block.indivisible else "Divisible"
            key = (SPANISH_DIRECTION[direction], block.provider, block_label(block.block), divisibility)
            rows[key][period] = OfferCell(block.mw, block.price)
    title = "Ofertas de reserva de regulación secundaria, con su potencia y su precio"
    ordered = {key: rows[key] for key in sorted(rows, key=_up_first)}
    return OfferSheet(13, title, OFFER_KEYS, "MW", "€/MW", ordered)


def _reassignments(auctions: Auctions) -> ResultSheet:
    """Sheet 28. The MW come off the provider's allocation, and are positive unless the operator signs them."""
    rows: dict[RowKey, dict[int, Decimal]] = defaultdict(dict)
    for (period, direction), auction in auctions.items():
        sign = -1 if auction.bids.readings.get("SHEET_28_SIGN") else 1
        for provider, mw in auction.reassigned_mw.items():
            rows[SPANISH_DIRECTION[direction], provider, REASSIGNMENT_OFFER_TYPE][period] = Decimal(sign * mw)
    title = "Resultado de la reasignación de reserva de regulación secundaria"
    return ResultSheet(28, title, RESULT_KEYS, "MW", {key: rows[key] for key in sorted(rows, key=_up_first)})


def _up_first(key: RowKey) -> tuple[bool, RowKey]:
    return key[0] != SPANISH_DIRECTION["up"], key
