"""What a user has said once about their files: the rows of `file_mapping`, and who they are."""

import json
import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import NamedTuple

MAPPING = "file_mapping"
IGNORE = "ignore"
UNKNOWN = "unknown"
TIME_ZONE = "time_zone"
DATE_ORDER = "date_order"


class Rule(NamedTuple):
    """A row of `file_mapping`."""

    files: str
    header: str | None = None
    signal: str | None = None
    provider: str | None = None
    value: str | None = None
    means: str | None = None
    factor: str | None = None
    table_name: str | None = None


def folded(text: str) -> str:
    """As a header or value is compared. Signs count, and a spreadsheet may have saved 1 as 1.0.

    >>> folded("ZR1.P+"), folded("-1,00")
    ('zr1.p+', '-1')
    """
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(text.casefold().split()))


@dataclass(frozen=True)
class Mapping:
    rules: tuple[Rule, ...] = ()
    codes: tuple[str, ...] = ()
    """Those of `my_parties`."""
    provider: str | None = None
    """The user's provider, if they have only one."""
    optional: tuple[str, ...] = ()
    """Columns that a load demands, but that this reading can do without."""

    def of_file(self, name: str) -> "Mapping":
        """Where patterns overlap, the longest comes last, and so wins."""
        matching = (r for r in self.rules if fnmatchcase(name.casefold(), r.files.casefold().replace("[", "[[]")))
        return replace(self, rules=tuple(sorted(matching, key=lambda rule: len(rule.files))))

    @cached_property
    def headers(self) -> dict[str, Rule]:
        return {folded(rule.header): rule for rule in self.rules if rule.header}

    @property
    def constants(self) -> dict[str, str]:
        return {r.signal: r.means for r in self.rules if r.signal and r.means and r.value is None}

    @property
    def table_name(self) -> str | None:
        return next((rule.table_name for rule in reversed(self.rules) if rule.table_name), None)

    def to_json(self) -> str:
        return json.dumps([self.rules, self.codes, self.provider]) if self.rules or self.codes else ""

    @classmethod
    def from_json(cls, text: str) -> "Mapping":
        rules, codes, provider = json.loads(text) if text else ((), (), None)
        return cls(tuple(Rule(*rule) for rule in rules), tuple(codes), provider)
