"""One simulated provider on the morning after a market day: its own exports, the public files and its statements."""

from pipelines.simulator.provider.morning import DAY, PROVIDER, Morning, simulate_morning

__all__ = ["DAY", "PROVIDER", "Morning", "simulate_morning"]
