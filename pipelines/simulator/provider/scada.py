"""A provider's telemetry as its control system exports it, and the mapping that says how to read it."""

from datetime import date, timedelta
from decimal import Decimal
from random import Random

from pipelines.simulator.afrr.inputs import Inputs
from pipelines.simulator.clock import MADRID
from pipelines.simulator.publications.user_tables import table_file

TIME_HEADER = "Marca temporal"
TAGS = {
    "state": "AGC.ZR1.EST",
    "output_mw": "AGC.ZR1.P_NETA",
    "setpoint_mw": "AGC.ZR1.SP",
    "ptr_mw": "AGC.ZR1.P_BASE",
    "reserve_up_mw": "AGC.ZR1.RES_SUB",
    "reserve_down_mw": "AGC.ZR1.RES_BAJ",
}
SYSTEM_TAGS = {"target_mw": "ICCP.REE.P_OBJ", "price_up": "ICCP.REE.PR_SUB", "price_down": "ICCP.REE.PR_BAJ"}
STATE_NUMBERS = {"OFF": 0, "ON": 1, "OFF_REE": 2, "PRUEBAS": 3}
TROUBLED_HOURS = range(15, 21)
JITTER_MS = 300
HOLE_CYCLES = (1, 3, 8)
BLANK_CELLS = 20


def export(rng: Random, day: date, inputs: Inputs, provider: str) -> dict[str, bytes]:
    """A column per tag, in Madrid time. In the troubled hours its stamps waver, and rows and cells are lost."""
    system = {row.time: row for row in inputs.afrr_system_cycles}
    cycles = [row for row in inputs.afrr_provider_cycles if row.provider == provider]
    troubled = [at for at, cycle in enumerate(cycles) if cycle.time.astimezone(MADRID).hour in TROUBLED_HOURS]
    jitter = {at: timedelta(milliseconds=rng.randint(-JITTER_MS, JITTER_MS)) for at in troubled}
    rows = {}
    for at, cycle in enumerate(cycles):
        stamp = (cycle.time + jitter.get(at, timedelta())).astimezone(MADRID)
        values = [*(getattr(cycle, tag) for tag in TAGS), *(getattr(system[cycle.time], tag) for tag in SYSTEM_TAGS)]
        rows[at] = [f"{stamp:%d/%m/%Y %H:%M:%S},{stamp.microsecond // 1000:03}", *map(_cell, values)]

    for at in rng.sample(troubled, BLANK_CELLS):
        rows[at][rng.randrange(1, len(rows[at]))] = ""
    for first, length in zip(rng.sample(troubled, len(HOLE_CYCLES)), HOLE_CYCLES, strict=True):
        for at in range(first, first + length):
            rows.pop(at, None)
    lines = [[TIME_HEADER, *TAGS.values(), *SYSTEM_TAGS.values()], *rows.values()]
    return {f"scada_simulated_{day:%Y%m%d}.csv": "".join(";".join(line) + "\r\n" for line in lines).encode("cp1252")}


def mapping(provider: str) -> dict[str, bytes]:
    rules = [
        (TIME_HEADER, "time", None, None, None),
        *((tag, signal, provider, None, None) for signal, tag in TAGS.items()),
        *((tag, signal, None, None, None) for signal, tag in SYSTEM_TAGS.items()),
        *((None, "state", None, number, state) for state, number in STATE_NUMBERS.items()),
    ]
    header = "files,header,signal,provider,value,means"
    return table_file("file_mapping", provider, header, [("scada_simulated_*.csv", *rule) for rule in rules])


def _cell(value: Decimal | str) -> str:
    return str(STATE_NUMBERS[value]) if isinstance(value, str) else f"{value:f}".replace(".", ",")
