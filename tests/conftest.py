import io
import json
import os
from contextlib import redirect_stdout
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from filelock import FileLock

from pipelines.assets.recomputing import recompute_days
from pipelines.assets.workers import Workers
from pipelines.checks.audit import structural_problems
from pipelines.cli import main
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from transforms.market_time import days_between
from warehouse.store import Warehouse

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# Nothing listens on port 1, so a test that fetches by mistake fails at once and stays on this machine.
NOWHERE = "http://127.0.0.1:1"


@pytest.fixture(autouse=True, scope="session")
def _offline():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CUADRE_ESIOS_URL", NOWHERE)
        patch.setenv("CUADRE_REQUEST_GAP", "0")
        patch.setenv("NO_PROXY", "127.0.0.1")
        for name in ("ESIOS_API_KEY", "CUADRE_BOE_URL", "CUADRE_HOME", "CUADRE_LANG"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(autouse=True, scope="session")
def _no_waiting_for_the_disk():
    """Syncing guards against a power cut alone, which no test has, and took a tenth of their time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = set()
    for item in items:
        if item.get_closest_marker("first_case") and not item.get_closest_marker("long"):
            if item.function in seen:
                item.add_marker("long")
            seen.add(item.function)


def without_dagster(job, first, last, *, nightly):
    with Workers(job) as workers:
        recompute_days(job, job.scope(days_between(first, last), nightly=nightly), workers)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Most tests are about rules, so they run the same stages and checks without the seconds that Dagster adds."""
    with pytest.MonkeyPatch.context() as patch:
        # Whichever test asks for the demo first builds it for the others.
        if not (item.get_closest_marker("whole_stack") or "demo" in getattr(item, "fixturenames", ())):
            patch.setattr("pipelines.assets.instance.materialize", without_dagster)
            patch.setattr("pipelines.views_file._write", lambda warehouse, _: warehouse.create() or True)
        # The tests already use every core.
        patch.setattr("pipelines.checks.validator.start_beside", lambda: None)
        return (yield)


@pytest.fixture(scope="session")
def real():
    """The folder of real published files."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real publications are not in ../shared/data")
    return REAL_DATA


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's warehouse, for tests that only read it. What the demo printed is beside it, in printed.txt."""
    own = tmp_path_factory.getbasetemp()
    # The processes of a parallel run have their folders side by side, and share one demo.
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "demo"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / "printed.txt").exists():
            with redirect_stdout(io.StringIO()) as printed:
                assert main(["demo", "--home", str(folder / "warehouse")]) == 0
            (folder / "printed.txt").write_text(printed.getvalue(), "utf-8")
    return folder / "warehouse"


@dataclass
class Outcome:
    status: int
    out: str
    err: str


class Terminal:
    """Runs `cuadre` in this process, on a warehouse of its own."""

    def __init__(self, folder, capsys):
        self.folder = folder
        self.home = folder / "warehouse"
        self._capsys = capsys

    def __call__(self, *arguments, status=0):
        self._capsys.readouterr()
        outcome = Outcome(main([*map(str, arguments), "--home", str(self.home)]), *self._capsys.readouterr())
        assert outcome.status == status, outcome.out + outcome.err
        return outcome

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def load(self, name, content, status=0):
        return self("load", self.write(name, content), status=status)

    def rows(self, query):
        """Tuples; numbers with decimals come as Decimal and dates as text."""
        records = json.loads(self("sql", query, "--format", "json").out, parse_float=Decimal)
        return [tuple(record.values()) for record in records]

    def snapshot(self):
        return {path: path.read_bytes() for path in self.home.rglob("*") if path.is_file()}


@pytest.fixture
def cuadre(tmp_path, capsys):
    return Terminal(tmp_path, capsys)


@pytest.fixture
def recompute(cuadre):
    """What `cuadre run` computes, without the seconds that Dagster takes. It returns the notes."""

    def days(*texts):
        warehouse, notes = Warehouse(cuadre.home), []
        workspace = Workspace(warehouse)
        for day in map(date.fromisoformat, texts):
            engine.recompute(workspace, day)
            draft = workspace.draft(day)
            assert structural_problems({day: draft}) == {}
            warehouse.commit(draft)
            notes += draft.read("notes")["message"].to_list()
        return "\n".join(notes)

    return days
