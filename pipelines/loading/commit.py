"""Writing staged files into the warehouse, a day at a time."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

from pipelines.errors import BadInputError
from pipelines.loading import merge
from pipelines.loading.staging import Staging
from pipelines.progress import Progress
from pipelines.readers.document import USER
from pipelines.stages import engine, inputs
from pipelines.stages.workspace import Workspace
from transforms.market_time import today
from warehouse.errors import ConcurrentChangeError
from warehouse.manifest import Load, LoadedFile, Manifest
from warehouse.store import Warehouse

_ATTEMPTS = 5


@dataclass
class LoadReport:
    files: int = 0
    changed: list[date | None] = field(default_factory=list)
    """The days that got a new version; None stands for the reference tables."""
    rows: Counter[str] = field(default_factory=Counter)
    """Rows read, by table."""
    notices: list[str] = field(default_factory=list)


def commit_staged(
    warehouse: Warehouse, staging: Staging, progress: Progress, *, whole_days: bool = False
) -> LoadReport:
    for day in staging.days:
        # Whatever can still refuse the load does so before the first write.
        staging.check_user_files(day)
        if day is not None:
            _check_not_mixed(warehouse.manifest(day), staging, day)
    warehouse.create()
    for file in staging.files.values():
        warehouse.raw.keep(file.copy.read_bytes(), file.name, file.origin)
    report = LoadReport(len(staging.files), notices=list(staging.notices))
    workspace = Workspace(warehouse)
    for done, day in enumerate(staging.days, 1):
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                _commit_day(workspace, staging, day, report, whole_days)
                break
            except ConcurrentChangeError:
                if not attempts_left:
                    raise
            finally:
                workspace.forget(day)
        progress.step("storing", done, len(staging.days), day or "")
    return report


def _check_not_mixed(manifest: Manifest, staging: Staging, day: date) -> None:
    outline = staging.outline(day)
    real = (bool(manifest.files) and not manifest.simulated) or _brings_real_publications(staging, day)
    for batch, file in outline:
        if batch.simulated and real:
            raise BadInputError(file.place, f"it is simulated, and {day} has real data. Use another --home")


def _brings_real_publications(staging: Staging, day: date) -> bool:
    return any(not (batch.simulated or batch.withdraws) and batch.part != USER for batch, _ in staging.outline(day))


def _commit_day(workspace: Workspace, staging: Staging, day: date | None, report: LoadReport, whole_days: bool) -> None:
    draft, batches = workspace.draft(day), staging.batches(day)
    manifest, notices = draft.manifest, []
    if day is not None:
        if manifest.simulated and _brings_real_publications(staging, day):
            manifest = draft.manifest = Manifest(manifest.partition, manifest.version, manifest.committed_at)
            notices.append(f"{day}: real data took the place of the simulated day")
        manifest.simulated |= any(batch.simulated for batch, _ in batches)
    notices += merge.apply(draft, batches)
    if draft.changed:
        files = dict.fromkeys(LoadedFile(f.sha256, f.name, f.place, f.mapping) for _, f in staging.outline(day))
        manifest.loads += (Load(today().isoformat(), tuple(files), whole_days),)
    if draft.changed and day is not None:
        engine.recompute(workspace, day, [inputs.STAGE])
    if workspace.warehouse.commit(draft):
        report.changed.append(day)
    report.notices += notices
    # A user's files for one table share their rows, which count once.
    for table, rows in {id(b.rows): (b.table, b.rows) for b, _ in batches if b.rows is not None}.values():
        report.rows[table] += rows.height
