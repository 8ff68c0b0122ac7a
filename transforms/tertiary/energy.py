"""Each unit's energy: from the power assigned to it, or from REE's sheet 07."""

from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal

import polars as pl

from transforms.columns import takes
from transforms.exact import product, rounded
from transforms.rulebook import DayRules
from transforms.tertiary.prices import by_quarter
from transforms.tertiary.terms import AMOUNT, DECIMALS, DIRECT, MINUTES_PER_HOUR, NO_TEXT, OFFER, SCHEDULED

ENERGY_KEY = (*OFFER, "activation", "quarter", "minute")
ENERGY_STEP = Decimal(1).scaleb(-DECIMALS)
# With nothing to tell when it started, an activation is put in the middle of its quarter-hour.
UNKNOWN_SHARE = Decimal("0.5")

_Cell = tuple[int, str, str]
_SPLIT: dict[str, pl.DataType] = {
    "period": pl.Int32(),
    "direction": pl.String(),
    "unit": pl.String(),
    "quarter": pl.String(),
    "mwh": AMOUNT,
    "certain": pl.Boolean(),
}


def assigned_energy(allocations: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """ETERP and ETERD, to three decimals (P.O. 14.4 §3.2.a). A direct activation runs to the end of QH1."""
    mwh = product(pl.col("mw"), rules.period_minutes - pl.col("minute")).cum_sum() / MINUTES_PER_HOUR
    # Rounding the running total makes a unit's activations add up to its energy rounded once.
    so_far = rounded(mwh, DECIMALS)
    return (
        by_quarter(allocations, rules)
        .with_columns(minute=pl.when(quarter="QH0").then("minute").otherwise(0))
        .group_by(ENERGY_KEY)
        .agg(pl.col("mw").sum().cast(AMOUNT))
        .sort(ENERGY_KEY)
        .with_columns(mwh=so_far.over(ENERGY_KEY[:-1]))
        .with_columns(mwh=(pl.col("mwh") - pl.col("mwh").shift().over(ENERGY_KEY[:-1]).fill_null(0)).cast(AMOUNT))
    )


@takes(energy="period direction unit activation mwh[MWh]", prices="period direction activation quarter")
def published_energy(energy: pl.DataFrame, prices: pl.DataFrame, known: list[int], rules: DayRules) -> pl.DataFrame:
    """Sheet 07 in the shape of `assigned_energy`, with `certain` false where a direct energy's split is an estimate.

    `energy` and `prices` may run into the neighbouring days; `known` is the periods that the sheets cover.
    An estimated quarter keeps its row even with no energy, since it may have had some.
    """
    steady_mw = (pl.col("mwh") * (MINUTES_PER_HOUR // rules.period_minutes)).cast(AMOUNT)
    scheduled = energy.filter(SCHEDULED).with_columns(quarter=NO_TEXT, certain=True)
    direct = _split_direct(energy, prices, set(known)).with_columns(activation=pl.lit("direct"))
    rows = pl.concat([scheduled, direct], how="diagonal")
    running_on = rows.filter("certain", quarter="QH1").select(pl.col("period") - 1, *OFFER[1:], next_mw=steady_mw)
    starts = pl.col("quarter").eq_missing("QH0")
    mw = pl.when(starts).then("next_mw").when("certain").then(steady_mw)
    late = rules.period_minutes - product(pl.col("mwh")) * MINUTES_PER_HOUR / pl.col("mw")
    minute = pl.when(~starts).then(0).when("certain").then(rounded(late, 0).cast(pl.Int32))
    return (
        rows.join(running_on, on=OFFER, how="left")
        .with_columns(mw=mw)
        .with_columns(minute=pl.when(minute.is_between(0, rules.period_minutes - 1)).then(minute))
        .select(*ENERGY_KEY, "mw", "mwh", "certain")
    )


def _split_direct(sheet: pl.DataFrame, prices: pl.DataFrame, known: set[int]) -> pl.DataFrame:
    """Sheet 07 adds up the energy that starts in a period (QH0) and the energy that ends in it (QH1)."""
    energy: dict[_Cell, Decimal] = {row[:3]: row[3] for row in sheet.filter(DIRECT).select(*OFFER, "mwh").rows()}
    possible = {*energy, *sheet.filter(pl.col("activation").is_null()).select(OFFER).rows()}
    priced: dict[tuple[int, str], set[str]] = defaultdict(set)
    for period, direction, quarter in prices.filter(DIRECT).select("period", "direction", "quarter").rows():
        priced[period, direction].add(quarter)
    only = {cell: _only_quarter(cell, possible, priced[cell[:2]], known) for cell in energy}
    # A unit whose two halves are both plain shows when that period's activation started.
    shares = {
        cell[:2]: min(energy[cell] / energy[_shifted(cell, 1)], Decimal(1))
        for cell in sorted(energy, key=lambda cell: (energy[cell], cell))
        if only[cell] == "QH0" and only.get(_shifted(cell, 1)) == "QH1"
    }
    ending: dict[_Cell, Decimal] = {}
    rows = []
    for cell in sorted(energy, reverse=True):
        total, quarter = energy[cell], only[cell]
        if quarter is None:
            estimate = shares.get(cell[:2], UNKNOWN_SHARE) * ending.get(_shifted(cell, 1), total)
            starting = min(total, estimate.quantize(ENERGY_STEP, ROUND_HALF_UP))
        else:
            starting = total if quarter == "QH0" else Decimal(0)
        ending[cell] = total - starting
        rows += [(*cell, name, mwh, quarter is not None) for name, mwh in (("QH0", starting), ("QH1", ending[cell]))]
    return pl.DataFrame(rows, _SPLIT, orient="row").filter((pl.col("mwh") > 0) | ~pl.col("certain"))


def _only_quarter(cell: _Cell, possible: set[_Cell], priced: set[str], known: set[int]) -> str | None:
    """The one quarter that all of a unit's direct energy must belong to, if the data shows it."""
    if len(priced) == 1:
        return next(iter(priced))
    may_end, may_start = (cell[0] + step not in known or _shifted(cell, step) in possible for step in (-1, 1))
    if may_start == may_end:
        return None
    return "QH0" if may_start else "QH1"


def _shifted(cell: _Cell, periods: int) -> _Cell:
    return cell[0] + periods, cell[1], cell[2]
