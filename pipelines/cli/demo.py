"""`demo`: one simulated provider's morning, and an audit of simulated publications with planted errors."""

import io
import os
import shlex
import subprocess
import tempfile
from argparse import Namespace
from contextlib import redirect_stdout
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from dbt_like_sql import runner
from pipelines.api import Cuadre
from pipelines.checks import validator
from pipelines.cli import main
from pipelines.cli.display import day_ranges, euros
from pipelines.cli.run import conclude
from pipelines.cli.screen import Screen
from pipelines.home import default_home
from pipelines.processes import process_pool
from pipelines.progress import Progress
from pipelines.simulator.demo_days import DAYS, write_demo_day, write_morning
from pipelines.simulator.provider import DAY, PROVIDER
from pipelines.views_file import ensure_views_file
from warehouse.store import Warehouse

AUDITED = (date(2025, 10, 25), date(2025, 10, 26))


class _Step(NamedTuple):
    caption: str
    command: list[str]
    paragraphs: int | None = None
    """How much of its output is shown without --verbose."""


def demo(arguments: Namespace) -> int:
    cuadre, warehouse = Cuadre(arguments.home, quiet=False), Warehouse(arguments.home)
    examples, reports = arguments.home / "examples", arguments.home / "reports"
    with tempfile.TemporaryDirectory(prefix="cuadre-demo-") as folder:
        overcharge, planted = _simulate(warehouse, examples, Path(folder))
        validator.start_beside()
        cuadre.load(folder, examples)
    report = cuadre.run_days([*DAYS, DAY], offline=True)
    if arguments.verbose or report.problems:
        if status := conclude(warehouse, report, Screen("en", verbose=arguments.verbose)):
            return status
        print()

    home = [] if arguments.home == default_home() else ["--home", str(arguments.home)]
    reports.mkdir(exist_ok=True)
    for step in _story(overcharge, reports / f"reclamacion_{DAY}.xlsx"):
        if status := _show(step, home, whole=arguments.verbose):
            return status

    findings = "SELECT day, period, check_name, direction, party FROM findings"
    found = set(runner.query(warehouse, findings, days=report.days).rows())
    print(
        f"4. With REE's I90, the whole market is audited: {day_ranges(DAYS)}.\n"
        f"The simulator's planted errors should give {len(planted)} findings: "
        f"{len(planted & found)} were found, and {len(found - planted)} others.\n\n"
        f"The provider's files are in {examples}\n"
        f"Next: {_typed(['findings', *home])}, or {_typed(['ui', *home])}"
    )
    page, _ = cuadre.report("audit", *AUDITED, out=reports)
    print(f"Open the audit report in a browser: {page}")
    return 0


def _simulate(warehouse: Warehouse, examples: Path, audited: Path) -> tuple[Decimal, set[tuple[object, ...]]]:
    """Write the files, and return what was planted in them: the overcharge, and the findings that should follow."""
    progress, planted = Progress(), set[tuple[object, ...]]()
    with process_pool(1) as pool:
        morning = pool.submit(write_morning, examples)
        _prepare(warehouse, progress)
        for done, day in enumerate(DAYS, 1):
            progress.step("simulating", done, len(DAYS))
            planted.update(map(tuple, write_demo_day(day, audited)))
        return morning.result(), planted


def _story(overcharge: Decimal, claim: Path) -> list[_Step]:
    return [
        _Step(f"1. The simulated provider {PROVIDER} has loaded its exports and statements.", ["day", str(DAY)]),
        _Step("2. Its statement came in two rounds.", ["changes", str(DAY), "--between", "C1", "C2"], paragraphs=2),
        _Step(
            f"3. The simulator planted an overcharge of {euros(overcharge)} € in C2. The claim goes to REE in Spanish.",
            ["reconcile", str(DAY), "--lang", "es", "--out", str(claim)],
            paragraphs=1,
        ),
    ]


def _show(step: _Step, home: list[str], *, whole: bool) -> int:
    """Run the command as the user would type it."""
    print(f"{step.caption}\n$ {_typed([*step.command, *home])}", flush=True)
    with redirect_stdout(io.StringIO()) as printed:
        status = main([*step.command, *home])
    paragraphs = printed.getvalue().rstrip().split("\n\n")
    shown = paragraphs if whole else paragraphs[: step.paragraphs]
    print("\n\n".join(shown) + "\n…" * (shown != paragraphs), end="\n\n", flush=True)
    return status


def _typed(command: list[str]) -> str:
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["cuadre", *command])


def _prepare(warehouse: Warehouse, progress: Progress) -> None:
    """Setting up a new warehouse takes as long as the simulation, and needs none of it."""
    from pipelines.assets.instance import dagster_home

    dagster_home(warehouse)
    ensure_views_file(warehouse, progress)
