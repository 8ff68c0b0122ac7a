"""P.O. 3.1: validate what the user sent to REE, and follow each programme from the PDBF to the P48."""

from decimal import Decimal
from functools import cached_property

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.codes import CODE_COLUMNS
from transforms.evidence import Coverage, Doubt, covered, has
from transforms.programmes import chain, duties, links, nominations, submissions, terms
from transforms.programmes.limits import Limits
from transforms.programmes.nominations import Cells
from transforms.programmes.verdicts import validated
from transforms.settlement.published import RESTRICTIONS, programs_from_sheet
from transforms.settlement.roles import known_units
from warehouse.tables import programmes

_INPUTS = tuple(table.name for table in programmes.TABLES if table.kind == "input")
_COLUMNS = ("party", "period", "period_minutes", "value")
_UNAVAILABLE = 12
_UNIT = pl.col("unit")


class _Day:
    """What several rules read, read once and only if one of them has something to judge."""

    def __init__(self, context: DayContext) -> None:
        self.context, self.rules = context, context.rules

    def own(self, name: str) -> pl.DataFrame:
        return self.context.table(name, USER)

    @cached_property
    def units(self) -> pl.DataFrame:
        linked, listed, user_map = map(self.context.table, ("unit_parties", "programming_units", "party_map"))
        return known_units(linked, listed, user_map).join(listed.select("unit", "max_mw"), on="unit", how="left")

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.own("unit_limits"), self.units, self.rules)

    @cached_property
    def mine(self) -> pl.Series:
        return self.context.parties.filter("mine")["party"]

    def programme(self, name: str, units: pl.Series) -> Cells:
        """The user's own rows, else REE's. A sheet that names a unit leaves its programme of 0 blank."""
        given = self.own("unit_programs").filter(_UNIT.is_in(units.implode()), program=name)
        sheet = self.context.sheet(chain.PROGRAMMES[name.lower()], columns=_COLUMNS)
        if name == "P48":
            closing = self.context.table("p48").rename({"unit": "party", "mwh": "value"})
            sheet = (sheet if sheet.height else closing).filter(period_minutes=self.rules.period_minutes)
        rows = programs_from_sheet(sheet, name, self.rules)
        periods, rows = rows["period"].unique(), rows.filter(_UNIT.is_in(units.implode()))
        blanks = {(unit, period): Decimal(0) for unit in rows["unit"].unique() for period in periods}
        return blanks | _cells(rows) | _cells(given)


def _cells(rows: pl.DataFrame) -> dict[tuple[str, int], Decimal]:
    return {(unit, period): mwh for unit, period, mwh in rows.select("unit", "period", "mwh").rows()}


def _nominations(day: _Day) -> pl.DataFrame:
    """Judge them, and return `program_terms` with what they add to it."""
    context, rules = day.context, day.rules
    given, sent, contracts = map(day.own, ("program_terms", "nominations", "bilaterals"))
    if sent.is_empty() and contracts.is_empty():
        return given
    splits = list(nominations.judge_nominations(sent, day.limits, intraday=False))
    given = pl.concat([given, terms.nominated("day_ahead", splits, given)], how="diagonal_relaxed")
    results = terms.firm_trades(given).filter(term="day_ahead").group_by(chain.KEY).agg(pl.col("mwh").sum())
    agreed = list(nominations.judge_bilaterals(contracts, _cells(results), day.limits.roles))
    context.add(validated("day_ahead_nomination", splits, rules))
    context.add(validated("intraday_nomination", nominations.judge_nominations(sent, day.limits, intraday=True), rules))
    context.add(validated("bilateral", agreed, rules))
    context.add(validated("decimals", submissions.judge_decimals(sent, contracts, rules), rules))
    return pl.concat([given, terms.nominated("bilateral", agreed, given)], how="diagonal_relaxed")


def _submissions(day: _Day) -> None:
    context, rules = day.context, day.rules
    if (breakdowns := day.own("breakdowns")).height:
        due = {name: day.programme(name, breakdowns["unit"]) for name in breakdowns["program"].unique()}
        context.add(validated("breakdown", submissions.judge_breakdowns(breakdowns, due, rules), rules))
    requests, changes = day.own("change_requests"), day.own("program_changes").filter(pl.col("mwh") != 0)
    if requests.height or changes.height:
        final = day.programme("PHFC", pl.concat([requests["unit"], changes["unit"]]))
        context.add(validated("change_request", submissions.judge_requests(requests, final, day.limits, rules), rules))
        context.add(validated("program_change", submissions.judge_changes(changes, final, day.limits), rules))


def _duties(day: _Day) -> None:
    """Only the user's own: those in my_parties, and those whose rows the user gave."""
    context, rules = day.context, day.rules
    own = _UNIT.is_in(day.mine.implode()) | (pl.col("origin") == USER)
    room, offers = context.table("tertiary_limits", where=own), context.table("tertiary_offers", where=own)
    providers = pl.concat([day.mine, day.own("afrr_offers")["provider"].unique()]).implode()
    held = context.table("reserve_held", where=pl.col("party").is_in(providers) & rules.since("SRS"))
    if room.height or held.height:
        coverage = context.coverage("tertiary_offers", "afrr_offers", "reserve_given_back")
        room, afrr = room.join(day.units, on="unit", how="left"), context.table("afrr_offers")
        offered = context.table("tertiary_offers", where=_UNIT.is_in(room["unit"].unique().implode()))
        context.add(
            validated("tertiary_offer", duties.judge_tertiary_offers(room, offered, afrr, coverage, rules), rules)
        )
        context.add(validated("afrr_offer", duties.judge_afrr_offers(held, afrr, coverage), rules))
    if offers.height:
        listed = context.table("programming_units").join(offers, on="unit", how="semi")
        context.add(
            validated("unit_size", duties.judge_units(dict(listed.select("unit", "max_mw").rows()), rules), rules)
        )
    qualified = context.table("qualified_reserve").filter(pl.col("provider").is_in(providers))
    context.add(validated("provider_size", duties.judge_providers(qualified, rules), rules))
    if _has_p48(day) and context.has("meter_readings", USER):
        # A unit that regulates leaves its programme because it is told to.
        alone = day.units.filter(pl.col("provider").is_null())
        readings = context.of_round("meter_readings", "unit").join(alone, on="unit", how="semi")
        verdicts = duties.judge_deviations(readings, day.programme("P48", readings["unit"].unique()), rules)
        context.add(validated("deviation_notice", verdicts, rules))


def _has_p48(day: _Day) -> bool:
    sheet = day.context.has_sheet(chain.PROGRAMMES["p48"])
    return sheet or day.context.has("p48") or "P48" in day.own("unit_programs")["program"]


def _wanted(day: _Day, own: pl.DataFrame) -> pl.DataFrame:
    """The user's units, and all those that are settled with one that has a reading."""
    read = day.context.table("meter_readings", columns=["unit"])["unit"].unique()
    metered = day.units.filter(_UNIT.is_in(read.implode()))
    together = (pl.col(name).is_in(metered[name].drop_nulls().implode()) for name in ("brp", "provider"))
    units = day.units.filter(
        pl.any_horizontal(*together, _UNIT.is_in(day.mine.implode()), day.context.declared(day.context.day))
    )
    return pl.concat([units["unit"], read, own["unit"]]).unique().to_frame()


def _beside_the_terms(day: _Day) -> pl.DataFrame:
    """Where a unit had something that REE may or may not have put in its P48."""
    columns = ("unit", "period", "period_minutes")
    services = day.own("redispatches").filter(pl.col("service").is_in(("SRAD", "reduction", "balearic")))
    unavailable = day.context.sheet(_UNAVAILABLE, columns=_COLUMNS).filter(pl.col("value") != 0)
    found = (services.filter(pl.col("mwh") > 0), day.own("demand_response"), unavailable.rename({"party": "unit"}))
    return pl.concat(rows.select(columns) for rows in found)


def _chain(day: _Day, trades: pl.DataFrame) -> None:
    context, rules = day.context, day.rules
    # Only a unit's own trades can check a PHF, and the PHFC alone is no chain.
    needed = (n for n in chain.PROGRAMMES.values() if trades.height or n not in chain.PHF_SHEETS.values())
    held = list(filter(context.has_sheet, needed))
    if not (_has_p48(day) or trades.height or context.has_sheet(RESTRICTIONS) or len(held) > 1):
        return
    programmed = {n: context.sheet(n, columns=_COLUMNS) for n in held}
    numbers = {move.sheet for move in chain.MOVES.values() if move.sheet and context.has_sheet(move.sheet)}
    moves = {n: context.sheet(n, columns=(*_COLUMNS, "direction", *CODE_COLUMNS)) for n in numbers}
    sheets, declared = terms.coded(programmed | moves, rules), context.declared(context.day)
    own = terms.own_terms(day.own("unit_programs"), day.own("redispatches"), day.own("program_changes"), trades)
    topics = {topic for move in chain.MOVES.values() for topic in move.topics}.difference(chain.OWN_TOPICS)
    told = [
        context.coverage(*topics).rows,
        *(covered(n, None, trades, rules, declared=False) for n in chain.OWN_TOPICS),
    ]
    coverage = Coverage([(pl.concat(told), rules)], rules).shared_within(day.units)
    published = terms.published_terms(sheets, context.table("p48"), rules)
    rows = chain.chain(chain.Sources(published, own, coverage, context.parties, declared), _wanted(day, own), rules)
    rows = links.with_changes(rows, terms.blurred(sheets, _beside_the_terms(day), own, rules), rules)
    rows = links.with_sessions(rows, terms.firm_trades(trades))
    context.write("comparisons", *links.check_links(rows, rules), links.check_changes(rows, rules, declared=declared))
    if RESTRICTIONS in sheets:
        phases = terms.phases(sheets[RESTRICTIONS], rules)
        context.write("comparisons", links.check_rebalancing(rows, phases, rules, declared=declared))
        if not rules.since("QUARTER_HOUR_DAY_AHEAD"):
            context.write("comparisons", links.check_hourly(rows, rules))
    context.write("program_chain", links.stored(rows))
    unexplained = set(rows.filter(has(Doubt.CHANGE_UNBALANCED))["unit"].drop_nulls())
    context.note((unexplained, Doubt.P48_LEFT_OVER(unexplained)))


def _compute(context: DayContext) -> None:
    day = _Day(context)
    trades = _nominations(day)
    _submissions(day)
    _duties(day)
    _chain(day, trades)


STAGE = Stage(
    "programmes",
    "The chain from the PDBF to the P48, and the validity of a user's own nominations and offers (P.O. 3.1).",
    (
        Era(_compute, _INPUTS, (*links.CHECKS, links.HOURLY), since="QUARTER_HOURS", until="QUARTER_HOUR_DAY_AHEAD"),
        Era(_compute, _INPUTS, links.CHECKS, since="QUARTER_HOUR_DAY_AHEAD"),
    ),
    tables=("program_chain", "validations"),
    after=("parties", "reserve"),
    procedures=("3.1",),
)
