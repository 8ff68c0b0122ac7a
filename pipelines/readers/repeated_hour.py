"""Which lines of a statement are of the second 02:00 hour, when the clocks go back and no hour is numbered.

Field 24 flags that hour, in values that are not known. A wrong split makes false claims, so the lines must show it.
"""

import polars as pl

_ENTRY = ("unit", "entry_code", "holder", "account", "segment", "magnitude_code", "price_code", "offer_type")
_CLOCK, _FLAG, _REPEATED = pl.col("clock"), pl.col("session").fill_null(""), pl.col("early") != pl.col("late")


def second_hour(lines: pl.DataFrame) -> list[int] | None:
    """Their line numbers, or None if it cannot be told. `lines` is one day's, with both periods that each may be."""
    repeated = lines.filter(_REPEATED).with_columns(flag=_FLAG)
    if repeated["flag"].n_unique() == 2:
        first = _first_flag(lines, repeated)
        return None if first is None else repeated.filter(pl.col("flag") != first)["line"].to_list()
    return _by_order(lines, repeated) if repeated["flag"].n_unique() == 1 else None


def _first_flag(lines: pl.DataFrame, repeated: pl.DataFrame) -> str | None:
    """The one that comes first, in a file that runs forward in time; else the one of the hours before."""
    flag = pl.col("flag")
    opening = repeated.filter(flag.n_unique().over(_ENTRY) == 2).group_by(_ENTRY).agg(flag.first())["flag"].unique()
    forward = lines.filter(~_REPEATED).select((_CLOCK.diff() >= 0).over(_ENTRY).all()).item()
    if len(opening) == 1 and forward:
        return str(opening[0])
    before = lines.filter(~_REPEATED, repeated["clock"].min() > _CLOCK).select(_FLAG.unique()).to_series()
    return str(before[0]) if len(before) == 1 and before[0] in repeated["flag"] else None


def _by_order(lines: pl.DataFrame, repeated: pl.DataFrame) -> list[int] | None:
    """In every entry, the clock turns back once or each quarter-hour stands twice in a row.

    An entry with a line for each block does the same, so the day's other hours must run forward with no repeats.
    """
    steps = lines.filter(~_REPEATED).select(_CLOCK.diff().over(_ENTRY)).to_series()
    if (steps <= 0).any():
        return None
    turns, again = (_CLOCK.diff() < 0).fill_null(False).cum_sum(), ~_CLOCK.is_first_distinct()
    turns_once = (turns.max() == 1) & (_CLOCK.diff() != 0).all()
    in_pairs = (turns.max() == 0) & (_CLOCK.unique_counts() == 2).all() & (_CLOCK.n_unique() == 4)
    entries = repeated.group_by(_ENTRY).agg(
        told=turns_once | in_pairs, later=pl.col("line").filter((turns == 1) | again)
    )
    return entries["later"].explode().to_list() if entries["told"].all() else None
