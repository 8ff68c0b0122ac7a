"""What deviation management pays, and whether REE assigned the same."""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, Check, compare
from transforms.deviation_management.clearing import HOUR, DeviationClearing
from transforms.evidence import first_reason
from transforms.exact import euros
from transforms.hourly_tertiary.published import energy_slack
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, post
from transforms.tertiary.terms import LADDER, OFFER, SIGN

NEAREST_TEXT = "Deviation management follows a 2016 account; no P.O. 14.4 of then is held, so it takes RR's symbols"
CONCEPTS = {
    "up": Concept("DCRR_GD", "Deviation management up", "§5.1", "ERRS", "PMRR", "MWh", caveat=NEAREST_TEXT),
    "down": Concept("OPRR_GD", "Deviation management down", "§5.2", "ERRB", "PMRR", "MWh", caveat=NEAREST_TEXT),
}
ALLOCATION = Check(
    "deviation_allocation", "Each unit's energy in deviation management is the algorithm's", "MWh", "2016 thesis §3.5"
)


def _energy(clearing: DeviationClearing) -> pl.DataFrame:
    assigned = clearing.blocks.filter(pl.col("mwh") > 0).group_by(*HOUR, "unit").agg(pl.col("mwh").sum())
    return assigned.join(clearing.prices.select(*HOUR, "price"), on=HOUR)


def settle_deviations(clearing: DeviationClearing, rules: DayRules) -> list[pl.DataFrame]:
    """Each unit's energy at the marginal price of its session and hour."""
    rows = _energy(clearing).with_columns(
        party="unit", quantity=pl.col("mwh") * SIGN, item=pl.format("session {}", "session"), basis=pl.lit("recomputed")
    )
    return [post(concept, rows.filter(direction=direction), rules) for direction, concept in CONCEPTS.items()]


def check_allocations(clearing: DeviationClearing, sheet: pl.DataFrame) -> pl.DataFrame:
    """Against I90 sheet 06, with an hour's sessions added up."""
    published = (
        sheet.filter(pl.col("value") != 0)
        .with_columns(pl.col("direction").fill_null(first_reason((pl.col("value") > 0, "up"), otherwise="down")))
        .group_by(*LADDER, unit="party")
        .agg(published=pl.col("value").abs().sum())
    )
    cleared = clearing.prices.filter(pl.col("outcome") != "no_solution").sort("session")
    rows = (
        _energy(clearing)
        .group_by(OFFER)
        .agg(recomputed=pl.col("mwh").sum())
        .join(published, on=OFFER, how="full", coalesce=True)
        .with_columns(RECOMPUTED.fill_null(0), PUBLISHED.fill_null(0), party="unit")
        .join(cleared.group_by(LADDER).agg(pl.col("price", "outcome").last()), on=LADDER, how="left")
    )
    slack = energy_slack(published["published"])
    return compare(
        ALLOCATION,
        rows,
        lowest=RECOMPUTED - slack,
        highest=RECOMPUTED + slack,
        unchecked=first_reason((pl.col("outcome").is_null(), "no offers or no requirement for that hour")),
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("price") * SIGN),
        cause=first_reason(
            (PUBLISHED < RECOMPUTED, "skipped or cut short: by mistake, or for a condition that was not loaded"),
            otherwise="assigned out of merit order, in place of a skipped unit, or in a session that was not loaded",
        ),
    )
