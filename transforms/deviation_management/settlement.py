"""A day of deviation management: what it pays, and whether REE assigned the same."""

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare, not_checked
from transforms.deviation_management.clearing import CALL, HOUR, clear_deviations
from transforms.evidence import (
    DOUBTS,
    Cause,
    Coverage,
    Doubt,
    Results,
    all_doubts,
    doubts,
    first_reason,
    is_firm,
    is_known,
    judge_ladders,
)
from transforms.exact import COARSE_SLACK, euros, number
from transforms.hourly_tertiary.published import energy_slack
from transforms.hourly_tertiary.technology import with_technology
from transforms.market_time import period_grid
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, account_for, post
from transforms.tertiary.day import agreed
from transforms.tertiary.market import unmatched
from transforms.tertiary.published import published_periods
from transforms.tertiary.terms import LADDER, OFFER, SIGN, during

_TEXT, _MWH, _PERIOD = Doubt.DEVIATION_TEXT, pl.col("mwh"), pl.col("period")
CONCEPTS = {
    "up": Concept("DCRR_GD", "Deviation management up", "§5.1", "ERRS", "PMRR", "MWh", caveat=_TEXT),
    "down": Concept("OPRR_GD", "Deviation management down", "§5.2", "ERRB", "PMRR", "MWh", caveat=_TEXT),
}
ALLOCATION = Check(
    "deviation_allocation",
    "Each unit's energy in deviation management is the algorithm's",
    "MWh",
    "2016 thesis §3.5",
    Doubt.NO_SESSION,
    kind=Kind.QUANTITY,
)


@takes(
    offers="session period direction unit block mwh[MWh] price[€/MWh] all_or_nothing",
    requirements="session period direction mwh[MWh]",
    conditions="session direction unit",
    sheet="period direction party value[MWh]",
)
def settle_sessions(
    offers: pl.DataFrame,
    requirements: pl.DataFrame,
    conditions: pl.DataFrame,
    sheet: pl.DataFrame,
    listed: pl.DataFrame,
    parties: pl.DataFrame,
    coverage: Coverage,
    rules: DayRules,
) -> Results:
    """Each unit's energy at the marginal price of its session and hour. `sheet` is I90 sheet 06."""
    results, asked = Results(), requirements.filter(_MWH > 0)
    published = (
        sheet.filter(pl.col("value") != 0)
        .with_columns(pl.col("direction").fill_null(first_reason((pl.col("value") > 0, "up"), otherwise="down")))
        .group_by(*LADDER, unit="party")
        .agg(published=pl.col("value").abs().sum())
    )
    least = asked.group_by(LADDER).agg(need_mw=_MWH.sum() * number(1 - rules.value("DEVIATION_MARGIN")))
    demand = pl.concat([least, published.group_by(LADDER).agg(taken_mw=PUBLISHED.sum())], how="align")
    bids = offers.with_columns(party="unit", mw="mwh", origin=pl.lit("user"))
    ladders = judge_ladders(bids, demand, published["unit"], parties, coverage, "deviation_offers")
    offered = asked.join(offers, on=HOUR, how="semi")
    hours = asked.select(HOUR).join(
        offered.select(HOUR).join(ladders, on=LADDER).with_columns(offered=True), on=HOUR, how="left"
    )
    hours = hours.select(*HOUR, doubts(DOUBTS, (pl.col("offered").is_null(), Doubt.NO_SESSION)))
    clearing = clear_deviations(
        offers, requirements.join(hours.filter(~is_known()), on=HOUR, how="anti"), rules, conditions, listed
    )
    unsure = _unsure_sessions(offers, requirements, conditions, hours, published, rules).with_columns(partial=True)
    failed = clearing.prices.filter(outcome="no_solution").select(*HOUR, doubts(Doubt.NO_SOLUTION))
    hours = hours.join(unsure, on=CALL, how="left").select(
        *HOUR, doubts(DOUBTS, (pl.col("partial"), Doubt.PART_SESSION))
    )
    tied = _ties(clearing.blocks, with_technology(offers, listed)).select(*HOUR, doubts(Doubt.UNKNOWN_TECHNOLOGY))
    energy = clearing.blocks.filter(_MWH > 0).group_by(*HOUR, "unit").agg(_MWH.sum())
    stopped = _stopped_early(clearing.blocks, asked, demand).with_columns(doubts(Doubt.SESSION_STOPPED))
    hours = pl.concat([hours, failed, tied, stopped.select(hours.columns)]).group_by(HOUR).agg(all_doubts())
    if in_sheet := published_periods(coverage, "RR"):
        priced = hours.join(clearing.prices.select(*HOUR, "price"), on=HOUR, how="left")
        results.write("comparisons", _check(energy.filter(during(in_sheet)), published, priced))
    elif not clearing.prices.is_empty():
        results.write("comparisons", not_checked([ALLOCATION], Doubt.NO_SHEET("06")))
    hours = hours.with_columns(agreed(results))
    for table, rows in (("deviation_allocations", clearing.blocks), ("deviation_prices", clearing.prices)):
        results.write(table, rows.join(hours, on=HOUR, how="left").with_columns(doubts(DOUBTS, _TEXT)))
    entries = energy.join(clearing.prices.select(*HOUR, "price"), on=HOUR).join(hours, on=HOUR)
    entries = entries.with_columns(party="unit", quantity=_MWH * SIGN, item=pl.format("session {}", "session"))
    scope = pl.concat([hours, requirements.filter(_MWH == 0).select(*HOUR, doubts())])
    for way, concept in CONCEPTS.items():
        results.post(
            post(concept, entries.filter(direction=way), rules),
            account_for([concept], scope.filter(direction=way), rules),
        )
    call = rules.value("DEVIATION_CALL_MW")
    results.note(
        (offers.join(requirements, on=CALL, how="anti").height, Doubt.NO_SESSION),
        (asked.filter(number(call) > _MWH).height, Doubt.SMALL_CALL(f"{call:g}")),
        (clearing.blocks["breach"].count(), Doubt.BLOCKS_REJECTED("deviation_allocations")),
        ("shortage" in clearing.prices["outcome"], Doubt.NEEDS_SHORT("deviation_prices")),
        unmatched("deviation_conditions", conditions, offers, (*CALL, "unit")),
    )
    return results


def _unsure_sessions(
    offers: pl.DataFrame,
    requirements: pl.DataFrame,
    conditions: pl.DataFrame,
    hours: pl.DataFrame,
    published: pl.DataFrame,
    rules: DayRules,
) -> pl.DataFrame:
    """Those whose hours are bound together, and of which an hour lacks its offers or its requirement."""
    spans = requirements.group_by(CALL).agg(first=_PERIOD.min(), last=_PERIOD.max())
    within = spans.join(period_grid(rules.day, rules.period_minutes), on="direction").filter(
        _PERIOD.is_between("first", "last")
    )
    beside = spans.join(published.join(requirements, on=LADDER, how="anti"), on="direction")
    beside = beside.filter(_PERIOD.is_between(pl.col("first") - 1, pl.col("last") + 1))
    shown = pl.concat(rows.select(HOUR) for rows in (offers, within, beside))
    gaps = pl.concat([shown.join(requirements, on=HOUR, how="anti"), hours.filter(~is_firm()).select(HOUR)])
    bound = pl.concat(rows.select(CALL) for rows in (conditions, offers.filter("all_or_nothing")))
    return gaps.select(CALL).unique().join(bound, on=CALL, how="semi")


def _stopped_early(blocks: pl.DataFrame, asked: pl.DataFrame, demand: pl.DataFrame) -> pl.DataFrame:
    """The last block that REE took, where it stopped between two blocks and within the margin."""
    taken, so_far = pl.col("taken_mw"), _MWH.cum_sum().over(LADDER)
    required = asked.group_by(LADDER).agg(required=_MWH.sum())
    rows = blocks.filter(_MWH > 0).join(demand, on=LADDER).join(required, on=LADDER).sort(pl.col("price") * SIGN)
    short = (so_far < _MWH.sum().over(LADDER)) & taken.is_between("need_mw", "required", closed="left")
    return rows.filter(short, (so_far - taken).abs() <= COARSE_SLACK)


def _ties(blocks: pl.DataFrame, offers: pl.DataFrame) -> pl.DataFrame:
    """The blocks that fared unlike their equals, where only a technology that is not known orders them."""
    tie = (*HOUR, "price", "offered_mwh", "indivisible")
    rows = blocks.join(offers.select(*HOUR, "unit", "block", "indivisible", "technology"), on=(*HOUR, "unit", "block"))
    return rows.filter(
        ((_MWH.n_unique() > 1) & (pl.col("unit").n_unique() > 1) & pl.col("technology").has_nulls()).over(tie)
    )


def _check(energy: pl.DataFrame, published: pl.DataFrame, hours: pl.DataFrame) -> pl.DataFrame:
    """Against I90 sheet 06, with an hour's sessions added up."""
    ladders = hours.sort("session").group_by(LADDER).agg(pl.col("price").last(), all_doubts(), asked=True)
    rows = (
        energy.group_by(OFFER)
        .agg(recomputed=_MWH.sum())
        .join(published, on=OFFER, how="full", coalesce=True)
        .with_columns(RECOMPUTED.fill_null(0), PUBLISHED.fill_null(0), party="unit")
        .join(ladders, on=LADDER, how="left")
    )
    slack = energy_slack(published["published"])
    return compare(
        ALLOCATION,
        rows,
        lowest=RECOMPUTED - slack,
        highest=RECOMPUTED + slack,
        unchecked=first_reason((pl.col("asked").is_null(), Doubt.NO_SESSION)),
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("price") * SIGN),
        cause=first_reason((PUBLISHED < RECOMPUTED, Cause.UNIT_SKIPPED), otherwise=Cause.OTHER_SESSION),
    )
