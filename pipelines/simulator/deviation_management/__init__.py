"""Deviation management (gestión de desvíos), which RR replaced in March 2020: thesis §3.5."""
