"""DuckDB views over the current Parquet files."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import duckdb

from warehouse.catalogue import TABLES
from warehouse.errors import WarehouseError
from warehouse.manifest import Manifest
from warehouse.schema import Table
from warehouse.store import Warehouse

Connection = duckdb.DuckDBPyConnection
OFFLINE = {"autoinstall_known_extensions": "false"}


def quote_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def connect(warehouse: Warehouse, tables: Iterable[str] = TABLES, days: Iterable[date] | None = None) -> Connection:
    """A private connection that keeps seeing the days (all, by default) as they were when it opened."""
    connection = duckdb.connect(config={**OFFLINE})
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    manifests = warehouse.manifests() if days is None else [warehouse.manifest(day) for day in (None, *days)]
    for name in tables:
        try:
            connection.execute(f"CREATE VIEW {quote_name(name)} AS {select_stored(warehouse, TABLES[name], manifests)}")
        except (duckdb.IOException, duckdb.InvalidInputException) as error:
            cause = str(error).partition("\n")[0]
            raise WarehouseError(f"{name}: {cause}. `cuadre verify --rebuild` makes it again") from error
    return connection


def describe_table(connection: Connection, table: Table) -> None:
    columns = {c.name: f"{c.description} [{c.unit}]" if c.unit else c.description for c in table.columns}
    describe_view(connection, table.name, table.description, columns)


def describe_view(connection: Connection, name: str, description: str, columns: dict[str, str]) -> None:
    view = quote_name(name)
    comments = [f"COMMENT ON VIEW {view} IS {quote_text(description)}"]
    comments += [f"COMMENT ON COLUMN {view}.{quote_name(c)} IS {quote_text(text)}" for c, text in columns.items()]
    connection.execute(";".join(comments))


def select_stored(warehouse: Warehouse, table: Table, manifests: list[Manifest]) -> str:
    paths_by_layout: dict[str, list[str]] = defaultdict(list)
    for manifest in manifests:
        for _, file in manifest.parts(table.name):
            path = warehouse.data_path(table.name, manifest.partition, file)
            paths_by_layout[file.layout].append(quote_text(_without_wildcards(path)))
    # The empty row set gives the view its columns when there is no file, or only older ones.
    typed_nulls = ", ".join(f"NULL::{column.sql_type} AS {quote_name(column.name)}" for column in table.columns)
    selects = [f"SELECT {typed_nulls} WHERE false"]
    selects += [
        f"SELECT * FROM read_parquet([{', '.join(paths)}], hive_partitioning = false)"
        for paths in paths_by_layout.values()
    ]
    return " UNION ALL BY NAME ".join(selects)


def _without_wildcards(path: Path) -> str:
    return path.as_posix().replace("[", "[[]").replace("*", "[*]").replace("?", "[?]")
