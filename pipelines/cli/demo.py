"""`demo`: the whole job on simulated publications, with planted errors to find."""

import shlex
import tempfile
from argparse import Namespace
from datetime import date
from pathlib import Path

from dbt_like_sql import runner
from pipelines.api import Cuadre
from pipelines.checks import validator
from pipelines.cli.run import conclude
from pipelines.home import default_home
from pipelines.progress import Progress
from pipelines.simulator import simulate_day
from pipelines.simulator.publications.i90 import I90Form
from warehouse.store import Warehouse

# A day under the hourly rules; then an ordinary day and the 25-hour day, one in each of the I90's containers.
DAYS: dict[date, I90Form] = {date(2016, 3, 1): "xls", date(2025, 10, 25): "xls", date(2025, 10, 26): "csv"}
AUDITED = (date(2025, 10, 25), date(2025, 10, 26))


def demo(arguments: Namespace) -> int:
    cuadre, warehouse, progress = Cuadre(arguments.home, quiet=False), Warehouse(arguments.home), Progress()
    validator.start_beside()
    planted: set[tuple[object, ...]] = set()
    with tempfile.TemporaryDirectory(prefix="cuadre-demo-") as folder:
        for done, (day, form) in enumerate(DAYS.items(), 1):
            progress.step("simulating", done, len(DAYS), day)
            simulated = simulate_day(day)
            simulated.write(Path(folder), form)
            planted.update(map(tuple, simulated.expected_findings))
        cuadre.load(folder)
    status = conclude(warehouse, cuadre.run_days(DAYS, offline=True))
    found = set(
        runner.query(warehouse, "SELECT day, period, check_name, direction, party FROM findings", days=DAYS).rows()
    )
    print(
        f"\nThe simulator's planted errors should give {len(planted)} findings: "
        f"{len(planted & found)} were found, and {len(found - planted)} others."
    )
    home = "" if arguments.home == default_home() else f" --home {shlex.quote(str(arguments.home))}"
    print(f'Next: cuadre sql{home} "FROM findings", or cuadre ui{home}')
    page, _ = cuadre.report("audit", *AUDITED, out=warehouse.home / "reports")
    print(f"Open the audit report in a browser: {page}")
    return status
