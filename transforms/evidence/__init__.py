"""What an input speaks for, and what a result rests on.

The law: take inputs away, and a result may vanish or become an estimate. It never becomes another firm amount, a new
finding or a new claim.
"""

from transforms.evidence.cause import Cause
from transforms.evidence.coverage import TOPICS, Coverage, Topic, covered
from transforms.evidence.doubt import Doubt
from transforms.evidence.ladders import EVERYONE, confirmed, judge_ladders, speaks_for, unless_given_back
from transforms.evidence.results import Results, accounts, note_rows
from transforms.evidence.rounds import of_round, round_order
from transforms.evidence.rows import (
    CODES,
    DOUBTS,
    all_doubts,
    backs_claim,
    basis,
    doubts,
    effect_of,
    first_reason,
    handed_on,
    has,
    is_firm,
    is_known,
    not_firm,
    said,
    without,
    worded,
)
from transforms.evidence.wording import Code
