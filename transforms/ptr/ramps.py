"""From stepped programmes to the PTR and its energy: P.O. 7.2 annex II §3."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.columns import takes
from transforms.cycles import HOUR_SECONDS, Cycles, Ints, decimal, decimals, divide, watts
from transforms.exact import FINE, quotient
from transforms.rulebook import DayRules
from transforms.rulebook.afrr import CYCLE_SECONDS, QUARTER_HOUR_SECONDS

BASE = "PBA"


@dataclass(frozen=True)
class Profile:
    """One provider's programme, all categories together: where it starts, and its steps in order."""

    initial: int
    seconds: Ints
    steps: Ints
    ramp_seconds: int

    def power(self, at: Ints) -> Ints:
        """PTR: each step counts for the share of its ramp that has passed, and ramps superpose."""
        half = self.ramp_seconds // 2
        return divide(self._stepped_energy(at + half) - self._stepped_energy(at - half), 2 * half)

    def stepped(self, starts: Ints, ends: Ints) -> Ints:
        """The steps' energy in each interval, in units of a watt-second over twice the ramp's length."""
        return (self._stepped_energy(ends) - self._stepped_energy(starts)) * 2 * self.ramp_seconds

    def moved(self, starts: Ints, ends: Ints, *, by_cycle: bool = False) -> Ints:
        """EPTR, in the same units. Cycles at their closing value add half a cycle of the change in power."""
        ahead = (self.power(ends) - self.power(starts)) * CYCLE_SECONDS * self.ramp_seconds if by_cycle else 0
        return self._lead(ends) - self._lead(starts) + ahead

    def _stepped_energy(self, at: Ints) -> Ints:
        passed = np.searchsorted(self.seconds, at)
        level = self.initial + np.cumulative_sum(self.steps, include_initial=True)
        moments = np.cumulative_sum(self.steps * self.seconds, include_initial=True)
        return np.asarray(at * level[passed] - moments[passed])

    def _lead(self, at: Ints) -> Ints:
        """How far the ramps' energy is ahead of the steps': a triangle's area, and nothing once a ramp is over."""
        left = np.maximum(self.ramp_seconds // 2 - np.abs(at[:, None] - self.seconds), 0)
        return np.asarray(left**2 @ self.steps)


def profiles(programmes: pl.DataFrame, cycles: Cycles, rules: DayRules) -> Iterator[tuple[str, Profile]]:
    """Before its first row PBA holds that value, and PC2 and PC3 are zero. Without any PBA there is no PTR."""
    ramp, mw = int(rules.value("PTR_RAMP_SECONDS")), watts("mw")
    before = pl.when(pl.col("category") == BASE).then(mw.first()).otherwise(0)
    rows = programmes.sort("provider", "category", "time").with_columns(
        # A step long before the start is simply over; moving it nearer keeps the numbers small.
        seconds=(cycles.elapsed() // 10**6).clip(lower_bound=-ramp),
        step=(mw - mw.shift().fill_null(before)).over("provider", "category"),
        watts=mw,
    )
    initial = rows.filter(category=BASE).unique("provider", keep="first", maintain_order=True)
    moves = rows.filter(pl.col("step") != 0).sort("seconds")
    by_provider = moves.partition_by("provider", as_dict=True)
    for provider, level in initial.select("provider", "watts").iter_rows():
        steps = by_provider.get((provider,), moves.clear())
        yield str(provider), Profile(level, steps["seconds"].to_numpy(), steps["step"].to_numpy(), ramp)


@takes(programmes="time provider category mw[MW]")
def ramp_programmes(programmes: pl.DataFrame, rules: DayRules, lead_periods: int = 0) -> pl.DataFrame:
    """The PTR (time, provider, mw) in each cycle of the day, from rows of time, provider, category and mw.

    >>> from datetime import UTC, date, datetime
    >>> from transforms.rulebook import Rulebook
    >>> times = [datetime(2025, 1, 14, 23, minute, tzinfo=UTC) for minute in (0, 5)]
    >>> steps = pl.DataFrame({"time": times, "provider": "A", "category": "PBA", "mw": [100, 250]})
    >>> [float(mw) for mw in ramp_programmes(steps, Rulebook().on(date(2025, 1, 15)))["mw"].gather([0, 74, 149])]
    [101.0, 175.0, 250.0]
    """
    cycles = Cycles(rules.day, lead_periods)
    at = (cycles.numbers + 1) * CYCLE_SECONDS
    frames = [
        pl.DataFrame({"time": cycles.times, "provider": provider, "mw": decimals("mw", profile.power(at))})
        for provider, profile in profiles(programmes, cycles, rules)
    ]
    empty = pl.DataFrame(schema={"time": cycles.times.dtype, "provider": pl.String, "mw": FINE})
    return pl.concat([empty, *frames])


def ramp_energies(programmes: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """programme_mwh and eptr_mwh by provider and period, with the EPTR of the period's opening and closing minutes.

    EPTR is the true integral, so a step of Δ on a boundary gives +Δ/48 MWh before it and −Δ/48 after.
    """
    cycles, length, margin = Cycles(rules.day), rules.period_minutes * 60, int(rules.value("AFRR_MARGIN_SECONDS"))
    starts = np.arange(0, cycles.periods * QUARTER_HOUR_SECONDS, length)
    ends, periods = starts + length, np.arange(1, len(starts) + 1, dtype=np.int32)
    spans = {"eptr_mwh": (starts, ends), "opening_mwh": (starts, starts + margin), "closing_mwh": (ends - margin, ends)}
    by_cycle = rules.reading("PTR_ENERGY") == 1
    rows = pl.concat(
        pl.DataFrame({name: profile.moved(*span, by_cycle=by_cycle) for name, span in spans.items()}).with_columns(
            provider=pl.lit(provider), period=periods, programme_mwh=profile.stepped(starts, ends)
        )
        for provider, profile in profiles(programmes, cycles, rules)
    )
    per_hour = 2 * int(rules.value("PTR_RAMP_SECONDS")) * HOUR_SECONDS
    return rows.with_columns(**{name: decimal(quotient(pl.col(name), per_hour)) for name in ("programme_mwh", *spans)})
