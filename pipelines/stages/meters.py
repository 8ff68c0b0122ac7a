"""Gathering what the settlement's readings are worked out from."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext
from transforms.evidence import Doubt
from transforms.meters.day import Meters
from transforms.meters.terms import IS_TERM, system_terms
from warehouse.tables import meters

INPUTS = tuple(table.name for table in meters.TABLES if table.kind == "input" and table.by_day)
_NAMING_UNITS = ("unit_programs", "meter_readings", "boundary_meters", "early_shares")


def has_readings(context: DayContext) -> bool:
    return any(context.has(name) for name in ("meter_readings", *INPUTS))


def _demand_units(context: DayContext, units: pl.DataFrame) -> pl.DataFrame:
    """Those of each BRP that is the user's, or of whose demand the user has loaded something."""
    demand = units.filter(role="demand").drop_nulls("brp").select("unit", "brp")
    if demand.is_empty():
        return demand
    loaded = pl.concat(context.table(name, USER, columns=["unit"])["unit"] for name in _NAMING_UNITS).unique()
    named = pl.concat([context.table("my_parties")["code"], context.table("demand_months")["brp"]]).implode()
    own = pl.col("unit").is_in(loaded.implode()) | pl.col("unit").is_in(named) | pl.col("brp").is_in(named)
    demand = demand.filter(own.any().over("brp") | context.declared(context.day))
    if demand.is_empty():
        return demand
    final = context.table("unit_programs", columns=["unit"], where=pl.col("program") == "PHFC")["unit"]
    return demand.filter(pl.col("unit").is_in(pl.concat([final.unique(), loaded]).implode()))


def meters_of(context: DayContext, units: pl.DataFrame) -> Meters | None:
    """None on a day with no reading to work out."""
    demand = _demand_units(context, units)
    if demand.is_empty() and not (context.has("boundary_meters") or context.has("unit_cycles")):
        context.note(*((context.has(name), Doubt.NOBODY_TO_READ(name)) for name in INPUTS))
        return None
    given = context.table("loss_coefficients"), context.table("system_energies")
    terms = system_terms(*given, context.table("liquicomun", where=IS_TERM), context.round, context.rules)

    def other_days(days: Sequence[date]) -> pl.DataFrame:
        return pl.concat(context.table("demand_days", day=day) for day in days)

    tables = (context.table(field.name) for field in fields(Meters)[7:])
    return Meters(
        context.round, context.rules, context.declared(context.day), units, demand, terms, other_days, *tables
    )
