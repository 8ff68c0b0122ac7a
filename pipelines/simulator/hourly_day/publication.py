"""The I90's sheets in their hourly layouts, and the operator's tertiary needs as a user's table."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from pipelines.simulator.band.auction import Band
from pipelines.simulator.band.zone import Block as BandBlock
from pipelines.simulator.hourly_day.fleet import UNITS
from pipelines.simulator.hourly_tertiary.clearing import UnitSide
from pipelines.simulator.hourly_tertiary.offers import Block, Need
from pipelines.simulator.hourly_tertiary.settlement import ENERGY_DECIMALS
from pipelines.simulator.market_day import DIRECTIONS, Direction
from pipelines.simulator.publications.sheets import (
    SPANISH_DIRECTION,
    OfferCell,
    OfferSheet,
    ResultSheet,
    RowKey,
    block_label,
)
from pipelines.simulator.publications.user_tables import table_file

UNIT = "Unidad de Programación"
OFFER_TYPE = {unit.code: unit.offer_type for unit in UNITS}
# A unit sends one band offer a day.
OFFER_NUMBER = {unit.code: number for number, unit in enumerate(UNITS, start=1001)}


def band_allocation_sheet(bands: Mapping[int, Mapping[str, Band]]) -> ResultSheet:
    """Sheet 05, positive both ways."""
    rows: dict[RowKey, dict[int, Decimal]] = defaultdict(dict)
    for direction in DIRECTIONS:
        for period, by_unit in bands.items():
            for unit, band in by_unit.items():
                key = SPANISH_DIRECTION[direction], unit, OFFER_NUMBER[unit], OFFER_TYPE[unit]
                rows[key][period] = Decimal(band.mw(direction))
    title = "Resultado de la asignación de banda de regulación secundaria"
    return ResultSheet(5, title, ("Sentido", UNIT, "Nm Oferta asignada", "Tipo Oferta"), "MW", dict(rows), hourly=True)


def band_offer_sheet(offers: Mapping[int, Sequence[BandBlock]]) -> OfferSheet:
    """Sheet 13. A block takes a row each way, at one price. The misspelt heading and the €/MWh are REE's."""
    rows: dict[RowKey, dict[int, OfferCell]] = defaultdict(dict)
    for direction in DIRECTIONS:
        for period, blocks in offers.items():
            for block in sorted(blocks, key=lambda block: (block.unit, block.block)):
                unit, kind = block.unit, "Indivisible" if block.indivisible else "Divisible"
                key = unit, block_label(block.block), OFFER_NUMBER[unit], OFFER_TYPE[unit], kind
                rows[SPANISH_DIRECTION[direction], *key][period] = OfferCell(block.mw(direction), block.price)
    keys = ("Sentido", UNIT, "Bloque", "Nº Oferta", "Tipo Oferta", "Divisibilad")
    return OfferSheet(13, "Ofertas de banda de regulación secundaria", keys, "MW", "€/MWh", dict(rows), hourly=True)


def tertiary_energy_sheet(energy_mwh: Mapping[UnitSide, Decimal]) -> ResultSheet:
    """Sheet 07, blank when idle."""
    rows: dict[RowKey, dict[int, Decimal]] = defaultdict(dict)
    for direction in DIRECTIONS:
        for (period, side, unit), mwh in energy_mwh.items():
            if side == direction and mwh:
                rows[SPANISH_DIRECTION[direction], unit, OFFER_TYPE[unit]][period] = _signed(direction, mwh)
    title = "Resultado de la asignación de energía de regulación terciaria"
    return ResultSheet(7, title, ("Sentido", UNIT, "Tipo Oferta"), "MWh", dict(rows), ENERGY_DECIMALS, hourly=True)


def tertiary_offer_sheet(blocks: Iterable[Block]) -> OfferSheet:
    """Sheet 15, whose MW are headed MWh."""
    rows: dict[RowKey, dict[int, OfferCell]] = defaultdict(dict)
    for block in blocks:
        key = SPANISH_DIRECTION[block.direction], block.unit, block_label(block.block), block.offer_type
        rows[key][block.period] = OfferCell(_signed(block.direction, block.mw), block.price)
    keys = ("Sentido", UNIT, "Bloque", "Tipo Oferta")
    return OfferSheet(15, "Ofertas de regulación terciaria", keys, "MWh", "€/MWh", dict(rows), hourly=True)


def needs_file(day: date, needs: Iterable[Need]) -> dict[str, bytes]:
    """The table ``tertiary_needs``, by file name. REE does not publish the needs by the minute."""
    rows = ((day, need.period, need.minute, need.direction, need.mw) for need in needs)
    return table_file("tertiary_needs", day, "day,period,minute,direction,mw", rows)


def _signed(direction: Direction, magnitude: Decimal) -> Decimal:
    return magnitude if direction == "up" else -magnitude
