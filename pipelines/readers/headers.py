"""What people and control systems call a column, beyond the catalogue's own aliases."""

import re
from collections.abc import Sequence
from functools import lru_cache

from pipelines.readers.headed import spellings
from pipelines.readers.mapping import TIME_ZONE
from pipelines.readers.text import plain
from warehouse.catalogue import INPUT_TABLES
from warehouse.schema import TEXT, Column, Table

PROVIDER_CYCLES, SYSTEM_CYCLES = INPUT_TABLES["afrr_provider_cycles"], INPUT_TABLES["afrr_system_cycles"]
TELEMETRY = (PROVIDER_CYCLES, SYSTEM_CYCLES)

# The first of each is its header in a Spanish template. Those in capitals are the symbols of P.O. 7.2.
_OTHER_NAMES = {
    "time": "fecha y hora, hora, fecha hora, date time, date and time, marca de tiempo, tiempo, ts",
    "day": "fecha, día, date",
    "period": "periodo, cuarto horario, periodo cuartohorario, quarter hour",
    "period_minutes": "minutos del periodo",
    "output_mw": "potencia de salida, POUT_b, output, potencia activa, potencia neta",
    "setpoint_mw": "consigna, PaFRRset_b, setpoint, consigna aFRR, requisito de regulación",
    "ptr_mw": "PTR, PTR_b, programa en tiempo real",
    "state": "estado, estado de regulación, estado_b, status",
    "mode": "modo, modo de regulación, modo_b",
    "reserve_up_mw": "reserva real a subir, RESAUP_b",
    "reserve_down_mw": "reserva real a bajar, RESADW_b",
    "controlled_mw": "potencia en control, PGC_b",
    "high_limit_mw": "límite superior, LIMSUP_b, PGCSUP, PGCSUP_b",
    "low_limit_mw": "límite inferior, LIMINF_b, PGCINF, PGCINF_b",
    "units_high_mw": "CLIMSUP, CLIMSUP_b",
    "units_low_mw": "CLIMINF, CLIMINF_b",
    "setpoint_reason": "motivo de consigna, motivo de la consigna, motivo",
    "target_mw": "Ptarget, target",
    "price_up": "precio subir, precio a subir, MEaFRRUP, lambda MEaFRRUP, MEaFRRUP_t, precio marginal subir",
    "price_down": "precio bajar, precio a bajar, MEaFRRDW, lambda MEaFRRDW, MEaFRRDW_t, precio marginal bajar",
    "frequency_hz": "frecuencia, f_a, frequency",
    "scheduled_hz": "frecuencia programada, f_s",
    "igcc_correction_mw": "corrección IGCC, Pin_corr",
    "picasso_correction_mw": "corrección PICASSO, Pafrr_corr",
    "regulator_mode": "modo del regulador, modo del regulador maestro",
    "name": "nombre",
    "party": "sujeto",
    "kind": "tipo",
    "code": "código",
    "role": "función",
    "service": "servicio",
    "pricing": "valoración",
    "concept": "concepto",
    "value": "valor",
    "item": "detalle",
    "term": "término",
    "start": "arranque",
    "eur": "importe",
    "performed": "realizado",
    "complete": "completo",
    "condition": "condición",
    "periods_before": "periodos antes",
    "linked_direction": "sentido enlazado",
    "linked_block": "bloque enlazado",
    "lost_up_mw": "banda perdida a subir",
    "lost_down_mw": "banda perdida a bajar",
    "min_block_mwh": "bloque mínimo",
    "max_block_mwh": "bloque máximo",
    "ramp_up_mwh": "rampa de subida",
    "ramp_down_mwh": "rampa de bajada",
    "max_mwh": "energía máxima",
    "unavailable_mw": "potencia no disponible",
    "failed_share": "fracción incumplida",
    "france_flow_mw": "intercambio con Francia",
    "portugal_flow_mw": "intercambio con Portugal",
    "france_link": "enlace con Francia",
    "operator": "operador",
    "filter_inhibited": "filtro inhibido",
    "peak": "punta",
    "programme_valid": "programa válido",
    "units_regulating": "unidades en regulación",
    "units_changed": "cambio de unidades",
    "frequency_error_hz": "error de frecuencia",
    "residual_up_mw": "reserva residual a subir",
    "residual_down_mw": "reserva residual a bajar",
    "indivisible": "indivisible",
    # Columns that no table stores, but that say when a row is or what it holds.
    TIME_ZONE: "zona horaria, huso, huso horario, tz, offset, utc offset",
    "hour": "hora, h",
    "quarter": "cuarto, q",
    "start_time": "hora inicio, hora de inicio, inicio, fecha inicio, start, desde, fecha y hora, timestamp, time, "
    "date time, fecha hora, intervalo",
    "end_time": "hora fin, hora de fin, hora final, fin, fecha fin, end, hasta",
    "measure": "magnitud, variable, dato",
    "tag": "señal, etiqueta, tag name, variable, punto",
    "tag_value": "valor, value",
}
_ZONE_IN_LABEL = re.compile(
    r"(?i)(?<![a-z])((?:utc|gmt)(?: ?[-+]\d[\d:]*)?|cet/cest|ces?t|local|peninsular|(?:europe/)?madrid)(?![a-z])"
)
_CLOCKS = ("time", "day", "hour", "start_time", "end_time")


def tables_beside(table: Table) -> tuple[Table, ...]:
    """One export may hold both the provider's signals and the system's."""
    return tuple(sorted(TELEMETRY, key=lambda other: other is not table)) if table in TELEMETRY else (table,)


def given_columns(table: Table) -> list[Column]:
    return [c for c in table.columns if not c.derived or c.name == "period_minutes"]


def signals_of(table: Table) -> dict[str, Column]:
    """Everything that a column of a file for this table can mean."""
    helpers: tuple[str, ...] = ()
    if "time" in table.schema:
        helpers = ("day", TIME_ZONE, "tag", "tag_value")
    elif "period" in table.schema:
        helpers = ("hour", "quarter", "start_time", "end_time", TIME_ZONE, "measure")
    own = {column.name: column for one in tables_beside(table) for column in given_columns(one)}
    return own | {name: Column(name, TEXT, "", nullable=True) for name in helpers if name not in own}


def zone_in(label: str) -> str | None:
    match = _ZONE_IN_LABEL.search(label)
    return match[1] if match else None


@lru_cache
def _other_spellings(table_name: str) -> dict[str, str]:
    columns = reversed(signals_of(INPUT_TABLES[table_name]).values())
    named = (c.but(aliases=(*c.aliases, *_OTHER_NAMES.get(c.name, "").split(", "))) for c in columns)
    return {spelling: c.name for c in named for spelling in spellings(c) if spelling not in ("", "eur")}


def signal_named(label: str | None, table: Table) -> str | None:
    known = _other_spellings(table.name)
    if label and plain(label) not in known and zone_in(label):
        clock = known.get(plain(_ZONE_IN_LABEL.sub("", label)) or "timestamp")
        return clock if clock in _CLOCKS else None
    return known.get(plain(label))


def spanish_headers(table: Table, columns: Sequence[Column]) -> list[str]:
    """Each loads back as its own column."""

    def header(column: Column) -> str:
        names = (_OTHER_NAMES.get(column.name, "").partition(", ")[0], *column.aliases)
        return next((name for name in names if signal_named(name, table) == column.name), column.name)

    return [header(column) for column in columns]
