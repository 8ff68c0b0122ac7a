"""Simulated traces of a plant under test."""

from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import polars as pl

from transforms.market_time import MADRID
from transforms.qualification.trace import Trace
from transforms.rulebook import Rulebook

START = datetime(2026, 6, 3, 10, tzinfo=MADRID)
RULES = Rulebook().on(date(2026, 6, 3))


def at(seconds):
    return START + timedelta(seconds=seconds)


def legs(first, *moves):
    """Corners, from moves that are each some minutes and the MW at their end."""
    times = np.cumsum([0, *(60 * minutes for minutes, _ in moves)])
    return list(zip(times, [first, *(mw for _, mw in moves)], strict=True))


def rows(corners, every=4, noise=0, seed=0, **others):
    """Straight lines between corners of (seconds, MW)."""
    seconds = np.arange(corners[0][0], corners[-1][0] + 0.5, every)
    signals = {name: np.interp(seconds, *zip(*line, strict=True)) for name, line in {"mw": corners, **others}.items()}
    signals["mw"] += np.random.default_rng(seed).normal(0, noise, len(seconds))
    stamps = pl.Series(((seconds + START.timestamp()) * 10**6).astype(np.int64)).cast(pl.Datetime("us", "UTC"))
    return pl.DataFrame(signals).select(pl.all().round(6).cast(pl.Decimal(18, 6)), time=stamps)


def without(frame, first, last):
    return frame.filter(~pl.col("time").dt.epoch("s").is_between(at(first).timestamp(), at(last).timestamp()))


def trace(frame, signal="mw", span=(None, None)):
    return Trace.of(frame, signal, RULES, *(None if end is None else at(end) for end in span))


def recognised(verdict):
    """To the hundredth of a MW, and all firm."""
    assert not any(line.doubt for line in verdict.recognised)
    return {line.name: round(line.ends[0], 2) for line in verdict.recognised}


def unmet(verdict):
    return [line.name for line in verdict.criteria if line.met is False]


def numbers(*values):
    return [Decimal(str(value)) for value in values]


def ramps(hold=15, top=400):
    """Option 1, at 8 MW a minute up and 12 down."""
    return legs(384, (2, top), (15, top), (25, 100), (hold, 100), (37.5, top), (15.1, top), (2, 376))


def steps(*changes):
    """PaFRRset, from 0, with each change as (seconds, MW)."""
    befores = [0, *(mw for _, mw in changes)]
    return [
        corner for (time, mw), old in zip(changes, befores, strict=False) for corner in ((time - 0.1, old), (time, mw))
    ]
