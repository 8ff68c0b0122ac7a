"""Working days (días hábiles), P.O. 14.1 §6.7."""

import re
from collections.abc import Mapping
from datetime import date
from functools import cache

from transforms.market_time import ONE_DAY
from transforms.rulebook import DayRules

_SATURDAY, _SUNDAY = 5, 6
_LONGEST_TERM = 60
# The library has the region's holidays but not the city's two: San Isidro and La Almudena.
_CITY_HOLIDAYS = ((5, 15), (11, 9))
_EVES = ((12, 24), (12, 31))


class TermError(ValueError):
    """A user's parameter is no number of days."""


def term(rules: DayRules, name: str) -> int:
    days = rules.value(name)
    if days % 1 or not 1 <= days <= _LONGEST_TERM:
        raise TermError(f"{name} is {days.normalize():f}. Give a whole number of days from 1 to {_LONGEST_TERM}")
    return int(days)


@cache
def madrid_holidays(year: int) -> frozenset[date]:
    """Those of the city, with 24 and 31 December. The city moves one of its own from a Sunday to the Monday."""
    import holidays

    local = (date(year, *day) for day in _CITY_HOLIDAYS)
    return frozenset(
        (
            *holidays.country_holidays("ES", subdiv="MD", years=year),
            *(day + ONE_DAY if day.weekday() == _SUNDAY else day for day in local),
            *(date(year, *day) for day in _EVES),
        )
    )


def is_official(year: int) -> bool:
    """Whether the library cites the BOE's list of that year. It gives other years too, as a forecast."""
    from holidays.countries.spain import Spain

    return re.search(rf"\[{year}\]\(\S*boe\.es", Spain.__doc__ or "") is not None


class WorkingDays:
    """`given` says of some days whether they are worked, and wins over the holidays.

    >>> WorkingDays().after(date(2025, 4, 16), 2)
    datetime.date(2025, 4, 22)
    """

    def __init__(self, given: Mapping[date, bool] | None = None) -> None:
        self.given = dict(given or {})

    def __contains__(self, day: date) -> bool:
        return day.weekday() < _SATURDAY and self.given.get(day, day not in madrid_holidays(day.year))

    def after(self, day: date, count: int) -> date:
        """The day itself does not count. A negative count goes back."""
        step = ONE_DAY if count > 0 else -ONE_DAY
        for _ in range(abs(count)):
            day += step
            while day not in self:
                day += step
        return day

    def is_day_off(self, day: date) -> bool:
        """A weekday that is not worked: what REE's yearly list holds."""
        return day.weekday() < _SATURDAY and day not in self

    def added(self, year: int) -> list[date]:
        """The given days off that are no holiday, and so are REE's own."""
        return sorted(d for d in self.given.keys() - madrid_holidays(year) if d.year == year and self.is_day_off(d))
