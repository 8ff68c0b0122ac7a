"""The I90 sheets and e·sios indicators in which the operator publishes the tertiary market."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import TypeVar

from pipelines.simulator.clock import period_start, periods_of
from pipelines.simulator.market_day import SIGN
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
from pipelines.simulator.tertiary.offers import ZERO
from pipelines.simulator.tertiary.system_operator import FIRST_DAY_OF_2026_LAYOUT, Record, Trading

NEED_MW = {"scheduled": {"up": 2184, "down": 2185}, "direct": {"up": 2188, "down": 2189}}
COVERED_MW = {"scheduled": {"up": 1892, "down": 1891}, "direct": {"up": 1894, "down": 1893}}
VOLUME_MWH = {
    "scheduled": {"up": 675, "down": 674},
    "QH0": {"up": 1884, "down": 1885},
    "QH1": {"up": 1886, "down": 1883},
}
DIRECT_VOLUME_MWH = {"up": 10395, "down": 10394}
LOCAL_PRICE = {"up": 677, "down": 676}
EUROPEAN_PRICE = 2197
DIRECT_PRICE = {"up": 10400, "down": 10401}

LAST_DAY_HEADED_MWH = date(2024, 12, 31)
UNIT_KEY = "Unidad de Programación"
OFFER_TYPE = 1
REDISPATCH = {"scheduled": "TERPRO", "QH0": "TERDIR", "QH1": "TERDIR"}

Row = TypeVar("Row")


def sheets(trading: Trading, record: Record) -> list[Sheet]:
    return [_energies(trading.day, record), _offers(trading), _prices(trading, record)]


def indicators(trading: Trading, record: Record) -> dict[int, Series]:
    """Quantities are magnitudes, with a zero in every idle period. A period without a price has no row."""
    values = _quantities(trading, record)
    for (_, period, direction, leg), price in record.indicator_prices.items():
        scheduled_price = EUROPEAN_PRICE if trading.european else LOCAL_PRICE[direction]
        # Direct activations never overlap here, so their weighted price is that of the only one.
        values.setdefault(scheduled_price if leg == "scheduled" else DIRECT_PRICE[direction], {})[period] = price
    starts = {period: period_start(trading.day, period) for period in periods_of(trading.day)}
    return {
        number: [(starts[period], value) for period, value in sorted(values[number].items())]
        for number in sorted(values)
    }


def _quantities(trading: Trading, record: Record) -> dict[int, dict[int, Decimal]]:
    pairs = (*NEED_MW.values(), *COVERED_MW.values(), *VOLUME_MWH.values(), DIRECT_VOLUME_MWH)
    values = {number: dict.fromkeys(periods_of(trading.day), ZERO) for pair in pairs for number in pair.values()}
    for need in trading.needs:
        values[NEED_MW[need.activation][need.direction]][need.period] += need.mw
        # The platform covers a scheduled need in full, from whichever country.
        if trading.european and need.activation == "scheduled":
            values[COVERED_MW[need.activation][need.direction]][need.period] += need.mw
    for need, _, mw in trading.allocations:
        if not trading.european or need.activation == "direct":
            values[COVERED_MW[need.activation][need.direction]][need.period] += mw
    for ((_, period, direction, leg), _), mwh in record.energies.items():
        values[VOLUME_MWH[leg][direction]][period] += mwh
        if leg != "scheduled":
            values[DIRECT_VOLUME_MWH[direction]][period] += mwh
    return values


def _energies(day: date, record: Record) -> ResultSheet:
    """Sheet 07, with downward energy negative. ``Redespacho`` moves from the first key to the last in 2026."""
    recent = day >= FIRST_DAY_OF_2026_LAYOUT
    rows: dict[RowKey, dict[int, Decimal]] = defaultdict(dict)
    for ((_, period, direction, leg), unit), mwh in record.energies.items():
        key = SPANISH_DIRECTION[direction], unit, OFFER_TYPE
        if mwh:
            rows[(*key, REDISPATCH[leg]) if recent else (REDISPATCH[leg], *key)][period] = SIGN[direction] * mwh
    names = "Sentido", UNIT_KEY, "Tipo Oferta"
    title = "Resultado de la regulación terciaria (mFRR): energía asignada"
    keys = (*names, "Redespacho") if recent else ("Redespacho", *names)
    return ResultSheet(7, title, keys, "MWh", _in_order(rows), decimals=3)


def _offers(trading: Trading) -> OfferSheet:
    """Sheet 15. The cells are always MW, even under the older heading, where downward ones are negative."""
    recent, headed_mwh = trading.day >= FIRST_DAY_OF_2026_LAYOUT, trading.day <= LAST_DAY_HEADED_MWH
    rows: dict[RowKey, dict[int, OfferCell]] = defaultdict(dict)
    for period, blocks in trading.blocks.items():
        for block in blocks:
            key: RowKey = SPANISH_DIRECTION[block.direction], block.unit, block_label(block.block), OFFER_TYPE
            if recent:
                key += ("Indivisible" if block.min_mw else "Divisible",)
            rows[key][period] = OfferCell(SIGN[block.direction] * block.mw if headed_mwh else block.mw, block.price)
    keys = ("Sentido", UNIT_KEY, "Bloque", "Tipo Oferta", *(["Divisibilidad"] if recent else []))
    title = "Ofertas de regulación terciaria (mFRR), con su potencia y su precio"
    return OfferSheet(15, title, keys, "MWh" if headed_mwh else "MW", "€/MWh", _in_order(rows))


def _prices(trading: Trading, record: Record) -> ResultSheet:
    """Sheet 30. A QH1 price stands in the column of its own quarter-hour; the European one has no direction."""
    recent = trading.day >= FIRST_DAY_OF_2026_LAYOUT
    rows: dict[RowKey, dict[int, Decimal]] = defaultdict(dict)
    for (_, period, direction, leg), price in record.sheet_prices.items():
        side = "No aplica" if trading.european and leg == "scheduled" else SPANISH_DIRECTION[direction]
        key = REDISPATCH[leg], side, " " if leg == "scheduled" else leg
        rows[key if recent else ("Terciaria", *key)][period] = price
    keys = ("Redespacho", *([] if recent else ["Tipo Redespacho"]), "Sentido", "Tipo QH")
    title = "Precios de la regulación terciaria (mFRR)"
    unit = "Precio Marginal Cuartohorario €/MWh"
    return ResultSheet(30, title, keys, unit, _in_order(rows), decimals=2, holds_prices=True)


def _in_order(rows: Mapping[RowKey, Row]) -> dict[RowKey, Row]:
    """Upward rows first."""
    return {key: rows[key] for key in sorted(rows, key=lambda key: (SPANISH_DIRECTION["up"] not in key, key))}
