"""`demo`: the whole job on simulated publications, with planted errors to find."""

import os
import shlex
import subprocess
import tempfile
from argparse import Namespace
from datetime import date
from pathlib import Path

from dbt_like_sql import runner
from pipelines.api import Cuadre
from pipelines.checks import validator
from pipelines.cli.run import conclude
from pipelines.home import default_home
from pipelines.processes import process_pool
from pipelines.progress import Progress
from pipelines.simulator.demo_days import DAYS, write_demo_day
from pipelines.views_file import ensure_views_file
from warehouse.store import Warehouse

AUDITED = (date(2025, 10, 25), date(2025, 10, 26))


def demo(arguments: Namespace) -> int:
    cuadre, warehouse, progress = Cuadre(arguments.home, quiet=False), Warehouse(arguments.home), Progress()
    planted: set[tuple[object, ...]] = set()
    with tempfile.TemporaryDirectory(prefix="cuadre-demo-") as folder:
        with process_pool(1) as pool:
            days = [pool.submit(write_demo_day, day, Path(folder)) for day in DAYS]
            _prepare(warehouse, progress)
            for done, findings in enumerate(days, 1):
                progress.step("simulating", done, len(days))
                planted.update(map(tuple, findings.result()))
        validator.start_beside()
        cuadre.load(folder)
    status = conclude(warehouse, cuadre.run_days(DAYS, offline=True))
    found = set(
        runner.query(warehouse, "SELECT day, period, check_name, direction, party FROM findings", days=DAYS).rows()
    )
    print(
        f"\nThe simulator's planted errors should give {len(planted)} findings: "
        f"{len(planted & found)} were found, and {len(found - planted)} others."
    )
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    home = "" if arguments.home == default_home() else " " + quoted(["--home", str(arguments.home)])
    print(f'Next: cuadre sql{home} "FROM findings", or cuadre ui{home}')
    page, _ = cuadre.report("audit", *AUDITED, out=warehouse.home / "reports")
    print(f"Open the audit report in a browser: {page}")
    return status


def _prepare(warehouse: Warehouse, progress: Progress) -> None:
    """Setting up a new warehouse takes as long as the simulation, and needs none of it."""
    from pipelines.assets.instance import dagster_home

    dagster_home(warehouse)
    ensure_views_file(warehouse, progress)
