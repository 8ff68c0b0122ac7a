"""For `explain`: how a party's quantities and prices arose, as each market's result tables tell it."""

from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from pipelines.cli.display import cell, counted, table
from transforms.market_time import DIRECTIONS, ONE_DAY, period_count
from warehouse.catalogue import TABLES
from warehouse.store import Draft

PARTY_COLUMNS = [
    (name, column)
    for name, held in TABLES.items()
    # These two name units whose results may all stand under another code.
    if held.kind == "result" and name not in ("unit_parties", "series")
    for column in ("party", "provider", "zone", "unit", "brp")
    if column in held.schema
]
"""Where a party may appear, with or without an entry."""
_MARGINAL_SHOWN = 5


def _listed(rows: pl.DataFrame, *columns: str) -> str:
    """The columns that say something, indented."""
    rows = rows.select(name for name in columns if rows[name].count())
    return "\n".join(f"  {line}" for line in table(rows.columns, rows.rows()).splitlines())


def _marginal(blocks: pl.DataFrame, owner: str) -> str:
    named = [
        f"{cell(party)} block {block}" for party, block in blocks.select(owner, "block").unique().sort(pl.all()).rows()
    ]
    more = f" and {len(named) - _MARGINAL_SHOWN} more" if len(named) > _MARGINAL_SHOWN else ""
    return f", set by {', '.join(named[:_MARGINAL_SHOWN])}{more}" if named else ""


def _band(draft: Draft, period: int, party: str) -> Iterator[str]:
    """For a unit or a zone."""
    names = ("band_blocks", "band_reductions", "reserve_prices")
    blocks, reductions, prices = (draft.read(name).filter(period=period) for name in names)
    belongs = (pl.col("unit") == party) | (pl.col("zone") == party)
    if (own := blocks.filter(belongs).sort("price", "unit", "block")).height:
        lines = ["Band, as recomputed. Its ledger entries stand under each unit."]
        lines += [
            f"  {row['direction'].capitalize()}: {cell(row['mw'])} MW assigned for a requirement of "
            f"{cell(row['requirement_mw'])} MW ({row['outcome']})."
            for row in prices.sort("direction", descending=True).to_dicts()
        ]
        for price in prices["price"].drop_nulls().unique():
            marginal = blocks.filter(pl.col("up_mw") + pl.col("down_mw") > 0, price=price)
            lines.append(f"  Closing (marginal) price {cell(price)} €/MW{_marginal(marginal, 'unit')}.")
        offer = ("zone", "unit", "block", "indivisible", "offered_up_mw", "offered_down_mw", "price")
        yield "\n".join([*lines, _listed(own, *offer, "up_mw", "down_mw", "reason", "breach")])
    if (reduced := reductions.filter(belongs).sort("unit", "direction", "cause")).height:
        yield f"Band given back\n{_listed(reduced, 'unit', 'direction', 'mw', 'cause')}"


def _ptr(draft: Draft, period: int, party: str) -> Iterator[str]:
    if (own := draft.read("ptr_energy").filter(period=period, provider=party)).height:
        columns = ("source", "programme_mwh", "eptr_mwh", "offer_minutes", "required_eptr_mwh", "warning")
        yield f"Real-time programme (PTR) and its energy\n{_listed(own, *columns)}"


def _reserve(draft: Draft, period: int, party: str) -> Iterator[str]:
    yield from _band(draft, period, party)
    blocks, prices = (draft.read(name).filter(period=period) for name in ("reserve_blocks", "reserve_prices"))
    for auction in prices.sort("direction", descending=True).to_dicts():
        ladder = blocks.filter(direction=auction["direction"])
        own = ladder.filter(provider=party).sort("price", "block")
        if own.is_empty():
            continue
        lines = [
            f"Reserve {auction['direction']}, as recomputed: {cell(auction['mw'])} MW assigned for a requirement of "
            f"{cell(auction['requirement_mw'])} MW ({auction['outcome']})."
        ]
        if auction["price"] is not None:
            marginal = ladder.filter(pl.col("mw") > 0, price=auction["price"])
            lines.append(f"  Marginal price {cell(auction['price'])} €/MW{_marginal(marginal, 'provider')}.")
        yield "\n".join([*lines, _listed(own, "block", "indivisible", "offered_mw", "price", "mw", "reason", "breach")])


def _carried_over(draft: Draft, energy: dict[str, Any]) -> str:
    """The blocks behind a row of QH1 energy: the period before's, which at midnight are another day's."""
    day, period = energy["day"], energy["period"] - 1
    where = f"period {period}"
    if not period:
        day -= ONE_DAY
        draft, period = draft.warehouse.draft(day), period_count(day, energy["period_minutes"])
        where = f"period {period} of {day}"
    blocks, allocations = (
        draft.read(f"tertiary_{name}").filter(period=period, direction=energy["direction"], unit=energy["unit"])
        for name in ("blocks", "allocations")
    )
    title = f"Tertiary {energy['direction']}, QH1 of a direct activation in {where}"
    if blocks.is_empty():
        return f"{title}: its blocks are not in the results. Load that period's offers and needs, and run {day}."
    direct = allocations.filter(activation="direct").group_by("block").agg(direct_mw=pl.col("mw").sum())
    own = blocks.join(direct, on="block", how="left").sort("price", "block")
    columns = ("block", "offered_mw", "available_mw", "price", "mw", "direct_mw", "reason", "breach")
    return f"{title}. That period's blocks, {_how(blocks)}\n{_listed(own, *columns)}"


def _how(blocks: pl.DataFrame) -> str:
    local = "in a local clearing (a counterfactual: MARI sets the real result)"
    return local if blocks["counterfactual"].any() else "as recomputed"


def _tertiary(draft: Draft, period: int, party: str) -> Iterator[str]:
    names = ("energy", "blocks", "prices", "allocations")
    energy, blocks, prices, allocations = (draft.read(f"tertiary_{name}").filter(period=period) for name in names)
    if (settled := energy.filter(unit=party)).height:
        columns = ("direction", "activation", "quarter", "minute", "mw", "mwh", "price", "basis")
        yield f"Tertiary energy, as settled\n{_listed(settled, *columns)}"
    for direction in DIRECTIONS:
        carried = settled.filter(direction=direction, quarter="QH1")
        if carried.height:
            yield _carried_over(draft, carried.row(0, named=True))
        own = blocks.filter(direction=direction, unit=party).sort("price", "block")
        if own.is_empty():
            continue
        lines = [f"Tertiary {direction}, {_how(own)}"]
        for row in prices.filter(direction=direction).drop_nulls("price").to_dicts():
            taken = allocations.filter(pl.col("mw") > 0, direction=direction, activation=row["activation"])
            marginal = taken.filter(row["quarter"] != "QH1", pl.col("price") == pl.lit(row["price"]))
            kind = " ".join(filter(None, (row["activation"].capitalize(), row["quarter"])))
            lines.append(f"  {kind}: {cell(row['mw'])} MW at {cell(row['price'])} €/MWh{_marginal(marginal, 'unit')}.")
        if carried.height and (own["reason"] == "no_need").all():
            lines.append("  This period had no need of its own, so its blocks played no part.")
        else:
            lines.append(_listed(own, "block", "offered_mw", "available_mw", "price", "mw", "reason", "breach"))
        yield "\n".join(lines)
    moves = allocations.filter(unit=party, period_minutes=60).sort("minute", "direction", "block")
    if moves.height:
        yield f"Assigned and withdrawn, each along a ramp\n{_listed(moves, 'minute', 'direction', 'block', 'mw')}"
    offered = (
        draft.read("deviation_allocations").filter(period=period, unit=party).sort("session", "direction", "block")
    )
    if offered.height:
        columns = ("session", "direction", "block", "offered_mwh", "price", "mwh", "reason", "breach")
        yield f"Deviation management, as recomputed\n{_listed(offered, *columns)}"


def _afrr(draft: Draft, period: int, party: str) -> Iterator[str]:
    energy, periods = (
        draft.read(name).filter(period=period, provider=party) for name in ("afrr_energy", "afrr_periods")
    )
    if energy.height:
        yield f"aFRR energy accepted, and its mean price\n{_listed(energy, 'direction', 'mwh', 'price', 'basis')}"
    for row in periods.to_dicts():
        lines = [
            f"aFRR telemetry: {counted(row['cycles'], 'cycle')}; {cell(row['offered_up_mw'])} MW offered up and "
            f"{cell(row['offered_down_mw'])} MW down. Each cycle is in afrr_response."
        ]
        lines += [f"  Filled between samples: {counted(row['filled_cycles'], 'cycle')}"] if row["filled_cycles"] else []
        lines += [f"  Not settled in full: {cell(row['problem'])}"] if row["problem"] else []
        elapsed = (pl.col("time") - row["start_utc"]).dt.total_seconds()
        cycles = draft.read("afrr_response").filter(elapsed.is_between(1, row["period_minutes"] * 60), provider=party)
        accepted = pl.col("accepted_mw")
        modes = cycles.group_by("mode").agg(
            cycles=pl.len(),
            accepted_up=(accepted > 0).sum(),
            accepted_down=(accepted < 0).sum(),
            lowest_mw=accepted.min(),
            highest_mw=accepted.max(),
        )
        yield "\n".join([*lines, *([_listed(modes.sort("mode"), *modes.columns)] if modes.height else [])])


WORKINGS: dict[str, Callable[[Draft, int, str], Iterator[str]]] = {
    "reserve": _reserve,
    "tertiary": _tertiary,
    "ptr": _ptr,
    "afrr": _afrr,
}
"""By stage. A stage that is not here still has its entries explained, from its concepts."""
