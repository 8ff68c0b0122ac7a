"""Start-up terms of restrictions, and their loss when the start is not made: §20.1, §20.1.1, §21.1 and §21.1.1."""

from dataclasses import replace

import polars as pl

from transforms.columns import takes
from transforms.evidence import Coverage, Doubt, all_doubts, doubts
from transforms.exact import number
from transforms.rulebook import DayRules
from transforms.settlement.entries import settle, together
from transforms.settlement.ledger import Concept, account_for
from transforms.settlement.terms import HOUR, doubts_of, ratio, within

_ISP15 = "QUARTER_HOUR_IMBALANCE"
_COSTS = ("CAF_or_CAC", "NarrA_x_CAA", "ChAA")
_START = ("unit", "service", "term", "start")


def _concepts(service: str, energy_code: str, section: str, cost: str) -> list[Concept]:
    """Each entry is one period's share of a cost."""
    terms = (
        (energy_code, "OPINCARR", "Start-up", "(cold|hot)", "CAF_or_CAC", "1/NARR", None, _ISP15),
        (energy_code, "OPINCARR", "Start-up", "(cold|hot)", "CAF_or_CAC", "(1/NARRF or 1/NARRC)", _ISP15, None),
        ("DCAA", "OPINCDCAA", "Start of an extra turbine", "turbine", "NarrA_x_CAA", "1/NAA", None, None),
        (energy_code, "OPINCChAA", "Running an extra turbine", "mode", "ChAA", "1", None, None),
    )
    return [
        Concept(
            code,
            description,
            place,
            share,
            price,
            "periods",
            sign=sign,
            kind=f"{service} {term}",
            when=when,
            needs=Doubt.NO_REDISPATCH(service),
            cost=cost,
            since=since,
            until=until,
        )
        for right, penalty, what, term, price, share, since, until in terms
        for code, description, place, sign, when in (
            (right, what, section, 1, None),
            (penalty, f"{what}, not performed", f"{section}.1", -1, "not PERFORMED"),
        )
    ]


_BY_SERVICE = {
    "phase_1": _concepts("phase_1", "DCERPVPV", "§20.1", "SCPVP"),
    "real_time": _concepts("real_time", "DCERTRS", "§21.1", "SCRTR"),
}
CONCEPTS = tuple(concept for concepts in _BY_SERVICE.values() for concept in concepts)


@takes(
    start_ups="period unit service term start eur[€] price_doubts performed",
    redispatches="period unit service mwh[MWh]",
)
def settle_start_ups(
    start_ups: pl.DataFrame, redispatches: pl.DataFrame, coverage: Coverage, rules: DayRules
) -> pl.DataFrame:
    """A start's cost is spread over the periods that required it.

    Before BOE-A-2024-20995 it was spread over all the day's periods with that restriction up: hours in phase 1.
    """
    if start_ups.is_empty() and redispatches.filter(pl.col("mwh") > 0, direction="up").is_empty():
        return together()
    rows = start_ups.select(*_START, "period", "period_minutes", "price_doubts", price="eur", PERFORMED="performed")
    if not rules.since(_ISP15):
        thermal = pl.col("term").is_in(("cold", "hot"))
        rows = pl.concat(
            [rows.filter(~thermal), _over_the_day(rows.filter(thermal), redispatches, rules)], how="diagonal"
        )
    share = pl.when(term="mode").then(number(1)).otherwise(ratio(number(1), pl.len().over(_START)))
    unread = redispatches.filter(pl.col("mwh") > 0, not rules.since(_ISP15), service="unread")["unit"]
    facts = rows.with_columns(
        *(pl.col("price").alias(symbol) for symbol in _COSTS),
        *(pl.col("price_doubts").alias(doubts_of(symbol)) for symbol in _COSTS),
        doubts((pl.col("unit").is_in(unread.implode()), Doubt.BESIDE_UNKNOWN_CODE)),
        party="unit",
        kind=pl.concat_str("service", "term", separator=" "),
        item=pl.concat_str("service", "term", "start", separator=" "),
        quantity=pl.when(pl.col("period").is_not_null()).then(share),
    )
    parts = [settle(CONCEPTS, facts, rules)]
    raised = redispatches.filter(pl.col("mwh") > 0, ~coverage.knows("start_ups", "unit"), direction="up")
    for service, concepts in _BY_SERVICE.items():
        # A start shares the code of its energy, and either may be loaded without the other.
        no_energy = coverage.doubts(service, Doubt.NO_REDISPATCH(service), "unit")
        started = facts.filter(service=service).select("period", "period_minutes", "party", no_energy)
        unstarted = raised.filter(service=service).select("period", doubts(Doubt.START_UPS), party="unit")
        apart = [concept for concept in concepts if concept.code != concepts[0].code]
        parts += [account_for([replace(concepts[0], until=None)], rows, rules) for rows in (started, unstarted)]
        parts.append(account_for(apart, coverage.scope("start_ups"), rules))
    return together(*parts)


def _over_the_day(starts: pl.DataFrame, redispatches: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    minutes = pl.when(service="phase_1").then(HOUR).otherwise(rules.period_minutes)
    raised = (
        redispatches.filter(pl.col("mwh") > 0, direction="up")
        .select(
            "unit",
            "service",
            period=pl.when(service="phase_1").then(within(HOUR, rules.period_minutes)).otherwise("period"),
            period_minutes=minutes,
        )
        .unique()
    )
    each = starts.group_by(_START).agg(
        pl.col("price").max(),
        pl.col("PERFORMED").all(ignore_nulls=False),
        all_doubts(pl.col("price_doubts")).alias("price_doubts"),
    )
    return each.join(raised, on=("unit", "service"), how="left")
