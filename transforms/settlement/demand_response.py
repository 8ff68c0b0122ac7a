"""The power assigned to the demand response service (SRAD), and its penalties: P.O. 14.4 §18.1 and §18.2."""

from dataclasses import replace

import polars as pl

from transforms.exact import number, product
from transforms.rulebook import DayRules
from transforms.settlement.entries import Settled, settle
from transforms.settlement.ledger import Concept
from transforms.settlement.terms import HOUR, ZERO, ratio, total, within

_ASSIGNED = Concept(
    "DCBANRAD", "Demand response power", "§18.1", "BANRAD", "PMBANRAD", "MW", kind="assigned", cost="CFSRAD"
)
_UNAVAILABLE = replace(
    _ASSIGNED,
    code="OPBANRAD",
    description="Unavailable demand response power",
    section="§18.2",
    quantity="PNODISP",
    sign=-1,
    kind="unavailable",
    needs="unavailable_mw in demand_response, and SRAD rows in redispatches (0 MWh for none)",
)
CONCEPTS = (
    _ASSIGNED,
    replace(_UNAVAILABLE, coefficient="SRAD_K_LOW", when="FAILED_SHARE <= SRAD_FAILED_SHARE"),
    replace(_UNAVAILABLE, coefficient="SRAD_K_HIGH", when="FAILED_SHARE > SRAD_FAILED_SHARE"),
    replace(_UNAVAILABLE, quantity="PNODISPact", sign=1, kind="activated", needs="I90 sheet 36, or unit_programs"),
)
_KEY = ("unit", "period")


def settle_demand_response(
    assigned: pl.DataFrame, activations: pl.DataFrame, known: pl.Series, units: pl.DataFrame, rules: DayRules
) -> Settled:
    """`activations` has unit and period, numbered on across both midnights; `known` is the units it speaks for."""
    hours = assigned.select(*_KEY, "period_minutes", "mw", "price", "unavailable_mw", FAILED_SHARE="failed_share")
    unavailable = pl.col("unavailable_mw")
    judged = hours.join(_excused(activations, rules), on=_KEY, how="anti").with_columns(
        quantity=pl.when(pl.col("unit").is_in(known.implode()) | (unavailable == 0)).then(unavailable)
    )
    facts = [
        hours.with_columns(kind=pl.lit("assigned"), quantity="mw"),
        judged.with_columns(kind=pl.lit("unavailable")),
        hours.join(_not_activated(hours, units, rules), on=_KEY).with_columns(kind=pl.lit("activated")),
    ]
    return settle(CONCEPTS, pl.concat(facts, how="diagonal_relaxed").with_columns(party="unit"), rules)


def _excused(activations: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The hours of an activation, those just after, and the one before if it came in an hour's first quarter."""
    hour = within(HOUR, rules.period_minutes)
    opens_hour = ((pl.col("period") - 1) * rules.period_minutes % HOUR == 0).cast(pl.Int32)
    span = pl.int_ranges(hour - opens_hour, hour + int(rules.value("SRAD_REST_HOURS")) + 1, dtype=pl.Int32)
    return activations.select("unit", period=span).explode("period")


def _not_activated(hours: pl.DataFrame, units: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """PNODISPact: the mean power missing from the hour's activation, where the programme was too small to give it."""
    due = product(pl.col("mw"), number(rules.period_minutes)) / HOUR
    programmed = -pl.col("PHFC")
    short = (
        pl.when((pl.col("ERADS") >= due) | (programmed >= due))
        .then(ZERO)
        .when(programmed < due)
        .then(pl.col("ERADS") - due)
    )
    return (
        units.filter(pl.col("ERADS") > 0)
        .with_columns(within(HOUR, rules.period_minutes))
        .join(hours, on=_KEY)
        .with_columns(quantity=short)
        .group_by(_KEY)
        .agg(*total("quantity"), minutes=pl.len() * rules.period_minutes)
        .select(*_KEY, quantity=ratio(pl.col("quantity") * HOUR, pl.col("minutes")))
    )
