"""REE's tertiary sheets and indicators, in the shapes that the rules take."""

from dataclasses import dataclass

import polars as pl

from transforms.codes import DETAIL, looked_up, measure_of, unknown_rows, with_service
from transforms.columns import takes
from transforms.evidence import (
    Coverage,
    Doubt,
    Results,
    doubts,
)
from transforms.exact import rounded
from transforms.market_time import DIRECTIONS, in_periods_of
from transforms.rulebook import DayRules
from transforms.tertiary.readings import Reading, decide
from transforms.tertiary.terms import (
    AMOUNT,
    DECIMALS,
    KIND,
    MINUTES_PER_HOUR,
    NO_TEXT,
    OFFER,
    PRICED,
    SCHEDULED,
    SIGN,
)

# REE repeats a unit's block number under another offer type or divisibility; each repeat gets this much added.
REPEATED_BLOCK = 1000
EVERYWHERE = pl.DataFrame({"period": [None], "party": [None]})
_SHEET = "period period_minutes direction party value[MWh|MW|€/MWh]"
_VALUE = rounded(pl.col("value"), DECIMALS)


@dataclass(frozen=True)
class PublishedTertiary:
    """REE's result, which may run into the days on either side."""

    energy: pl.DataFrame
    """As `published_energy` gives it."""
    prices: pl.DataFrame
    """period, direction, activation, quarter and price: sheet 30, or else the indicators."""
    rows: pl.DataFrame
    """As `energy_from_sheet` gives them."""
    sheet_07: list[int]
    sheet_30: list[int]
    """The periods that each sheet has columns for."""

    @property
    def unread(self) -> pl.DataFrame:
        return self.rows.filter(pl.col("activation").is_null()).drop("activation")


def published_periods(coverage: Coverage, topic: str, *, excerpts: bool = False) -> list[int]:
    rows = coverage.rows.filter(pl.col("party").is_null() | excerpts, topic=topic, origin="published")
    return rows["period"].to_list()


def record_flaw(read: Results, topic: str, rows: pl.DataFrame, doubt: Doubt) -> None:
    """What could not be read, by period and party. Null stands for all of them."""
    cells = rows.select("period", "party").unique()
    read.write("coverage", cells.with_columns(doubts(doubt), topic=pl.lit(topic), origin=pl.lit("computed")))
    read.note((cells.height, doubt))


@takes(sheet=_SHEET)
def energy_from_sheet(sheet: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Sheet 07 as magnitudes. `activation` is null for an unknown code, for hours, which cannot be split,
    and for negative energy up, which the quarter-hour rules never give.
    """
    contrary = (pl.col("direction") == "up") & (_VALUE < 0) & rules.since("QUARTER_HOURS")
    return (
        with_service(sheet.filter(pl.col("value") != 0), 7, rules)
        .with_columns(unit="party", activation=pl.when(~contrary, period_minutes=rules.period_minutes).then(DETAIL))
        .pipe(lambda rows: in_periods_of(rows, rules.period_minutes) if rules.since("QUARTER_HOURS") else rows)
        .group_by(*OFFER, "activation")
        .agg(mwh=_VALUE.abs().sum().cast(AMOUNT))
    )


@takes(sheet=_SHEET)
def prices_from_sheet(sheet: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Sheet 30. The one scheduled price that MARI sets has no direction."""
    quarter = looked_up("quarter", "qh_type")
    return (
        sheet.filter(pl.col("value").is_not_null(), period_minutes=rules.period_minutes)
        .pipe(with_service, 30, rules)
        .with_columns(activation=DETAIL)
        .with_columns(quarter=pl.when(~SCHEDULED).then(quarter))
        .filter(SCHEDULED | (pl.col("activation").eq("direct") & pl.col("quarter").is_not_null()))
        .sort("sheet_row")
        .unique(PRICED, keep="first", maintain_order=True)
        .select(*PRICED, price=_VALUE)
    )


def in_both_directions(prices: pl.DataFrame) -> pl.DataFrame:
    undirected = prices.filter(pl.col("direction").is_null())
    copies = (undirected.with_columns(direction=pl.lit(direction)) for direction in DIRECTIONS)
    return pl.concat([prices.drop_nulls("direction"), *copies]).unique(PRICED, keep="first", maintain_order=True)


def quarter_hourly(series: pl.DataFrame, name: str, rules: DayRules) -> pl.DataFrame:
    """period, direction and value. Hourly values are left out: e·sios makes them by adding up, prices too."""
    return series.filter(name=name, period_minutes=rules.period_minutes).select("period", "direction", _VALUE)


def prices_from_series(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    return quarter_hourly(series, "tertiary_scheduled_price", rules).select(
        "period", "direction", activation=pl.lit("scheduled"), quarter=NO_TEXT, price="value"
    )


def best_prices(sheet: pl.DataFrame, series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    in_sheet = in_both_directions(prices_from_sheet(sheet, rules))
    return pl.concat([in_sheet, prices_from_series(series, rules).join(in_sheet, on=KIND, how="anti")])


@takes(sheet=f"{_SHEET} block price[€/MWh]", energy="period direction unit activation mwh[MWh]")
def offers_from_sheet(sheet: pl.DataFrame, energy: pl.DataFrame, rules: DayRules, read: Results) -> pl.DataFrame:
    """Sheet 15. `read` is told how it was read, and `energy` is `energy_from_sheet`."""
    unpriced = sheet.filter(pl.col("value") != 0, pl.col("price").is_null())
    record_flaw(read, "tertiary_blocks", in_periods_of(unpriced, rules.period_minutes), Doubt.UNPRICED_BLOCKS)
    offered = sheet.filter(pl.col("value") != 0, pl.col("price").is_not_null())
    repeat = pl.col("sheet_row").rank("dense").over("direction", "party", "block").cast(pl.Int32) - 1
    offers = in_periods_of(offered.drop("keys"), rules.period_minutes).select(
        "period",
        "direction",
        "offer_type",
        "price_decimals",
        unit="party",
        block=pl.col("block") + repeat * REPEATED_BLOCK,
        mw=_VALUE.abs(),
        price=rounded(pl.col("price"), DECIMALS),
        indivisible=looked_up("divisibility").eq_missing("indivisible"),
    )
    unknown = in_periods_of(unknown_rows(offered, 15, rules), rules.period_minutes)
    record_flaw(read, "tertiary_blocks", unknown, Doubt.BESIDE_UNKNOWN_CODE)
    # Over an hour, MW and MWh are the same number.
    labels = offered.filter(period_minutes=rules.period_minutes)["measure"].unique().fill_null("")
    per_hour = MINUTES_PER_HOUR // rules.period_minutes
    if per_hour == 1 or all(measure_of(label) == "power" for label in labels):
        return offers
    reading = _offer_unit(offers, energy, per_hour)
    read.write("tertiary_readings", reading.row)
    read.note((reading.decided, Doubt.OFFER_UNIT_READ(reading.reading)))
    record_flaw(read, "tertiary_blocks", EVERYWHERE.filter(not reading.decided), Doubt.OFFER_UNIT_UNSURE)
    return offers.with_columns(pl.col("mw") * (per_hour if reading.reading == "MWh" else 1))


def _offer_unit(offers: pl.DataFrame, energy: pl.DataFrame, per_hour: int) -> Reading:
    """Most activated units are taken up to the end of a block, which only the right unit reproduces."""
    scheduled = energy.filter(SCHEDULED)
    block_ends = (
        offers.join(scheduled, on=OFFER)
        .sort(pl.col("price") * SIGN, "block")
        .with_columns(end=pl.col("mw").cum_sum().over(OFFER))
    )
    end, mwh = pl.col("end"), pl.col("mwh")
    fits = block_ends.group_by(OFFER).agg(MW=(end == mwh * per_hour).any(), MWh=(end == mwh).any())
    # P.O. 7.3 §8.2 has offers made in MW.
    return decide("sheet 15 quantities", fits.select("MW", "MWh"), default="MW")
