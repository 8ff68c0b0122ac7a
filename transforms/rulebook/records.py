"""The kinds of thing that the rulebook holds."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Milestone:
    """A day on which the rules changed. Everything dated refers to one, so a user can correct it."""

    name: str
    day: date
    change: str
    confidence: str


@dataclass(frozen=True)
class Constant:
    """One version of a value. The last version whose milestone has passed applies."""

    name: str
    value: str | None
    """None when it is not published: only a user's `parameters` can give it."""
    meaning: str
    source: str
    since: str | None = None


@dataclass(frozen=True)
class Text:
    """A resolution that replaces or amends procedures."""

    boe_id: str
    procedures: tuple[str, ...]
    since: str
    implemented: bool = True
    whole: bool = True
    """It republishes the procedures in full, so it supersedes earlier texts and is the one to cite."""


@dataclass(frozen=True)
class Reading:
    name: str
    meaning: str


@dataclass(frozen=True)
class Choice:
    """A question that the texts leave open. A row of `parameters` closes it with the number of a reading."""

    name: str
    question: str
    readings: tuple[Reading, ...]
    source: str
    stages: tuple[str, ...]
    """Those whose rules ask for it. Later stages move with what they read."""
    since: str | None = None
    until: str | None = None

    @property
    def options(self) -> str:
        return "; ".join(f"{number}: {reading.meaning}" for number, reading in enumerate(self.readings))
