"""Trying what Cuadre assumes about e·sios and the BOE, and saying so in words that are safe to publish."""
