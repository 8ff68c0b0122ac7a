"""The senses that a simulated operator may give to a text that allows several."""

from collections.abc import Mapping
from types import MappingProxyType

Readings = Mapping[str, int]
"""By the choice's name, the number of its reading. An operator also brings about the cases that tell them apart."""
USUAL: Readings = MappingProxyType({})
SIMULATED = {
    "RESERVE_ROUNDING": 2,
    "RESERVE_OVERSIZED": 2,
    "SHEET_28_SIGN": 2,
    "AFRR_ROUNDING": 3,
    "BACKUP_OFFER": 2,
    "HOURLY_RAMP": 2,
}
"""How many readings of each there are."""


def checked(readings: Readings | None) -> Readings:
    """Otherwise an operator would seem to follow a reading that it ignores."""
    for name, number in (readings or USUAL).items():
        if number not in range(SIMULATED.get(name, 1)):
            raise ValueError(f"Reading {number} of {name} is not simulated.")
    return readings or USUAL
