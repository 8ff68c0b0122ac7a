"""What the I90's offers for restrictions say of prices (§20, §21) and of start-up terms (§20.1, §21.1).

P.O. 3.2 is not held. So which blocks REE took, and whether a start was due, is never worked out here.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from transforms.codes import among_keys, find, headed, looked_up, reading
from transforms.comparison import PUBLISHED, Check, Kind, compare
from transforms.evidence import Cause, Doubt, doubts, first_reason
from transforms.exact import COARSE_SLACK, FINE, WIDE, euros, number, product, rounded
from transforms.market_time import in_periods_of
from transforms.rulebook import DayRules
from transforms.settlement.terms import HOUR, UP, ratio

# By the service that uses them, each sheet of power with its sheet of prices and its direction.
BLOCK_SHEETS = {
    "phase_1": ((17, 22, "up"), (41, 23, "down")),
    "real_time": ((32, 31, "up"), (42, 24, "down")),
}
START_SHEETS = {"phase_1": 18, "real_time": 33}
MODE_SHEETS = {"phase_1": 39, "real_time": 40}
ON_OFFER = Check(
    "restriction_price",
    "A restriction's price lies among those of the unit's simple offer",
    "€/MWh",
    "P.O. 14.4 §20, §21",
    Doubt.NO_RESTRICTION_OFFERS,
    kind=Kind.BOUND,
)
_PRICE, _MWH, _VALUE, _SERVICE = (pl.col(name) for name in ("price", "mwh", "value", "service"))
# Both phases use the day-ahead offer.
_OFFER = _SERVICE.replace("phase_2", "phase_1").alias("offer")
_LADDER = ("offer", "period", "unit", "direction")
_CELL = ("service", "period", "unit", "direction")
_TERMS = pl.Schema({"unit": pl.String(), "term": pl.String(), "offered": FINE})
# A lone mark before three digits could part thousands or decimals, so such a cell is not read.
_EUROS = re.compile(r"[0-9]{1,3}(\.[0-9]{3}){1,2},[0-9]{1,2}|[0-9]{1,8}([.,][0-9]{1,2})?")


def offer_blocks(
    service: str, direction: str, power: pl.DataFrame, prices: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """A row for each block and period, with its MWh and price. An older book has both ways and the price in one sheet.

    The price sheets' numbers once held other things, which had no blocks and were not headed as prices.
    """
    key = ("period", "party", "direction", "block")

    def cells(rows: pl.DataFrame) -> pl.DataFrame:
        side = among_keys(rows, "trade").replace({"sale": "up", "purchase": "down"})
        rows = rows.with_columns(direction=pl.coalesce("direction", side, pl.lit(direction)), minutes="period_minutes")
        return in_periods_of(rows.drop_nulls(("party", "block")), rules.period_minutes)

    priced = cells(prices.filter(headed(prices, "price")))
    apart = priced.group_by(key).agg(apart=pl.when(_VALUE.n_unique() == 1).then(_VALUE.first()))
    per_hour = pl.when(headed(power, "energy")).then(HOUR // pl.col("minutes")).when(headed(power, "power")).then(1)
    return (
        cells(power.filter(_VALUE != 0))
        .join(apart, on=key, how="left")
        .select(
            "period",
            "direction",
            "block",
            unit="party",
            offer=pl.lit(service),
            mwh=rounded(product(_VALUE.abs(), per_hour, pl.lit(rules.period_minutes)) / HOUR, 6),
            offered=rounded(pl.coalesce(_PRICE, "apart"), 3),
        )
    )


def on_simple_offers(rows: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    """The energy of `published.priced_sheet` that is paid on a simple offer, with what that offer would pay.

    `filled` is the mean price if the blocks were taken in their order from the first, and null if they fall short.
    """
    # Only an offer to raise has a complex form.
    simple = looked_up("offered", "code").is_not_null() & (~UP | among_keys(rows, "calculation").eq_missing("simple"))
    cells = (
        rows.with_columns(simple=simple, unit="party", mwh=_VALUE.abs())
        .group_by(_CELL)
        .agg(pl.col("simple").all(), _MWH.sum(), paid=pl.struct(_PRICE, _MWH))
        .filter("simple")
    )
    offered, size = pl.col("offered"), pl.col("size")
    before = size.cum_sum() - size
    taken = pl.min_horizontal(size, pl.max_horizontal(_MWH - before, number(0)))
    ladders = (
        cells.select(*_CELL, _MWH, _OFFER)
        .join(blocks.rename({"mwh": "size"}), on=_LADDER)
        .sort("block")
        .with_columns(eur=product(taken.over(_CELL), offered))
        .group_by(_CELL)
        .agg(
            cheapest=offered.min(),
            dearest=offered.max(),
            priced=~offered.has_nulls(),
            filled=pl.when(size.sum() + COARSE_SLACK >= _MWH.first()).then(
                ratio(pl.col("eur").sum(), pl.min_horizontal(size.sum(), _MWH.first()))
            ),
        )
        .filter("priced")
    )
    return cells.join(ladders, on=_CELL, how="left")


def check_prices(simple: pl.DataFrame) -> pl.DataFrame:
    """Whichever blocks were taken, their mean price lies between the cheapest and the dearest.

    An offer for real time can be changed during the day, and the sheet has one version of it.
    """
    rows = simple.drop("mwh").explode("paid").unnest("paid").drop_nulls("price")
    rows = rows.group_by(*_CELL, "cheapest", "dearest", "price").agg(_MWH.sum()).sort(*_CELL, "price")
    nearest = pl.min_horizontal(pl.max_horizontal(_PRICE, "cheapest"), "dearest")
    count = pl.int_range(1, pl.len() + 1).over(_CELL)
    rows = rows.with_columns(
        doubts((pl.col("cheapest").is_null(), Doubt.NO_RESTRICTION_OFFERS), Doubt.OFFER_SHEET),
        recomputed=pl.when(pl.col("cheapest").is_not_null()).then(nearest),
        published=_PRICE,
        party="unit",
        item=pl.concat_str(_SERVICE, pl.when(count > 1).then(count), separator=" ", ignore_nulls=True),
    )
    cent = number("0.005")
    return compare(
        ON_OFFER,
        rows,
        eur=euros(pl.col("recomputed") - PUBLISHED, pl.when(UP).then(_MWH).otherwise(-_MWH)),
        cause=Cause.NOT_AS_OFFERED,
        lowest=pl.col("cheapest") - cent,
        highest=pl.col("dearest") + cent,
    )


def with_offered_prices(redispatches: pl.DataFrame, simple: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    """Restrictions without a price take their offer's, and `price_doubts` says so.

    A user's row takes that of the block it names. A published one has no block, so it takes the simple offer's mean.
    """
    own = blocks.group_by(*_LADDER, "block").agg(
        pl.when(pl.col("offered").n_unique() == 1).then(pl.col("offered").first())
    )
    rows = (
        redispatches.with_columns(_OFFER)
        .join(own, on=(*_LADDER, "block"), how="left")
        .join(simple.select(*_CELL, "cheapest", "dearest", "filled"), on=_CELL, how="left")
    )
    by_user, lacking = pl.col("origin") == "user", _PRICE.is_null() & (pl.col("pricing") == "offer")
    found = pl.when(lacking).then(pl.when(by_user).then(pl.col("offered").cast(WIDE)).otherwise("filled"))
    blended = ~by_user & (pl.col("cheapest") != pl.col("dearest"))
    why = doubts((found.is_not_null(), doubts(Doubt.AS_PUBLISHED, Doubt.OFFER_SHEET, (blended, Doubt.BLOCKS_ASSUMED))))
    rows = rows.with_columns(price=pl.coalesce(_PRICE.cast(FINE), rounded(found, 6)), price_doubts=why)
    return rows.select(*redispatches.columns, "price_doubts")


def start_terms(cells: pl.DataFrame) -> pl.DataFrame:
    """unit, term and `offered` euros from the `i90_cells` of sheet 18 or 33, for the terms that head one column."""
    grid: dict[int, dict[int, str]] = {}
    for row, column, text in cells.select("sheet_row", "sheet_column", "text").sort("sheet_row").rows():
        grid.setdefault(row, {})[column] = text
    return pl.DataFrame(list(_start_terms(list(grid.values()))), _TERMS, orient="row")


def _start_terms(rows: list[dict[int, str]]) -> Iterator[tuple[str, str, Decimal]]:
    headers = ((n, column) for n, row in enumerate(rows) for column, text in row.items() if find("start_key", text))
    header, unit_column = next(headers, (None, 0))
    if header is None:
        return
    columns: dict[str, list[int]] = {}
    for column, text in rows[header].items():
        named = {reading("start_word", word) for word in re.findall(r"\w+", text)} - {None}
        if len(named) == 1:
            columns.setdefault(str(named.pop()), []).append(column)
    for row in rows[header + 1 :]:
        for term, (column, *others) in columns.items():
            if not others and unit_column in row and _EUROS.fullmatch(text := row.get(column, "")):
                yield row[unit_column], term, Decimal(text.replace(".", "").replace(",", ".") if "," in text else text)


def with_offered_terms(
    start_ups: pl.DataFrame, starts: dict[str, pl.DataFrame], modes: dict[str, pl.DataFrame], rules: DayRules
) -> pl.DataFrame:
    """Rows without euros take the offer's, and `price_doubts` says so. Each dictionary has a sheet for each service."""
    key, offered = ("service", "unit", "term"), pl.col("offered")
    sole = pl.when(offered.n_unique() == 1).then(offered.first())
    all_day = pl.concat(start_terms(cells).with_columns(service=pl.lit(service)) for service, cells in starts.items())
    by_period = pl.concat(
        rows.filter(period_minutes=rules.period_minutes).select(
            "period", service=pl.lit(service), unit="party", term=pl.lit("mode"), offered="value"
        )
        for service, rows in modes.items()
    )
    rows = start_ups.join(all_day.group_by(key).agg(of_day=sole), on=key, how="left").join(
        by_period.group_by(*key, "period").agg(of_period=sole), on=(*key, "period"), how="left"
    )
    eur, found = pl.col("eur"), rounded(pl.coalesce("of_day", "of_period"), 2)
    why = first_reason(
        (eur.is_null() & found.is_not_null(), doubts(Doubt.AS_PUBLISHED, Doubt.OFFER_SHEET)),
        (eur != found, Doubt.START_TERM_DIFFERS),
    )
    return rows.with_columns(eur=pl.coalesce(eur, found), price_doubts=why).select(*start_ups.columns, "price_doubts")
