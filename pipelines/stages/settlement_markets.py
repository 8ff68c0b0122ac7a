"""What the settlement takes from the markets before it, and how far each can be relied on."""

import polars as pl

from pipelines.readers.document import PUBLISHED, USER
from pipelines.stages.stage import DayContext
from transforms import parties
from transforms.afrr.completeness import NO_PRICE, NO_RESERVE
from transforms.afrr.published import ENERGY_SHEET
from transforms.evidence import first_reason
from transforms.exact import FINE
from transforms.market_time import period_grid
from transforms.reserve.published import published_reserve
from transforms.settlement.entries import gaps
from transforms.settlement.positions import provider_positions
from transforms.settlement.roles import with_roles
from transforms.settlement.terms import periods
from transforms.tertiary.published import energy_from_sheet

_AUCTION = ("period", "direction")
_RESERVE = (*_AUCTION, "provider")
_BY_PROVIDER = ("provider", "period")
_NO_REASSIGNMENTS = "Reserve given back is not counted: I90 sheet 28 is not loaded"
_TERTIARY_SHEET = 7


def known_units(context: DayContext) -> pl.DataFrame:
    """The day's units and all those listed, since a BRP answers for every one."""
    listed, user_map, linked = (context.table(name) for name in ("programming_units", "party_map", "unit_parties"))
    codes = pl.concat([listed["unit"], user_map.filter(kind="unit")["code"]])
    rest = parties.link_units(codes, pl.Series(dtype=pl.String), listed, user_map).join(linked, on="unit", how="anti")
    return with_roles(pl.concat([linked.select(rest.columns), rest]), listed, user_map)


def reserve_held(context: DayContext) -> pl.DataFrame:
    """A provider owes offers for what REE did assign it, even where the rules would have assigned otherwise."""
    ree = published_reserve(
        context.series, context.table("reserve_requirements"), context.sheet(5), context.sheet(28), context.rules
    )
    direction = first_reason((pl.col("code") == "DCRSS", "up"), otherwise="down")
    paid = context.table("ledger").filter(pl.col("code").is_in(("DCRSS", "DCRSB"))).with_columns(direction=direction)
    recomputed = paid.select(*_AUCTION, provider="party", mw="quantity").join(ree.allocations, on=_AUCTION, how="anti")
    prices = paid.group_by(_AUCTION).agg(pl.col("price", "basis").first())
    return (
        pl.concat([ree.allocations, recomputed], how="vertical_relaxed")
        .join(ree.reassignments.rename({"mw": "given_back"}), on=_RESERVE, how="left")
        .join(prices, on=_AUCTION, how="left")
        .with_columns(
            pl.col("given_back").fill_null(0),
            PMRSS="price",
            PMRSB="price",
            warning=pl.lit(None if context.has_sheet(28) else _NO_REASSIGNMENTS, pl.String),
        )
    )


def has_real_tertiary(context: DayContext) -> bool:
    """Whether `tertiary_energy` is what was activated: not a counterfactual, nor a clearing of public offers."""
    if context.has_sheet(_TERTIARY_SHEET):
        return not energy_from_sheet(context.sheet(_TERTIARY_SHEET), context.rules)["activation"].has_nulls()
    cleared = context.has("tertiary_needs", USER) and context.has("tertiary_energy")
    return cleared and not context.rules.since("MARI")


def tertiary_redispatches(context: DayContext) -> pl.DataFrame:
    """The tertiary energy as rows of `redispatches`, at the price that it was paid."""
    exceptional = (
        context.table("ledger")
        .filter(pl.col("code").str.ends_with("TERMER"))
        .select("period", "factor", unit="party", direction="item", activation=pl.lit("exceptional"))
    )
    return (
        context.table("tertiary_energy")
        .filter(has_real_tertiary(context))
        .join(exceptional, on=("period", "unit", "direction", "activation"), how="left")
        .select(
            *("period", "unit", "direction", "mwh"),
            price=pl.col("price").cast(FINE) * pl.col("factor").fill_null(1),
            service=pl.lit("mFRR"),
            pricing=pl.lit("offer"),
            origin=pl.lit(PUBLISHED),
        )
    )


def provider_terms(context: DayContext) -> pl.DataFrame:
    """Each provider's aFRR energy and EPTR. Those of a zone that is linked to no provider are not known."""
    energy, ramps = context.table("afrr_energy"), context.table("ptr_energy")
    links = context.table("unit_parties")
    codes = pl.concat(
        [links["provider"].drop_nulls(), energy["provider"], ramps.filter(party_kind="provider")["provider"]]
    )
    providers = parties.provider_brps(codes, links, context.table("party_map"))
    problem = pl.col("problem")
    known = [
        context.table("afrr_periods").filter(problem.is_null() | problem.is_in((NO_PRICE, NO_RESERVE))),
        context.table("liquicierresrs"),
        ramps.filter(offer_minutes=0),
        providers.join(periods(context.rules), how="cross").filter(context.has_sheet(ENERGY_SHEET)),
    ]
    return provider_positions(
        providers, energy, pl.concat(rows.select(_BY_PROVIDER) for rows in known), ramps, context.rules
    )


def market_gaps(context: DayContext, reserve: pl.DataFrame, providers: pl.DataFrame) -> pl.DataFrame:
    """What keeps the markets' own entries from being all there were, on a day declared complete."""
    rules = context.rules
    unassigned = period_grid(rules.day, rules.period_minutes).join(reserve.drop_nulls("price"), on=_AUCTION, how="anti")
    active = [context.table("afrr_offers").filter(pl.col("mw") > 0), context.table("afrr_energy")]
    judged = context.table("afrr_periods")
    unsupervised = pl.concat(
        [
            pl.concat(rows.select(_BY_PROVIDER) for rows in active).join(judged, on=_BY_PROVIDER, how="anti"),
            judged.drop_nulls("problem").select(_BY_PROVIDER),
        ]
    )
    tertiary = context.table("tertiary_energy")
    tertiary_inputs = any(map(context.has, ("tertiary_energy", "tertiary_needs", "tertiary_offers")))
    posted = has_real_tertiary(context) or not (tertiary_inputs or "mFRR" in context.table("redispatches")["service"])
    cases = (
        ("CFBAN", "§17.4", "the reserve's result in both directions", unassigned.select("period")),
        ("OPINSECTR", "§7.4", "whole afrr_provider_cycles", unsupervised.rename({"provider": "party"})),
        ("SALDOLIQ", "§16", "I90 sheet 07", periods(rules).filter(not posted)),
        ("SALDOLIQ", "§16", "I90 sheet 30", tertiary.filter(pl.col("price").is_null()).select("period", party="unit")),
        (
            "DESV",
            "§13",
            "the provider's BRP in party_map",
            providers.filter(pl.col("brp").is_null()).select(party="provider"),
        ),
    )
    return pl.concat(gaps(code, section, needs, rules, rows) for code, section, needs, rows in cases)
