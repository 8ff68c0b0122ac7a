"""`calibrate`: what REE's results in the warehouse say of the open readings, parameters and codes. It only reads."""

from pipelines.calibration.result import Calibration, calibrate

__all__ = ["Calibration", "calibrate"]
