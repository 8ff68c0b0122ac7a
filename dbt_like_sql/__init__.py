"""SQL models over the warehouse: one documented SELECT per file, tests as SQL, and their runner."""
