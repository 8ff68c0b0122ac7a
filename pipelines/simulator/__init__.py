"""A second implementation of the rules, and a source of simulated publications in the real formats.

Everything here is worked row by row in exact arithmetic, and shares no code with ``transforms``.
"""

from pipelines.simulator.day import SimulatedDay, simulate_day
from pipelines.simulator.market_day import ExpectedFinding
from pipelines.simulator.publications.indicators import indicator_export, indicator_json

__all__ = ["ExpectedFinding", "SimulatedDay", "indicator_export", "indicator_json", "simulate_day"]
