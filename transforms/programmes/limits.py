"""What a unit's programme may be in a period, from a user's `unit_limits` or else REE's list of units."""

from decimal import Decimal
from typing import NamedTuple

import polars as pl

from transforms.columns import takes
from transforms.rulebook import DayRules


class Bounds(NamedTuple):
    """In MWh of the period. A physical limit is None where it is not known, and one of security where there is none."""

    lowest: Decimal | None
    highest: Decimal | None
    security_lowest: Decimal | None
    security_highest: Decimal | None

    @property
    def size(self) -> Decimal | None:
        """The unit's maximum power, whichever way it works."""
        return self.highest or (self.lowest and -self.lowest) or self.highest

    def insecure(self, mwh: Decimal) -> bool:
        return _outside(mwh, self.security_lowest, self.security_highest)

    def exceeded(self, mwh: Decimal) -> bool:
        return self.insecure(mwh) or _outside(mwh, self.lowest, self.highest)


def _outside(mwh: Decimal, lowest: Decimal | None, highest: Decimal | None) -> bool:
    return (lowest is not None and mwh < lowest) or (highest is not None and mwh > highest)


class Limits:
    @takes(given="unit period min_mw max_mw security_min_mw security_max_mw", units="unit role brp max_mw[MW]")
    def __init__(self, given: pl.DataFrame, units: pl.DataFrame, rules: DayRules) -> None:
        columns = ("unit", "period", "min_mw", "max_mw", "security_min_mw", "security_max_mw")
        self._given = {row[:2]: row[2:] for row in given.select(columns).rows()}
        self._hours = Decimal(rules.period_minutes) / 60
        self.roles, self.brps, self.max_mw = (dict(units.select("unit", c).rows()) for c in ("role", "brp", "max_mw"))

    def of(self, unit: str, period: int) -> Bounds:
        lowest, highest, *security = self._given.get((unit, period), (None,) * 4)
        size, role = self.max_mw.get(unit) or None, self.roles.get(unit)
        usual: tuple[Decimal | None, Decimal | None]
        if role in ("demand", "purchase"):
            usual = (size and -abs(size), Decimal(0))
        else:
            usual = (Decimal(0) if role == "sale" else None, size)
        physical = (default if mw is None else mw for mw, default in zip((lowest, highest), usual, strict=True))
        return Bounds(*(mw and mw * self._hours for mw in (*physical, *security)))
