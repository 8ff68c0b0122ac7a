"""A full-size simulated day, and warehouses of many such days."""

import json
import random
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path

import polars as pl

from pipelines.simulator import simulate_day
from pipelines.simulator.afrr.closed_loop import generate
from pipelines.simulator.afrr.user_files import user_files
from pipelines.simulator.publications.i90 import i90_zip
from pipelines.simulator.publications.sheets import ResultSheet, RowKey
from pipelines.simulator.reserve import simulate_reserve
from pipelines.simulator.tertiary import FULL_SIZE_OFFER_ROWS, simulate_tertiary
from warehouse.store import Warehouse

DAY = date(2026, 4, 1)
UNITS = 3_000
PROVIDERS = 30
# Six programmes, as a real book has, which with the offers makes about two million cells.
PROGRAMME_SHEETS = (1, 2, 19, 20, 26, 36)
_UNITS_IN_ZONES = 540


def write_full_day(folder: Path) -> None:
    """`public` gets the I90, the indicators and the unit list; `private` every provider's telemetry."""
    markets = (simulate_reserve, partial(simulate_tertiary, offer_rows=FULL_SIZE_OFFER_ROWS))
    simulated = simulate_day(DAY, markets=markets)
    book = simulated.write(folder / "public", "csv")[0]
    book.write_bytes(i90_zip(DAY, [*simulated.sheets, *_programmes()], "xls"))
    units = [
        {
            "UP Code": f"SU{number:03}",
            "Regulation Zone": f"S{number % PROVIDERS + 1:02}" if number <= _UNITS_IN_ZONES else "SZR",
            "BRP Code": f"SB{number % 200:03}",
        }
        for number in range(1, UNITS + 1)
    ]
    (folder / "public" / f"units_simulated_{DAY}.json").write_text(json.dumps({"ProgrammingUnits": units}))
    (folder / "private").mkdir()
    inputs = replace(generate(DAY, providers=PROVIDERS, hours=24), reserve_requirements=())
    for name, content in user_files(DAY, inputs).items():
        (folder / "private" / name).write_bytes(content)


def _programmes() -> list[ResultSheet]:
    rng = random.Random(0)
    tenths = [Decimal(value) / 10 for value in range(-300, 301)]
    rows: dict[RowKey, dict[int, Decimal]] = {
        (f"SU{number:03}", 1): dict(enumerate(rng.choices(tenths, k=96), 1)) for number in range(1, UNITS + 1)
    }
    keys = ("Unidad de Programación", "Tipo Oferta")
    return [ResultSheet(number, "Programa simulado", keys, "MWh", rows) for number in PROGRAMME_SHEETS]


def repeat_day(source: Warehouse, target: Warehouse, days: int, tables: set[str] | None = None) -> None:
    """Copy the day onto itself and those after it: what was loaded or, given `tables`, those."""
    original = source.draft(DAY)
    slots = original.manifest.sources if tables is None else original.manifest.files
    parts = [slot.split("/") for slot in slots if tables is None or slot.partition("/")[0] in tables]
    frames = [(name, part, original.read(name, part)) for name, part in parts]
    for offset in map(timedelta, range(days)):
        draft = target.draft(DAY + offset)
        draft.manifest.simulated, draft.manifest.sources = True, original.manifest.sources
        if tables is not None:
            # A query reads every manifest, so these are of full size although they name files that are not there.
            draft.manifest = replace(original.manifest.copy(), partition=draft.manifest.partition, version=0)
        for name, part, rows in frames:
            draft.put(name, part, rows.with_columns(pl.selectors.temporal() + offset))
        target.commit(draft)
    reference, copy = source.draft(None), target.draft(None)
    for name, part in (slot.split("/") for slot in reference.manifest.files):
        copy.put(name, part, reference.read(name, part))
    target.commit(copy)
