"""The steps that turn a day's inputs into results. Each hands frames to `transforms` and stores what comes back."""

from pipelines.stages import afrr, inputs, needs, parties, programmes, ptr, reserve, settlement, tertiary

# In order: a stage sees the same day's results of those before it.
STAGES = (
    inputs.STAGE,
    parties.STAGE,
    reserve.STAGE,
    tertiary.STAGE,
    needs.STAGE,
    ptr.STAGE,
    afrr.STAGE,
    programmes.STAGE,
    settlement.STAGE,
)
CHECKS = {check.name: check for stage in STAGES for check in stage.checks}
STAGE_OF = {concept.code: stage.name for stage in STAGES for concept in stage.concepts}
CONCEPTS = {concept.code: concept for stage in STAGES for concept in stage.concepts}
