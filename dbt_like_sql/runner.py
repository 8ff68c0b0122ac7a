"""Running read-only SQL, the models and their tests against the warehouse."""

import re
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from dbt_like_sql.models import Model, built_in_models, needed_by, own_models, sql_tests, words_in
from dbt_like_sql.suggestions import explained
from warehouse import views, views_file
from warehouse.catalogue import TABLES
from warehouse.errors import QueryError
from warehouse.files import sha256
from warehouse.store import Warehouse

_LOOKS_AT_CATALOGUE = re.compile(r"\b(show|information_schema|duckdb_\w+|sqlite_\w+|pg_\w+|pragma)\b", re.IGNORECASE)
_STARTS_AS_QUERY = re.compile(r"\s*(pivot|select|from)\b", re.IGNORECASE)
_EXPLAIN = re.compile(r"\s*explain(\s+analy[sz]e)?\s", re.IGNORECASE)


def all_models(warehouse: Warehouse) -> dict[str, Model]:
    own = {name: model for name, model in own_models(warehouse).items() if name not in TABLES}
    return own | built_in_models()


def connect(
    warehouse: Warehouse, words: Iterable[str] | None = None, days: Iterable[date] | None = None
) -> views.Connection:
    """A connection with the tables and models that `words` name: by default all that can be built, described."""
    models = all_models(warehouse)
    if words is None:
        connection = views.connect(warehouse, TABLES, days)
        for table in TABLES.values():
            views.describe_table(connection, table)
        _create_sound_models(connection, models)
        return connection
    tables, needed = needed_by(words, models)
    connection = views.connect(warehouse, tables, days)
    for model in needed:
        _create_model(connection, model, models)
    return connection


def query(
    warehouse: Warehouse, sql: str, parameters: Iterable[object] = (), days: Iterable[date] | None = None
) -> pl.DataFrame:
    """One read-only statement. `?` takes the next parameter; `days` hides every other day."""
    words = words_in(sql)
    for name in words & own_models(warehouse).keys() & {*TABLES, *built_in_models()}:
        raise QueryError(f"your model {name}.sql has the name of one of Cuadre's tables or models. Rename it")
    try:
        with connect(warehouse, None if _LOOKS_AT_CATALOGUE.search(sql) else words, days) as connection:
            _check_read_only(connection, sql)
            return _frame(connection.sql(sql, params=list(parameters) or None))
    except duckdb.Error as error:
        raise QueryError(explained(str(error), sql, all_models(warehouse))) from error
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise QueryError("a column of the result has a type that cannot be shown. Cast it, as in x::VARCHAR") from error


def _frame(result: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    # Polars has no type for an interval that may count months.
    casts = ["::VARCHAR" if str(kind) == "INTERVAL" else "" for kind in result.types]
    if any(casts):
        columns = enumerate(zip(casts, result.columns, strict=True), 1)
        result = result.select(", ".join(f"#{at}{cast} AS {views.quote_name(name)}" for at, (cast, name) in columns))
    rows: pl.DataFrame = result.pl()
    return rows


def failing_rows(warehouse: Warehouse, days: Iterable[date] | None = None) -> dict[str, int]:
    """How many rows of these days break each SQL test."""
    with connect(warehouse, {word for test in sql_tests() for word in test.words}, days) as connection:
        return {test.name: connection.sql(test.sql).pl().height for test in sql_tests()}


def model_order() -> list[str]:
    models = built_in_models()
    return [model.name for model in needed_by(models, models)[1]]


def models_digest(warehouse: Warehouse) -> str:
    return sha256(repr(all_models(warehouse)).encode())


def write_views_file(warehouse: Warehouse, *, afresh: bool = False) -> tuple[Path, list[str]]:
    """Its path and, `afresh` or if the models have changed, why any of a user's was left out."""
    problems: list[str] = []

    def add_models(connection: views.Connection) -> None:
        problems.extend(_create_sound_models(connection, all_models(warehouse)))

    return views_file.write_views_file(warehouse, add_models, models_digest(warehouse), afresh=afresh), problems


def _create_sound_models(connection: views.Connection, models: dict[str, Model]) -> list[str]:
    """A user's broken model must not take the others, or the nightly run, with it."""
    created, problems = set(), []
    for name in sorted(models, key=lambda name: name not in built_in_models()):
        try:
            for model in needed_by([name], models)[1]:
                if model.name not in created:
                    _create_model(connection, model, models, described=True)
                    created.add(model.name)
        except QueryError as error:
            if name in built_in_models():
                raise
            problems.append(str(error))
    return list(dict.fromkeys(problems))


def _create_model(
    connection: views.Connection, model: Model, models: dict[str, Model], *, described: bool = False
) -> None:
    try:
        _check_read_only(connection, model.sql)
        connection.execute(f"CREATE VIEW {views.quote_name(model.name)} AS\n{model.sql}")
        if described:
            views.describe_view(connection, model.name, model.description, model.columns)
    except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError, QueryError) as error:
        raise QueryError(f"{model.layer}/{model.name}.sql: {explained(str(error), model.sql, models)}") from error


def _check_read_only(connection: views.Connection, sql: str) -> None:
    # EXPLAIN ANALYZE runs its statement, so that statement is the one to judge.
    explained_statement = _EXPLAIN.match(sql)
    statements = connection.extract_statements(sql[explained_statement.end() :] if explained_statement else sql)
    if len(statements) != 1:
        raise QueryError("give one statement" if statements else "the query is empty")
    # DuckDB runs a PIVOT as several statements, the first of which only lists its columns.
    pivots = statements[0].type == duckdb.StatementType.MULTI and _STARTS_AS_QUERY.match(sql)
    if statements[0].type != duckdb.StatementType.SELECT and not pivots:
        raise QueryError("the warehouse is read-only: only SELECT is allowed. Use --out to save a result")
