"""One record per table, grouped by subject."""
