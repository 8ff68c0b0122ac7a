"""Empty files for users to fill in, one per input table."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from pipelines.errors import BadInputError
from pipelines.exports import to_csv, to_workbook
from warehouse.files import write_atomically
from warehouse.schema import Table


def write_templates(tables: Iterable[Table], folder: Path, suffix: str) -> list[Path]:
    """A file that someone may have filled in is never overwritten."""
    contents = {folder / f"{table.name}.{suffix}": _template(table, suffix) for table in tables}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise BadInputError(str(path), "it already exists. Choose another folder with --out")
    for path, content in contents.items():
        write_atomically(path, content)
    return list(contents)


def _template(table: Table, suffix: str) -> bytes:
    columns = [column for column in table.columns if not column.derived]
    header = table.empty().select(column.name for column in columns)
    if suffix == "csv":
        return to_csv(header).encode()
    guide = pl.DataFrame(
        [(c.name, "yes" if c.required else "no", c.unit, ", ".join(c.choices), c.description) for c in columns],
        schema=["column", "required", "measured in", "one of", "meaning"],
        orient="row",
    )
    return to_workbook({table.name[:31]: header, "guide": guide})
