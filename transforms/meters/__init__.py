"""Readings at busbars: P.O. 14.4 annexes II and III, and the rules of P.O. 14.1 that replace them."""
