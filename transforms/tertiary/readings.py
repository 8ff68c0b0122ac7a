"""Letting a day's data decide what an unconfirmed column means."""

from dataclasses import asdict, dataclass

import polars as pl

# A reading needs this many times the support of the other, as a few values fit either by chance.
_CLEAR_LEAD = 3


@dataclass(frozen=True)
class Reading:
    """A row of `tertiary_readings`."""

    subject: str
    reading: str | None
    decided: bool
    agreeing: int
    disagreeing: int

    @property
    def row(self) -> pl.DataFrame:
        return pl.DataFrame([asdict(self)])


def decide(subject: str, evidence: pl.DataFrame, default: str | None = None) -> Reading:
    """`evidence` has one Boolean column for each of two readings, and a row for each value that may fit them.

    >>> decide("volume", pl.DataFrame({"MW": [True, True, False], "MWh": [False, True, False]}))
    Reading(subject='volume', reading='MW', decided=True, agreeing=1, disagreeing=0)
    """
    first, second = evidence.columns
    telling = evidence.filter(pl.col(first) != pl.col(second))
    votes = {name: int(telling[name].sum()) for name in (first, second)}
    for name, other in ((first, second), (second, first)):
        if votes[name] > _CLEAR_LEAD * votes[other]:
            return Reading(subject, name, True, votes[name], votes[other])
    agreeing = votes.get(default or first, 0)
    return Reading(subject, default, False, agreeing, telling.height - agreeing)
