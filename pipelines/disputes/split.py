"""The euros of a change, split among its causes. The parts of each entry add up exactly to its change."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise
from typing import Any, NamedTuple

import polars as pl

from pipelines.disputes.causes import Cause, Undo
from pipelines.disputes.history import History
from pipelines.disputes.replay import Replay
from pipelines.stages import engine
from warehouse.errors import WarehouseError
from warehouse.manifest import Manifest
from warehouse.schema import DATE, EUROS, INTEGER, TEXT
from warehouse.store import Draft

_ENTRY = {"day": DATE, "period": INTEGER, "period_minutes": INTEGER, "party": TEXT, "code": TEXT}
PARTS = {**_ENTRY, "source": TEXT, "step": INTEGER, "kind": TEXT, "subject": TEXT, "eur": EUROS}
_ORDER = ("input", "parameter", "rule")
_CENT = Decimal("0.01")

Causes = Mapping[Cause, Undo | None]


class Split(NamedTuple):
    stage: str
    steps: dict[Cause, int | None]
    """In order. The remainder is step 0; a cause that was not replayed has none."""
    parts: pl.DataFrame


def split_runs(
    history: History, old: Manifest, new: Manifest, found: Mapping[str, Causes], *, replay: bool = True
) -> Iterator[Split]:
    """Causes are taken back from the newer run, last first. What then still differs from the older is the remainder."""
    undos = _in_order(found)
    states: list[dict[str, pl.DataFrame]] = []
    failure = None if replay else "the split was not asked for"
    try:
        states = _states(history, new, list(found), list(undos.values())) if replay and undos else []
    except WarehouseError as error:
        failure = str(error)
    for stage, causes in found.items():
        first, last = (Draft(history.warehouse, run).read("ledger", stage) for run in (old, new))
        ledgers, lost = [state[stage] for state in states], _not_replayable(old, new, stage, causes)
        # Parts are measured only if the replay gives the newer run, and anything left of the older has a known reason.
        if ledgers and (_moved(ledgers[-1], last).height or (not lost and _moved(first, ledgers[0]).height)):
            ledgers, lost = [], lost or "recomputing from what is kept does not give that run's amounts"
        remainder = Cause("remainder", "not replayed", failure or lost or "no cause that can be replayed was found")
        moves = {remainder: _moved(first, ledgers[0] if ledgers else last)}
        moves |= {cause: _moved(*pair) for cause, pair in zip(undos, pairwise(ledgers), strict=False)}
        steps = {cause: step for step, cause in enumerate(moves) if moves[cause].height or cause in causes}
        parts = (
            moves[cause].with_columns(
                source=pl.lit(stage), step=step, kind=pl.lit(cause.kind), subject=pl.lit(cause.subject)
            )
            for cause, step in steps.items()
        )
        unmeasured = dict.fromkeys(cause for cause in causes if cause not in steps)
        yield Split(stage, {**unmeasured, **steps}, pl.concat(rows.cast(pl.Schema(PARTS)) for rows in parts))


def _in_order(found: Mapping[str, Causes]) -> dict[Cause, Undo]:
    undos = {cause: undo for causes in found.values() for cause, undo in causes.items() if undo}
    return dict(sorted(undos.items(), key=lambda item: (_ORDER.index(item[0].kind), item[0].subject.lower())))


def _states(history: History, new: Manifest, stages: list[str], undos: list[Undo]) -> list[dict[str, pl.DataFrame]]:
    """The ledgers with no cause applied, with the first, with the first two, and so on."""
    replay = Replay(history, new, stages)
    states = [replay.ledgers()]
    for undo in reversed(undos):
        replay.take_back(undo)
        states.append(replay.ledgers())
    return states[::-1]


def _not_replayable(old: Manifest, new: Manifest, stage: str, causes: Causes) -> str | None:
    if stage not in old.stages or stage not in new.stages:
        return "only one of the runs computed this part"
    reasons = []
    if others := {run.stages[stage].program for run in (old, new)} - {engine.program_version()}:
        reasons.append(f"another version of Cuadre made a run ({', '.join(sorted(others))})")
    if lost := [cause.subject for cause, undo in causes.items() if undo is None and cause.kind != "program"]:
        reasons.append(f"no longer kept, or not traced: {', '.join(lost)}")
    return "; ".join(reasons) or None


def _moved(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    amounts = [before.select(*_ENTRY, eur=-pl.col("amount_eur")), after.select(*_ENTRY, eur="amount_eur")]
    sums = pl.concat(amounts).group_by(*_ENTRY).agg(pl.col("eur").sum()).filter(pl.col("eur") != 0)
    return sums.select(*_ENTRY, **dict.fromkeys(("source", "step", "kind", "subject"), pl.lit(None)), eur="eur")


def split_statements(changed: pl.DataFrame) -> pl.DataFrame:
    """`changed` has each entry's old and new quantity, price and euros."""
    rows = [
        (*(entry[name] for name in _ENTRY), entry["source"], 1, *part)
        for entry in changed.to_dicts()
        for part in _entry_parts(entry)
        if part[-1]
    ]
    return pl.DataFrame(rows, PARTS, orient="row")


def _entry_parts(entry: dict[str, Any]) -> Iterator[tuple[str, str, Decimal]]:
    change = entry["change_eur"]
    if entry["what"] in ("new", "gone"):
        yield entry["what"], f"entries only in the {'later' if entry['what'] == 'new' else 'earlier'} round", change
        return
    # The quantity's sign is the energy's, which need not be the money's.
    sign = next((s for s in (1, -1) if all(_is_product(entry, side, s) for side in ("old", "new"))), None)
    if sign is None or entry["what"] == "amount":
        yield "remainder", "quantity × price does not explain it", change
        return
    at_old_price = sign * (entry["new_quantity"] - entry["old_quantity"]) * entry["old_price"]
    quantity = change if entry["what"] == "quantity" else at_old_price.quantize(_CENT, ROUND_HALF_UP)
    yield "quantity", "at the earlier price", quantity
    yield "price", "on the later quantity", change - quantity


def _is_product(entry: dict[str, Any], side: str, sign: int) -> bool:
    """Within the rounding of a quantity to three decimals, and of a price and an amount to two."""
    quantity, price, amount = (entry[f"{side}_{name}"] for name in ("quantity", "price", "eur"))
    if quantity is None or price is None:
        return False
    return bool(abs(amount - sign * quantity * price) <= _CENT + abs(price) / 2000 + abs(quantity) / 200)
