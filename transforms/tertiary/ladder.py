"""One activation on one ladder (P.O. 7.3 annex II §3 and §4), in thousandths of a MW and of a euro."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple


class Reason(StrEnum):
    ASSIGNED = "assigned"
    PARTLY_ASSIGNED = "partly_assigned"
    TRUNCATED = "truncated"
    NOT_NEEDED = "not_needed"
    NO_NEED = "no_need"
    DOES_NOT_FIT = "does_not_fit"
    LIMIT_PRICE = "limit_price"
    SCHEDULED_ONLY = "scheduled_only"
    TECHNICAL_LINK = "technical_link"
    CONDITIONAL_LINK = "conditional_link"
    EXCLUSIVE = "exclusive"
    MULTIPART = "multipart"
    UNIT_LIMIT = "unit_limit"
    ENERGY_LIMIT = "energy_limit"
    REJECTED = "rejected"


class Step(NamedTuple):
    """What is left of a block for this activation."""

    position: int
    cost: int
    """Its price up, and minus its price down."""
    minimum: int
    size: int
    exclusive: Hashable = None
    multipart: Hashable = None
    barred: Reason | None = None


@dataclass
class Solution:
    taken: dict[Step, int] = field(default_factory=dict)
    passed: dict[int, Reason] = field(default_factory=dict)
    """Why each block that was reached got nothing, by position."""
    volume: int = 0
    cost: int = 0
    stopped_by_price: bool = False

    def take(self, step: Step, size: int, instead_of: Step | None) -> None:
        if instead_of is not None:
            freed = self.taken.pop(instead_of)
            self.volume, self.cost = self.volume - freed, self.cost - freed * instead_of.cost
            self.passed[instead_of.position] = Reason.EXCLUSIVE
        self.taken[step] = size
        self.volume, self.cost = self.volume + size, self.cost + size * step.cost

    @property
    def paid(self) -> int:
        """Its cost with every block at the marginal price."""
        return self.volume * max((step.cost for step in self.taken), default=0)

    def copy(self) -> "Solution":
        return Solution(dict(self.taken), dict(self.passed), self.volume, self.cost)


def assign(
    ladder: Iterable[Step],
    need: int,
    margin: Fraction,
    highest_cost: int | None = None,
    *,
    exact: bool = False,
    as_paid: bool = False,
) -> Solution:
    """The cheaper of the strict solution and those within `margin` of the need; the strict one on a tie.

    The strict solution skips a block whose minimum does not fit. Each such cut offers two others: to stop
    there, and to take that minimum. An `exact` need is a volume that has already used the margin.

    >>> ladder = [Step(0, 10, 0, 60), Step(1, 20, 45, 45), Step(2, 50, 0, 100)]
    >>> list(assign(ladder, 100, Fraction(10)).taken.values()), list(assign(ladder, 100, Fraction(4)).taken.values())
    ([60, 45], [60, 40])
    """
    strict, variants = _walk(ladder, need, margin, highest_cost)
    if exact and strict.volume == need:
        return strict
    solutions = [strict, *variants] if need - strict.volume <= margin else variants
    return min(
        solutions, key=lambda found: (found.paid if as_paid else found.cost, abs(found.volume - need)), default=strict
    )


def _walk(
    ladder: Iterable[Step], need: int, margin: Fraction, highest_cost: int | None
) -> tuple[Solution, list[Solution]]:
    strict, variants = Solution(), []
    chosen: dict[Hashable, Step] = {}
    interrupted: set[Hashable] = set()
    for step in ladder:
        if strict.volume >= need:
            break
        if highest_cost is not None and step.cost > highest_cost:
            strict.stopped_by_price = True
            break
        # Annex II §1: a later exclusive block displaces the earlier one, and skipped blocks are not revisited.
        rival = chosen.get(step.exclusive)
        freed = 0 if rival is None else strict.taken[rival]
        missing = need - strict.volume + freed
        if step.barred is not None:
            strict.passed[step.position] = step.barred
        elif step.multipart in interrupted:
            strict.passed[step.position] = Reason.MULTIPART
        elif step.size <= freed:
            strict.passed[step.position] = Reason.EXCLUSIVE
        elif step.minimum > missing:
            if step.minimum - missing <= margin:
                variants.append(strict.copy())
                variants[-1].take(step, step.minimum, rival)
            strict.passed[step.position] = Reason.DOES_NOT_FIT
            if need - strict.volume <= margin:
                variants.append(strict.copy())
        else:
            strict.take(step, min(step.size, missing), rival)
            if step.exclusive is not None:
                chosen[step.exclusive] = step
            continue
        if step.multipart is not None:
            interrupted.add(step.multipart)
    return strict, variants
