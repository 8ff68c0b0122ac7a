"""What a demand BRP's month decides: unbought energy (annex II.c), and P.O. 14.1 §6.2 and §6.6.1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from transforms.evidence import Doubt
from transforms.rulebook import DayRules

_NEAR = Decimal("0.05")
"""Real losses are taken to stray less than this share of the month's energy from their forecast."""
_STOOD_IN = str(Doubt.NO_FORECAST_LOSSES)


class Figure(NamedTuple):
    value: Decimal
    doubts: frozenset[str] = frozenset()


def _doubted(value: Decimal | int, *codes: object) -> Figure:
    return Figure(Decimal(value), frozenset(map(str, codes)))


@dataclass(frozen=True)
class Month:
    given: Mapping[str, Any]
    """The BRP's row of demand_months."""
    held: Sequence[Mapping[str, Any]]
    """Its rows of demand_days, for the days that the round settles."""
    days: int
    """How many days the round settles."""
    length: int
    """How many the month has."""

    def knows(self, name: str) -> bool:
        return any(row.get(name) is not None for row in (self.given, *self.held))

    def so_far(self, name: str) -> Decimal:
        return Decimal(sum(row[name] or 0 for row in self.held))

    def total(self, name: str) -> Figure:
        """As given, else the sum of its days. Those that are held stand for the rest, as an estimate."""
        if self.given.get(name) is not None:
            return _doubted(self.given[name])
        rows = [row for row in self.held if row[name] is not None]
        codes = {code for row in rows for code in (row["doubts"] or "").split()}
        codes -= set() if name == "metered_mwh" else {_STOOD_IN}
        codes |= {str(Doubt.PART_OF_MONTH)} if len(rows) < self.days else set()
        return _doubted(self.so_far(name) * self.days / (len(rows) or 1), *codes)


def early_factor(month: Month, rules: DayRules) -> Figure:
    """100/p of §6.6.1, or 0 where too few values came and the early settlement is refused."""
    received, expected = month.total("values_received"), month.total("values_expected")
    enough = received.value > rules.value("EARLY_VALUES_SHARE") * expected.value
    return Figure(expected.value / received.value if enough else Decimal(0), received.doubts | expected.doubts)


def unbought(month: Month, factor: Decimal, rules: DayRules) -> tuple[Figure, Decimal]:
    """The month's EENOADQ, and the PHL over which it is spread. `factor` is `early_factor`, or 0."""
    nothing = _doubted(0)
    bought, early, metered = (
        month.total(name) if factor or name == "programme_mwh" else nothing
        for name in ("programme_mwh", "early_programme_mwh", "early_metered_mwh")
    )
    programme, emma, share = bought.value - early.value, month.given.get("emma_mwh"), rules.optional("CMINOR")
    if emma is None:
        return _doubted(0, Doubt.NO_EMMA), programme
    # Cminor lessens the energy, so 1 bounds it.
    due = min(0, emma * month.days / month.length - metered.value * factor) * (1 if share is None else share)
    # Demand only buys: once the days held cover what is due, the others cannot change that.
    if not factor and month.given.get("programme_mwh") is None and month.so_far("programme_mwh") <= due:
        return _doubted(0, *bought.doubts - {str(Doubt.PART_OF_MONTH)}), programme
    short = min(0, due - programme)
    assumed = [Doubt.NO_CMINOR] if share is None and short else []
    return _doubted(short, *bought.doubts, *early.doubts, *metered.doubts, *assumed), programme


def below_programme(month: Month, rules: DayRules) -> tuple[bool, frozenset[str]]:
    """§6.2: whether the month's meters fall so far short that the programme is the reading, and the doubts of that."""
    metered, position = month.total("metered_mwh"), month.total("position_mwh")
    excess = position.value * rules.value("METERED_SHARE") - metered.value
    codes = metered.doubts | position.doubts
    return excess < 0, codes if abs(excess) < _NEAR * abs(position.value) else codes - {_STOOD_IN}
