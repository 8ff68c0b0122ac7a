"""Penalties for reserve that was assigned and then not offered as energy: P.O. 14.4 §17.3."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Coverage, Doubt, doubts, has, unless_given_back
from transforms.rulebook import DayRules
from transforms.settlement.entries import settle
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


@takes(
    held="period direction party mw[MW] given_back_mw[MW] price[€/MW] doubts",
    energy_offers="period direction provider mw[MW] origin",
    backup_offers="period direction provider mw[MW] origin",
)
def settle_offers(
    held: pl.DataFrame, energy_offers: pl.DataFrame, backup_offers: pl.DataFrame, coverage: Coverage, rules: DayRules
) -> pl.DataFrame:
    """Reserve is given back in real time, so by default it lowers only the energy offers due."""
    held = held.rename({"party": "provider"}).with_columns(PMRSS="price", PMRSB="price")
    lowered = (("afrr_offers",), ("afrr_offers", "backup_offers"), ())[rules.reading("GIVEN_BACK_OFFERS")]

    def owed(offers: pl.DataFrame, topic: str) -> pl.DataFrame:
        if topic not in lowered:
            return _with_offered(held, offers, coverage, topic)
        left = _with_offered(held.with_columns(mw=pl.col("mw") - pl.col("given_back_mw")), offers, coverage, topic)
        return left.with_columns(short_doubts=unless_given_back(coverage, Doubt.GIVEN_BACK))

    energy, backup = owed(energy_offers, "afrr_offers"), owed(backup_offers, "backup_offers")
    if rules.reading("BACKUP_OFFER"):
        standing = pl.when(pl.col("offered") == 0).then("backup").otherwise("offered")
        energy = energy.join(backup.select(*_KEY, backup="offered"), on=_KEY, how="left")
        lacking = (pl.col("offered").eq(0) & pl.col("backup").is_null(), Doubt.NO_BACKUP_OFFERS)
        energy = energy.with_columns(doubts(DOUBTS, lacking), offered=standing)
    kinds = {"energy ": energy, "backup ": backup}
    facts = pl.concat(
        (rows.with_columns(kind=k + pl.col("direction")) for k, rows in kinds.items()), how="diagonal_relaxed"
    )
    if lowered:
        short = pl.col("offered").fill_null(0) < pl.col("mw")
        facts = facts.with_columns(doubts(DOUBTS, (short, pl.col("short_doubts"))))
    offered = (f"REOF{way}{offer}" for way in ("UP", "DW") for offer in ("", "respaldo"))
    facts = facts.filter((pl.col("mw") > 0) | has(Doubt.AWARD_DISAGREES)).with_columns(
        *(pl.col("offered").alias(symbol) for symbol in offered), party="provider", VARaFRRUP="mw", VARaFRRDW="mw"
    )
    return settle(CONCEPTS, facts, rules)


def _with_offered(reserve: pl.DataFrame, offers: pl.DataFrame, coverage: Coverage, topic: str) -> pl.DataFrame:
    """REE's sheet speaks for a provider that it never names only if it covers all the reserve that REE assigned, as
    a whole ladder does. If it does not, and leaves out most of the providers, it is an excerpt and speaks for no one.
    """
    provider, published = pl.col("provider"), offers.filter(origin="published")
    whole = (pl.col("ladder") >= pl.col("mw").sum().over(_AUCTION)).fill_null(False)
    in_sheet = provider.is_in(published["provider"].unique().implode())
    excerpt, several = (
        2 * provider.filter(in_sheet).n_unique() < provider.n_unique(),
        published["provider"].n_unique() > 1,
    )
    as_listed = has(Doubt.AS_PUBLISHED) & ~has(Doubt.OWN_AWARD)
    by_sheet = pl.when(in_sheet).then(whole | ~excerpt).otherwise(whole & several & as_listed)
    known = coverage.knows(topic, "provider") & (coverage.told_by("user").knows(topic, "provider") | by_sheet)
    return (
        reserve.join(offers.group_by(_KEY).agg(offered=pl.col("mw").sum()), on=_KEY, how="left")
        .join(published.group_by(_AUCTION).agg(ladder=pl.col("mw").sum()), on=_AUCTION, how="left")
        .with_columns(offered=pl.when(known).then(pl.coalesce("offered", ZERO)))
    )
