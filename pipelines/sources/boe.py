"""Fetching the resolutions behind the rulebook, and whatever has amended them since."""

import os
from collections.abc import Callable
from contextlib import closing
from datetime import date, timedelta
from functools import partial
from urllib.parse import urlsplit

import polars as pl

from pipelines.errors import BadInputError, SourceError
from pipelines.loading.commit import commit_staged
from pipelines.loading.staging import Staging
from pipelines.progress import Progress
from pipelines.readers.document import Batch, Document
from pipelines.readers.recognise import read_document
from pipelines.readers.xml_files import parse_xml
from pipelines.sources.http import Client, RefusedError, StopSourceError, base_url
from pipelines.sources.log import DownloadLog
from pipelines.sources.report import FetchReport
from transforms.market_time import days_between
from transforms.rulebook import Rulebook
from transforms.rulebook.amendments import BOE_ID, is_about_procedures
from transforms.rulebook.history import TEXTS
from warehouse.store import Warehouse

_DAYS_BETWEEN_CHECKS = 7
# References lead on without end, so one run follows this many at most and the next goes on.
_MOST_DOCUMENTS = 40
_FAILURES_IN_A_ROW = 6
_LAST_SUMMARY = "last BOE summary"


def boe_is_wanted() -> bool:
    """Whoever reaches e·sios through a mirror of their own does not expect a call to the open internet."""
    return bool(os.environ.get("CUADRE_BOE_URL") or not os.environ.get("CUADRE_ESIOS_URL"))


def summary_path(day: date) -> str:
    return f"/datosabiertos/api/boe/sumario/{day:%Y%m%d}"


def document_path(boe_id: str) -> str:
    return f"/diario_boe/xml.php?id={boe_id}"


def pdf_path(document: Document) -> str | None:
    """Only the path is used, so the request stays on our base address."""
    path = urlsplit((parse_xml(document).findtext("metadatos/url_pdf") or "").strip()).path
    return path if path.startswith("/") else None


class Boe:
    def __init__(self) -> None:
        self._base = base_url("CUADRE_BOE_URL", "https://www.boe.es")
        self.client = Client("the BOE")

    def download(self, path: str, name: str) -> Document | None:
        """None if the BOE does not have it."""
        reply = self.client.get(
            self._base + path, {"Accept": "application/pdf" if name.endswith(".pdf") else "application/xml"}
        )
        if reply.status not in (200, 404):
            raise RefusedError(f"the BOE answered {reply.status} for {name}", reply)
        return Document(name, f"BOE {name}", reply.content) if reply.status == 200 else None


class BoeFetch:
    def __init__(self, warehouse: Warehouse, log: DownloadLog, report: FetchReport, today: date) -> None:
        self._warehouse, self._log, self._report, self._today = warehouse, log, report, today
        self._boe = Boe()
        self._failures_in_a_row = 0

    def run(self, progress: Progress, *, summaries: bool) -> None:
        with closing(self._boe.client):
            try:
                if summaries:
                    self._summaries()
                self._documents(progress)
            except SourceError as error:
                self._report.failures.append(f"BOE: {error}")

    def _summaries(self) -> None:
        """A new resolution is in its day's summary well before the old ones refer to it."""
        yesterday = self._today - timedelta(days=1)
        last_read = self._log.marker(_LAST_SUMMARY)
        if last_read is None:
            self._log.mark(_LAST_SUMMARY, last_read := yesterday - timedelta(days=1))
        unbroken = True
        for day in days_between(last_read + timedelta(days=1), yesterday):
            name = f"summary {day}"
            is_read = self._log.marker(name) is not None or self._tried(partial(self._load, summary_path(day), name))
            unbroken &= is_read
            if is_read:
                self._log.mark(_LAST_SUMMARY if unbroken else name, day)

    def _tried(self, step: Callable[[], object]) -> bool:
        """Whether it went well. One bad address does not stop the others."""
        try:
            step()
        except (BadInputError, RefusedError) as error:
            self._failures_in_a_row += 1
            if self._failures_in_a_row == _FAILURES_IN_A_ROW:
                raise StopSourceError(f"{error}. Stopped after {_FAILURES_IN_A_ROW} failures in a row") from None
            self._report.failures.append(str(error))
            return False
        self._failures_in_a_row = 0
        return True

    def _documents(self, progress: Progress) -> None:
        asked: set[str] = set()
        while len(asked) < _MOST_DOCUMENTS and (due := [name for name in self._due() if name not in asked]):
            asked.add(due[0])
            progress.step("fetching from the BOE", len(asked), len(asked) + len(due) - 1, due[0])
            self._tried(partial(self._document, due[0]))

    def _due(self) -> list[str]:
        followed = [text.boe_id for text in TEXTS]
        announced = self._warehouse.read("boe_summaries", None).select("boe_id", "title").rows()
        followed += [boe_id for boe_id, title in announced if is_about_procedures(title or "")]
        later = self._warehouse.read("boe_references", None).filter("amends")
        for boe_id in followed:
            followed += [
                name for name in later.filter(boe_id=boe_id)["later_id"].unique().sort() if name not in followed
            ]
        stale_before = self._today - timedelta(days=_DAYS_BETWEEN_CHECKS)
        return [
            name for name in followed if BOE_ID.fullmatch(name) and (self._log.marker(name) or date.min) <= stale_before
        ]

    def _document(self, boe_id: str) -> None:
        document = self._load(document_path(boe_id), boe_id, expected=boe_id)
        if document is None:
            self._report.notices.append(f"The BOE does not have {boe_id}")
        elif (path := pdf_path(document)) and not self._has_pdf(boe_id):
            # Formulas may be images in the XML.
            self._load(path, f"{boe_id}.pdf", expected=boe_id)
        self._log.mark(boe_id, self._today)

    def _has_pdf(self, boe_id: str) -> bool:
        return not self._warehouse.read("boe_sections", None).filter(boe_id=boe_id, form="pdf").is_empty()

    def _load(self, path: str, name: str, expected: str | None = None) -> Document | None:
        document = self._boe.download(path, name)
        if document is None:
            return None
        batches = [reading for reading in read_document(document, Rulebook()) if isinstance(reading, Batch)]
        first = batches[0].rows if batches and batches[0].table.startswith("boe_") else None
        if first is None or (expected and first.filter(pl.col("boe_id") == expected).is_empty()):
            raise document.error("it holds something else than was asked for")
        with Staging() as staging:
            staging.add(document, f"BOE {path}", batches)
            self._report.changed.update(commit_staged(self._warehouse, staging, Progress(quiet=True)).changed)
        self._report.downloads += 1
        return document
