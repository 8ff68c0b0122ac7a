"""What REE published about the band: sheet 13 by unit, and what indicator 899 says of the period factor."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from transforms.band.clearing import side_by_side
from transforms.codes import looked_up
from transforms.columns import takes
from transforms.evidence import Doubt, doubts, first_reason
from transforms.exact import number, product
from transforms.market_time import in_periods_of
from transforms.parties import link_units
from transforms.published import named_series, offered
from transforms.reserve.published import REE_VOLUME, SHEET, without_aggregated
from transforms.rulebook import DayRules

PERIOD_FACTOR = "RESERVE_PERIOD_FACTOR"
_BLOCK = ("period", "unit", "block", "indivisible")

# The candidates are a factor of four apart, so a loose fit tells them apart even if the cost includes reductions.
_FIT = "0.1"
_MAJORITY = 9


def trusted_series(indicators: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """`named_series`, without the reserve's prices and volumes that e·sios added up by the hour."""
    return without_aggregated(named_series(indicators, rules), rules)


@takes(sheet=f"{SHEET} sheet_row block divisibility price[€/MW]", listed="unit zone", party_map="kind code zone")
def offers_from_sheet(
    sheet: pl.DataFrame, listed: pl.DataFrame, party_map: pl.DataFrame, rules: DayRules
) -> tuple[pl.DataFrame, list[str]]:
    """Sheet 13 before SRS, where a block is a row up and a row down; and why any period was left out.

    No real sheet of this layout has been seen, so a period with a block that does not fit it is not read at all.
    """
    blocks = offered(sheet.filter(not rules.since("SRS")))
    indivisible = looked_up("divisibility") == "indivisible"
    rows = in_periods_of(blocks, rules.period_minutes).with_columns(unit="party", indivisible=indivisible)
    problem = first_reason(
        (pl.col("indivisible").is_null(), Doubt.BAND_ROW_DIVISIBILITY),
        (pl.len().over(*_BLOCK, "direction") > 1, Doubt.BAND_ROW_REPEATED),
        (pl.col("price").n_unique().over(_BLOCK) > 1, Doubt.BAND_ROW_TWO_PRICES),
    )
    odd = rows.with_columns(problem=problem).drop_nulls("problem").sort("sheet_row")
    problems = [f"{why}:{row}" for row, why in odd.select("sheet_row", "problem").head(1).rows()]
    if (blocks["period_minutes"] < rules.period_minutes).any():
        problems.append(str(Doubt.BAND_SHEET_QUARTERS))
    rows = rows.join(odd, on="period", how="anti").with_columns(pl.col("price_decimals").min().over(_BLOCK))
    zones = link_units(rows["unit"], pl.Series(dtype=pl.String), listed, party_map).select("unit", "zone")
    return side_by_side(rows, *_BLOCK, "price", "price_decimals").join(zones, on="unit"), problems


@dataclass(frozen=True)
class PeriodFactor:
    """What MW × €/MW is multiplied by; a row of `band_period_factor`."""

    factor: Decimal
    basis: str
    agreeing: int = 0
    disagreeing: int = 0

    @property
    def known(self) -> bool:
        return self.basis != "assumed"

    @property
    def doubts(self) -> pl.Expr:
        """An amount that rests on an assumed factor is an estimate."""
        return doubts((not self.known, Doubt.ASSUMED_FACTOR))


@takes(series="name period period_minutes value[€]", auctions="period published_mw[MW] sheet_mw[MW] published_price")
def band_costs(series: pl.DataFrame, auctions: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Indicator 899 as `published`, in the periods it came in, beside REE's band × price over them as `value`."""
    costs = series.filter(name="band_cost").select(
        "period", "period_minutes", given="period", step="period_minutes", published="value"
    )
    value = product(REE_VOLUME, pl.col("published_price"))
    return (
        in_periods_of(costs, rules.period_minutes)
        .join(auctions, on="period")
        .group_by(period="given", period_minutes="step")
        .agg(pl.col("published").first(), value=pl.when(~value.has_nulls()).then(value.sum()))
        .with_columns(doubts())
    )


def period_factor(series: pl.DataFrame, auctions: pl.DataFrame, rules: DayRules) -> PeriodFactor:
    """The rulebook's or a user's; else the one that REE's own cost shows; else that of the nearest text."""
    default = _without_cost(rules)
    if default.known or "band_cost" not in series["name"]:
        return default
    per_period, per_hour = default.factor, Decimal(rules.period_minutes) / 60
    costs = band_costs(series, auctions, rules).filter(pl.col("value") != 0)
    fits = {factor: costs.filter(_fits(factor)).height for factor in (per_period, per_hour)}
    best, other = sorted(fits, key=fits.__getitem__, reverse=True)
    if fits[best] > _MAJORITY * fits[other] and 2 * fits[best] > costs.height:
        return PeriodFactor(best, "indicator_899", fits[best], costs.height - fits[best])
    return PeriodFactor(per_period, "assumed", fits[per_period], costs.height - fits[per_period])


def recorded_factor(recorded: pl.DataFrame, rules: DayRules) -> PeriodFactor:
    """The day's row of `band_period_factor`. A day without one had no cost to decide it."""
    return PeriodFactor(*recorded.select("factor", "basis").row(0)) if recorded.height else _without_cost(rules)


def _without_cost(rules: DayRules) -> PeriodFactor:
    given = rules.optional(PERIOD_FACTOR)
    return PeriodFactor(Decimal(1), "assumed") if given is None else PeriodFactor(given, "rulebook")


def _fits(factor: Decimal) -> pl.Expr:
    expected = product(pl.col("value").abs(), number(factor))
    return (pl.col("published").abs() - expected).abs() <= product(expected, number(_FIT))
