"""Kinds of column. Each takes a name, a description, any aliases, and whatever sets the column apart from its kind."""

from functools import partial
from typing import Any

from warehouse.schema import BOOLEAN, INTEGER, MILLIONTHS, TEXT, THOUSANDTHS, Column


def _column(name: str, description: str, *aliases: str, **rules: Any) -> Column:
    return Column(name, description=description, aliases=aliases, **rules)


def choice(name: str, description: str, words: str, *aliases: str, **rules: Any) -> Column:
    return _column(name, description, *aliases, dtype=TEXT, choices=tuple(words.split()), **rules)


text = partial(_column, dtype=TEXT)
label = partial(text, nullable=True)
flag = partial(_column, dtype=BOOLEAN, default=False)
minute = partial(_column, dtype=INTEGER, unit="min")
price = partial(_column, dtype=THOUSANDTHS, unit="€/MWh", nullable=True)
megawatts = partial(_column, dtype=THOUSANDTHS, unit="MW", minimum=0)
energy = partial(megawatts, unit="MWh")
figure = partial(_column, dtype=MILLIONTHS, nullable=True)
power = partial(figure, unit="MW")
# Far beyond the system's size, and low enough to keep power × price within 64 bits.
measured_power = partial(power, minimum=-100_000, maximum=100_000)
frequency = partial(figure, unit="Hz", minimum=45, maximum=55)
