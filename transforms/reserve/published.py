"""What REE published about a day's reserve auctions, in the shapes that the rules take."""

from dataclasses import dataclass

import polars as pl

from transforms.exact import rounded
from transforms.market_time import in_periods_of, period_grid
from transforms.published import level
from transforms.reserve.clearing import AUCTION
from transforms.rulebook import DayRules

RESERVE_SERIES = ("reserve_requirement", "reserve_allocated", "reserve_price", "reserve_cost")


@dataclass(frozen=True)
class PublishedReserve:
    auctions: pl.DataFrame
    """Every period and direction, with requirement_mw, published_mw, published_price and published_cost."""
    allocations: pl.DataFrame
    """Sheet 05: period, direction, provider, mw. Before SRS `provider` holds a unit."""
    reassignments: pl.DataFrame
    """Sheet 28, likewise."""


def aggregated_series(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Reserve series that come by the hour although the auction was by quarter-hour.

    e·sios adds up the quarters when asked for hours, prices too, so these cannot be trusted. Before SRS a series
    could really be hourly, so there it takes evidence: volumes several times those of a quarter-hour series.
    """
    hourly = pl.col("name").is_in(RESERVE_SERIES) & (pl.col("period_minutes") > rules.period_minutes)
    return series.filter(hourly & (rules.since("SRS") or _look_summed(series, rules)))


def _look_summed(series: pl.DataFrame, rules: DayRules) -> bool:
    volumes = series.filter(pl.col("name").is_in(("reserve_requirement", "reserve_allocated")))
    size, hourly = pl.col("value").abs(), pl.col("period_minutes") > rules.period_minutes
    return bool(volumes.select(size.filter(hourly).mean() > 2 * size.filter(~hourly).mean()).item())


def without_aggregated(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    if not (series["period_minutes"] > rules.period_minutes).any():
        return series
    return series.join(aggregated_series(series, rules), on=("name", "direction", "period_minutes"), how="anti")


def _level(series: pl.DataFrame, name: str, alias: str, rules: DayRules) -> pl.DataFrame:
    return level(without_aggregated(series, rules), name, rules.period_minutes, alias)


def requirements_from_series(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    return _level(series, "reserve_requirement", "mw", rules).with_columns(rounded(pl.col("mw").abs(), 3))


def offers_from_sheet(sheet: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Sheet 13 since SRS. No offer is a blank or 0 MW; a price of 0 with MW is a real offer."""
    offered = sheet.filter(pl.col("party_kind") == "participant", pl.col("value") != 0, rules.since("SRS"))
    return in_periods_of(offered, rules.period_minutes).select(
        "period",
        "direction",
        "block",
        "price_decimals",
        provider="party",
        mw=rounded(pl.col("value").abs(), 3),
        price=rounded(pl.col("price"), 3),
        indivisible=pl.col("divisibility").str.to_lowercase().str.starts_with("i").fill_null(False),
    )


def published_reserve(
    series: pl.DataFrame,
    requirements: pl.DataFrame,
    allocation_sheet: pl.DataFrame,
    reassignment_sheet: pl.DataFrame,
    rules: DayRules,
) -> PublishedReserve:
    auctions = period_grid(rules.day, rules.period_minutes)
    allocations = _by_provider(allocation_sheet, rules)
    for values in (
        requirements.select(*AUCTION, requirement_mw="mw"),
        _level(series, "reserve_allocated", "published_mw", rules).with_columns(pl.col("published_mw").abs()),
        _level(series, "reserve_price", "published_price", rules),
        _level(series, "reserve_cost", "published_cost", rules),
        allocations.group_by(AUCTION).agg(sheet_mw=pl.col("mw").sum()),
    ):
        auctions = auctions.join(values, on=AUCTION, how="left")
    return PublishedReserve(auctions, allocations, _by_provider(reassignment_sheet, rules))


def partial_ladders(offers: pl.DataFrame, published: PublishedReserve) -> pl.DataFrame:
    """Auctions where a user's offers stand alone and cannot be all there were.

    Clearing a provider's own offers as if they were the market would give a wrong price. They cannot be the market if
    they add up to less than REE allocated (or, where only its price is known, required), or if REE allocated to others.
    """
    ladders = offers.group_by(AUCTION).agg(offered=pl.col("mw").sum(), own=(pl.col("origin") == "user").all())
    priced = pl.when(pl.col("published_price").is_not_null()).then("requirement_mw")
    known_need = pl.min_horizontal(pl.coalesce("published_mw", "sheet_mw", priced).fill_null(0), "requirement_mw")
    allocated_to = published.allocations.filter(pl.col("mw") > 0)["provider"]
    short = (pl.col("offered") < known_need) | (not allocated_to.is_in(offers["provider"].implode()).all())
    return ladders.join(published.auctions, on=AUCTION).filter("own", short).select(AUCTION)


def _by_provider(sheet: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    kind = "participant" if rules.since("SRS") else "unit"
    parties = in_periods_of(sheet.filter(party_kind=kind), rules.period_minutes)
    return parties.group_by(*AUCTION, provider="party").agg(mw=pl.col("value").sum())
