"""Whose imbalance a unit's is: co-ownership and delegation (P.O. 14.1 §3.2)."""

from collections.abc import Sequence

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, doubts
from transforms.exact import euros, number, product, rounded

_SHARE, _BRP, _CODE = pl.col("share"), pl.col("brp"), pl.col("code")
# REE may split the energy and then round, where this splits a rounded amount.
_CENT = number("0.01")


def co_owners(user_map: pl.DataFrame) -> pl.DataFrame:
    """unit, brp and share, for the units that are not wholly one BRP's. A co-owner may have delegated."""
    rows = user_map.filter(_SHARE < 1, kind="unit").with_columns(_BRP.replace(delegations(user_map)[0]))
    return rows.group_by("brp", unit=_CODE).agg(_SHARE.sum())


def delegations(user_map: pl.DataFrame) -> tuple[dict[str, str], set[str]]:
    """The valid ones, and the BRPs in a chain. Which link of a chain REE refused is not known, so none counts."""
    given = dict(user_map.filter(_BRP != _CODE, kind="brp").select("code", "brp").rows())
    chained = {party for link in given.items() if link[1] in given or link[0] in given.values() for party in link}
    return {party: to for party, to in given.items() if party not in chained}, chained


def disputed_brps(units: pl.DataFrame, user_map: pl.DataFrame) -> dict[str, str]:
    """By BRP, the doubt of a designation that §3.2 forbids. `units` has unit, brp and provider."""
    holders = user_map.filter(kind="provider").select(provider=_CODE, holder=_BRP)
    apart = units.join(holders, on="provider").filter(pl.col("holder") != _BRP)
    chained = delegations(user_map)[1]
    return {
        **dict.fromkeys({*apart["brp"], *apart["holder"]}, Doubt.NOT_THE_HOLDER(set(apart["unit"]))),
        **dict.fromkeys(chained, Doubt.DELEGATION_CHAIN(chained)),
    }


@takes(rows="unit brp", owners="unit brp share")
def by_owner(rows: pl.DataFrame, owners: pl.DataFrame, amounts: Sequence[str] = ()) -> pl.DataFrame:
    """A row for each co-owner, with its part of the `amounts`. The part of those who are not named has no BRP."""
    if owners.is_empty():
        return rows
    rest = owners.group_by("unit").agg(share=1 - _SHARE.sum()).filter(_SHARE > 0)
    parts = pl.concat([owners, rest], how="diagonal_relaxed")
    shared = rows.drop("brp").join(parts, on="unit")
    shared = shared.with_columns(rounded(product(pl.col(name), _SHARE), 6).alias(name) for name in amounts)
    return pl.concat([rows.join(owners, on="unit", how="anti"), shared.select(rows.columns)], how="vertical_relaxed")


@takes(entries="party quantity amount_eur[€]", owners="unit brp share")
def owner_entries(entries: pl.DataFrame, owners: pl.DataFrame) -> pl.DataFrame:
    """Each co-owner's part of the entries that stand under a shared unit."""
    return entries.join(owners.with_columns(party="unit"), on="party").with_columns(
        quantity=rounded(product(pl.col("quantity"), _SHARE), 6), amount_eur=euros(pl.col("amount_eur"), _SHARE)
    )


def as_stated_to(ledger: pl.DataFrame, parts: pl.DataFrame, mine: Sequence[str]) -> pl.DataFrame:
    """The ledger as a co-owner's statement has it. `parts` is owner_entries, and `mine` the user's codes.

    Whose statement it is shows only where exactly one of a unit's co-owners is the user, or only one is named.
    """
    if parts.is_empty():
        return ledger
    owners = parts.select("unit", "brp", "share").unique()
    chosen = owners.filter(_BRP.is_in(mine) | (pl.len().over("unit") == 1)).filter(pl.len().over("unit") == 1)
    split = owner_entries(ledger, chosen).with_columns(margin_eur=pl.col("margin_eur").fill_null(0) + _CENT)
    unsure = pl.col("party").is_in(owners["unit"].implode())
    whole = ledger.join(chosen, left_on="party", right_on="unit", how="anti")
    whole = whole.with_columns(doubts(DOUBTS, (unsure, Doubt.WHOSE_SHARE)))
    return pl.concat([whole, split.select(ledger.columns)], how="vertical_relaxed")
