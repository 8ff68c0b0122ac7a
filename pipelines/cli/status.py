"""`status`."""

from argparse import Namespace
from collections import defaultdict
from datetime import date

from pipelines.cli.display import day_ranges, table
from pipelines.cli.ingest import feed_names
from pipelines.cli.spans import asked_days
from pipelines.disputes.history import results_of
from pipelines.progress import Progress
from pipelines.sources.plan import Planner
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from pipelines.views_file import ensure_views_file
from transforms.market_time import today
from warehouse.store import Warehouse

_SHEETS_LISTED = 6


def status(arguments: Namespace) -> int:
    warehouse = Warehouse(arguments.home)
    asked = asked_days(arguments) if arguments.first else None
    ensure_views_file(warehouse, Progress())
    workspace, days = Workspace(warehouse), asked or warehouse.days()
    if days:
        print(table(("day", "loaded", "results", "findings"), (_day_row(workspace, day) for day in days)))
    else:
        print(f"{warehouse.home} has no days yet. Try `cuadre demo`, `cuadre load PATH` or `cuadre run DAY`.")
    real = [day for day in days if not workspace.draft(day).manifest.simulated]
    lines = missing_lines(warehouse, real, also_watched=asked is None)
    if real or len(lines) > 1:
        print("", *lines, sep="\n")
    return 0


def missing_lines(warehouse: Warehouse, days: list[date] | None = None, *, also_watched: bool = True) -> list[str]:
    planner = Planner(warehouse, today())
    days_by_gap: dict[tuple[str, str], list[date]] = defaultdict(list)
    for feed, day, why in [*planner.missing(days or []), *(planner.missing() if also_watched else [])]:
        days_by_gap[feed.name, why] += feed.days_of(day)
    feeds_by_gap = defaultdict(list)
    for (name, why), gap in days_by_gap.items():
        feeds_by_gap[day_ranges(gap, most=len(gap)), why].append(name)
    lines = [f"  {when}: {feed_names(names)} ({why})" for (when, why), names in sorted(feeds_by_gap.items())]
    return ["Missing", *lines] if lines else ["Nothing that is due is missing."]


def _day_row(workspace: Workspace, day: date) -> tuple[object, ...]:
    draft = workspace.draft(day)
    manifest = draft.manifest
    if not engine.has_inputs(workspace, day):
        return day, "nothing", "none", None
    sheets = draft.read("i90_sheets")["sheet"]
    loaded = ["SIMULATED"] if manifest.simulated else []
    if len(sheets):
        listed = (
            " ".join(f"{sheet:02}" for sheet in sheets) if len(sheets) <= _SHEETS_LISTED else f"({len(sheets)} sheets)"
        )
        loaded.append(f"I90 {listed}")
    if indicators := draft.read("indicators")["indicator"].n_unique():
        loaded.append(f"indicators ({indicators})")
    others = (slot.partition("/")[0] for slot in manifest.sources if not slot.startswith(("i90", "indicators")))
    loaded += sorted(set(others))
    loaded = loaded or ["rows that hold from an earlier day"]
    if not results_of(manifest):
        return day, ", ".join(loaded), "not computed", None
    findings = sum(file.rows for _, file in manifest.parts("findings"))
    return (
        day,
        ", ".join(loaded),
        "stale: run it again" if engine.is_stale(workspace, day) else "computed",
        findings,
    )
