"""Making every table again from the raw store, by replaying what each day's manifest says was loaded."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import groupby

from pipelines.errors import BadInputError
from pipelines.loading import merge
from pipelines.loading.staging import Staging
from pipelines.progress import Progress
from pipelines.readers.document import USER, Batch, Document
from pipelines.readers.mapping import Mapping
from pipelines.readers.recognise import read_document
from pipelines.stages import engine, inputs
from pipelines.stages.workspace import Workspace
from warehouse.errors import WarehouseError
from warehouse.integrity import problem_with
from warehouse.manifest import Load, Manifest
from warehouse.store import Draft, Warehouse


def rebuild_loaded(warehouse: Warehouse, progress: Progress) -> list[str]:
    """Afterwards every day is stale, so that a run recomputes it. Returns what could not be rebuilt."""
    days, problems, done = [None, *warehouse.days()], [], 0
    # A month at a time: a file of many days is then read a few times, not once a day.
    for _, group in groupby(days, key=lambda day: day and day.replace(day=1)):
        with Staging() as staging:
            for day in group:
                try:
                    _rebuild_day(Workspace(warehouse), staging, day)
                except (WarehouseError, BadInputError) as error:
                    problems.append(f"{day or 'The reference tables'} could not be rebuilt: {error}")
                done += 1
                progress.step("rebuilding", done, len(days), day or "")
    return problems


def _rebuild_day(workspace: Workspace, staging: Staging, day: date | None) -> None:
    warehouse, draft = workspace.warehouse, workspace.draft(day)
    replay = Draft(warehouse, Manifest(draft.manifest.partition))
    for load in draft.manifest.loads:
        if load.unloaded:
            replay.drop(load.unloaded, USER)
        else:
            merge.apply(replay, list(_batches(workspace, staging, load, day)))
        replay.base = replay.manifest.copy()
    # Sound results stay in sight until the run that follows replaces them.
    results = {
        slot: file
        for slot, file in draft.manifest.files.items()
        if slot.partition("/")[2] in engine.STAGE_NAMES
        and not problem_with(warehouse.data_path(slot.partition("/")[0], draft.manifest.partition, file), file.sha256)
    }
    draft.manifest.files = results | replay.manifest.files
    draft.manifest.sources, draft.manifest.stages, draft.unwritten = replay.manifest.sources, {}, replay.unwritten
    if day is not None:
        engine.recompute(workspace, day, [inputs.STAGE])
    warehouse.commit(draft, mend=True)


def _batches(workspace: Workspace, staging: Staging, load: Load, day: date | None) -> Iterator[tuple[Batch, str]]:
    raw = workspace.warehouse.raw
    for file in load.files:
        if (file.sha256, file.name, file.mapping) not in staging.files:
            if problem := problem_with(raw.path(file.sha256), file.sha256):
                raise WarehouseError(f"the raw copy of {file.name} {problem}. Load that file again")
            document = Document(file.name, file.place, raw.path(file.sha256).read_bytes(), date.fromisoformat(load.on))
            document = replace(document, mapping=Mapping.from_json(file.mapping))
            try:
                staging.add(document, file.place, read_document(document, workspace.rulebook()))
            except BadInputError:
                staging.add(document, file.place, read_document(replace(document, lenient=True), workspace.rulebook()))
    for batch, source in staging.batches(day, [(file.sha256, file.name, file.mapping) for file in load.files]):
        yield replace(batch, span=None) if load.whole_days else batch, source
