"""The form of what a participant sends (P.O. 3.1 §3), its breakdowns (§7.1) and its programme changes (§12)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

import polars as pl

from transforms.calendar.timetable import change_deadlines
from transforms.columns import takes
from transforms.evidence import Cause, Doubt
from transforms.programmes.limits import Limits
from transforms.programmes.nominations import Cells
from transforms.programmes.verdicts import Verdict
from transforms.rulebook import DayRules
from transforms.settlement.terms import HOUR, within

_MWH, _ZERO = pl.col("mwh"), Decimal(0)
_SHEETS = {"PDBF": "26", "PDVP": "01", "PHFC": "36", "P48": "02"}


def _missing(program: str) -> str:
    return Doubt.NO_UNIT_PROGRAMME(program, _SHEETS[program])


@takes(nominations="period bidding_unit market session unit mwh[MWh]", bilaterals="period contract seller mwh[MWh]")
def judge_decimals(nominations: pl.DataFrame, bilaterals: pl.DataFrame, rules: DayRules) -> Iterator[Verdict]:
    """Only what has too many: more than three in a quarter-hour, or than one in an hour of an hourly market."""
    daily, intraday = (not rules.since(name) for name in ("QUARTER_HOUR_DAY_AHEAD", "QUARTER_HOUR_TRADING"))
    splits = nominations.drop_nulls("unit").with_columns(
        party="unit",
        item=pl.concat_str("bidding_unit", "market", "session", separator=" ", ignore_nulls=True),
        hourly=pl.when(market="day_ahead").then(daily).otherwise(intraday),
    )
    contracts = bilaterals.with_columns(party="seller", item="contract", hourly=daily)
    sent = pl.concat(rows.select("period", "party", "item", "mwh", "hourly") for rows in (splits, contracts))
    hour = ("party", "item", within(HOUR, rules.period_minutes))
    whole_hour = pl.col("hourly") & (pl.len().over(hour) == HOUR // rules.period_minutes)
    rows = sent.with_columns(of_hour=pl.when(whole_hour).then(_MWH.sum().over(hour)))
    wrong = rows.filter((_MWH.round(3) != _MWH) | (pl.col("of_hour") != pl.col("of_hour").round(1)))
    for period, party, item, mwh in wrong.select("period", "party", "item", "mwh").rows():
        yield Verdict(period, party, item, mwh, None, Cause.TOO_MANY_DECIMALS)


@takes(breakdowns="period unit program mwh[MWh]")
def judge_breakdowns(breakdowns: pl.DataFrame, programmes: Mapping[str, Cells], rules: DayRules) -> Iterator[Verdict]:
    """The tolerance is for a programme's own period, which is the hour while its market is hourly."""
    by_hour = (pl.col("program") != "P48") & (not rules.since("QUARTER_HOUR_TRADING"))
    slot = pl.when(by_hour).then(within(HOUR, rules.period_minutes)).otherwise("period").alias("slot")
    sums = breakdowns.group_by("unit", "program", "period").agg(_MWH.sum())
    for unit, program, _, periods, energies in sums.group_by("unit", "program", slot).agg("period", "mwh").rows():
        due = [programmes[program].get((unit, period)) for period in periods]
        gap = abs(sum(energies) - sum(filter(None, due)))
        breach = Cause.BREAKDOWN_WRONG if gap > rules.value("BREAKDOWN_TOLERANCE_MWH") else None
        for period, mwh, programme in zip(periods, energies, due, strict=True):
            yield Verdict(period, unit, program, mwh, programme, breach, _missing(program) if None in due else None)


def _against_limits(
    unit: str, period: int, change: Decimal, final: Cells, limits: Limits
) -> Cause | Doubt | str | None:
    bounds = limits.of(unit, period)
    if (unit, period) not in final:
        return _missing("PHFC")
    if bounds.exceeded(final[unit, period] + change):
        return Cause.OVER_LIMIT
    return Doubt.NO_UNIT_LIMITS if (bounds.highest if change > 0 else bounds.lowest) is None else None


@takes(requests="period request unit mwh[MWh] sent")
def judge_requests(requests: pl.DataFrame, final: Cells, limits: Limits, rules: DayRules) -> Iterator[Verdict]:
    """In the order sent, each on top of those accepted. One breach that is certain rejects a request whole."""
    accepted: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for rows in requests.sort(pl.col("sent").max().over("request"), "request").partition_by("request"):
        cells = rows.select("unit", "period", "mwh").rows()
        found = [_in_time(rows, limits, rules), _balanced(rows)]
        found += [_against_limits(u, p, accepted[u, p] + mwh, final, limits) for u, p, mwh in cells if mwh]
        breaches = " ".join(dict.fromkeys(str(each) for each in found if isinstance(each, Cause)))
        unknown = None if breaches else " ".join(dict.fromkeys(str(each) for each in found if each))
        for unit, period, mwh in cells:
            accepted[unit, period] += _ZERO if breaches else mwh
            applied = _ZERO if breaches else None if unknown else mwh
            yield Verdict(period, unit, rows["request"][0], mwh, applied, breaches or None, unknown or None)


def _in_time(rows: pl.DataFrame, limits: Limits, rules: DayRules) -> Cause | Doubt | str | None:
    """One communication does for all the units of a participant."""
    safe, last = change_deadlines(rows["period"].sort()[0], rules)
    owner = {unit: limits.brps.get(unit) or unit for unit in rows["unit"]}
    times = rows.group_by(pl.col("unit").replace(owner)).agg(pl.col("sent").max())["sent"].to_list()
    if any(sent and sent > last for sent in times):
        return Cause.SENT_LATE
    if None in times:
        return Doubt.NO_COLUMN("sent", "change_requests")
    return Doubt.ROUND_UNSURE if max(times) > safe else None


def _balanced(rows: pl.DataFrame) -> Cause | Doubt | None:
    if rows["unit"].n_unique() == 1:
        return Doubt.NO_COUNTERPARTY
    return Cause.REQUEST_UNBALANCED if (rows.group_by("period").agg(_MWH.sum())["mwh"] != 0).any() else None


@takes(changes="period unit mwh[MWh]")
def judge_changes(changes: pl.DataFrame, final: Cells, limits: Limits) -> Iterator[Verdict]:
    """`program_changes` has neither times nor counterparties, so only known limits can be judged."""
    for unit, period, mwh in changes.filter(_MWH != 0).select("unit", "period", "mwh").rows():
        found = _against_limits(unit, period, mwh, final, limits)
        if found is None or isinstance(found, Cause):
            yield Verdict(period, unit, None, mwh, None if found else mwh, found)
