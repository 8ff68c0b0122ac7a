"""What `cuadre run` computes, without the seconds that Dagster takes to start."""

from pipelines.loading.files import load_paths
from pipelines.progress import Progress
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from warehouse.store import Warehouse


def load_and_compute(cuadre, day, contents):
    """Load files by name and content. It returns the reader of the day's tables, which are not committed."""
    warehouse = Warehouse(cuadre.home)
    load_paths(warehouse, [cuadre.write(*file) for file in contents.items()], Progress(quiet=True))
    workspace = Workspace(warehouse)
    engine.recompute(workspace, day)
    return workspace.draft(day).read
