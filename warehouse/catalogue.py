"""Every table of the warehouse, by name."""

from warehouse.schema import Table
from warehouse.tables import (
    afrr,
    band,
    boe,
    calendar,
    hourly_tertiary,
    mapping,
    meters,
    needs,
    parties,
    platforms,
    programmes,
    ptr,
    publications,
    rcp,
    ree_files,
    reserve,
    results,
    settlement,
    statement,
    tertiary,
)

_SUBJECTS = (
    publications,
    ree_files,
    boe,
    parties,
    mapping,
    reserve,
    band,
    tertiary,
    hourly_tertiary,
    needs,
    ptr,
    afrr,
    platforms,
    programmes,
    settlement,
    meters,
    rcp,
    results,
    statement,
    calendar,
)

TABLES: dict[str, Table] = {table.name: table for subject in _SUBJECTS for table in subject.TABLES}
INPUT_TABLES: dict[str, Table] = {name: table for name, table in TABLES.items() if table.kind == "input"}
