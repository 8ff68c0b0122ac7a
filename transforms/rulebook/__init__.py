"""Every date, constant and text version that the rules use, with its validity and citation."""

from transforms.rulebook.book import DayRules, Rulebook

__all__ = ["DayRules", "Rulebook"]
