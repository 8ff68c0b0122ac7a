"""The tertiary (mFRR) market since 2024-11-20: P.O. 7.3, settled by P.O. 14.4 §6 and §10."""
