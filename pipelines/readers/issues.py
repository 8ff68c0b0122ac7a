"""Which issue of a publication a file is, from its stamp and from the version in its name."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime
from xml.etree.ElementTree import Element

import polars as pl

from pipelines.readers.dates import EARLIEST, LATEST, parse_day
from pipelines.readers.document import Batch, Issue, Reading
from pipelines.readers.i90.book import BOOK_TABLES
from pipelines.readers.liquicomun import Envelope
from transforms.market_time import MADRID, days_between
from warehouse.catalogue import TABLES

_SUFFIX = re.compile(r"[0-9]{6}.*\.([0-9]{1,2})(?:\.[A-Za-z]+)?$")
_DATE = re.compile(r"_([0-9]{8})(?![0-9])")
# Users name the other publications themselves, so a number in those names is no version of REE's.
_VERSIONED = (*BOOK_TABLES, "liquicomun", "reganecu", "liquicierresrs", "p48", "reserve_curves")


def with_version(name: str, readings: Iterable[Reading]) -> Iterator[Reading]:
    """A name of REE's without a suffix is the first issue. A zip's suffix goes to members that have none."""
    suffix = _SUFFIX.search(name)
    version = int(suffix[1]) if suffix else 0 if _DATE.search(name) else None
    for reading in readings:
        if isinstance(reading, Batch) and version is not None and _lacks_version(reading):
            reading = replace(reading, issue=reading.issue._replace(version=version))
        yield reading


def _lacks_version(batch: Batch) -> bool:
    return batch.table in _VERSIONED and not batch.issue.version


def of_message(root: Element, batches: Iterable[Batch]) -> Iterator[Batch]:
    stamp, version = (
        "" if (found := root.find(tag)) is None else found.get("v", "").strip()
        for tag in ("FechaHoraMensaje", "VersionMensaje")
    )
    issue = Issue(_instant(stamp), int(version) if re.fullmatch("[0-9]{1,6}", version) else None)
    return (replace(batch, issue=issue) for batch in batches)


def of_response(indicator: dict[str, object], batches: Iterable[Batch]) -> Iterator[Batch]:
    return (replace(batch, issue=Issue(_instant(str(indicator.get("values_updated_at"))))) for batch in batches)


def of_envelope(envelope: Envelope, readings: Iterable[Reading]) -> Iterator[Reading]:
    issue, table = Issue(envelope.issued_at), "liquicomun"
    given: set[date] = set()
    for reading in readings:
        if isinstance(reading, Batch):
            table = reading.table
            if reading.rows is not None and table == "liquicomun":
                given.update(reading.rows["day"].unique())
            elif reading.rows is not None and table == "liquicomun_fields":
                reading = replace(reading, rows=reading.rows.with_columns(issued_at=pl.lit(envelope.issued_at)))
            reading = replace(reading, issue=issue)
        yield reading
    if table != "liquicomun" or envelope.simulated or envelope.family.lower().startswith("reganecu"):
        return
    # A reissue that cancels a day's only amount has no row to say so with.
    named = [day for text in _DATE.findall(envelope.document.name)[:2] if (day := parse_day(text))]
    spoken_for = days_between(named[0], named[-1]) if named and (named[-1] - named[0]).days < 31 else []
    if silent := tuple(day for day in spoken_for if day not in given):
        part = envelope.round_and_first_day[0]
        yield Batch(table, part, TABLES[table].empty(), silent, issue=issue, withdraws=envelope.family)


def _instant(text: str) -> datetime | None:
    """A stamp that cannot be read leaves the issue unknown; the values are still good."""
    try:
        stamp = datetime.fromisoformat(text)
    except ValueError:
        return None
    return stamp.replace(tzinfo=stamp.tzinfo or MADRID).astimezone(UTC) if EARLIEST <= stamp.date() <= LATEST else None
