"""The rest of P.O. 14.4 for one day, after every market."""

import polars as pl

from transforms.evidence import DOUBTS, Doubt, Results, doubts, handed_on, has, is_known
from transforms.meters.day import Meters
from transforms.ownership import by_owner, co_owners, disputed_brps, owner_entries
from transforms.rulebook import DayRules
from transforms.settlement import costs, delivery, imbalance, offers, redispatch
from transforms.settlement.assigned import assigned_energy
from transforms.settlement.demand_response import settle_demand_response
from transforms.settlement.entries import gaps, together
from transforms.settlement.exchanges import settle_exchanges
from transforms.settlement.inputs import Inputs
from transforms.settlement.ledger import account_for
from transforms.settlement.other import settle_other
from transforms.settlement.positions import AMOUNTS, provider_positions, stray_parties, unit_positions
from transforms.settlement.start_ups import settle_start_ups
from transforms.settlement.totals import check_totals


def settle_day(
    inputs: Inputs,
    unpriced: pl.DataFrame,
    responses: dict[int, pl.DataFrame],
    liquicomun: pl.DataFrame,
    rules: DayRules,
    meters: Meters | None,
) -> Results:
    """`unpriced` is the gaps in the imbalance price; `responses` is `redispatches` of the days around, by offset."""
    results, prices, coverage = Results(), inputs.prices, inputs.coverage
    positions, delivered = _positions(inputs, meters, results, rules)
    providers = provider_positions(inputs, rules)
    stray = stray_parties(inputs, providers)
    brps = imbalance.brp_positions(_owned(positions, inputs), providers, rules, declared=inputs.declared, stray=stray)
    results.write("brp_imbalances", brps.drop_nulls("imbalance_mwh"))
    energy = redispatch.settle_redispatches(inputs, rules)
    entries = together(
        unpriced,
        energy,
        offers.settle_offers(
            inputs.reserve_held.filter(rules.since("SRS")), inputs.afrr_offers, inputs.backup_offers, coverage, rules
        ),
        *_without_reserve(inputs, rules),
        settle_start_ups(inputs.start_ups, inputs.redispatches, coverage, rules),
        delivery.settle_balancing(_owned(delivered, inputs), providers, prices, rules, stray=stray),
        # A penalty would lose the doubts of a price that is taken from an offer.
        delivery.settle_units(delivered, energy.filter(~has(Doubt.OFFER_SHEET)), prices, coverage, rules),
        imbalance.settle_imbalances(brps, positions, prices, coverage, rules),
        settle_demand_response(inputs.demand_response, responses, positions, coverage, rules),
        settle_exchanges(inputs.exchanges, prices, rules),
        settle_other(inputs.other_concepts, results, rules),
    )
    shared, totals = costs.share_costs(inputs, entries, positions, providers, brps, rules)
    results.write("system_costs", totals)
    if liquicomun.height:
        bearers = costs.bearers(positions, brps, rules)
        results.write("comparisons", *check_totals(liquicomun, inputs, entries, totals, bearers, rules))
    if (owners := co_owners(inputs.party_map)).height:
        every = pl.concat([inputs.ledger.select(entries.columns), entries, shared])
        results.write("owner_entries", owner_entries(every.filter(is_known(), pl.col("quantity") != 0), owners))
    return _with_entries(results, together(entries, shared, *_untold(inputs, rules)))


def settle_before_dual(inputs: Inputs, rules: DayRules, meters: Meters | None) -> Results:
    """The imbalance alone, by the nearest text's §12 and §13. None of its own time is held, so it backs no claim."""
    results = Results()
    positions, _ = _positions(inputs, meters, results, rules)
    providers = provider_positions(inputs, rules)
    stray = stray_parties(inputs, providers)
    brps = imbalance.brp_positions(_owned(positions, inputs), providers, rules, declared=inputs.declared, stray=stray)
    activities = positions.select("brp", "provider", demand=pl.col("role").eq_missing("demand")).unique()
    netted = pl.col("brp").is_in(activities.filter(pl.col("brp").is_duplicated())["brp"].implode())
    brps = brps.with_columns(doubts(DOUBTS, Doubt.INFERRED_RULE, (netted, Doubt.NETTED_UNITS)))
    results.write("brp_imbalances", brps.drop_nulls("imbalance_mwh"))
    entries = imbalance.settle_imbalances(brps, positions, inputs.prices, inputs.coverage, rules)
    return _with_entries(results, entries.with_columns(doubts(DOUBTS, (is_known(), Doubt.INFERRED_RULE))))


def _positions(
    inputs: Inputs, meters: Meters | None, results: Results, rules: DayRules
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each unit's, with the readings that settle its imbalance, and with those that judge its delivery."""
    positions = unit_positions(inputs, *assigned_energy(inputs, results), rules)
    if meters is None:
        return positions, positions
    positions = meters.read(positions, results)
    return positions, meters.delivered(positions, results)


def _owned(positions: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """A shared unit's energy is split among its owners before each nets its own (P.O. 14.1 §3.2)."""
    rows = by_owner(positions, co_owners(inputs.party_map), AMOUNTS)
    if disputed := disputed_brps(inputs.units, inputs.party_map):
        return rows.with_columns(doubts(DOUBTS, pl.col("brp").replace_strict(disputed, default=None)))
    return rows


def _with_entries(results: Results, entries: pl.DataFrame) -> Results:
    results.write("ledger", entries)
    said = {code for codes in entries.filter(is_known())["doubts"].drop_nulls().unique() for code in codes.split()}
    results.note(*said, (entries.filter(~is_known()).height, Doubt.SETTLEMENT_GAPS))
    return results


def _without_reserve(inputs: Inputs, rules: DayRules) -> list[pl.DataFrame]:
    """Whoever got no reserve in an auction that is known owes no offers."""
    auctions = {way: inputs.worked_out.scope(code) for way, code in (("up", "DCRSS"), ("down", "DCRSB"))}
    return [
        account_for([concept], scope.filter(pl.col("party").is_null()).with_columns(handed_on()), rules)
        for way, scope in auctions.items()
        for concept in offers.CONCEPTS
        if concept.kind.endswith(way) and rules.since("SRS")
    ]


def _untold(inputs: Inputs, rules: DayRules) -> list[pl.DataFrame]:
    """Whole concepts of which the inputs say nothing, so that no party can be named."""
    concepts = (
        ("DCRR", "§5", "RR", Doubt.NO_REDISPATCH("RR")),
        ("DCRAD", "§9", "SRAD", Doubt.NO_REDISPATCH("SRAD")),
        ("DCITB", "§11", "exchanges", Doubt.NO_ROWS("exchanges")),
        ("DCBANRAD", "§18", "demand_response", Doubt.NO_ROWS("demand_response")),
        ("SCPVP", "§20", "phase_1", Doubt.NO_REDISPATCH("phase_1")),
        ("SCRTR", "§21", "real_time", Doubt.NO_REDISPATCH("real_time")),
    )
    told = set(inputs.coverage.rows.filter(pl.col("period") == 1)["topic"])
    untold = [gaps(code, section, why, rules) for code, section, topic, why in concepts if topic not in told]
    return untold if inputs.declared else [*untold, gaps("DESV", "§13", Doubt.NO_METER, rules)]
