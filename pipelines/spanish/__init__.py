"""The Spanish for what the rules say, by code: doubts and causes, checks and ledger codes."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from transforms.evidence import CODES
from transforms.evidence.wording import split

SPANISH_MARKS = str.maketrans(",.", ".,")


@cache
def spanish(name: str) -> dict[str, Any]:
    """`codes` has a text, or a text and what to load. `names` has each check's three texts and each ledger code's.

    `terms` has groups of fixed words, such as statuses and the names of columns.
    """
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text("utf-8"))


def _texts(name: str) -> list[str]:
    texts = spanish("codes")[name]
    return [texts] if isinstance(texts, str) else texts


def in_spanish(codes: str | None, *, to_load: bool = True) -> list[str]:
    """Nothing, unless every code is known: half a translation would pass for a whole one."""
    found = list(split(codes))
    if not all(name in spanish("codes") for name, _ in found):
        return []
    return [": cargue ".join(_texts(name)[: 1 + to_load]).format(*map(_as_in_spain, values)) for name, values in found]


def notation(text: str) -> str:
    """
    >>> notation("X = A × B if not C, where A = max(D, E)")
    'X = A × B si no C, donde A = max(D, E)'
    """
    words = spanish("terms")["notation"]
    longest_first = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    return re.sub(rf"\b(?:{longest_first})\b", lambda found: words[found[0]], text)


def _as_in_spain(value: str) -> str:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return "/".join(reversed(value.split("-")))
    return value.translate(SPANISH_MARKS) if re.fullmatch(r"[\d,.]+", value) else notation(value)


def code_rows() -> pl.DataFrame:
    """The table `doubts`."""
    rows = [(name, code.effect, code.english, code.load, *[*_texts(name), None][:2]) for name, code in CODES.items()]
    return pl.DataFrame(rows, ("code", "effect", "english", "to_load", "spanish", "to_load_spanish"), orient="row")
