"""aFRR settled from telemetry, beside sheet 37, liquicierresrs and liquicomun."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from transforms.afrr.completeness import GUESSED_PRICE, LOCAL_PRICE, RESUMED
from transforms.afrr.day import AfrrDay
from transforms.afrr.estimate import SIGN
from transforms.afrr.published import KEY, PublishedAfrr
from transforms.afrr.settlement import ENERGY
from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, compare, joined_warnings
from transforms.cycles import decimal, watts
from transforms.evidence import first_reason
from transforms.exact import euros, number, quotient
from transforms.market_time import DIRECTIONS
from transforms.rulebook import DayRules

_RULE = "P.O. 7.2 §9.2"
SHEET_ENERGY = Check("afrr_energy", "I90 sheet 37 gives the energy that the telemetry does", "MWh", _RULE)
SETTLED_ENERGY = Check("afrr_settled_energy", "liquicierresrs gives that energy", "MWh", _RULE)
SETTLED_PRICE = Check("afrr_settled_price", "liquicierresrs gives the mean price that the cycles do", "€/MWh", _RULE)
TOTAL_ENERGY = Check("afrr_total_energy", "liquicomun's energy is the sum over the providers", "MWh", _RULE)
TOTAL_PRICE = Check("afrr_total_price", "liquicomun's price is their mean, weighted by energy", "€/MWh", _RULE)
PENALTIES = Check("afrr_penalties", "liquicomun's real-time penalties are the providers' sum", "€", "P.O. 7.2 §9.3")
MODE = Check("afrr_mode", "REE's mode is the one that the response gives", "cycles", "P.O. 7.2 annex III §8.6")
CHECKS = (MODE, SHEET_ENERGY, SETTLED_ENERGY, SETTLED_PRICE, TOTAL_ENERGY, TOTAL_PRICE, PENALTIES)

IS_ENERGY = pl.col("code").is_in([item.concept.code for item in ENERGY])
_PERIOD = ("provider", "period")
_NOT_EVERYONE = "it needs every provider's telemetry, and I90 sheet 37 or 38 to know who they are"
_IS_LOCAL = pl.col("warning").str.contains(LOCAL_PRICE, literal=True)
_IS_GUESSED = pl.col("warning").str.contains(GUESSED_PRICE, literal=True)
_RESUMED = (pl.col("warning").str.contains(RESUMED, literal=True), "perhaps none: load the quarter-hour before")
_DOUBTFUL = (pl.col("doubt").is_not_null(), "our own PTR is approximate here: give ptr_mw")
_GUESSED = (_IS_GUESSED, "our own price is an estimate here: give price_up and price_down")
_MILLIONTH = Decimal("0.000001")


@dataclass(frozen=True)
class Recomputed:
    periods: pl.DataFrame
    amounts: pl.DataFrame

    @classmethod
    def of(cls, day: AfrrDay, doubts: pl.DataFrame) -> "Recomputed":
        """What rests on an approximate PTR of our own is an estimate. `doubts` has provider, period and warning."""
        shaky = doubts.join(day.periods.filter("own_ptr"), on=_PERIOD, how="semi").rename({"warning": "doubt"})
        both = joined_warnings("doubt", "warning")
        periods, amounts = (
            rows.join(shaky, on=_PERIOD, how="left").with_columns(warning=both) for rows in (day.periods, day.amounts)
        )
        basis = first_reason((pl.col("doubt").is_null(), pl.col("basis")), otherwise="estimated")
        return cls(periods, amounts.with_columns(basis=basis).drop("doubt"))

    @property
    def energies(self) -> pl.DataFrame:
        """Both directions of every quarter-hour with telemetry; mwh is 0 for none, and null if it is not known."""
        paid = self.amounts.filter(IS_ENERGY).select(*KEY, "mwh", "price")
        return (
            self.periods.join(pl.DataFrame({"direction": DIRECTIONS}), how="cross")
            .join(paid, on=KEY, how="left")
            .with_columns(mwh=pl.when("has_energy").then(pl.col("mwh").fill_null(0)))
        )


def _rounding(published: pl.Series, fewest_decimals: int) -> pl.Expr:
    """Half of the last digit that the file uses."""
    decimals = next((n for n in range(fewest_decimals, 6) if (published.round(n) == published).all()), 6)
    return number(Decimal(5).scaleb(-decimals - 1).quantize(_MILLIONTH) + _MILLIONTH)


def _within(check: Check, rows: pl.DataFrame, margin: pl.Expr, **verdict: pl.Expr) -> pl.DataFrame:
    return compare(check, rows, lowest=RECOMPUTED - margin, highest=RECOMPUTED + margin, **verdict)


def _energy_verdict() -> dict[str, pl.Expr]:
    return {
        "eur": euros(RECOMPUTED - PUBLISHED, pl.col("price"), SIGN),
        "cause": first_reason(
            (pl.col("modes_differ") > 0, "REE put the provider in another mode"),
            _RESUMED,
            (RECOMPUTED > PUBLISHED, "REE accepted less than the telemetry gives"),
            otherwise="REE accepted more than the telemetry gives",
        ),
        "unchecked": first_reason((RECOMPUTED.is_null(), pl.col("problem")), _DOUBTFUL),
    }


def check_sheet_energy(own: Recomputed, published: PublishedAfrr, listed: pl.Series, rules: DayRules) -> pl.DataFrame:
    """An empty cell is no energy, for a provider that the I90 lists."""
    rows = own.energies.join(published.energies.rename({"mwh": "published"}), on=KEY, how="left").with_columns(
        party="provider",
        recomputed="mwh",
        published=pl.when(pl.col("provider").is_in(listed.implode())).then(PUBLISHED.fill_null(0)),
    )
    return _within(SHEET_ENERGY, rows, number(rules.value("AFRR_SHEET_STEP_MWH") / 2), **_energy_verdict())


def check_settled(own: Recomputed, published: PublishedAfrr) -> pl.DataFrame:
    settled = published.settled
    rows = own.energies.join(settled, on=KEY, how="left", suffix="_ree").with_columns(party="provider")
    energies = rows.with_columns(recomputed="mwh", published="mwh_ree", price=pl.coalesce("price", "price_ree"))
    prices = rows.filter(pl.col("mwh") > 0, pl.col("mwh_ree") > 0).with_columns(
        recomputed="price", published="price_ree"
    )
    return pl.concat(
        [
            _within(SETTLED_ENERGY, energies, _rounding(settled["mwh"], 1), **_energy_verdict()),
            _within(SETTLED_PRICE, prices, _rounding(settled["price"], 2), **_price_verdict()),
        ]
    )


def _price_verdict() -> dict[str, pl.Expr]:
    return {
        "eur": euros(RECOMPUTED - PUBLISHED, pl.col("mwh"), SIGN),
        "cause": first_reason(_RESUMED, otherwise="other cycle prices, or a block not paid its own price"),
        "unchecked": first_reason(
            (_IS_LOCAL, "PICASSO's prices are not loaded: give price_up and price_down"), _GUESSED, _DOUBTFUL
        ),
    }


def check_totals(own: Recomputed, published: PublishedAfrr, involved: pl.DataFrame | None) -> pl.DataFrame:
    """`involved` (provider, period) are those that may have had energy or a penalty; None if that is not known."""
    exact = own.periods.with_columns(pl.col("has_penalties") & ~_IS_LOCAL.fill_null(False))
    everyone = exact.join(
        own.periods.select(_PERIOD) if involved is None else involved, on=_PERIOD, how="full", coalesce=True
    )
    coverage = everyone.group_by("period").agg(
        pl.col("has_energy", "has_penalties").fill_null(False).all() & (involved is not None),
        warning=pl.col("warning").drop_nulls().unique().sort().str.join(". "),
        modes_differ=pl.col("modes_differ").sum(),
        doubt=pl.col("doubt").max(),
        problem=pl.lit(_NOT_EVERYONE),
    )
    coverage = coverage.join(own.periods, on="period", how="semi")
    priced = pl.col("price").is_not_null() | (pl.col("mwh") == 0)
    sums = own.energies.group_by(KEY[:2]).agg(
        pl.col("mwh").sum(), value=pl.when(priced.all()).then((watts("mwh").cast(pl.Int128) * watts("price")).sum())
    )
    totals = published.totals
    rows = (
        sums.join(coverage, on="period")
        .join(totals, on=KEY[:2], how="left", suffix="_ree")
        .rename({"price": "price_ree"})
        .with_columns(price=decimal(quotient(pl.col("value"), watts("mwh"))), mwh=pl.when("has_energy").then("mwh"))
    )
    energies = rows.with_columns(recomputed="mwh", published="mwh_ree")
    prices = rows.filter(pl.col("mwh") > 0, pl.col("mwh_ree") > 0).with_columns(
        recomputed="price", published="price_ree"
    )
    # REE may add up figures that it has already rounded, one per provider.
    terms = number(own.periods["provider"].n_unique() + 1)
    return pl.concat(
        [
            _within(TOTAL_ENERGY, energies, _rounding(totals["mwh"], 3) * terms, **_energy_verdict()),
            _within(TOTAL_PRICE, prices, number("0.01"), **_price_verdict()),
            _check_penalties(own, published, coverage),
        ]
    )


def _check_penalties(own: Recomputed, published: PublishedAfrr, coverage: pl.DataFrame) -> pl.DataFrame:
    """Both as amounts to pay. Some providers' penalties alone can only be shown to exceed the total."""
    charged = own.amounts.filter(~IS_ENERGY).group_by("period").agg(recomputed=-pl.col("amount_eur").sum())
    rows = (
        coverage.join(charged, on="period", how="left")
        .join(published.penalties.rename({"eur": "published"}), on="period", how="left")
        .with_columns(RECOMPUTED.fill_null(0))
    )
    partial = ~pl.col("has_penalties") & ((RECOMPUTED <= PUBLISHED) | _IS_LOCAL)
    return compare(
        PENALTIES,
        rows,
        eur=PUBLISHED - RECOMPUTED,
        cause=first_reason(
            _RESUMED,
            (RECOMPUTED < PUBLISHED, "REE charged more than the telemetry gives"),
            otherwise="REE charged less than the telemetry gives",
        ),
        unchecked=first_reason((partial, _NOT_EVERYONE), _GUESSED, _DOUBTFUL),
    )


def check_modes(own: Recomputed) -> pl.DataFrame:
    """Of the cycles in which REE gave a mode, those in which it is the rules'."""
    rows = own.periods.filter(pl.col("modes_compared") > 0).with_columns(
        party="provider", recomputed="modes_compared", published=pl.col("modes_compared") - pl.col("modes_differ")
    )
    return compare(
        MODE,
        rows,
        eur=NO_LIMIT,
        cause=pl.lit("other parameters, or another threshold: see afrr_response"),
        unchecked=first_reason(_DOUBTFUL),
    )
