"""`verify` and `clean`."""

import sys
from argparse import Namespace
from datetime import timedelta

from pipelines.api import Cuadre
from pipelines.cli.display import counted
from pipelines.disputes.keeping import versions_to_keep
from pipelines.errors import BadInputError, CuadreError
from pipelines.loading.rebuild import rebuild_loaded
from pipelines.progress import Progress
from pipelines.views_file import refresh_views_file
from warehouse import integrity
from warehouse.store import Warehouse

_REMEDIES = {
    "current": "`cuadre verify --rebuild` makes it again",
    "earlier": "only an earlier version uses it, and `cuadre clean` removes those",
    "raw": "load the original file again",
    "manifest": "restore it from a backup, or copy the day's last one from the history folder",
}


def verify(arguments: Namespace) -> int:
    warehouse, problems = _existing(arguments), []
    if arguments.rebuild:
        problems = rebuild_loaded(warehouse, Progress())
        if not problems:
            report = Cuadre(arguments.home, quiet=False).nightly(offline=True)
            problems = report.problems
            print(f"Rebuilt {counted(len(report.recomputed), 'day')} from the raw store.")
    found = integrity.verify(warehouse)
    print(f"Verified {counted(found.files, 'file')}: {len(found.damage) or 'none'} damaged.")
    for line in (*problems, *(f"{d.path} {d.problem}; {_REMEDIES[d.kind]}" for d in found.damage)):
        print(line, file=sys.stderr)
    return 2 if problems or found.damage else 0


def clean(arguments: Namespace) -> int:
    if not 0 <= arguments.older_than < 36_500:
        raise BadInputError("--older-than", "give a number of days, 0 or more")
    warehouse = _existing(arguments)
    if not refresh_views_file(warehouse, Progress()) and not arguments.dry_run:
        raise CuadreError("Nothing was removed, since that file may still name earlier versions. Close it first")
    keep = versions_to_keep(warehouse)
    done = integrity.clean(warehouse, timedelta(days=arguments.older_than), keep, dry_run=arguments.dry_run)
    amount = (
        f"{counted(done.versions, 'earlier version')}: {counted(done.files, 'file')}, {done.bytes / 2**20:,.1f} MiB"
    )
    print(f"{'Would remove' if arguments.dry_run else 'Removed'} {amount}.")
    for path in done.in_use:
        print(f"{path} is open elsewhere or read-only, and was left for next time", file=sys.stderr)
    return 0


def _existing(arguments: Namespace) -> Warehouse:
    """A mistyped folder must not pass for a sound warehouse."""
    warehouse = Warehouse(arguments.home)
    if not warehouse.exists:
        raise BadInputError(str(warehouse.home), "there is no warehouse here. Check --home or CUADRE_HOME")
    return warehouse
