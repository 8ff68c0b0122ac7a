"""Bytes in, tidy tables out. A reader never guesses: it returns rows or names the place and the cause."""
