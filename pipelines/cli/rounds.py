"""`rounds`."""

from argparse import Namespace
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import polars as pl

from pipelines.cli.display import clock_time, day_ranges, euros, table
from pipelines.cli.own import your_parties
from pipelines.cli.screen import Screen
from pipelines.cli.spans import asked_days
from pipelines.disputes.history import History, latest_round, ledger_of, name_runs, rounds_in
from pipelines.disputes.lineage import slot_name
from pipelines.errors import BadInputError
from pipelines.mine import my_parties
from warehouse.manifest import Manifest
from warehouse.names import version_names
from warehouse.store import Warehouse

_TABLES_LISTED = 4


def rounds(arguments: Namespace) -> int:
    warehouse, days = Warehouse(arguments.home), asked_days(arguments)
    if arguments.name is not None:
        if not arguments.first:
            raise BadInputError("--name", "give the days or the month to name")
        named = name_runs(warehouse, days, arguments.name)
        print(f"Named the present run {arguments.name.upper()}: {day_ranges(named)}.")
        return 0
    history = History(warehouse)
    mine = my_parties(warehouse, days)
    rows = [row for day in days for row in _version_rows(history, day, my_parties(warehouse, [day]))]
    if not rows:
        print("Nothing is kept of those days.")
        return 0
    if mine:
        print(f"{your_parties(mine, Screen.of(arguments))}: `your €` is their net amount, estimates included.")
    own = ["your €"] if mine else []
    print(table(("day", "version", *own, "committed (UTC)", "what", "ledger entries", "latest round", "names"), rows))
    held: dict[tuple[str, str], list[date]] = {}
    for day in days:
        for source, names in rounds_in(warehouse.manifest(day)).items():
            for name in names:
                held.setdefault((source, name), []).append(day)
    listed = table(("table", "round", "days"), ((*key, day_ranges(days)) for key, days in sorted(held.items())))
    print(f"\nREE's rounds\n{listed}" if held else "\nNone of REE's rounds is loaded (reganecu, liquicomun).")
    return 0


def _version_rows(history: History, day: date, mine: list[str]) -> Iterator[tuple[object, ...]]:
    runs, names = {run.version for run in history.runs(day)}, version_names(history.warehouse, day)
    before = Manifest("")
    for version in history.versions(day):
        slots = (s for s in {*version.sources, *before.sources} if version.files.get(s) != before.files.get(s))
        tables = sorted({_loaded_name(slot) for slot in slots})
        more = f" and {len(tables) - _TABLES_LISTED} more" if len(tables) > _TABLES_LISTED else ""
        is_run = version.version in runs
        yield (
            day,
            f"v{version.version}",
            *([_net(history.warehouse, version, mine) if is_run else None] if mine else []),
            clock_time(version.committed_at),
            (f"load: {', '.join(tables[:_TABLES_LISTED])}{more}" if tables and not is_run else "run")
            + " (simulated)" * version.simulated,
            f"{sum(file.rows for _, file in version.parts('ledger')):,}" if is_run else None,
            latest_round(version),
            " ".join(name for name, number in names.items() if number == version.version),
        )
        before = version


def _net(warehouse: Warehouse, run: Manifest, parties: list[str]) -> str:
    amounts = ledger_of(warehouse, run).filter(pl.col("party").is_in(parties))["amount_eur"]
    return euros(sum(amounts, Decimal(0)) if len(amounts) else None)


def _loaded_name(slot: str) -> str:
    name, _, part = slot.partition("/")
    return "I90" if name.startswith("i90") else slot_name((None, name, part.partition(" ")[0]))
