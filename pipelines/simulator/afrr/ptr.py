"""The real-time programme of one provider (P.O. 7.2 annex II §3)."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

from pipelines.simulator.afrr.cycles import FIVE_MINUTES, Quarter
from pipelines.simulator.afrr.exact import ZERO, divided
from pipelines.simulator.afrr.inputs import Program
from pipelines.simulator.clock import QUARTER_HOUR

SECOND = timedelta(seconds=1)
RAMP_SECONDS = 600


class Ptr:
    """Every change of programme is a ten-minute ramp centred on its minute, and the ramps add up."""

    def __init__(self, programs: Iterable[Program]) -> None:
        rows = sorted(row._replace(time=row.time.astimezone(UTC)) for row in programs)
        # Before its first row PBA holds that row's value, while PC2 and PC3 are zero.
        opening_mw = next((row.mw for row in rows if row.category == "PBA"), ZERO)
        level = {"PBA": opening_mw, "PC2": ZERO, "PC3": ZERO}
        self._times = [row.time for row in rows]
        self._steps_mw = []
        for row in rows:
            self._steps_mw.append(row.mw - level[row.category])
            level[row.category] = row.mw
        self._mw_after_steps = list(accumulate(self._steps_mw, initial=opening_mw))

    def mw(self, time: datetime) -> Decimal:
        """PTR in the cycle stamped ``time``. The sum is rounded, not each ramp."""
        time = time.astimezone(UTC)
        finished = bisect_right(self._times, time - FIVE_MINUTES)
        begun = bisect_right(self._times, time + FIVE_MINUTES)
        total = self._mw_after_steps[finished] * RAMP_SECONDS
        for step in range(finished, begun):
            total += self._steps_mw[step] * ((time + FIVE_MINUTES - self._times[step]) // SECOND)
        return divided(total, RAMP_SECONDS)

    def eptr_mwh(self, quarter: Quarter) -> Fraction:
        """EPTR: the integral of the ramped programme less that of the stepped one (P.O. 14.4 §13.3)."""
        start, mw_seconds = quarter.start, Fraction(0)
        for time, step_mw in zip(self._times, self._steps_mw, strict=True):
            mw_seconds += Fraction(step_mw) * (_lead_seconds(start + QUARTER_HOUR - time) - _lead_seconds(start - time))
        return mw_seconds / 3600


def _lead_seconds(since_step: timedelta) -> Fraction:
    """How far the ramp of a 1 MW step is ahead of the step itself, in MW·s: a triangle on either side."""
    base_seconds = max(FIVE_MINUTES - abs(since_step), timedelta()) // SECOND
    return Fraction(base_seconds**2, 2 * RAMP_SECONDS)
