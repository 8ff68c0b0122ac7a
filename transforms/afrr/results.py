"""A day's aFRR under SRS as tables: the best figure for each code, what is known, and the comparisons."""

import polars as pl

from transforms.afrr import checks, offer_checks, traces
from transforms.afrr.day import AfrrDay
from transforms.afrr.estimate import best_accounts, reported_energies
from transforms.afrr.published import KEY, PublishedAfrr
from transforms.afrr.settlement import IS_ENERGY, ledger_entries
from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, Results, all_doubts, backs_claim, doubts, has, is_known


@takes(system="time", fallback="period")
def afrr_results(day: AfrrDay, system: pl.DataFrame, published: PublishedAfrr, fallback: pl.DataFrame) -> Results:
    """The quarter-hours in `fallback` are left to the RCP (P.O. 14.4 annex I)."""
    results, rules, under_srs = Results(), day.market.rules, ~pl.col("period").is_in(fallback["period"].implode())
    results.write("afrr_activation", traces.with_filled_activation(traces.activation_trace(day, system), day))
    results.write("afrr_setpoints", traces.setpoint_trace(day))
    responses = traces.response_traces(day)
    results.write("afrr_response", *([pl.concat(responses, how="diagonal")] if responses else []))
    results.write("afrr_periods", day.periods.filter(under_srs))
    results.note((system.height and not responses, Doubt.NO_TELEMETRY))

    accounts = best_accounts(day.accounts, published, day.offers).filter(under_srs)
    energies = accounts.filter(IS_ENERGY)
    results.write("afrr_energy", energies.filter(pl.col("mwh") > 0))
    results.post(ledger_entries(_with_everyone(accounts, day), rules))
    results.write("coverage", _known_energies(energies, published, day).filter(under_srs))
    found = [
        offer_checks.check_beyond_offer(published, day.offers, energies.select(*KEY, "price"), rules),
        offer_checks.check_price_range(published, day.offers, rules),
        *checks.check_merit_order(day),
        *(checks.check_providers(day, published, rules) + checks.check_totals(day, published) if responses else ()),
    ]
    results.write("comparisons", pl.concat(found).filter(under_srs))
    return results


def _with_everyone(accounts: pl.DataFrame, day: AfrrDay) -> pl.DataFrame:
    """Nothing is due to anyone else where all who took part are known and firm. Where none is, one row says so."""
    unmetered = has(Doubt.NO_TELEMETRY).all()
    groups = accounts.group_by("period", "code").agg(firm=backs_claim().all(), unmetered=unmetered)
    everyone = groups.filter(pl.col("unmetered") | (pl.col("firm") & day.offers.name_everyone))
    rest = everyone.select("period", "code", doubts((pl.col("unmetered"), Doubt.NO_TELEMETRY)), mwh=0)
    return pl.concat([accounts.filter(~unmetered.over("period", "code")), rest], how="diagonal_relaxed")


def _known_energies(energies: pl.DataFrame, published: PublishedAfrr, day: AfrrDay) -> pl.DataFrame:
    """The rows of `coverage` for ESEC, which need both directions. Sheet 37 speaks, roughly, for everyone else."""
    energy = pl.col("energy_doubts")
    rows = energies.group_by("period", party="provider").agg(all_doubts(energy), both=pl.len() == 2)
    rows = rows.with_columns(doubts(DOUBTS, (~pl.col("both"), Doubt.NO_TELEMETRY)))
    firm = rows.group_by("period").agg(firm=backs_claim().all()).filter("firm", day.offers.name_everyone)
    rough = published.energies.select("period", doubts(Doubt.SHEET_37_ROUNDED))
    everyone = pl.concat([firm.select("period"), rough], how="diagonal").unique("period", keep="first")
    known = pl.concat([rows.filter(is_known()), everyone], how="diagonal")
    return known.select("period", "party", DOUBTS, topic=pl.lit("ESEC"), origin=pl.lit("computed"))


@takes(fallback="period")
def fallback_energies(published: PublishedAfrr, fallback: pl.DataFrame) -> pl.DataFrame:
    """REE's energy in the quarter-hours that the RCP prices: period, direction, provider, mwh, doubts."""
    return reported_energies(published).join(fallback, on="period", how="semi").select(*KEY, "mwh", DOUBTS)
