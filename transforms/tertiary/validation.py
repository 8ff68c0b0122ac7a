"""What an offer must satisfy on reception (P.O. 7.3 §8.2, annex I §1 and §3.1)."""

import polars as pl

from transforms.codes import offer_kinds
from transforms.columns import typed
from transforms.evidence import first_reason
from transforms.exact import number
from transforms.rulebook import DayRules
from transforms.tertiary.links import ENABLING
from transforms.tertiary.terms import AMOUNT, DECIMALS, NO_TEXT, OFFER, thousandths

OFFER_DEFAULTS = {
    "min_mw": pl.lit(None, AMOUNT),
    "direct": pl.lit(True),
    "indivisible": pl.lit(False),
    "arrival": pl.lit(None, pl.Int32),
    "price_decimals": pl.lit(2),
    "origin": pl.lit("user"),
    **dict.fromkeys(("offer_type", "technical_link", "exclusive_group", "multipart_group"), NO_TEXT),
}
_UNIT_PERIOD = ("period", "unit")
_MW, _MINIMUM, _PRICE = pl.col("mw"), pl.col("min_mw"), pl.col("price")
COMPLEX_GROUP = pl.coalesce("exclusive_group", "multipart_group")


def validate_offers(offers: pl.DataFrame, rules: DayRules, links: pl.DataFrame | None = None) -> pl.DataFrame:
    """The blocks, with `min_mw` filled in, the first `breach` of each, and whether it is `rejected`.

    A block outside the product of §1 falls alone. A breach of §3.1 takes with it the unit's whole offer for
    the period. A block whose `origin` is `published` was accepted by REE, so it is never rejected.
    """
    # 0 MW is how an offer is cancelled.
    blocks = with_type_words(typed(offers, OFFER_DEFAULTS, ("mw", "price", "min_mw")).filter(_MW != 0))
    enabled = pl.lit(False)
    if links is not None and not links.is_empty():
        enabling = links.filter(pl.col("condition").str.split("_if_").list.first().is_in(ENABLING))
        marks = enabling.select(*OFFER, "block", enabled=True).unique()
        blocks, enabled = blocks.join(marks, on=(*OFFER, "block"), how="left"), pl.col("enabled").fill_null(False)
    blocks = blocks.with_columns(reception=_reception_breach(blocks, rules, enabled), product=_product_breach(rules))
    sibling = (
        pl.lit(False)
        if blocks["reception"].is_null().all()
        else pl.col("reception").is_not_null().any().over(_UNIT_PERIOD)
    )
    return (
        blocks.with_columns(
            breach=pl.coalesce(
                "reception", "product", first_reason((sibling, "another block of the offer is invalid"))
            ),
            min_mw=pl.when("indivisible").then(_MW).otherwise(_MINIMUM.fill_null(0)).cast(AMOUNT),
        )
        .with_columns(rejected=pl.col("breach").is_not_null() & (pl.col("origin") != "published"))
        .drop("reception", "product", "enabled", strict=False)
    )


def with_type_words(blocks: pl.DataFrame) -> pl.DataFrame:
    """§8.2 calls all of these an offer's type, so a user may well write them in `offer_type`."""
    kinds = {text: offer_kinds(text) for text in blocks["offer_type"].drop_nulls().unique().cast(pl.String)}

    def says(kind: str) -> pl.Expr:
        found = [text for text, said in kinds.items() if kind in said]
        return pl.col("offer_type").is_in(found).fill_null(False) if found else pl.lit(False)

    return blocks.with_columns(
        indivisible=pl.col("indivisible") | says("indivisible"),
        direct=pl.col("direct") & (says("direct") | ~says("scheduled")),
        exclusive_group=pl.coalesce("exclusive_group", pl.when(says("exclusive")).then("direction")),
        multipart_group=pl.coalesce("multipart_group", pl.when(says("multipart")).then("direction")),
    )


def _product_breach(rules: DayRules) -> pl.Expr:
    def off_step(column: str, step: str) -> pl.Expr:
        return thousandths(column) % int(rules.value(step) * 10**DECIMALS) != 0

    return first_reason(
        (number(rules.value("TERTIARY_BLOCK_MIN_MW")) > _MW, "below the smallest block"),
        (number(rules.value("TERTIARY_BLOCK_MAX_MW")) < _MW, "above the largest block"),
        (off_step("mw", "TERTIARY_STEP_MW") | off_step("min_mw", "TERTIARY_STEP_MW"), "power finer than its step"),
        (off_step("price", "TERTIARY_PRICE_STEP"), "price finer than its step"),
    )


def _reception_breach(blocks: pl.DataFrame, rules: DayRules, enabled: pl.Expr) -> pl.Expr:
    link, shared_link = pl.col("technical_link"), pl.lit(False)
    if not blocks["technical_link"].is_null().all():
        # The blocks of one complex offer count once.
        offer = pl.coalesce("group " + COMPLEX_GROUP, pl.concat_str("direction", "block"))
        shared_link = link.is_not_null() & (offer.n_unique().over(*_UNIT_PERIOD, link) > 1)
    same_price = pl.struct(*OFFER, thousandths("price")).is_duplicated() & (pl.col("price_decimals") > 1)
    lowest, highest = number(rules.optional("TERTIARY_PRICE_MIN")), number(rules.optional("TERTIARY_PRICE_MAX"))
    return first_reason(
        (pl.len().over(_UNIT_PERIOD) > int(rules.value("TERTIARY_MAX_BLOCKS")), "too many blocks"),
        (same_price, "two blocks at the same price"),
        (_MINIMUM > _MW, "minimum above the power"),
        (pl.col("indivisible") & (_MINIMUM > 0) & (_MINIMUM != _MW), "indivisible, with a lower minimum"),
        ((lowest > _PRICE) | (highest < _PRICE), "price beyond the technical limits"),
        (shared_link, "two offers with the same technical link"),
        (pl.col("exclusive_group").is_not_null() & pl.col("multipart_group").is_not_null(), "exclusive and multipart"),
        ((COMPLEX_GROUP.is_not_null() | enabled) & (not rules.since("MARI")), "a kind of offer that came with MARI"),
    )
