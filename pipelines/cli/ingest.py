"""`load`, `unload` and `fetch`."""

import os
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from pipelines import template_notes
from pipelines.api import Cuadre
from pipelines.cli.display import counted, day_ranges, table
from pipelines.cli.spans import asked_days, asked_span
from pipelines.errors import BadInputError, SourceError
from pipelines.loading import files
from pipelines.progress import Progress
from pipelines.readers.archives import is_clutter
from pipelines.readers.stamps import DAY_FIRST
from pipelines.sources.report import FetchReport
from pipelines.templates import write_templates
from pipelines.views_file import refresh_views_file
from warehouse.catalogue import INPUT_TABLES
from warehouse.schema import Table
from warehouse.store import Warehouse

_ALIKE = ("ignored the column", "there are no rows under the header")


def load(arguments: Namespace) -> int:
    report = Cuadre(arguments.home, quiet=False).load(*expanded(arguments.paths))
    for notice in _once_each(report.notices):
        print(notice, file=sys.stderr)
    print(f"Read {counted(report.files, 'file')}. {_changes(report.changed)}")
    print(table(("table", "rows"), ((name, f"{rows:,}") for name, rows in sorted(report.rows.items()))))
    return 0


def _once_each(notices: Iterable[str]) -> list[str]:
    """A month of daily exports would say the same thing thirty times."""
    alike = defaultdict(list)
    for notice in notices:
        cause = notice.partition(": ")[2]
        same = cause if cause.startswith(_ALIKE) or cause.endswith("my_parties") else notice
        alike[DAY_FIRST if cause.startswith(DAY_FIRST) else same].append(notice)
    return [first + (f" (likewise in {len(others)} more)" if others else "") for first, *others in alike.values()]


def expanded(paths: Iterable[Path]) -> list[Path]:
    """Windows' shells leave wildcards to the program."""

    def matches(path: Path) -> list[Path]:
        is_pattern = not {"*", "?"}.isdisjoint(path.name) and not os.path.lexists(path)
        named = (found for found in path.parent.glob("*") if found.match(path.name) and not is_clutter(found.name))
        return sorted(named) if is_pattern else []

    return [found for path in paths for found in matches(path) or [path]]


def input_table(name: str) -> Table:
    if name not in INPUT_TABLES:
        raise BadInputError(name, f"it is not an input table. These are {', '.join(INPUT_TABLES)}")
    return INPUT_TABLES[name]


def unload(arguments: Namespace) -> int:
    chosen, warehouse = input_table(arguments.table), Warehouse(arguments.home)
    if chosen.by_day != bool(arguments.first):
        raise BadInputError(chosen.name, "give the days, FROM [TO]" if chosen.by_day else "it has no days; give none")
    removed = files.unload(warehouse, chosen, asked_days(arguments) if chosen.by_day else [])
    refresh_views_file(warehouse, Progress())
    print(f"Dropped {counted(removed, 'row')} of {chosen.name}. The files stay in the raw store.")
    return 0


def template(arguments: Namespace) -> int:
    language = arguments.lang or ("es" if os.environ.get("CUADRE_LANG", "").lower().startswith("es") else "en")
    needed = [name for name in template_notes.PROVIDER_TABLES if name in INPUT_TABLES]
    tables = [
        input_table(name) for name in dict.fromkeys(arguments.tables or (INPUT_TABLES if arguments.all else needed))
    ]
    paths = write_templates(tables, arguments.out, arguments.format, language)
    width = max(len(path.name) for path in paths)
    # Standard output holds the paths alone, for scripts.
    if not sys.stdout.isatty():
        print(*paths, sep="\n")
    print(f"{arguments.out}{os.sep}", file=sys.stderr)
    for path, written in zip(paths, tables, strict=True):
        print(f"  {path.name:{width}}  {template_notes.purpose(written, language)}", file=sys.stderr)
    if not (arguments.tables or arguments.all):
        print(template_notes.closing(language), file=sys.stderr)
    return 0


def fetch(arguments: Namespace) -> int:
    report = Cuadre(arguments.home, quiet=False).fetch(*asked_span(arguments), refresh=arguments.refresh)
    print(f"Downloaded {counted(report.downloads, 'file')}. {_changes(report.changed)}")
    return tell_of_fetch(report)


def tell_of_fetch(report: FetchReport) -> int:
    """Say what did not come, and return the exit status that calls for."""
    waiting = []
    for label, days_by_feed in (("Not published yet", report.unpublished), ("Incomplete", report.incomplete)):
        feeds_by_days = defaultdict(list)
        for feed, days in days_by_feed.items():
            feeds_by_days[day_ranges(days)].append(feed)
        waiting += [f"{label} for {days}: {feed_names(feeds)}" for days, feeds in feeds_by_days.items()]
    for line in (
        *dict.fromkeys(report.notices),
        *waiting,
        *(f"FAILED {failure}" for failure in report.failures),
    ):
        print(line, file=sys.stderr)
    return SourceError.exit_status if report.failures else 0


def feed_names(feeds: Iterable[str]) -> str:
    names = list(dict.fromkeys(feeds))
    numbers = [name.removeprefix("indicator ") for name in names if name.startswith("indicator ")]
    indicators = [f"indicator{'s' if numbers[1:] else ''} {' '.join(numbers)}"] if numbers else []
    return ", ".join([*(name for name in names if not name.startswith("indicator ")), *indicators])


def _changes(changed: Iterable[date | None]) -> str:
    partitions = list(changed)
    days = [day for day in partitions if day]
    parts = [*([day_ranges(days)] if days else []), *(["the reference tables"] if None in partitions else [])]
    return f"Changed: {'; '.join(parts)}." if parts else "Nothing changed."
