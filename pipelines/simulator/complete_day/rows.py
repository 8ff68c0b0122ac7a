"""The rows of a complete day. Energy is signed here, as in P.O. 14.4 §3.1."""

from decimal import Decimal
from typing import NamedTuple


class Party(NamedTuple):
    role: str
    brp: str
    provider: str | None = None


class Redispatch(NamedTuple):
    service: str
    mwh: Decimal
    price: Decimal | None = None
    pricing: str = "offer"


class UnitQuarter(NamedTuple):
    """MBC, PHFC, IT, PDBF, PDVP, and what was assigned, tertiary energy included."""

    metered_mwh: Decimal
    final_mwh: Decimal
    change_mwh: Decimal
    base_mwh: Decimal
    secure_mwh: Decimal
    assigned: list[Redispatch]


class Start(NamedTuple):
    """``eur`` is the whole start's cost, but a period's for the term ``mode``."""

    unit: str
    service: str
    term: str
    periods: range
    eur: Decimal
    performed: bool


class Exchange(NamedTuple):
    kind: str
    border: str
    mwh: Decimal
    price: Decimal | None


class Response(NamedTuple):
    """An hour of the demand response service."""

    mw: Decimal
    price: Decimal
    unavailable_mw: Decimal
    failed_share: Decimal
