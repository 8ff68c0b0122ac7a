"""The columns that a rule takes: declared beside it with their units, and checked on every call."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import ParamSpec, TypeVar

import polars as pl

from transforms.exact import FINE, rounded

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_THOUSANDTHS = pl.Decimal(18, 3)


def takes(**frames: str) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """By argument, the columns that it must have, such as `"period mw[MW]"`. One with a unit must hold numbers."""

    def declare(rule: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        signature = inspect.signature(rule)
        signature.bind_partial(**frames)

        @wraps(rule)
        def checked(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
            given = signature.bind(*positional, **named).arguments
            for argument, columns in frames.items():
                if given.get(argument) is not None:
                    _check(given[argument].schema, columns, f"{rule.__name__}: {argument}")
            return rule(*positional, **named)

        return checked

    return declare


def _check(schema: pl.Schema, columns: str, place: str) -> None:
    for name, _, unit in (column.removesuffix("]").partition("[") for column in columns.split()):
        if name not in schema:
            raise ValueError(f"{place} lacks the column {name}" + f", in {unit}" * bool(unit))
        if unit and not (schema[name].is_numeric() or schema[name] == pl.Null):
            raise ValueError(f"{place} must have numbers of {unit} in {name}, not {schema[name]}")


def typed(rows: pl.DataFrame, optional: Mapping[str, pl.Expr], amounts: tuple[str, ...]) -> pl.DataFrame:
    """A caller's frame with its optional columns filled in and its amounts exact to three decimals."""
    rows = rows.with_columns(value.alias(name) for name, value in optional.items() if name not in rows.columns)
    inexact = (rounded(pl.col(name).cast(FINE), 3) for name in amounts if rows.schema[name] != _THOUSANDTHS)
    return rows.with_columns(pl.col("period").cast(pl.Int32), *inexact)
