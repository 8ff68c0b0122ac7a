"""What tertiary energy pays (P.O. 14.4 §6, and the safeguard price of §10), and what each unit had to deliver."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, Results, all_doubts, doubts, first_reason, is_firm, is_known
from transforms.exact import FINE, number
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, account_for, post
from transforms.tertiary.energy import ENERGY_KEY
from transforms.tertiary.exceptional import MEANS, exceptional_energy, reference_prices, with_safeguard
from transforms.tertiary.market import ClearedDay, unmatched
from transforms.tertiary.own import (
    OwnActivations,
    check_own_energy,
    missing_price,
    own_energy,
    own_scope,
    with_own_exceptional,
)
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import KIND, LADDER, OFFER, PRICED, SIGN, among, during, in_day, text_doubt


def _concept(code: str, what: str, section: str, quantity: str, price: str, coefficient: str | None = None) -> Concept:
    return Concept(code, what, section, quantity, price, "MWh", coefficient, needs=_NO_PRICE, cost="SALDOLIQ")


_NO_PRICE = Doubt.NO_TERTIARY_PRICE
_ORDINARY = {
    ("scheduled", "up"): _concept("DCTERP", "Scheduled tertiary energy up", "§6.1.1", "ETERPS", "PMTERPS"),
    ("scheduled", "down"): _concept("OPTERP", "Scheduled tertiary energy down", "§6.1.2", "ETERPB", "PMTERPB"),
    ("direct", "up"): _concept("DCTERD", "Direct tertiary energy up", "§6.2.1", "ETERDS", "max(PMTERPS, PMTERDSQ0)"),
    ("direct", "down"): _concept(
        "OPTERD", "Direct tertiary energy down", "§6.2.2", "ETERDB", "min(PMTERPB, PMTERDBQ0)"
    ),
}
_EXCEPTIONAL = tuple(
    _concept(code, f"Exceptional (MER) tertiary energy, {side}", "§6.3", "ETERMER", "PMTER", f"TERTIARY_MER_{factor}")
    for code, side, factor in (("DCTERMER", "collected", "COLLECT"), ("OPTERMER", "paid", "PAY"))
)
CONCEPTS = (*_ORDINARY.values(), *_EXCEPTIONAL)
_CODE = first_reason(
    *((pl.col("activation").eq(a) & pl.col("direction").eq(d), c.code) for (a, d), c in _ORDINARY.items())
)
_PRICE, _MWH = pl.col("price"), pl.col("mwh")
_ENERGY = (*ENERGY_KEY, "mw", "mwh", "price", "doubts", "energy_doubts")
"""`doubts` are the amount's, and `energy_doubts` the quantity's alone."""


def _local(cleared: ClearedDay) -> pl.DataFrame:
    prices = cleared.clearing.prices.select(*PRICED, "price", price_doubts=DOUBTS)
    rows = cleared.clearing.energy.join(prices, on=PRICED, nulls_equal=True)
    return rows.with_columns(doubts(DOUBTS, pl.col("price_doubts")), energy_doubts=DOUBTS).select(_ENERGY)


def _published(ree: PublishedTertiary, rules: DayRules) -> pl.DataFrame:
    """However direct energy is split between its quarters, the unit had to deliver all of it."""
    rows = ree.energy.filter(in_day(rules)).join(ree.prices, on=PRICED, how="left", nulls_equal=True)
    split = doubts(Doubt.AS_PUBLISHED, (~pl.col("certain"), Doubt.DIRECT_OVERLAP))
    return rows.with_columns(split, energy_doubts=doubts(Doubt.AS_PUBLISHED)).select(_ENERGY)


@takes(
    exceptional="period direction unit mwh[MWh] origin",
    safeguards="period direction price[€/MWh]",
    means=MEANS,
    idle=MEANS,
)
def settle_day(
    cleared: ClearedDay,
    ree: PublishedTertiary,
    exceptional: pl.DataFrame,
    safeguards: pl.DataFrame,
    means: pl.DataFrame,
    idle: pl.DataFrame,
    own: OwnActivations | None = None,
) -> Results:
    """`means` is last month's, and `idle` prices exceptional energy where nothing was activated.

    Public offers lack minimums, links and arrival times, so REE's own result wins over a clearing of them.
    Only a firm clearing, which is one of a user's needs before MARI, wins over REE's result.
    A provider's `own` activations are REE's result for its units, until sheet 07 comes.
    """
    results, rules, in_sheet = Results(), cleared.market.rules, during(ree.sheet_07)
    local, published, prices = (
        with_safeguard(rows, safeguards, means)
        for rows in (_local(cleared), _published(ree, rules), reference_prices(cleared, ree))
    )
    firm = pl.concat([local.select(*KIND, DOUBTS), cleared.scope]).group_by(KIND).agg(all_doubts()).filter(is_firm())
    unpriced = published.filter(_PRICE.is_null(), not rules.since("MARI"))
    by_clearing = ~in_sheet | (among(local, KIND) & (among(firm, KIND) | among(unpriced, KIND)))
    excerpt = cleared.market.excerpt
    local = local.filter(~pl.col("unit").is_in(excerpt["party"].implode()))
    ordinary = pl.concat([local.filter(by_clearing), published.filter(~(by_clearing & in_sheet))])
    paid_extra = extra = exceptional_energy(exceptional, prices, idle, rules)
    told = ordinary.clear()
    if own:
        told = with_safeguard(own_energy(own, exceptional, ree, rules), safeguards, means)
        told = told.with_columns(doubts(DOUBTS, (_PRICE.is_null() & is_known(), missing_price(rules))))
        ordinary = _with_own(own, told, ordinary, firm, ree, rules, results)
        paid_extra = exceptional_energy(with_own_exceptional(own, exceptional), prices, idle, rules)
    beside_unread = (among(ree.unread, OFFER) & ~by_clearing, Doubt.BESIDE_UNKNOWN_CODE)
    energy = pl.concat([ordinary.with_columns(code=_CODE), paid_extra], how="diagonal").with_columns(
        doubts(DOUBTS, (_PRICE.is_null() & is_known(), _NO_PRICE), text_doubt(rules), beside_unread)
    )
    results.write("tertiary_energy", energy.filter(_MWH > 0))
    results.post(*settle_tertiary(energy, rules))

    scope = cleared.scope.with_columns(doubts(first_reason((~by_clearing, Doubt.AS_PUBLISHED), otherwise=DOUBTS)))
    # Where nothing is posted, no row is needed to say that the code is not known.
    scope = scope.filter(is_known() | among(ordinary, KIND))
    # A doubt about everyone would put a provider's own entries in doubt too.
    scope = scope.filter(is_firm() | ~among(told, KIND))
    for (activation, direction), concept in _ORDINARY.items():
        results.post(account_for([concept], scope.filter(activation=activation, direction=direction), rules))
    unread = ree.unread.filter(in_day(rules)).with_columns(doubts(Doubt.UNREAD_TERTIARY), party="unit")
    # The price decides which of the two codes exceptional energy comes under.
    either = energy.filter(~is_firm(), activation="exceptional").select("period", pl.col("unit").alias("party"), DOUBTS)
    known = pl.concat([cleared.market.coverage.scope("tertiary_exceptional"), either])
    results.post(account_for(CONCEPTS, unread, rules), account_for(_EXCEPTIONAL, known, rules))
    results.post(account_for(_ORDINARY.values(), excerpt, rules))
    delivered = pl.concat([published, local.filter(~in_sheet)])
    results.write("tertiary_assigned", _assigned(cleared, ree, delivered, extra, unread))

    users = exceptional.filter(origin="user")
    listed = cleared.market.assigned.filter(among(users, ("unit",)), activation="exceptional")
    both = pl.concat(rows.select(*OFFER, "mwh") for rows in (users.filter(in_sheet, _MWH > 0), listed))
    differing = set(both.unique(keep="none")["unit"])
    results.note((differing, Doubt.MER_DISAGREES(differing)))
    results.note(unmatched("tertiary_safeguards", safeguards, energy, LADDER))
    return results


def _with_own(
    own: OwnActivations,
    told: pl.DataFrame,
    ordinary: pl.DataFrame,
    firm: pl.DataFrame,
    ree: PublishedTertiary,
    rules: DayRules,
    results: Results,
) -> pl.DataFrame:
    """`told` takes the place of its units' estimates. Energy on which it contradicts sheet 07 is no longer firm."""
    checked, cleared = check_own_energy(own, ree), among(firm, KIND)
    results.write("comparisons", checked)
    differing = checked.filter(status="mismatch").select(
        *LADDER, "party", doubts(Doubt.ACTIVATION_DISAGREES), unit="party"
    )
    scopes = (own_scope(own, told, rules), differing)
    results.post(*(account_for(_ORDINARY.values(), scope, rules) for scope in scopes))

    named = among(own.units, ("unit",)) & ~own.listed
    sides = (
        rows.filter(named, cleared, _MWH > 0).group_by(*PRICED, "unit").agg(_MWH.sum()) for rows in (told, ordinary)
    )
    apart = set(pl.concat(sides, how="vertical_relaxed").unique(keep="none")["unit"])
    results.note((apart, Doubt.CLEARING_DISAGREES(apart)))
    contradicted = (among(differing, OFFER) & ~cleared, Doubt.ACTIVATION_DISAGREES)
    kept = ordinary.filter(cleared | ~named).with_columns(doubts(DOUBTS, contradicted))
    return pl.concat([kept, told.filter(~cleared)], how="diagonal_relaxed")


def _assigned(
    cleared: ClearedDay, ree: PublishedTertiary, ordinary: pl.DataFrame, extra: pl.DataFrame, unread: pl.DataFrame
) -> pl.DataFrame:
    """The rows of `tertiary_assigned`. A unit's energy is no better known than the rest of its period."""
    rules, coverage = cleared.market.rules, cleared.market.coverage
    periods = cleared.scope.group_by("period").agg(all_doubts())
    periods = periods.with_columns(doubts(first_reason((during(ree.sheet_07), Doubt.AS_PUBLISHED), otherwise=DOUBTS)))
    factor = pl.coalesce(pl.when(code=concept.code).then(number(concept.factor(rules))) for concept in _EXCEPTIONAL)
    rest = coverage.doubts("tertiary_exceptional", Doubt.MER_UNSURE, "unit")
    others = (~pl.col("unit").is_in(cleared.market.excerpt["party"].implode()), pl.col("others"))
    rows = (
        ordinary.join(periods.rename({"doubts": "others"}), on="period")
        .with_columns(_PRICE.cast(FINE), energy_doubts=doubts(pl.col("energy_doubts"), others, rest))
        .pipe(lambda rows: pl.concat([rows, extra.with_columns(_PRICE.cast(FINE) * factor)], how="diagonal_relaxed"))
        .filter((_MWH > 0) | ~is_firm(pl.col("energy_doubts")))
        .group_by(*OFFER, item=pl.coalesce("quarter", "activation"))
        .agg(
            _MWH.sum(),
            _PRICE.first(),
            all_doubts(pl.col("energy_doubts")),
            exact_price=(is_firm() & _PRICE.is_not_null()).all(),
        )
    )
    nobody = periods.filter(is_known()).join(unread.filter(pl.col("unit").is_null()), on="period", how="anti")
    nobody = nobody.with_columns(doubts(DOUBTS, coverage.doubts("tertiary_exceptional", Doubt.MER_UNSURE)))
    silent = (unread.with_columns(exact_price=False), nobody.with_columns(mwh=0, exact_price=True))
    return pl.concat([rows, *silent], how="diagonal_relaxed")


@takes(energy="period direction unit activation quarter mwh[MWh] price[€/MWh] code doubts")
def settle_tertiary(energy: pl.DataFrame, rules: DayRules) -> list[pl.DataFrame]:
    """Ledger entries by unit. Energy down is negative, and a negative price turns the amount round (§3.1)."""
    item = pl.when(activation="exceptional").then("direction").otherwise("quarter")
    entries = energy.group_by("period", "code", "price", "doubts", party="unit", item=item).agg(
        quantity=(_MWH * SIGN).sum()
    )
    concepts = {concept.code: concept for concept in CONCEPTS}
    return [post(concepts[code], rows, rules) for (code,), rows in entries.group_by("code")]
