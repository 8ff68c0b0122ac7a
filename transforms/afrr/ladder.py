"""The merit order (LMOL) of one direction: whom it activates, and what each block is paid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from transforms.afrr.bounds import likely
from transforms.cycles import PRICE_DECIMALS, UNKNOWN, Cycles, Flags, Ints, code_of, divide, in_units, watts

SIGNS = {"up": 1, "down": -1}
_WATTS_PER_KW = 1000


@dataclass(frozen=True)
class Ladder:
    """Blocks by provider, quarter-hour and rank. The last quarter-hour is the next day's first.

    A block's cost is its price up and minus its price down, so both directions go from the lowest cost.
    """

    sign: int
    watts: Ints
    costs: Ints
    excess_at_marginal: bool = False

    @classmethod
    def of(cls, offers: pl.DataFrame, direction: str, providers: Sequence[str], cycles: Cycles) -> "Ladder":
        blocks = (
            offers.filter(pl.col("direction") == direction, pl.col("mw") > 0)
            .select(
                owner=code_of("provider", providers).cast(pl.Int64),
                period=cycles.position(),
                cost=in_units("price", PRICE_DECIMALS) * SIGNS[direction],
                watts=watts("mw"),
            )
            .filter(pl.col("period").is_between(0, cycles.periods))
            .sort("owner", "period", "cost", "watts")
            .with_columns(rank=pl.int_range(pl.len()).over("owner", "period"))
        )
        owner, period, cost, size, rank = (column.to_numpy() for column in blocks)
        shape = (len(providers), cycles.periods + 1, rank.max(initial=0) + 1)
        sizes, costs = np.zeros(shape, np.int64), np.full(shape, UNKNOWN)
        sizes[owner, period, rank], costs[owner, period, rank] = size, cost
        return cls(SIGNS[direction], sizes, costs)

    @cached_property
    def volume(self) -> Ints:
        """REOF, by provider and quarter-hour (annex III §9.2)."""
        return np.asarray(self.watts.sum(axis=2))

    @cached_property
    def _merit_orders(self) -> list["_MeritOrder"]:
        return [_MeritOrder.of(self.watts[:, period], self.costs[:, period]) for period in range(self.watts.shape[1])]

    def activate(self, period: int, demand: Ints, available: Flags, step: int) -> tuple[Ints, Ints]:
        """For each positive demand: every provider's power, and the cost of the last block (§6.3, annex III §7).

        Blocks at the closing price share what is left pro rata, each to the nearest `step`.
        """
        owner, size, level, costs, below = self._merit_orders[period]
        size, below = size * available[owner], below * available[:, None]
        total = below.sum(axis=0)
        if not total[-1]:
            return np.zeros((len(available), len(demand)), np.int64), np.full(len(demand), UNKNOWN)
        closing = total[1:].searchsorted(np.minimum(demand, total[-1]))
        cycle, block = np.nonzero(closing[:, None] == level)
        cheaper, size = total[closing], size[block]
        left, at_price = (demand - cheaper)[cycle], (total[closing + 1] - cheaper)[cycle]
        share = divide(left * (size // _WATTS_PER_KW), at_price // _WATTS_PER_KW * step) * step
        power = below[:, closing]
        np.add.at(power, (owner[block], cycle), np.where(left < at_price, np.minimum(share, size), size))
        # Blocks whose shares all round to nothing were not assigned, so they set no price.
        return power, costs[np.where(power.sum(axis=0) > cheaper, closing + 1, total.searchsorted(cheaper))]

    def value(self, provider: int, periods: Ints, power: Ints, marginal: Ints) -> Ints:
        """Σ power × λLiq over a provider's blocks (§9.2): the marginal price, or a block's own where that is better.

        It takes and gives ends. A price may be negative, so either end of the power may be worth more.
        """
        usual = self._value(provider, likely(periods), likely(power), likely(marginal))
        at = np.flatnonzero((periods[0] != periods[-1]) | (power[0] != power[-1]) | (marginal[0] != marginal[-1]))
        if not len(at):
            return usual[None]
        corners = product(*(signal[::2, at] for signal in (periods, power, marginal)))
        values, bounded = [usual[at], *(self._value(provider, *corner) for corner in corners)], np.array([usual] * 3)
        bounded[0, at], bounded[2, at] = np.min(values, axis=0), np.max(values, axis=0)
        return bounded

    def _value(self, provider: int, periods: Ints, power: Ints, marginal: Ints) -> Ints:
        """Power fills the blocks in merit order. What exceeds the offer is paid like its last block."""
        sizes, costs, floor = self.watts[provider], self.costs[provider], marginal * self.sign
        left, value = power.copy(), np.zeros_like(power)
        for rank in range(np.count_nonzero(sizes, axis=1).max()):
            taken = np.minimum(left, sizes[:, rank][periods])
            value += taken * np.maximum(floor, costs[:, rank][periods])
            left -= taken
        excess = floor if self.excess_at_marginal else np.maximum(floor, costs.max(axis=1)[periods])
        paid: Ints = self.sign * (value + left * excess)
        return paid


class _MeritOrder(NamedTuple):
    """One quarter-hour's blocks, grouped in levels of equal cost."""

    owner: Ints
    size: Ints
    level: Ints
    costs: Ints
    """Zero, which is the price when nothing is assigned, and then each level's."""
    below: Ints
    """By provider and level, the power of all cheaper levels."""

    @classmethod
    def of(cls, sizes: Ints, costs: Ints) -> "_MeritOrder":
        owner, rank = np.nonzero(sizes)
        distinct, level = np.unique(costs[owner, rank], return_inverse=True)
        below = np.zeros((len(sizes), len(distinct) + 1), np.int64)
        np.add.at(below, (owner, level + 1), sizes[owner, rank])
        return cls(owner, sizes[owner, rank], level, np.concatenate(([0], distinct)), below.cumsum(axis=1))
