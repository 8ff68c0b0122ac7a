"""DuckDB views over the current Parquet files: in memory for a query, or in a file for other programs."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path

import duckdb

from warehouse.catalogue import TABLES
from warehouse.errors import WarehouseError
from warehouse.files import scratch_name, sha256, swap, write_atomically
from warehouse.manifest import Manifest
from warehouse.schema import Table
from warehouse.store import Warehouse

Connection = duckdb.DuckDBPyConnection
VIEWS_FILE = "cuadre.duckdb"
_STAMP_FILE = "views.stamp"
_OFFLINE = {"autoinstall_known_extensions": "false"}


def quote_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def connect(warehouse: Warehouse, tables: Iterable[str] = TABLES, days: Iterable[date] | None = None) -> Connection:
    """A private connection that keeps seeing the days (all, by default) as they were when it opened."""
    connection = duckdb.connect(config={**_OFFLINE})
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    manifests = warehouse.manifests() if days is None else [warehouse.manifest(day) for day in (None, *days)]
    _create_views(connection, warehouse, tables, manifests)
    return connection


def write_views_file(warehouse: Warehouse, add_models: Callable[[Connection], None], models_digest: str) -> Path:
    """Build the file aside and swap it in: an open DuckDB file, even read-only, would block a writer."""
    warehouse.create()
    path = warehouse.home / VIEWS_FILE
    scratch = scratch_name(path)
    # The lock keeps a writer that listed the manifests earlier from swapping last.
    with warehouse.lock("views"):
        stamp = _stamp(warehouse, models_digest)
        try:
            config = {**_OFFLINE, "storage_compatibility_version": "v1.0.0"}
            with duckdb.connect(scratch, config={**config}) as connection:
                connection.begin()
                _create_views(connection, warehouse, TABLES, warehouse.manifests())
                connection.commit()
                add_models(connection)
            swap(scratch, path)
            write_atomically(warehouse.home / _STAMP_FILE, stamp)
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise WarehouseError(f"{path} could not be written: {error}") from error
        finally:
            scratch.unlink(missing_ok=True)
            scratch.with_name(f"{scratch.name}.wal").unlink(missing_ok=True)
    return path


def is_current(warehouse: Warehouse, models_digest: str) -> bool:
    return _stamp_held(warehouse) == _stamp(warehouse, models_digest)


def is_in_place(warehouse: Warehouse) -> bool:
    """The views name their files by absolute path, so they break when the folder is moved."""
    return _stamp_held(warehouse).startswith(os.fsencode(warehouse.home) + b"\n")


def _stamp(warehouse: Warehouse, models_digest: str) -> bytes:
    """Where the views file was made, and from what."""
    manifests = "".join(sha256(path.read_bytes()) for path in sorted((warehouse.home / "manifests").glob("*.json")))
    made_from = sha256(f"{manifests}{TABLES}{models_digest}".encode())
    return os.fsencode(warehouse.home) + f"\n{made_from}\n".encode()


def _stamp_held(warehouse: Warehouse) -> bytes:
    stamp = warehouse.home / _STAMP_FILE
    return stamp.read_bytes() if stamp.exists() and (warehouse.home / VIEWS_FILE).exists() else b""


def describe_view(connection: Connection, name: str, description: str, columns: dict[str, str]) -> None:
    view = quote_name(name)
    comments = [f"COMMENT ON VIEW {view} IS {quote_text(description)}"]
    comments += [f"COMMENT ON COLUMN {view}.{quote_name(c)} IS {quote_text(text)}" for c, text in columns.items()]
    connection.execute(";".join(comments))


def _create_views(
    connection: Connection, warehouse: Warehouse, names: Iterable[str], manifests: list[Manifest]
) -> None:
    for table in (TABLES[name] for name in names):
        try:
            connection.execute(f"CREATE VIEW {quote_name(table.name)} AS {_select(warehouse, table, manifests)}")
        except (duckdb.IOException, duckdb.InvalidInputException) as error:
            cause = str(error).partition("\n")[0]
            raise WarehouseError(f"{table.name}: {cause}. `cuadre verify --rebuild` makes it again") from error
        columns = {c.name: f"{c.description} [{c.unit}]" if c.unit else c.description for c in table.columns}
        describe_view(connection, table.name, table.description, columns)


def _select(warehouse: Warehouse, table: Table, manifests: list[Manifest]) -> str:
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
    return path.as_posix().translate({ord(character): f"[{character}]" for character in "[*?"})
