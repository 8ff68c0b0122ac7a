"""`sql` and `views`."""

import io
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from threading import Thread

import polars as pl

from dbt_like_sql import runner
from pipelines import exports
from pipelines.cli.display import counted, table
from pipelines.errors import BadInputError
from pipelines.progress import Progress
from pipelines.views_file import ensure_views_file
from warehouse.errors import QueryError
from warehouse.store import Warehouse

_TABLE_ROWS = 10_000
_HELP = "End a query with `;`. `.tables` lists the tables, `.describe NAME` explains one, `.quit` leaves."
_TABLES = "SELECT view_name AS name, comment AS description FROM duckdb_views() WHERE NOT internal ORDER BY 1"
_COLUMNS = (
    "SELECT column_name AS name, data_type AS type, comment AS meaning FROM duckdb_columns() WHERE table_name = ?"
)


def sql(arguments: Namespace) -> int:
    warehouse = Warehouse(arguments.home)
    if not warehouse.exists:
        print(f"{warehouse.home} is a new warehouse, so every table is empty.", file=sys.stderr)
    if arguments.query is None:
        if arguments.out:
            raise BadInputError("--out", "it needs a query")
        return _prompt(warehouse, arguments.format)
    if arguments.out:
        exports.check_suffix(arguments.out)
    # The result needs it, and DuckDB leaves Python free to import it meanwhile.
    Thread(target=import_module, args=("pyarrow",)).start()
    rows = runner.query(warehouse, arguments.query)
    ensure_views_file(warehouse, Progress())
    if arguments.out:
        exports.save(rows, arguments.out)
        print(f"Saved {counted(rows.height, 'row')} to {arguments.out}", file=sys.stderr)
    else:
        _show(rows, arguments.format)
    return 0


def _show(rows: pl.DataFrame, form: str) -> None:
    if form == "json":
        print(exports.to_json(rows))
    elif form == "csv":
        print(exports.to_csv(rows), end="")
    else:
        print(table(rows.columns, rows.head(_TABLE_ROWS).rows()))
        cut = f"; the first {_TABLE_ROWS:,} are shown. Use --format csv or --out for all" * (rows.height > _TABLE_ROWS)
        print(counted(rows.height, "row") + cut, file=sys.stderr)


def _prompt(warehouse: Warehouse, form: str) -> int:
    """Each query sees the warehouse as it is then. Fed from a pipe, any error gives exit status 2."""
    interactive, failed = sys.stdin.isatty(), False
    if not interactive and isinstance(sys.stdin, io.TextIOWrapper):
        # Windows would read a saved query in its own code page.
        sys.stdin.reconfigure(encoding="utf-8-sig", errors="replace")
    if interactive:
        with suppress(ImportError):
            import readline  # noqa: F401 (importing it gives `input` history and editing)
        print(f"{warehouse.home}\n{_HELP}", file=sys.stderr)
    for entry in _entries(interactive):
        try:
            _answer(warehouse, entry, form)
        except QueryError as error:
            failed = True
            print(error, file=sys.stderr)
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
    return 2 if failed and not interactive else 0


def _entries(interactive: bool) -> Iterator[str]:
    lines: list[str] = []
    while True:
        try:
            line = input(("   ...> " if lines else "cuadre> ") if interactive else "").rstrip()
        except KeyboardInterrupt:
            lines = []
            print(file=sys.stderr)
            continue
        except EOFError:
            break
        if not lines and line.rstrip(";") in (".quit", ".exit", "quit", "exit"):
            return
        lines += [line] if line or lines else []
        text = "\n".join(lines)
        if text.startswith(".") or (text.endswith(";") and text.count("'") % 2 == 0):
            yield text
            lines = []
    if lines:
        yield "\n".join(lines)


def _answer(warehouse: Warehouse, entry: str, form: str) -> None:
    word, _, name = entry.rstrip(";").partition(" ")
    if word == ".tables":
        _show(runner.query(warehouse, _TABLES), form)
    elif word == ".describe" and name.strip().isidentifier():
        # For its error, which suggests the name that was meant.
        runner.query(warehouse, f"FROM {name} LIMIT 0")
        _show(runner.query(warehouse, _COLUMNS, [name.strip().lower()]), form)
    elif word.startswith("."):
        print(_HELP, file=sys.stderr)
    else:
        _show(runner.query(warehouse, entry), form)


def views(arguments: Namespace) -> int:
    path, problems = runner.write_views_file(Warehouse(arguments.home), afresh=True)
    print(path)
    for problem in problems:
        print(f"left out {problem}", file=sys.stderr)
    return 2 if problems else 0
