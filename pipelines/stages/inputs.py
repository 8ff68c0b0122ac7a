"""Filling the input tables from the publications, wherever a user has not supplied rows of their own."""

from collections.abc import Callable

import polars as pl

from pipelines.readers.document import PUBLISHED, USER
from pipelines.stages import afrr, reserve, settlement_inputs, tertiary_inputs
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.codes import CODE_COLUMNS, TERTIARY_OFFERS, name_unknown
from transforms.evidence import Doubt
from transforms.published import is_grouped
from transforms.rulebook.codes import SHEET_SERVICES
from warehouse.catalogue import TABLES

# Each gives None where the day has nothing to fill its table from.
FROM_PUBLICATIONS: dict[str, Callable[[DayContext], pl.DataFrame | None]] = {
    **reserve.FROM_PUBLICATIONS,
    **tertiary_inputs.FROM_PUBLICATIONS,
    **afrr.FROM_PUBLICATIONS,
    **settlement_inputs.FROM_PUBLICATIONS,
}


def _name_unknown_codes(context: DayContext) -> None:
    columns = ("period", "period_minutes", "value", "qh_type", *CODE_COLUMNS)
    sheets = {n: context.sheet(n, columns=columns) for n in SHEET_SERVICES if context.has_sheet(n)}
    if context.has_sheet(TERTIARY_OFFERS):
        sheets[TERTIARY_OFFERS] = context.sheet(TERTIARY_OFFERS, columns=("value", "divisibility"))
    types = context.table("tertiary_offers", USER, columns=["offer_type"])["offer_type"].drop_nulls().to_list()
    if sheets or types or context.has("liquicomun"):
        context.add(name_unknown(sheets, context.of_round("liquicomun", "family"), context.rules, types))


def compute(context: DayContext) -> None:
    context.write("series", context.series.with_columns(grouped=is_grouped(context.rules)))
    _name_unknown_codes(context)
    for name, derive in FROM_PUBLICATIONS.items():
        rows, own, party = derive(context), context.table(name, USER), TABLES[name].replace_by
        if rows is None or rows.is_empty():
            continue
        if "round" in own.columns:
            own, party = own.filter(pl.col("round").is_null() | pl.col("round").eq_missing(context.round)), party[:-1]
        if not own.is_empty():
            rows = rows.join(own, on=party, how="anti", nulls_equal=True) if party else rows.clear()
            context.note(Doubt.USER_REPLACES(name))
        context.write(name, rows.with_columns(origin=pl.lit(PUBLISHED)))


STAGE = Stage(
    "inputs",
    "Offers, requirements and named series, from the publications and from users' own tables.",
    (Era(compute),),
    tables=("series", "unknown_codes", "tertiary_readings", *FROM_PUBLICATIONS),
)
