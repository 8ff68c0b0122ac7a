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
