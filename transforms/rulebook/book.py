"""The rules in force on a day, with a user's parameters laid over them."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache

import polars as pl

from transforms.rulebook import (
    afrr,
    band,
    calendar,
    hourly_tertiary,
    meters,
    needs,
    programmes,
    ptr,
    qualification,
    rcp,
    reserve,
    settlement,
    tertiary,
)
from transforms.rulebook.amendments import BOE_ID, Amendment
from transforms.rulebook.choices import BY_NAME, CHOICES
from transforms.rulebook.history import MILESTONES, TEXTS
from transforms.rulebook.records import Choice, Text
from transforms.rulebook.series import SERIES, Series

CONSTANTS = (
    *reserve.CONSTANTS,
    *band.CONSTANTS,
    *tertiary.CONSTANTS,
    *hourly_tertiary.CONSTANTS,
    *needs.CONSTANTS,
    *programmes.CONSTANTS,
    *ptr.CONSTANTS,
    *afrr.CONSTANTS,
    *rcp.CONSTANTS,
    *qualification.CONSTANTS,
    *calendar.CONSTANTS,
    *settlement.CONSTANTS,
    *meters.CONSTANTS,
)
BY_PARTY = ("PTR_OPTION", *(constant.name for constant in rcp.CONSTANTS), *afrr.BY_PARTY)
ESTIMABLE = {"reserve": reserve.TOLERANCE, "afrr": afrr.SUPERVISION}
"""By stage, the unpublished constants for which `parameters` may give an estimate."""
PARAMETER_NAMES = (*dict.fromkeys(c.name for c in CONSTANTS), *BY_NAME, *(m.name for m in MILESTONES))


@dataclass(frozen=True)
class DayRules:
    day: date
    milestones: frozenset[str]
    values: dict[tuple[str, str | None], Decimal | None]
    unimplemented: tuple[tuple[str, str], ...]
    """(procedure, BOE id) of each amendment in effect that is not implemented."""
    estimated: frozenset[str] = frozenset()
    """The constants whose value, for everyone or for some party, is only an estimate."""

    def since(self, milestone: str) -> bool:
        if all(known.name != milestone for known in MILESTONES):
            raise KeyError(milestone)
        return milestone in self.milestones

    def between(self, since: str | None, until: str | None) -> bool:
        return (since is None or self.since(since)) and not (until is not None and self.since(until))

    @property
    def period_minutes(self) -> int:
        return 15 if self.since("QUARTER_HOURS") else 60

    def optional(self, name: str, party: str | None = None) -> Decimal | None:
        """A constant that may be unpublished. A party's own value wins over everyone's."""
        return self.values.get((name, party), self.values[name, None])

    def value(self, name: str, party: str | None = None) -> Decimal:
        value = self.optional(name, party)
        if value is None:
            raise LookupError(f"{name} has no value on {self.day}")
        return value

    def reading(self, name: str) -> int:
        """The number of a choice's reading: 0 while it is open, and on days on which it does not arise."""
        choice = BY_NAME[name]
        return int(self.values.get((name, None)) or 0) if self.between(choice.since, choice.until) else 0

    @property
    def open_choices(self) -> tuple[Choice, ...]:
        """Those that arise on this day, and that no row of `parameters` has closed."""
        return tuple(c for c in CHOICES if self.between(c.since, c.until) and (c.name, None) not in self.values)

    def with_value(self, name: str, value: Decimal) -> "DayRules":
        """These rules, with a constant that the day's own data decided."""
        return replace(self, values={**self.values, (name, None): value})

    def texts(self, procedure: str) -> list[Text]:
        """The implemented texts in force: the last that republished the procedure, then its amendments."""
        in_force: list[Text] = []
        for text in TEXTS:
            if procedure in text.procedures and text.implemented and self.since(text.since):
                in_force = [text] if text.whole else [*in_force, text]
        return in_force

    def cite(self, procedure: str, section: str) -> str:
        """
        >>> Rulebook().on(date(2025, 1, 15)).cite("14.4", "§17.1")
        'P.O. 14.4 §17.1 (BOE-A-2024-20995)'
        """
        whole = [text.boe_id for text in self.texts(procedure) if text.whole]
        nearest = next(text.boe_id for text in TEXTS if procedure in text.procedures)
        source = whole[0] if whole else f"{nearest}, the nearest text held"
        return f"P.O. {procedure} {section} ({source})"

    def pending(self, procedures: Collection[str]) -> list[str]:
        """The amendments to these procedures that are in effect and not implemented."""
        return [f"{boe_id} (P.O. {procedure})" for procedure, boe_id in self.unimplemented if procedure in procedures]

    def warning(self, procedures: Collection[str]) -> str | None:
        pending = self.pending(procedures)
        return f"Not implemented, and may change this result: {', '.join(pending)}" if pending else None

    @property
    def series(self) -> list[Series]:
        return [series for series in SERIES if self.between(series.since, series.until)]

    @cached_property
    def fingerprint(self) -> str:
        """Changes when anything that applies on this day does, and only then."""
        return _fingerprint(self.milestones, tuple(self.values.items()), (*self.unimplemented, *sorted(self.estimated)))


@lru_cache(maxsize=256)
def _fingerprint(
    milestones: frozenset[str], values: tuple[tuple[object, Decimal | None], ...], unimplemented: object
) -> str:
    written = sorted(f"{key}={value and value.normalize()}" for key, value in values)
    return hashlib.sha256(repr((sorted(milestones), written, unimplemented)).encode()).hexdigest()[:16]


class Rulebook:
    """`parameters` has name, valid_from, value and, optionally, party. A milestone's or a text's row moves its date.

    >>> Rulebook().on(date(2026, 6, 27)).value("RESERVE_MARGIN")
    Decimal('0.1')
    """

    def __init__(self, parameters: pl.DataFrame | None = None, amendments: Iterable[Amendment] = ()) -> None:
        self.dates = {milestone.name: milestone.day for milestone in MILESTONES}
        self._overrides: list[tuple[date, tuple[str, str | None], Decimal, bool]] = []
        moved: dict[str, date] = {}
        for row in [] if parameters is None else parameters.sort("valid_from").to_dicts():
            if self.is_date(row["name"]):
                moved[row["name"]] = row["valid_from"]
            else:
                key = (row["name"], row.get("party"))
                self._overrides.append((row["valid_from"], key, Decimal(str(row["value"])), bool(row.get("estimated"))))
        for text in TEXTS:
            # An implemented text acts through its milestone, whose own row wins.
            if text.implemented and text.boe_id in moved:
                moved.setdefault(text.since, moved.pop(text.boe_id))
        self.dates.update(moved)
        self._days: dict[date, DayRules] = {}
        self._amendments = [replace(a, effective=self.dates.get(a.boe_id, a.effective)) for a in amendments]

    @staticmethod
    def is_date(name: str) -> bool:
        """Whether a parameter of this name moves a date: a milestone's, or a resolution's."""
        return any(milestone.name == name for milestone in MILESTONES) or BOE_ID.fullmatch(name) is not None

    def on(self, day: date) -> DayRules:
        if day not in self._days:
            self._days[day] = self._on(day)
        return self._days[day]

    def _on(self, day: date) -> DayRules:
        passed = frozenset(milestone.name for milestone in MILESTONES if self.dates[milestone.name] <= day)
        values: dict[tuple[str, str | None], Decimal | None] = {(c.name, None): None for c in CONSTANTS}
        for constant in CONSTANTS:
            if constant.since is None or constant.since in passed:
                values[constant.name, None] = None if constant.value is None else Decimal(constant.value)
        given = {key: (value, estimated) for first_day, key, value, estimated in self._overrides if first_day <= day}
        values.update({key: value for key, (value, _) in given.items()})
        estimates = frozenset(name for (name, _), (_, estimated) in given.items() if estimated)
        return DayRules(day, passed, values, self._unimplemented(day), estimates)

    def _unimplemented(self, day: date) -> tuple[tuple[str, str], ...]:
        republished: dict[str, date] = {}
        pending = [amendment for amendment in self._amendments if amendment.effective <= day]
        for text in TEXTS:
            effective = self.dates.get(text.boe_id, self.dates[text.since])
            if effective <= day and not text.implemented:
                pending += [Amendment(text.boe_id, procedure, effective) for procedure in text.procedures]
            elif effective <= day and text.whole:
                republished.update(dict.fromkeys(text.procedures, effective))
        standing = (a for a in pending if a.effective >= republished.get(a.procedure, date.min))
        return tuple(sorted({(amendment.procedure, amendment.boe_id) for amendment in standing}))
