"""Every term of the chain from the PDBF to the P48, by unit and period. An unknown term is null, never zero."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from transforms.columns import takes
from transforms.evidence import Coverage, Doubt, doubts, is_known
from transforms.market_time import periods_of
from transforms.rulebook import DayRules
from transforms.settlement.published import programs_from_sheet
from transforms.settlement.terms import ZERO, doubts_of

KEY = ("unit", "period")
PHF_SHEETS = {"phf_1": 19, "phf_2": 20, "phf_3": 21}
PROGRAMMES = {"pdbf": 26, "pdvp": 1, **PHF_SHEETS, "phfc": 36, "p48": 2}


class Move(NamedTuple):
    """Something that moves a programme: where REE lists it, and the topics that say whether it is known."""

    sheet: int | None
    topics: tuple[str, ...]
    missing: str


OWN_TOPICS = ("day_ahead", "bilateral", "auction", "continuous", "outage")
MOVES = {
    **{name: Move(None, (name,), Doubt.NO_TERM(name)) for name in OWN_TOPICS[:-1]},
    "restrictions": Move(3, ("phase_1", "phase_2"), Doubt.NO_REDISPATCH("phase_1, phase_2")),
    "rr": Move(6, ("RR",), Doubt.NO_REDISPATCH("RR")),
    "tertiary": Move(7, ("mFRR",), Doubt.NO_REDISPATCH("mFRR")),
    "real_time": Move(8, ("real_time",), Doubt.NO_REDISPATCH("real_time")),
    "outage": Move(8, ("outage",), str(Doubt.NO_OUTAGES)),
    "given_change": Move(None, ("program_changes",), str(Doubt.NO_CHANGES)),
}
_UNIT, _MWH = pl.col("unit"), pl.col("mwh")
_FEW_UNITS = 5


@dataclass(frozen=True)
class Sources:
    published: Mapping[str, pl.DataFrame]
    """By term, the party, period, period_minutes and signed value of REE's sheet, if it is loaded."""
    own: pl.DataFrame
    """term, unit, period and signed mwh of the user's rows."""
    coverage: Coverage
    parties: pl.DataFrame
    """party, brp, mine."""
    declared: bool


def from_sheet(term: str) -> pl.Expr:
    return pl.col(f"{term} published")


def term_doubts(*terms: str) -> pl.Expr:
    return doubts(*(pl.col(doubts_of(term)) for term in terms))


@takes(wanted="unit")
def chain(sources: Sources, wanted: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A row for each period of the units `wanted`, and for each cell in which something moved.

    In each period, a row without a unit adds up all the others. Each term comes with its doubts and `from_sheet`;
    `whole` says that the sheets of programmes show the system.
    """
    values = {
        term: programs_from_sheet(sheet.drop_nulls("party"), term, rules).select(*KEY, "mwh")
        for term, sheet in sources.published.items()
    }
    periods, own = periods_of(rules.day, rules.period_minutes), sources.own
    cells = pl.concat([wanted.join(periods, how="cross"), own.select(KEY), *_moved(values)]).unique()
    rows = pl.concat([cells, periods], how="diagonal")
    extent, own = _Extent(sources, values), own.group_by("term", *KEY).agg(_MWH.sum())
    for term in (*PROGRAMMES, *MOVES):
        published = values.get(term, own.clear().drop("term"))
        rest = published.join(cells, on=KEY, how="anti").group_by("period").agg(_MWH.sum())
        published = pl.concat([published, rest], how="diagonal")
        given = own.filter(term=term).select(*KEY, given="mwh")
        rows = rows.join(published, on=KEY, how="left", nulls_equal=True).join(given, on=KEY, how="left")
        speaks, otherwise = extent.of_programme(term) if term in PROGRAMMES else extent.of_move(term)
        rows = rows.with_columns(speaks.alias(f"{term} published"), doubts((~speaks, otherwise)).alias(doubts_of(term)))
        value = pl.when(from_sheet(term)).then("mwh").otherwise("given").fill_null(ZERO)
        rows = rows.with_columns(pl.when(is_known(pl.col(doubts_of(term)))).then(value).alias(term))
        rows = rows.drop("mwh", "given")
    return rows.with_columns(whole=extent.is_system)


def _moved(values: Mapping[str, pl.DataFrame]) -> list[pl.DataFrame]:
    moved = [rows.select(KEY) for term, rows in values.items() if term in MOVES]
    for before, after in (("pdbf", "pdvp"), ("phfc", "p48")):
        if before in values and after in values:
            both = values[before].join(values[after], on=KEY, how="full", coalesce=True)
            moved.append(both.filter(_MWH.ne_missing(pl.col("mwh_right"))).select(KEY))
    return moved


class _Extent:
    """Whom each sheet speaks for. The sheets of one book show up an excerpt among them."""

    def __init__(self, sources: Sources, values: Mapping[str, pl.DataFrame]) -> None:
        self._sources = sources
        by_sheet: dict[int | None, set[str]] = {}
        for term, sheet in sources.published.items():
            by_sheet.setdefault(_sheet_of(term), set()).update(sheet["party"].unique().drop_nulls())
        self._named = {term: by_sheet[_sheet_of(term)] for term in sources.published}
        self._everyone = set[str]().union(*by_sheet.values())
        programmes = [term for term in values if term in PROGRAMMES]
        self._programmed = set[str]().union(*(self._named[term] for term in programmes))
        only_mine = self._everyone <= set(sources.parties.filter("mine")["party"])
        self.is_system = sources.declared or (not only_mine and any(_two_sided(values[term]) for term in programmes))

    def of_programme(self, term: str) -> tuple[pl.Expr, pl.Expr]:
        """Where the sheet speaks, and the doubts elsewhere. A programme is never blank for a whole period."""
        missing = Doubt.NO_UNIT_PROGRAMME(term.upper().replace("_", "-"), f"{PROGRAMMES[term]:02}")
        otherwise = doubts((pl.col("given").is_null(), missing))
        if term not in self._named:
            return pl.lit(False), otherwise
        sheet, named = self._sources.published[term], self._named[term]
        spans = sheet.select("period", "period_minutes").unique().rows()
        filled = [n for period, minutes in spans for n in range((period - 1) * minutes // 15, period * minutes // 15)]
        whole = self._sources.declared or 2 * len(named) > len(self._everyone)
        units = _among(self._programmed) | _UNIT.is_null() | self.is_system if whole else _among(named)
        return units & (pl.col("period") - 1).is_in(filled), otherwise

    def of_move(self, term: str) -> tuple[pl.Expr, pl.Expr]:
        move, coverage = MOVES[term], self._sources.coverage
        topic = "real_time" if term == "outage" else move.topics[0]
        listed = coverage.told_by("published").knows(topic, "unit") if term in self._named else pl.lit(False)
        told = doubts(*(coverage.doubts(name, move.missing, "unit") for name in move.topics))
        if term not in self._named or not self._is_one_owners(self._named[term]):
            return listed, told
        by_user = pl.all_horizontal(coverage.told_by("user").knows(name, "unit") for name in move.topics)
        excerpt = doubts((listed & ~by_user, Doubt.MAY_BE_EXCERPT(f"{move.sheet:02}")))
        return listed & _among(self._named[term]), pl.coalesce(excerpt, told)

    def _is_one_owners(self, named: set[str]) -> bool:
        if self._sources.declared or not named or len(self._everyone) <= _FEW_UNITS:
            return False
        brps = dict(self._sources.parties.drop_nulls("brp").select("party", "brp").rows())
        return len({brps.get(unit, unit) for unit in named}) == 1 < len({brps.get(u, u) for u in self._everyone})


def _sheet_of(term: str) -> int | None:
    return PROGRAMMES[term] if term in PROGRAMMES else MOVES[term].sheet


def _among(units: set[str]) -> pl.Expr:
    return _UNIT.is_in(pl.Series(list(units), dtype=pl.String).implode()).fill_null(False)


def _two_sided(programme: pl.DataFrame) -> bool:
    """The system's sales and purchases are of one size. A generator's or a retailer's excerpt has mostly one."""
    sides = programme.select(sold=_MWH.filter(_MWH > 0).sum(), bought=-_MWH.filter(_MWH < 0).sum()).row(0)
    return bool(2 * min(sides) > max(sides))
