"""The chain's terms, from REE's sheets and from a user's tables."""

from collections.abc import Iterable, Mapping

import polars as pl

from transforms.codes import SERVICE, with_service
from transforms.columns import takes
from transforms.evidence import Doubt, doubts
from transforms.exact import FINE
from transforms.market_time import in_periods_of
from transforms.programmes.chain import KEY, MOVES, PROGRAMMES
from transforms.programmes.verdicts import Verdict
from transforms.rulebook import DayRules
from transforms.settlement.published import RESTRICTIONS, programs_from_sheet
from transforms.settlement.terms import SIGNED_MWH

_VALUE, _MWH = pl.col("value"), pl.col("mwh")
_OF_SERVICE = {
    **dict.fromkeys(("phase_1", "phase_2"), "restrictions"),
    **dict.fromkeys(("RR", "RR_flow"), "rr"),
    "mFRR": "tertiary",
    "real_time": "real_time",
}
_OWN = pl.Schema({"term": pl.String(), "unit": pl.String(), "period": pl.Int32(), "mwh": FINE})
_BALANCING = (6, 7)
_LATER = (*_BALANCING, 8)


def coded(sheets: Mapping[int, pl.DataFrame], rules: DayRules) -> dict[int, pl.DataFrame]:
    """With the service of each redispatch. Balancing energy down is negative, however the sheet signs it."""
    down = pl.when(direction="down").then(-_VALUE.abs()).otherwise(_VALUE)
    return {
        number: with_service(rows, number, rules).with_columns(value=down if number in _BALANCING else _VALUE)
        if number in (RESTRICTIONS, *_LATER)
        else rows
        for number, rows in sheets.items()
    }


@takes(p48="unit period period_minutes mwh[MWh]")
def published_terms(sheets: Mapping[int, pl.DataFrame], p48: pl.DataFrame, rules: DayRules) -> dict[str, pl.DataFrame]:
    """A later row of unknown code may be the programme change itself, so it is no term. See `blurred`."""
    terms = {term: sheets[number] for term, number in PROGRAMMES.items() if number in sheets}
    if "p48" not in terms and p48.height:
        terms["p48"] = p48.rename({"unit": "party", "mwh": "value"})
    # An hourly P48 does not say which quarter-hour had the balancing energy.
    if "p48" in terms and (terms["p48"]["period_minutes"] != rules.period_minutes).any():
        del terms["p48"]
    for term, move in MOVES.items():
        if move.sheet and move.sheet in sheets:
            counts = (SERVICE == "outage") == (term == "outage") if move.sheet in _LATER else pl.lit(True)
            terms[term] = sheets[move.sheet].with_columns(value=pl.when(counts).then(_VALUE).otherwise(0))
    return terms


def phases(sheet: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """By period, the net energy of phase 2 and of all that it has to make up for."""
    by_phase = sheet.with_columns(party=SERVICE.eq_missing("phase_2").cast(pl.String))
    rows, second = programs_from_sheet(by_phase, "", rules), pl.col("unit") == "true"
    return rows.group_by("period").agg(phase_1=_MWH.filter(~second).sum(), phase_2=_MWH.filter(second).sum())


@takes(
    programmes="program unit period mwh[MWh]",
    redispatches="service unit period direction mwh[MWh]",
    changes="unit period mwh[MWh]",
    terms="term unit period confirmed mwh[MWh]",
)
def own_terms(
    programmes: pl.DataFrame, redispatches: pl.DataFrame, changes: pl.DataFrame, terms: pl.DataFrame
) -> pl.DataFrame:
    parts = (
        programmes.with_columns(term=pl.col("program").str.to_lowercase()),
        redispatches.with_columns(term=SERVICE.replace_strict(_OF_SERVICE, default=None), mwh=SIGNED_MWH),
        changes.with_columns(term=pl.lit("given_change")),
        firm_trades(terms),
    )
    return pl.concat(rows.select(_OWN.names()).cast(_OWN) for rows in parts).drop_nulls("term")


def firm_trades(terms: pl.DataFrame) -> pl.DataFrame:
    """§11.2: a round that was annulled, or not confirmed in time, leaves the programme as it was."""
    return terms.with_columns(mwh=pl.when("confirmed").then(_MWH).otherwise(0))


def nominated(term: str, verdicts: Iterable[Verdict], terms: pl.DataFrame) -> pl.DataFrame:
    """What REE applies of nominations, as rows of `program_terms`, for units that have none of that term."""
    listed = list(verdicts)
    skipped = {each.party for each in listed if each.doubts or each.expected is None}
    skipped.update(terms.filter(term=term)["unit"])
    rows = [(term, each.party, each.period, each.expected) for each in listed if each.party not in skipped]
    return pl.DataFrame(rows, _OWN, orient="row").with_columns(confirmed=True)


def blurred(
    sheets: Mapping[int, pl.DataFrame], others: pl.DataFrame, own: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """unit, period and doubts where the P48 may hold something that no term shows.

    `others` has the unit, period and period_minutes of unavailable power, demand response and the like.
    """
    unread = (sheets[n].filter(SERVICE.is_null(), _VALUE != 0).rename({"party": "unit"}) for n in _LATER if n in sheets)
    found = [(rows, Doubt.BESIDE_UNKNOWN_CODE) for rows in unread] + [(others, Doubt.P48_MAY_HOLD_MORE)]
    if PROGRAMMES["phfc"] in sheets and (final := own.filter(term="phfc")).height:
        sheet = programs_from_sheet(sheets[PROGRAMMES["phfc"]], "", rules)
        differing = final.join(sheet, on=KEY, how="left").filter(pl.col("mwh_right").fill_null(0) != _MWH)
        found.append((differing.with_columns(period_minutes=rules.period_minutes), Doubt.OTHER_PHFC))
    return pl.concat(in_periods_of(rows, rules.period_minutes).select(*KEY, doubts(doubt)) for rows, doubt in found)
