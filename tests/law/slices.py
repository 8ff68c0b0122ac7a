"""A world loaded and computed once, and copies of it from which inputs are taken away."""

from contextlib import contextmanager

import polars as pl

from pipelines.loading.files import load_paths
from pipelines.progress import Progress
from pipelines.stages import STAGES, engine
from pipelines.stages.workspace import Workspace
from tests.law.breaches import by_code
from tests.law.worlds import WORLDS
from warehouse.catalogue import TABLES
from warehouse.manifest import Manifest
from warehouse.store import Warehouse, partition_of

ON_LOAD = STAGES[0]
_PASSES = 4


class Slice(Warehouse):
    """A warehouse whose manifests are in memory. It shares the data files of the one it was copied from."""

    def __init__(self, source):
        super().__init__(source.home)
        self._held = {day: source.manifest(day) for day in (None, *source.days())}
        self.written = []

    def days(self):
        return sorted(day for day in self._held if day)

    def manifest(self, day):
        return self._held.get(day) or Manifest(partition_of(day))

    def commit(self, draft, *, mend=False):
        manifest = draft.manifest
        for slot, file in manifest.files.items():
            path = self.data_path(slot.partition("/")[0], manifest.partition, file)
            if file.sha256 in draft.unwritten and not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(draft.unwritten[file.sha256])
                self.written.append(path)
        day = next(day for day in self._held if partition_of(day) == manifest.partition)
        self._held[day] = manifest.copy()
        return True

    def inputs(self):
        """Day, table and part of everything loaded. The day is None for a reference table."""
        slots = ((day, *slot.split("/", 1)) for day, manifest in self._held.items() for slot in sorted(manifest.files))
        return [slot for slot in slots if slot[2] not in engine.STAGE_NAMES]

    def edit(self, day, table, part, change):
        """Replace a part's rows by `change(rows)`, and return how many went. A part left with none goes whole."""
        draft = self.draft(day)
        rows = draft.read(table, part)
        changed = change(rows)
        if changed is None or (changed.is_empty() and not rows.is_empty()):
            draft.drop(table, part)
            for index in ("i90_titles", "i90_sheets") if table == "i90" else ():
                for held, _ in list(draft.manifest.parts(index)):
                    left = draft.read(index, held).filter(pl.col("sheet") != int(part))
                    draft.put(index, held, left) if left.height else draft.drop(index, held)
        elif not changed.equals(rows):
            draft.put(table, part, changed)
        self.commit(draft)
        return rows.height - (0 if changed is None else changed.height)

    def run(self, days):
        """As `cuadre run` on these days. Any other day whose inputs changed is left as loaded and never run."""
        workspace = Workspace(self)
        for day in self.days():
            engine.recompute(workspace, day, [ON_LOAD])
        for day in self.days():
            if day not in days and engine.is_stale(workspace, day):
                _forget_results(workspace.draft(day).manifest)
        for _ in range(_PASSES):
            for day in days:
                engine.recompute(workspace, day)
            if not any(engine.is_stale(workspace, day) for day in days):
                break
        else:
            raise AssertionError(f"{days} are still stale after {_PASSES} passes")
        for day in self.days():
            self.commit(workspace.draft(day))

    def results(self, table, days):
        return pl.concat([TABLES[table].empty(), *(self.read(table, day) for day in days)])


def _forget_results(manifest):
    later = engine.STAGE_NAMES[1:]
    manifest.files = {slot: file for slot, file in manifest.files.items() if slot.partition("/")[2] not in later}
    manifest.stages = {name: record for name, record in manifest.stages.items() if name not in later}


class Loaded:
    """A world with all its inputs, and the ledger that they give."""

    def __init__(self, name, folder):
        self.name, self.world, self.unsettled = name, WORLDS[name].build(), WORLDS[name].unsettled
        (folder / "files").mkdir(parents=True)
        for file, content in self.world.files.items():
            (folder / "files" / file).write_bytes(content)
        warehouse = Warehouse(folder / "warehouse")
        load_paths(warehouse, sorted((folder / "files").iterdir()), Progress(quiet=True))
        self.whole = Slice(warehouse)
        self.whole.run(self.world.days)
        self.entries = by_code(self.whole.results("ledger", self.world.days), self.world)

    @contextmanager
    def copy(self):
        copied = Slice(self.whole)
        try:
            yield copied
        finally:
            for path in copied.written:
                path.unlink()
