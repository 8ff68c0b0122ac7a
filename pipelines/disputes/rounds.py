"""A day's results at the prices and readings of one settlement round. Nothing here is committed."""

from datetime import date

import polars as pl

from pipelines.disputes.history import History, latest_round
from pipelines.readers.document import USER
from pipelines.stages import engine
from pipelines.stages.stage import BY_ROUND, DayContext
from pipelines.stages.workspace import Workspace
from warehouse.manifest import Manifest
from warehouse.names import version_names
from warehouse.store import Draft, Warehouse

_USERS = [table for table, part in BY_ROUND.items() if part == USER]


def at_round(warehouse: Warehouse, day: date, name: str) -> tuple[Draft, dict[str, Manifest]]:
    """The results, and the earlier version from which each of the user's tables was taken, if any was."""
    workspace = Workspace(warehouse, name)
    draft, stored = workspace.draft(day), DayContext(Workspace(warehouse), day, ()).round
    earlier = {table: version for table in _USERS if (version := _take_back(draft, day, table, name))}
    # Demand is read by other rules in each round, even from rows that name none.
    if earlier or (stored != name and (stored or any(draft.manifest.parts("demand_days")))):
        engine.recompute(workspace, day)
    return draft, earlier


def _take_back(draft: Draft, day: date, table: str, name: str) -> Manifest | None:
    """Rows that give no round are taken as they were in that round: in the run of its name, or while it was the latest.

    If they changed meanwhile, the later ones may be the next round's, and are marked as such.
    """
    warehouse, slot, latest = draft.warehouse, f"{table}/{USER}", latest_round(draft.manifest)
    if latest == name or draft.read(table, USER)["round"].count():
        return None
    named = version_names(warehouse, day).get(name)
    versions = History(warehouse).versions(day)
    then = [v for v in versions if slot in v.files and (v.version == named if named else latest_round(v) == name)]
    files = {version.files[slot] for version in then}
    if files <= {draft.manifest.files.get(slot)}:
        return None
    rows = Draft(warehouse, then[-1]).read(table, USER)
    draft.put(table, USER, rows.with_columns(round=pl.lit(latest)) if len(files) > 1 else rows)
    return then[-1]
