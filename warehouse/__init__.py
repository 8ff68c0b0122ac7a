"""The table catalogue and the store: raw bytes, immutable Parquet by day, and DuckDB access."""
