"""What the RCP pays and charges: P.O. 14.4 annex I, whose formulas also serve the older P.O. 7.2 §8.2 and §8.3."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import polars as pl

from transforms.band.published import PeriodFactor
from transforms.band.settlement import with_period_factor
from transforms.comparison import joined_warnings
from transforms.evidence import first_reason
from transforms.exact import FINE, number, product, rounded
from transforms.market_time import DIRECTIONS
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, post

OWN_RESIDUAL = "No text held defines the residual reserve: it is taken as the reserve left plus that in use"
OLDER_CONSTANTS = "Annex IV gives no values for the RCP's constants: those not in parameters are the older text's"
FALLBACK_ITEM = "RCP"

_OLDER_ENERGY = {
    direction: Concept(code, description, "§8.3", quantity, price, "MWh", procedure="7.2", older=True)
    for direction, code, description, quantity, price in (
        ("up", "DCSEC", "Upward aFRR energy", "ESECS", "PMSECS"),
        ("down", "OPSEC", "Downward aFRR energy", "ESECB", "PMSECB"),
    )
}
# By direction, and by whether the price is negative. Annex I uses DCSEC and OPSEC for downward energy.
_FALLBACK_ENERGY = {
    (direction, negative): Concept(
        code, f"{description} in RCP fallback", f"annex I {section}", f"ESEC{end}", f"PRSEC{end}", "MWh", coefficient
    )
    for direction, negative, code, description, section, end, coefficient in (
        ("up", False, "DCSECS", "Upward energy", "§7.1", "S", "RCP_COLLECT"),
        ("up", True, "OPSECS", "Upward energy at a negative price", "§7.1", "S", "RCP_PAY"),
        ("down", False, "OPSEC", "Downward energy", "§7.2", "B", "RCP_PAY"),
        ("down", True, "DCSEC", "Downward energy at a negative price", "§7.2", "B", "RCP_COLLECT"),
    )
}
OFF = Concept("OPOFF", "RCP: cycles in OFF", "annex I §7.3.1", "(OFFS + OFFB)", "PBAN", "MW", "RCP_KI")
SURPLUS = Concept(
    "DCRRS", "RCP: residual reserve beyond the band", "annex I §7.3.2", "(RRSP + RRBP) / TRCP", "PBAN", "MW", "RCP_KB"
)
DEFICIT = Concept(
    "OPRRI", "RCP: residual reserve short of the band", "annex I §7.3.3", "(RRSN + RRBN) / TRCP", "PBAN", "MW", "RCP_KI"
)
CONCEPTS = (*_OLDER_ENERGY.values(), *_FALLBACK_ENERGY.values(), OFF, SURPLUS, DEFICIT)
_CHARGE = {"quantity": FINE, "price": FINE, "amount_eur": pl.Decimal(18, 2)}


def net_energies(periods: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Each zone's energy, netted over the period: period, direction, provider, mwh, basis and warning."""
    replayed = first_reason((pl.col("own_states") & rules.since("SRS"), OLDER_CONSTANTS))
    return periods.filter(pl.col("net_mwh") != 0).select(
        "period",
        direction=first_reason((pl.col("net_mwh") > 0, "up"), otherwise="down"),
        provider="zone",
        mwh=pl.col("net_mwh").abs(),
        basis=first_reason((pl.col("warning").is_null(), "recomputed"), otherwise="estimated"),
        warning=joined_warnings("warning", replayed),
    )


def settle_energy(energies: pl.DataFrame, prices: pl.DataFrame, rules: DayRules) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `afrr_energy`, whose price includes any factor, and the ledger entries.

    `prices` has period, direction, price, `doubt`, which makes an entry an estimate, and `remark`.
    """
    signed = pl.when(direction="up").then("mwh").otherwise(-pl.col("mwh"))
    rows = energies.join(prices, on=("period", "direction"), how="left").with_columns(
        party="provider",
        quantity=signed,
        basis=first_reason((pl.col("doubt").is_null(), pl.col("basis")), otherwise="estimated"),
        warning=joined_warnings("warning", "doubt", "remark"),
        item=pl.lit(FALLBACK_ITEM if rules.since("SRS") else None, pl.String),
    )
    listed, entries = [], []
    for (direction, negative), in_fallback in _FALLBACK_ENERGY.items():
        concept = in_fallback if rules.since("SRS") else _OLDER_ENERGY[direction]
        factor = number(concept.factor(rules))
        own = rows.filter((pl.col("price") < 0).fill_null(False) == negative, direction=direction)
        entries.append(post(concept, own, rules))
        listed.append(own.with_columns(price=rounded(product(pl.col("price"), factor), 6)))
    return pl.concat(listed), pl.concat(entries)


def settle_reserve_variation(
    periods: pl.DataFrame, bands: pl.DataFrame, prices: pl.DataFrame, factor: PeriodFactor, rules: DayRules
) -> pl.DataFrame:
    """OPOFF, DCRRS and OPRRI. `prices` has period, price_up and price_down; `bands` also has a `doubt`.

    One entry covers both directions, so its price is their mean, weighted by MW.
    """
    rows = (
        periods.filter(pl.col("active_cycles") > 0)
        .join(bands, on=("period", "zone"))
        .join(prices, on="period", how="left")
        .with_columns(party="zone", item=pl.lit(FALLBACK_ITEM if rules.since("SRS") else None, pl.String))
    )
    entries = []
    for concept, sums in ((OFF, None), (SURPLUS, "surplus"), (DEFICIT, "deficit")):
        cited = concept if rules.since("SRS") else replace(concept, procedure="7.2", section="§8.2", older=True)
        coefficient = Fraction(concept.factor(rules) * factor.factor)
        charges = [_charge(row, sums, coefficient) for row in rows.iter_rows(named=True)]
        own = first_reason((pl.col("own_residual") & (sums is not None), OWN_RESIDUAL))
        warning = joined_warnings("warning", "doubt", own)
        charged = rows.hstack(pl.DataFrame(charges, schema=_CHARGE, orient="row")).with_columns(
            warning=warning, basis=first_reason((warning.is_null(), "recomputed"), otherwise="estimated")
        )
        entries.append(post(cited, with_period_factor(charged, factor), rules, times=factor.factor))
    return pl.concat(entries)


def _charge(row: dict[str, Any], sums: str | None, coefficient: Fraction) -> tuple[Decimal | None, ...]:
    """Mean MW, mean price and the exact amount."""
    if sums is None:
        total = Fraction(row["total_up_mw"] + row["total_down_mw"])
        share = Fraction(row["up_mw"] + row["down_mw"]) / total if total else 0
        accumulated = [-share * Fraction(row[f"total_{way}_mw"]) * row["off_cycles"] for way in DIRECTIONS]
    else:
        accumulated = [row[f"{sums}_{way}"] for way in DIRECTIONS]
    terms = [(mw, row[f"price_{way}"]) for mw, way in zip(accumulated, DIRECTIONS, strict=True) if mw != 0]
    if not terms or any(None in term for term in terms):
        return None, None, None
    quantity = Fraction(sum(Fraction(mw) for mw, _ in terms), row["active_cycles"])
    value = Fraction(sum(Fraction(mw) * Fraction(price) for mw, price in terms), row["active_cycles"])
    return _rounded(quantity, 6), _rounded(value / quantity, 6), _rounded(value * coefficient, 2)


def _rounded(value: Fraction, decimals: int) -> Decimal:
    units = int(abs(value) * 10**decimals + Fraction(1, 2))
    return Decimal(-units if value < 0 else units).scaleb(-decimals)
