"""A day's PTR: its cycles, its energy, and its check."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Coverage, Doubt, Results, doubts
from transforms.market_time import market_day
from transforms.ptr.checks import check_ptr
from transforms.ptr.following import with_following
from transforms.ptr.programmes import Programmes
from transforms.ptr.ramps import ramp_energies, ramp_programmes
from transforms.rulebook import DayRules


@takes(offers="start_utc provider mw[MW]", orders="period provider", telemetry="time provider ptr_mw[MW]")
def ptr_day(
    programmes: Programmes,
    offers: pl.DataFrame,
    coverage: Coverage,
    orders: pl.DataFrame,
    telemetry: pl.DataFrame,
    rules: DayRules,
) -> Results:
    """`offers` and their `coverage` reach into the neighbouring days."""
    results, parties = Results(), programmes.parties
    results.note((programmes.without_base, Doubt.PTR_NO_BASE(programmes.without_base)))
    if parties.is_empty():
        return results
    ptr = ramp_programmes(programmes.steps, rules)
    derived = programmes.steps.join(parties.filter(pl.col("source") != "user"), on="provider", how="semi")
    todays = derived.filter(market_day(pl.col("time")) == rules.day)
    energies = ramp_energies(programmes.steps, rules).join(parties, on="provider")
    energies = energies.join(programmes.doubts, on=("provider", "period"), how="left")
    if rules.since("SRS"):
        energies = with_following(energies, offers, coverage, orders, rules)
    else:
        energies = energies.with_columns(doubts(DOUBTS, Doubt.PTR_BEFORE_SRS))
    results.write("ptr", ptr)
    results.write("provider_programs", todays.with_columns(origin=pl.lit("published")))
    results.write("ptr_energy", energies)
    results.write("comparisons", check_ptr(ptr, telemetry, programmes, rules))
    results.note(*energies["doubts"].drop_nulls().unique())
    results.note(((parties["party_kind"] != "provider").any(), Doubt.PTR_STAND_INS))
    return results
