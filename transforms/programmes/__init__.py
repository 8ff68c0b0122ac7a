"""P.O. 3.1: the chain of programmes, and what a participant must send and offer."""
