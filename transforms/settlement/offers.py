"""Penalties for reserve that was assigned and then not offered as energy: P.O. 14.4 §17.3."""

import polars as pl

from transforms.rulebook import DayRules
from transforms.settlement.entries import Settled, settle
from transforms.settlement.ledger import Concept
from transforms.settlement.terms import ZERO

_AUCTION = ("period", "direction")
_KEY = (*_AUCTION, "provider")
CONCEPTS = tuple(
    Concept(
        f"OPRS{end}{suffix}",
        f"Penalty for missing {kind} offers, {direction}",
        section,
        f"RS{end}{suffix}",
        f"PMRS{end}",
        "MW",
        coefficient,
        sign=-1,
        kind=f"{kind} {direction}",
        definition=f"max(0, VARaFRR{way} - REOF{way}{offer})",
        cost="CFBAN",
    )
    for kind, section, suffix, offer, coefficient in (
        ("backup", "§17.3.1", "RES", "respaldo", "KRES"),
        ("energy", "§17.3.2", "", "", "KI_OFFERS"),
    )
    for direction, end, way in (("up", "S", "UP"), ("down", "B", "DW"))
)


def settle_offers(
    reserve: pl.DataFrame, energy_offers: pl.DataFrame, backup_offers: pl.DataFrame, rules: DayRules
) -> Settled:
    """`reserve` has period, direction, provider, mw, given_back, price, basis and warning.

    Reserve is given back in real time, so it lowers the energy offers due but not those of the evening before.
    """
    held = reserve.with_columns(mw=pl.col("mw") - pl.col("given_back"))
    facts = pl.concat(
        [
            _with_offered(held, energy_offers).with_columns(kind="energy " + pl.col("direction")),
            _with_offered(reserve.with_columns(warning=None), backup_offers).with_columns(
                kind="backup " + pl.col("direction")
            ),
        ],
        how="vertical_relaxed",
    )
    offered = (f"REOF{way}{offer}" for way in ("UP", "DW") for offer in ("", "respaldo"))
    facts = facts.filter(pl.col("mw") > 0).with_columns(
        *(pl.col("offered").alias(symbol) for symbol in offered), party="provider", VARaFRRUP="mw", VARaFRRDW="mw"
    )
    return settle(CONCEPTS, facts, rules)


def _with_offered(reserve: pl.DataFrame, offers: pl.DataFrame) -> pl.DataFrame:
    """No row means no offer only where the table is known to speak for that provider and period.

    Its source must hold somebody's offer for the period, and name the provider that day. REE's sheet speaks for
    everyone if it covers all the reserve assigned, as a whole ladder does. If it does not, and leaves out most of
    the providers, it is an excerpt and speaks for no one.
    """
    provider = pl.col("provider")
    own, published = (offers.filter(origin=origin) for origin in ("user", "published"))
    whole = (pl.col("ladder") >= pl.col("mw").sum().over(_AUCTION)).fill_null(False)
    in_sheet = provider.is_in(published["provider"].unique().implode())
    excerpt = 2 * provider.filter(in_sheet).n_unique() < provider.n_unique()
    spoken_for = (
        pl.when(provider.is_in(own["provider"].unique().implode()))
        .then(pl.col("period").is_in(own["period"].unique().implode()))
        .otherwise(pl.col("period").is_in(published["period"].unique().implode()) & (whole | in_sheet & ~excerpt))
    )
    return (
        reserve.join(offers.group_by(_KEY).agg(offered=pl.col("mw").sum()), on=_KEY, how="left")
        .join(published.group_by(_AUCTION).agg(ladder=pl.col("mw").sum()), on=_AUCTION, how="left")
        .with_columns(offered=pl.when(spoken_for).then(pl.coalesce("offered", ZERO)))
    )
