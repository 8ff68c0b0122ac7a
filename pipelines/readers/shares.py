"""Checking the tables whose rows must agree with each other: co-owners' shares and loss coefficients."""

import polars as pl

from pipelines.readers.grid import Grid
from pipelines.readers.headed import refuse_rows

_SHARE, _NAME, _KIND = pl.col("share"), pl.col("name"), pl.col("kind")
_LINK = ("kind", "code", "valid_from")


def _refuse(grid: Grid, rows: pl.DataFrame, *rules: tuple[pl.Expr, str]) -> None:
    cause = pl.coalesce(pl.when(broken).then(pl.lit(why)) for broken, why in rules)
    refuse_rows(grid, rows.with_columns(cause=cause).drop_nulls("cause"), lambda row: str(row["cause"]))


def with_co_owners(grid: Grid, rows: pl.DataFrame) -> pl.DataFrame:
    shared, links = _SHARE.is_not_null(), ("zone", "provider", "role")
    _refuse(
        grid,
        rows,
        (shared & ((_KIND != "unit") | pl.col("brp").is_null()), "a share needs the kind unit, and its owner in brp"),
        (~shared & shared.any().over(_LINK), "the unit has co-owners, so this row needs a share too"),
        (_SHARE.sum().over(_LINK) > 1, "the unit's shares add up to more than 1"),
        (
            shared & pl.any_horizontal(pl.col(name).drop_nulls().n_unique().over(_LINK) > 1 for name in links),
            "the unit's co-owners give it different zones, providers or roles",
        ),
    )
    agreed = (pl.when(shared).then(pl.col(name).max().over(_LINK)).otherwise(name).alias(name) for name in links)
    return rows.with_columns(*agreed, co_owner=pl.when(shared).then("brp"))


def check_coefficients(grid: Grid, rows: pl.DataFrame) -> None:
    _refuse(
        grid,
        rows,
        ((_NAME == "K") != pl.col("tariff").is_null(), "K has no tariff, and every other coefficient needs one"),
        ((_NAME != "K") & (pl.col("value").abs() > 1), "give the coefficient as a fraction: 0.15 means 15 %"),
    )
