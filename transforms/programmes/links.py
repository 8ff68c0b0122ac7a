"""The identities of P.O. 3.1 as checks, and the programme changes that the last one leaves over."""

from typing import NamedTuple

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import Cause, Doubt, doubts, first_reason, is_firm, is_known
from transforms.exact import number
from transforms.programmes.chain import KEY, MOVES, PHF_SHEETS, from_sheet, term_doubts
from transforms.rulebook import DayRules
from transforms.settlement.terms import HOUR, ZERO, doubts_of, total, within


def _check(name: str, description: str, section: str, needs: str) -> Check:
    return Check(f"programme_{name}", description, "MWh", f"P.O. 3.1 {section}", needs, kind=Kind.CONSISTENCY)


PDBF = _check("pdbf", "The PDBF is the day-ahead result plus the bilateral contracts", "§6", Doubt.NO_TRADES("26"))
PDVP = _check("pdvp", "The PDVP is the PDBF plus the restrictions", "§8", Doubt.NO_CHAIN("01, 03, 26"))
PHF = _check("phf", "Each PHF is the PDVP plus the intraday trades until then", "§11.1", Doubt.NO_TRADES("01, 19-21"))
PHFC = _check("phfc", "The PHFC is the PDVP plus all intraday trades", "§11.2", Doubt.NO_TRADES("01, 36"))
_OF_P48 = Doubt.NO_CHAIN("02, 06-08, 36")
P48 = _check("p48", "The P48 is the PHFC plus changes, balancing energy, restrictions and outages", "§15", _OF_P48)
REBALANCING = _check("rebalancing", "Phase 2 of the restrictions makes up for phase 1", "§8", Doubt.NO_SHEET("03"))
CHANGES = _check("changes", "What the P48 leaves for programme changes adds up to zero", "§12", _OF_P48)
HOURLY = _check("hourly", "A day-ahead restriction is the same in the quarters of its hour", "§3", Doubt.NO_SHEET("03"))
CHECKS = (PDBF, PDVP, REBALANCING, PHF, PHFC, P48, CHANGES)


class Link(NamedTuple):
    check: Check
    result: str
    terms: tuple[str, ...]


_ASSIGNED = ("phfc", "rr", "tertiary", "real_time")
LINKS = (
    Link(PDBF, "pdbf", ("day_ahead", "bilateral")),
    Link(PDVP, "pdvp", ("pdbf", "restrictions")),
    *(Link(PHF, name, ("pdvp", f"until {name}")) for name in PHF_SHEETS),
    Link(PHFC, "phfc", ("pdvp", "auction", "continuous")),
    Link(P48, "p48", (*_ASSIGNED, "outage", "change")),
)
_RESIDUAL, _UNIT = pl.col("residual"), pl.col("unit")
# An hour's programme, split in four, is rounded in its third decimal.
_EXACT = number("0.001")


def _sum(terms: tuple[str, ...]) -> pl.Expr:
    return pl.sum_horizontal(terms, ignore_nulls=False)


@takes(rows="unit period phfc[MWh] p48[MWh] whole", blurred="unit period doubts")
def with_changes(rows: pl.DataFrame, blurred: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Add `derived_change` with its `doubts`, and the term `change` that the P48 is checked with.

    A change is between units (art. 20.2), so a residual is firm only if nothing is left, or if the system's add up
    to nothing. `blurred` has the cells whose P48 may hold something that no term shows.
    """
    residual = pl.col("p48") - _sum(_ASSIGNED) - pl.col("outage").fill_null(0)
    rows = rows.join(blurred.unique(KEY, keep="first").rename({"doubts": "blur"}), on=KEY, how="left")
    rows = rows.with_columns(residual=residual, terms=term_doubts("p48", *_ASSIGNED))
    nothing, given = _RESIDUAL.abs() <= _EXACT, is_firm(pl.col(doubts_of("given_change")))
    complete = _RESIDUAL.is_not_null() & pl.col("outage").is_not_null() & is_firm(pl.col("terms"))
    balanced = pl.col("whole") & complete.all().over("period") & (_RESIDUAL.sum().over("period").abs() <= _EXACT)
    rounding = _RESIDUAL.abs() <= number(rules.value("PROGRAMME_TOLERANCE_MWH"))
    unsure = first_reason(
        (pl.col("outage").is_null(), Doubt.CHANGE_OR_OUTAGE),
        (~nothing, pl.col("blur")),
        (~nothing & (rounding | ~balanced), Doubt.CHANGE_UNBALANCED),
    )
    rows = rows.with_columns(
        derived_change=pl.when(~given).then(pl.when(nothing).then(ZERO).otherwise(_RESIDUAL)),
        unsure=doubts(pl.col("terms"), (is_known(term_doubts("outage")), term_doubts("outage")), unsure),
    )
    # A residual cannot be checked against itself, but where there is none the published terms close on their own.
    untold = doubts((~rounding, pl.col(doubts_of("given_change"))))
    return rows.with_columns(
        doubts((pl.col("derived_change").is_not_null(), doubts(Doubt.CHANGE_DERIVED, pl.col("unsure")))),
        doubts((~given, untold), (given & (pl.col("given_change") != _RESIDUAL), pl.col("blur"))).alias(
            doubts_of("change")
        ),
        (~given).alias("change published"),
        change=pl.when(given).then("given_change").otherwise(ZERO),
    )


@takes(trades="term unit period session mwh[MWh]")
def with_sessions(rows: pl.DataFrame, trades: pl.DataFrame) -> pl.DataFrame:
    """Add the intraday trades until each PHF. One that names no session may be in any of them."""
    session, mwh = pl.col("session"), pl.col("mwh")
    until = {f"until {name}": n for n, name in enumerate(PHF_SHEETS, 1)}
    sums = (
        trades.filter(pl.col("term").is_in(("auction", "continuous")))
        .group_by(KEY)
        .agg(
            *(mwh.filter(session <= n).sum().alias(name) for name, n in until.items()),
            undated=(session.is_null() & (mwh != 0)).any(),
        )
    )
    why = doubts(term_doubts("auction", "continuous"), (pl.col("undated"), Doubt.NO_COLUMN("session", "program_terms")))
    return rows.join(sums, on=KEY, how="left").with_columns(
        pl.col(list(until)).fill_null(0),
        *(why.alias(doubts_of(name)) for name in until),
        *(pl.lit(False).alias(f"{name} published") for name in until),
    )


def _judged(check: Check, rows: pl.DataFrame, cause: pl.Expr | Cause, rules: DayRules) -> pl.DataFrame:
    slack = number(rules.value("PROGRAMME_TOLERANCE_MWH"))
    return compare(check, rows, eur=pl.lit(None), cause=cause, lowest=RECOMPUTED - slack, highest=RECOMPUTED + slack)


def check_links(rows: pl.DataFrame, rules: DayRules) -> list[pl.DataFrame]:
    """Each programme that REE published against its terms. Trades are private, so only their owner's are compared."""
    found = []
    for check, result, terms in LINKS:
        shown = rows.filter(from_sheet(result))
        if check not in (PDVP, P48):
            private = terms if check is PDBF else ("auction", "continuous")
            shown = shown.filter(pl.any_horizontal(is_firm(term_doubts(name)) for name in private), _UNIT.is_not_null())
        # The row of the units that did not move is worth having only where it can be checked.
        shown = shown.with_columns(term_doubts(*terms)).filter(_UNIT.is_not_null() | is_firm())
        if shown.is_empty():
            continue
        # That there is no RR since it ended is nobody's statement.
        own = pl.any_horizontal(~from_sheet(name) for name in terms if name != "rr" or not rules.since("RR_END"))
        compared = shown.with_columns(
            party="unit",
            item=pl.lit(result.upper().replace("_", "-") if check is PHF else None, pl.String),
            recomputed=_sum(terms),
            published=result,
        )
        found.append(_judged(check, compared, first_reason((own, Cause.OWN_TERMS), otherwise=Cause.LINK_BROKEN), rules))
    return found


def _system(rows: pl.DataFrame, terms: tuple[str, ...], *sums: str) -> pl.DataFrame:
    """By period, the sums over every unit, and whether the terms are all REE's own."""
    listed = pl.all_horizontal(
        from_sheet(term) | pl.col(term).eq_missing(0) & is_firm(term_doubts(term)) for term in terms
    )
    return rows.group_by("period").agg(
        *total(*sums),
        pl.col("whole").all(),
        listed=listed.all(),
        doubts=pl.col("blur").filter(_RESIDUAL != 0).drop_nulls().min(),
    )


def _off(rules: DayRules) -> pl.Expr:
    return (PUBLISHED - RECOMPUTED).abs() > number(rules.value("PROGRAMME_TOLERANCE_MWH"))


@takes(phases="period phase_1[MWh] phase_2[MWh]")
def check_rebalancing(rows: pl.DataFrame, phases: pl.DataFrame, rules: DayRules, *, declared: bool) -> pl.DataFrame:
    """An excerpt does not add up either, so a finding needs the system's PDBF and PDVP to show the same gap."""
    sums = _system(rows, ("restrictions",), "pdbf", "pdvp", "restrictions").join(phases, on="period")
    borne_out = pl.col("whole") & (pl.col("pdvp") - pl.col("pdbf") == pl.col("restrictions"))
    excerpt = ~pl.col("listed") | _off(rules) & ~(borne_out.fill_null(False) | declared)
    sums = sums.with_columns(recomputed=-pl.col("phase_1"), published="phase_2")
    sums = sums.with_columns(doubts((excerpt, Doubt.MAY_BE_EXCERPT("03"))))
    return _judged(REBALANCING, sums, Cause.NOT_REBALANCED, rules)


def check_changes(rows: pl.DataFrame, rules: DayRules, *, declared: bool) -> pl.DataFrame:
    """The P48 has exchanges that the sheets may not list, so a gap is a finding only on a day declared complete."""
    sums = _system(rows, ("p48", *_ASSIGNED, "outage"), "residual").filter("listed", "whole")
    sums = sums.with_columns(recomputed=ZERO, published="residual")
    why = doubts((_off(rules), pl.col("doubts") if declared else Doubt.P48_UNEXPLAINED))
    return _judged(CHANGES, sums.with_columns(why), Cause.CHANGES_UNBALANCED, rules)


def check_hourly(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """§3, while the day-ahead market is hourly: each quarter against the value that most of its hour has."""
    mwh, hour = pl.col("restrictions"), ("unit", within(HOUR, rules.period_minutes))
    listed = rows.filter(from_sheet("restrictions"), _UNIT.is_not_null()).select(*KEY, mwh)
    quarters = listed.filter(mwh != 0).select(hour).unique().join(pl.DataFrame({"quarter": [3, 2, 1, 0]}), how="cross")
    quarters = quarters.select("unit", period=(pl.col("period") * 4 - pl.col("quarter")).cast(pl.Int32))
    spoken = rows.filter(from_sheet("restrictions"), _UNIT.is_null())["period"]
    cells = quarters.join(listed, on=KEY, how="left").filter(
        mwh.is_not_null() | pl.col("period").is_in(spoken.implode())
    )
    cells = cells.with_columns(mwh.fill_null(0))
    usual = mwh.sort().get(pl.len() // 2).over(hour)
    compared = cells.with_columns(doubts(), party="unit", recomputed=usual, published=mwh)
    return _judged(HOURLY, compared, Cause.VARIES_IN_HOUR, rules)


def stored(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of `program_chain`."""
    return rows.drop_nulls("unit").select(*KEY, "pdbf", "pdvp", "phfc", "p48", *MOVES, "derived_change", "doubts")
