"""The coverage page: every section of every procedure held, and whether it is computed.

P.O. 14.4's sections are in the rulebook, since their ledger codes follow from their numbers. The rest are in
procedures.txt, where `#` opens a procedure with its key, its title and its pages of the manual.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pipelines.stages import CHECKS, CONCEPTS
from transforms.rulebook.history import TEXTS
from transforms.rulebook.sections import SECTIONS, Section, Status

VERDICTS = COMPUTED, IN_PART, NOT_COMPUTABLE, MISSING = ("computed", "computed in part", "not computable", "missing")


class Entry(NamedTuple):
    sections: str
    subject: str
    status: Status
    note: str
    """What computes it, or why nothing does."""
    lacks: str = ""

    @property
    def verdict(self) -> str:
        done = IN_PART if self.lacks else COMPUTED
        return {Status.NOTHING: NOT_COMPUTABLE, Status.MISSING: MISSING}.get(self.status, done)

    @property
    def checked(self) -> str:
        return self.status if self.verdict in (COMPUTED, IN_PART) else ""


@dataclass(frozen=True)
class Procedure:
    title: str
    pages: list[str]
    entries: list[Entry] = field(default_factory=list)

    @property
    def counts(self) -> Counter[str]:
        """Sections by verdict."""
        return Counter(entry.verdict for entry in self.entries for _ in entry.sections.split(","))


def _is_under(cited: str, section: Section) -> bool:
    return f"{cited}.".startswith((f"{section.number}.", f"{section.number} "))


def codes_of(section: Section) -> list[str]:
    """The ledger codes of a section and its subsections. Voltage control reuses the numbers of §29."""
    cases = (case for concept in CONCEPTS.values() for case in concept.cases or (concept,))
    codes = (
        case.code
        for case in cases
        if case.procedure == "14.4" and _is_under(case.section, section)
        if not section.number.startswith("§29") or bool(case.since) == bool(section.text)
    )
    return list(dict.fromkeys(codes))


def _settlement() -> Iterator[Entry]:
    added_by = {text.since: f" of {text.boe_id}" for text in TEXTS}
    for section in SECTIONS:
        checks = (
            name
            for name, check in CHECKS.items()
            if check.rule.startswith("P.O. 14.4 ") and not section.text
            if any(_is_under(cited, section) for cited in check.rule.removeprefix("P.O. 14.4 ").split(", "))
        )
        names = ", ".join(f"`{name}`" for name in (*codes_of(section), *checks) if f"`{name}`" not in section.note)
        note = " ".join(filter(None, (names and f"{names}.", section.note)))
        yield Entry(
            section.number + added_by.get(section.text or "", ""), section.title, section.status, note, section.lacks
        )


def procedures() -> dict[str, Procedure]:
    found: dict[str, Procedure] = {}
    for line in filter(None, Path(__file__).with_suffix(".txt").read_text("utf-8").splitlines()[1:]):
        first, subject, third, *notes = (cell.strip() for cell in line.split("|"))
        if first.startswith("#"):
            procedure = found[first.removeprefix("# ")] = Procedure(subject, third.split())
        else:
            procedure.entries.append(Entry(first, subject, Status[third.upper()], *notes))
    found["14.4"].entries.extend(_settlement())
    return found
