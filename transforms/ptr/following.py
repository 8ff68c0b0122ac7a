"""When following the PTR is compulsory: P.O. 7.2 annex II §5, BOE-A-2025-21198 and BOE-A-2026-1377."""

import polars as pl

from transforms.cycles import Cycles
from transforms.evidence import DOUBTS, Coverage, Doubt, doubts, first_reason
from transforms.rulebook import DayRules

_KEY = ("provider", "period")


def with_following(
    energies: pl.DataFrame, offers: pl.DataFrame, coverage: Coverage, orders: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """Add offer_minutes, required_minutes, required_by and required_eptr_mwh to `ramp_energies` with party_kind."""
    period, is_provider = pl.col("period"), pl.col("party_kind") == "provider"
    offered = offers.filter(pl.col("mw") > 0).select("provider", period=Cycles(rules.day).position() + 1).unique()
    rows = energies.join(orders.select(*_KEY, ordered=True), on=_KEY, how="left")
    for name, offset in (("before", -1), ("during", 0), ("after", 1)):
        shifted = offered.select("provider", (period - offset).cast(pl.Int32), pl.lit(True).alias(name))
        known = is_provider & coverage.knows("afrr_offers", "provider", period + offset)
        rows = rows.join(shifted, on=_KEY, how="left").with_columns(pl.col(name).fill_null(pl.when(known).then(False)))
    margin, length = int(rules.value("AFRR_MARGIN_SECONDS")) // 60, rules.period_minutes
    beside = margin * pl.sum_horizontal("before", "after", ignore_nulls=False)
    rows = rows.with_columns(offer_minutes=pl.when("during").then(length).when(~pl.col("during")).then(beside))

    def chose(option: int) -> pl.Expr:
        names = [name for name in rows["provider"].unique() if rules.optional("PTR_OPTION", name) == option]
        return is_provider & pl.col("provider").is_in(names)

    throughout = first_reason(
        ((pl.col("party_kind") != "unassigned") & rules.since("PTR_ALWAYS"), "always"),
        (pl.col("during"), "offers"),
        (chose(2), "option_2"),
        (pl.col("ordered") & rules.since("PTR_ON_ORDER"), "order"),
    )
    in_full, in_part = throughout.is_not_null(), chose(1) & pl.col("offer_minutes").is_not_null()
    edges = pl.when("before").then("opening_mwh").otherwise(0) + pl.when("after").then("closing_mwh").otherwise(0)
    unknown = first_reason(
        (~is_provider, Doubt.UNLINKED_CODES), (chose(1), Doubt.NO_ROWS("afrr_offers")), otherwise=Doubt.PTR_NO_OPTION
    )
    return rows.with_columns(
        doubts(DOUBTS, (~(in_full | in_part), unknown)),
        required_by=first_reason((in_full, throughout), (pl.col("before") | pl.col("after"), "offers")),
        required_minutes=pl.when(in_full).then(length).when(in_part).then("offer_minutes"),
        required_eptr_mwh=pl.when(in_full).then("eptr_mwh").when(in_part).then(edges),
    )
