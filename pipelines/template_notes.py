"""What each template is for and what its columns mean, in English and Spanish."""

import polars as pl

from pipelines.readers.cells import SPANISH_WORDS
from warehouse.schema import Column, Table

# What a provider needs, in the order in which it would fill them in.
PROVIDER_TABLES = {
    "my_parties": ("Your own codes. Fill it in once.", "Sus propios códigos. Se rellena una vez."),
    "party_map": ("The provider and BRP of each of your units.", "El proveedor y el BRP de cada una de sus unidades."),
    "reserve_awards": ("The reserve that REE assigned you.", "La reserva que REE le asignó."),
    "backup_offers": ("Your backup offers.", "Sus ofertas de respaldo."),
    "afrr_offers": ("Your aFRR energy offers.", "Sus ofertas de energía de secundaria."),
    "afrr_provider_cycles": (
        "Your telemetry: state, output and set-point.",
        "Su telemedida: estado, potencia y consigna.",
    ),
    "afrr_system_cycles": (
        "REE's 4-second prices and target, if you get them.",
        "Los precios y el Ptarget de REE, si los recibe.",
    ),
    "file_mapping": ("Which column of your exports is which signal.", "Qué señal es cada columna de sus ficheros."),
    "redispatches": ("Your tertiary, RR and restriction energy.", "Su energía de terciaria, RR y restricciones."),
    "parameters": ("Constants that REE does not publish, such as K2.", "Constantes que REE no publica, como K2."),
    "statement_codes": (
        "The ledger code of each entry in your statement.",
        "El código de cada apunte de su liquidación.",
    ),
}
_CLOSING = (
    "Fill in those that apply, then load the folder. `cuadre template --all` writes every input table.",
    "Rellene las que necesite y cargue la carpeta. `cuadre template --all` escribe todas las tablas.",
)
_GUIDE = (
    ("column", "required", "measured in", "one of", "meaning"),
    ("columna", "obligatoria", "unidad de medida", "valores", "significado"),
)
# By column, or by table and column where the table gives it a meaning of its own.
_SPANISH_MEANINGS = {
    "day": "El día de mercado, en hora peninsular.",
    "period": "1, 2, ... desde la medianoche, sin saltos.",
    "direction": "Subir o bajar.",
    "provider": "El proveedor de secundaria (BSP), con su código de participante del mercado.",
    "unit": "La unidad de programación.",
    "block": "El número del bloque en su oferta.",
    "price": "El precio.",
    "valid_from": "El primer día en que se aplica la fila.",
    "my_parties.code": "Uno de sus proveedores, BRP, zonas o unidades.",
    "party_map.kind": "De qué es el código: de una unidad, de una zona, de un proveedor o de un BRP que delega.",
    "party_map.code": "El código.",
    "party_map.zone": "La zona de regulación de la unidad; `SZR` si no tiene.",
    "party_map.brp": "El sujeto de liquidación responsable del balance.",
    "party_map.share": "En una unidad de propiedad compartida, con una fila por propietario: 0,6 es el 60 %.",
    "party_map.role": "Cómo se liquida la unidad: venta, demanda, compra, genérica o enlace con Baleares.",
    "backup_offers.mw": "La potencia del bloque, sin signo.",
    "reserve_awards.mw": "La reserva asignada, sin signo.",
    "afrr_offers.mw": "La potencia del bloque, sin signo.",
    "afrr_provider_cycles.time": "El instante de la muestra.",
    "afrr_provider_cycles.state": "El estado de regulación; en blanco si no se conoce.",
    "afrr_provider_cycles.controlled_mw": "PGC: la potencia en control, en lugar de las reservas.",
    "afrr_provider_cycles.high_limit_mw": "LIMSUP: su límite superior, tal como lo envió el proveedor.",
    "afrr_provider_cycles.low_limit_mw": "LIMINF: su límite inferior.",
    "output_mw": "Pout: la potencia total. La generación es positiva.",
    "mode": "El modo de regulación.",
    "setpoint_mw": "PaFRRset. A subir es positiva.",
    "ptr_mw": "El PTR con el que REE supervisó la respuesta.",
    "reserve_up_mw": "RESAUP: la reserva real a subir.",
    "reserve_down_mw": "RESADW: la reserva real a bajar.",
    "units_high_mw": "La suma de los límites superiores de las unidades.",
    "setpoint_reason": "En una prueba de control de producción, el motivo de la consigna.",
    "units_low_mw": "La suma de sus límites inferiores.",
    "afrr_system_cycles.time": "El instante de la muestra.",
    "afrr_system_cycles.price_up": "El precio marginal a subir.",
    "afrr_system_cycles.price_down": "El precio marginal a bajar.",
    "target_mw": "El requisito del sistema. A subir es positivo.",
    "frequency_hz": "La frecuencia medida.",
    "scheduled_hz": "La frecuencia programada; en blanco si es la nominal.",
    "interchange_deviation_mw": "La exportación neta menos su programa en rampa.",
    "igcc_correction_mw": "La corrección de IGCC; en blanco si no hay conexión.",
    "picasso_correction_mw": "La corrección de PICASSO; en blanco si no hay conexión.",
    "regulator_mode": "El modo del regulador maestro.",
    "file_mapping.files": "El nombre de los ficheros, con * en lo que varía.",
    "file_mapping.header": "La cabecera de una columna de esos ficheros.",
    "file_mapping.signal": "Una columna de la tabla, `zona horaria`, `orden de fecha` o `ignorar`.",
    "file_mapping.provider": "De quién es la señal de esa columna.",
    "file_mapping.value": "Un valor de la señal, tal como viene en los ficheros.",
    "file_mapping.means": "Lo que significa ese valor; sin valor, la señal en todas las filas.",
    "file_mapping.factor": "Por cuánto se multiplica la columna: 0,001 si viene en kW.",
    "file_mapping.table_name": "La tabla que rellenan los ficheros; en blanco para la telemedida.",
    "redispatches.service": "El servicio: mFRR es la terciaria; phase_1, phase_2 y real_time son restricciones.",
    "redispatches.pricing": "En una restricción: con oferta, sin la oferta debida, por MER o por congestión.",
    "redispatches.mwh": "La energía, sin signo.",
    "redispatches.price": "El precio de la oferta; en mFRR, el liquidado. En RR y mFRR, en blanco es el marginal.",
    "redispatches.activation": "En mFRR: programada, o directa en su primer cuarto de hora (QH0) o el segundo (QH1).",
    "parameters.name": "Una constante o una fecha de las que muestra `cuadre rules`.",
    "parameters.value": "Su valor. Para una fecha, 1.",
    "parameters.party": "A quién se aplica; en blanco, a todos.",
    "statement_codes.entry_code": "El código del apunte en la liquidación de REE.",
    "statement_codes.segment": "Su segmento; en blanco, cualquiera.",
    "statement_codes.code": "El código que le da el P.O. 14.4, como DCSEC.",
}


def purpose(table: Table, language: str) -> str:
    return PROVIDER_TABLES[table.name][language == "es"] if table.name in PROVIDER_TABLES else table.description


def closing(language: str) -> str:
    return _CLOSING[language == "es"]


def guide(table: Table, columns: dict[str, Column], language: str) -> pl.DataFrame:
    """A row for each header. A meaning without a Spanish text stays in English."""
    spanish, rows = language == "es", []
    for header, column in columns.items():
        yes, choices, meaning = "yes", column.choices, column.description
        if spanish:
            yes, choices = "sí", tuple(SPANISH_WORDS.get(choice, (choice,))[0] for choice in choices)
            meaning = _SPANISH_MEANINGS.get(f"{table.name}.{column.name}", _SPANISH_MEANINGS.get(column.name, meaning))
        rows.append((header, yes if column.required else "no", column.unit, ", ".join(choices), meaning))
    return pl.DataFrame(rows, schema=_GUIDE[spanish], orient="row")
