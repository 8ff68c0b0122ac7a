"""The local clearing against REE's result. Only before MARI is a difference a finding."""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import (
    Cause,
    Doubt,
    first_reason,
    is_firm,
)
from transforms.exact import euros, number, product
from transforms.tertiary.energy import ENERGY_STEP
from transforms.tertiary.market import CHECKABLE, ClearedDay
from transforms.tertiary.price_checks import NEAREST_ALLOWED, with_energy
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import DIRECT, KIND, LADDER, MINUTES_PER_HOUR, OFFER, PRICED, SIGN, among, during, in_day

NO_RESULT = Doubt.NO_TERTIARY_RESULT
ALLOCATION = Check(
    "tertiary_allocation",
    "Each unit's energy is the local algorithm's",
    "MWh",
    "P.O. 7.3 annex II",
    NO_RESULT,
    kind=Kind.QUANTITY,
)
PRICE = Check(
    "tertiary_price", "The price is the local algorithm's", "€/MWh", "P.O. 7.3 annex II", NO_RESULT, kind=Kind.PRICE
)
CHECKS: tuple[Check, ...] = (ALLOCATION, PRICE)
ROUNDING = pl.when(pl.col("price_decimals") < 2).then(number("0.05")).otherwise(0)
"""How far an offer's real price may be from one that REE gave with one decimal."""


def check_prices(cleared: ClearedDay, ree: PublishedTertiary) -> pl.DataFrame:
    rows = (
        cleared.clearing.prices.join(
            ree.prices.select(*PRICED, published="price"), on=PRICED, how="left", nulls_equal=True
        )
        .join(cleared.clearing.blocks.group_by(LADDER).agg(pl.col("price_decimals").min()), on=LADDER, how="left")
        .filter(not ree.prices.is_empty())
    )
    return compare(
        PRICE,
        with_energy(rows, ree).with_columns(CHECKABLE, recomputed="price", item=pl.coalesce("quarter", "activation")),
        lowest=RECOMPUTED - ROUNDING,
        highest=RECOMPUTED + ROUNDING,
        unchecked=first_reason((PUBLISHED.is_null(), Doubt.NO_SHEET(30))),
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("signed_mwh")),
        cause=first_reason(((PUBLISHED - RECOMPUTED) * SIGN > 0, Cause.WENT_FURTHER), otherwise=Cause.STOPPED_LOWER),
    )


def check_allocations(cleared: ClearedDay, ree: PublishedTertiary) -> pl.DataFrame:
    """Where a direct activation's minute is not a user's, any minute will do."""
    clearing, rules = cleared.clearing, cleared.market.rules
    untimed = pl.col("quarter").eq_missing("QH0") & ("user" not in cleared.market.needs["origin"])
    longest = product(pl.col("mw"), number(rules.period_minutes)) / MINUTES_PER_HOUR
    local = (
        clearing.energy.filter(during(ree.sheet_07))
        .group_by(*OFFER, "activation")
        .agg(
            recomputed=pl.col("mwh").sum(),
            least=pl.col("mwh").filter(~untimed).sum(),
            most=pl.when(untimed).then(longest).otherwise("mwh").sum(),
        )
    )
    energy = ree.energy.filter(in_day(rules), pl.col("mwh") > 0)
    published = energy.group_by(*OFFER, "activation").agg(published=pl.col("mwh").sum())
    # Direct energy in a period cannot be judged if one of its two quarters was not cleared.
    uncleared = (
        energy.join(clearing.prices, on=PRICED, how="anti", nulls_equal=True).select(*KIND, uncleared=True).unique()
    )
    kinds = clearing.prices.group_by(KIND).agg(pl.col("price", "marginal_price").max())
    ties = (
        clearing.blocks.join(kinds.select(*KIND, price="marginal_price"), on=(*LADDER, "price"))
        .filter(pl.len().over(KIND) > 1)
        .select(*OFFER, "activation", tied=True)
        .unique()
    )
    rows = (
        local.join(published, on=(*OFFER, "activation"), how="full", coalesce=True)
        .with_columns(pl.col("recomputed", "published", "least", "most").fill_null(0), party="unit", item="activation")
        .join(kinds, on=KIND, how="left")
        .join(cleared.scope.with_columns(CHECKABLE), on=KIND, how="left")
        .join(uncleared, on=KIND, how="left")
        .join(ties, on=(*OFFER, "activation"), how="left")
    )
    slack = pl.when(DIRECT).then(number(2 * ENERGY_STEP)).otherwise(number(0))
    return compare(
        ALLOCATION,
        rows,
        lowest=pl.col("least") - slack,
        highest=pl.col("most") + slack,
        unchecked=first_reason(
            (pl.col("uncleared") & is_firm(), Doubt.NOT_CLEARED),
            (is_unread(ree), Doubt.UNREAD_TERTIARY),
        ),
        eur=euros(
            pl.when(pl.col("least") == pl.col("most")).then(RECOMPUTED).otherwise(NEAREST_ALLOWED) - PUBLISHED,
            pl.col("price") * SIGN,
        ),
        cause=first_reason(
            (pl.col("tied"), Cause.TIED_BY_ARRIVAL),
            (PUBLISHED < RECOMPUTED, Cause.UNIT_SKIPPED),
            otherwise=Cause.UNIT_OUT_OF_ORDER,
        ),
    )


def is_unread(ree: PublishedTertiary) -> pl.Expr:
    """Whether the unit has a row in the period that could not be read, or some row has no unit."""
    nameless = during(ree.unread.filter(pl.col("unit").is_null())["period"])
    return among(ree.unread, ("period", "unit")) | nameless
