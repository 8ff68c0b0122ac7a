"""Turning DuckDB's error into one that names what was probably meant."""

import difflib
import re

from dbt_like_sql.models import Model, words_in
from warehouse.catalogue import TABLES

_NO_TABLE = re.compile(r'Table with name "?(\w+)"? does not exist')
_NO_COLUMN = re.compile(r'(?:Referenced column|column named|Column) "(\w+)"')


def explained(error: str, sql: str, models: dict[str, Model]) -> str:
    """DuckDB's own guesses know only the views that the query needed, and no Spanish."""
    if table := _NO_TABLE.search(error):
        close = difflib.get_close_matches(table[1].lower(), [*TABLES, *models], 3)
        hint = f"Did you mean {' or '.join(close)}?" if close else "`SHOW TABLES` lists them."
        return f"there is no table {table[1]}. {hint}"
    if column := _NO_COLUMN.search(error):
        names = _column_names(words_in(sql), models)
        close = list(dict.fromkeys(names[word] for word in difflib.get_close_matches(column[1].lower(), names, 3)))
        if close and column[1].lower() not in close:
            return f"there is no column {column[1]}. Did you mean {' or '.join(close)}?"
    return error


def _column_names(words: set[str], models: dict[str, Model]) -> dict[str, str]:
    """Each way to write a column of the tables named, and the column it stands for."""
    names = {column: column for word in words & models.keys() for column in models[word].columns}
    for column in (column for word in words & TABLES.keys() for column in TABLES[word].columns):
        names |= dict.fromkeys((*column.aliases, *column.name.split("_")), column.name) | names
        names[column.name] = column.name
    return names
