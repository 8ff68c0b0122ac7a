"""`demo`: one simulated provider's morning, and an audit of simulated publications with planted errors."""

import os
import shlex
import subprocess
import sys
import tempfile
from argparse import Namespace
from datetime import date
from pathlib import Path

from dbt_like_sql import runner
from pipelines.api import Cuadre
from pipelines.checks import validator
from pipelines.cli import main
from pipelines.cli.display import day_ranges, euros
from pipelines.cli.run import conclude
from pipelines.home import default_home
from pipelines.processes import process_pool
from pipelines.progress import Progress
from pipelines.simulator.demo_days import DAYS, write_demo_day, write_morning
from pipelines.simulator.provider import DAY, PROVIDER
from pipelines.views_file import ensure_views_file
from warehouse.store import Warehouse

AUDITED = (date(2025, 10, 25), date(2025, 10, 26))
EXAMPLES = "examples"


def demo(arguments: Namespace) -> int:
    cuadre, warehouse, progress = Cuadre(arguments.home, quiet=False), Warehouse(arguments.home), Progress()
    examples, reports = arguments.home / EXAMPLES, arguments.home / "reports"
    planted: set[tuple[object, ...]] = set()
    with tempfile.TemporaryDirectory(prefix="cuadre-demo-") as folder:
        with process_pool(1) as pool:
            days = [pool.submit(write_demo_day, day, Path(folder)) for day in DAYS]
            _prepare(warehouse, progress)
            overcharge = write_morning(examples)
            for done, findings in enumerate(days, 1):
                progress.step("simulating", done, len(days))
                planted.update(map(tuple, findings.result()))
        validator.start_beside()
        cuadre.load(folder, examples)
    report = cuadre.run_days([*DAYS, DAY], offline=True)
    if (arguments.verbose or report.problems) and (status := conclude(warehouse, report)):
        return status

    home = [] if arguments.home == default_home() else ["--home", str(arguments.home)]
    claim = str(reports / f"reclamacion_{DAY}.xlsx")
    reports.mkdir(exist_ok=True)
    story = {
        f"1. The SIMULATED provider {PROVIDER} has loaded its exports, the public prices and REE's statements.": [
            "day",
            str(DAY),
        ],
        "2. Its statement came in two rounds. What did the second change?": [
            *("changes", str(DAY), "--between", "C1", "C2")
        ],
        f"3. The simulator overcharged {euros(overcharge)} € in C2. Here are the claim and its deadlines, in Spanish.": [
            *("reconcile", str(DAY), "--lang", "es", "--out", claim)
        ],
    }
    for caption, command in story.items():
        if status := _show(caption, [*command, *home]):
            return status

    findings = runner.query(warehouse, "SELECT day, period, check_name, direction, party FROM findings")
    found = {finding for finding in findings.rows() if finding[0] in report.days}
    print(
        f"4. With the I90, Cuadre audits the whole market: {day_ranges(DAYS)}.\n"
        f"The simulator's planted errors should give {len(planted)} findings: "
        f"{len(planted & found)} were found, and {len(found - planted)} others.\n"
        f"Next: {_typed(['findings', *home])}, or {_typed(['ui', *home])}\n"
        f"The provider's files are in {examples}"
    )
    page, _ = cuadre.report("audit", *AUDITED, out=reports)
    print(f"Open the audit report in a browser: {page}")
    return 0


def _show(caption: str, command: list[str]) -> int:
    """Run a command as the user would type it."""
    print(f"{caption}\n$ {_typed(command)}", flush=True)
    status = main(command)
    print()
    sys.stdout.flush()
    return status


def _typed(command: list[str]) -> str:
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["cuadre", *command])


def _prepare(warehouse: Warehouse, progress: Progress) -> None:
    """Setting up a new warehouse takes as long as the simulation, and needs none of it."""
    from pipelines.assets.instance import dagster_home

    dagster_home(warehouse)
    ensure_views_file(warehouse, progress)
