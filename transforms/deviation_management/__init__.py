"""Deviation management (gestión de desvíos), as the 2016 thesis gives P.O. 3.3 in its §3.5."""

from transforms.deviation_management.clearing import DeviationClearing, clear_deviations

__all__ = ["DeviationClearing", "clear_deviations"]
