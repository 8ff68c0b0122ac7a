"""The Spanish for what the rules say in English: checks, ledger concepts, causes, notes and warnings.

Every file in `spanish/` holds lines of `"English" = "Spanish"`. In both, `{}` stands for a code or a list of codes,
`{number}` and `{day}` for what takes Spanish formats, and `{text}` for another text of the catalogue.
"""

import re
import tomllib
from functools import cache
from pathlib import Path

SPANISH_MARKS = str.maketrans(",.", ".,")
_SLOT = re.compile(r"\{(\w*)\}")
_SLOT_PATTERNS = {"": r"(.+?)", "text": r"(.+)", "number": r"([\d,.]+)", "day": r"(\d{4}-\d\d-\d\d)"}
_JOINT = re.compile(r"\. |; ")
_PROSE = re.compile(r"\b[a-z]+ [a-z]+\b")


@cache
def entries() -> dict[str, str]:
    files = sorted((Path(__file__).parent / "spanish").glob("*.toml"))
    return {english: spanish for path in files for english, spanish in tomllib.loads(path.read_text("utf-8")).items()}


@cache
def _patterns() -> list[tuple[re.Pattern[str], list[str], str]]:
    patterns = []
    for english in sorted(filter(_SLOT.search, entries()), key=len, reverse=True):
        parts = _SLOT.split(english)
        pattern = "".join(_SLOT_PATTERNS[part] if at % 2 else re.escape(part) for at, part in enumerate(parts))
        patterns.append((re.compile(pattern), parts[1::2], entries()[english]))
    return patterns


@cache
def in_spanish(english: str) -> str | None:
    """None unless all of it is known: half a translation would pass for a whole one."""
    for variant in (english, english[:1].upper() + english[1:]):
        if variant in entries():
            return entries()[variant]
    for pattern, slots, spanish in _patterns():
        if found := pattern.fullmatch(english):
            values = [_filled(slot, value) for slot, value in zip(slots, found.groups(), strict=True)]
            if None not in values:
                return _SLOT.sub("{}", spanish).format(*values)
    for joint in _JOINT.finditer(english):
        if (head := in_spanish(english[: joint.start()])) and (tail := in_spanish(english[joint.end() :])):
            return head + joint[0] + tail
    return None


def _filled(slot: str, value: str) -> str | None:
    if slot == "text":
        return in_spanish(value)
    if slot == "number":
        return value.translate(SPANISH_MARKS)
    if slot == "day":
        return "/".join(reversed(value.split("-")))
    return None if _PROSE.search(value) else value
