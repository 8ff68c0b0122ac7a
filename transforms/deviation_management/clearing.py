"""A day of deviation management, from frames of offers, requirements and conditions (thesis §3.5)."""

from dataclasses import dataclass

import polars as pl

from transforms.columns import takes, typed
from transforms.deviation_management.session import Block, Conditions, Session
from transforms.evidence import first_reason
from transforms.exact import number, product, unscaled
from transforms.hourly_tertiary.technology import TECHNOLOGY_RANK, with_technology
from transforms.rulebook import DayRules
from transforms.tertiary.terms import AMOUNT, DECIMALS, NO_TEXT, SIGN, by_position, thousandths

CALL = ("session", "direction")
HOUR = (*CALL, "period")
MERIT_ORDER = (*HOUR, "cost", "indivisible", "mwh", "rank", "unit", "block")
_SESSION, _NO_AMOUNT = {"session": pl.lit(1, pl.Int32)}, pl.lit(None, AMOUNT)
_OFFER_DEFAULTS = {**_SESSION, "indivisible": pl.lit(False), "all_or_nothing": pl.lit(False), "technology": NO_TEXT}
_SIZE_LIMITS = ("min_block_mwh", "max_block_mwh")
_CONDITIONS = ("ramp_up_mwh", "ramp_down_mwh", "max_mwh")
_MWH = pl.col("mwh")


@dataclass(frozen=True)
class DeviationClearing:
    """Frames with the columns of `deviation_allocations` and `deviation_prices`."""

    blocks: pl.DataFrame
    prices: pl.DataFrame


@takes(offers="period direction unit block mwh[MWh] price[€/MWh]", requirements="period direction mwh[MWh]")
def clear_deviations(
    offers: pl.DataFrame,
    requirements: pl.DataFrame,
    rules: DayRules,
    conditions: pl.DataFrame | None = None,
    listed: pl.DataFrame | None = None,
) -> DeviationClearing:
    """Clear every session and direction that has both offers and requirements.

    >>> from datetime import date
    >>> from transforms.rulebook import Rulebook
    >>> hour = {"period": 21, "direction": "up"}
    >>> blocks = {"unit": ["A", "B"], "block": 1, "mwh": [200, 230], "price": [40, 50], "indivisible": [False, True]}
    >>> requirement, rules = pl.DataFrame({**hour, "mwh": [400]}), Rulebook().on(date(2016, 3, 1))
    >>> clear_deviations(pl.DataFrame({**hour, **blocks}), requirement, rules).blocks["mwh"].cast(int).to_list()
    [200, 230]
    """
    defaults = {**_SESSION, **dict.fromkeys(_SIZE_LIMITS, _NO_AMOUNT)}
    asked = typed(requirements, defaults, ("mwh", *_SIZE_LIMITS)).filter(_MWH > 0)
    asked = asked.select(*HOUR, *_SIZE_LIMITS, required_mwh="mwh")
    offered = with_technology(typed(offers, _OFFER_DEFAULTS, ("mwh", "price")).filter(_MWH > 0), listed)
    blocks = (
        _validated(offered.join(asked, on=HOUR, how="left"), rules)
        .with_columns(cost=thousandths("price") * SIGN, size=thousandths("mwh"), rank=TECHNOLOGY_RANK)
        .sort(MERIT_ORDER)
        .with_row_index("position")
    )
    asked = asked.join(blocks, on=CALL, how="semi")
    taken: dict[int, int] = {}
    reasons: dict[int, str] = {}
    for (session, direction), hours in asked.group_by(CALL):
        called = blocks.filter(session=session, direction=direction).drop_nulls("required_mwh")
        reasons |= dict.fromkeys(called.filter("unasked")["position"], "all_or_nothing")
        valid = called.filter(pl.col("breach").is_null(), ~pl.col("unasked"))
        solution = Session(
            [Block(*row) for row in valid.select(Block._fields).rows()],
            dict(hours.select("period", thousandths("required_mwh")).rows()),
            _conditions(conditions, session, direction),
            rules,
        ).clear()
        if solution is None:
            reasons |= dict.fromkeys(called["position"], "no_solution")
        else:
            taken |= {block.position: size for block, size in solution.taken.items()}
            reasons |= {block.position: reason for block, reason in solution.reasons.items()}
    blocks = _with_results(blocks, taken, reasons)
    return DeviationClearing(blocks, _prices(blocks, asked, rules))


def _validated(blocks: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """§3.5.1.2 and §3.5.1.3. An all-or-nothing block is indivisible, and what rejects it in one hour does in all.

    It is `unasked`, and cannot be taken, if one of its hours has no requirement.
    """
    block, bound = (*CALL, "unit", "block"), pl.col("all_or_nothing")
    largest = number(rules.value("DEVIATION_INDIVISIBLE_MAX_MWH"))
    breach = first_reason(
        (bound & (pl.col("block") > pl.col("block").min().over(*CALL, "unit")), "all or nothing, but not the first"),
        (pl.col("indivisible") & (largest < _MWH), "indivisible, and too large"),
        (pl.col("min_block_mwh") > _MWH, "below the session's smallest block"),
        (pl.col("max_block_mwh") < _MWH, "above the session's largest block"),
    )
    elsewhere = bound & (pl.col("breach").is_not_null() & pl.col("required_mwh").is_not_null()).any().over(block)
    return (
        blocks.with_columns(bound.any().over(block))
        .with_columns(
            indivisible=pl.col("indivisible") | bound,
            unasked=bound & pl.col("required_mwh").is_null().any().over(block),
        )
        .with_columns(breach=breach)
        .with_columns(pl.col("breach").fill_null(first_reason((elsewhere, "all or nothing, and invalid in some hour"))))
    )


def _conditions(conditions: pl.DataFrame | None, session: int, direction: str) -> dict[str, Conditions]:
    """Ramps are of the unit's output, which falls as an assignment down grows."""
    if conditions is None:
        return {}
    defaults = {**_SESSION, "period": pl.lit(None), **dict.fromkeys(_CONDITIONS, _NO_AMOUNT)}
    rows = typed(conditions, defaults, _CONDITIONS).filter(session=session, direction=direction)
    rising, falling, total = map(thousandths, _CONDITIONS)
    ramps = (rising, falling) if direction == "up" else (falling, rising)
    limited = rows.filter(pl.any_horizontal(pl.col(_CONDITIONS).is_not_null()))
    return {unit: Conditions(*limits) for unit, *limits in limited.select("unit", *ramps, total).rows()}


def _with_results(blocks: pl.DataFrame, taken: dict[int, int], reasons: dict[int, str]) -> pl.DataFrame:
    assigned, cut = by_position(taken).fill_null(0), by_position(reasons, pl.String)
    reason = first_reason(
        (pl.col("breach").is_not_null(), "rejected"),
        (pl.col("required_mwh").is_null(), "no_need"),
        (assigned == pl.col("size"), "assigned"),
        (cut.is_not_null(), cut),
        otherwise="not_needed",
    )
    return blocks.select(
        *HOUR, "unit", "block", "price", "breach", offered_mwh="mwh", mwh=unscaled(assigned, DECIMALS), reason=reason
    )


def _prices(blocks: pl.DataFrame, asked: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """§3.5: the price of the last block assigned, wholly or in part."""
    required = pl.col("required_mwh")
    totals = blocks.group_by(HOUR).agg(
        _MWH.sum(),
        cost=(pl.col("price") * SIGN).filter(_MWH > 0).max(),
        failed=pl.col("reason").eq("no_solution").any(),
    )
    return (
        asked.join(totals, on=HOUR, how="left")
        .with_columns(_MWH.fill_null(0).cast(AMOUNT), price=(pl.col("cost") * SIGN).cast(AMOUNT))
        .with_columns(
            outcome=first_reason(
                (pl.col("failed"), "no_solution"),
                (required == _MWH, "covered"),
                (product(required, number(1 - rules.value("DEVIATION_MARGIN"))) <= product(_MWH), "within_margin"),
                otherwise="shortage",
            )
        )
        .select(*HOUR, "price", "mwh", "required_mwh", "outcome")
        .sort(HOUR)
    )
