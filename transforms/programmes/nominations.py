"""P.O. 3.1 annex V (VI since 2025): what REE applies where nominations are missing or disagree."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

import polars as pl

from transforms.columns import takes
from transforms.evidence import Cause, Doubt
from transforms.programmes.limits import Bounds, Limits
from transforms.programmes.verdicts import Verdict

Energies = dict[str, Decimal]
Cells = Mapping[tuple[str, int], Decimal]
"""MWh by unit and period."""
_ZERO = Decimal(0)


def _fill(amount: Decimal, rank: Energies, room: Energies) -> tuple[Energies, Decimal, bool]:
    """By falling rank, each up to its room. Also what is left, and whether the order among equals decided it."""

    def in_order(units: list[str]) -> Energies:
        shares: Energies = {}
        for unit in sorted(units, key=lambda unit: -rank[unit]):
            shares[unit] = min(max(room[unit], _ZERO), amount - sum(shares.values()))
        return shares

    shares, other = in_order(sorted(rank)), in_order(sorted(rank, reverse=True))
    left = amount - sum(shares.values())
    return shares, left, shares != other or bool(left and next(iter(shares)) != next(iter(other)))


def default_split(
    result: Decimal, bounds: Mapping[str, Bounds], before: Mapping[str, Decimal | None] | None
) -> tuple[Energies, Doubt | str | None]:
    """Each unit's share of a bidding unit's result. `before` is their programmes, or None for the day-ahead market."""
    held = {unit: mwh for unit, mwh in (before or dict.fromkeys(bounds, _ZERO)).items() if mwh is not None}
    sizes = {unit: each.size for unit, each in bounds.items() if each.size is not None}
    if len(held) < len(bounds):
        return {}, Doubt.NO_COLUMN("before_mwh", "nominations")
    if before and any(mwh < 0 or (bounds[unit].lowest or 0) < 0 for unit, mwh in held.items()):
        return {}, Doubt.SPLIT_NOT_IN_TEXT
    if before and result < 0:
        room = {unit: mwh - max(bounds[unit].security_lowest or _ZERO, _ZERO) for unit, mwh in held.items()}
        shares, left, tied = _fill(-result, held, room)
        unplaced = Doubt.SPLIT_UNPLACED(f"{left.normalize():f}") if left else None
        return {unit: -mwh for unit, mwh in shares.items()}, Doubt.SPLIT_TIED if tied else unplaced
    if len(sizes) < len(bounds):
        return {}, Doubt.NO_UNIT_LIMITS
    caps = {unit: bounds[unit].security_highest if before else None for unit in bounds}
    room = {unit: (sizes[unit] if cap is None else min(sizes[unit], cap)) - held[unit] for unit, cap in caps.items()}
    shares, left, tied = _fill(abs(result), sizes, room)
    shares[next(iter(shares))] += left
    return {unit: mwh if result > 0 else -mwh for unit, mwh in shares.items()}, Doubt.SPLIT_TIED if tied else None


@takes(nominations="period bidding_unit market session unit mwh[MWh] before_mwh[MWh]")
def judge_nominations(nominations: pl.DataFrame, limits: Limits, *, intraday: bool) -> Iterator[Verdict]:
    """A bidding unit's members are all the units named with it on the day. `expected` is what each is given."""
    members = dict(nominations.group_by("bidding_unit").agg(pl.col("unit").drop_nulls().unique().sort()).rows())
    rows = nominations.filter((pl.col("market") != "day_ahead") == intraday)
    cells = rows.group_by("period", "bidding_unit", "market", "session").agg("unit", "mwh", "before_mwh")
    for period, name, market, session, units, energies, programmes in cells.rows():
        item = " ".join(str(part) for part in (name, intraday and market, session) if part)
        sent, held = (dict(zip(units, values, strict=True)) for values in (energies, programmes))
        result, bounds = sent.pop(None, None), {unit: limits.of(unit, period) for unit in members[name]}
        before = {unit: held.get(unit) for unit in bounds} if intraday else None
        if result is None or not bounds:
            lacking = Doubt.NO_BIDDING_RESULT
            yield from (Verdict(period, unit, item, sent.get(unit), None, None, lacking) for unit in bounds or [name])
        elif sum(filter(None, sent.values())) == result:
            for unit, each in bounds.items():
                yield _within_limits(Verdict(period, unit, item, sent.get(unit), sent.get(unit) or _ZERO), each, before)
        else:
            breach = Cause.SPLIT_MISSING if all(mwh is None for mwh in sent.values()) else Cause.SPLIT_WRONG
            shares, doubt = default_split(result, bounds, before)
            for unit in bounds:
                yield Verdict(period, unit, item, sent.get(unit), shares.get(unit), breach, doubt, certain=True)


def _within_limits(verdict: Verdict, bounds: Bounds, before: Mapping[str, Decimal | None] | None) -> Verdict:
    """§11: an intraday nomination must respect the security limits. The text does not say what REE then applies."""
    if before is None or not verdict.given or (bounds.security_lowest is None and bounds.security_highest is None):
        return verdict
    if (held := before[verdict.party]) is None:
        return verdict._replace(doubts=Doubt.NO_COLUMN("before_mwh", "nominations"))
    return (
        verdict._replace(expected=None, breach=Cause.OVER_LIMIT) if bounds.insecure(held + verdict.given) else verdict
    )


@takes(bilaterals="period contract seller buyer mwh[MWh] other_mwh[MWh]")
def judge_bilaterals(bilaterals: pl.DataFrame, day_ahead: Cells, roles: Mapping[str, str | None]) -> Iterator[Verdict]:
    """A verdict for each side of a contract, with that side's sign."""
    rows = bilaterals.with_columns(agreed=pl.min_horizontal("mwh", "other_mwh"))
    withdrawn, unsure = _withdrawn(rows, day_ahead, roles)
    for row in rows.to_dicts():
        contract, other = row["contract"], row["other_mwh"]
        applied, breach = row["agreed"], Cause.BILATERAL_DIFFERS if other not in (None, row["mwh"]) else None
        doubt = Doubt.NO_COLUMN("other_mwh", "bilaterals") if other is None else unsure.get(contract)
        certain = breach is not None
        if contract in withdrawn:
            applied, breach = _ZERO, Cause.RETAILER_SELLS
        for side, sign in (("seller", 1), ("buyer", -1))[: 1 + (row["seller"] != row["buyer"])]:
            yield Verdict(row["period"], row[side], contract, sign * row["mwh"], sign * applied, breach, doubt, certain)


def _withdrawn(
    rows: pl.DataFrame, day_ahead: Cells, roles: Mapping[str, str | None]
) -> tuple[set[str], dict[str, str]]:
    """The contracts between retailers that go, least energy first, and the doubts of those that may."""
    flows: dict[str, dict[int, dict[str, Decimal]]] = defaultdict(lambda: defaultdict(dict))
    sides: dict[str, set[str]] = defaultdict(set)
    for period, contract, seller, buyer, mwh in rows.select("period", "contract", "seller", "buyer", "agreed").rows():
        flows[seller][period][contract], flows[buyer][period][contract] = mwh, -mwh
        sides[contract] |= {seller, buyer}
    by_size = rows.group_by("contract").agg(pl.col("agreed").sum()).sort("agreed", "contract")["contract"]
    between = [name for name in by_size if all(roles.get(unit) in ("demand", None) for unit in sides[name])]
    withdrawn: set[str] = set()
    unsure: dict[str, str] = {}
    blind = set(rows.filter(pl.col("other_mwh").is_null())["contract"])

    def sells(unit: str) -> bool:
        kept = {p: sum(mwh for name, mwh in each.items() if name not in withdrawn) for p, each in flows[unit].items()}
        return any(day_ahead[unit, period] + mwh > 0 for period, mwh in kept.items())

    sellers = sorted(set(rows.filter(pl.col("contract").is_in(between))["seller"]))
    # A buyer that loses a contract only buys less, but may have sold that energy on.
    for unit in sellers * len(sellers):
        own = [name for name in between if unit in sides[name]]
        if any((unit, period) not in day_ahead for period in flows[unit]):
            unsure |= dict.fromkeys(own, Doubt.NO_TERM("day_ahead"))
            continue
        if sells(unit) and any(roles.get(other) is None for name in own for other in sides[name]):
            unsure |= dict.fromkeys(own, str(Doubt.NO_ROLE))
            continue
        if sells(unit) and any(unit in sides[name] for name in blind):
            unsure |= dict.fromkeys(own, Doubt.NO_COLUMN("other_mwh", "bilaterals"))
        for name in own:
            withdrawn |= {name} if sells(unit) else set()
    return withdrawn, unsure
