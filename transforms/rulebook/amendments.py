"""Finding, in the BOE's own records, the amendments that the rulebook does not know."""

import re
from dataclasses import dataclass
from datetime import date

import polars as pl

from transforms.rulebook.history import TEXTS

BOE_ID = re.compile(r"BOE-[A-Z]-[0-9]{4}-[0-9]{1,6}")
_MENTION = re.compile(r"procedimientos? de operaci[oó]n|\bP\. ?O\b|\bPO\b", re.IGNORECASE)
_NUMBER = re.compile(r"(?<![\d./])\d{1,2}\.\d{1,2}(?![\d/]|\.\d)")
_SECTIONS = re.compile(r"\b(apartados?|puntos?|art[ií]culos?|arts?\.) [\d., y]+", re.IGNORECASE)


@dataclass(frozen=True)
class Amendment:
    boe_id: str
    procedure: str
    effective: date


def is_about_procedures(title: str) -> bool:
    return _MENTION.search(title) is not None


def procedures_named(title: str) -> list[str]:
    """
    >>> procedures_named("se modifican los procedimientos de operación eléctricos 3.1, 3.2 y 7.2")
    ['3.1', '3.2', '7.2']
    """
    mention = _MENTION.search(title)
    return list(dict.fromkeys(_NUMBER.findall(_SECTIONS.sub("", title[mention.start() :])))) if mention else []


def found_amendments(documents: pl.DataFrame, procedures: pl.DataFrame, references: pl.DataFrame) -> list[Amendment]:
    """`documents` has boe_id, title and published_on; the others are `boe_procedures` and `boe_references`.

    The BOE does not give go-live dates, so each counts from its publication: too early rather than too late.
    """
    published = dict(documents.select("boe_id", "published_on").rows())
    affected: dict[str, set[str]] = {boe_id: set(procedures_named(t or "")) for boe_id, t, _ in documents.rows()}
    for boe_id, procedure in procedures.select("boe_id", "procedure").rows():
        affected.setdefault(boe_id, set()).add(procedure)
    known = {text.boe_id: set(text.procedures) for text in TEXTS}
    named = {boe_id for boe_id, numbers in affected.items() if numbers}
    # In order of publication, so that an amendment of an amendment inherits what that one may affect.
    for boe_id, later_id, detail in sorted(
        references.filter("amends").select("boe_id", "later_id", "detail").rows(), key=lambda row: _serial(row[0])
    ):
        if BOE_ID.fullmatch(later_id) and later_id not in named:
            inherited = known.get(boe_id) or affected.get(boe_id, set())
            affected.setdefault(later_id, set()).update(procedures_named(detail or "") or inherited)
    first_text = _serial(TEXTS[0].boe_id)
    return [
        Amendment(boe_id, procedure, published.get(boe_id) or date(_serial(boe_id)[0], 1, 1))
        for boe_id, numbers in sorted(affected.items())
        if BOE_ID.fullmatch(boe_id) and boe_id not in known and _serial(boe_id) > first_text
        for procedure in sorted(numbers)
    ]


def _serial(boe_id: str) -> tuple[int, int]:
    *_, year, number = boe_id.split("-")
    return int(year), int(number)
