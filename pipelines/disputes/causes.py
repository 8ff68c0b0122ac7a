"""Why a stage's results differ between two runs: the inputs, parameters, rules and program that changed."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

import polars as pl

from pipelines.disputes.history import History
from pipelines.disputes.lineage import Lineage, Loaded, Slot, slot_name, trace
from pipelines.readers.document import USER
from transforms.rulebook import DayRules
from warehouse.catalogue import TABLES
from warehouse.manifest import Manifest
from warehouse.raw import RawFile

_SHOWN = 6
_TELLING = ("indicator", "family", "provider", "party", "unit", "period")


class Cause(NamedTuple):
    kind: str
    """`input`, `parameter`, `rule` or `program`."""
    subject: str
    detail: str
    files: str | None = None


class Undo(NamedTuple):
    """How to take a cause back: a part of a table as `earlier` had it or, of `parameters`, one name's rows."""

    slot: Slot
    earlier: Manifest
    name: str | None = None
    party: str | None = None


def file_labels(files: list[RawFile]) -> str | None:
    return ", ".join(f"{file.name} ({file.sha256[:12]})" for file in files) or None


def causes(history: History, old: Manifest, new: Manifest, stage: str) -> dict[Cause, Undo | None]:
    """Each cause, with the way to take it back if what it replaced is still known."""
    found: dict[Cause, Undo | None] = {}
    programs = [run.stages[stage].program if stage in run.stages else "none" for run in (old, new)]
    if programs[0] != programs[1]:
        found[Cause("program", "Cuadre's version", " → ".join(programs))] = None
    if "none" in programs:
        return found
    before, after = trace(history, old, stage), trace(history, new, stage)
    found.update(_rule_changes(history, before, after))
    run_day = date.fromisoformat(new.partition)
    if None in (before.rules[run_day], after.rules[run_day]) and old.stages[stage].rules != new.stages[stage].rules:
        found[Cause("rule", "the rulebook", "its dates or constants are not those of the other run")] = None
    for slot in sorted(before.loaded.keys() | after.loaded.keys(), key=str):
        sides = [side.loaded.get(slot) or _unread(history, run, slot) for side, run in ((before, old), (after, new))]
        if slot[1] != "parameters" and (cause := _input_change(history, slot, run_day, *sides)):
            found[cause] = None if _is_lost(before, slot, run_day) else Undo(slot, sides[0].manifest)
    for name in sorted({name for name, _ in before.untraced.items() ^ after.untraced.items()}):
        found[Cause("input", name, "it differs, and was not traced further")] = None
    return found


def _is_lost(before: Lineage, slot: Slot, run_day: date) -> bool:
    """Whether the earlier run may have read this part in a version that is no longer kept."""
    day, table, _ = slot
    if slot in before.loaded or day == run_day:
        return False
    return any(name.startswith(f"{table} of ") or name.endswith(f" of {day}") for name in before.untraced)


def _unread(history: History, run: Manifest, slot: Slot) -> Loaded:
    """A part that only the other run read may have been there all along, and is then no cause."""
    day, table, part = slot
    version = run if str(day) == run.partition else history.as_of(day, run.committed_at)[0]
    return Loaded(version, table, part)


def _input_change(history: History, slot: Slot, run_day: date, before: Loaded, after: Loaded) -> Cause | None:
    if before.state and before.state == after.state:
        return None
    day, table, part = slot
    warehouse = history.warehouse
    old, new = before.rows(warehouse, run_day), after.rows(warehouse, run_day)
    compared = [name for name in old.columns if name not in ("issued_at", "sheet_row")]
    added = new.join(old, on=compared, how="anti", nulls_equal=True)
    removed = old.join(new, on=compared, how="anti", nulls_equal=True)
    touched = pl.concat([added, removed]).unique(TABLES[table].key)
    # An empty sheet that arrives says that there was nothing, which a missing one does not.
    held = {any(side.manifest.parts(table, part)) for side in (before, after)}
    if touched.is_empty() and (day is None or len(held) == 1):
        return None
    verb = "removed" if added.is_empty() and removed.height else "added" if removed.is_empty() else "changed"
    where = [f"{name} {_few(touched[name])}" for name in _TELLING if name in compared and touched[name].count()]
    detail = "; ".join([f"{touched.height:,} row{'s' * (touched.height != 1)} {verb}", *where])
    subject = slot_name(slot) + ("" if day in (None, run_day) else f" of {day}")
    return Cause("input", subject, detail, _files_behind(before.files(warehouse), after.files(warehouse)))


def _files_behind(old: list[RawFile], new: list[RawFile]) -> str | None:
    """The files that are new; else the last one loaded; else those that were unloaded."""
    return file_labels([file for file in new if file not in old] or new[-1:] or old)


def _few(values: pl.Series) -> str:
    distinct = values.drop_nulls().unique().sort()
    more = f" and {len(distinct) - _SHOWN:,} more" if len(distinct) > _SHOWN else ""
    return ", ".join(map(str, distinct.head(_SHOWN))) + more


def _rule_changes(history: History, before: Lineage, after: Lineage) -> Iterator[tuple[Cause, Undo]]:
    old_files, new_files = (
        [
            file
            for slot, loaded in side.loaded.items()
            if slot[1] == "parameters"
            for file in loaded.files(history.warehouse)
        ]
        for side in (before, after)
    )
    files = _files_behind(old_files, new_files)
    for day in sorted(before.rules.keys() & after.rules.keys()):
        old, new = before.rules[day], after.rules[day]
        if old is None or new is None:
            continue
        undo = partial(Undo, (None, "parameters", USER), before.rulebooks[day])
        for name, party in sorted(old.values.keys() | new.values.keys(), key=str):
            values = [_value(rules, name, party) for rules in (old, new)]
            if values[0] != values[1] and (
                party is None or old.values.get((name, party)) != new.values.get((name, party))
            ):
                subject = f"{name} of {party}" if party else name
                yield Cause("parameter", subject, " → ".join(values), files), undo(name, party)
        for name in sorted(old.milestones ^ new.milestones):
            detail = "now in force" if name in new.milestones else "no longer in force"
            yield Cause("rule", name, detail, files), undo(name)


def _value(rules: DayRules, name: str, party: str | None) -> str:
    value = rules.values.get((name, party), rules.values.get((name, None)))
    return "not set" if value is None else f"{value.normalize():f}"
