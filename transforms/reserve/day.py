"""A day of the reserve auction: cleared, compared with REE's result and settled."""

from decimal import Decimal

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Coverage, Doubt, Results, doubts, is_firm, is_known
from transforms.exact import number
from transforms.reserve import checks, settlement
from transforms.reserve.awards import check_awards, with_awards
from transforms.reserve.clearing import AUCTION, clear_reserve
from transforms.reserve.outcome import Outcome, assess, judged, recorded
from transforms.reserve.published import REE_VOLUME, PublishedReserve
from transforms.reserve.validation import OFFER, validate_offers
from transforms.rulebook import DayRules

_OFFERS = "period direction provider block mw[MW] price[€/MW] indivisible price_decimals"
_CURVES = "period direction step mw[MW] price[€/MW]"


@takes(offers=f"{_OFFERS} origin", listed=_OFFERS, curves=_CURVES)
def reserve_ladders(
    offers: pl.DataFrame,
    listed: pl.DataFrame,
    curves: pl.DataFrame,
    ree: PublishedReserve,
    parties: pl.DataFrame,
    coverage: Coverage,
    rules: DayRules,
) -> pl.DataFrame:
    """Each ladder's doubts. `listed` is sheet 13: a user's offers one way replace the provider's both ways."""
    ladders = judged(offers.rename({"provider": "party"}), ree, parties, coverage, "reserve_offers", rules, curves)
    lost = listed.join(offers, on=OFFER, how="anti").select(*AUCTION, lost=doubts(Doubt.REPLACED)).unique()
    return ladders.join(lost, on=AUCTION, how="left").select(*AUCTION, doubts(DOUBTS, pl.col("lost")))


@takes(offers=f"{_OFFERS} origin", ladders="period direction doubts", curves=_CURVES, qualified="provider mw[MW]")
def reserve_day(
    offers: pl.DataFrame,
    ladders: pl.DataFrame,
    curves: pl.DataFrame,
    qualified: pl.DataFrame,
    ree: PublishedReserve,
    coverage: Coverage,
    rules: DayRules,
) -> Results:
    market = offers.join(ladders.filter(is_known()), on=AUCTION, how="semi")
    clearing = clear_reserve(market, ree.volumes(pl.col("requirement_mw")), rules, ree.volumes(REE_VOLUME), qualified)
    outcome = assess(clearing.blocks.rename({"provider": "party"}), clearing.prices, ladders, ree, AUCTION)
    if not ree.awards.is_empty():
        outcome = with_awards(outcome, ree.awards)
    tables = {f"reserve_{name}": getattr(clearing, name) for name in ("blocks", "prices", "allocations")}
    results = recorded(outcome, AUCTION, **tables)
    results.write("reserve_tolerance", clearing.tolerance.join(ladders.filter(is_firm()), on=AUCTION, how="semi"))
    results.write(
        "comparisons",
        checks.check_price(_with_curves(outcome, curves, ree, rules), checks.RESERVE, Decimal(1)),
        checks.check_sizes(outcome, ree.reassignments, checks.RESERVE, Decimal(1)),
        checks.check_offers(validate_offers(offers.filter(origin="published"), rules, qualified), outcome),
    )
    if not ree.awards.is_empty():
        results.write("comparisons", check_awards(outcome))
    given_back = ree.reassignments.with_columns(doubts())
    results.add(settlement.settle(outcome, given_back, settlement.settled_prices(outcome), coverage, rules))
    return results


def _with_curves(outcome: Outcome, curves: pl.DataFrame, ree: PublishedReserve, rules: DayRules) -> pl.DataFrame:
    """The auctions, cleared on the anonymous curve where the offers do not serve. It is out 90 days before them."""
    curves = curves.join(outcome.auctions.filter(is_firm(checks.SHARP)), on=AUCTION, how="anti")
    if curves.is_empty():
        return outcome.auctions
    # Its steps are not the blocks, so it takes any volume of REE's, as a ladder of rounded prices does.
    steps = curves.with_columns(provider=pl.lit(""), block="step", origin=pl.lit("published"), price_decimals=1)
    clearing = clear_reserve(steps, ree.volumes(pl.col("requirement_mw")), rules, ree.volumes(REE_VOLUME))
    blocks = clearing.blocks.with_columns(party="provider", price_decimals=2)
    reached = blocks.filter(pl.col("mw") > 0).group_by(AUCTION).agg(reached_mw=pl.col("offered_mw").sum())
    early = assess(blocks, clearing.prices, reached.with_columns(doubts()), ree, AUCTION).auctions
    # An indivisible block is skipped only if it passes the margin.
    too_large = pl.col("reached_mw") > pl.col("requirement_mw") * number(1 + rules.value("RESERVE_MARGIN"))
    skipped = (too_large & (pl.col("published_price") > pl.col("price")), Doubt.CURVE_HIDES_BLOCKS)
    early = early.drop_nulls("reached_mw").with_columns(doubts(DOUBTS, skipped))
    return pl.concat([outcome.auctions.join(early, on=AUCTION, how="anti"), early], how="diagonal_relaxed")
