"""Annex II.c: in the initial rounds, demand reads its programme and a share of what the system has left over."""

from collections.abc import Mapping

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts
from transforms.exact import WIDE, product, rounded
from transforms.meters.boundary import KEY
from transforms.meters.months import Month, early_factor, unbought
from transforms.rulebook import DayRules
from transforms.settlement.terms import ZERO, ratio, total

_OF_BRP = ("brp", "period")
_REST, _BRPS, _FACTOR = pl.col("programme_mwh"), pl.col("of_brp"), pl.col("factor")
_MONTHS = pl.Schema({"brp": pl.String(), **dict.fromkeys(("factor", "short", "bought"), WIDE), "of_month": pl.String()})


def _monthly(months: Mapping[str, Month], early: set[str], rules: DayRules) -> pl.DataFrame:
    rows = []
    for brp, month in months.items():
        factor = early_factor(month, rules)
        applied = factor.value if brp in early else 0 * factor.value
        short, bought = unbought(month, applied, rules)
        codes = {*short.doubts, *(factor.doubts if brp in early else ())}
        codes |= {str(Doubt.EARLY_REFUSED)} if brp in early and not applied else set()
        figures = (f"{value:.18f}" for value in (applied, short.value, bought))
        rows.append((brp, *figures, " ".join(sorted(codes)) or None))
    return pl.DataFrame(rows, dict.fromkeys(_MONTHS, pl.String), orient="row").cast(_MONTHS)


@takes(demand="period unit brp PHL[MWh]", early="period unit share mwh[MWh] doubts")
def own_terms(
    demand: pl.DataFrame, early: pl.DataFrame, months: Mapping[str, Month], periods: int, rules: DayRules
) -> pl.DataFrame:
    """By unit and period, all but SALDOENE: programme_mwh, unbought_mwh, early_mwh and doubts.

    `early` has the share and the reading of the units that ask for early settlement. The month has `periods`.
    """
    asked = pl.col("unit").is_in(early["unit"].unique().implode())
    settled_early, share = asked & (_FACTOR > 0), pl.col("share")
    rows = (
        demand.select(*KEY, "brp", "PHL")
        .join(early.select(*KEY, "share", "mwh", "doubts"), on=KEY, how="left")
        .join(_monthly(months, set(demand.filter(asked)["brp"]), rules), on="brp", how="left")
    )
    lacking = (share.is_null() | pl.col("mwh").is_null(), Doubt.NO_EARLY_DATA)
    rows = rows.with_columns(
        doubts((settled_early, doubts(DOUBTS, lacking)), pl.col("of_month")),
        programme_mwh=product(pl.col("PHL"), 1 - pl.when(settled_early).then(share).otherwise(ZERO)),
        early_mwh=pl.when(settled_early).then(product(pl.col("mwh"), _FACTOR)).otherwise(product(ZERO)),
    ).with_columns(of_brp=total("programme_mwh")[0].over(_OF_BRP))
    evenly = ratio(pl.col("short"), pl.len().over(_OF_BRP).cast(pl.Int64) * periods)
    by_programme = product(_REST, ratio(pl.col("short"), pl.col("bought")))
    return rows.with_columns(unbought_mwh=pl.when(pl.col("bought") == 0).then(evenly).otherwise(by_programme))


@takes(others="period MBC[MWh] role doubts")
def system_balance(own: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """SALDOENE and PHL by period, from everyone's `own_terms` and the readings of all `others` than demand."""
    terms = pl.concat(
        [
            own.select("period", "doubts", SALDOENE=_REST + pl.col("unbought_mwh") + pl.col("early_mwh"), PHL=_REST),
            others.select(
                "period",
                doubts(DOUBTS, (pl.col("role").is_null(), Doubt.NO_ROLE)),
                SALDOENE=product(pl.col("MBC")),
                PHL=product(ZERO),
            ),
        ]
    )
    return terms.group_by("period").agg(*total("SALDOENE", "PHL"), all_doubts())


@takes(system="period SALDOENE[MWh] PHL[MWh] doubts")
def provisional(own: pl.DataFrame, system: pl.DataFrame, decimals: int) -> pl.DataFrame:
    """The text gives a BRP's reading. Its units share it by their programmes, and add up to it once rounded."""
    rate = ratio(pl.col("SALDOENE"), pl.col("PHL").abs())
    exact = _REST + pl.col("balance_mwh") + pl.col("unbought_mwh") + pl.col("early_mwh")
    running = rounded(pl.col("exact").cum_sum(), decimals)
    return (
        own.drop("PHL")
        .join(system, on="period", how="left", suffix="_system")
        .sort("unit")
        .with_columns(
            doubts(DOUBTS, pl.col("doubts_system"), (rate.is_null(), Doubt.NO_SALDOENE)),
            balance_mwh=product(_REST, rate),
        )
        .with_columns(exact=pl.when(_BRPS.is_not_null()).then(exact.round(11)))
        .with_columns(mwh=(running - running.shift(fill_value=0)).over(_OF_BRP), method=pl.lit("provisional"))
    )
