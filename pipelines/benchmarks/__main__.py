"""Every benchmark in one run: `make bench`."""

import tempfile
from argparse import ArgumentParser
from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import cache
from pathlib import Path

from dbt_like_sql.models import built_in_models, needed_by
from pipelines.api import Cuadre
from pipelines.benchmarks import afrr, profile, tertiary, workbook
from pipelines.benchmarks.commands import cuadre, median_seconds, timed
from pipelines.benchmarks.full_day import DAY, repeat_day, write_full_day
from pipelines.processes import cores, process_pool
from warehouse.store import Warehouse

# As `cuadre run --nightly` does it, with files on disk in place of downloads.
_NIGHT = """
import gc, sys
from pipelines.processes import stop_pools, tune
tune()
from pipelines.checks.validator import start_beside
start_beside()
from pipelines import Cuadre
home, day, *files = sys.argv[1:]
Cuadre(home).load(*files)
assert not Cuadre(home).run(day, offline=True).problems
stop_pools()
gc.freeze()
"""
_NIGHTS = 5
_BACKFILL_DAYS = (4, 40)
_MART = "reserve_outcomes"
_MART_QUERY = f"SELECT month(day), direction, avg(recomputed_price), sum(recomputed_mw) FROM {_MART} GROUP BY ALL"
Figures = Mapping[str, float]


def _machine() -> Figures:
    """A yardstick that owes nothing to Cuadre's code."""
    return {
        "cores": cores(),
        "importing_the_libraries_seconds": timed("-c", "import dagster, duckdb, great_expectations, polars").seconds,
    }


class Benchmarks:
    def __init__(self, folder: Path, esios_python: str | None) -> None:
        self._folder, self._esios_python = folder, esios_python
        self._files = cache(self._simulated_files)
        self._warehouse = cache(self._computed_day)

    def all(self) -> dict[str, Callable[[], Figures]]:
        return {
            "machine": _machine,
            "workbook": lambda: workbook.measure(next(self._files().glob("public/I90DIA*")), self._esios_python),
            "tertiary": tertiary.measure,
            "afrr": afrr.measure,
            "night": lambda: self._night("public"),
            "night_with_telemetry": lambda: self._night("public", "private"),
            "backfill": lambda: self._backfill("public", "private"),
            "backfill_profile": self._backfill_profile,
            "commands": self._commands,
            "demo": lambda: cuadre("demo", "--home", self._folder / "demo")._asdict(),
        }

    def _simulated_files(self) -> Path:
        if not (self._folder / "files").exists():
            write_full_day(self._folder / "files")
        return self._folder / "files"

    def _computed_day(self, *kinds: str) -> Warehouse:
        home = Path(tempfile.mkdtemp(dir=self._folder))
        timed("-c", _NIGHT, home, DAY, *(self._files() / kind for kind in kinds))
        return Warehouse(home)

    def _night(self, *kinds: str) -> Figures:
        """One process loads the day's files and runs it, in a warehouse that has run before."""
        nights = []
        for _ in range(_NIGHTS):
            with tempfile.TemporaryDirectory(dir=self._folder) as home:
                needs = Path(home, "reserve_requirements.csv")
                needs.write_text("day,period,direction,mw\n2026-01-01,1,up,1\n")
                timed("-c", _NIGHT, home, "2026-01-01", needs)
                nights.append(timed("-c", _NIGHT, home, DAY, *(self._files() / kind for kind in kinds)))
        nights.sort()
        return nights[_NIGHTS // 2]._asdict() | {"quickest": nights[0].seconds, "slowest": nights[-1].seconds}

    def _backfill(self, *kinds: str) -> Figures:
        """Recomputing and checking days that are already loaded."""
        figures: dict[str, float] = {}
        for days in _BACKFILL_DAYS:
            with tempfile.TemporaryDirectory(dir=self._folder) as home:
                repeat_day(self._warehouse(*kinds), Warehouse(home), days)
                usage = cuadre("run", DAY, DAY + timedelta(days - 1), "--offline", "--home", home)
                nothing_new = median_seconds("run", "--nightly", "--offline", "--home", home)
            figures |= {f"{days}_days_{name}": value for name, value in usage._asdict().items()}
        return figures | {"seconds_a_day": usage.seconds / days, f"nothing_new_in_{days}_days_seconds": nothing_new}

    def _backfill_profile(self) -> Figures:
        with tempfile.TemporaryDirectory(dir=self._folder) as home, process_pool(1, threads_each=1) as pool:
            repeat_day(self._warehouse("public", "private"), Warehouse(home), _BACKFILL_DAYS[0])
            figures: Figures = pool.submit(profile.seconds_a_day, Path(home)).result()
        return figures

    def _commands(self) -> Figures:
        day = self._warehouse("public", "private")
        with tempfile.TemporaryDirectory(dir=self._folder) as year:
            Cuadre(year).sql("SELECT 1")
            repeat_day(day, Warehouse(year), 365, set(needed_by([_MART], built_in_models())[0]))
            return {
                "help_seconds": median_seconds("--help"),
                "nothing_new_seconds": median_seconds("run", DAY, "--offline", "--home", day.home),
                "mart_over_a_year_seconds": median_seconds("sql", _MART_QUERY, "--home", year),
            }


if __name__ == "__main__":
    parser = ArgumentParser("python -m pipelines.benchmarks", description="Measure Cuadre on full-size simulated days.")
    parser.add_argument("names", nargs="*", help="the benchmarks to run (default: all)")
    parser.add_argument("--esios-python", help="a Python that has python-esios, to compare with")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="work here, and reuse the simulated files next time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="cuadre-benchmark-") as scratch:
        for name, measure in Benchmarks(arguments.keep or Path(scratch), arguments.esios_python).all().items():
            if name in arguments.names or not arguments.names:
                print(name, *(f"\n  {label}: {round(value, 2):,}" for label, value in measure().items()), flush=True)
