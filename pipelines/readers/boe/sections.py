"""Splitting a resolution's lines into procedures, annexes and sections."""

import re
from dataclasses import dataclass, field

from transforms.rulebook.amendments import procedures_named

_ANNEX = re.compile(r"ANE[XJ]O(?: ([IVX]+|\d+))?\.?$")
_PROCEDURE = re.compile(r"P\. ?O\.? ?(\d{1,2}\.\d{1,2})\.?:? +([«A-ZÁÉÍÓÚ].*)")
_NUMBERED = re.compile(r"«?(\d{1,2}(?:\.\d{1,2})*)(\.?) +([A-ZÁÉÍÓÚ].*)")
_ORDINAL = re.compile(r"(Primero|Segundo|Tercero|Cuarto|Quinto|Sexto|Séptimo|Octavo|Noveno|Décimo|Único)\.( .*)?$")
_FIRST_SECTION = re.compile(r"1\.? +Objeto", re.IGNORECASE)
_TITLE_LINES = 3


@dataclass
class Section:
    procedure: str | None = None
    annex: str | None = None
    section: str | None = None
    heading: str | None = None
    lines: list[str] = field(default_factory=list)


def split_sections(lines: list[str]) -> tuple[list[Section], dict[str, str]]:
    """The sections in order, and the title of each procedure that has text of its own."""
    sections, titles = [Section()], dict[str, str]()
    number: tuple[int, ...] = ()
    amending = False
    for index, line in enumerate(lines):
        current, following = sections[-1], lines[index + 1 : index + 1 + _TITLE_LINES]
        if whole := _whole_procedure(line, following):
            titles.setdefault(*whole)
            sections.append(Section(whole[0], heading=line))
            number, amending = (), False
        elif annex := _ANNEX.match(line):
            amended = _amended_procedure(following)
            if amended:
                titles.setdefault(amended, " ".join(following[:2]))
            its_annex = current.procedure is not None and not amended and not amending
            sections.append(
                Section(current.procedure if its_annex else amended, annex[1] if its_annex else None, None, line)
            )
            number, amending = (), bool(amended)
        elif (current.procedure is None or amending) and (ordinal := _ORDINAL.match(line)):
            sections.append(Section(current.procedure, None, ordinal[1], line))
        elif current.procedure and (numbered := _NUMBERED.match(line)):
            candidate = tuple(map(int, numbered[1].split(".")))
            # An amendment quotes the sections it rewrites, in no particular order.
            if line.startswith("«") if amending else _follows(number, candidate):
                sections.append(Section(current.procedure, current.annex, numbered[1], line))
                number = candidate
        sections[-1].lines.append(line)
    return [section for section in sections if section.lines], titles


def _whole_procedure(line: str, following: list[str]) -> tuple[str, str] | None:
    """Tables of contents and cross-references look the same, but only the real one goes on to `1. Objeto`."""
    match = _PROCEDURE.match(line)
    if match:
        for count, later in enumerate(following):
            if _FIRST_SECTION.match(later):
                return match[1], " ".join(
                    [match[2], *(rest for rest in following[:count] if not rest.startswith("I. "))]
                )
            if _PROCEDURE.match(later):
                break
    return None


def _amended_procedure(following: list[str]) -> str | None:
    title = " ".join(following[:2])
    return next(iter(procedures_named(title)), None) if title.lower().startswith("modificaci") else None


def _follows(last: tuple[int, ...], candidate: tuple[int, ...]) -> bool:
    """Whether a number can be the next heading, rather than an item of a list or a figure."""
    for depth, part in enumerate(candidate):
        before = last[depth] if depth < len(last) else 0
        if part != before:
            # One heading may be lost at a page break.
            return 0 < part - before <= 2 and all(deeper == 1 for deeper in candidate[depth + 1 :])
    return False
