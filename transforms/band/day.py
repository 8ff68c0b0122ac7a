"""A day of the band: cleared, compared with REE's result and settled."""

from datetime import date

import polars as pl

from transforms.band import real_time, settlement, zoning
from transforms.band.checks import JOINT_BAND
from transforms.band.clearing import BY_UNIT, REACHED, by_direction, clear_band
from transforms.band.published import PeriodFactor
from transforms.columns import takes
from transforms.evidence import (
    DOUBTS,
    Coverage,
    Doubt,
    Results,
    all_doubts,
    doubts,
    first_reason,
    is_known,
    unless_given_back,
)
from transforms.reserve import checks
from transforms.reserve.outcome import assess, judged, recorded
from transforms.reserve.published import REE_VOLUME, PublishedReserve
from transforms.reserve.settlement import entries, held, settle, settled_prices
from transforms.rulebook import DayRules


class BandDay:
    """Clears and checks the auction when it is made. Settling may need the days before, so it is a second step."""

    @takes(offers=f"{BY_UNIT} zone block price[€/MW] origin", links="unit zone stood_in")
    def __init__(
        self,
        offers: pl.DataFrame,
        links: pl.DataFrame,
        ree: PublishedReserve,
        factor: PeriodFactor,
        parties: pl.DataFrame,
        coverage: Coverage,
        rules: DayRules,
    ) -> None:
        self.links, self.ree, self.factor, self.coverage, self.rules = links, ree, factor, coverage, rules
        self.offers = offers = zoning.with_zones(offers, links)
        ladders = judged(by_direction(offers).rename({"unit": "party"}), ree, parties, coverage, "band_offers", rules)
        ladders = ladders.group_by("period").agg(all_doubts())
        market = offers.join(ladders.filter(is_known()), on="period", how="semi")
        clearing = clear_band(market, ree.volumes(pl.col("requirement_mw")), rules, ree.volumes(REE_VOLUME))
        offered = pl.when(direction="up").then("offered_up_mw").otherwise("offered_down_mw")
        self.blocks = by_direction(clearing.blocks).with_columns(party="unit", offered_mw=offered)
        zoned = clearing.blocks.filter(REACHED).group_by("period").agg(zoned=real_time.ZONE_DOUBTS)
        ladders = ladders.join(zoned, on="period", how="left").select("period", doubts(DOUBTS, pl.col("zoned")))
        self.outcome = outcome = assess(self.blocks, clearing.prices, ladders, ree, JOINT_BAND.key)
        self.prices = settled_prices(outcome).with_columns(price_doubts=doubts(pl.col("price_doubts"), factor.doubts))
        tables = {"band_blocks": clearing.blocks, "band_allocations": clearing.allocations}
        self.results = recorded(outcome, JOINT_BAND.key, reserve_prices=clearing.prices, **tables)
        times, cleared = factor.factor if factor.known else None, clearing.prices.height
        self.results.write("comparisons", checks.check_price(outcome.auctions, JOINT_BAND, times))
        self.results.write("comparisons", checks.check_sizes(outcome, ree.reassignments, JOINT_BAND, times))
        unlimited = rules.optional("RSBANmax") is None or rules.optional("RSBANmin") is None
        self.results.note(
            (factor.basis == "indicator_899", Doubt.FACTOR_FROM_COST(factor.factor)),
            (cleared and rules.since("QUARTER_HOURS"), Doubt.HOURLY_BAND_RULES),
            (cleared and unlimited, Doubt.NO_BAND_SIZE_LIMIT),
        )

    def lacks_price(self, exceptional: pl.DataFrame) -> bool:
        return self.prices.join(exceptional, on="period", how="semi")["price"].has_nulls()

    @takes(requests=BY_UNIT, exceptional=BY_UNIT)
    def settled(self, requests: pl.DataFrame, exceptional: pl.DataFrame, earlier: dict[date, pl.DataFrame]) -> Results:
        """`earlier` has the `day_prices` of the days before, if the exceptional band `lacks_price`."""
        auctions, prices, factor, rules = self.outcome.auctions, self.prices, self.factor, self.rules
        assigned = self._zoned(held(self.outcome))
        given_back = self._reductions(requests, assigned).with_columns(party="unit")
        results = settle(self.outcome, given_back, prices, self.coverage, rules, factor.factor)
        results.add(self.results)
        results.write("band_reductions", given_back)
        unmatched = set(requests.join(assigned, on=("period", "unit"), how="anti")["unit"])
        results.note((unmatched, Doubt.UNMATCHED("band_reduction_requests", unmatched)))

        if earlier:
            prices = settlement.exceptional_prices(prices, auctions, earlier, rules)
            prices = prices.with_columns(price_doubts=doubts(pl.col("price_doubts"), factor.doubts))
        extra = self._zoned(by_direction(exceptional).with_columns(doubts(), party="unit"))
        results.post(*entries(settlement.EXCEPTIONAL, extra, prices, rules, factor.factor))

        changes = pl.concat([given_back.with_columns(-pl.col("mw")), extra], how="diagonal_relaxed")
        unknown = ~is_known() & pl.col("sheet_mw").is_null()
        gaps = doubts(
            unless_given_back(self.coverage, Doubt.NO_BAND_REDUCTIONS),
            first_reason((pl.col("excerpt"), Doubt.SHEET_05_EXCERPT), (unknown, Doubt.NO_SHEET("05"))),
        )
        gaps_by_period = auctions.select("period", gaps).group_by("period").agg(gaps=all_doubts())
        zones = real_time.zone_bands(assigned, changes.filter(pl.col("mw") != 0)).join(gaps_by_period, on="period")
        results.write("band_zones", zones.with_columns(doubts(DOUBTS, pl.col("gaps"))))
        return results

    def _zoned(self, rows: pl.DataFrame) -> pl.DataFrame:
        return zoning.in_zones(rows, self.offers, self.links)

    def _reductions(self, requests: pl.DataFrame, assigned: pl.DataFrame) -> pl.DataFrame:
        """A zone's dearest blocks are known only from a clearing, and only if it is what REE assigned."""
        differs = (pl.col("recomputed") != pl.col("published")).any()
        merit = doubts(all_doubts(), (differs, Doubt.NO_BAND_MERIT))
        periods = self.outcome.shares.group_by("period").agg(
            ratio_doubts=first_reason((~is_known().all(), Doubt.NO_BAND_MERIT), otherwise=merit)
        )
        own = real_time.reductions(requests, assigned.join(periods, on="period"), self.blocks)
        return real_time.with_published(own, self._zoned(self.ree.reassignments))
