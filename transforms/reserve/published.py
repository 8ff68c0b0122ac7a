"""What REE published about a day's reserve auctions, in the shapes that the rules take."""

from dataclasses import dataclass

import polars as pl

from transforms.codes import looked_up
from transforms.columns import takes
from transforms.evidence import doubts
from transforms.exact import number, rounded
from transforms.market_time import in_periods_of, period_grid
from transforms.published import level, offered
from transforms.reserve.clearing import AUCTION
from transforms.rulebook import DayRules

RESERVE_SERIES = ("reserve_requirement", "reserve_allocated", "reserve_price", "reserve_cost")
REE_VOLUME = pl.coalesce("published_mw", "sheet_mw")
SHEET = "period period_minutes direction party party_kind value[MW]"
_RESULTS = {"reserve_allocated": "published_mw", "reserve_price": "published_price", "reserve_cost": "published_cost"}


@dataclass(frozen=True)
class PublishedReserve:
    auctions: pl.DataFrame
    """Every period and direction, with requirement_mw, published_mw, published_price and published_cost.
    Sheet 05 adds up to listed_mw, which is also sheet_mw unless it is an `excerpt`."""
    allocations: pl.DataFrame
    """Sheet 05, in the auctions for which it has values: period, direction, party, mw."""
    reassignments: pl.DataFrame
    """Sheet 28, likewise."""
    awards: pl.DataFrame
    """The user's `reserve_awards`, likewise."""

    def volumes(self, mw: pl.Expr) -> pl.DataFrame:
        return self.auctions.select(*AUCTION, mw=mw).drop_nulls()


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


def requirements_from_series(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    required = level(without_aggregated(series, rules), "reserve_requirement", rules.period_minutes, "mw")
    return required.with_columns(rounded(pl.col("mw").abs(), 3))


@takes(sheet=f"{SHEET} block divisibility price[€/MW] price_decimals")
def offers_from_sheet(sheet: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Sheet 13 since SRS."""
    blocks = in_periods_of(offered(sheet.filter(rules.since("SRS"), party_kind="participant")), rules.period_minutes)
    indivisible = looked_up("divisibility").eq_missing("indivisible")
    return blocks.select(*AUCTION, "block", "mw", "price", "price_decimals", provider="party", indivisible=indivisible)


@takes(
    series="name period direction value",
    requirements="period direction mw[MW] origin",
    assigned=SHEET,
    given=SHEET,
    awards="period direction provider mw[MW]",
)
def published_reserve(
    series: pl.DataFrame,
    requirements: pl.DataFrame,
    assigned: pl.DataFrame,
    given: pl.DataFrame,
    awards: pl.DataFrame,
    rules: DayRules,
) -> PublishedReserve:
    """`assigned` and `given` are the rows of sheets 05 and 28 for the era's kind of party."""
    minutes, mw = rules.period_minutes, pl.col("mw")
    allocations = _by_party(assigned, minutes).with_columns(mw.abs()).filter(mw.sum().over(AUCTION) > 0)
    series = in_periods_of(without_aggregated(series, rules).filter(pl.col("name").is_in(list(_RESULTS))), minutes)
    results = (pl.col("value").filter(name=name).first().alias(column) for name, column in _RESULTS.items())
    auctions = period_grid(rules.day, minutes)
    for values in (
        requirements.select(*AUCTION, requirement_mw="mw", own_requirement=pl.col("origin") == "user"),
        series.group_by(AUCTION).agg(results).with_columns(pl.col("published_mw").abs()),
        allocations.group_by(AUCTION).agg(listed_mw=mw.sum()),
    ):
        auctions = auctions.join(values, on=AUCTION, how="left")
    listed, lone = pl.col("listed_mw"), allocations["party"].n_unique() == 1
    # A party left out would have had a MW at least.
    short = pl.coalesce(listed <= pl.col("published_mw") - 1, listed < least_volume(rules), lone)
    excerpt = short & listed.is_not_null()
    auctions = auctions.with_columns(doubts(), excerpt=excerpt, sheet_mw=pl.when(~excerpt).then(listed))
    awards = _by_party(awards.with_columns(party="provider", value=mw), minutes)
    given = _by_party(given, minutes).filter(mw != 0).with_columns(-mw if rules.reading("SHEET_28_SIGN") else mw)
    return PublishedReserve(auctions, allocations, given, awards)


def least_volume(rules: DayRules) -> pl.Expr:
    return pl.col("requirement_mw") * number(1 - rules.value("RESERVE_MARGIN"))


def _by_party(sheet: pl.DataFrame, minutes: int) -> pl.DataFrame:
    return in_periods_of(sheet, minutes).group_by(*AUCTION, "party").agg(mw=rounded(pl.col("value").sum(), 3))
