"""A participant's statement (P.O. 14.1 §5) against the ledger."""

from transforms.statement.mapping import map_lines, unmapped_codes
from transforms.statement.matching import pair
from transforms.statement.verdicts import DISPUTED, STATUSES, judge, with_evidence

__all__ = ["DISPUTED", "STATUSES", "judge", "map_lines", "pair", "unmapped_codes", "with_evidence"]
