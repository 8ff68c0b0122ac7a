"""The imbalance price before April 2022, from the indicators. No text is held: the rule is inferred from REE's prices.

The imbalance that the hour's net balancing energy had to cover is priced at the mean of the energies in that direction,
if that is worse for it than the day-ahead price. The other imbalance gets the day-ahead price.
"""

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, Check, Kind, not_checked
from transforms.evidence import DOUBTS, Cause, Doubt, Results, all_doubts, doubts, first_reason, is_known
from transforms.exact import product, rounded
from transforms.market_time import DIRECTIONS, periods_of
from transforms.rulebook import DayRules
from transforms.settlement.checks import compare_prices
from transforms.settlement.terms import HOUR, UP, only, ratio, total

INFERRED = Check(
    "imbalance_inferred",
    "Before April 2022, indicators 763 and 764 are what the inferred rule gives",
    "€/MWh",
    "inferred from REE's prices; no text is held",
    Doubt.NO_INDICATORS(600),
    older=True,
    kind=Kind.PRICE,
)
# The series of each balancing energy and of its price. Those of the day count.
_ENERGIES = {
    "deviation_energy": "deviation_price",
    "rr_need_covered": "rr_price",
    "tertiary_scheduled_volume": "tertiary_scheduled_price",
    "afrr_energy": "afrr_price",
}
_MWH, _PRICE, _PMD, _DTS = pl.col("mwh"), pl.col("price"), pl.col("PMD"), pl.col("system_imbalance_mwh")


@takes(series="name indicator period period_minutes direction value")
def inferred_prices(series: pl.DataFrame, rules: DayRules) -> tuple[pl.DataFrame, Results]:
    """The rows of `imbalance_prices`, for the hours that lack no energy and no price that counts, and the results."""
    results = Results()
    if "day_ahead_price" not in series["name"]:
        return pl.DataFrame(), results
    series = series.filter(period_minutes=HOUR)
    hours = _hours(series, rules)
    prices = hours.filter(is_known()).with_columns(
        doubts(Doubt.AS_PUBLISHED, Doubt.INFERRED_RULE),
        dual=pl.col("price_up") != pl.col("price_down"),
        pricing=pl.lit("inferred"),
        period_minutes=HOUR,
    )
    results.write("imbalance_prices", prices)
    results.write("comparisons", _check(hours, series))
    results.note((prices.height, Doubt.INFERRED_RULE))
    return prices, results


def _energies(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Each energy of each hour and direction, with its price, and the doubts of lacking either."""
    ids = {(each.name, each.direction): each.indicator for each in rules.series}
    pairs = [
        (way, volume, price, Doubt.NO_INDICATORS(volume), Doubt.NO_INDICATORS(price))
        for (name, way), volume in ids.items()
        if name in _ENERGIES
        for price in [ids.get((_ENERGIES[name], way)) or ids[_ENERGIES[name], None]]
    ]
    schema = {"direction": pl.String, "of_mwh": pl.Int32, "of_price": pl.Int32}
    rows = pl.DataFrame(pairs, {**schema, "no_mwh": pl.String, "no_price": pl.String}, orient="row")
    rows = periods_of(rules.day, HOUR).join(rows, how="cross")
    for name in ("mwh", "price"):
        values = series.select("period", pl.col("indicator").alias(f"of_{name}"), pl.col("value").alias(name)).unique()
        rows = rows.join(values, on=("period", f"of_{name}"), how="left")
    return rows.with_columns(_MWH.abs())


def _hours(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Both prices or neither, with the lowest and the highest price of each direction's energies if all are known."""
    energies = _energies(series, rules).with_columns(net=pl.when(UP).then(_MWH).otherwise(-_MWH))
    net = total("net")[0].over("period")
    counts = (_MWH > 0) & pl.when(UP).then(net > 0).otherwise(net < 0)
    energies = energies.with_columns(
        doubts((_MWH.is_null(), pl.col("no_mwh")), (counts & _PRICE.is_null(), pl.col("no_price"))),
        weight=only(counts, _MWH),
        eur=only(counts, product(_MWH, _PRICE)),
    )
    taken = {way: _PRICE.filter(_MWH > 0, pl.col("direction") == way) for way in DIRECTIONS}
    hours = energies.group_by("period").agg(
        all_doubts(),
        *(pl.col(name).sum() for name in ("net", "weight", "eur")),
        *(price.min().alias(f"lowest_{way}") for way, price in taken.items()),
        *(price.max().alias(f"highest_{way}") for way, price in taken.items()),
        *(price.has_nulls().alias(f"unpriced_{way}") for way, price in taken.items()),
    )
    ahead = series.filter(name="day_ahead_price")
    hours = hours.join(ahead.select("period", PMD="value"), on="period", how="left").with_columns(
        doubts(DOUBTS, (_PMD.is_null(), Doubt.NO_INDICATORS(600))), system_imbalance_mwh=-pl.col("net")
    )
    mean = rounded(ratio(pl.col("eur"), pl.col("weight")), 2)
    return hours.with_columns(
        price_up=pl.when(is_known()).then(pl.when(_DTS > 0).then(pl.min_horizontal(_PMD, mean)).otherwise(_PMD)),
        price_down=pl.when(is_known()).then(pl.when(_DTS < 0).then(pl.max_horizontal(_PMD, mean)).otherwise(_PMD)),
    ).sort("period")


def _check(hours: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """An hour is checked in both directions or in neither, and its two rows share a cause."""
    settled = series.filter(name="imbalance_price")
    if settled.is_empty():
        provisional = "imbalance_price_provisional" in series["name"]
        return not_checked([INFERRED], Doubt.ONLY_PROVISIONAL if provisional else Doubt.NO_INDICATORS([763, 764]))
    for way in DIRECTIONS:
        of_ree = settled.filter(direction=way).select("period", pl.col("value").alias(f"ree_{way}"))
        hours = hours.join(of_ree, on="period", how="left")
    up, down = pl.col("ree_up"), pl.col("ree_down")
    cause = first_reason(
        (_outside(up, "down") | _outside(down, "up"), Cause.ENERGY_MISSING),
        ((_DTS <= 0) & (up != _PMD) | (_DTS >= 0) & (down != _PMD) | (up == down), Cause.OTHER_NET_ENERGY),
        otherwise=Cause.OTHER_MEAN,
    )
    rows = pl.concat(
        hours.with_columns(direction=pl.lit(way), recomputed=f"price_{way}", published=f"ree_{way}")
        for way in DIRECTIONS
    )
    rows = rows.with_columns(doubts(DOUBTS, (is_known(), doubts(Doubt.AS_PUBLISHED, Doubt.INFERRED_RULE))))
    unpublished = first_reason((PUBLISHED.has_nulls().over("period"), Doubt.NO_INDICATORS([763, 764])))
    return compare_prices(INFERRED, rows, cause, unpublished)


def _outside(price: pl.Expr, way: str) -> pl.Expr:
    """REE's price is not the day-ahead one, and no mean of the energies loaded in that direction can give it."""
    within = price.is_between(pl.col(f"lowest_{way}"), pl.col(f"highest_{way}")).fill_null(False)
    return (price != _PMD) & ~within & ~pl.col(f"unpriced_{way}")
