"""The reserve auction's price tolerance, from the rises that REE paid and those at which it stopped (P.O. 7.2 §5.3)."""

import numpy as np
import polars as pl

from transforms.calibration.bounds import Axis, Box, Cases, Fit, fit_of, floats, grid, misses, readings_in
from transforms.columns import takes
from transforms.evidence import Doubt, backs_claim, without
from transforms.exact import FINE, number
from transforms.reserve.auction import Reason
from transforms.reserve.clearing import AUCTION
from transforms.reserve.published import REE_VOLUME, least_volume
from transforms.rulebook import DayRules
from transforms.rulebook.reserve import TOLERANCE

BASE = "RESERVE_TOLERANCE_BASE"
_BLOCKS_IN_A_STEP = 20
"""A step of the curve is taken to hide no more blocks than this."""


@takes(
    blocks="period direction price[€/MW] offered_mw[MW] indivisible reason doubts",
    curves="period direction price[€/MW] mw[MW]",
    auctions="period direction requirement_mw[MW] published_mw[MW] sheet_mw[MW] published_price[€/MW]",
)
def price_rises(blocks: pl.DataFrame, curves: pl.DataFrame, auctions: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Each rise over the `reference` price that REE `paid` or refused, where the whole ladder bears out its result.

    There are rows for each `reading` of the price from which a rise is measured. An auction that may have skipped an
    indivisible block is left out, so no reading of that rule matters.
    """
    firm = blocks.filter(backs_claim(without(Doubt.ESTIMATED_PARAMETER)), pl.col("reason") != Reason.REJECTED.value)
    offered = firm.select(*AUCTION, "price", "indivisible", mw="offered_mw", blocks=1)
    hidden = curves.join(firm, on=AUCTION, how="anti").with_columns(
        indivisible=True, blocks=pl.col("mw").ceil().cast(pl.Int32).clip(upper_bound=_BLOCKS_IN_A_STEP)
    )
    price, total, need = pl.col("price"), pl.col("total"), pl.col("requirement_mw")
    skips = pl.col("indivisible") & (total > need * number(1 + rules.value("RESERVE_MARGIN")))
    steps = (
        pl.concat([offered, hidden.select(offered.columns)], how="vertical_relaxed")
        .filter(pl.col("mw") > 0)
        .group_by(*AUCTION, price.cast(FINE))
        .agg(pl.col("mw", "blocks").sum(), pl.col("indivisible").any())
        .sort(*AUCTION, "price")
        .with_columns(total=pl.col("mw").cum_sum().over(AUCTION))
        .join(auctions, on=AUCTION, maintain_order="left")
        .with_columns(
            reference=price.filter(total >= least_volume(rules)).min().over(AUCTION),
            skipped=skips.cum_max().over(AUCTION),
            **{f"next_{name}": pl.col(name).shift(-1).over(AUCTION) for name in ("price", "blocks")},
        )
        .with_columns(next_skipped=pl.col("skipped").shift(-1).over(AUCTION))
    )
    before, reference = total - pl.col("mw"), pl.col("reference")
    last = steps.filter(price == pl.col("published_price"), price >= reference, before < need, ~pl.col("skipped"))
    paid = last.filter(price > reference, (before < REE_VOLUME).and_(total >= REE_VOLUME).fill_null(True))
    # What is shared among many blocks may round to nothing, which looks like a stop.
    stopped = last.filter(total == REE_VOLUME, 2 * (need - total) > pl.col("next_blocks"), ~pl.col("next_skipped"))
    climbed = steps.join(paid.select(*AUCTION, last=price), on=AUCTION).filter(
        price >= reference, price < pl.col("last")
    )
    kinds = (
        (0, True, paid, reference, price),
        (0, False, stopped, reference, pl.col("next_price")),
        (1, True, climbed, price, pl.col("next_price")),
        (1, False, stopped, price, pl.col("next_price")),
    )
    return pl.concat(
        rows.select(*AUCTION, reading=reading, paid=was_paid, reference=start, rise=end - start)
        for reading, was_paid, rows, start, end in kinds
    )


@takes(rises="reading paid reference[€/MW] rise[€/MW]")
def fit_tolerance(rises: pl.DataFrame, box: Box) -> list[Fit]:
    """A rise is refused if it exceeds both parameters."""
    percent, floor = Axis(TOLERANCE[0], grid(1, 5000), box), Axis(TOLERANCE[1], grid(0.1, 5000), box)

    def cases(reading: int, paid: bool) -> Cases:
        rows = rises.filter(reading=reading, paid=paid)
        return Cases.of(floats(rows, "rise"), abs(floats(rows, "reference")))

    tried = {reading: (cases(reading, True), cases(reading, False)) for reading in readings_in(box, BASE)}
    by_reading = {reading: misses(*both, percent, floor) for reading, both in tried.items()}
    paid, refused = tried[min(tried, key=lambda reading: by_reading[reading].min())]
    missed = np.min(list(by_reading.values()), axis=0)
    return [fit_of({percent: missed.min(axis=1), floor: missed.min(axis=0)}, len(paid.size), len(refused.size))]
