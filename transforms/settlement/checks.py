"""The imbalance price against REE's, and the zero balance of generic units."""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, Check, compare
from transforms.evidence import first_reason
from transforms.exact import euros
from transforms.market_time import DIRECTIONS
from transforms.rulebook import DayRules
from transforms.settlement.published import price_data, usable_series
from transforms.settlement.terms import UP, ZERO, imbalance_minutes, within

_RULE = "P.O. 14.4 §14"
PRICE = Check("imbalance_price", "The imbalance price in prdvdatos is the one that the rules give", "€/MWh", _RULE)
INDICATOR = Check("imbalance_indicator", "So is the one in indicators 763 and 764, or else 686 and 687", "€/MWh", _RULE)
GENERIC = Check("generic_balance", "A BRP's generic units add up to zero in the PDBF and PHFC", "MWh", "P.O. 14.4 §26")
CHECKS = (PRICE, INDICATOR, GENERIC)
_KEY = ("period", "direction")


def ree_dual(liquicomun: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    period = within(imbalance_minutes(rules), pl.col("period_minutes"))
    return price_data(liquicomun).group_by(period).agg(pl.col("dual").max())


def check_price_data(prices: pl.DataFrame, liquicomun: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    data = price_data(liquicomun)
    published = pl.concat(
        data.select("period", "period_minutes", direction=pl.lit(way), value=f"price_{way}") for way in DIRECTIONS
    )
    rows = _beside(prices, published, rules).join(ree_dual(liquicomun, rules), on="period", how="left", suffix="_ree")
    cause = first_reason(
        (pl.col("dual") & ~pl.col("dual_ree"), "REE applied a single price where the FRR energies make it dual"),
        (~pl.col("dual") & pl.col("dual_ree"), "REE applied a dual price where the FRR energies make it single"),
        (pl.col("basis") == "published", "The price does not follow from REE's own volumes and means"),
        otherwise="REE's energies or prices differ from those in balancing_energies",
    )
    return _compare(PRICE, rows, cause, None)


def check_indicators(prices: pl.DataFrame, series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    series = usable_series(series, rules)
    settled = series.filter(name="imbalance_price")
    provisional = settled.is_empty()
    rows = _beside(prices, series.filter(name="imbalance_price_provisional") if provisional else settled, rules)
    stale = (pl.col("basis") == "published") & provisional
    why = "The indicator is provisional" if provisional else "The indicator is of another round, or wrong"
    return _compare(INDICATOR, rows, pl.lit(why), first_reason((stale, "only the provisional indicators are loaded")))


def _beside(prices: pl.DataFrame, published: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """An hour's price may be published in each of its quarters: the one furthest from the rules' is judged."""
    own = pl.concat(prices.with_columns(direction=pl.lit(way), recomputed=f"price_{way}") for way in DIRECTIONS)
    period = within(imbalance_minutes(rules), pl.col("period_minutes"))
    rows = own.join(published.select(period, "direction", published="value"), on=_KEY, how="left")
    return rows.sort((PUBLISHED - RECOMPUTED).abs(), "published").unique(_KEY, keep="last")


def _compare(check: Check, rows: pl.DataFrame, cause: pl.Expr, unchecked: pl.Expr | None) -> pl.DataFrame:
    """The euros are those of the system's net imbalance, on its side; the other side's volume is not public."""
    dts = pl.col("system_imbalance_mwh")
    eur = pl.when(pl.when(UP).then(dts > 0).otherwise(dts < 0)).then(euros(RECOMPUTED - PUBLISHED, dts))
    return compare(check, rows, eur=eur, cause=cause, unchecked=unchecked)


def check_generic(programs: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """§26 binds each participant. REE's list names the BRP, whose sum is then zero too."""
    rows = (
        programs.filter(pl.col("program") != "PDVP", origin="published")
        .join(units.filter("generic").drop_nulls("brp"), on="unit")
        .group_by("period", party="brp", item="program")
        .agg(published=pl.col("mwh").sum())
        .with_columns(recomputed=ZERO)
    )
    return compare(GENERIC, rows, eur=pl.lit(None), cause=pl.lit("The participant's generic units do not balance"))
