"""Reports: each is one self-contained HTML page and a workbook of its tables, in English or Spanish."""

import re
from datetime import date
from pathlib import Path

from pipelines.errors import BadInputError
from pipelines.reports import audit, evolution, monthly, provider
from pipelines.reports.language import LANGUAGES
from pipelines.reports.rendering import to_page, to_sheets
from pipelines.reports.scope import Scope
from warehouse.files import sha256, write_atomically
from warehouse.store import Warehouse

KINDS = {
    "audit": (audit.audit_report, audit.READS),
    "afrr-evolution": (evolution.evolution_report, evolution.READS),
    "monthly": (monthly.monthly_report, monthly.READS),
    "provider": (provider.provider_report, provider.READS),
}


def write_report(
    warehouse: Warehouse, kind: str, days: list[date], folder: Path, party: str | None, lang: str
) -> tuple[Path, Path]:
    """The paths of the page and the workbook. The warehouse is only read."""
    if kind not in KINDS:
        raise BadInputError("report", f"there is no report {kind!r}: choose from {', '.join(KINDS)}")
    if lang not in LANGUAGES:
        raise BadInputError("lang", f"choose from {', '.join(LANGUAGES)}")
    if party is not None and kind not in ("audit", "provider"):
        raise BadInputError(
            "party", f"{kind} covers the whole market; only an audit or a provider's report has a party"
        )
    if folder.exists() and not folder.is_dir():
        raise BadInputError(str(folder), "it is a file, but a report is written into a folder")
    build, reads = KINDS[kind]
    with Scope(warehouse, days, party, LANGUAGES[lang], reads) as scope:
        report = build(scope)
    name = "_".join([kind, str(days[0]), str(days[-1]), *([] if party is None else [_in_file_name(party)]), lang])
    page, workbook = folder / f"{name}.html", folder / f"{name}.xlsx"
    contents = {page: to_page(report).encode(), workbook: to_sheets(report)}
    for path, content in contents.items():
        write_atomically(path, content)
    return page, workbook


def _in_file_name(party: str) -> str:
    """A digest keeps apart the names that had to be changed."""
    safe = re.sub(r"[^A-Za-z0-9]+", "-", party).strip("-")[:40]
    return safe if safe == party else f"{safe}-{sha256(party.encode(errors='replace'))[:8]}"
