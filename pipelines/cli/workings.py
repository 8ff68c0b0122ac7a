"""For `explain`: how a party's quantities and prices arose, as each market's result tables tell it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import polars as pl

from pipelines.cli.screen import Screen
from transforms.evidence import Doubt, has, not_firm, of_round
from transforms.evidence.rows import CODES
from transforms.evidence.wording import capitalised
from transforms.market_time import DIRECTIONS, ONE_DAY, period_count
from transforms.settlement.concepts import CONCEPTS
from transforms.settlement.rates import FILES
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
_QUARTER_MINUTES = 15
_CHAIN = [column.name for column in TABLES["program_chain"].columns if column.unit == "MWh"]
_PROGRAMMES = ("pdbf", "pdvp", "phfc", "p48")
_ACRONYMS = (*_PROGRAMMES, "rr")
_WORDS = ("direction", "activation", "reason", "cause", "source", "method")
# A block's breach is stored in English alone.
_BREACH_CODES = {code.english: name for name, code in CODES.items()}


class Working(NamedTuple):
    lines: list[str]
    table: str = ""
    digest: str = ""
    """Stands for the table, in brief."""
    minor: bool = False
    """The entries show its figures too, so in brief it is left out."""

    def text(self, *, whole: bool) -> str:
        lines = [*self.lines, self.table] if whole else [] if self.minor else [*self.lines, self.digest]
        return "\n".join(filter(None, lines))


def _worded(row: dict[str, Any], name: str, say: Screen) -> object:
    value = row[name]
    if value is None:
        return None
    if name in _WORDS or name == "basis":
        return say.term("basis" if name == "basis" else "outcome", value)
    if name == "warning":
        return say.warning(value, row["doubts"])
    if name == "breach":
        return say.translated(value, _BREACH_CODES.get(value))
    return say(str(value), "sí" if value else "no") if isinstance(value, bool) else value


def _listed(say: Screen, rows: pl.DataFrame, *columns: str) -> str:
    """The columns that say something, indented."""
    names = [name for name in columns if rows[name].count()]
    cells = ([_worded(row, name, say) for name in names] for row in rows.to_dicts())
    listed = say.table(names, [say.term("column", name) for name in names], cells)
    return "\n".join(f"  {line}" for line in listed.splitlines())


def _with_blocks(say: Screen, lines: list[str], blocks: pl.DataFrame, *columns: str) -> Working:
    fates = blocks.group_by("reason", maintain_order=True).len().rows()
    told = [f"{say.term('outcome', reason).replace('_', ' ')} ({count})" for reason, count in fates]
    if invalid := blocks["breach"].count():
        told.append(f"{say('failing validation', 'incumple la validación')} ({invalid})")
    table = _listed(say, blocks, *columns, "reason", "breach")
    return Working(lines, table, f"  {say('Its blocks', 'Sus bloques')}: {', '.join(told)}.")


def _marginal(say: Screen, blocks: pl.DataFrame, owner: str) -> str:
    setters = blocks.select(owner, "block").unique().sort(pl.all()).rows()
    named = [f"{say.cell(party)} {say('block', 'bloque')} {block}" for party, block in setters]
    left = len(named) - _MARGINAL_SHOWN
    more = say(f" and {left} more", f" y {left} más") if left > 0 else ""
    return f", {say('set by', 'fijado por')} {', '.join(named[:_MARGINAL_SHOWN])}{more}" if named else ""


def _assigned(say: Screen, auction: dict[str, Any]) -> str:
    mw, required = say.cell(auction["mw"]), say.cell(auction["requirement_mw"])
    return say(
        f"{mw} MW assigned for a requirement of {required} MW ({auction['outcome']}).",
        f"{mw} MW asignados de {required} MW requeridos ({say.term('outcome', auction['outcome'])}).",
    )


def _band(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    """For a unit or a zone."""
    names = ("band_blocks", "band_reductions", "reserve_prices")
    blocks, reductions, prices = (draft.read(name).filter(period=period) for name in names)
    belongs = (pl.col("unit") == party) | (pl.col("zone") == party)
    if (own := blocks.filter(belongs).sort("price", "unit", "block")).height:
        lines = [
            say(
                "Band, as recomputed. Its ledger entries stand under each unit.",
                "Banda, según el recálculo. Sus anotaciones figuran en cada unidad.",
            )
        ]
        lines += [
            f"  {capitalised(say.direction(row['direction']))}: {_assigned(say, row)}"
            for row in prices.sort("direction", descending=True).to_dicts()
        ]
        for price in prices["price"].drop_nulls().unique():
            marginal = _marginal(say, blocks.filter(pl.col("up_mw") + pl.col("down_mw") > 0, price=price), "unit")
            lines.append(f"  {say('Closing (marginal) price', 'Precio marginal')} {say.cell(price)} €/MW{marginal}.")
        offer = ("zone", "unit", "block", "indivisible", "offered_up_mw", "offered_down_mw", "price")
        yield _with_blocks(say, lines, own, *offer, "up_mw", "down_mw")
    if (reduced := reductions.filter(belongs).sort("unit", "direction", "cause")).height:
        table = _listed(say, reduced, "unit", "direction", "mw", "cause")
        yield Working([say("Band given back", "Banda desasignada")], table, minor=True)


def _ptr(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    if (own := draft.read("ptr_energy").filter(period=period, provider=party)).height:
        columns = ("source", "programme_mwh", "eptr_mwh", "offer_minutes", "required_eptr_mwh", "warning")
        title = say("Real-time programme (PTR) and its energy", "Programa en tiempo real (PTR) y su energía")
        yield Working([title], _listed(say, own, *columns), minor=True)


def _reserve(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    yield from _band(say, draft, period, party)
    blocks, prices = (draft.read(name).filter(period=period) for name in ("reserve_blocks", "reserve_prices"))
    for auction in prices.sort("direction", descending=True).to_dicts():
        ladder, way = blocks.filter(direction=auction["direction"]), say.direction(auction["direction"])
        own = ladder.filter(provider=party).sort("price", "block")
        if own.is_empty():
            continue
        lines = [say(f"Reserve {way}, as recomputed: ", f"Reserva {way}, recalculada: ") + _assigned(say, auction)]
        if (price := auction["price"]) is not None:
            marginal = _marginal(say, ladder.filter(pl.col("mw") > 0, price=price), "provider")
            lines.append(f"  {say('Marginal price', 'Precio marginal')} {say.cell(price)} €/MW{marginal}.")
        yield _with_blocks(say, lines, own, "block", "indivisible", "offered_mw", "price", "mw")


def _carried_over(say: Screen, draft: Draft, energy: dict[str, Any]) -> Working:
    """The blocks behind a row of QH1 energy: the period before's, which at midnight are another day's."""
    day, period, way = energy["day"], energy["period"] - 1, say.direction(energy["direction"])
    where = str(period)
    if not period:
        day -= ONE_DAY
        draft, period = draft.warehouse.draft(day), period_count(day, energy["period_minutes"])
        where = f"{period} {say('of', 'del')} {day}"
    blocks, allocations = (
        draft.read(f"tertiary_{name}").filter(period=period, direction=energy["direction"], unit=energy["unit"])
        for name in ("blocks", "allocations")
    )
    title = say(
        f"Tertiary {way}, QH1 of a direct activation in period {where}",
        f"Terciaria {way}, QH1 de una activación directa del periodo {where}",
    )
    if blocks.is_empty():
        lacking = say(
            f"its blocks are not in the results. Load that period's offers and needs, and run {day}.",
            f"faltan sus bloques. Cargue las ofertas y necesidades de ese periodo y calcule el {day}.",
        )
        return Working([f"{title}: {lacking}"])
    direct = allocations.filter(activation="direct").group_by("block").agg(direct_mw=pl.col("mw").sum())
    own = blocks.join(direct, on="block", how="left").sort("price", "block")
    heading = say(f"{title}. That period's blocks, ", f"{title}. Bloques de ese periodo, ") + _how(say, blocks)
    return _with_blocks(say, [heading], own, "block", "offered_mw", "available_mw", "price", "mw", "direct_mw")


def _how(say: Screen, blocks: pl.DataFrame) -> str:
    if blocks["counterfactual"].any():
        return say(
            "in a local clearing (a counterfactual: MARI sets the real result)",
            "en una casación local (hipotética: MARI fija el resultado real)",
        )
    return say("as recomputed", "según el recálculo")


def _tertiary(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    names = ("energy", "blocks", "prices", "allocations")
    energy, blocks, prices, allocations = (draft.read(f"tertiary_{name}").filter(period=period) for name in names)
    if (settled := energy.filter(unit=party)).height:
        table = _listed(say, settled, "direction", "activation", "quarter", "minute", "mw", "mwh", "price", "basis")
        yield Working([say("Tertiary energy, as settled", "Energía terciaria liquidada")], table, minor=True)
    for direction in DIRECTIONS:
        carried = settled.filter(direction=direction, quarter="QH1")
        if carried.height:
            yield _carried_over(say, draft, carried.row(0, named=True))
        own = blocks.filter(direction=direction, unit=party).sort("price", "block")
        if own.is_empty():
            continue
        lines = [f"{say('Tertiary', 'Terciaria')} {say.direction(direction)}, {_how(say, own)}"]
        for row in prices.filter(direction=direction).drop_nulls("price").to_dicts():
            taken = allocations.filter(pl.col("mw") > 0, direction=direction, activation=row["activation"])
            marginal = taken.filter(row["quarter"] != "QH1", pl.col("price") == pl.lit(row["price"]))
            kind = " ".join(filter(None, (say.term("outcome", row["activation"]).capitalize(), row["quarter"])))
            sold = f"{say.cell(row['mw'])} MW {say('at', 'a')} {say.cell(row['price'])} €/MWh"
            lines.append(f"  {kind}: {sold}{_marginal(say, marginal, 'unit')}.")
        if carried.height and (own["reason"] == "no_need").all():
            idle = say(
                "  This period had no need of its own, so its blocks played no part.",
                "  Este periodo no tuvo necesidad propia, por lo que sus bloques no intervinieron.",
            )
            yield Working([*lines, idle])
        else:
            yield _with_blocks(say, lines, own, "block", "offered_mw", "available_mw", "price", "mw")
    moves = allocations.filter(unit=party, period_minutes=60).sort("minute", "direction", "block")
    if moves.height:
        title = say("Assigned and withdrawn, each along a ramp", "Asignaciones y desasignaciones, con su rampa")
        yield Working([title], _listed(say, moves, "minute", "direction", "block", "mw"), minor=True)
    offered = (
        draft.read("deviation_allocations").filter(period=period, unit=party).sort("session", "direction", "block")
    )
    if offered.height:
        title = say("Deviation management, as recomputed", "Gestión de desvíos, según el recálculo")
        yield _with_blocks(say, [title], offered, "session", "direction", "block", "offered_mwh", "price", "mwh")


def _afrr(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    energy, periods = (
        draft.read(name).filter(period=period, provider=party) for name in ("afrr_energy", "afrr_periods")
    )
    if energy.height:
        title = say("aFRR energy accepted, and its mean price", "Energía secundaria aceptada y su precio medio")
        yield Working([title], _listed(say, energy, "direction", "mwh", "price", "basis"), minor=True)
    for row in periods.with_columns(problem_code=not_firm()).to_dicts():
        count = say.counted(row["cycles"], "cycle", "ciclo")
        up, down = (say.cell(row[f"offered_{way}_mw"]) or "?" for way in DIRECTIONS)
        lines = [
            say(
                f"aFRR telemetry (afrr_response): {count}; {up} MW offered up and {down} MW down.",
                f"Telemedida (afrr_response): {count}; {up} MW ofertados a subir y {down} MW a bajar.",
            )
        ]
        if row["filled_cycles"]:
            filled = say.counted(row["filled_cycles"], "cycle", "ciclo")
            lines.append(f"  {say('Filled between samples', 'Rellenado entre muestras')}: {filled}")
        if row["problem"]:
            problem = say.cell(say.translated(row["problem"], row["problem_code"]))
            lines.append(f"  {say('Not settled in full', 'No se ha liquidado por completo')}: {problem}")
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
        if modes.is_empty():
            yield Working(lines)
            continue
        modes = modes.sort("mode")
        told = ", ".join(f"{mode or '?'} ({held})" for mode, held in modes.select("mode", "cycles").rows())
        yield Working(lines, _listed(say, modes, *modes.columns), f"  {say('Modes', 'Modos')}: {told}.")


def _programmes(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    """For a unit, or for the units of a provider or BRP."""
    linked = draft.read("unit_parties").filter((pl.col("brp") == party) | (pl.col("provider") == party))["unit"]
    codes = [party, *linked]

    def word(name: str) -> str:
        return name.upper() if name in _ACRONYMS else say.term("programme", name).replace("_", " ")

    chains = draft.read("program_chain").filter(pl.col("unit").is_in(codes), period=period)
    for row in chains.to_dicts():
        known = (name for name in _CHAIN if row[name] or (row[name] is not None and name in _PROGRAMMES))
        if steps := ", ".join(f"{word(name)} {say.cell(row[name])}" for name in known):
            lines = [f"{say('Programmes of', 'Programas de')} {say.cell(row['unit'])} (MWh): {steps}."]
            lines += [f"  {say.cell(say.warning(row['warning'], row['doubts']))}."] if row["derived_change"] else []
            yield Working(lines, minor=row["unit"] != party and not row["derived_change"])
    then = (pl.col("period") == period) | pl.col("period").is_null()
    for row in draft.read("validations").filter(pl.col("party").is_in(codes), then).to_dicts():
        subject = ", ".join(filter(None, (say.cell(row["party"]), say.term("programme", say.cell(row["item"])))))
        given, expected = ("?" if row[name] is None else say.cell(row[name]) for name in ("given", "expected"))
        lines = [
            f"{say('Your own', 'Su')} {word(row['subject'])} ({subject}): {word(row['status'])}. "
            + say(f"Given {given}; by the rules {expected}.", f"Indicado {given}; según la norma {expected}.")
        ]
        why = [say.sentence(row["cause"], row["cause_code"])] if row["cause"] else []
        why += [say.warning(row["warning"], row["doubts"])] if row["warning"] and row["status"] != "not_checked" else []
        lines.append(f"  {'. '.join(map(say.cell, (*why, say.notation(row['rule']))))}.")
        yield Working(lines, minor=row["status"] == "valid")


def _readings(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    """For a unit or its BRP."""
    own = (pl.col("unit") == party) | (pl.col("brp") == party)
    terms = ("boundary_mwh", "losses_mwh", "programme_mwh", "balance_mwh", "unbought_mwh", "early_mwh")
    readings = draft.read("busbar_readings").filter(own, period=period).sort("rule", "unit")
    for (rule,), rows in readings.group_by("rule", maintain_order=True):
        title = say("Reading at busbars", "Medida en barras de central")
        yield Working([f"{title}; {say.notation(rule)}", _listed(say, rows, "unit", "method", *terms, "mwh")])
    if (parts := draft.read("owner_entries").filter(own, period=period)).height:
        title = say("Co-owners' parts", "Partes de los copropietarios")
        yield Working([f"{title}; P.O. 14.1 §3.2", _listed(say, parts, "unit", "brp", "code", "share", "amount_eur")])


def _cost_rates(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    """The figures of REE's behind a share of the system's costs."""
    minutes, start = pl.col("period_minutes"), (period - 1) * _QUARTER_MINUTES
    then = (pl.col("period") - 1) == start // minutes
    entries = draft.read("ledger").filter(then, has(Doubt.AS_PUBLISHED), party=party)
    for code, settled in entries.select("code", "round").sort("code").rows():
        if families := FILES.get(rate := CONCEPTS[code].price if code in CONCEPTS else ""):
            files = of_round(draft.read("liquicomun"), settled, "family").filter(then, pl.col("family").is_in(families))
            for (name,), rows in files.sort("round").group_by("round", maintain_order=True):
                values = dict(rows.select("family", "value").rows())
                told = "; ".join(f"{family} {say.cell(values[family])}" for family in families if family in values)
                yield Working([f"{rate} {say('from', 'según')} liquicomun {name}: {told}."])


def _settlement(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    for tell in (_readings, _cost_rates):
        yield from tell(say, draft, period, party)


def _needs(say: Screen, draft: Draft, period: int, party: str) -> Iterator[Working]:
    """The system's reserve, beside a party's tertiary offers."""
    if party not in draft.read("tertiary_offers", columns=["period", "unit"]).filter(period=period)["unit"]:
        return
    levels = draft.read("reserve_levels").filter(pl.col("mw").is_not_null(), period=period, reserve="tertiary")
    for need in levels.filter(figure="need").sort("direction", descending=True).to_dicts():
        offered = levels.filter(figure="offered", direction=need["direction"])["mw"]
        way, mw, had = (
            say.direction(need["direction"]),
            say.cell(need["mw"]),
            say.cell(offered[0]) if len(offered) else "?",
        )
        lines = [
            say(
                f"The system's tertiary reserve {way} (P.O. 1.5 §4.3): {mw} MW as a reference, {had} MW offered.",
                f"Reserva terciaria del sistema {way} (P.O. 1.5 §4.3): {mw} MW de referencia, {had} MW ofertados.",
            )
        ]
        lines += [f"  {say.cell(say.warning(need['warning'], need['doubts']))}."] if need["warning"] else []
        yield Working(lines, minor=True)


WORKINGS: dict[str, Callable[[Screen, Draft, int, str], Iterator[Working]]] = {
    "reserve": _reserve,
    "tertiary": _tertiary,
    "needs": _needs,
    "ptr": _ptr,
    "afrr": _afrr,
    "programmes": _programmes,
    "settlement": _settlement,
}
"""By stage. A stage that is not here still has its entries explained, from its concepts."""
