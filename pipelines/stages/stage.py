"""What a stage is, and its view of a day. Everything it reads is recorded, which is how staleness is known."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.workspace import Workspace
from transforms.codes import TERTIARY_PRICES, title_says, without_unknown_periods
from transforms.comparison import Check
from transforms.evidence import EVERYONE, TOPICS, Coverage, Results, Topic, covered, of_round, round_order, speaks_for
from transforms.market_time import ONE_DAY
from transforms.parties import owners
from transforms.published import REUSED_SHEETS, in_mwh, named_series, sheet_periods
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept
from warehouse.catalogue import TABLES
from warehouse.files import sha256
from warehouse.manifest import DataFile

_RULES = "rules"
_ROUND = "round"
_USERS_BY_ROUND = ("meter_readings", "settlement_prices", "boundary_meters", "loss_coefficients", "system_energies")
BY_ROUND = {"liquicomun": None, **dict.fromkeys(_USERS_BY_ROUND, USER)}
_STANDING = "<standing>"
_PROGRAMME_SHEETS = (1, 2, 26, 36)
PARTIES = "parties"


@dataclass(frozen=True)
class Era:
    """One version of a stage's rules. Several may be in force on a day, and all of them run."""

    compute: Callable[["DayContext"], None]
    takes: tuple[str, ...] = ()
    """The input tables that it applies. A user's table that no era in force takes is named in a note."""
    checks: tuple[Check, ...] = ()
    since: str | None = None
    until: str | None = None


@dataclass(frozen=True)
class Stage:
    name: str
    """Its Dagster asset, and the part under which its rows are stored."""
    description: str
    eras: tuple[Era, ...]
    tables: tuple[str, ...]
    """What it writes, besides the tables that every stage shares."""
    after: tuple[str, ...] = ()
    procedures: tuple[str, ...] = ()
    """An unimplemented amendment to one of these puts a warning on its results."""
    concepts: tuple[Concept, ...] = ()
    by_round: bool = False
    """Its amounts are those of one settlement round."""
    carries_over: Callable[["DayContext"], bool] | None = None
    """Whether an earlier day leaves it something to compute, even on a day with no inputs of its own."""

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple({check.name: check for era in self.eras for check in era.checks}.values())


class DayContext(Results):
    def __init__(self, workspace: Workspace, day: date, hidden_parts: Collection[str]) -> None:
        super().__init__()
        self.day = day
        self.around = (day - ONE_DAY, day, day + ONE_DAY)
        self.rules = workspace.rules(day)
        self.simulated = workspace.draft(day).manifest.simulated
        self.reads: dict[str, str] = {}
        self._workspace = workspace
        self._hidden_parts = hidden_parts
        self._programmed: dict[date, int] = {}

    def table(
        self,
        name: str,
        part: str | None = None,
        *,
        day: date | None = None,
        columns: Sequence[str] | None = None,
        where: pl.Expr | None = None,
    ) -> pl.DataFrame:
        """A day's rows, of which only `columns` and `where` are decoded; for a reference table, all those in force."""
        day = day or self.day
        self._record(day, name, part)
        if not TABLES[name].by_day:
            return self._workspace.reference(name, day)[0]
        return self._workspace.draft(day).read_files(name, self._files(day, name, part), columns, where)

    def standing(self, name: str, *, day: date | None = None) -> pl.DataFrame:
        """A user's rows of earlier days that still hold when a day starts; see `Table.holds_by`."""
        self._record(day or self.day, name, _STANDING)
        return self._standing(day or self.day, name)[0]

    def has(self, name: str, part: str | None = None, *, day: date | None = None) -> bool:
        """Whether the part was loaded, even with no rows: an empty sheet is not a missing one."""
        self._record(day or self.day, name, part)
        return bool(self._files(day or self.day, name, part))

    def has_sheet(self, number: int, *, day: date | None = None) -> bool:
        if not self.has("i90", f"{number:02}", day=day):
            return False
        if number not in REUSED_SHEETS:
            return True
        titles = self.table("i90_titles", day=day).filter(sheet=number)["title"]
        return all(title_says(title, f"{number:02}") for title in titles)

    def sheet(
        self,
        number: int,
        *,
        day: date | None = None,
        columns: Sequence[str] | None = None,
        where: pl.Expr | None = None,
    ) -> pl.DataFrame:
        """An I90 sheet's rows; none if it is not loaded or its number meant something else that day."""
        if not self.has_sheet(number, day=day):
            return self._workspace.draft(self.day).read_files("i90", [], columns)
        wanted = columns and list(dict.fromkeys([*columns, "value", "measure", "period_minutes"]))
        rows = in_mwh(self.table("i90", f"{number:02}", day=day, columns=wanted, where=where), number)
        return rows.select(columns or rows.columns)

    @cached_property
    def series(self) -> pl.DataFrame:
        return named_series(self.table("indicators"), self.rules)

    def rules_on(self, day: date) -> DayRules:
        self._record(day, _RULES, None)
        return self._workspace.rules(day)

    @cached_property
    def parties(self) -> pl.DataFrame:
        return owners(self.table("unit_parties"), self.table("my_parties")["code"])

    def coverage(self, *topics: str, days: Iterable[date] | None = None) -> Coverage:
        """What the loaded files speak for, on this day or on some of those `around` it."""
        return Coverage(((self._covered(topics, day), self.rules_on(day)) for day in days or [self.day]), self.rules)

    def _covered(self, topics: Sequence[str], day: date) -> pl.DataFrame:
        """A neighbour may not have been run, so only the day's own rows are taken as stored."""
        if day == self.day and self.has("coverage", PARTIES):
            return self.table("coverage", PARTIES).filter(pl.col("topic").is_in(topics))
        return pl.concat(self.covered(topic, day) for topic in topics)

    def covered(self, name: str, day: date) -> pl.DataFrame:
        topic, sheet = TOPICS[name], None
        if topic.sheet and self.has_sheet(topic.sheet, day=day):
            if topic.events:
                sheet = sheet_periods(self.table("i90_sheets", day=day).filter(sheet=topic.sheet), day)
                if topic.sheet == TERTIARY_PRICES or (name == "RR" and not self.rules_on(day).since("RR")):
                    rows = self.sheet(topic.sheet, day=day)
                    sheet = without_unknown_periods(sheet, rows, topic.sheet, self.rules_on(day))
                if topic.unbroken:
                    filled = self.sheet(topic.sheet, day=day, columns=("period", "period_minutes"))
                    sheet = sheet.join(filled.unique(), on=filled.columns, how="semi")
                whom = EVERYONE if self.declared(day) else self._speaks_for(topic.sheet, topic, day)
                sheet = sheet.join(whom, how="cross")
            else:
                columns = ("period", "period_minutes", "party")
                sheet = self.sheet(topic.sheet, day=day, columns=columns, where=pl.col("value") != 0).unique()
        own = self.table(topic.table, USER, day=day) if topic.table else pl.DataFrame()
        return covered(name, sheet, own, self.rules_on(day), declared=self.declared(day))

    def _speaks_for(self, number: int, topic: Topic, day: date) -> pl.DataFrame:
        columns = ("period", "period_minutes", "direction", "party", "value")
        sheet = self.sheet(number, day=day, columns=columns)
        bidders, totals, assigned = sheet["party"].clear(), sheet.clear(), sheet["party"].clear()
        if topic.offers:
            bidders = self.table(topic.offers, day=day, columns=["unit"])["unit"]
        if topic.total:
            totals = named_series(self.table("indicators", day=day), self.rules_on(day)).filter(name=topic.total)
            assigned = self.table("redispatches", USER, day=day).filter(pl.col("mwh") > 0, service="mFRR")["unit"]
        # Reserve is often given back by one provider alone, so only sheets by unit are held against the programmes.
        programmed = self._programmed_units(day) if topic.table and sheet.height else 0
        return speaks_for(sheet, bidders, totals, assigned, self.parties, programmed)

    def _programmed_units(self, day: date) -> int:
        if day not in self._programmed:
            held = (n for n in _PROGRAMME_SHEETS if self.has_sheet(n, day=day))
            named = (self.table("i90", f"{n:02}", day=day, columns=["party"])["party"].n_unique() for n in held)
            self._programmed[day] = max(named, default=0)
        return self._programmed[day]

    def declared(self, day: date) -> bool:
        """Whether the user says that the tables hold the whole system."""
        return self.has("complete_days", day=day) and self.table("complete_days", day=day)["complete"].any()

    @cached_property
    def round(self) -> str | None:
        """The settlement round to work out: the one asked for, else the latest whose prices or readings are held."""
        self._record(self.day, _ROUND, None)
        held = (self.table(name, part, columns=["round"])["round"] for name, part in BY_ROUND.items())
        return self._workspace.round or max(pl.concat(held).drop_nulls().unique(), key=round_order, default=None)

    def of_round(self, name: str, subject: str) -> pl.DataFrame:
        return of_round(self.table(name), self.round, subject)

    def digest(self, read: str) -> str:
        """The present state of one recorded read."""
        partition, name, part = read.split("/")
        day = date.fromisoformat(partition)
        if name == _RULES:
            return self._workspace.rules(day).fingerprint
        if name == _ROUND:
            return self._workspace.round or ""
        if part == _STANDING:
            return self._standing(day, name)[1]
        if not TABLES[name].by_day:
            return self._workspace.reference(name, day)[1]
        hashes = "".join(file.sha256 for file in self._files(day, name, part or None))
        return hashes and sha256(hashes.encode())[:16]

    def _record(self, day: date, name: str, part: str | None) -> None:
        read = f"{day}/{name}/{part or ''}"
        self.reads[read] = self.digest(read)

    def _standing(self, day: date, name: str) -> tuple[pl.DataFrame, str]:
        return self._workspace.standing(name, day, simulated=self._workspace.draft(self.day).manifest.simulated)

    def _files(self, day: date, name: str, part: str | None) -> list[DataFile]:
        manifest = self._workspace.draft(day).manifest
        if manifest.simulated and not self._workspace.draft(self.day).manifest.simulated:
            return []
        hidden = self._hidden_parts if day == self.day else ()
        return [file for held, file in manifest.parts(name, part) if held not in hidden]
