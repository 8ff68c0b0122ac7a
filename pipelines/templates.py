"""Empty files for users to fill in, one per input table."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from pipelines import template_notes
from pipelines.errors import BadInputError
from pipelines.exports import to_csv, to_workbook
from pipelines.readers.headers import spanish_headers
from pipelines.readers.user_files import GUIDE_SHEETS
from warehouse.files import write_atomically
from warehouse.schema import Table


def write_templates(tables: Iterable[Table], folder: Path, suffix: str, language: str = "en") -> list[Path]:
    """A file that someone may have filled in is never overwritten."""
    contents = {folder / f"{table.name}.{suffix}": _template(table, suffix, language) for table in tables}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise BadInputError(str(path), "it already exists. Choose another folder with --out")
    for path, content in contents.items():
        write_atomically(path, content)
    return list(contents)


def _template(table: Table, suffix: str, language: str) -> bytes:
    columns = [column for column in table.columns if not column.derived]
    spanish = language == "es"
    names = spanish_headers(table, columns) if spanish else [column.name for column in columns]
    header = table.empty().select(pl.col(c.name).alias(name) for c, name in zip(columns, names, strict=True))
    if suffix == "csv":
        # A Spanish Excel splits at semicolons, and needs the mark to show accents.
        return f"{';'.join(names)}\n".encode("utf-8-sig") if spanish else to_csv(header).encode()
    guide = template_notes.guide(table, dict(zip(names, columns, strict=True)), language)
    return to_workbook({table.name[:31]: header, GUIDE_SHEETS[language]: guide})
