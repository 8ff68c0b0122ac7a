"""The joint up and down band auction before 2024-11-20: the older P.O. 7.2, §6 and annex I."""
