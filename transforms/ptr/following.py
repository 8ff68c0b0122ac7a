"""When following the PTR is compulsory: P.O. 7.2 annex II §5, BOE-A-2025-21198 and BOE-A-2026-1377."""

from collections.abc import Collection
from datetime import date

import polars as pl

from transforms.cycles import Cycles
from transforms.evidence import first_reason
from transforms.market_time import ONE_DAY, period_count
from transforms.rulebook import DayRules

_KEY = ("provider", "period")


def with_following(
    energies: pl.DataFrame,
    offers: pl.DataFrame,
    published_days: Collection[date],
    orders: pl.DataFrame,
    rules: DayRules,
) -> pl.DataFrame:
    """Add offer_minutes, required_minutes, required_by and required_eptr_mwh to `ramp_energies` with party_kind.

    `offers` covers the neighbouring days too. A provider's offers are known on `published_days` and where it has any.
    """
    if not rules.since("SRS"):
        return energies
    period, provider = pl.col("period"), pl.col("provider")
    offered = offers.filter(pl.col("mw") > 0).select("provider", period=Cycles(rules.day).position() + 1).unique()
    rows = energies.join(orders.select(*_KEY, ordered=True), on=_KEY, how="left")
    for name, offset in (("before", 1), ("during", 0), ("after", -1)):
        shifted = offered.select("provider", (period + offset).cast(pl.Int32), pl.lit(True).alias(name))
        rows = rows.join(shifted, on=_KEY, how="left").with_columns(pl.col(name).fill_null(False))

    def known(day: date) -> pl.Expr:
        return provider.is_in(offers.filter(day=day)["provider"].implode()) | (day in published_days)

    last = period_count(rules.day, rules.period_minutes)
    sides_known = ((period > 1) | known(rules.day - ONE_DAY)) & ((period < last) | known(rules.day + ONE_DAY))
    margin, whole = int(rules.value("AFRR_MARGIN_SECONDS")) // 60, rules.period_minutes
    beside = margin * pl.sum_horizontal("before", "after")
    is_provider = pl.col("party_kind") == "provider"
    rows = rows.with_columns(
        offer_minutes=pl.when("during").then(whole).when(is_provider & known(rules.day) & sides_known).then(beside)
    )

    def chose(option: int) -> pl.Expr:
        names = [name for name in rows["provider"].unique() if rules.optional("PTR_OPTION", name) == option]
        return is_provider & provider.is_in(names)

    throughout = first_reason(
        ((pl.col("party_kind") != "unassigned") & rules.since("PTR_ALWAYS"), "always"),
        (pl.col("during"), "offers"),
        (chose(2), "option_2"),
        (pl.col("ordered") & rules.since("PTR_ON_ORDER"), "order"),
    )
    in_full, in_part = throughout.is_not_null(), chose(1) & pl.col("offer_minutes").is_not_null()
    edges = pl.when("before").then("opening_mwh").otherwise(0) + pl.when("after").then("closing_mwh").otherwise(0)
    return rows.with_columns(
        required_by=pl.coalesce(throughout, pl.when(beside > 0).then(pl.lit("offers"))),
        required_minutes=pl.when(in_full).then(whole).when(in_part).then("offer_minutes"),
        required_eptr_mwh=pl.when(in_full).then("eptr_mwh").when(in_part).then(edges),
    )
