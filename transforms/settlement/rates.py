"""What a MWh bears of the system's costs (§17.4, §18.3, §29.3), from liquicomun, and how far that may be off."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, doubts, first_reason
from transforms.exact import FINE, WIDE, number, product, rounded
from transforms.market_time import in_periods_of, periods_of
from transforms.rulebook import DayRules
from transforms.settlement.published import family_values
from transforms.settlement.terms import HOUR, doubts_of, imbalance_minutes, ratio, total, within

FILES = {
    "PCFBAN": ("imresecqh", "enrepscqh", "endvBRPqh", "ccbrpbs3"),
    "PCFSRAD": ("imrad", "imradx", "enrepscqh", "endvBRPqh", "ccbrprad3"),
    "PCDEM": ("prdemcad", "imdemcad", "enrepscf"),
}
"""The families that each rate comes from."""
RATES = tuple(FILES)
_HOURLY = ("imdemcad", "enrepscf", "imrad", "imradx")
_QUARTERLY = ("imresecqh", "enrepscqh", "endvBRPqh")
_FAMILIES = sorted({family for families in FILES.values() for family in families})
_PRICE, _MARGIN = pl.col("price"), pl.col("margin")
_IMBALANCE = pl.col("endvBRPqh").abs()
_BEARERS = pl.col("enrepscqh").abs() + _IMBALANCE
# The last decimal that a price is kept with.
_KEPT = number("0.000001")


@takes(liquicomun="period period_minutes family field value doubts")
def cost_rates(liquicomun: pl.DataFrame, rules: DayRules) -> list[pl.DataFrame]:
    """Frames of period, name, price, margin and doubts, the best first. `liquicomun` is the round's."""
    files = _by_period(liquicomun, rules)
    if files is None:
        return []
    found = [_for_demand(files, rules)]
    if imbalance_minutes(rules) < HOUR:
        quarters, penalty = HOUR // rules.period_minutes, pl.col("imradx").abs().cast(WIDE)
        # The dictionary does not say whether imrad is already net of the penalties.
        power = files.with_columns(
            eur=(pl.col("imrad").abs().cast(WIDE) - penalty.fill_null(0)) / quarters,
            unsure_eur=pl.when(imrad=0).then(0).otherwise(penalty / quarters),
            doubts=_doubts("imrad", "imradx"),
        )
        reserve = files.with_columns(eur="imresecqh", unsure_eur=number(0), doubts=_doubts("imresecqh"))
        found += [_for_brps("PCFBAN", reserve, "ccbrpbs3", rules), _for_brps("PCFSRAD", power, "ccbrprad3", rules)]
    found += [_hourly_mean("PCFBAN", files, "ccbrpbs3", rules), _hourly_mean("PCFSRAD", files, "ccbrprad3", rules)]
    return [
        rows.select(
            "period", "name", doubts(DOUBTS, Doubt.AS_PUBLISHED), rounded(_PRICE, 6).cast(FINE), rounded(_MARGIN, 6)
        )
        for rows in found
    ]


def _by_period(liquicomun: pl.DataFrame, rules: DayRules) -> pl.DataFrame | None:
    """A column for each family, with its doubts. An hour's value stands whole in each of its quarters."""
    family, minutes = pl.col("family"), pl.col("period_minutes")
    rows = family_values(liquicomun).filter(
        family.is_in(_FAMILIES),
        ~family.is_in(_HOURLY) | (minutes == HOUR),
        ~family.is_in(_QUARTERLY) | (minutes < HOUR),
    )
    if rows.is_empty():
        return None
    columns = (
        in_periods_of(rows, rules.period_minutes)
        .group_by("period")
        .agg(
            pl.col(column).filter(family == name).first().alias(alias)
            for name in _FAMILIES
            for column, alias in (("value", name), ("doubts", doubts_of(name)))
        )
    )
    return periods_of(rules.day, rules.period_minutes).join(columns, on="period", how="left")


def _doubts(*families: str) -> pl.Expr:
    return doubts(*(pl.col(doubts_of(family)) for family in families))


def _for_demand(files: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The hour's cost over its demand gives the decimals that prdemcad lacks, if it rounds to that price.

    Exempt consumption can part the two, so the margin still covers all that prdemcad may have been rounded from.
    """
    rate, half = pl.col("prdemcad"), number(rules.value("DEMAND_RATE_STEP") / 2)
    finer = ratio(pl.col("imdemcad"), pl.col("enrepscf")).abs() * rate.sign().cast(WIDE)
    agrees = ((finer - rate).abs() <= half) & _doubts("imdemcad", "enrepscf").is_null()
    return files.with_columns(price=pl.when(agrees).then(finer).otherwise(rate)).with_columns(
        doubts(_doubts("prdemcad"), (rate == 0, Doubt.RATE_NEAR_ZERO)),
        name=pl.lit("PCDEM"),
        margin=(_PRICE - rate).abs() + half + _KEPT,
    )


def _for_brps(symbol: str, rows: pl.DataFrame, family: str, rules: DayRules) -> pl.DataFrame:
    """A quarter's cost over the demand and imbalance that bear it. REE's mean of the hour tests that reading.

    `rows` has the cost as `eur`, and as `unsure_eur` how far it may be off, which is null where that is not known.
    """
    hour, weighed = within(HOUR, rules.period_minutes), pl.col("weighed")
    rows = rows.with_columns(
        doubts(DOUBTS, _doubts("enrepscqh", "endvBRPqh")),
        price=ratio(pl.col("eur"), _BEARERS),
        unsure=ratio(pl.col("unsure_eur"), _BEARERS),
    )
    rows = rows.with_columns(weighed=product(_PRICE, _IMBALANCE)).with_columns(
        weighed=ratio(total("weighed")[0].over(hour), _IMBALANCE.sum().over(hour)),
        mean=pl.when(_doubts(family).is_null()).then(family),
    )
    mean, unsure, allowed = pl.col("mean"), pl.col("unsure"), number(rules.value("BRP_RATE_TOLERANCE"))
    gap = (mean - weighed).abs()
    confirmed = (gap <= allowed).fill_null(False)
    # However REE weighs the quarters, their mean lies among them.
    room = allowed + unsure.fill_null(0)
    outside = (mean < (_PRICE - room).min().over(hour)) | (mean > (_PRICE + room).max().over(hour))
    why = first_reason(
        (outside & weighed.is_not_null(), Doubt.RATE_CONTRADICTED(family)),
        (unsure.is_null(), Doubt.NO_POWER_PENALTIES),
        (_PRICE.abs() < unsure, Doubt.RATE_NEAR_ZERO),
        otherwise=Doubt.RATE_UNCONFIRMED(family),
    )
    # Each of the two energies is off by half a step at most, and so is the mean.
    relative = ratio(number(rules.value("LIQUICOMUN_STEP_MWH")), _BEARERS)
    by_mean = ratio(gap + number(rules.value("BRP_RATE_STEP") / 2), weighed.abs()).fill_null(0)
    doubted = pl.when(confirmed).then(product(_PRICE.abs(), by_mean)).otherwise(unsure.fill_null(0))
    free = (_PRICE == 0) & (unsure == 0) & ~outside.fill_null(False)
    return rows.with_columns(
        doubts(DOUBTS, (~confirmed & ~free.fill_null(False), why)),
        name=pl.lit(symbol),
        margin=product(_PRICE.abs(), relative) + doubted + _KEPT,
    )


def _hourly_mean(symbol: str, files: pl.DataFrame, family: str, rules: DayRules) -> pl.DataFrame:
    """Since the imbalance is settled by quarter-hour, each quarter has a rate of its own."""
    by_quarter = (pl.col(family) != 0) & (imbalance_minutes(rules) < HOUR)
    return files.with_columns(
        doubts(_doubts(family), (by_quarter, Doubt.HOURLY_RATE(family))),
        name=pl.lit(symbol),
        price=family,
        margin=pl.when(~by_quarter).then(number(rules.value("BRP_RATE_STEP") / 2)),
    )
