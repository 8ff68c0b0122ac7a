"""A DuckDB file of views, so that other programs see the same tables."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from warehouse.catalogue import TABLES
from warehouse.errors import WarehouseError
from warehouse.files import patiently, scratch_name, sha256, swap, write_atomically
from warehouse.store import Warehouse
from warehouse.views import OFFLINE, Connection, describe_table, quote_name, select_stored

VIEWS_FILE = "cuadre.duckdb"


def write_views_file(
    warehouse: Warehouse, add_models: Callable[[Connection], None], models_digest: str, *, afresh: bool = False
) -> Path:
    """Build the file aside and swap it in: an open DuckDB file, even read-only, would block a writer.

    Describing a thousand columns is slow, so that is done once, in a blank whose views read from macros.
    Each refresh copies the blank and points the macros at the current files.
    """
    warehouse.create()
    path, blank = warehouse.home / VIEWS_FILE, _folder(warehouse) / f"{_design(models_digest)[:16]}.blank"
    # The lock keeps a writer that listed the manifests earlier from swapping last.
    with warehouse.lock("views"):
        stamp, manifests = _stamp(warehouse, models_digest), warehouse.manifests()
        if afresh or not blank.exists():
            shutil.rmtree(blank.parent, ignore_errors=True)
            # A reader may keep the checks' records here at any moment.
            blank.parent.mkdir(exist_ok=True)
            with _built_aside(blank) as connection:
                _add_tables(connection, warehouse)
                add_models(connection)
        stored = {slot.partition("/")[0] for manifest in manifests for slot in manifest.files}
        with _built_aside(path, blank) as connection:
            macros = (
                _macro(name, select_stored(warehouse, TABLES[name], manifests)) for name in stored & TABLES.keys()
            )
            connection.execute(";".join(["BEGIN", *macros, "COMMIT"]))
        write_atomically(_folder(warehouse) / "stamp", stamp)
    return path


def is_current(warehouse: Warehouse, models_digest: str) -> bool:
    return _stamp_held(warehouse) == _stamp(warehouse, models_digest)


def is_in_place(warehouse: Warehouse) -> bool:
    """The views name their files by absolute path, so they break when the folder is moved."""
    return _stamp_held(warehouse).startswith(os.fsencode(warehouse.home) + b"\n")


@contextmanager
def _built_aside(path: Path, start_from: Path | None = None) -> Iterator[Connection]:
    scratch = scratch_name(path)
    try:
        if start_from:
            shutil.copyfile(start_from, scratch)
        # So that DuckDB 1.x, which other programs may bring, can open it.
        with duckdb.connect(scratch, config={**OFFLINE, "storage_compatibility_version": "v1.0.0"}) as connection:
            yield connection
            # Closing would do it too, but would not report a full disk.
            connection.execute("CHECKPOINT")
        swap(scratch, path)
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise WarehouseError(f"{path} could not be written: {error}") from error
    finally:
        scratch.unlink(missing_ok=True)
        scratch.with_name(f"{scratch.name}.wal").unlink(missing_ok=True)


def _add_tables(connection: Connection, warehouse: Warehouse) -> None:
    connection.begin()
    for name, table in TABLES.items():
        connection.execute(_macro(name, select_stored(warehouse, table, [])))
        connection.execute(f"CREATE VIEW {quote_name(name)} AS SELECT * FROM _stored_{name}()")
        describe_table(connection, table)
    connection.commit()


def _macro(table: str, select: str) -> str:
    return f"CREATE OR REPLACE MACRO _stored_{table}() AS TABLE {select}"


def _folder(warehouse: Warehouse) -> Path:
    return warehouse.home / "views"


def _design(models_digest: str) -> str:
    return sha256(f"{TABLES}{models_digest}".encode())


def _stamp(warehouse: Warehouse, models_digest: str) -> bytes:
    """Where the views file was made, and from what."""
    manifests = "".join(
        sha256(patiently(path.read_bytes)) for path in sorted((warehouse.home / "manifests").glob("*.json"))
    )
    return os.fsencode(warehouse.home) + f"\n{_design(models_digest)}\n{sha256(manifests.encode())}\n".encode()


def _stamp_held(warehouse: Warehouse) -> bytes:
    stamp = _folder(warehouse) / "stamp"
    try:
        return patiently(stamp.read_bytes) if (warehouse.home / VIEWS_FILE).exists() else b""
    except FileNotFoundError:
        return b""
