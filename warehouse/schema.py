"""The record that describes a table. Schemas, file readers, docs and structural checks all derive from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import polars as pl

TEXT = pl.String()
INTEGER = pl.Int32()
BOOLEAN = pl.Boolean()
DATE = pl.Date()
INSTANT = pl.Datetime("us", "UTC")
EUROS = pl.Decimal(18, 2)
# P.O. 14.4 §3.2 gives power and energy three decimals. Offer prices get the same, so that one
# finer than a cent can be stored and then rejected by the rule that forbids it.
THOUSANDTHS = pl.Decimal(18, 3)
MILLIONTHS = pl.Decimal(18, 6)

_MANY_ROWS = 10_000

Kind = Literal["publication", "input", "result"]


def _quick_to_sort(values: pl.Series) -> pl.Series:
    """Text as its rank, which gives the same order several times sooner."""
    return values.cast(pl.Enum(values.unique().drop_nulls().sort())).to_physical() if values.dtype == TEXT else values


def has_repeats(keys: pl.DataFrame) -> bool:
    # Different hashes are proof enough, and far cheaper to count.
    return keys.hash_rows().n_unique() < keys.height and keys.n_unique() < keys.height


@dataclass(frozen=True)
class Column:
    name: str
    dtype: pl.DataType
    description: str
    unit: str = ""
    nullable: bool = False
    choices: tuple[str, ...] = ()
    minimum: int | None = None
    maximum: int | None = None
    aliases: tuple[str, ...] = ()
    """Other headers that a user's file may give it, Spanish first."""
    default: Any = None
    """What an absent or empty cell of a user's file means."""
    derived: bool = False
    """Cuadre fills it in; a user's file does not."""

    demanded: bool = False
    """A user's file must give it, although rows filled from the publications may lack it."""

    def but(self, **changes: Any) -> "Column":
        return replace(self, **changes)

    @property
    def required(self) -> bool:
        """Whether a user's file must have it."""
        return self.demanded or not (self.nullable or self.derived or self.default is not None)

    @property
    def sql_type(self) -> str:
        if isinstance(self.dtype, pl.Decimal):
            return f"DECIMAL({self.dtype.precision},{self.dtype.scale})"
        return _SQL_TYPES[self.dtype]


_SQL_TYPES: dict[pl.DataType, str] = {
    TEXT: "VARCHAR",
    INTEGER: "INTEGER",
    BOOLEAN: "BOOLEAN",
    DATE: "DATE",
    INSTANT: "TIMESTAMPTZ",
}


@dataclass(frozen=True)
class Table:
    """A table with a `day` column is stored by day; one without is a reference table, stored whole."""

    name: str
    kind: Kind
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    replace_by: tuple[str, ...] = ()
    """Loaded rows replace those of the same day that agree on these columns (all of them, if none)."""
    stamped_at_end: bool = False
    """`time` closes its interval, so midnight belongs to the day before."""
    holds_by: tuple[str, ...] = ()
    """A user's row holds from its `time` until the next that agrees on these columns, also into later days."""
    snapshots: bool = False
    """Each `valid_from` is a whole list that supersedes the one before."""
    quarter_hourly_since: str | None = "QUARTER_HOURS"
    """The rulebook milestone from which a user's periods are quarter-hours; None if they are always hours."""

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    @property
    def by_day(self) -> bool:
        return "day" in self.schema

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def empty(self) -> pl.DataFrame:
        return self._no_rows.clone()

    @cached_property
    def _no_rows(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The table's columns and types, in key order, so that equal content is stored as equal bytes."""
        typed = self.typed(frame)
        if typed.height > 1 and not typed.is_sorted(self.key, nulls_last=True):
            keys = [_quick_to_sort(typed[name]) for name in self.key] if typed.height > _MANY_ROWS else self.key
            typed = typed.sort(keys, nulls_last=True, maintain_order=True)
        return typed.rechunk()

    def typed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The table's columns and types, in the frame's own order."""
        if frame.is_empty():
            return self.empty()
        held = frame.schema
        changes = [self._typed(frame, c, held.get(c.name)) for c in self.columns if held.get(c.name) != c.dtype]
        return (frame.with_columns(changes) if changes else frame)[self.schema.names()]

    def _typed(self, frame: pl.DataFrame, column: Column, given: pl.DataType | None) -> pl.Expr | pl.Series:
        """An expression where it can be, since Polars then holds a constant column as a single value."""
        place = f"{self.name}.{column.name}"
        if given is None:
            if not column.nullable and column.default is None:
                raise ValueError(f"{place} is missing")
            return pl.lit(column.default, column.dtype).alias(column.name)
        if given.is_float():
            raise ValueError(f"{place} was given floats; round to a Decimal where the rule says so")
        if not given.is_decimal():
            return pl.col(column.name).cast(column.dtype)
        stored = frame[column.name].cast(column.dtype)
        if not stored.cast(given).equals(frame[column.name]):
            raise ValueError(f"{place} would lose decimals; round where the rule says so")
        return stored
