"""Every concept of this package, by code."""

from transforms.settlement import (
    costs,
    delivery,
    demand_response,
    exchanges,
    imbalance,
    offers,
    other,
    redispatch,
    start_ups,
)
from transforms.settlement.ledger import by_code

_SUBJECTS = (offers, redispatch, start_ups, delivery, imbalance, demand_response, exchanges, other, costs)
CONCEPTS = {concept.code: concept for concept in by_code(c for subject in _SUBJECTS for c in subject.CONCEPTS)}
