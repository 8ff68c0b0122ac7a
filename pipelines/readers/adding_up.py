"""A user's files or sheets for one table, given together, add up."""

from collections.abc import Sequence

import polars as pl

from pipelines.errors import BadInputError
from warehouse.schema import Table, has_repeats


def added_up(table: Table, parts: Sequence[tuple[str, pl.DataFrame]]) -> pl.DataFrame:
    """Each part comes with its place. A repeated row counts once, and telemetry fills in another part's blanks."""
    key, names = list(table.key), table.schema.names()
    rows = pl.concat(table.conform(frame).with_columns(_place=pl.lit(place)) for place, frame in parts)
    if not has_repeats(rows[key]):
        return rows.drop("_place")
    if table.stamped_at_end:
        rows = rows.with_columns(
            pl.col(name).fill_null(pl.col(name).max().over(key))
            for name in names
            if name not in key and 0 < rows[name].null_count() < rows.height
        )
    rows = rows.unique(names, maintain_order=True)
    clashes = rows.filter(pl.struct(key).is_duplicated()).sort(key).head(2).to_dicts()
    if clashes:
        places = " and ".join(row["_place"] for row in clashes)
        values = ", ".join(f"{column} {clashes[0][column]}" for column in key)
        raise BadInputError(places, f"they disagree on {values}. Load one, or one after the other")
    return rows.drop("_place")
