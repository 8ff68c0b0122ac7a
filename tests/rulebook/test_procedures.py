"""The coverage page against the regulations' headings, and against the program."""

import re
from argparse import _SubParsersAction
from pathlib import Path

import pytest

from dbt_like_sql.models import built_in_models
from pipelines.cli.arguments import parser
from pipelines.procedures import COMPUTED, IN_PART, procedures
from pipelines.reports import KINDS
from pipelines.stages import CHECKS, CONCEPTS
from transforms.programmes.verdicts import SUBJECTS
from transforms.rulebook.book import PARAMETER_NAMES
from warehouse.catalogue import TABLES

ROOT = Path(__file__).parents[2]
PROCEDURES = procedures()
# The procedure and the annex that a file opens in, where no heading says so.
OPENINGS = {
    "2024-balance-conditions.md": ("conditions", ""),
    "2024-po-7.2-annex-iv-rcp.md": ("7.2", ""),
    "older-po-7.2.md": ("older 7.2", ""),
    "older-po-7.2-band-algorithm.md": ("older 7.2", "I"),
}
# An account of the market, the grounds of a resolution, and two that only rewrite passages.
NO_PROCEDURES = ("2016-tertiary-thesis.md", "2024-resolution.md", "BOE-A-2025-21198.txt", "BOE-A-2026-1377.txt")
TITLE = re.compile(r"P\. ?O\. ?(\d+\.\d+) [A-ZÁÉ]")
NUMBERED = re.compile(r"(\d{1,2}(?:\.\d{1,2})+\.?|\d{1,2}\.)\s+[A-ZÁÉ]")
ANNEX = re.compile(r"(?:\[bookmark[^\]]*\] ?)*ANEXO ([IV]+|\d)(?:\.|$)")


def headings(path):
    """Procedure, annex and number of each."""
    procedure, annex = OPENINGS.get(path.name, (None, ""))
    for line in (" ".join(re.sub("[#*]", "", line).split()) for line in path.read_text("utf-8").splitlines()):
        if procedure == "conditions":
            yield from ((procedure, "", number) for number in re.findall(r"^Artículo (\d+)\. ", line))
        elif opens_a_procedure(line, path):
            procedure, annex = TITLE.match(line)[1], ""
        elif procedure and (found := ANNEX.match(line)):
            annex = "I" * int(found[1]) if found[1].isdigit() else found[1]
            yield procedure, annex, ""
        # The older copy's numbers of one level are those of a word processor's lists.
        elif procedure and (found := NUMBERED.match(line)) and ("." in found[1][:-1] or procedure != "older 7.2"):
            yield procedure, annex, found[1].rstrip(".")


def opens_a_procedure(line, path):
    """The BOE's text also names other procedures at the start of a line, but writes its own titles apart."""
    return TITLE.match(line) and (path.suffix == ".md" or re.match(r"P\.O\.\d", line) or line.isupper())


def listed(procedure):
    for entry in PROCEDURES[procedure].entries:
        annex, numbers = re.fullmatch(r"(?:annex ([IV]+))?(.*?)(?: of BOE.*)?", entry.sections).groups("")
        yield from ((annex, number) for number in re.findall(r"[\d.]*\d", numbers) or [""])


def is_listed(procedure, annex, number):
    if procedure == "14.4":
        # Its entries take in their subsections, and keep the numbers that §30 had until 2025.
        number = re.sub(r"^30\b", "29", number)
        if any(annex == there and f"{number}.".startswith(f"{start}.".lstrip(".")) for there, start in listed("14.4")):
            return True
    return any(annex == there and f"{own}.".startswith(f"{number}.".lstrip(".")) for there, own in listed(procedure))


def test_every_heading_of_the_regulations_is_listed(real):
    paths = [path for path in (real.parent / "rules").iterdir() if path.name not in NO_PROCEDURES]
    found = {path.name: set(headings(path)) for path in paths}
    assert all(found.values()) and len(set().union(*found.values())) > 550
    assert [(name, *each) for name, some in found.items() for each in sorted(some) if not is_listed(*each)] == []


@pytest.mark.parametrize("heading", [("7.3", "", "9.6"), ("7.2", "I", "3"), ("3.8", "III", ""), ("14.4", "", "31")])
def test_a_section_that_is_not_listed_would_be_noticed(heading):
    assert not is_listed(*heading)


def is_command(words, command):
    for word in words:
        below = next((action.choices for action in command._actions if isinstance(action, _SubParsersAction)), {})
        if word in below:
            command = below[word]
        elif word not in (*command._option_string_actions, *(KINDS if words[0] == "report" else ())):
            return False
    return True


def test_all_that_the_page_names_exists():
    columns = {f"{table.name}.{column.name}" for table in TABLES.values() for column in table.columns}
    known = {*CHECKS, *CONCEPTS, *TABLES, *columns, *built_in_models(), *PARAMETER_NAMES, *SUBJECTS}
    # P.O. 14.4's notes also name costs and REE's files, which the rules spell out.
    rules = "".join(path.read_text("utf-8") for path in (ROOT / "transforms" / "settlement").glob("*.py"))
    commands = parser()
    for key, procedure in PROCEDURES.items():
        assert all((ROOT / "docs" / page).is_file() for page in procedure.pages), key
        for entry in procedure.entries:
            names = re.findall("`(.+?)`", entry.note + entry.lacks)
            assert entry.note and (names or entry.verdict not in (COMPUTED, IN_PART)), (key, entry)
            for name in names:
                first, *words = name.split()
                spelt_out = key == "14.4" and f'"{name}"' in rules
                assert is_command(words, commands) if first == "cuadre" else name in known or spelt_out, (key, name)
