"""What the RCP pays and charges: P.O. 14.4 annex I, whose formulas also serve the older P.O. 7.2 §8.2 and §8.3."""

from dataclasses import replace
from decimal import Decimal

import polars as pl

from transforms.band.published import PeriodFactor
from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, Results, doubts, first_reason, is_firm, is_known, without
from transforms.exact import euros, number, product, quotient, rounded, scaled, unscaled
from transforms.market_time import DIRECTIONS
from transforms.rcp.slack import bounded
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, account_for, post

_OLDER_ENERGY = {
    (direction, None): Concept(code, description, "§8.3", quantity, price, "MWh", procedure="7.2", older=True)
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
_OFF_CYCLES = pl.col("off_cycles")
CONCEPTS = (*_OLDER_ENERGY.values(), *_FALLBACK_ENERGY.values(), OFF, SURPLUS, DEFICIT)


@takes(
    periods="period zone net_mwh[MWh] margin_mwh[MWh] doubts",
    marked="period",
    public="period direction provider mwh[MWh] doubts",
    prices="period direction price[€/MWh] doubts",
    bands="period zone up_mw[MW] down_mw[MW] price_up[€/MW] price_down[€/MW] band_doubts total_doubts price_doubts",
)
def settle_rcp(
    periods: pl.DataFrame,
    marked: pl.DataFrame,
    public: pl.DataFrame | None,
    prices: pl.DataFrame,
    bands: pl.DataFrame,
    factor: PeriodFactor,
    rules: DayRules,
) -> Results:
    """Every period before SRS, and since then the `marked` ones. REE's `public` energy fills in for telemetry."""
    results, fallback, net = Results(), rules.since("SRS"), pl.col("net_mwh")
    is_due = pl.col("period").is_in(marked["period"].implode()) | (not fallback)
    due = periods.filter(is_due).with_columns(party="zone")
    way = first_reason((net > 0, "up"), otherwise="down")
    energies = due.select("period", "party", DOUBTS, margin_mwh=bounded(pl.col("margin_mwh")), direction=way, mwh=net)
    if public is not None:
        # A party's energy in a period comes from one source: the firm one, or else its telemetry.
        rees = public.filter(is_due).with_columns(party="provider", margin_mwh=None).select(*energies.columns, source=1)
        both = pl.concat([energies.with_columns(source=0), rees], how="vertical_relaxed")
        best = pl.col("source").sort_by(~is_known(), ~is_firm(), "source").first().over("period", "party")
        energies = both.filter(pl.col("source") == best)
    item = pl.lit("RCP" if fallback else None, pl.String)
    _settle_energy(energies.with_columns(pl.col("mwh").abs(), item=item), prices, results, rules)
    results.post(*_charges(due.with_columns(item=item), bands, factor, rules))
    no_cycles = Doubt.NO_ROWS("rcp_zone_cycles")
    unmetered = marked.filter(fallback).join(due, on="period", how="anti").select("period", doubts(no_cycles))
    results.post(account_for((OFF, SURPLUS, DEFICIT), unmetered, rules))
    results.note((due.height < periods.height, Doubt.RCP_UNMARKED), (periods.is_empty(), no_cycles))
    return results


def _settle_energy(energies: pl.DataFrame, prices: pl.DataFrame, results: Results, rules: DayRules) -> None:
    """A row is posted under every code: as 0 under those that it cannot belong to. `afrr_energy` has the factor."""
    known = energies.filter(is_known()).select("period", "party", DOUBTS).unique()
    results.write("coverage", known.with_columns(topic=pl.lit("ESEC"), origin=pl.lit("computed")))
    mwh, price, fallback = pl.col("mwh"), pl.col("price"), rules.since("SRS")
    rows = energies.join(prices, on=("period", "direction"), how="left", suffix="_of_price")
    unpriced = (price.is_null(), Doubt.RCP_NO_PRICE if fallback else Doubt.NO_INDICATORS("682, 683"))
    for (way, negative), concept in (_FALLBACK_ENERGY if fallback else _OLDER_ENERGY).items():
        moved = (pl.col("direction") == way) & (mwh > 0)
        belongs = moved if negative is None else moved & ((price < 0).fill_null(False) == negative)
        coded = rows.with_columns(
            doubts(DOUBTS, (moved, doubts(pl.col("doubts_of_price"), unpriced))),
            quantity=pl.when(belongs).then(mwh if way == "up" else -mwh).otherwise(0),
        )
        again = concept.factor(rules) ** rules.reading("RCP_FACTORS")
        factor = number(concept.factor(rules) * again)
        margin = euros(pl.col("margin_mwh"), price.abs(), factor)
        results.post(post(concept, coded.with_columns(margin_eur=_margin(margin)), rules, times=again))
        paid = rounded(product(price, factor), 6)
        results.write("afrr_energy", coded.filter(belongs).with_columns(provider="party", price=paid))


def _charges(periods: pl.DataFrame, bands: pl.DataFrame, factor: PeriodFactor, rules: DayRules) -> list[pl.DataFrame]:
    """OPOFF, DCRRS and OPRRI. One entry covers both directions, so its price is their mean, weighted by MW."""
    rows, entries = periods.join(bands, on=("period", "zone"), how="left"), []
    due, unknown, band = pl.col("quantity").ne_missing(0), pl.col("quantity").is_null(), pl.col("band_doubts")
    residual = (pl.col("guessed_residual"), Doubt.RCP_RESIDUAL)
    # The totals only split an OFF zone's band between the directions, and less band makes no deficit.
    split = (due & (pl.col("price_up") != pl.col("price_down")), pl.col("total_doubts"))
    for concept, sums, rests_on in (
        (OFF, None, doubts((pl.col("off_cycles") > 0, band), split)),
        (SURPLUS, "surplus", doubts(band, residual)),
        (DEFICIT, "deficit", doubts((due, band), without(Doubt.NO_BAND_REDUCTIONS, within=band), residual)),
    ):
        cited = concept if rules.since("SRS") else replace(concept, procedure="7.2", section="§8.2", older=True)
        lacking = first_reason(
            (unknown & pl.col("up_mw").is_null(), Doubt.RCP_NO_BAND),
            (unknown, Doubt.RCP_NO_RESIDUAL),
            (due & pl.col("price").is_null(), Doubt.NO_RESERVE_PRICE),
            (due, pl.col("price_doubts")),
        )
        coefficient = concept.factor(rules) * factor.factor
        slack = _charge("slack", coefficient) if sums else _charge(None, coefficient, off=pl.col("slack_off"))
        margin = pl.when(pl.col("slack_off").is_not_null()).then(slack["amount_eur"].abs())
        charged = rows.with_columns(**_charge(sums, coefficient), margin_eur=margin)
        charged = charged.with_columns(doubts(pl.col("cycle_doubts"), rests_on, lacking))
        charged = charged.with_columns(doubts(DOUBTS, (due, factor.doubts)), margin_eur=_margin(pl.col("margin_eur")))
        entries.append(post(cited, charged, rules, times=factor.factor))
    return entries


def _margin(eur: pl.Expr) -> pl.Expr:
    """Both the true amount and the estimate are rounded to the cent."""
    return bounded(pl.when(eur > 0).then(eur + number("0.01")).otherwise(eur))


def _charge(sums: str | None, coefficient: Decimal, off: pl.Expr = _OFF_CYCLES) -> dict[str, pl.Expr]:
    """Mean MW, mean price and the exact amount, from millionths. An OFF zone is charged its share of each total."""

    def exact(name: str) -> pl.Expr:
        return scaled(pl.col(name), 6).cast(pl.Int128)

    over, ways = pl.col("active_cycles").clip(1).cast(pl.Int128), [exact(f"{sums}_{way}") for way in DIRECTIONS]
    if sums is None:
        totals = [exact(f"total_{way}_mw") // 1000 for way in DIRECTIONS]
        band = exact("up_mw") + exact("down_mw")
        ways = [pl.when(off > 0).then(band * mw * -off.cast(pl.Int64)).otherwise(0) for mw in totals]
        over *= pl.max_horizontal(totals[0] + totals[1], 1)
    up, down = (pl.when(ways[n] == 0).then(0).otherwise(ways[n] * exact(f"price_{DIRECTIONS[n]}")) for n in (0, 1))
    mw, (times, parts) = ways[0] + ways[1], coefficient.as_integer_ratio()
    return {
        "quantity": unscaled(quotient(mw, over), 6),
        "price": unscaled(quotient((up + down) * mw.sign(), mw.abs()), 6),
        "amount_eur": unscaled(quotient((up + down) * times, over * parts * 10**10), 2),
    }
