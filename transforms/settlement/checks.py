"""The imbalance price against REE's, and the zero balance of generic units."""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare, not_checked
from transforms.evidence import (
    DOUBTS,
    Cause,
    Doubt,
    Results,
    doubts,
    first_reason,
    has,
)
from transforms.exact import euros
from transforms.market_time import DIRECTIONS
from transforms.rulebook import DayRules
from transforms.settlement.imbalance_price import imbalance_prices
from transforms.settlement.needs import NEEDS
from transforms.settlement.prices import by_symbol
from transforms.settlement.published import price_data, usable_series
from transforms.settlement.terms import UP, ZERO, imbalance_minutes, within

_RULE = "P.O. 14.4 §14"
PRICE, INDICATOR = (
    Check(name, description, "€/MWh", _RULE, Doubt.NO_BALANCING_ENERGIES, kind=Kind.PRICE)
    for name, description in (
        ("imbalance_price", "The imbalance price in prdvdatos is the one that the rules give"),
        ("imbalance_indicator", "So is the one in indicators 763 and 764, or else 686 and 687"),
    )
)
GENERIC = Check(
    "generic_balance",
    "A BRP's generic units add up to zero in the PDBF and PHFC",
    "MWh",
    "P.O. 14.4 §26",
    NEEDS["PHFC"],
    kind=Kind.CONSISTENCY,
)
CHECKS = (PRICE, INDICATOR, GENERIC)
_KEY = ("period", "direction")


def checked_imbalance_prices(
    energies: pl.DataFrame, given: pl.DataFrame, liquicomun: pl.DataFrame, series: pl.DataFrame, rules: DayRules
) -> tuple[pl.DataFrame, Results]:
    """`imbalance_prices`, and its results. `given` and `liquicomun` are the round's, with their doubts."""
    results, data = Results(), price_data(liquicomun)
    ree_dual = data.group_by(within(imbalance_minutes(rules), pl.col("period_minutes"))).agg(pl.col("dual").max())
    prices = imbalance_prices(energies, by_symbol(given, rules, ("RR_OFFER_UP", "RR_OFFER_DOWN")), rules, ree_dual)
    stated = pl.concat(
        data.select("period", "period_minutes", direction=pl.lit(way), value=f"price_{way}") for way in DIRECTIONS
    )
    if (known := prices.drop_nulls(("price_up", "price_down"))).height:
        rows = _beside(known, stated, rules).join(ree_dual, on="period", how="left", suffix="_ree")
        for check, found in ((PRICE, _check_price_data(rows)), (INDICATOR, _check_indicators(rows, series, rules))):
            results.write(
                "comparisons", found if found["published"].count() else not_checked([check], Doubt.NOTHING_PUBLISHED)
            )
    of_round = liquicomun.filter(family="prdvdatos")["doubts"].max()
    prices = prices.with_columns(doubts(DOUBTS, (has(Doubt.AS_PUBLISHED), pl.lit(of_round))))
    results.write("imbalance_prices", prices.drop_nulls(("price_up", "price_down")))
    results.note(*prices["doubts"].drop_nulls().unique())
    return prices, results


def _check_price_data(rows: pl.DataFrame) -> pl.DataFrame:
    cause = first_reason(
        (pl.col("dual") & ~pl.col("dual_ree"), Cause.SINGLE_FOR_DUAL),
        (~pl.col("dual") & pl.col("dual_ree"), Cause.DUAL_FOR_SINGLE),
        (has(Doubt.AS_PUBLISHED), Cause.NOT_FROM_VOLUMES),
        otherwise=Cause.OTHER_ENERGIES,
    )
    return compare_prices(PRICE, rows, cause, None)


def _check_indicators(stated: pl.DataFrame, series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """An indicator does not say its round. One that differs from the round's own price may be another's."""
    series = usable_series(series, rules)
    settled = series.filter(name="imbalance_price")
    provisional, of_ree = settled.is_empty(), has(Doubt.AS_PUBLISHED)
    indicated = series.filter(name="imbalance_price_provisional") if provisional else settled
    rows = _beside(stated.filter(UP).drop("published"), indicated, rules).join(
        stated.select(*_KEY, stated="published"), on=_KEY
    )
    unchecked = first_reason(
        (of_ree & provisional, Doubt.ONLY_PROVISIONAL),
        (of_ree & (PUBLISHED != RECOMPUTED) & PUBLISHED.ne_missing(pl.col("stated")), Doubt.OTHER_ROUND),
    )
    cause = Cause.PROVISIONAL if provisional else Cause.WRONG_INDICATOR
    return compare_prices(INDICATOR, rows, doubts(cause), unchecked)


def _beside(prices: pl.DataFrame, published: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """An hour's price may be published in each of its quarters: the one furthest from the rules' is judged."""
    both = pl.concat(prices.with_columns(direction=pl.lit(way), recomputed=f"price_{way}") for way in DIRECTIONS)
    period = within(imbalance_minutes(rules), pl.col("period_minutes"))
    rows = both.join(published.select(period, "direction", published="value"), on=_KEY, how="left")
    return rows.sort((PUBLISHED - RECOMPUTED).abs(), "published").unique(_KEY, keep="last")


def compare_prices(check: Check, rows: pl.DataFrame, cause: pl.Expr, unchecked: pl.Expr | None) -> pl.DataFrame:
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
        .with_columns(doubts(), recomputed=ZERO)
    )
    return compare(GENERIC, rows, eur=pl.lit(None), cause=Cause.UNBALANCED)
