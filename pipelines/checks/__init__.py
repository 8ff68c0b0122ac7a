"""Great Expectations suites: on the tables' structure, and on the comparisons with REE's result."""
