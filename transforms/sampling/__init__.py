"""Telemetry at any sampling, put on the 4-second grid by one method; see docs/telemetry.md."""

from transforms.sampling.faults import report_faults
from transforms.sampling.grid import FILLED, ends_of, onto_grid, was_filled

__all__ = ["FILLED", "ends_of", "onto_grid", "report_faults", "was_filled"]
