"""`run`: the main job."""

import sys
from argparse import Namespace

from pipelines.api import Cuadre, RunReport
from pipelines.cli.ingest import tell_of_fetch
from pipelines.cli.screen import Screen
from pipelines.cli.spans import asked_span
from pipelines.cli.status import missing_lines
from pipelines.cli.summary import summary
from pipelines.errors import BadInputError
from warehouse.store import Warehouse


def run(arguments: Namespace) -> int:
    if arguments.nightly == bool(arguments.first):
        raise BadInputError("run", "give either the days, FROM [TO], or --nightly")
    cuadre = Cuadre(arguments.home, quiet=False, workers=arguments.workers, cluster=arguments.cluster)
    warehouse = Warehouse(arguments.home)
    if arguments.nightly:
        report = cuadre.nightly(offline=arguments.offline)
    else:
        report = cuadre.run(*asked_span(arguments), offline=arguments.offline)
    status = conclude(warehouse, report, Screen.of(arguments))
    if arguments.nightly:
        print("", *missing_lines(warehouse), sep="\n")
    return status or int(arguments.strict and report.mismatches > 0)


def conclude(warehouse: Warehouse, report: RunReport, say: Screen | None = None) -> int:
    status = tell_of_fetch(report.fetched)
    print(summary(warehouse, report, say or Screen("en")))
    for problem in report.problems:
        print(f"FAILED {problem}", file=sys.stderr)
    return status or (2 if report.problems else 0)
