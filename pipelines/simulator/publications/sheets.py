"""The content of an I90 sheet, apart from how a CSV file or an .xls book lays it out."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

RowKey = tuple[str | int, ...]

SPANISH_DIRECTION = {"up": "Subir", "down": "Bajar"}


class OfferCell(NamedTuple):
    quantity: Decimal
    price: Decimal


@dataclass(frozen=True)
class ResultSheet:
    """One value per row and period. A period that a row lacks is left blank."""

    number: int
    title: str
    key_names: tuple[str, ...]
    unit: str
    rows: Mapping[RowKey, Mapping[int, Decimal]]
    decimals: int = 1
    holds_prices: bool = False
    hourly: bool = False


@dataclass(frozen=True)
class OfferSheet:
    """A quantity and a price per row and period. A period that a row lacks is left blank."""

    number: int
    title: str
    key_names: tuple[str, ...]
    quantity_unit: str
    price_unit: str
    rows: Mapping[RowKey, Mapping[int, OfferCell]]
    hourly: bool = False


Sheet = ResultSheet | OfferSheet


def block_label(block: int) -> str:
    """REE pads the number to two places: ``Blq. 1``, but ``Blq.10``."""
    return f"Blq.{block:>2}"
