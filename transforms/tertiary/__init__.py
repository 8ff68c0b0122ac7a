"""The tertiary (mFRR) market by quarter-hour (P.O. 7.3, P.O. 14.4 §6 and §10)."""

from transforms.tertiary.clearing import TertiaryClearing, clear_tertiary

__all__ = ["TertiaryClearing", "clear_tertiary"]
