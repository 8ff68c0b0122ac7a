"""The local clearing against REE's result. Only before MARI is a difference a finding."""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, Check, compare
from transforms.evidence import first_reason
from transforms.exact import euros, number, product
from transforms.market_time import period_count
from transforms.rulebook import DayRules
from transforms.tertiary.clearing import TertiaryClearing
from transforms.tertiary.energy import ENERGY_STEP
from transforms.tertiary.price_checks import NEAREST_ALLOWED, with_energy
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import DIRECT, LADDER, MINUTES_PER_HOUR, OFFER, PRICED, SIGN

ALLOCATION = Check("tertiary_allocation", "Each unit's energy is the local algorithm's", "MWh", "P.O. 7.3 annex II")
PRICE = Check("tertiary_price", "The price is the local algorithm's", "€/MWh", "P.O. 7.3 annex II")
CHECKS: tuple[Check, ...] = (ALLOCATION, PRICE)
ROUNDING = pl.when(pl.col("price_decimals") < 2).then(number("0.05")).otherwise(0)
"""How far an offer's real price may be from one that REE gave with one decimal."""
_KIND = (*LADDER, "activation")
_ESTIMATED_NEED = (pl.col("estimated"), "the direct need is an estimate: load indicators 1894 and 1893")


def _cleared(clearing: TertiaryClearing, needs: pl.DataFrame) -> pl.DataFrame:
    """What was cleared, with whether its need was `estimated` and whether its minute was `timed` by a user."""
    sources = needs.group_by(start="period", direction="direction", activation="activation").agg(
        estimated=pl.col("taken_from").eq("estimate").any(), timed=pl.col("taken_from").eq("user").all()
    )
    return (
        clearing.prices.with_columns(start=pl.col("period") - pl.col("quarter").eq_missing("QH1").cast(pl.Int32))
        .join(sources, on=("start", *_KIND[1:]), how="left")
        .join(clearing.blocks.group_by(LADDER).agg(pl.col("price_decimals").min()), on=LADDER, how="left")
    )


def check_prices(clearing: TertiaryClearing, needs: pl.DataFrame, ree: PublishedTertiary) -> pl.DataFrame:
    published = ree.prices.select(*PRICED, published="price")
    rows = _cleared(clearing, needs).join(published, on=PRICED, how="left", nulls_equal=True)
    return compare(
        PRICE,
        with_energy(rows, ree).with_columns(recomputed="price", item=pl.coalesce("quarter", "activation")),
        lowest=RECOMPUTED - ROUNDING,
        highest=RECOMPUTED + ROUNDING,
        unchecked=first_reason(_ESTIMATED_NEED, (PUBLISHED.is_null(), "REE's price is not loaded (I90 sheet 30)")),
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("signed_mwh")),
        cause=first_reason(
            ((PUBLISHED - RECOMPUTED) * SIGN > 0, "REE went further up the ladder: a block was skipped or unavailable"),
            otherwise="REE stopped lower on the ladder: a smaller need, or a block that is not published",
        ),
    )


def check_allocations(
    clearing: TertiaryClearing, needs: pl.DataFrame, energy: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """`energy` is `published_energy`. Where a direct activation's minute is not a user's, any minute will do."""
    cleared = _cleared(clearing, needs)
    untimed = pl.col("quarter").eq_missing("QH0") & ~pl.col("timed")
    whole_period = product(pl.col("mw"), number(rules.period_minutes)) / MINUTES_PER_HOUR
    local = (
        clearing.energy.join(cleared.select(*PRICED, "timed"), on=PRICED, nulls_equal=True)
        .group_by(*OFFER, "activation")
        .agg(
            recomputed=pl.col("mwh").sum(),
            least=pl.col("mwh").filter(~untimed).sum(),
            most=pl.when(untimed).then(whole_period).otherwise("mwh").sum(),
        )
    )
    in_day = energy.filter(pl.col("period").is_between(1, period_count(rules.day, rules.period_minutes)))
    published = in_day.group_by(*OFFER, "activation").agg(published=pl.col("mwh").sum())
    # Direct energy in a period cannot be judged if one of its two quarters was not cleared.
    uncleared = in_day.join(cleared, on=PRICED, how="anti", nulls_equal=True).select(*_KIND, uncleared=True).unique()
    kinds = cleared.group_by(_KIND).agg(
        pl.col("estimated").any(), pl.col("price").max(), pl.col("marginal_price").max()
    )
    ties = (
        clearing.blocks.join(kinds.select(*_KIND, price="marginal_price"), on=(*LADDER, "price"))
        .filter(pl.len().over(_KIND) > 1)
        .select(*OFFER, "activation", tied=True)
        .unique()
    )
    rows = (
        local.join(published, on=(*OFFER, "activation"), how="full", coalesce=True)
        .with_columns(pl.col("recomputed", "published", "least", "most").fill_null(0), party="unit", item="activation")
        .join(kinds, on=_KIND, how="left")
        .join(uncleared, on=_KIND, how="left")
        .join(ties, on=(*OFFER, "activation"), how="left")
    )
    slack = pl.when(DIRECT).then(number(2 * ENERGY_STEP)).otherwise(number(0))
    return compare(
        ALLOCATION,
        rows,
        lowest=pl.col("least") - slack,
        highest=pl.col("most") + slack,
        unchecked=first_reason((pl.col("uncleared"), "no offers or no need for the activation"), _ESTIMATED_NEED),
        eur=euros(
            pl.when(pl.col("least") == pl.col("most")).then(RECOMPUTED).otherwise(NEAREST_ALLOWED) - PUBLISHED,
            pl.col("price") * SIGN,
        ),
        cause=first_reason(
            (pl.col("tied"), "tied at the marginal price: the order of arrival is not published"),
            (PUBLISHED < RECOMPUTED, "skipped or cut short: by mistake, or for an unpublished minimum, link or limit"),
            otherwise="activated out of merit order, or in place of a skipped unit",
        ),
    )
