"""What a fetch did."""

from dataclasses import dataclass, field
from datetime import date


@dataclass
class FetchReport:
    downloads: int = 0
    changed: set[date | None] = field(default_factory=set)
    """The days that got a new version; None stands for the reference tables."""
    unpublished: dict[str, list[date]] = field(default_factory=dict)
    """By feed, the days that REE has not published yet."""
    failures: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    incomplete: dict[str, list[date]] = field(default_factory=dict)
    """By feed, the days that came with holes, or with other countries' values only."""
