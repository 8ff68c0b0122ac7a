"""What REE's results say about the readings that it applies, its unpublished parameters and its entry codes."""
