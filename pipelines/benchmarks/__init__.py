"""Speed and memory, measured on full-size simulated days."""

from pipelines.processes import tune

# As the command does, and before Polars is imported.
tune()
