"""A day of aFRR settled by the rules and by the simulator, and the error of the estimate from public data."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import fields
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

import polars as pl

from pipelines.simulator.afrr.closed_loop import generate
from pipelines.simulator.afrr.inputs import Inputs
from pipelines.simulator.afrr.settlement import ledger, settle
from transforms.afrr import settle_afrr
from transforms.afrr.day import LEAD_PERIODS
from transforms.afrr.estimate import estimate_prices
from transforms.afrr.published import KEY
from transforms.afrr.settlement import IS_ENERGY, ledger_entries
from transforms.exact import rounded
from transforms.market_time import market_day, midnight_utc, period_start
from transforms.ptr import ramp_programmes
from transforms.rulebook import Rulebook
from warehouse.catalogue import TABLES

DAY = date(2025, 3, 3)
PICASSO_DAY = date(2025, 10, 25)
_RUNS = 3
_Result = TypeVar("_Result")
Tables = dict[str, pl.DataFrame]


def as_tables(inputs: Inputs) -> Tables:
    """The simulator's rows as the warehouse holds them."""
    tables = {}
    for name in (field.name for field in fields(inputs)):
        table, given = TABLES[name], getattr(inputs, name)
        columns = dict(zip(given[0]._fields, zip(*given, strict=True), strict=True)) if given else {}
        rows = pl.DataFrame(columns, schema={column: table.schema[column] for column in columns})
        if "time" in columns:
            rows = rows.with_columns(day=market_day(pl.col("time") - pl.duration(seconds=int(table.stamped_at_end))))
        if "period" in columns:
            rows = rows.with_columns(period_minutes=15).with_columns(period_start(midnight_utc(pl.col("day"))))
        tables[name] = table.conform(rows.with_columns(origin=pl.lit("user")) if given else rows)
    return tables


def amounts_of(tables: Tables, day: date) -> pl.DataFrame:
    """Everything from the programmes and the telemetry to each quarter-hour's amounts."""
    rules = Rulebook(tables["parameters"]).on(day)
    telemetry = tables["afrr_provider_cycles"]
    ptr = ramp_programmes(tables["provider_programs"], rules, LEAD_PERIODS) if telemetry["ptr_mw"].has_nulls() else None
    offers, system, requirements = (tables[n] for n in ("afrr_offers", "afrr_system_cycles", "reserve_requirements"))
    return settle_afrr(
        offers, system, telemetry, rules, ptr=ptr, requirements=requirements, published_offers=True
    ).amounts


def ledger_of(tables: Tables, day: date) -> dict[tuple[int, str, str], Decimal]:
    entries = ledger_entries(amounts_of(tables, day), Rulebook().on(day))
    return {
        (period, party, code): eur
        for period, party, code, eur in entries["period", "party", "code", "amount_eur"].rows()
    }


def estimate_error(tables: Tables, day: date, *, mean_price: bool = False) -> float:
    """Σ|estimate − settlement| over Σ|settlement|, in percent, with the energy rounded as in sheet 37."""
    true = amounts_of(tables, day).filter(IS_ENERGY)
    weighted = (pl.col("mwh") * pl.col("price")).sum() / pl.col("mwh").sum()
    means = true.group_by(KEY[:2]).agg(price=rounded(weighted, 3)).filter(mean_price)
    estimated = estimate_prices(true.select(*KEY, mwh=rounded(pl.col("mwh"), 1)), tables["afrr_offers"], means)
    eur = (pl.col("mwh").cast(pl.Float64) * pl.col("price").cast(pl.Float64)).alias("eur")
    both = true.select(*KEY, eur).join(estimated.select(*KEY, eur), on=KEY, how="left").fill_null(0)
    share: float = both.select((pl.col("eur") - pl.col("eur_right")).abs().sum() / pl.col("eur").abs().sum()).item()
    return round(100 * share, 1)


def measure(providers: int = 30, hours: int = 24) -> dict[str, float]:
    """Times are from rows in memory to ledger entries: the rules' best of three, and the simulator's only one.

    Processor time, summed over threads, is given too, because other work on the machine disturbs it less.
    """
    inputs = generate(DAY, providers=providers, hours=hours)
    tables = as_tables(inputs)
    simulator_seconds, simulator_cpu_seconds, expected = _timed(lambda: ledger(settle(inputs), DAY))
    inputs = Inputs()  # Frees the simulator's rows.
    runs = [_timed(lambda: ledger_of(tables, DAY)) for _ in range(_RUNS)]
    seconds, cpu_seconds, found = min(run[0] for run in runs), min(run[1] for run in runs), runs[0][2]
    picasso = as_tables(generate(PICASSO_DAY, providers=providers, hours=hours))
    return {
        "provider_cycles": tables["afrr_provider_cycles"].height,
        "seconds": round(seconds, 3),
        "peak_mb": _peak_mb(tables),
        "simulator_seconds": round(simulator_seconds, 1),
        "times_faster": round(simulator_seconds / seconds, 1),
        "cpu_seconds": round(cpu_seconds, 3),
        "simulator_cpu_seconds": round(simulator_cpu_seconds, 1),
        "times_less_cpu": round(simulator_cpu_seconds / cpu_seconds, 1),
        "entries": len(found),
        "entries_with_other_cents": sum(found.get(key, 0) != expected.get(key, 0) for key in {*found, *expected}),
        "estimate_error_percent": estimate_error(tables, DAY),
        "estimate_error_percent_with_mean_price": estimate_error(tables, DAY, mean_price=True),
        "picasso_estimate_error_percent": estimate_error(picasso, PICASSO_DAY),
        "picasso_estimate_error_percent_with_mean_price": estimate_error(picasso, PICASSO_DAY, mean_price=True),
    }


def _timed(work: Callable[[], _Result]) -> tuple[float, float, _Result]:
    started, cpu_started = time.perf_counter(), time.process_time()
    result = work()
    return time.perf_counter() - started, time.process_time() - cpu_started, result


def _peak_mb(tables: Tables) -> float:
    """Of a fresh process that reads the tables and settles them, since this one has held the simulator's rows."""
    with tempfile.TemporaryDirectory(prefix="cuadre-benchmark-") as folder:
        for name, rows in tables.items():
            rows.write_parquet(Path(folder, name))
        command = [sys.executable, "-m", "pipelines.benchmarks.afrr", folder]
        return float(subprocess.run(command, capture_output=True, check=True, cwd=Path(__file__).parents[2]).stdout)


def _settle_folder(folder: Path) -> float:
    ledger_of({path.name: pl.read_parquet(path) for path in folder.iterdir()}, DAY)
    # On Linux, getrusage would report the parent's peak.
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) // 1024 for line in lines if line.startswith("VmHWM")), float("nan"))


if __name__ == "__main__":
    print(_settle_folder(Path(sys.argv[1])) if sys.argv[1:] else json.dumps(measure(), indent=1))
