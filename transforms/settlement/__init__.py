"""The ledger of P.O. 14.4."""
