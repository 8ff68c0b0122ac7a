"""The days and reference tables that a run has in hand, including changes not yet committed."""

from bisect import bisect_left
from datetime import date

import polars as pl

from pipelines.readers.document import USER
from transforms.rulebook import DayRules, Rulebook
from transforms.rulebook.amendments import found_amendments
from warehouse.catalogue import TABLES
from warehouse.files import sha256
from warehouse.store import Draft, Warehouse


class Workspace:
    def __init__(self, warehouse: Warehouse, settlement_round: str | None = None) -> None:
        """With a `settlement_round`, days are worked out at its prices and readings rather than the latest."""
        self.warehouse, self.round = warehouse, settlement_round
        self._drafts: dict[date | None, Draft] = {}
        self._references: dict[tuple[str, bool], pl.DataFrame] = {}
        self._reference_dates: dict[tuple[str, bool], list[date]] = {}
        self._in_force: dict[tuple[str, bool, int], tuple[pl.DataFrame, str]] = {}
        self._rulebooks: dict[bool, Rulebook] = {}
        self._days_with: dict[tuple[str, bool], list[date]] = {}
        self._standing: dict[tuple[str, bool], list[tuple[pl.DataFrame, str]]] = {}

    def draft(self, day: date | None) -> Draft:
        if day not in self._drafts:
            self._drafts[day] = self.warehouse.draft(day)
        return self._drafts[day]

    def forget(self, day: date | None) -> None:
        """Drop uncommitted changes; the next look at the day reads its current manifest."""
        self._drafts.pop(day, None)

    def rulebook(self, *, simulated: bool = False) -> Rulebook:
        if simulated not in self._rulebooks:
            read = self.draft(None).read
            documents = pl.concat([read("boe_summaries"), read("boe_documents")])
            amendments = found_amendments(documents, read("boe_procedures"), read("boe_references"))
            self._rulebooks[simulated] = Rulebook(self._whole_reference("parameters", simulated), amendments)
        return self._rulebooks[simulated]

    def rules(self, day: date) -> DayRules:
        return self.rulebook(simulated=self.draft(day).manifest.simulated).on(day)

    def reference(self, name: str, day: date) -> tuple[pl.DataFrame, str]:
        """The rows of a reference table that apply on a day, and their digest.

        Days depend on the digest, so a row valid from next month leaves this month's results current.
        """
        simulated = self.draft(day).manifest.simulated
        rows = self._whole_reference(name, simulated)
        dates = self._reference_dates[name, simulated]
        era = (name, simulated, sum(first_day <= day for first_day in dates))
        if era not in self._in_force:
            in_force = _in_force(name, rows, day) if dates else rows
            self._in_force[era] = in_force, sha256(in_force.write_csv().encode())[:16]
        return self._in_force[era]

    def standing(self, name: str, day: date, *, simulated: bool = False) -> tuple[pl.DataFrame, str]:
        """A user's rows of earlier days that still hold when this one starts, and their digest (empty for none)."""
        key, table = (name, simulated), TABLES[name]
        if key not in self._days_with:
            manifests = ((held, self.warehouse.manifest(held)) for held in self.warehouse.days())
            self._days_with[key] = [
                held for held, found in manifests if any(found.parts(name, USER)) and (simulated or not found.simulated)
            ]
            self._standing[key] = [(table.empty(), "")]
        days, after = self._days_with[key], self._standing[key]
        earlier = bisect_left(days, day)
        for held in days[len(after) - 1 : earlier]:
            rows = pl.concat([after[-1][0], self.warehouse.read(name, held, USER)])
            rows = rows.sort(*table.holds_by, "time").unique(table.holds_by, keep="last", maintain_order=True)
            after.append((rows, sha256(rows.write_csv().encode())[:16]))
        return after[earlier]

    def _whole_reference(self, name: str, simulated: bool) -> pl.DataFrame:
        if (name, simulated) not in self._references:
            rows = self.draft(None).read(name)
            if "simulated" in rows.columns:
                # Invented values never reach a real day. On a simulated one they take the real rows' place.
                invented = rows.filter("simulated") if simulated else rows.clear()
                real = rows.filter(~pl.col("simulated"))
                shared = [column for column in TABLES[name].replace_by if column != "simulated"]
                if not invented.is_empty():
                    whole_list = TABLES[name].snapshots or not shared
                    real = real.clear() if whole_list else real.join(invented, on=shared, how="anti", nulls_equal=True)
                rows = TABLES[name].conform(pl.concat([real, invented]))
            self._references[name, simulated] = rows
            dated = "valid_from" in rows.columns
            self._reference_dates[name, simulated] = rows["valid_from"].unique().to_list() if dated else []
        return self._references[name, simulated]


def _in_force(name: str, rows: pl.DataFrame, day: date) -> pl.DataFrame:
    table, valid_from = TABLES[name], pl.col("valid_from")
    if table.snapshots:
        # Before the first snapshot, that one stands in; its later `valid_from` tells the reader so.
        return rows.filter(valid_from == pl.coalesce(valid_from.filter(valid_from <= day).max(), valid_from.min()))
    # A unit's co-owners hold together, and give way together to its later rows.
    subject = [column for column in table.key if column not in ("valid_from", "co_owner")]
    return rows.filter(valid_from <= day).filter(valid_from == valid_from.max().over(subject))
