"""Whether the lack of a ledger entry means that the rules give none, or that Cuadre could not work it out.

It takes evidence to say that an entry of REE's should not exist. Without any, the entry is not computed.
"""

from collections.abc import Iterable
from functools import cache, cached_property

import polars as pl

from pipelines.stages import STAGES
from pipelines.stages.stage import DayContext
from transforms.market_time import in_periods_of
from transforms.reserve import settlement as reserve
from transforms.tertiary import settlement as tertiary

STAGE_OF = {concept.code: stage.name for stage in STAGES for concept in stage.concepts}
_IN_SHEET_07 = {concept.code for concept in tertiary.CONCEPTS}
_ALLOCATION_OF = {
    concepts[direction].code: allocation.code
    for direction, allocation in reserve.ALLOCATION.items()
    for concepts in (reserve.ALLOCATION, reserve.REASSIGNMENT)
}


def _by_quarter(rows: pl.DataFrame, *columns: str) -> set[tuple[object, ...]]:
    return set(
        in_periods_of(rows.select("period", "period_minutes", *columns).unique(), 15).drop("period_minutes").rows()
    )


class Coverage:
    """Of one day whose results are current. `ledger` has every party's entries, and their stage in `source`."""

    def __init__(self, context: DayContext, ledger: pl.DataFrame) -> None:
        self._context, self._ledger = context, ledger
        self._has_sheet = cache(context.has_sheet)

    def gap(self, party: str, code: str, quarters: Iterable[int]) -> str | None:
        """Why the entry may be lacking in one of these quarter-hours; None if the rules give none in any."""
        if all(self._worked_out(party, code, quarter) for quarter in quarters):
            return None
        if code not in _ALLOCATION_OF.values() and code in _ALLOCATION_OF and not self._has_sheet(28):
            return "I90 sheet 28 is not loaded"
        return self._notes.get(STAGE_OF[code], f"nothing loaded settles {code} for this party and period")

    def shortfall(self, party: str, code: str, quarters: Iterable[int]) -> str | None:
        """Why entries that do exist may be only a part, as when one block of several has no price."""
        needs = (self._lacking.get((party, code, quarter)) for quarter in quarters)
        return next((f"part of it needs {what}" for what in needs if what), None)

    def is_estimate(self, code: str, quarters: Iterable[int]) -> bool:
        """Whether it is only by an estimate that the rules give no such entry in one of these quarter-hours."""
        if STAGE_OF[code] == "afrr" or self._in_sheet_07(code):
            return False
        return any((quarter, _ALLOCATION_OF.get(code, code)) in self._estimated for quarter in quarters)

    @cached_property
    def _lacking(self) -> dict[tuple[str, str, int], str]:
        gaps = in_periods_of(self._context.table("not_computable").drop_nulls(("party", "period")), 15)
        return {(party, code, at): what for party, code, at, what in gaps["party", "code", "period", "needs"].rows()}

    def _worked_out(self, party: str, code: str, quarter: int) -> bool:
        stage = STAGE_OF[code]
        if code in _ALLOCATION_OF:
            # An auction is settled for all providers at once.
            allocation = _ALLOCATION_OF[code]
            return (quarter, allocation) in self._settled and (code == allocation or self._has_sheet(28))
        if stage == "afrr":
            return (quarter, party) in self._supervised
        if stage in self._notes:
            return False
        if self._in_sheet_07(code):
            return True
        return (quarter, code) in self._settled and (stage, party) in self._parties

    def _in_sheet_07(self, code: str) -> bool:
        return code in _IN_SHEET_07 and self._has_sheet(7)

    @cached_property
    def _estimated(self) -> set[tuple[object, ...]]:
        """Codes with nothing but estimates in a quarter-hour."""
        return self._settled - _by_quarter(self._ledger.filter(pl.col("basis") != "estimated"), "code")

    @cached_property
    def _settled(self) -> set[tuple[object, ...]]:
        return _by_quarter(self._ledger, "code")

    @cached_property
    def _parties(self) -> set[tuple[object, ...]]:
        return set(self._ledger.select("source", "party").unique().rows())

    @cached_property
    def _supervised(self) -> set[tuple[object, ...]]:
        return _by_quarter(self._context.table("afrr_periods").filter(pl.col("problem").is_null()), "provider")

    @cached_property
    def _notes(self) -> dict[str, str]:
        notes = self._context.table("notes").filter(kind="not_computed")
        return dict(notes.group_by("stage").agg(pl.col("message").sort().str.join(". ")).rows())
