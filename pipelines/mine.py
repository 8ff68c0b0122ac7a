"""Who the user is: the codes in `my_parties`, and the linked codes that are theirs too."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date

import polars as pl

from pipelines.stages.workspace import Workspace
from transforms.parties import link_units
from warehouse.store import Warehouse

LEVELS = ("unit", "zone", "provider", "brp")


IS_AMONG = "list_contains($keys::VARCHAR[], day || ' ' || party)"
"""In SQL, whether a row is of the `Parties` whose keys are given."""


class Parties(list[str]):
    """Codes, and the days on which each counts: a unit may change hands."""

    def __init__(self, by_day: Mapping[date, Collection[str]], first: Collection[str] = ()) -> None:
        codes = {code for some in by_day.values() for code in some}
        super().__init__(sorted(codes, key=lambda code: (code not in first, code)))
        self.keys = [f"{day} {code}" for day, some in by_day.items() for code in some]
        self.has = pl.concat_str("day", "party", separator=" ").is_in(self.keys).fill_null(False)


def my_parties(warehouse: Warehouse, days: Iterable[date]) -> Parties:
    """The user's codes, then those that are theirs on any of the days. Empty if they have declared none."""
    workspace, own, by_day = Workspace(warehouse), set[str](), {}
    for day in days:
        if codes := declared(workspace, day):
            own |= codes
            by_day[day] = codes.union(*by_level(workspace, day, codes).values())
        workspace.forget(day)
    return Parties(by_day, first=own)


def declared(workspace: Workspace, day: date) -> set[str]:
    return set(workspace.reference("my_parties", day)[0]["code"])


def by_level(workspace: Workspace, day: date, codes: set[str]) -> dict[str, set[str]]:
    """The known units, zones, providers and BRPs that are among the codes, belong to them, or are made of their units.

    A BRP, provider or zone may serve other owners too. So one is taken from its units only if REE's list of units
    is loaded and shows no other unit in it. The levels are kept apart because a unit may have a provider's code.
    """
    listed, user_map = (workspace.reference(name, day)[0] for name in ("programming_units", "party_map"))
    in_use, unmapped = map(workspace.draft(day).read, ("unit_parties", "unmapped_codes"))
    known = pl.concat([listed["unit"], user_map.filter(kind="unit")["code"]])
    providers = pl.concat([in_use["provider"], user_map["provider"]]).drop_nulls()
    idle = link_units(known, providers, listed, user_map).join(in_use, on="unit", how="anti")
    chains = [in_use.select(LEVELS), idle.select(LEVELS)]
    for at, kind in enumerate(LEVELS[1:3], 1):
        chains.append(user_map.filter(kind=kind).select(pl.col("code").alias(kind), *LEVELS[at + 1 :]))
        chains.append(unmapped.filter(kind=kind).select(pl.col("code").alias(kind)))
    rows = pl.concat(chains, how="diagonal")

    def among(names: Iterable[str]) -> pl.Expr:
        return pl.any_horizontal(False, *(pl.col(name).is_in(list(mine[name])) for name in names)).fill_null(False)

    mine = {level: codes & set(rows[level]) for level in LEVELS}
    for at, level in reversed(list(enumerate(LEVELS))):
        # A zone or a provider may have units with several BRPs, and is then none of theirs.
        above = among(LEVELS[at + 1 :])
        held = rows.filter(above.any().over(level), (above | _is_bare(at)).all().over(level))
        mine[level].update(held[level].drop_nulls())
    if listed.height:
        units = rows.drop_nulls("unit")
        for level in LEVELS[1:]:
            mine[level].update(units.filter(among(["unit"]).all().over(level))[level].drop_nulls())
    return mine


def _is_bare(at: int) -> pl.Expr:
    """A row that only names a code, and says nothing of whose it is."""
    return pl.all_horizontal(pl.col(name).is_null() for name in LEVELS if name != LEVELS[at])
