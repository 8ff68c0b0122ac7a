"""The system's prices in each period, a column per symbol: a user's, else the recomputed, else REE's."""

from collections.abc import Callable
from datetime import date

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Coverage, Doubt, all_doubts, doubts, handed_on, is_firm
from transforms.exact import FINE, number, product, rounded
from transforms.market_time import in_periods_of, period_count, periods_of
from transforms.rulebook import DayRules
from transforms.settlement.rates import RATES
from transforms.settlement.terms import doubts_of, margin_of
from transforms.tertiary.prices import monthly_means

_REVISED = ("PDESVS", "PDESVB")
_SYMBOLS = (*_REVISED, "DTS", "PMD", "PMED", "PMRR", "PIN", "PMRADS", *RATES)
_PRICE, _NAME = pl.col("price"), pl.col("name")


def _named(name: str, rows: pl.DataFrame, price: str | pl.Expr = _PRICE) -> pl.DataFrame:
    return rows.select("period", handed_on(), name=pl.lit(name), price=price).with_columns(_PRICE.cast(FINE))


def by_symbol(rows: pl.DataFrame, rules: DayRules, symbols: tuple[str, ...] = _SYMBOLS) -> pl.DataFrame:
    """Of rows with period, name, price, doubts and perhaps margin, the first that is firm; else the first."""
    rows = rows.drop_nulls("price").sort(~is_firm(), maintain_order=True).unique(("period", "name"), keep="first")
    margin = pl.col("margin") if "margin" in rows.columns else None
    columns = rows.group_by("period").agg(
        column.filter(_NAME.eq(symbol)).first().alias(name)
        for symbol in symbols
        for column, name in ((_PRICE, symbol), (DOUBTS, doubts_of(symbol)), (margin, margin_of(symbol)))
        if column is not None and (column is not margin or symbol in RATES)
    )
    return periods_of(rules.day, rules.period_minutes).join(columns, on="period", how="left")


@takes(given="period name price[€/MWh] origin round doubts", imbalance="period price_up[€/MWh] price_down[€/MWh]")
def system_prices(
    given: pl.DataFrame, imbalance: pl.DataFrame, others: list[pl.DataFrame], rules: DayRules, *, by_round: bool
) -> pl.DataFrame:
    """`given` is the round's settlement_prices, and `others` are prices worked out below."""
    imbalance = in_periods_of(imbalance, rules.period_minutes)
    terms = {"PDESVS": "price_up", "PDESVB": "price_down", "DTS": "system_imbalance_mwh"}
    given = _of_no_round(given, by_round)
    # REE's rates come among `others`, with what is doubtful about them.
    given = given.filter(~_NAME.is_in(RATES) | (pl.col("origin") == "user"))
    recomputed = (_named(symbol, imbalance, column) for symbol, column in terms.items())
    return by_symbol(
        pl.concat([given.filter(origin="user"), *recomputed, *others, given], how="diagonal_relaxed"), rules
    )


def prices_before_dual(given: pl.DataFrame, inferred: pl.DataFrame, rules: DayRules, *, by_round: bool) -> pl.DataFrame:
    """The inferred rule misses REE's price in some hours, so it only stands in for it, and as an estimate."""
    stand_ins = [
        _named(symbol, inferred.with_columns(doubts(Doubt.INFERRED_PRICE)), column)
        for symbol, column in (("PDESVS", "price_up"), ("PDESVB", "price_down"))
        if inferred.height
    ]
    given = _of_no_round(given, by_round)
    return by_symbol(pl.concat([given.filter(origin="user"), given, *stand_ins], how="diagonal"), rules)


def _of_no_round(given: pl.DataFrame, by_round: bool) -> pl.DataFrame:
    """An indicator shows the latest round, which may not be that of readings given `by_round`."""
    indicated = _NAME.is_in(_REVISED) & pl.col("round").is_null() & (pl.col("origin") == "published")
    return given.with_columns(doubts(DOUBTS, (indicated, Doubt.OTHER_ROUND if by_round else Doubt.NO_ROUND)))


def mean_day_ahead_price(
    given: pl.DataFrame, assigned: pl.DataFrame, last_month: Callable[[], dict[date, pl.DataFrame]], rules: DayRules
) -> list[pl.DataFrame]:
    """PMED (§20.2), if every day of last month has its prices. They are read only if an entry needs it."""
    exceptional = assigned.filter(pl.col("mwh") > 0, pl.col("pricing") != "offer", direction="up")
    if exceptional.join(given.filter(_PRICE < 0, name="PMD"), on="period").is_empty():
        return []
    prices = {}
    for day, series in last_month().items():
        rows = in_periods_of(series.filter(name="day_ahead_price"), rules.period_minutes)
        if rows.height < period_count(day, rules.period_minutes):
            return []
        prices[day] = rows.with_columns(direction=pl.lit("up"), price="value")
    return [_named("PMED", monthly_means(prices, rules).with_columns(doubts()), "mean")]


def response_prices(
    assigned: pl.DataFrame,
    published: pl.DataFrame,
    cleared: pl.DataFrame,
    coverage: Coverage,
    last_month: Callable[[], pl.DataFrame],
    rules: DayRules,
) -> list[pl.DataFrame]:
    """PMRADS (§9.1): the period's dearest tertiary price up or, if it is known to have had none, last month's.

    `published` is REE's tertiary prices, and `cleared` the table tertiary_assigned.
    """
    activated = assigned.filter(pl.col("mwh") > 0, service="SRAD").select("period").unique()
    in_sheet = coverage.knows("tertiary_prices")
    local = cleared.filter(~in_sheet, pl.col("item").ne_missing("exceptional"), pl.col("direction").ne_missing("down"))
    local = local.filter(
        pl.col("unit").is_null().any().over("period"),
        (_PRICE.is_not_null() | (pl.col("mwh") == 0)).all().over("period"),
    )
    known = [activated.filter(in_sheet).with_columns(doubts()), published.filter(in_sheet, direction="up"), local]
    periods = pl.concat(known, how="diagonal_relaxed").join(activated, on="period", how="semi").group_by("period")
    dearest = periods.agg(_PRICE.max(), all_doubts(doubts(DOUBTS, (~pl.col("exact_price"), Doubt.ESTIMATED_PRICE))))
    idle = dearest.filter(_PRICE.is_null())
    if idle.is_empty():
        return [_named("PMRADS", dearest)]
    means = idle.join(last_month().filter(direction="up"), on="period", suffix="_mean")
    on_mean = rounded(product(pl.col("mean"), number(rules.value("SRAD_ON_MEAN"))), 6)
    return [
        _named("PMRADS", dearest),
        _named("PMRADS", means.with_columns(doubts(DOUBTS, pl.col("doubts_mean"))), on_mean),
    ]
