"""Which blocks enter the ladders (thesis §4.1.2.3, §4.1.2.4.1 and §5.1.5.2)."""

import polars as pl

from transforms.columns import typed
from transforms.evidence import first_reason
from transforms.exact import number, rounded
from transforms.rulebook import DayRules
from transforms.tertiary.terms import AMOUNT, DECIMALS, NO_TEXT, OFFER
from transforms.tertiary.validation import OFFER_DEFAULTS, with_type_words

_DEFAULTS = {**OFFER_DEFAULTS, "technology": NO_TEXT, "energy_limited": pl.lit(False), "max_mwh": pl.lit(None, AMOUNT)}
_LIMITS = ("max_up", "min_up", "min_down")
_PRICE, _LOWEST, _HIGHEST = pl.col("price"), pl.col("lowest"), pl.col("highest")
_OUT = ((_PRICE < _LOWEST) | (_PRICE > _HIGHEST)).fill_null(False)


def screen_offers(offers: pl.DataFrame, price_limits: pl.DataFrame | None, rules: DayRules) -> pl.DataFrame:
    """The blocks, with the `lowest` and `highest` price allowed, the `breach` of each, and whether it is `rejected`.

    A block outside Pmax, Pmín or Pmincomp falls alone (table 9). One that REE published is never rejected for its form.
    """
    blocks = with_type_words(typed(offers, _DEFAULTS, ("mw", "price", "min_mw", "max_mwh")).filter(pl.col("mw") != 0))
    hourly = typed(
        blocks.select("period").clear() if price_limits is None else price_limits,
        dict.fromkeys(_LIMITS, pl.lit(None, AMOUNT)),
        _LIMITS,
    )
    floor, ceiling = (rounded(number(rules.optional(f"TERTIARY_PRICE_{end}")), DECIMALS) for end in ("MIN", "MAX"))
    up = pl.col("direction") == "up"
    grouped = pl.any_horizontal(pl.col("exclusive_group", "multipart_group", "technical_link").is_not_null())
    form = first_reason(
        (pl.col("indivisible") | (pl.col("min_mw") > 0), "the hourly market takes only divisible blocks"),
        (grouped, "the hourly market has no complex or linked offers"),
    )
    return (
        blocks.join(hourly.select("period", *_LIMITS), on="period", how="left")
        .with_columns(
            lowest=pl.when(up).then("min_up").otherwise("min_down").fill_null(floor),
            highest=pl.when(up).then("max_up").fill_null(ceiling),
        )
        .with_columns(
            breach=first_reason(
                (_PRICE > _HIGHEST, "price above the hour's limit"), (_PRICE < _LOWEST, "price below the hour's limit")
            ).fill_null(form),
            rejected=_OUT | (form.is_not_null() & (pl.col("origin") != "published")),
        )
        .drop(_LIMITS)
    )


def screening_report(blocks: pl.DataFrame) -> pl.DataFrame:
    """The thesis' «informe de validación de precios», for the blocks to which some limit applies."""
    return blocks.filter(_LOWEST.is_not_null() | _HIGHEST.is_not_null()).select(
        *OFFER, "block", "price", "lowest", "highest", verdict=first_reason((_OUT, "out"), otherwise="in")
    )
