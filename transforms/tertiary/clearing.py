"""A day of the local algorithm, from frames of offers and needs (P.O. 7.3 annex II)."""

from dataclasses import dataclass

import polars as pl

from transforms.columns import takes, typed
from transforms.evidence import first_reason
from transforms.exact import unscaled
from transforms.rulebook import DayRules
from transforms.tertiary.activations import Activations, Need
from transforms.tertiary.energy import assigned_energy
from transforms.tertiary.ladder import Reason
from transforms.tertiary.links import Links
from transforms.tertiary.prices import local_prices
from transforms.tertiary.terms import AMOUNT, DECIMALS, DIRECT, KIND, LADDER, OFFER, SIGN, by_position, thousandths
from transforms.tertiary.truncation import Rooms, available_sizes
from transforms.tertiary.validation import validate_offers

# Annex II §2. A fully divisible block has a minimum of 0, and so comes first within its price.
MERIT_ORDER = (*LADDER, "cost", "min_mw", "arrival", "unit", "block")
ASSIGNED_VOLUMES = ("volume", "sheet_07", "estimate")
"""Sources that give what REE assigned rather than what it asked for."""
_NEED_DEFAULTS = {"activation": pl.lit("scheduled"), "limit_price": pl.lit(None, AMOUNT), "taken_from": pl.lit("user")}
OFFERS, LIMITS = "period direction unit block mw[MW] price[€/MWh]", "period direction unit mw[MW]"
NEEDS = "period direction minute mw[MW]"
LADDER_TYPES = {"period": pl.Int32, "direction": pl.String}
_ALLOCATION = (*OFFER, "block", "minute", "activation", "mw", "price", "technical_link")


@dataclass(frozen=True)
class TertiaryClearing:
    """Frames with the columns of `tertiary_blocks`, `tertiary_allocations` and `tertiary_prices`."""

    blocks: pl.DataFrame
    allocations: pl.DataFrame
    prices: pl.DataFrame
    carried_in: pl.DataFrame
    """The direct allocations that run on from the day before, in period 0."""
    energy: pl.DataFrame
    """Each unit's energy, in the shape of `assigned_energy`."""


@takes(offers=OFFERS, needs=NEEDS, limits=LIMITS, links="period direction unit block condition periods_before")
def clear_tertiary(
    offers: pl.DataFrame,
    needs: pl.DataFrame,
    rules: DayRules,
    limits: pl.DataFrame | None = None,
    links: pl.DataFrame | None = None,
    earlier: pl.DataFrame | None = None,
) -> TertiaryClearing:
    """Meet every need of one day that has a ladder: the scheduled ones first, then the direct ones by minute.

    The frames have the columns of the input tables. `earlier` holds the allocations of the day before,
    renumbered so that its last period is 0.

    >>> from datetime import date
    >>> from transforms.rulebook import Rulebook
    >>> ladder = {"period": 1, "direction": "up"}
    >>> offers = pl.DataFrame({**ladder, "unit": ["A", "B"], "block": 1, "mw": [60, 80], "price": [70, 90]})
    >>> need = pl.DataFrame({**ladder, "minute": 0, "mw": [100]})
    >>> clear_tertiary(offers, need, Rulebook().on(date(2024, 12, 2))).allocations["mw"].cast(int).to_list()
    [60, 40]
    """
    blocks = in_merit_order(validate_offers(offers, rules, links), MERIT_ORDER)
    limits = blocks.select(*OFFER, "mw").clear() if limits is None else typed(limits, {}, ("mw",))
    activations = Activations(blocks, Links(links), Rooms(limits), rules)
    if earlier is not None:
        for row in earlier.select(*OFFER, "block", "activation", "technical_link", thousandths("mw")).rows():
            activations.record(row[:4], *row[4:])
    taken, met = [], []
    for need in filter(activations.has_ladder, _in_order(needs)):
        solution, outcome = activations.meet(need)
        taken += [(step.position, need.minute, need.activation, size) for step, size in solution.taken.items()]
        met.append((need.period, need.direction, need.activation, need.size, outcome))
    schema = {**LADDER_TYPES, "activation": pl.String, "need_mw": pl.Int64, "outcome": pl.String}
    outcomes = pl.DataFrame(met, schema, orient="row")
    allocations = _allocations(taken, blocks)
    carried_in = allocations.clear() if earlier is None else earlier.filter(DIRECT, period=0).select(_ALLOCATION)
    running = pl.concat([carried_in, allocations])
    return TertiaryClearing(
        blocks=_with_reasons(blocks.with_columns(available_sizes(blocks, limits)), activations, outcomes),
        allocations=allocations,
        prices=local_prices(running, by_activation(outcomes).with_columns(uncovered_mw=pl.lit(None, AMOUNT)), rules),
        carried_in=carried_in,
        energy=assigned_energy(running, rules),
    )


def in_merit_order(blocks: pl.DataFrame, order: tuple[str | pl.Expr, ...]) -> pl.DataFrame:
    """Numbered in `position`, with their `cost` and `size` in thousandths. A rejected block has no size."""
    size = pl.when("rejected").then(0).otherwise(thousandths("mw"))
    blocks = blocks.with_columns(cost=thousandths("price") * SIGN, size=size)
    return blocks.sort(order, nulls_last=True).with_row_index("position")


def sized_needs(needs: pl.DataFrame, **defaults: pl.Expr) -> pl.DataFrame:
    """Those above 0 MW, with their `size` and the `highest_cost` that they would pay, in thousandths."""
    rows = typed(needs, _NEED_DEFAULTS | defaults, ("mw", "limit_price")).filter(pl.col("mw") > 0)
    return rows.with_columns(size=thousandths("mw"), highest_cost=thousandths("limit_price") * SIGN)


def _in_order(needs: pl.DataFrame) -> list[Need]:
    """Of needs that start together, the inelastic one goes first, then the one that would pay most."""
    rows = sized_needs(needs).with_columns(exact=pl.col("taken_from").is_in(ASSIGNED_VOLUMES))
    rows = rows.sort("period", DIRECT, "minute", pl.col("direction") == "down", -pl.col("highest_cost"), "size")
    return [Need(*row) for row in rows.select(Need._fields).rows()]


def _allocations(taken: list[tuple[int, int, str, int]], blocks: pl.DataFrame) -> pl.DataFrame:
    schema = {"position": pl.UInt32, "minute": pl.Int32, "activation": pl.String, "taken": pl.Int64}
    rows = pl.DataFrame(taken, schema, orient="row").group_by("position", "minute", "activation").sum()
    return (
        rows.hstack(blocks.select(*OFFER, pl.col("block").cast(pl.Int32), "price", "technical_link")[rows["position"]])
        .with_columns(mw=unscaled(pl.col("taken"), DECIMALS))
        .sort("period", DIRECT, "minute", "position")
        .select(_ALLOCATION)
    )


def by_activation(outcomes: pl.DataFrame) -> pl.DataFrame:
    """Several needs of one kind add up their MW, and share a price and the worst of their outcomes."""
    seen = ((pl.col("outcome").eq(name).any(), name) for name in ("shortage", "limit_price", "within_margin"))
    powers = unscaled(pl.selectors.ends_with("_mw").sum(), DECIMALS)
    return outcomes.group_by(KIND).agg(powers, outcome=first_reason(*seen, otherwise="covered"))


def _with_reasons(blocks: pl.DataFrame, activations: Activations, outcomes: pl.DataFrame) -> pl.DataFrame:
    assigned, size = pl.col("assigned"), pl.col("size")
    stopped = pl.col("outcome").eq("limit_price").any()
    unreached = first_reason((stopped, Reason.LIMIT_PRICE.value), otherwise=Reason.NOT_NEEDED.value)
    passed = by_position({position: reason.value for position, reason in activations.reasons.items()}, pl.String)
    return (
        blocks.with_columns(assigned=by_position(activations.assigned).fill_null(0), passed=passed)
        .join(outcomes.group_by(LADDER).agg(unreached=unreached), on=LADDER, how="left", maintain_order="left")
        .with_columns(
            offered_mw="mw",
            mw=unscaled(assigned, DECIMALS),
            available_mw=unscaled(pl.max_horizontal(size, assigned), DECIMALS),
            reason=first_reason(
                (pl.col("rejected"), Reason.REJECTED.value),
                (assigned == thousandths("mw"), Reason.ASSIGNED.value),
                (pl.col("passed") == Reason.TRUNCATED.value, Reason.TRUNCATED.value),
                (assigned > 0, Reason.PARTLY_ASSIGNED.value),
                (size == 0, Reason.UNIT_LIMIT.value),
                (pl.col("unreached").is_not_null(), pl.coalesce("passed", "unreached")),
                otherwise=Reason.NO_NEED.value,
            ),
        )
        .drop("position", "cost", "size", "assigned", "passed", "unreached")
    )
