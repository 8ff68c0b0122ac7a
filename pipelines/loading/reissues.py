"""Which issue of a publication stands: the one published last, in whatever order they are loaded."""

from dataclasses import replace
from datetime import date
from functools import cache
from typing import NamedTuple

import polars as pl

from pipelines.readers.document import PUBLISHED, Batch, Issue
from pipelines.readers.i90.book import BOOK_TABLES
from transforms.market_time import MADRID
from transforms.rulebook.series import HOME_AREAS
from warehouse.catalogue import TABLES
from warehouse.store import REFERENCE, Draft

Sourced = list[tuple[Batch, str]]
_RECORD = "file_issues"
# The website's export gives no area where the API gives Península; they are the same series.
AREA = pl.when(pl.col("geo_id").is_in([area for area in HOME_AREAS if area]).not_()).then("geo_id").alias("area")


class _Subject(NamedTuple):
    """What one issue replaces as a whole."""

    table: str
    part: str
    name: str = ""
    """The value of the table's `replace_by`: a family, a provider or an indicator."""


_BOOK = _Subject("i90", "book")


def latest_issue(draft: Draft, batches: Sourced) -> tuple[Sourced, list[str]]:
    """The batches less what is of superseded issues, and a notice of each. The draft records what stands."""
    batches, notices = _latest_book(draft, batches)
    if all(batch.issue == Issue() for batch, _ in batches):
        return batches, notices
    issues, kept = _Issues(draft), []
    # Of an indicator, an earlier issue may cover more of the day, so each is laid over the one before it.
    stamped = [at for at, (batch, _) in enumerate(batches) if batch.table == "indicators" and batch.issue.at]
    in_order = dict(zip(stamped, sorted((batches[at] for at in stamped), key=lambda b: b[0].issue[:1]), strict=True))
    for at, given in enumerate(batches):
        batch, source = in_order.get(at, given)
        kept += [(standing, source) for standing in issues.admit(batch)]
    # A day that holds nothing is not made for the sake of a file that has nothing for it.
    if draft.manifest.files or any(batch.rows is not None for batch, _ in kept):
        issues.record()
    return kept, list(dict.fromkeys([*notices, *issues.notices]))


class _Issues:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._day = draft, draft.manifest.partition
        rows = draft.read(_RECORD).select("table_name", "part", "subject", "issued_at", "version").rows()
        self._recorded = {_Subject(*row[:3]): Issue(*row[3:]) for row in rows}
        self._standing = dict(self._recorded)
        self._stamps = cache(self._stamps_in_rows)
        self.notices: list[str] = []

    def admit(self, batch: Batch) -> list[Batch]:
        """What to apply for this batch."""
        if batch.withdraws and self._draft.manifest.simulated:
            return []
        if batch.issue == Issue():
            return [batch]
        held = {subject: self._held(subject) for subject in _subjects(batch)}
        beaten = [subject for subject, issue in held.items() if batch.issue.precedes(issue)]
        for subject in held.keys() - beaten:
            if batch.issue.at or batch.issue.version:
                self._standing[subject] = batch.issue
        if batch.withdraws:
            return [batch] if any(issue.precedes(batch.issue) for issue in held.values()) else []
        if not beaten:
            if batch.part is None:
                self._standing = {s: i for s, i in self._standing.items() if s.table != batch.table or s == _BOOK}
            return [batch]
        if batch.table == "indicators":
            return self._under_the_held(batch, beaten[0])
        self._tell(beaten[0])
        if batch.rows is None or len(beaten) == len(held):
            return []
        is_beaten = pl.col(TABLES[batch.table].replace_by[0]).is_in([subject.name for subject in beaten])
        return [replace(batch, rows=batch.rows.filter(~is_beaten))]

    def record(self) -> None:
        if self._standing != self._recorded and self._day != REFERENCE:
            rows = [(date.fromisoformat(self._day), *subject, *issue) for subject, issue in self._standing.items()]
            self._draft.put(_RECORD, PUBLISHED, pl.DataFrame(rows, TABLES[_RECORD].schema, orient="row"))

    def _held(self, subject: _Subject) -> Issue:
        return self._standing.get(subject) or self._stamps(subject.table, subject.part).get(subject.name, Issue())

    def _stamps_in_rows(self, table: str, part: str) -> dict[str, Issue]:
        """For what was loaded before issues were recorded, and for the tables without a day."""
        if "issued_at" not in TABLES[table].schema:
            return {}
        by = TABLES[table].replace_by[:1]
        rows = self._draft.read(table, part, columns=["issued_at", *by]).unique().rows()
        return {"".join(name): Issue(stamp) for stamp, *name in rows}

    def _under_the_held(self, batch: Batch, subject: _Subject) -> list[Batch]:
        """An earlier answer still gives the areas, and the hours at either end, that the later did not ask for."""
        assert batch.rows is not None
        held = self._draft.read(batch.table, batch.part).filter(indicator=int(subject.name))
        given = TABLES[batch.table].typed(batch.rows)
        ends = pl.col("start_utc") + pl.duration(minutes="period_minutes")
        spans = held.group_by(AREA).agg(first=pl.col("start_utc").min(), end=ends.max())
        beside = given.with_columns(AREA).join(spans, on="area", how="left", nulls_equal=True)
        outside = (ends <= pl.col("first")) | (pl.col("start_utc") >= pl.col("end")) if batch.span else pl.lit(False)
        added = beside.filter(pl.col("first").is_null() | outside).select(held.columns)
        merged = pl.concat([held, added])
        if given.join(merged, on=["start_utc", "value"], how="anti").height:
            self._tell(subject)
        return [replace(batch, rows=merged, span=None)] if added.height else []

    def _tell(self, subject: _Subject) -> None:
        held = self._held(subject)
        what = "the I90" if subject.table in BOOK_TABLES else subject.table
        if subject.table in ("liquicomun", "reganecu", "indicators"):
            what += f" {subject.name if subject.part == PUBLISHED else subject.part}"
        later = f"that of {held.at.astimezone(MADRID):%Y-%m-%d}" if held.at else ""
        later = f"version {held.version}" if held.version else later
        self.notices.append(f"{self._day}: an earlier issue of {what} was not applied over {later}")


def _subjects(batch: Batch) -> list[_Subject]:
    if batch.table in BOOK_TABLES and batch.issue.at:
        return [_BOOK]
    by = TABLES[batch.table].replace_by
    if batch.withdraws or not by or batch.rows is None:
        return [_Subject(batch.table, batch.part or "all", batch.withdraws or "")]
    return [_Subject(batch.table, batch.part or "all", str(name)) for name in batch.rows[by[0]].unique()]


def _latest_book(draft: Draft, batches: Sourced) -> tuple[Sourced, list[str]]:
    """An I90's sheets stand or fall with the sheet 00 that is loaded with them."""
    indexes = [(batch, source) for batch, source in batches if batch.table == "i90_titles" and batch.rows is not None]
    issued: list[tuple[date, str]] = [
        (published_on, source)
        for batch, source in indexes
        if batch.rows is not None and batch.rows.height and (published_on := batch.rows["published_on"][0])
    ]
    if not issued:
        return batches, []
    held = next(iter(draft.read("i90_titles")["published_on"]), None)
    newest_given = max(issued)[0]
    newest = max(newest_given, held or date.min)
    superseded = {source for published_on, source in issued if published_on < newest}
    superseded -= {source for published_on, source in issued if published_on == newest}
    # Loose CSV sheets carry no publication date, so they go with the sheet 00 that is loaded with them.
    kept = [
        (batch, source)
        for batch, source in batches
        if batch.table not in BOOK_TABLES or (newest_given == newest and source not in superseded)
    ]
    brings_sheets = any(batch.table == "i90" and batch.rows is not None for batch, _ in kept)
    if held is not None and newest_given > held and brings_sheets:
        kept = [*((Batch(table, None, None), "") for table in BOOK_TABLES), *kept]
    notice = f"{draft.manifest.partition}: an earlier issue of the I90 was not applied over that of {newest}"
    return kept, [notice] if superseded else []
