"""A day of the RCP: the replay, what the cycles add up to, and the checks."""

from datetime import timedelta

import polars as pl

from transforms.columns import takes
from transforms.cycles import Cycles
from transforms.evidence import Doubt, Results, has
from transforms.market_time import day_start
from transforms.rcp.checks import check_energy, check_states
from transforms.rcp.periods import period_totals, settled_cycles
from transforms.rcp.replay import replay_rcp
from transforms.rcp.telemetry import lacking_for_replay, on_grid
from transforms.rulebook import DayRules
from transforms.sampling import report_faults

_LEAD = timedelta(hours=1)


@takes(bands="period zone total_doubts", series="name period direction value", prices="period direction price[€/MWh]")
def rcp_day(
    system: pl.DataFrame,
    zones: pl.DataFrame,
    bands: pl.DataFrame,
    series: pl.DataFrame,
    prices: pl.DataFrame,
    rules: DayRules,
) -> tuple[Results, pl.DataFrame]:
    """The results, and the periods to settle. The telemetry and the bands may reach into the day before."""
    given = [rows.filter(pl.col("time") > day_start(rules.day) - _LEAD) for rows in (system, zones)]
    system, zones = (on_grid(rows, rules) for rows in given)
    lone = has(Doubt.RCP_NO_TOTALS, within=pl.col("total_doubts"))
    replay = replay_rcp(system, zones, bands.filter(~lone), rules)
    cycles = settled_cycles(system, zones, replay, bands, rules)
    periods, replayed = period_totals(cycles, rules), cycles.drop_nulls("replayed")
    by_zone = (given[1].rename({"zone": "provider"}), zones.rename({"zone": "provider"}))
    results = report_faults(Cycles(rules.day), rcp_system_cycles=(given[0], system), rcp_zone_cycles=by_zone)
    results.write("rcp_regulator", replay.regulator.filter(pl.col("period") > 0))
    results.write("rcp_response", replay.response.filter(pl.col("period") > 0))
    results.write("rcp_periods", periods)
    results.write("comparisons", check_states(cycles), check_energy(periods, replay.regulator, series, prices, rules))
    asked, lacking = rules.day in system["day"], lacking_for_replay(system, rules)
    results.note(
        *replayed["replay_doubts"].drop_nulls().unique(),
        (asked and lacking, Doubt.RCP_NO_REPLAY(lacking)),
        (asked and not lacking and not 0 < replayed.height == cycles.height, Doubt.RCP_ZONES_MISSING),
    )
    return results, periods
