"""The reserve that the system needs (P.O. 1.5), and what it had."""
