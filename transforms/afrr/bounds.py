"""Signals that are known only within bounds.

Such a signal has a first axis of three ends: the least, the likely and the most. One known exactly has a single end,
so a formula is written once and costs nothing more when all is known. `[::-1]` serves where more of it gives less.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from transforms.cycles import Flags, Ints

_Item = TypeVar("_Item", bound=np.generic)


def ends(least: NDArray[_Item], usual: NDArray[_Item], most: NDArray[_Item]) -> NDArray[_Item]:
    return usual[None] if np.array_equal(least, most) else np.array([least, usual, most])


def likely(signal: NDArray[_Item]) -> NDArray[_Item]:
    return np.asarray(signal[len(signal) // 2])


def narrowed(signal: NDArray[_Item]) -> NDArray[_Item]:
    return signal[:1] if np.array_equal(signal[0], signal[-1]) else signal


def widened(
    signal: NDArray[_Item], where: Flags, least: NDArray[_Item] | int, most: NDArray[_Item] | int
) -> NDArray[_Item]:
    """With its ends reaching at least that far, in those cycles."""
    if not where.any():
        return signal
    lowest, highest = np.minimum(signal[0], least), np.maximum(signal[-1], most)
    return ends(np.where(where, lowest, signal[0]), likely(signal), np.where(where, highest, signal[-1]))


def toward(sign: int, signal: Ints) -> Ints:
    return signal if sign > 0 else -signal[::-1]


def magnitude(signal: Ints) -> Ints:
    """
    >>> magnitude(np.array([[-3, 1], [-1, 2], [2, 4]])).tolist()
    [[0, 1], [1, 2], [3, 4]]
    """
    least, most = signal[0], signal[-1]
    return ends(np.maximum(least, -most).clip(0), np.abs(likely(signal)), np.maximum(-least, most))
