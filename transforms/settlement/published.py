"""The settlement's input tables, from what REE publishes."""

import json

import polars as pl

from transforms.codes import DETAIL, SERVICE, folded, looked_up, with_service
from transforms.evidence import first_reason
from transforms.exact import FINE, rounded
from transforms.market_time import in_periods_of
from transforms.rulebook import DayRules
from transforms.settlement.terms import imbalance_minutes

PROGRAM_SHEETS = {"PDBF": 26, "PDVP": 1, "PHFC": 36}
RESTRICTIONS, RR, REAL_TIME = 3, 6, 8
PRICE_SHEETS = {RESTRICTIONS: 9, RR: 11, REAL_TIME: 10}
RR_OFFERS, RR_OFFER_PRICES = 14, 4
_VALUE, _MINUTES = pl.col("value"), pl.col("period_minutes")
_DIRECTION = pl.coalesce("direction", first_reason((_VALUE > 0, "up"), otherwise="down"))
_CODE_LABELS = ("redespacho", "tipo", "tiporedespacho")
_SERIES = {"day_ahead_price": "PMD", "rr_price": "PMRR", "netting_price": "PIN"}
# Market results are the same in every round.
_REVISED = ("PDESVS", "PDESVB", "PCFBAN", "PCFSRAD", "PCDEM")
_PRICE_ROW = (pl.col("period"), pl.col("name"), pl.col("price").cast(FINE))


def _split(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """An hour's energy in equal parts, as annex II splits an hourly reading."""
    share = rounded(_VALUE.cast(pl.Decimal(38, 8)) / (_MINUTES // rules.period_minutes), 6)
    return in_periods_of(rows.filter(rules.period_minutes <= _MINUTES).with_columns(value=share), rules.period_minutes)


def programs_from_sheet(sheet: pl.DataFrame, program: str, rules: DayRules) -> pl.DataFrame:
    rows = _split(sheet.select("party", "period", "period_minutes", "value").filter(_VALUE != 0), rules)
    by_unit = rows.group_by("party", "period", maintain_order=True).agg(mwh=_VALUE.sum())
    return by_unit.rename({"party": "unit"}).with_columns(program=pl.lit(program))


def priced_sheet(number: int, energy: pl.DataFrame, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A sheet of energy with its service and price: the one price of its code under the keys that both sheets have."""
    rows = with_service(_split(energy.filter(_VALUE != 0).drop_nulls("party"), rules), number, rules)
    prices = with_service(in_periods_of(prices.drop_nulls("value"), rules.period_minutes), PRICE_SHEETS[number], rules)
    cells = {
        keys: {folded(label): cell for label, cell in json.loads(keys).items()}
        for sheet in (rows, prices)
        for keys in sheet["keys"].unique()
    }
    labels = [{label for keys in sheet["keys"].head(1) for label in cells[keys]} for sheet in (rows, prices)]
    shared = sorted(label for label in labels[0] & labels[1] if label not in _CODE_LABELS)
    under = pl.col("keys").replace_strict(
        {keys: repr([named.get(label) for label in shared]) for keys, named in cells.items()}, default=None
    )
    under = under.cast(pl.String).alias("under")
    # A price that names its unit or direction is for no other, however the two sheets head those columns.
    key = ("period", "code", *(name for name in ("party", "direction") if not prices[name].has_nulls()))
    sole = prices.group_by(*key, under).agg(price=pl.when(_VALUE.n_unique() == 1).then(rounded(_VALUE.first(), 3)))
    return rows.drop("price").with_columns(under, direction=_DIRECTION).join(sole, on=(*key, "under"), how="left")


def redispatches_from(rows: pl.DataFrame, rr_offers: pl.DataFrame) -> pl.DataFrame:
    """`rows` is `priced_sheet`. RR that is paid as bid takes its unit's offered price, if it offered only one."""
    cell, price = ("period", "party", "direction"), pl.col("price")
    bids = rr_offers.group_by(cell).agg(bid=pl.when(price.n_unique() == 1).then(rounded(price.first(), 3)))
    kind = ("period", "unit", "service", "direction", "pricing")
    return (
        rows.filter(~SERVICE.is_in(("outage", "exchange")).fill_null(False))
        .join(bids, on=cell, how="left")
        .with_columns(
            # Deviation management is paid by its own market, and counts in the imbalance as RR later did.
            SERVICE.replace("deviation", "RR").fill_null("unread"),
            unit="party",
            pricing=DETAIL.fill_null("offer"),
            price=pl.when(detail="as_bid").then(pl.coalesce(price, "bid")).when(SERVICE != "RR").then(price),
        )
        .group_by(*kind, "price")
        .agg(mwh=_VALUE.abs().sum())
        .sort(*kind, "price")
        .with_columns(block=pl.int_range(1, pl.len() + 1).over(kind))
    )


def exchanges_from(sheets: list[pl.DataFrame], series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The exchanges of each `priced_sheet` by the border unit that carries them, and netting, which has no border."""
    actions = [
        rows.filter(service="exchange").select("period", "value", "direction", "price", kind=DETAIL, border="party")
        for rows in sheets
    ]
    ways = {"netting_import": "up", "netting_export": "down"}
    netting = series.filter(pl.col("name").is_in(list(ways)), period_minutes=rules.period_minutes).select(
        "period", "value", kind=pl.lit("IN"), border=pl.lit("IGCC"), direction=pl.col("name").replace(ways)
    )
    rows, price = pl.concat([*actions, netting], how="diagonal_relaxed").filter(_VALUE != 0), pl.col("price")
    sole = pl.when(price.n_unique() == 1).then(price.first()) if sheets else pl.lit(None)
    return rows.group_by("period", "kind", "border", "direction").agg(mwh=_VALUE.abs().sum(), price=sole)


def family_values(liquicomun: pl.DataFrame) -> pl.DataFrame:
    """The numbers of the known families that have one for each period, under the family's name in the rulebook."""
    rows = liquicomun.filter(field="value").select("period", "period_minutes", "family", "value", "doubts")
    return rows.with_columns(looked_up("family", part="code")).drop_nulls(("family", "value"))


def price_data(liquicomun: pl.DataFrame) -> pl.DataFrame:
    """`prdvdatos` with a column per field, and REE's result as dual, price_up and price_down."""
    rows, field = liquicomun.filter(family="prdvdatos"), pl.col("field")
    names = ("frr_up_mwh", "frr_down_mwh", "rr_up_mwh", "rr_down_mwh", "system_imbalance_mwh", "pbalsub", "pbalbaj")
    results = ("dual_price_up", "dual_price_down", "single_price")
    wide = rows.group_by("period", "period_minutes", "round").agg(
        *(_VALUE.filter(field == name).first().alias(name) for name in (*names, *results)),
        label=pl.col("text").filter(field == "single_or_dual").first(),
    )
    filled = pl.when(pl.col("single_price").is_null() != pl.col("dual_price_up").is_null())
    dual = pl.coalesce(looked_up("pricing", "label") == "dual", filled.then(pl.col("single_price").is_null()))
    return wide.with_columns(
        dual=dual,
        price_up=pl.when(dual).then("dual_price_up").when(~dual).then("single_price"),
        price_down=pl.when(dual).then("dual_price_down").when(~dual).then("single_price"),
    )


def energies_from_price_data(data: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """REE's volumes, each at its direction's mean price. What else DTS holds is entered as netting."""
    data = data.filter(period_minutes=rules.period_minutes).drop_nulls("system_imbalance_mwh")
    volumes = {
        (product, direction): pl.col(f"{product.lower()}_{direction}_mwh").abs().fill_null(0)
        for product in ("FRR", "RR")
        for direction in ("up", "down")
    }
    rest = -pl.col("system_imbalance_mwh") - pl.sum_horizontal(v if d == "up" else -v for (_, d), v in volumes.items())
    rows = [
        data.select(
            "period", product=pl.lit(p), direction=pl.lit(d), mwh=mwh, price="pbalsub" if d == "up" else "pbalbaj"
        )
        for (p, d), mwh in volumes.items()
    ]
    direction = first_reason((rest >= 0, "up"), otherwise="down")
    netting = data.select("period", product=pl.lit("IN"), direction=direction, mwh=rest.abs())
    return pl.concat([pl.concat(rows).filter(pl.col("mwh") > 0), netting], how="diagonal_relaxed")


def usable_series(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Without hourly values of a quarter-hourly series: e·sios makes them by adding up, prices too."""
    quarter_hourly = [s.name for s in rules.series if s.is_quarter_hourly(rules.milestones)]
    return series.filter(~pl.col("name").is_in(quarter_hourly) | (rules.period_minutes == _MINUTES))


def price_files(liquicomun: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The rows of the families that give a price. One for longer than the price holds is not `usable`."""
    files = liquicomun.filter(field="value").with_columns(name=looked_up("family", part="detail"), price=_VALUE)
    day_ahead_minutes = rules.period_minutes if rules.since("QUARTER_HOUR_DAY_AHEAD") else 60
    longest = pl.when(name="PMD").then(day_ahead_minutes).otherwise(imbalance_minutes(rules))
    return files.drop_nulls("name").with_columns(usable=(longest >= _MINUTES) | (looked_up("family") == "hourly_rate"))


def prices_from(
    series: pl.DataFrame, liquicomun: pl.DataFrame, rr_prices: pl.DataFrame, settled: str | None, rules: DayRules
) -> pl.DataFrame:
    """Each price from the files of the round being `settled`, else another's, else the I90, else the indicators.

    Provisional ones are not used.
    """
    minutes = rules.period_minutes
    data = price_data(liquicomun)
    sheet = with_service(rr_prices.drop_nulls("value"), PRICE_SHEETS[RR], rules)
    sheet = sheet.filter(DETAIL.ne_missing("as_bid"), service="RR").filter(_VALUE.n_unique().over("period") == 1)
    imbalance = first_reason((pl.col("direction") == "up", "PDESVS"), otherwise="PDESVB")
    named = (
        pl.when(name="imbalance_price").then(imbalance).otherwise(pl.col("name").replace_strict(_SERIES, default=None))
    )
    sources = (
        data.with_columns(name=pl.lit("PDESVS"), price="price_up"),
        data.with_columns(name=pl.lit("PDESVB"), price="price_down"),
        price_files(liquicomun, rules).filter("usable"),
        sheet.with_columns(name=pl.lit("PMRR"), price=_VALUE),
        usable_series(series, rules).with_columns(name=named, price=_VALUE),
    )
    rows = pl.concat((in_periods_of(rows, minutes) for rows in sources), how="diagonal_relaxed")
    rows = rows.select(*_PRICE_ROW, round=pl.when(pl.col("name").is_in(_REVISED)).then("round"))
    rows = rows.drop_nulls(("name", "price")).sort(
        pl.col("round").ne_missing(settled) & pl.col("name").is_in(_REVISED), maintain_order=True
    )
    return rows.unique(("period", "name"), keep="first", maintain_order=True)


def rr_offers(offers: pl.DataFrame, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Sheet 14 has the power; the price stands beside it, or in sheet 04 under the same keys."""
    key = ("period", "period_minutes", "party", "direction", "block")
    rows = offers.filter(_VALUE != 0).join(prices.select(*key, apart="value"), on=key, how="left", nulls_equal=True)
    rows = rows.drop_nulls("direction").select(*key, price=pl.coalesce("price", "apart"))
    return in_periods_of(rows, rules.period_minutes)


def best_rr_offers(offers: pl.DataFrame) -> pl.DataFrame:
    """§14.4's two offers, among `rr_offers`."""
    price = pl.col("price")
    return (
        offers.group_by("period", "direction")
        .agg(lowest=price.min(), highest=price.max(), priced=price.is_not_null().all())
        .filter("priced")
        .with_columns(
            name="RR_OFFER_" + pl.col("direction").str.to_uppercase(),
            price=pl.when(direction="up").then("lowest").otherwise("highest"),
        )
        .select(_PRICE_ROW)
    )
