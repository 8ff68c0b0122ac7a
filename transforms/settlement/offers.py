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

    It must hold somebody's offer for the period. It must also name the provider that day, or else be REE's
    ladder and cover all the reserve assigned, as a whole ladder does.
    """
    published = offers.filter(origin="published").group_by(_AUCTION).agg(ladder=pl.col("mw").sum())
    whole = pl.col("ladder") >= pl.col("mw").sum().over(_AUCTION)
    named = pl.col("provider").is_in(offers["provider"].unique().implode())
    spoken_for = pl.col("period").is_in(offers["period"].unique().implode()) & (named | whole)
    return (
        reserve.join(offers.group_by(_KEY).agg(offered=pl.col("mw").sum()), on=_KEY, how="left")
        .join(published, on=_AUCTION, how="left")
        .with_columns(offered=pl.coalesce("offered", pl.when(spoken_for).then(ZERO)))
    )
