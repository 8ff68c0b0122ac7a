"""The settlement of P.O. 14.4, entry by entry, in exact arithmetic.

Signs follow §3.1: production, imports, energy up and money received are positive. A function settles one party or
one account for one period, and makes no entry where the quantity is zero.
"""
