"""What the settlement of one day is worked out from."""

from dataclasses import dataclass

import polars as pl

from transforms.evidence import Coverage

TOPICS = (
    *("RR", "mFRR", "real_time", "phase_1", "phase_2", "SRAD", "reduction", "balearic", "PHFC", "PDVP", "PDBF"),
    *("program_changes", "start_ups", "demand_response", "exchanges", "other_concepts"),
    *("afrr_offers", "backup_offers", "reserve_given_back", "rr_prices"),
)


@dataclass(frozen=True)
class Inputs:
    """After the first six, each has the columns of the table of its name."""

    declared: bool
    """The day is in complete_days."""
    coverage: Coverage
    """Of TOPICS."""
    worked_out: Coverage
    """What the markets worked out without making an entry."""
    units: pl.DataFrame
    """unit, role, brp, and provider: its aFRR provider, or its zone where that is not linked to one."""
    prices: pl.DataFrame
    """By period, a column per symbol with its doubts."""
    meter_readings: pl.DataFrame
    """Those of the round being settled, with doubts."""
    unit_programs: pl.DataFrame
    program_changes: pl.DataFrame
    program_chain: pl.DataFrame
    redispatches: pl.DataFrame
    """From April 2022, with `price_doubts` where the price is taken from the I90's offers."""
    start_ups: pl.DataFrame
    """Likewise."""
    demand_response: pl.DataFrame
    exchanges: pl.DataFrame
    other_concepts: pl.DataFrame
    afrr_offers: pl.DataFrame
    backup_offers: pl.DataFrame
    party_map: pl.DataFrame
    programming_units: pl.DataFrame
    unit_parties: pl.DataFrame
    reserve_held: pl.DataFrame
    tertiary_assigned: pl.DataFrame
    tertiary_energy: pl.DataFrame
    ptr_energy: pl.DataFrame
    afrr_energy: pl.DataFrame
    afrr_periods: pl.DataFrame
    ledger: pl.DataFrame
