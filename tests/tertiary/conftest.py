from datetime import date

import pytest

from pipelines.checks.structure import structure_suite
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from warehouse.catalogue import TABLES
from warehouse.store import Warehouse


@pytest.fixture
def recompute(cuadre):
    """What `cuadre run` computes, without the seconds that Dagster takes. It returns the notes."""

    def days(*texts):
        warehouse, notes = Warehouse(cuadre.home), []
        workspace = Workspace(warehouse)
        for day in map(date.fromisoformat, texts):
            engine.recompute(workspace, day)
            draft = workspace.draft(day)
            for name in ("tertiary_energy", "ledger", "comparisons"):
                rows = draft.read(name)
                assert rows.is_empty() or structure_suite(TABLES[name], rows).unmet() == {}
            warehouse.commit(draft)
            notes += draft.read("notes")["message"].to_list()
        return "\n".join(notes)

    return days
