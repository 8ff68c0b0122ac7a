"""Resolutions of the Boletín Oficial del Estado, from its XML or its PDF."""
