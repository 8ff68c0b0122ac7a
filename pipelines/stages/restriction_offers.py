"""Giving the settlement what the I90's offers for restrictions say. They are read for restricted units only."""

import polars as pl

from pipelines.stages.settlement_inputs import priced_sheet
from pipelines.stages.stage import DayContext
from transforms.settlement import restriction_offers as offers
from transforms.settlement.published import REAL_TIME, RESTRICTIONS
from transforms.settlement.restriction_offers import BLOCK_SHEETS, MODE_SHEETS, START_SHEETS

_AS_LOADED = pl.lit(None, pl.String).alias("price_doubts")


def priced_redispatches(context: DayContext) -> pl.DataFrame:
    """Also checks the prices of sheets 09 and 10 against the offers."""
    rows = context.table("redispatches")
    units = rows.filter(pl.col("mwh") > 0, pl.col("service").is_in(("phase_1", "phase_2", "real_time")))["unit"]
    held = [(service, *each) for service, sheets in BLOCK_SHEETS.items() for each in sheets]
    held = [each for each in held if units.len() and context.has_sheet(each[1])]
    if not held:
        return rows.with_columns(_AS_LOADED)
    theirs = pl.col("party").is_in(units.unique().implode())
    blocks = pl.concat(
        offers.offer_blocks(
            service, way, context.sheet(power, where=theirs), context.sheet(prices, where=theirs), context.rules
        )
        for service, power, prices, way in held
    )
    simple = offers.on_simple_offers(pl.concat(priced_sheet(context, n) for n in (RESTRICTIONS, REAL_TIME)), blocks)
    context.write("comparisons", offers.check_prices(simple))
    return offers.with_offered_prices(rows, simple, blocks)


def priced_start_ups(context: DayContext) -> pl.DataFrame:
    rows = context.table("start_ups")
    if rows.is_empty():
        return rows.with_columns(_AS_LOADED)
    starts = {service: context.table("i90_cells", f"{number:02}") for service, number in START_SHEETS.items()}
    modes = {service: context.sheet(number) for service, number in MODE_SHEETS.items()}
    return offers.with_offered_terms(rows, starts, modes, context.rules)
