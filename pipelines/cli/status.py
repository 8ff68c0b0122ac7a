"""`status`."""

from argparse import Namespace
from collections import Counter, defaultdict
from datetime import date

from dbt_like_sql import runner
from pipelines.cli.display import day_ranges, table
from pipelines.cli.ingest import feed_names
from pipelines.cli.own import your_parties
from pipelines.cli.screen import WIDTH, Screen
from pipelines.cli.spans import asked_days
from pipelines.disputes.history import results_of
from pipelines.mine import my_parties
from pipelines.party_findings import findings_of
from pipelines.progress import Progress
from pipelines.sources.plan import Planner
from pipelines.sources.timetable import clock
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from pipelines.views_file import ensure_views_file
from warehouse.store import Warehouse

_SHEETS_LISTED = 6
_HEADER_PADDING = 2


def status(arguments: Namespace) -> int:
    warehouse = Warehouse(arguments.home)
    asked = asked_days(arguments) if arguments.first else None
    ensure_views_file(warehouse, Progress())
    workspace, days = Workspace(warehouse), asked or warehouse.days()
    say = Screen.of(arguments)
    if days:
        print(_days(workspace, days, say))
    else:
        print(f"{warehouse.home} has no days yet.\nTry `cuadre demo`, `cuadre load PATH` or `cuadre run DAY`.")
    real = [day for day in days if not workspace.draft(day).manifest.simulated]
    lines = missing_lines(warehouse, real, also_watched=asked is None)
    if real or len(lines) > 1:
        print("", *map(say.wrapped, lines), sep="\n")
    return 0


def missing_lines(warehouse: Warehouse, days: list[date] | None = None, *, also_watched: bool = True) -> list[str]:
    planner = Planner(warehouse, clock())
    days_by_gap: dict[tuple[str, str], list[date]] = defaultdict(list)
    for feed, day, why in [*planner.missing(days or []), *(planner.missing() if also_watched else [])]:
        days_by_gap[feed.name, why] += feed.days_of(day)
    feeds_by_gap = defaultdict(list)
    for (name, why), gap in days_by_gap.items():
        feeds_by_gap[day_ranges(gap, most=len(gap)), why].append(name)
    lines = [f"  {when}: {feed_names(names)} ({why})" for (when, why), names in sorted(feeds_by_gap.items())]
    return ["Missing", *lines] if lines else ["Nothing that is due is missing."]


def _days(workspace: Workspace, days: list[date], say: Screen) -> str:
    warehouse, headers = workspace.warehouse, ["day", "loaded", "results", "findings"]
    states = [_state(workspace, day) for day in days]
    rows: list[list[object]] = [[day, "", *state[1:]] for day, state in zip(days, states, strict=True)]
    lines = []
    if mine := my_parties(warehouse, days):
        lines.append(say.wrapped(f"{your_parties(mine, say)}: `yours` counts their ledger entries and their findings."))
        held = runner.query(warehouse, "SELECT day, party FROM ledger WHERE list_contains(?, party)", [[*mine]], days)
        entries, found = (Counter(each.filter(mine.has)["day"]) for each in (held, findings_of(warehouse, days, mine)))
        headers.insert(1, "yours")
        for day, row in zip(days, rows, strict=True):
            row.insert(1, None if row[-1] is None else f"{entries.get(day, 0):,} / {found[day]:,}")
    room = WIDTH - len(table(headers, rows).splitlines()[1]) + len("loaded") + _HEADER_PADDING
    for row, (loaded, *_) in zip(rows, states, strict=True):
        row[-3] = ", ".join(loaded) if say.verbose else _fitted(loaded, room)
    lines.append(table(headers, rows))
    if any(row[-3] != ", ".join(state[0]) for row, state in zip(rows, states, strict=True)):
        lines.append("--verbose names all that is loaded.")
    return "\n".join(lines)


def _fitted(names: list[str], room: int) -> str:
    """
    >>> _fitted(["I90", "meter_readings", "redispatches"], 20)
    'I90, 2 more'
    """
    shorter = (", ".join([*names[:kept], f"{len(names) - kept} more"]) for kept in range(len(names) - 1, 0, -1))
    return next((text for text in (", ".join(names), *shorter) if len(text) <= room), f"{len(names)} inputs")


def _state(workspace: Workspace, day: date) -> tuple[list[str], str, int | None]:
    """What is loaded, how the results stand, and the number of findings."""
    draft = workspace.draft(day)
    manifest = draft.manifest
    if not engine.has_inputs(workspace, day):
        return ["nothing"], "none", None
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
        return loaded, "not computed", None
    findings = sum(file.rows for _, file in manifest.parts("findings"))
    return loaded, "stale: run it again" if engine.is_stale(workspace, day) else "computed", findings
