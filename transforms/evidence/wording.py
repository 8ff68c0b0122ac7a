"""Codes and their words. Logic reads a code; a sentence is made from it last, and nothing reads that.

A code is written `name`, or `name:value,value` where its wording has slots. Several are joined by spaces.
"""

import re
from collections.abc import Iterator
from enum import Enum, StrEnum
from urllib.parse import quote, unquote

_VALUES_SHOWN = 6


class Effect(StrEnum):
    """What a doubt does to a result. The first two only say something."""

    REMARK = "remark"
    WARNING = "warning"
    UNCONFIRMED = "unconfirmed"
    """It stays firm, but backs no claim."""
    PUBLISHED = "published"
    ESTIMATE = "estimate"
    UNKNOWN = "unknown"


REMARK, WARNING, UNCONFIRMED, PUBLISHED, ESTIMATE, UNKNOWN = Effect


class Code(Enum):
    def __init__(self, english: str, effect: Effect | None = None, load: str | None = None) -> None:
        """`load` is what to load to remove a doubt. A cause has no effect."""
        self.english, self.effect, self.load = english, effect, load

    def __str__(self) -> str:
        return self.name.lower()

    def __call__(self, *values: object) -> str:
        """With values for the slots of its wording. A collection is shown as a short list."""
        return f"{self}:{','.join(quote(_listed(value), safe='') for value in values)}"


def _listed(value: object) -> str:
    if not isinstance(value, list | set | tuple):
        return str(value)
    values = sorted(map(str, value))
    return ", ".join(values[:_VALUES_SHOWN]) + "…" * (len(values) > _VALUES_SHOWN)


def split(codes: str | None) -> Iterator[tuple[str, list[str]]]:
    """Each name with its values, once.

    >>> list(split("a b:I90%2005,2 a"))
    [('a', []), ('b', ['I90 05', '2'])]
    """
    for written in dict.fromkeys((codes or "").split()):
        name, _, values = written.partition(":")
        yield name, [unquote(value) for value in values.split(",")] if values else []


def capitalised(text: str) -> str:
    """Unless it opens with a name such as aFRR or liquicomun."""
    return text if re.match(r"[a-z]+[A-Z_]|liqui|prdv", text) else text[:1].upper() + text[1:]
