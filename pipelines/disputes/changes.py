"""What changed between two runs of the ledger, or between two of REE's rounds."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import polars as pl

from pipelines.disputes.causes import Cause, causes, file_labels
from pipelines.disputes.history import ROUND, History, ledger_of, rounds_in, statements_in
from pipelines.disputes.lineage import Loaded
from pipelines.disputes.split import PARTS, split_runs, split_statements
from pipelines.disputes.statements import mapped_lines
from pipelines.errors import BadInputError
from pipelines.progress import Progress
from transforms.evidence import first_reason
from warehouse.catalogue import TABLES
from warehouse.manifest import Manifest
from warehouse.store import Warehouse

_ENTRY = ("day", "period", "period_minutes", "party", "code")
_RUNS = {"day": pl.Date, "old_version": pl.Int32, "old_at": pl.String, "new_version": pl.Int32, "new_at": pl.String}
_CAUSES = {"day": pl.Date, "source": pl.String, **dict.fromkeys(Cause._fields, pl.String), "step": pl.Int32}
STATEMENT = "statement"


@dataclass(frozen=True)
class Changes:
    runs: pl.DataFrame
    """The two runs compared on each day."""
    entries: pl.DataFrame
    """Each amount that changed. `source` is the stage that made the ledger entry, or `statement` for REE's own."""
    causes: pl.DataFrame
    """By day and source: what it read that changed, the `step` in which that was applied, and its `eur`."""
    parts: pl.DataFrame
    """Each entry's change, split among its causes. The parts of an entry add up to its `change_eur`."""
    liquicomun: pl.DataFrame
    """Each of REE's public values that differs between two rounds."""
    compared: dict[str, list[date]]
    """The days compared of the `ledger`, the `statement` and `liquicomun`."""
    skipped: dict[str, list[date]]
    """Days that were not compared, by reason."""

    def of_party(self, party: str) -> "Changes":
        entries, parts = self.entries.filter(party=party), self.parts.filter(party=party)
        causes = self.causes.drop("eur").join(entries, on=("day", "source"), how="semi", maintain_order="left")
        return replace(self, entries=entries, parts=parts, causes=_with_euros(causes, parts))


def _with_euros(causes: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """A cause that was not replayed has no step, and its euros are unknown rather than zero."""
    key = ("day", "source", "step")
    priced = causes.join(parts.group_by(key).agg(pl.col("eur").sum()), on=key, how="left", maintain_order="left")
    return priced.with_columns(eur=pl.when(pl.col("step").is_not_null()).then(pl.col("eur").fill_null(0)))


def find_changes(
    warehouse: Warehouse, days: list[date], between: tuple[str, str] | None, progress: Progress, *, split: bool = True
) -> Changes:
    history, found = History(warehouse), _Found(warehouse)
    labels = between and (between[0].upper(), between[1].upper())
    for done, day in enumerate(days, 1):
        progress.step("comparing", done, len(days), day)
        if not history.versions(day):
            found.skipped["no data"].append(day)
            continue
        runs = [history.find(day, label) for label in labels] if labels else _last_two(history, day)
        if runs[0] and runs[1]:
            found.add_runs(history, day, runs[0], runs[1], split=split)
        elif labels:
            found.skipped[f"ledger: no run is known as {labels[0] if runs[0] is None else labels[1]}"].append(day)
        else:
            found.skipped["no two runs differ in an amount" if runs[1] else "not run yet"].append(day)
        if labels and all(map(ROUND.fullmatch, labels)):
            found.add_statements(day, labels)
            found.add_liquicomun(day, labels)
    if labels and not found.compared:
        reasons = "; ".join(found.skipped)
        raise BadInputError(" and ".join(labels), f"nothing to compare ({reasons}). `cuadre rounds` lists what is kept")
    return found.changes()


def _last_two(history: History, day: date) -> list[Manifest | None]:
    runs = history.runs(day)
    for old, new in reversed(list(pairwise(runs))):
        if old.parts("ledger") != new.parts("ledger") and _ledger_changes(history.warehouse, old, new).height:
            return [old, new]
    return [None, runs[-1] if runs else None]


def _ledger_changes(warehouse: Warehouse, old: Manifest, new: Manifest) -> pl.DataFrame:
    return _changed_amounts(ledger_of(warehouse, old), ledger_of(warehouse, new))


def _changed_amounts(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    price = pl.col("price")
    sides = [
        rows.group_by(*_ENTRY, "source").agg(
            pl.col("quantity").sum().alias(f"{side}_quantity"),
            pl.when(price.n_unique() == 1).then(price.first()).alias(f"{side}_price"),
            pl.col("amount_eur").sum().alias(f"{side}_eur"),
        )
        for side, rows in (("old", old), ("new", new))
    ]
    quantity, price = (pl.col(f"old_{name}").ne_missing(pl.col(f"new_{name}")) for name in ("quantity", "price"))
    return (
        sides[0]
        .join(sides[1], on=(*_ENTRY, "source"), how="full", coalesce=True)
        .with_columns(
            change_eur=pl.col("new_eur").fill_null(0) - pl.col("old_eur").fill_null(0),
            what=first_reason(
                (pl.col("old_eur").is_null(), "new"),
                (pl.col("new_eur").is_null(), "gone"),
                (quantity & price, "quantity and price"),
                (quantity, "quantity"),
                (price, "price"),
                otherwise="amount",
            ),
        )
        .filter(pl.col("change_eur") != 0)
    )


def _changed_values(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    key = ("day", "family", "field", "period", "period_minutes")
    return (
        old.select(*key, old_value="value", old_text="text")
        .join(new.select(*key, new_value="value", new_text="text"), on=key, how="full", coalesce=True)
        .filter(pl.any_horizontal(pl.col(f"old_{n}").ne_missing(pl.col(f"new_{n}")) for n in ("value", "text")))
        .sort(key)
    )


class _Found:
    def __init__(self, warehouse: Warehouse) -> None:
        self.warehouse = warehouse
        self.compared: dict[str, list[date]] = defaultdict(list)
        self.skipped: dict[str, list[date]] = defaultdict(list)
        self._runs: list[tuple[object, ...]] = []
        self._causes: list[tuple[object, ...]] = []
        self._entries = [_ledger_changes(warehouse, Manifest(""), Manifest(""))]
        self._parts = [pl.DataFrame(schema=PARTS)]
        self._values = [_changed_values(TABLES["liquicomun"].empty(), TABLES["liquicomun"].empty())]

    def add_runs(self, history: History, day: date, old: Manifest, new: Manifest, *, split: bool) -> None:
        changed = _ledger_changes(self.warehouse, old, new)
        self.compared["ledger"].append(day)
        self._runs.append((day, old.version, old.committed_at, new.version, new.committed_at))
        self._entries.append(changed)
        found = {stage: causes(history, old, new, stage) for stage in changed["source"].unique().sort()}
        for stage, steps, parts in split_runs(history, old, new, found, replay=split):
            self._causes += [(day, stage, *cause, step) for cause, step in steps.items()]
            self._parts.append(parts)

    def add_statements(self, day: date, rounds: tuple[str, str]) -> None:
        """Only a file held in both rounds is compared: one that is not loaded would pass for entries withdrawn."""
        manifest = self.warehouse.manifest(day)
        held = statements_in(manifest)
        shared = [s for s in held if all(s._replace(round=name) in held for name in rounds)]
        for statement in held:
            for name in rounds:
                if statement._replace(round=name) not in held and statement.round in rounds:
                    self.skipped[f"statement: {statement._replace(round=name).part} is not loaded"].append(day)
        if not shared:
            return
        sides = [[statement for statement in shared if statement.round == name] for name in rounds]
        old, new = (
            mapped_lines(self.warehouse, {day: side}).with_columns(
                code=pl.coalesce("code", "entry_code"), source=pl.lit(STATEMENT)
            )
            for side in sides
        )
        changed = _changed_amounts(old, new)
        self.compared[STATEMENT].append(day)
        self._entries.append(changed)
        if changed.height:
            files = [f for s in sides[1] for f in Loaded(manifest, "reganecu", s.part).files(self.warehouse)]
            cause = Cause("input", "reganecu", " → ".join(rounds), file_labels(files))
            self._causes.append((day, STATEMENT, *cause, 1))
            self._parts.append(split_statements(changed))

    def add_liquicomun(self, day: date, rounds: tuple[str, str]) -> None:
        held = rounds_in(self.warehouse.manifest(day))["liquicomun"]
        if lacking := [name for name in rounds if name not in held]:
            if held:
                self.skipped[f"liquicomun: {lacking[0]} is not loaded"].append(day)
            return
        old, new = (self.warehouse.read("liquicomun", day, name) for name in rounds)
        self.compared["liquicomun"].append(day)
        if set(old["family"]) != set(new["family"]):
            self.skipped["liquicomun: families that only one of the rounds has"].append(day)
        self._values.append(
            _changed_values(old.join(new, on="family", how="semi"), new.join(old, on="family", how="semi"))
        )

    def changes(self) -> Changes:
        parts = pl.concat(self._parts).sort("source", *_ENTRY, "step", maintain_order=True)
        return Changes(
            pl.DataFrame(self._runs, _RUNS, orient="row"),
            pl.concat(self._entries).sort("source", *_ENTRY),
            _with_euros(pl.DataFrame(self._causes, _CAUSES, orient="row"), parts),
            parts,
            pl.concat(self._values),
            dict(self.compared),
            dict(self.skipped),
        )
