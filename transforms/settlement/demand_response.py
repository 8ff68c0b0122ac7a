"""The power assigned to the demand response service (SRAD), and its penalties: P.O. 14.4 §18.1 and §18.2."""

from dataclasses import replace

import polars as pl

from transforms.columns import takes
from transforms.evidence import Coverage, Doubt, doubts
from transforms.exact import number, product
from transforms.market_time import ONE_DAY, period_count
from transforms.rulebook import DayRules
from transforms.settlement.entries import settle, together
from transforms.settlement.ledger import Concept, account_for
from transforms.settlement.needs import NEEDS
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
    needs=Doubt.NO_COLUMN("unavailable_mw", "demand_response"),
)
CONCEPTS = (
    _ASSIGNED,
    replace(_UNAVAILABLE, coefficient="SRAD_K_LOW", when="FAILED_SHARE <= SRAD_FAILED_SHARE"),
    replace(_UNAVAILABLE, coefficient="SRAD_K_HIGH", when="FAILED_SHARE > SRAD_FAILED_SHARE"),
    replace(_UNAVAILABLE, quantity="PNODISPact", sign=1, kind="activated", needs=NEEDS["PHFC"]),
)
_KEY = ("unit", "period")


@takes(assigned="period unit mw[MW] price[€/MW] unavailable_mw[MW] failed_share")
def settle_demand_response(
    assigned: pl.DataFrame, around: dict[int, pl.DataFrame], units: pl.DataFrame, coverage: Coverage, rules: DayRules
) -> pl.DataFrame:
    """`around` has the `redispatches` of this day and its neighbours, by their offset in days."""
    if assigned.is_empty():
        return together()
    step, period = rules.period_minutes, pl.col("period")
    activations = pl.concat(
        rows.with_columns(period + days * period_count(rules.day + min(days, 0) * ONE_DAY, step))
        for days, rows in around.items()
    ).filter(pl.col("mwh") > 0, service="SRAD")
    hours = assigned.select(
        *_KEY, "period_minutes", "mw", "unavailable_mw", doubts(), PMBANRAD="price", FAILED_SHARE="failed_share"
    )
    excusing = (period - 1 - int(rules.value("SRAD_REST_HOURS"))) * (HOUR // step) + 1, period * (HOUR // step) + 1
    untold = coverage.doubts("SRAD", Doubt.NO_REDISPATCH("SRAD"), "unit", pl.lit(1))
    near = ~coverage.knows("SRAD", "unit", excusing[0]) | ~coverage.knows("SRAD", "unit", excusing[1])
    judged = hours.join(_excused(activations, rules), on=_KEY, how="anti").with_columns(
        doubts((pl.col("unavailable_mw") != 0, pl.coalesce(untold, doubts((near, Doubt.NEAR_MIDNIGHT))))),
        quantity="unavailable_mw",
    )
    facts = [
        hours.with_columns(kind=pl.lit("assigned"), quantity="mw"),
        judged.with_columns(kind=pl.lit("unavailable")),
        hours.join(_not_activated(hours, units, rules), on=_KEY).with_columns(kind=pl.lit("activated")),
    ]
    settled = settle(CONCEPTS, pl.concat(facts, how="diagonal_relaxed").with_columns(party="unit"), rules)
    # An activation that is not known may be the penalty's other term.
    other_term = hours.select("period", "period_minutes", untold, party="unit")
    return together(settled, account_for([_UNAVAILABLE], other_term, rules))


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
        .agg(*total("quantity"), minutes=HOUR if rules.reading("SRAD_SHORTFALL") else pl.len() * rules.period_minutes)
        .select(*_KEY, quantity=ratio(pl.col("quantity") * HOUR, pl.col("minutes")))
    )
