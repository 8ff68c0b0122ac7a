"""Balancing energy exchanged with other systems (P.O. 14.4 §11). Imports are positive.

The April 2024 text makes one entry an hour, from the four quarter-hours' flows; the later ones, one a quarter-hour.
"""

from collections.abc import Sequence

from pipelines.simulator.settlement.entries import SYSTEM_OPERATOR, Block, Entry, downward, summed, upward


def standard_product(flows: Sequence[Block]) -> list[Entry]:
    """DCITB and OPITB (§11.1), for one interconnection and one product."""
    imports = summed(SYSTEM_OPERATOR, "DCITB", "11.1.1", upward(flows))
    return imports + summed(SYSTEM_OPERATOR, "OPITB", "11.1.2", downward(flows))


def netting(flows: Sequence[Block]) -> list[Entry]:
    """DCIIN and OPEIN (§11.2), over all interconnections, at PIN."""
    imports = summed(SYSTEM_OPERATOR, "DCIIN", "11.2.1", upward(flows))
    return imports + summed(SYSTEM_OPERATOR, "OPEIN", "11.2.2", downward(flows))
