"""What a reader takes and what it returns."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers.mapping import Mapping
from transforms.market_time import today

SIMULATED_MARK = "simulated"
"""The word by which the simulator's files say what they are."""
PUBLISHED = "published"
USER = "user"


@dataclass(frozen=True)
class Document:
    name: str
    place: str
    """How messages name it: the path, then each zip member on the way in."""
    content: bytes = field(repr=False)
    received_on: date = field(default_factory=today)
    mapping: Mapping = field(default_factory=Mapping)
    lenient: bool = False
    """It was loaded by a release that checked less, and a rebuild must read it as that did."""

    def error(self, cause: str, where: str = "") -> BadInputError:
        return BadInputError(f"{self.place}, {where}" if where else self.place, cause)


class Issue(NamedTuple):
    """What a file says of when REE issued it."""

    at: datetime | None = None
    version: int | None = None

    def precedes(self, other: "Issue") -> bool:
        """False where they cannot be told apart."""
        if self.at and other.at and self.at != other.at:
            return self.at < other.at
        return self.version is not None and self.version < (other.version or 0)


@dataclass(frozen=True)
class Batch:
    """Rows for one part of one table. They replace what the part held, by the table's `replace_by`."""

    table: str
    part: str | None
    rows: pl.DataFrame | None
    """None removes the part, or every part if that is None too."""
    days: tuple[date, ...] = ()
    """Days that it speaks for even without rows."""
    span: tuple[datetime, datetime] | None = None
    """If given, only rows that start within it are replaced."""
    simulated: bool = False
    issue: Issue = field(default_factory=Issue)
    withdraws: str | None = None
    """It has no rows, and takes away those that an earlier issue gave for this value of `replace_by`."""


@dataclass(frozen=True)
class Notice:
    """Something the user should know about a file that did load."""

    message: str


Reading = Batch | Notice
