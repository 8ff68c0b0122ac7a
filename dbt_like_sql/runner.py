"""Running read-only SQL, the models and their tests against the warehouse."""

import re
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from dbt_like_sql.models import Model, built_in_models, needed_by, sql_tests, words_in
from warehouse import views
from warehouse.catalogue import TABLES
from warehouse.errors import QueryError
from warehouse.files import sha256
from warehouse.store import Warehouse

_LOOKS_AT_CATALOGUE = re.compile(r"\b(show|information_schema|duckdb_\w+|sqlite_\w+|pg_\w+|pragma)\b", re.IGNORECASE)
_EXPLAIN = re.compile(r"\s*explain(\s+analy[sz]e)?\s", re.IGNORECASE)


def connect(
    warehouse: Warehouse, words: Iterable[str] | None = None, days: Iterable[date] | None = None
) -> views.Connection:
    """A connection with the tables and models that `words` name: all of them by default."""
    models = built_in_models()
    tables, needed = needed_by([*TABLES, *models] if words is None else words, models)
    connection = views.connect(warehouse, tables, days)
    _create_models(connection, needed)
    return connection


def query(
    warehouse: Warehouse, sql: str, parameters: Iterable[object] = (), days: Iterable[date] | None = None
) -> pl.DataFrame:
    """One read-only statement. `?` takes the next parameter; `days` hides every other day."""
    try:
        with connect(warehouse, None if _LOOKS_AT_CATALOGUE.search(sql) else words_in(sql), days) as connection:
            _check_read_only(connection, sql)
            rows: pl.DataFrame = connection.sql(sql, params=list(parameters) or None).pl()
            return rows
    except duckdb.Error as error:
        raise QueryError(str(error)) from error


def failing_rows(warehouse: Warehouse, days: Iterable[date] | None = None) -> dict[str, int]:
    """How many rows of these days break each SQL test."""
    with connect(warehouse, {word for test in sql_tests() for word in test.words}, days) as connection:
        return {test.name: connection.sql(test.sql).pl().height for test in sql_tests()}


def model_order() -> list[str]:
    models = built_in_models()
    return [model.name for model in needed_by(models, models)[1]]


def models_digest(warehouse: Warehouse) -> str:
    return sha256(repr(built_in_models()).encode())


def write_views_file(warehouse: Warehouse) -> Path:
    models = built_in_models()
    ordered = needed_by(models, models)[1]
    return views.write_views_file(
        warehouse, lambda connection: _create_models(connection, ordered), models_digest(warehouse)
    )


def _create_models(connection: views.Connection, models: list[Model]) -> None:
    for model in models:
        connection.execute(f"CREATE VIEW {views.quote_name(model.name)} AS\n{model.sql}")
        views.describe_view(connection, model.name, model.description, model.columns)


def _check_read_only(connection: views.Connection, sql: str) -> None:
    # EXPLAIN ANALYZE runs its statement, so that statement is the one to judge.
    explained = _EXPLAIN.match(sql)
    statements = connection.extract_statements(sql[explained.end() :] if explained else sql)
    if len(statements) != 1:
        raise QueryError("give one statement" if statements else "the query is empty")
    if statements[0].type != duckdb.StatementType.SELECT:
        raise QueryError("the warehouse is read-only: only SELECT is allowed. Use --out to save a result")
