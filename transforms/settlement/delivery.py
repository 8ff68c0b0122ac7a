"""Penalties for energy that was assigned and not delivered: §8, §9.2, §20.6, §20.7, §21.8 and §21.9."""

from dataclasses import replace

import polars as pl

from transforms.evidence import (
    DOUBTS,
    Coverage,
    Doubt,
    all_doubts,
    doubts,
    first_reason,
    is_known,
)
from transforms.exact import WIDE, product, rounded
from transforms.rulebook import DayRules
from transforms.settlement.entries import gaps, settle, together
from transforms.settlement.ledger import Concept, account_for
from transforms.settlement.redispatch import REDISPATCH, unassigned
from transforms.settlement.terms import HOUR, doubts_of, prices_by, ratio, total, within

_EPTR_APART = "VOLTAGE_SERVICE"
_UP = Concept(
    "OPEINCLEBALS",
    "Undelivered RR and tertiary energy up",
    "§8.1",
    "EINCLEBALS",
    "abs(PBAL)",
    "MWh",
    "UNDELIVERED_UP",
    kind="up",
    when="SRTR >= 0",
    cost="OPEINCLEBAL",
)
_DOWN = replace(
    _UP,
    code="OPEINCLEBALB",
    description="Undelivered RR and tertiary energy down",
    section="§8.2",
    quantity="EINCLEBALB",
    price="abs(PMD)",
    coefficient=None,
    kind="down",
    when="SRTR <= 0",
)
_SHORT = "min(0, MBC - (PHFC + IT + SRTR + STGS + ESEC) - EPTR)"
_OVER = "max(0, MBC - (PHFC + IT + SRTR + STGB + ESEC) - EPTR)"
# The earlier texts count the ramps within the assignment, so that they move its cap too.
BALANCING = (
    replace(_UP, definition=f"max(-max(0, STGS + EPTR), {_SHORT})", until=_EPTR_APART),
    replace(_UP, definition=f"max(-STGS, {_SHORT})", since=_EPTR_APART),
    replace(_DOWN, definition=f"-min(-min(0, STGB + EPTR), {_OVER})", until=_EPTR_APART),
    replace(_DOWN, definition=f"-min(-STGB, {_OVER})", since=_EPTR_APART),
)
_REAL_TIME_UP = Concept(
    "OPEINCLTR",
    "Undelivered real-time restriction up",
    "§21.8",
    "EINCRTRS",
    "(PORP - PMD)",
    "MWh",
    kind="real_time up sale",
    definition="max(-ERTRS, min(0, MBC - (max(PHFC + IT + TGB, 0) + ERTRS)))",
    cost="SCRTR",
)
_BY_UNIT = (
    Concept(
        "OPENERAD",
        "Undelivered demand response",
        "§9.2",
        "ENEINRAD",
        "PMRADS",
        "MWh",
        "SRAD_UNDELIVERED",
        kind="SRAD",
        definition="max(-ERADS, min(0, MBC - PHFC - ERADS))",
        cost="OPEINSRAD",
    ),
    Concept(
        "OPEINCSPVP",
        "Undelivered phase 1 restriction up",
        "§20.6",
        "EINCSPVP",
        "(PMEDPVPS - PMD)",
        "MWh",
        kind="phase_1 up",
        definition="max(-ERPVP, min(0, MEDRTR - PVP))",
        when="PMEDPVPS > PMD",
        cost="SCPVP",
    ),
    Concept(
        "OPEINCBPVP",
        "Undelivered phase 1 restriction down",
        "§20.7",
        "EINCBPVP",
        "abs(PMD)",
        "MWh",
        "PHASE_1_UNDELIVERED",
        kind="phase_1 down",
        definition="max(ERPVPB, min(0, PVP - MEDRTRB))",
        cost="SCPVP",
    ),
    _REAL_TIME_UP,
    # A purchase unit's programme is negative: the floor at zero would find every one of them in default.
    replace(
        _REAL_TIME_UP, kind="real_time up purchase", definition="max(-ERTRS, min(0, MBC - (PHFC + IT + TGB + ERTRS)))"
    ),
    Concept(
        "OPEINCRTRB",
        "Undelivered real-time restriction down",
        "§21.9",
        "EINCRTRB",
        "(POR - PMD)",
        "MWh",
        kind="real_time down sale",
        definition="min(-ERTRB, max(0, MBC - (max(PHFC + IT + TGS, 0) + ERTRB)))",
        cost="SCRTR",
    ),
)
BY_UNIT = tuple(replace(concept, term=REDISPATCH) for concept in _BY_UNIT)
CONCEPTS = (*BALANCING, *BY_UNIT)
_ASSIGNED, _RTR, _MBC, _PVP = (pl.col(name) for name in ("assigned", "RTR", "MBC", "PVP"))
_DIVIDED = (pl.col("divided"), Doubt.SPLIT_READING)
_SALE = pl.col("role") == "sale"


def settle_balancing(
    units: pl.DataFrame, providers: pl.DataFrame, prices: pl.DataFrame, rules: DayRules, *, stray: bool
) -> pl.DataFrame:
    """§8: a provider answers for all its units at once, and a BRP for its other units assigned the same way."""
    unlinked, in_provider = (stray, Doubt.STRAY_PARTIES), pl.col("provider").is_not_null()
    units = units.with_columns(doubts(DOUBTS, _DIVIDED, unlinked))
    pbal = all_doubts(pl.col(doubts_of("PBAL"))).alias(doubts_of("PBAL"))
    sums = [*total("MBC", "PHFC", "IT", "RTR", "TGS", "TGB", "up_eur", "assigned"), all_doubts(), pbal]
    by_provider = (
        units.filter(in_provider)
        .group_by("provider", "period")
        .agg(sums)
        .join(providers.drop("brp"), on=("provider", "period"), how="left", suffix="_provider")
        .with_columns(doubts(DOUBTS, pl.col("doubts_provider")), party="provider", item=pl.lit("provider"))
    )
    against = pl.when(_ASSIGNED > 0).then(_RTR < 0).otherwise(_RTR > 0).fill_null(False)
    others = units.filter(~in_provider, _ASSIGNED != 0, ~against)
    by_brp = others.drop_nulls("brp").group_by("period", _ASSIGNED.sign().alias("side"), party="brp").agg(sums)
    net = pl.col("TGS") + pl.col("TGB")
    facts = (
        pl.concat([by_provider, by_brp.with_columns(ESEC=0, EPTR=0)], how="diagonal_relaxed")
        .filter(_ASSIGNED != 0)
        .join(prices, on="period", how="left")
        .with_columns(
            kind=first_reason((_ASSIGNED > 0, "up"), otherwise="down"),
            STGS=net,
            STGB=net,
            SRTR=_RTR,
            PBAL=_mean(pl.col("up_eur"), pl.col("TGS"), rules),
        )
    )
    # Nothing else is due from a party whose units' assignments are all known.
    party = pl.coalesce("provider", "brp")
    known = (
        units.filter(party.is_not_null()).group_by("period", party=party).agg(all_doubts(pl.col(doubts_of("TGS TGB"))))
    )
    scope = known.filter(is_known()).with_columns(doubts(DOUBTS, unlinked))
    orphans = others.filter(pl.col("brp").is_null()).select("period", party="unit")
    orphaned = gaps("OPEINCLEBAL", "§8", Doubt.NO_BRP, rules, orphans)
    formulas = [replace(c, since=None) for c in BALANCING if c.since] if rules.reading("EPTR_CAP") else BALANCING
    return together(settle(formulas, facts, rules), account_for(BALANCING, scope, rules), orphaned)


def settle_units(
    units: pl.DataFrame, energy: pl.DataFrame, prices: pl.DataFrame, coverage: Coverage, rules: DayRules
) -> pl.DataFrame:
    """`energy` is the entries for the assigned energy itself, without start-up terms: they give the mean prices."""
    energy, by_quarter = (
        energy.filter(is_known(), pl.col("quantity") != 0),
        units.with_columns(doubts(DOUBTS, _DIVIDED)),
    )
    real_time = energy.filter(cost="SCRTR")
    side = first_reason((_SALE, "sale"), (pl.col("role").is_in(("demand", "purchase")), "purchase"))
    facts = [
        by_quarter.filter(pl.col("ERADS") > 0).with_columns(kind=pl.lit("SRAD")),
        # §21.8 takes zero where the unit was also restricted down.
        _with_mean(by_quarter.filter("raised", ~pl.col("lowered")), real_time, "ERTRS", "PORP", rules).with_columns(
            kind="real_time up " + side
        ),
        _with_mean(by_quarter.filter("lowered"), real_time, "ERTRB", "POR", rules).with_columns(
            kind="real_time down " + side
        ),
    ]
    quarters = pl.concat(facts, how="diagonal_relaxed").drop_nulls("kind").join(prices, on="period", how="left")
    parts = (quarters, _phase_1(units, energy, prices, rules))
    settled = (settle(BY_UNIT, rows.with_columns(party="unit"), rules) for rows in parts)
    return together(*settled, unassigned(BY_UNIT, coverage, rules))


def _mean(eur: pl.Expr, mwh: pl.Expr, rules: DayRules) -> pl.Expr:
    return rounded(ratio(eur, mwh), 2).cast(WIDE) if rules.reading("MEAN_PRICE_ROUNDING") else ratio(eur, mwh)


def _with_mean(rows: pl.DataFrame, energy: pl.DataFrame, mwh: str, symbol: str, rules: DayRules) -> pl.DataFrame:
    """The weighted mean price of the energy in the column `mwh`, if all of it has been priced."""
    quantity = pl.col("quantity")
    values = energy.group_by("period", unit="party", up=quantity > 0).agg(
        priced=quantity.sum(), eur=product(quantity, pl.col("price"), pl.col("factor")).sum()
    )
    mean = pl.when(pl.col("priced") == pl.col(mwh)).then(_mean(pl.col("eur"), pl.col(mwh), rules))
    joined = rows.with_columns(up=pl.col(mwh) > 0).join(values, on=("unit", "period", "up"), how="left")
    return joined.with_columns(mean.alias(symbol))


def _phase_1(units: pl.DataFrame, energy: pl.DataFrame, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """§20.6: judged by the hour while the day-ahead market was hourly."""
    minutes = rules.period_minutes if rules.since("QUARTER_HOUR_DAY_AHEAD") or rules.reading("PHASE_1_PERIOD") else HOUR
    period = within(minutes, rules.period_minutes)
    restricted = (pl.col("ERPVP") > 0) | (pl.col("ERPVPB") < 0)
    rows = (
        units.with_columns(period)
        .filter(_SALE, restricted.any().over("unit", "period"))
        .group_by("unit", "period")
        .agg(*total("MBC", "PHFC", "PVP", "PDBF", "TGS", "TGB", "RTR", "ERPVP", "ERPVPB"), all_doubts())
    )
    # How far the final programme, with all that was assigned after it, lies below the PDVP.
    below = _PVP - (pl.col("PHFC") + pl.col("TGS") + pl.col("TGB") + _RTR)
    excused = pl.when(below < -_RTR).then(below).when(below >= -_RTR).then(-_RTR)
    floor = pl.when(pl.col("PDBF") > _MBC).then("PDBF").when(pl.col("PDBF") <= _MBC).then(_MBC)
    rows = rows.join(prices_by(minutes, prices, rules), on="period", how="left").with_columns(
        MEDRTR=pl.when((_RTR >= 0) | (below <= 0)).then(_MBC).otherwise(floor + excused).cast(WIDE),
        MEDRTRB=pl.when((_RTR <= 0) | (below >= 0)).then(_MBC).otherwise(_MBC + excused).cast(WIDE),
        period_minutes=minutes,
    )
    sold = energy.filter(pl.col("code").is_in(("DCERPVPV", "DCERPVPVMER"))).with_columns(period)
    raised = _with_mean(rows.filter(pl.col("ERPVP") > 0), sold, "ERPVP", "PMEDPVPS", rules)
    lowered = rows.filter(pl.col("ERPVPB") < 0)
    kinds = (raised.with_columns(kind=pl.lit("phase_1 up")), lowered.with_columns(kind=pl.lit("phase_1 down")))
    return pl.concat(kinds, how="diagonal_relaxed")
