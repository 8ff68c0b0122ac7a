"""When REE publishes each indicator, in Madrid time, as the indicator's own description says."""

from dataclasses import dataclass
from datetime import date, datetime, time

from transforms.market_time import MADRID


@dataclass(frozen=True)
class Release:
    days: int
    """From the day of the data; negative for what is published ahead."""
    hour: time = time()
    from_month_end: bool = False
    """The days count from the last of its month."""
    running: bool = False
    """Provisional values come out before then, as the day goes on."""


# Where REE says "about 14:00", or gives no hour for the day's close.
_AFTERNOON = time(14, 15)
NIGHTLY_AT = time(14, 30)
"""By then all of yesterday is out."""

_RELEASES = {
    Release(-1, time(11)): (1775, 1777, 1779),
    Release(-1, _AFTERNOON): (600,),
    Release(-1, time(15)): (630, 631),
    Release(-1, time(16)): (49, 50, 10142, 10158),
    Release(-1, time(16, 30)): (632, 633, 634, 2130),
    Release(-1, time(19, 30)): (712, 899, 2127, 2129),
    Release(1, time(0, 30), running=True): (
        *(674, 675, 676, 677, 716, 717, 1883, 1884, 1885, 1886, 1891, 1892, 1893, 1894, 1929, 1931),
        *(*range(2184, 2194), 2197, 2207, 2208, 10386, 10387, 10394, 10395, 10400, 10401),
    ),
    Release(1, time(5)): (1783, 1784, 1788, 1789),
    Release(1, time(7, 45)): (718, 719, 762, 763, 764, 1930, 10389, 10390),
    Release(1, time(13)): (680, 681, 682, 683),
    Release(1, time(13), running=True): (666, 667, 668, 669),
    Release(1, _AFTERNOON): (1839, 1840),
    # The nineteenth working day of the next month.
    Release(29, _AFTERNOON, from_month_end=True): (1841,),
}
REVISED = frozenset({712, 718, 719, 762, 763, 764, 899, 1930, 2127, 2129, 10389, 10390})
"""Published again with each settlement round, from 19:30."""
GAPLESS = frozenset({680, 681})
"""Their zeros are given, so an absent value is a hole."""


def release_of(indicator: int) -> Release:
    known = (release for release, numbers in _RELEASES.items() if indicator in numbers)
    return next(known, Release(1, _AFTERNOON, running=True))


def now() -> datetime:
    return datetime.now(MADRID)


def clock(day: date | None = None) -> datetime:
    """The present; a `day` that stands in for it is taken at the schedule's hour."""
    return now() if day is None else datetime.combine(day, NIGHTLY_AT, MADRID)
