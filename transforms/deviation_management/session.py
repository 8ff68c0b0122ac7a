"""One session in one direction (thesis §3.5.1.3.1), in thousandths of a MWh and of a euro."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count, pairwise
from typing import NamedTuple

from transforms.rulebook import DayRules


class Block(NamedTuple):
    position: int
    period: int
    unit: str
    cost: int
    size: int
    indivisible: bool
    all_or_nothing: bool


class Conditions(NamedTuple):
    """By how much a unit's assignment may grow or shrink from one hour to the next, and its total."""

    growth: int | None
    shrinkage: int | None
    total: int | None


class Cap(NamedTuple):
    size: int
    reason: str


@dataclass
class Solution:
    taken: dict[Block, int] = field(default_factory=dict)
    reasons: dict[Block, str] = field(default_factory=dict)
    """What kept a block that was reached from being taken in full."""
    by_unit: Counter[tuple[str, int]] = field(default_factory=Counter)


class Session:
    """`blocks` is in merit order, and `requirements` has the energy that each hour asks for."""

    def __init__(
        self,
        blocks: Sequence[Block],
        requirements: Mapping[int, int],
        conditions: Mapping[str, Conditions],
        rules: DayRules,
    ) -> None:
        self._blocks, self._requirements, self._conditions = blocks, requirements, conditions
        self._hours = range(min(requirements), max(requirements) + 1)
        self._margin = Fraction(rules.value("DEVIATION_MARGIN"))
        self._iterations = int(rules.value("DEVIATION_ITERATIONS"))
        self._most_iterations = rules.optional("DEVIATION_MAX_ITERATIONS")

    def clear(self) -> Solution | None:
        """Remove the costliest all-or-nothing block that is only partly assigned, and start again, until none is.

        None if the iterations that a user allows end without a valid solution.
        """
        removed: list[Block] = []
        while (solution := self._iterate([block for block in self._blocks if block not in removed])) is not None:
            offers = defaultdict(list)
            for block in self._blocks:
                if block.all_or_nothing:
                    offers[block.unit].append(block)
            partial = [offer for offer in offers.values() if len({block in solution.taken for block in offer}) > 1]
            if not partial:
                solution.reasons.update(dict.fromkeys(removed, "all_or_nothing"))
                return solution
            removed += min(partial, key=lambda offer: (-sum(part.size * part.cost for part in offer), offer[0].unit))
        return None

    def _iterate(self, blocks: list[Block]) -> Solution | None:
        """Past the set iterations no conditioned block may grow any more, so that a valid solution is reached."""
        ladders: dict[int, list[Block]] = {hour: [] for hour in self._hours}
        for block in blocks:
            ladders[block.period].append(block)
        last: Solution | None = None
        for iteration in count(1):
            forward = self._sweep(ladders, self._hours, last, capped=iteration > self._iterations)
            last = self._sweep(ladders, self._hours[::-1], forward, capped=True)
            out_of_turns = self._most_iterations is not None and iteration >= self._most_iterations
            if (iteration >= self._iterations or out_of_turns) and self._is_valid(last):
                break
            if out_of_turns:
                return None
        return last

    def _sweep(
        self, ladders: dict[int, list[Block]], hours: range, before: Solution | None, *, capped: bool
    ) -> Solution:
        """One pass over the hours. If `capped`, a conditioned unit's blocks get no more than they had `before`."""
        solution, used = Solution(), Counter[str]()
        for hour in hours:
            wanted, volume = self._requirements.get(hour, 0), 0
            for block in ladders[hour]:
                if volume >= wanted:
                    break
                caps = [Cap(block.size, "assigned")]
                if not block.indivisible:
                    caps.append(Cap(wanted - volume, "partly_assigned"))
                elif volume + block.size > wanted * (1 + self._margin):
                    caps.append(Cap(0, "does_not_fit"))
                if block.unit in self._conditions:
                    caps += self._unit_caps(block, solution, before, hours.step, used[block.unit])
                    if capped and before is not None:
                        earlier = before.reasons.get(block)
                        reason = earlier if earlier in ("ramp", "energy_limit") else "forward_pass"
                        caps.append(Cap(before.taken.get(block, 0), reason))
                size, reason = min(caps, key=lambda cap: cap.size)
                if size < block.size:
                    solution.reasons[block] = reason
                if size > 0 and (size == block.size or not block.indivisible):
                    solution.taken[block] = size
                    solution.by_unit[block.unit, hour] += size
                    used[block.unit] += size
                    volume += size
        return solution

    def _unit_caps(self, block: Block, solution: Solution, before: Solution | None, step: int, used: int) -> list[Cap]:
        """The hour just cleared bounds this one. Going forward, so does what the last pass gave the next hour."""
        growth, shrinkage, total = self._conditions[block.unit]
        neighbours = [(solution, block.period - step, growth if step > 0 else shrinkage)]
        if step > 0 and before is not None:
            neighbours.append((before, block.period + 1, shrinkage))
        held = solution.by_unit[block.unit, block.period]
        caps = [
            Cap(known.by_unit[block.unit, hour] + ramp - held, "ramp")
            for known, hour, ramp in neighbours
            if ramp is not None and hour in self._hours
        ]
        return caps if total is None else [*caps, Cap(total - used, "energy_limit")]

    def _is_valid(self, solution: Solution) -> bool:
        for unit, (growth, shrinkage, _) in self._conditions.items():
            for earlier, later in pairwise(solution.by_unit[unit, hour] for hour in self._hours):
                if (growth is not None and later - earlier > growth) or (
                    shrinkage is not None and earlier - later > shrinkage
                ):
                    return False
        return True
