"""One hour's needs, one after another (thesis §4.1.2.6), in thousandths of a MW, a MWh and a euro."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from transforms.rulebook import DayRules
from transforms.tertiary.terms import MINUTES_PER_HOUR


class Bid(NamedTuple):
    position: int
    """Its place in the day's merit order."""
    direction: str
    unit: str
    block: int
    cost: int
    size: int
    max_energy: int | None
    energy_limited: bool


class Need(NamedTuple):
    direction: str
    minute: int
    end_minute: int
    size: int
    highest_cost: int | None
    estimated: bool
    """It is an hour's mean power: it has no ramp, and says nothing of the other direction."""


@dataclass
class Slice:
    """Power that one need took from one block."""

    bid: Bid
    size: int
    need: Need


def hours_at_full_power(minutes: int, ramp_minutes: Fraction) -> Fraction:
    """The energy of 1 MW that is reached along the ramp and then held to the end of its assignment.

    >>> [float(hours_at_full_power(minutes, Fraction(15))) for minutes in (60, 15, 6)]
    [0.875, 0.125, 0.02]
    """
    if minutes >= ramp_minutes:
        return (minutes - ramp_minutes / 2) / MINUTES_PER_HOUR
    return minutes**2 / (2 * ramp_minutes) / MINUTES_PER_HOUR


class Hour:
    """Every hour starts with nothing assigned (§6.2.2.1).

    `ladder` is in merit order. `rooms` has the MW that a unit can move, by direction and unit, and `budgets` the
    energy that an energy-limited block has left, by position.
    """

    def __init__(
        self,
        ladder: Sequence[Bid],
        rooms: Mapping[tuple[str, str], int],
        budgets: Mapping[int, Fraction],
        rules: DayRules,
    ) -> None:
        self.changes: dict[tuple[int, int], int] = defaultdict(int)
        """Power assigned, or withdrawn if negative, by position and minute."""
        self.peaks: dict[int, int] = {}
        self.energy: dict[Bid, Fraction] = defaultdict(Fraction)
        self.cut_by_energy: set[int] = set()
        self.cut_by_room: set[int] = set()
        self.outcomes: list[tuple[Need, str, int]] = []
        """Each need that went on to its own ladder, how it ended, and the power left uncovered."""
        self._ladder, self._rooms, self._budgets = ladder, dict(rooms), budgets
        self._ramp_minutes = Fraction(rules.value("TERTIARY_RAMP_MINUTES"))
        self._starts_at_once, self._stops_at_once = map(rules.reading, ("HOURLY_RAMP", "HOURLY_WITHDRAWAL"))
        self._running: list[Slice] = []
        self._power: Counter[int] = Counter()

    def clear(self, needs: Iterable[Need]) -> None:
        for need in needs:
            self._expire(need.minute)
            missing = need.size if need.estimated else self._withdraw(need)
            if missing:
                self._assign(need, missing)
        self._expire(MINUTES_PER_HOUR)

    def _withdraw(self, need: Need) -> int:
        """§4.1.2.6.1: undo the opposite direction first, dearest block and latest power first.

        Returns what is still missing.
        """
        missing = need.size
        opposite = [held for held in reversed(self._running) if held.size and held.bid.direction != need.direction]
        for held in sorted(opposite, key=lambda held: -held.bid.position):
            size = min(held.size, missing)
            self._stop(held, size, need.minute)
            missing -= size
            if not missing:
                break
        return missing

    def _assign(self, need: Need, missing: int) -> None:
        outcome = "shortage"
        for bid in self._ladder:
            if bid.direction != need.direction:
                continue
            if need.highest_cost is not None and bid.cost > need.highest_cost:
                outcome = "limit_price"
                break
            size = self._within_limits(bid, need, min(bid.size - self._power[bid.position], missing))
            if size:
                self._running.append(Slice(bid, size, need))
                self._change(bid, size, need.minute)
                self.energy[bid] += size * self._hours(need, need.minute)
                self.peaks[bid.position] = max(self.peaks.get(bid.position, 0), self._power[bid.position])
                missing -= size
            if not missing:
                outcome = "covered"
                break
        self.outcomes.append((need, outcome, missing))

    def _within_limits(self, bid: Bid, need: Need, size: int) -> int:
        """§4.1.2.4.2 and §6.2.1.1: a block is truncated to the point where it breaks no limit."""
        if bid.position in self._budgets:
            left = self._budgets[bid.position] - self.energy.get(bid, 0)
            affordable = int(left / self._hours(need, need.minute))
            if affordable < size:
                size = affordable
                self.cut_by_energy.add(bid.position)
        room = self._rooms.get((bid.direction, bid.unit), size)
        if room < size:
            self.cut_by_room.add(bid.position)
        return min(size, room)

    def _expire(self, minute: int) -> None:
        for held in self._running:
            if held.size and held.need.end_minute <= minute:
                self._stop(held, held.size, held.need.end_minute)

    def _stop(self, held: Slice, size: int, minute: int) -> None:
        """A withdrawal has its own ramp, since a need is power 15 minutes after it is assigned (§5.1.4.3)."""
        held.size -= size
        need, lost = held.need, self._hours(held.need, minute)
        if self._stops_at_once:
            lost = self._hours(need, need.minute) - self._hours(need._replace(end_minute=minute), need.minute)
        self.energy[held.bid] -= size * lost
        if minute < MINUTES_PER_HOUR:
            self._change(held.bid, -size, minute)

    def _change(self, bid: Bid, size: int, minute: int) -> None:
        self.changes[bid.position, minute] += size
        self._power[bid.position] += size
        if (bid.direction, bid.unit) in self._rooms:
            self._rooms[bid.direction, bid.unit] -= size

    def _hours(self, need: Need, since: int) -> Fraction:
        steady = need.estimated or (self._starts_at_once and not since)
        return hours_at_full_power(need.end_minute - since, Fraction(0) if steady else self._ramp_minutes)
