"""Loading files and folders from disk, and taking a user's rows out again."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from pipelines.errors import BadInputError, CuadreError
from pipelines.loading.commit import LoadReport, commit_staged
from pipelines.loading.setup import is_setup, mapping_with
from pipelines.loading.staging import Staging
from pipelines.progress import Progress
from pipelines.readers import limits
from pipelines.readers.archives import Archive, is_clutter, is_xlsx, is_zip
from pipelines.readers.document import USER, Document
from pipelines.readers.recognise import may_be_skipped, read_document
from pipelines.stages import engine, inputs
from pipelines.stages.workspace import Workspace
from transforms.market_time import today
from warehouse.manifest import Load
from warehouse.schema import Table
from warehouse.store import Warehouse


def load_paths(warehouse: Warehouse, paths: Iterable[Path], progress: Progress) -> LoadReport:
    """Load them all or, if any is bad, none."""
    with Staging() as staging:
        stage_paths(staging, warehouse, paths, progress)
        return commit_staged(warehouse, staging, progress)


def stage_paths(staging: Staging, warehouse: Warehouse, paths: Iterable[Path], progress: Progress) -> None:
    paths = list(paths)
    rulebook = Workspace(warehouse).rulebook()
    files = [(file, file != path) for path in paths for file in _files_under(path, warehouse.home)]
    mapping = mapping_with(warehouse, _setup_documents(path for path, _ in files), rulebook, staging.notices)
    problems = []
    for done, (path, in_folder) in enumerate(files, 1):
        progress.step("reading", done, len(files), path.name)
        try:
            document = _open(path)
            is_archive = is_zip(document.content) and not is_xlsx(document.content)
            document = replace(document, mapping=mapping if is_archive else mapping.of_file(document.name))
            staging.add(document, _printable(str(path.resolve())), read_document(document, rulebook))
        except BadInputError as error:
            if in_folder and may_be_skipped(path.name, error):
                staging.notices.append(f"skipped {error}")
            else:
                problems.append(str(error))
    if not problems and not staging.days:
        problems = [*staging.notices, f"{', '.join(map(str, paths))}: there is no data to load"]
    if problems:
        raise CuadreError("\n".join([*problems, "Nothing was loaded."]))


def documents_at(paths: Iterable[Path], home: Path) -> Iterator[Document]:
    """The files of those paths, with the members of a zip in its place."""
    for document in (_open(file) for path in paths for file in _files_under(path, home)):
        is_archive = is_zip(document.content) and not is_xlsx(document.content)
        yield from Archive(document).documents() if is_archive else [document]


def _setup_documents(paths: Iterable[Path]) -> Iterator[Document]:
    """The files that say how the others are read. A bad one is reported when its turn comes."""
    for path in paths:
        with suppress(BadInputError):
            if is_setup(path.name):
                yield _open(path)
            elif path.suffix.lower() == ".zip" and not path.name.lower().startswith("i90dia"):
                archive = Archive(_open(path))
                if any(is_setup(Path(name).name) for name in archive.names):
                    yield from (member for member in archive.documents() if is_setup(member.name))


def unload(warehouse: Warehouse, table: Table, days: Iterable[date]) -> int:
    """Drop a user's rows, so that the published ones apply again. Returns how many there were."""
    workspace, removed = Workspace(warehouse), 0
    for day in days if table.by_day else [None]:
        draft = workspace.draft(day)
        removed += sum(file.rows for _, file in draft.manifest.parts(table.name, USER))
        draft.drop(table.name, USER)
        if draft.changed:
            draft.manifest.loads += (Load(today().isoformat(), unloaded=table.name),)
        if draft.changed and day is not None:
            engine.recompute(workspace, day, [inputs.STAGE])
        warehouse.commit(draft)
    return removed


def _files_under(path: Path, home: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return

    def refuse(error: OSError) -> None:
        raise BadInputError(error.filename, f"the folder cannot be read ({error.strerror})")

    for folder, subfolders, names in os.walk(path, onerror=refuse):
        subfolders[:] = sorted(n for n in subfolders if not is_clutter(n) and Path(folder, n).resolve() != home)
        yield from (Path(folder, name) for name in sorted(names) if not is_clutter(name))


def _printable(text: str) -> str:
    """A name saved in another code page reaches Python with surrogates, which cannot be stored or shown."""
    return text.encode(errors="replace").decode()


def _open(path: Path) -> Document:
    place = _printable(str(path))
    try:
        if not path.is_file():
            raise BadInputError(place, "there is no such file or folder")
        limits.check_size(place, path.stat().st_size)
        return Document(_printable(path.name), place, path.read_bytes())
    except OSError as error:
        raise BadInputError(place, f"it cannot be read ({error.strerror})") from error
