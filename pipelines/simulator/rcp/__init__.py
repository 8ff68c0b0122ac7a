"""The shared regulator (RCP): annex II of the older P.O. 7.2, and annex IV of 2024's, where it is the fallback.

Equations are numbered as in annex IV, since the older text has lost its formulas.
"""
