"""The four requests that try the BOE, on a resolution whose facts are known."""

from contextlib import closing
from datetime import date

from pipelines.doctor.assumptions import OF_THE_BOE, Assumption, Trials, Why
from pipelines.doctor.sample import Sample
from pipelines.errors import BadInputError, SourceError
from pipelines.readers.document import Document
from pipelines.readers.recognise import read_document
from pipelines.sources.boe import Boe, document_path, pdf_path, summary_path
from pipelines.sources.http import RefusedError, StopSourceError
from transforms.rulebook import Rulebook

A = Assumption
# It approved the procedures of the SRS, and has been amended since.
RESOLUTION = "BOE-A-2024-11535"
SUNDAY = date(2024, 6, 9)
"""The BOE does not come out on Sundays, but for emergencies."""


class BoeTrials:
    def __init__(self, trials: Trials) -> None:
        self._trials, self._boe = trials, Boe()

    def run(self) -> None:
        trials = self._trials
        with closing(self._boe.client):
            try:
                self._resolution()
                got = self._ask(summary_path(SUNDAY), f"summary {SUNDAY}")
            except SourceError as error:
                trials.private.append(str(error))
                trials.fail(A.BOE_ANSWERS, Why.BLOCKED if isinstance(error, StopSourceError) else Why.NO_ANSWER)
                trials.skip_untried(OF_THE_BOE, Why.STOPPED)
            else:
                trials.judge(A.BOE_NO_ISSUE, got == Why.NOT_OUT)
                trials.judge(A.BOE_ANSWERS, True)

    def _resolution(self) -> None:
        trials, got = self._trials, self._ask(document_path(RESOLUTION), RESOLUTION)
        sample = self._holding(A.BOE_XML, got, "boe_documents")
        if sample is None or isinstance(got, Why):
            return
        trials.judge(A.BOE_XML, sample["boe_procedures"].height > 0, Why.LACKS, "boe_procedures")
        trials.judge(A.BOE_REFERENCES, sample["boe_references"]["amends"].any())
        if path := pdf_path(got):
            self._holding(A.BOE_PDF, self._ask(path, f"{RESOLUTION}.pdf"), "boe_sections")
        else:
            trials.fail(A.BOE_PDF, Why.LACKS, "url_pdf")
        day = sample["boe_documents"]["published_on"][0]
        self._holding(A.BOE_SUMMARY, self._ask(summary_path(day), f"summary {day}"), "boe_summaries")

    def _holding(self, assumption: Assumption, got: Document | Why, table: str) -> Sample | None:
        """What was read, if that table has the resolution."""
        if isinstance(got, Why):
            self._trials.fail(assumption, got)
            return None
        try:
            sample = Sample.of(read_document(got, Rulebook()))
        except BadInputError as error:
            self._trials.private.append(str(error))
            self._trials.fail(assumption, Why.UNREADABLE)
            return None
        has_it = self._trials.judge(assumption, RESOLUTION in sample[table]["boe_id"], Why.SOMETHING_ELSE)
        return sample if has_it else None

    def _ask(self, path: str, name: str) -> Document | Why:
        try:
            return self._boe.download(path, name) or Why.NOT_OUT
        except RefusedError as error:
            self._trials.private.append(str(error))
            return Why.REFUSED
