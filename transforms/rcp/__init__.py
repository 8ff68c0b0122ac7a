"""The shared regulation (Regulación Compartida Peninsular): the older P.O. 7.2 annex II, and annex IV of 2024.

Sections and equations are numbered as in annex IV, which keeps the formulas that the older copy lost.
"""

from transforms.rcp.replay import replay_rcp

__all__ = ["replay_rcp"]
