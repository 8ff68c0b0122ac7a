"""Which issue of a day's I90 stands: the one published last, in whatever order they are loaded."""

from datetime import date

from pipelines.readers.document import Batch
from pipelines.readers.i90.book import BOOK_TABLES
from warehouse.store import Draft


def latest_issue(draft: Draft, batches: list[tuple[Batch, str]]) -> tuple[list[tuple[Batch, str]], list[str]]:
    """The batches less those of superseded issues, and a notice if there were any."""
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
