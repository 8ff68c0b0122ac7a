"""Downloading from e·sios and the BOE, and remembering what was asked and what came."""
