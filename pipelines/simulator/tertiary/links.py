"""Whether earlier activations leave a linked block in the ladder (P.O. 7.3 §8.2)."""

from collections.abc import Sequence

from pipelines.simulator.tertiary.offers import Activation, Allocation, Block, Condition

# What was allocated one and two quarter-hours back.
Earlier = tuple[Sequence[Allocation], Sequence[Allocation]]


def is_available(block: Block, activation: Activation, earlier: Earlier) -> bool:
    """A block with an "available if" link is out until one holds; a "not available if" that holds always wins."""
    if activation == "direct" and not block.direct:
        return False
    if block.technical_link and any(_runs_on(block, allocation) for allocation in earlier[0]):
        return False
    if not block.conditions:
        return True

    effects = {condition.effect for condition in block.conditions if _holds(condition, block.unit, earlier)}
    if "unavailable" in effects or (activation == "direct" and "unavailable_for_direct" in effects):
        return False
    if any(condition.effect in ("available", "available_for_direct") for condition in block.conditions):
        return "available" in effects or (activation == "direct" and "available_for_direct" in effects)
    return True


def _runs_on(block: Block, allocation: Allocation) -> bool:
    same_link = (allocation.block.unit, allocation.block.technical_link) == (block.unit, block.technical_link)
    return same_link and allocation.need.activation == "direct"


def _holds(condition: Condition, unit: str, earlier: Earlier) -> bool:
    """A linked block that was given no MW counts as rejected, even if it was never offered."""
    activations = {
        need.activation
        for need, block, _ in earlier[condition.quarters_back - 1]
        if (block.unit, block.direction, block.block) == (unit, condition.direction, condition.block)
    }
    if condition.when == "activated":
        return bool(activations)
    if condition.when == "rejected":
        return not activations
    return condition.when in activations
