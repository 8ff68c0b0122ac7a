"""Writers for the formats REE publishes in. They know layouts and nothing of any market's rules."""
