"""Filling the settlement's input tables from the publications."""

from collections.abc import Callable

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages import meters
from pipelines.stages.stage import DayContext
from transforms.evidence import Doubt
from transforms.settlement import published
from transforms.settlement.published import PRICE_SHEETS, PROGRAM_SHEETS, REAL_TIME, RESTRICTIONS, RR
from warehouse.tables import settlement

INPUTS = (*(table.name for table in settlement.TABLES if table.kind == "input"), *meters.INPUTS)
OF_IMBALANCE = (
    "meter_readings",
    "unit_programs",
    "program_changes",
    "redispatches",
    "settlement_prices",
    "complete_days",
    *(name for name in meters.INPUTS if name != "unit_cycles"),
)
"""Those that are taken before April 2022, when only the imbalance is settled."""
_PROGRAMME = ("party", "period", "period_minutes", "value")

Derive = Callable[[DayContext], pl.DataFrame | None]


def has_settlement_data(context: DayContext) -> bool:
    """Indicators alone name no party, so a day with nothing else has nothing to settle."""
    return context.has("i90") or context.has("liquicomun") or any(context.has(name, USER) for name in INPUTS)


def _energies(context: DayContext) -> pl.DataFrame:
    return published.energies_from_price_data(
        published.price_data(context.of_round("liquicomun", "family")), context.rules
    )


def _programs(context: DayContext) -> pl.DataFrame:
    """The programmes before the PHFC matter only for the units that restrictions moved."""
    restricted = pl.concat([context.sheet(RESTRICTIONS)["party"], context.table("redispatches", USER)["unit"]]).unique()
    is_restricted = pl.col("party").is_in(restricted.implode())
    return pl.concat(
        published.programs_from_sheet(
            context.sheet(number, columns=_PROGRAMME, where=None if program == "PHFC" else is_restricted),
            program,
            context.rules,
        )
        for program, number in PROGRAM_SHEETS.items()
    )


def priced_sheet(context: DayContext, number: int) -> pl.DataFrame:
    return published.priced_sheet(number, context.sheet(number), context.sheet(PRICE_SHEETS[number]), context.rules)


def _priced_sheets(context: DayContext, *numbers: int) -> list[pl.DataFrame]:
    return [priced_sheet(context, number) for number in numbers if context.has_sheet(number)]


def _rr_offers(context: DayContext) -> pl.DataFrame:
    sheets = context.sheet(published.RR_OFFERS), context.sheet(published.RR_OFFER_PRICES)
    return published.rr_offers(*sheets, context.rules)


def _redispatches(context: DayContext) -> pl.DataFrame | None:
    sheets = _priced_sheets(context, *PRICE_SHEETS)
    return published.redispatches_from(pl.concat(sheets), _rr_offers(context)) if sheets else None


def _exchanges(context: DayContext) -> pl.DataFrame:
    return published.exchanges_from(_priced_sheets(context, RR, REAL_TIME), context.series, context.rules)


def _prices(context: DayContext) -> pl.DataFrame:
    rules, files = context.rules, context.of_round("liquicomun", "family")
    if files.height:
        unused = published.price_files(files, rules).filter(usable=False)
        context.note(*map(Doubt.HOURLY_FILE, unused["family"].unique()))
    prices = published.prices_from(context.series, files, context.sheet(PRICE_SHEETS[RR]), context.round, rules)
    return pl.concat([prices, published.best_rr_offers(_rr_offers(context))], how="diagonal")


def _when_due(name: str, derive: Derive) -> Derive:
    def rows(context: DayContext) -> pl.DataFrame | None:
        if context.rules.since("DUAL_IMBALANCE"):
            return derive(context) if has_settlement_data(context) else None
        return derive(context) if name in OF_IMBALANCE and meters.has_readings(context) else None

    return rows


FROM_PUBLICATIONS = {
    name: _when_due(name, derive)
    for name, derive in {
        "balancing_energies": _energies,
        "unit_programs": _programs,
        "redispatches": _redispatches,
        "exchanges": _exchanges,
        "settlement_prices": _prices,
    }.items()
}
