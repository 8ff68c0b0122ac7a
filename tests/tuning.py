"""Loaded before the tests, and so before Polars, to set the process up as the command does."""

from pipelines.processes import tune

tune()
