"""REE settles a month five times, each round with its own prices and readings (P.O. 14.1 §6)."""

import polars as pl

from transforms.evidence.doubt import Doubt
from transforms.evidence.rows import doubts

ROUND = pl.col("round")


def round_order(name: str) -> str:
    """A round's advance (A) comes before its close (C): A1, C1, A2, C2."""
    return name[::-1]


def of_round(rows: pl.DataFrame, name: str | None, subject: str) -> pl.DataFrame:
    """For each `subject`: that round's rows, else those of no round, else the latest round's, with a doubt."""
    rank = pl.when(ROUND.eq_missing(name)).then(pl.lit("z")).otherwise(ROUND.str.reverse().fill_null("y"))
    chosen = rows.filter(rank == rank.max().over(subject))
    return chosen.with_columns(doubts((ROUND.is_not_null() & ROUND.ne_missing(name), Doubt.OTHER_ROUND)))
