"""Which ledger code each of a statement's unknown entry codes stands for, from the amounts that agree."""

from typing import NamedTuple

import polars as pl

from transforms.columns import takes
from transforms.evidence import is_firm
from transforms.exact import FINE, number

ENTRY = ("entry_code", "segment")
FEWEST_AMOUNTS = 5
"""Different ones, since one amount that repeats may agree by chance."""
LEAST_SHARE = 0.8
_AT = ("party", "period", "step")
_AMOUNT, _MINUTES = pl.col("amount_eur"), pl.col("period_minutes")


class Proposal(NamedTuple):
    entry_code: str
    segment: str | None
    candidates: list[str]
    """The ledger codes that fit, best first."""
    shared: bool
    """Another entry code agrees with the same entries."""
    agreed: int
    compared: int

    @property
    def code(self) -> str | None:
        return self.candidates[0] if len(self.candidates) == 1 and not self.shared else None


@takes(
    lines="day period period_minutes party code entry_code segment maps_to amount_eur[€]",
    ledger="period period_minutes party code amount_eur[€] margin_eur[€] doubts",
)
def trial_pairs(lines: pl.DataFrame, ledger: pl.DataFrame) -> pl.DataFrame:
    """Each amount of an unknown code, against each ledger code of which its party has firm entries that day.

    A line with no entry beside it counts against that code. One beside an estimate counts for nothing.
    """
    unknown = lines.filter(pl.col("code").is_null(), pl.col("maps_to").is_null()).drop("code")
    free = ledger.join(lines.drop_nulls("code"), on=("party", "code"), how="anti")
    codes = free.filter(is_firm()).group_by("party", "code").agg(minutes=_MINUTES.max())
    tried = unknown.join(codes, on="party").with_columns(step=pl.max_horizontal(_MINUTES, "minutes"))
    entries = free.join(tried.select("party", "code", "step").unique(), on=("party", "code"))
    period = ((pl.col("period") - 1) * _MINUTES // pl.col("step") + 1).cast(pl.Int32)
    theirs = tried.with_columns(period).group_by("day", *ENTRY, "code", *_AT).agg(_AMOUNT.sum(), lines=pl.len())
    ours = entries.with_columns(period).group_by("code", *_AT)
    sums = ours.agg(pl.col("margin_eur").sum(), ours=_AMOUNT.sum(), entries=pl.len(), firm=is_firm().all())
    rounding = (pl.col("lines") + pl.col("entries")).cast(FINE) * number("0.005")
    slack = pl.when(pl.col("lines") != pl.col("entries")).then(rounding).otherwise(0) + pl.col("margin_eur")
    return (
        theirs.join(sums, on=("code", *_AT), how="left")
        .filter(_AMOUNT != 0, pl.col("firm").fill_null(True))
        .select("day", *ENTRY, "code", *_AT, _AMOUNT, agrees=(_AMOUNT - pl.col("ours")).abs() <= slack)
        .with_columns(pl.col("agrees").fill_null(False))
    )


@takes(pairs="day entry_code segment code party period step amount_eur[€] agrees")
def propose(pairs: pl.DataFrame) -> list[Proposal]:
    """For each entry code that some ledger code fits."""
    agrees = pl.col("agrees")
    fitting = (
        pairs.group_by(*ENTRY, "code")
        .agg(agreed=agrees.sum(), compared=pl.len(), amounts=_AMOUNT.filter(agrees).n_unique())
        .filter(pl.col("amounts") >= FEWEST_AMOUNTS, pl.col("agreed") >= LEAST_SHARE * pl.col("compared"))
    )
    shares = (
        pairs.filter(agrees)
        .join(fitting, on=(*ENTRY, "code"), how="semi", nulls_equal=True)
        .with_columns(shared=pl.len().over("day", "code", *_AT) > 1)
        .group_by(ENTRY)
        .agg(pl.col("shared").any())
    )
    best = (
        fitting.sort("agreed", "code", descending=(True, False))
        .group_by(ENTRY)
        .agg("code", pl.col("agreed", "compared").first())
        .join(shares, on=ENTRY, nulls_equal=True)
    )
    return [Proposal(*row) for row in best.sort(ENTRY).select(*ENTRY, "code", "shared", "agreed", "compared").rows()]
