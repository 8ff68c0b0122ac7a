"""What tertiary energy pays: P.O. 14.4 §6, and the safeguard price of §10."""

import polars as pl

from transforms.comparison import joined_warnings
from transforms.evidence import first_reason
from transforms.market_time import period_count
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, post
from transforms.tertiary.clearing import TertiaryClearing
from transforms.tertiary.energy import ENERGY_KEY
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import AMOUNT, LADDER, NO_TEXT, OFFER, PRICED, SIGN, dearer

COUNTERFACTUAL = "Counterfactual: a local clearing, while MARI sets the real tertiary result"
NEAREST_TEXT = "No tertiary rules from before SRS are held: the 2024 text, the nearest, was applied"
HOURLY_TEXT = "Hourly tertiary follows a 2016 account; no P.O. 14.4 of then is held, so it takes the 2024 symbols"
_OVERLAP = "Direct activations overlap in sheet 07, so the split between QH0 and QH1 is an estimate"
SAFEGUARD = "At the safeguard price (P.O. 14.4 §10)"
MEAN = "At last month's mean price"
DAY_AHEAD = "At the day-ahead price"
_PART_MONTH = "Not every day of last month has prices"

_ORDINARY = {
    ("scheduled", "up"): Concept("DCTERP", "Scheduled tertiary energy up", "§6.1.1", "ETERPS", "PMTERPS", "MWh"),
    ("scheduled", "down"): Concept("OPTERP", "Scheduled tertiary energy down", "§6.1.2", "ETERPB", "PMTERPB", "MWh"),
    ("direct", "up"): Concept(
        "DCTERD", "Direct tertiary energy up", "§6.2.1", "ETERDS", "max(PMTERPS, PMTERDSQ0)", "MWh"
    ),
    ("direct", "down"): Concept(
        "OPTERD", "Direct tertiary energy down", "§6.2.2", "ETERDB", "min(PMTERPB, PMTERDBQ0)", "MWh"
    ),
}
_EXCEPTIONAL = tuple(
    Concept(code, f"Exceptional (MER) tertiary energy, {side}", "§6.3", "ETERMER", "PMTER", "MWh", coefficient)
    for code, side, coefficient in (
        ("DCTERMER", "collected", "TERTIARY_MER_COLLECT"),
        ("OPTERMER", "paid", "TERTIARY_MER_PAY"),
    )
)
CONCEPTS = (*_ORDINARY.values(), *_EXCEPTIONAL)
_SETTLED = (*ENERGY_KEY, "mw", "mwh", "price", "basis", "warning", "code")
_KIND = (*LADDER, "activation")
_PRICE, _BASIS = pl.col("price"), pl.col("basis")


def best_energy(
    clearing: TertiaryClearing, needs: pl.DataFrame, ree: PublishedTertiary, rules: DayRules
) -> pl.DataFrame:
    """Scheduled and direct energy with its price, on the best basis. `needs` may include period 0.

    Public offers lack minimums, links and arrival times, so REE's own result wins over a clearing of them.
    Before MARI, a clearing of a user's needs wins over both. Since MARI, no clearing displaces REE's result.
    """
    local = _recomputed(clearing, needs, rules)
    if ree.energy is None:
        return local
    published = _published(ree.energy, ree.prices, rules)
    if rules.since("MARI"):
        return published
    unpriced = published.filter(_PRICE.is_null()).select(_KIND)
    preferred = pl.concat([local.filter(basis="recomputed").select(_KIND), unpriced]).join(local, on=_KIND, how="semi")
    return pl.concat([local.join(preferred, on=_KIND, how="semi"), published.join(preferred, on=_KIND, how="anti")])


def _recomputed(clearing: TertiaryClearing, needs: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    own_needs = needs.filter(taken_from="user").select(*_KIND, own_need=True).unique().rename({"period": "start"})
    return (
        clearing.energy.join(clearing.prices.select(*PRICED, "price"), on=PRICED, nulls_equal=True)
        .with_columns(start=pl.col("period") - pl.col("quarter").eq_missing("QH1").cast(pl.Int32))
        .join(own_needs, on=("start", *_KIND[1:]), how="left")
        .with_columns(
            basis=first_reason((pl.col("own_need"), "recomputed"), otherwise="estimated"),
            warning=pl.lit(COUNTERFACTUAL if rules.since("MARI") else None, pl.String),
            code=_ordinary_code(),
        )
        .select(_SETTLED)
    )


def _published(energy: pl.DataFrame, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    kind = (*OFFER, "activation")
    # However the energy is split, the amount is the same if both quarters have one price.
    exact = pl.col("certain") | (_PRICE.n_unique().over(kind) == 1) & (pl.len().over(kind) > 1)
    return (
        energy.filter(pl.col("period").is_between(1, period_count(rules.day, rules.period_minutes)))
        .join(prices, on=PRICED, how="left", nulls_equal=True)
        .with_columns(
            basis=first_reason((exact, "published"), otherwise="estimated"),
            warning=first_reason((~pl.col("certain"), _OVERLAP)),
            code=_ordinary_code(),
        )
        .select(_SETTLED)
    )


def _ordinary_code() -> pl.Expr:
    kinds = _ORDINARY.items()
    return first_reason(*((pl.col("activation").eq(a) & pl.col("direction").eq(d), c.code) for (a, d), c in kinds))


def reference_prices(
    clearing: TertiaryClearing, needs: pl.DataFrame, ree: PublishedTertiary, rules: DayRules
) -> pl.DataFrame:
    """PMTERP and PMTERDQ0 of each period and direction, for exceptional energy: REE's if it published any.

    An activation whose price is unknown has a null one, so that it is not taken for no activation.
    """
    own_period = pl.col("quarter").ne_missing("QH1")
    if ree.energy is None and ree.prices.is_empty():
        warning = pl.lit(COUNTERFACTUAL if rules.since("MARI") else None, pl.String)
        prices = clearing.prices.with_columns(price="marginal_price", basis=pl.lit("recomputed"), warning=warning)
    else:
        prices = ree.prices.with_columns(basis=pl.lit("published"), warning=NO_TEXT)
    prices = prices.filter(own_period)
    activated = needs.filter(pl.col("mw") > 0) if ree.energy is None else ree.energy.filter(own_period)
    unpriced = activated.join(prices, on=_KIND, how="anti").select(LADDER)
    known = prices.filter(_PRICE.is_not_null()).select(*LADDER, "price", "basis", "warning")
    return pl.concat([known, unpriced], how="diagonal")


def with_safeguard(rows: pl.DataFrame, safeguards: pl.DataFrame, means: pl.DataFrame) -> pl.DataFrame:
    """§10: in the periods listed, the price that the CNMC required or else last month's mean.

    `means` has period, direction, mean and `whole`, which is false if some of the month's days have no prices.
    """
    listed, required = pl.col("listed").fill_null(False), pl.col("required")
    partial = listed & required.is_null() & ~pl.col("whole")
    return (
        rows.join(safeguards.select(*LADDER, required="price", listed=True), on=LADDER, how="left")
        .join(means, on=LADDER, how="left")
        .with_columns(
            price=pl.when(listed).then(pl.coalesce(required, "mean")).otherwise(_PRICE),
            basis=first_reason((partial, "estimated")).fill_null(_BASIS),
            warning=joined_warnings("warning", first_reason((listed, SAFEGUARD)), first_reason((partial, _PART_MONTH))),
        )
        .select(rows.columns)
    )


def exceptional_energy(
    exceptional: pl.DataFrame, prices: pl.DataFrame, means: pl.DataFrame, fallback: str = MEAN
) -> pl.DataFrame:
    """§6.3: ETERMER at the period's dearer price, or at last month's mean if nothing was activated.

    The hourly rules put the day-ahead price in `means`, and say so in `fallback` (2016 thesis §4.1.2.10).
    The factors swap when every price is negative. Zero counts as positive, as in P.O. 7.3 §12.1.3.
    """
    periods = prices.group_by(LADDER).agg(
        pl.col("basis", "warning").first(), lowest=_PRICE.min(), highest=_PRICE.max(), unknown=_PRICE.has_nulls()
    )
    on_mean = pl.col("unknown").is_null()
    partial = on_mean & ~pl.col("whole")
    collects = (pl.col("direction") == "up") == (on_mean | (pl.col("highest") >= 0))
    own_basis = first_reason((pl.col("origin") == "published", "published"), otherwise="recomputed")
    return (
        exceptional.filter(pl.col("mwh") > 0)
        .join(periods, on=LADDER, how="left")
        .join(means, on=LADDER, how="left")
        .with_columns(
            activation=pl.lit("exceptional"),
            quarter=NO_TEXT,
            minute=pl.lit(None, pl.Int32),
            mw=pl.lit(None, AMOUNT),
            price=pl.when(on_mean)
            .then("mean")
            .when(~pl.col("unknown"))
            .then(dearer(pl.col("lowest"), pl.col("highest"))),
            basis=pl.coalesce(first_reason((partial, "estimated")), _BASIS, own_basis),
            warning=joined_warnings("warning", first_reason((on_mean, fallback)), first_reason((partial, _PART_MONTH))),
            code=first_reason((collects, _EXCEPTIONAL[0].code), otherwise=_EXCEPTIONAL[1].code),
        )
        .select(_SETTLED)
    )


def settle_tertiary(energy: pl.DataFrame, rules: DayRules) -> list[pl.DataFrame]:
    """Ledger entries by unit. Energy down is negative, and a negative price turns the amount round (§3.1)."""
    item = pl.when(activation="exceptional").then("direction").otherwise("quarter")
    entries = energy.group_by("period", "code", "price", "basis", "warning", party="unit", item=item).agg(
        quantity=(pl.col("mwh") * SIGN).sum()
    )
    concepts = {concept.code: concept for concept in CONCEPTS}
    return [post(concepts[code], rows, rules) for (code,), rows in entries.group_by("code")]
