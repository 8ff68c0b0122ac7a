"""A day of 2016, when the band was auctioned jointly and every market was hourly."""

from pipelines.simulator.hourly_day.band_market import simulate_band
from pipelines.simulator.hourly_day.fleet import YEAR
from pipelines.simulator.hourly_day.tertiary_market import simulate_hourly_tertiary

HOURLY_MARKETS = (simulate_band, simulate_hourly_tertiary)

__all__ = ["HOURLY_MARKETS", "YEAR", "simulate_band", "simulate_hourly_tertiary"]
