"""Great Expectations suites: on each table's structure, and on each comparison with REE's result."""
