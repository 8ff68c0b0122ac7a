"""Speed and memory, measured on full-size simulated days."""
