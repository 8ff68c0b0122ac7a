"""Each BRP's imbalance (§12 and §13), and the Balearic link's (§27.2)."""

from dataclasses import replace

import polars as pl

from transforms.evidence import Coverage, Doubt, all_doubts, doubts
from transforms.exact import product, rounded
from transforms.rulebook import DayRules
from transforms.settlement.entries import gaps, settle, together
from transforms.settlement.ledger import Concept
from transforms.settlement.terms import ZERO, doubts_of, imbalance_minutes, prices_by, ratio, total, within

_LONG = Concept(
    "DCDESV",
    "Imbalance up",
    "§12.1",
    "DESV",
    "PDESVS",
    "MWh",
    kind="brp",
    definition="MBC - (PHFC + IT) - (EB + ESEC + ERTR + EPTR)",
    when="DESV > 0",
    cost="SALDOLIQ",
)
_SHORT = replace(_LONG, code="OPDESV", description="Imbalance down", section="§12.2", price="PDESVB", when="DESV < 0")
# P.O. 14.4 gives this one no symbol.
_LINK = Concept(
    "DC_BALEARIC_IMBALANCE",
    "Share of the Balearic link's imbalance",
    "§27.2",
    "DESV",
    "PDESVS",
    "MWh",
    kind="link",
    when="NET > 0",
    shared=True,
    needs=Doubt.NO_METER,
    cost="SALDOLIQ",
)
CONCEPTS = (_LONG, _SHORT, _LINK, replace(_LINK, code="OP_BALEARIC_IMBALANCE", price="PDESVB", when="NET < 0"))
_TERMS = ("MBC", "PHFC", "IT", "EB", "ERTR", "ESEC", "EPTR")
_ON_LINK = pl.col("role").eq_missing("balearic")


def brp_positions(
    units: pl.DataFrame, providers: pl.DataFrame, rules: DayRules, *, declared: bool, stray: bool
) -> pl.DataFrame:
    """By settlement period, the terms of §13 and DESV, for each BRP that has meter readings."""
    settled = units.filter(~_ON_LINK).drop_nulls("brp")
    if not declared:
        # A reading that could not be worked out says why in its doubts.
        read = pl.col("MBC").is_not_null() | pl.col(doubts_of("MBC")).is_not_null()
        settled = settled.filter(read.any().over("brp"))
    # Where a provider's BRP is not known, its energy may belong to the BRP of any of its units.
    unplaced = settled.join(providers.filter(pl.col("brp").is_not_null()), on="provider", how="anti").drop_nulls(
        "provider"
    )
    terms = pl.concat(
        [
            settled.select(
                *("brp", "period", "MBC", "PHFC", "IT", "doubts"),
                EB=pl.col("TGS") + pl.col("TGB") + pl.col("ERADS"),
                ERTR="RTR",
                ESEC=ZERO,
                EPTR=ZERO,
            ),
            providers.join(settled, on="brp", how="semi").with_columns(ZERO.alias(name) for name in _TERMS[:5]),
            unplaced.select("brp", "period", *(ZERO.alias(name) for name in (*_TERMS[:5], "EPTR"))),
        ],
        how="diagonal_relaxed",
    )
    minutes = imbalance_minutes(rules)
    return (
        terms.group_by("brp", within(minutes, rules.period_minutes))
        .agg(*total(*_TERMS), doubts(all_doubts(), (stray, Doubt.STRAY_PARTIES)))
        .with_columns(rounded(pl.col(_TERMS), 3))
        .with_columns(
            metered_mwh="MBC",
            position_mwh=pl.col("PHFC") + pl.col("IT"),
            adjustment_mwh=pl.col("EB") + pl.col("ESEC") + pl.col("ERTR") + pl.col("EPTR"),
            eptr_mwh="EPTR",
            period_minutes=minutes,
        )
        .with_columns(imbalance_mwh=pl.col("MBC") - pl.col("position_mwh") - pl.col("adjustment_mwh"))
    )


def settle_imbalances(
    positions: pl.DataFrame, units: pl.DataFrame, prices: pl.DataFrame, coverage: Coverage, rules: DayRules
) -> pl.DataFrame:
    prices = prices_by(imbalance_minutes(rules), prices, rules)
    facts = positions.with_columns(party="brp", kind=pl.lit("brp"), DESV="imbalance_mwh")
    orphans = (
        units.filter(~_ON_LINK, pl.col("brp").is_null(), pl.col("MBC").is_not_null()).select(party="unit").unique()
    )
    parts = (
        settle(CONCEPTS, rows.join(prices, on="period", how="left"), rules)
        for rows in (facts, _link(units, coverage, rules))
    )
    return together(*parts, gaps("DESV", "§13", Doubt.NO_BRP, rules, orphans))


def _link(units: pl.DataFrame, coverage: Coverage, rules: DayRules) -> pl.DataFrame:
    """The link's net deviation, shared among its units in proportion to their programmes."""
    minutes = imbalance_minutes(rules)
    programme, changed = (
        pl.col("programme"),
        coverage.doubts("balearic", Doubt.NO_REDISPATCH("balearic"), "unit"),
    )
    rows = (
        units.filter(_ON_LINK)
        .with_columns(doubts(changed, pl.col(doubts_of("MBC"))), programme=pl.col("PHFC") + pl.col("EMOD"))
        .group_by("unit", within(minutes, rules.period_minutes))
        .agg(*total("MBC", "programme"), all_doubts())
        .with_columns(NET=pl.col("MBC") - programme)
        .with_columns(total("NET")[0].over("period"), all_doubts().over("period"))
    )
    return rows.with_columns(
        party="unit",
        kind=pl.lit("link"),
        quantity=ratio(product(pl.col("NET"), programme), programme.sum().over("period")),
        period_minutes=minutes,
    )
